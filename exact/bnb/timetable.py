"""Time-table reasoning: a job avoids the periods in which others surely hold every machine."""

from flowcert.bounds.capacity import Desk
from flowcert.bounds.steps import BUSY, Log, write_step
from flowcert.bounds.windows import NEVER, Node, Shop, has_left, is_present, narrow, sort_by
from flowcert.runtime.jit.decorators import hot, hot_inline

IMPOSSIBLE, UNCHANGED, NARROWED = -1, 0, 1


@hot
def avoid_full_periods(shop: Shop, node: Node, desk: Desk, stage: int, log: Log) -> int:
    """One pass. A present job surely runs from its latest start to its earliest end."""
    machines, count = shop.machines[stage], 0
    for job in range(len(node.state)):
        desk.start[job], desk.end[job] = NEVER, -NEVER
        work = shop.work[job, stage]
        if work and is_present(shop, node, job):
            start, end = node.high[job, stage] - work, node.low[job, stage]
            if start < end or machines == 1:
                desk.start[job], desk.end[job] = start, end
                desk.order[count] = desk.other_order[count] = job
                count += 1
    if count < machines:
        return UNCHANGED
    outcome = UNCHANGED
    if machines == 1:
        # A job that ends after another's latest start and starts before its earliest end overlaps
        # it, even if that other job has no period in which it surely runs.
        for holder in desk.order[:count]:
            begin, end = desk.start[holder], desk.end[holder]
            for job in range(len(node.state)):
                if job != holder and _clashes(shop, node, job, stage, begin, end):
                    outcome = NARROWED
                    if not _step_aside(shop, node, job, stage, begin, end, log):
                        return IMPOSSIBLE
        return outcome
    sort_by(desk.order[:count], desk.start)
    sort_by(desk.other_order[:count], desk.end)
    started = ended = 0
    begin = -NEVER
    while ended < count:
        next_start = desk.start[desk.order[started]] if started < count else NEVER
        end = min(next_start, desk.end[desk.other_order[ended]])
        if started - ended >= machines and begin < end:
            for job in range(len(node.state)):
                own = desk.start[job] <= begin and end <= desk.end[job]
                if started - ended - own >= machines and _clashes(
                    shop, node, job, stage, begin, end
                ):
                    outcome = NARROWED
                    if not _step_aside(shop, node, job, stage, begin, end, log):
                        return IMPOSSIBLE
        if end == next_start:
            started += 1
        else:
            ended += 1
        begin = end
    return outcome


@hot_inline
def _clashes(shop: Shop, node: Node, job: int, stage: int, begin: int, end: int) -> bool:
    """Whether the job's earliest or latest place overlaps the period."""
    work, low, high = shop.work[job, stage], node.low[job, stage], node.high[job, stage]
    overlaps = begin < low < end + work or begin < high < end + work
    return bool(overlaps and work > 0 and not has_left(shop, node, job))


@hot
def _step_aside(
    shop: Shop, node: Node, job: int, stage: int, begin: int, end: int, log: Log
) -> bool:
    write_step(log, BUSY, job, stage, begin, end)
    if node.low[job, stage] > begin:
        return narrow(shop, node, job, stage, end + shop.work[job, stage], NEVER)
    return narrow(shop, node, job, stage, -NEVER, begin)
