"""Time-table reasoning: a job avoids the periods in which others surely hold every machine."""

from flowcert.bounds.capacity import StageWorkspace
from flowcert.bounds.steps import (
    Log,
    begin_step,
    close_list,
    has_room,
    step_name,
    write_number,
    write_step,
)
from flowcert.bounds.windows import (
    NEVER,
    Node,
    PosedShop,
    first_end,
    fit_to_pools,
    has_choice,
    has_left,
    is_pooled,
    is_present,
    narrow,
    sort_by,
)
from flowcert.runtime.jit.decorators import hot, hot_inline

IMPOSSIBLE, UNCHANGED, NARROWED = -1, 0, 1
_BUSY, _POOL_BUSY = step_name("busy", 4), step_name("pool-busy", 4)
_TOO_SLOW = step_name("too-slow", 2)
# How a job stands to the pool in hand.
_ELSEWHERE, _FREE, _BOUND = range(3)


@hot
def drop_slow_pools(shop: PosedShop, node: Node, stage: int, log: Log) -> int:
    """Take from each operation the pools on which it cannot end within its window."""
    outcome = UNCHANGED
    for job in range(len(node.state) if is_pooled(shop, stage) else 0):
        dropped = False
        for pool in range(shop.first_pool[stage], shop.first_pool[stage + 1]):
            if (
                node.allowed[job, pool]
                and first_end(shop, node, job, stage, pool) > node.high[job, stage]
            ):
                node.allowed[job, pool], dropped = 0, not has_left(shop, node, job)
        if dropped:
            write_step(log, _TOO_SLOW, job, stage, 0, 0)
            if not fit_to_pools(shop, node, job, stage):
                return IMPOSSIBLE
            outcome = NARROWED
    return outcome


@hot
def avoid_full_periods(
    shop: PosedShop, node: Node, space: StageWorkspace, stage: int, pool: int, log: Log
) -> int:
    """One pass over a pool. A present job surely runs from its latest start to its earliest end."""
    machines, count, pooled = shop.pool_machines[pool], 0, is_pooled(shop, stage)
    for job in range(len(node.state)):
        space.start[job], space.end[job], space.left[job] = NEVER, -NEVER, _ELSEWHERE
        work = shop.pool_work[job, pool]
        if work and node.allowed[job, pool] and not has_left(shop, node, job):
            space.left[job] = _FREE if pooled and has_choice(shop, node, job, stage) else _BOUND
        if space.left[job] == _BOUND and is_present(shop, node, job):
            start, end = node.high[job, stage] - work, node.low[job, stage]
            if start < end or machines == 1:
                space.start[job], space.end[job] = start, end
                space.order[count] = space.other_order[count] = job
                count += 1
    outcome = UNCHANGED
    if machines == 1:
        # A job that ends after another's latest start and starts before its earliest end overlaps
        # it, even if that other job has no period in which it surely runs.
        for holder in space.order[:count]:
            begin, end = space.start[holder], space.end[holder]
            for job in range(len(node.state)):
                if job != holder and _clashes(shop, node, space, job, stage, pool, begin, end):
                    outcome = NARROWED
                    if not _step_aside(shop, node, space, job, stage, pool, begin, end, log):
                        return IMPOSSIBLE
    if machines == 1 or count < machines:
        return outcome
    sort_by(space.order[:count], space.start)
    sort_by(space.other_order[:count], space.end)
    started = ended = 0
    begin = -NEVER
    while ended < count:
        next_start = space.start[space.order[started]] if started < count else NEVER
        end = min(next_start, space.end[space.other_order[ended]])
        for job in range(len(node.state) if started - ended >= machines and begin < end else 0):
            others = started - ended - (space.start[job] <= begin and end <= space.end[job])
            if others >= machines and _clashes(shop, node, space, job, stage, pool, begin, end):
                outcome = NARROWED
                if not _step_aside(shop, node, space, job, stage, pool, begin, end, log):
                    return IMPOSSIBLE
        if end == next_start:
            started += 1
        else:
            ended += 1
        begin = end
    return outcome


@hot_inline
def _clashes(
    shop: PosedShop,
    node: Node,
    space: StageWorkspace,
    job: int,
    stage: int,
    pool: int,
    begin: int,
    end: int,
) -> bool:
    """Whether the period overlaps the job's earliest or latest place; if it has a choice, all."""
    clear, low, high = end + shop.pool_work[job, pool], node.low[job, stage], node.high[job, stage]
    if space.left[job] == _BOUND:
        overlaps = begin < low < clear or begin < high < clear
    else:
        overlaps = space.left[job] == _FREE and begin < high < clear
        overlaps = overlaps and begin < first_end(shop, node, job, stage, pool)
    return bool(overlaps and not has_left(shop, node, job))


@hot
def _step_aside(
    shop: PosedShop,
    node: Node,
    space: StageWorkspace,
    job: int,
    stage: int,
    pool: int,
    begin: int,
    end: int,
    log: Log,
) -> bool:
    if is_pooled(shop, stage):
        if has_room(log, 5):
            begin_step(log, _POOL_BUSY, job, stage, pool - shop.first_pool[stage], begin)
            write_number(log, end)
            close_list(log)
    else:
        write_step(log, _BUSY, job, stage, begin, end)
    if space.left[job] == _FREE:
        space.left[job], node.allowed[job, pool] = _ELSEWHERE, 0
        return fit_to_pools(shop, node, job, stage)
    if node.low[job, stage] > begin:
        return narrow(shop, node, job, stage, end + shop.pool_work[job, pool], NEVER)
    return narrow(shop, node, job, stage, -NEVER, begin)
