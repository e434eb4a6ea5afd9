"""A node of a search: an end window and a set of pools for each operation.

The kernels here narrow a node exactly as `flowcert.proofs.case` does, so that the verifier, which
replays the steps, arrives at the same windows.
"""

from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

OPEN, ON_TIME, LATE = 0, 1, 2
NEVER = 2**60


class PosedShop(Struct):
    """The relaxation with the terms of one decision problem. Pools are numbered across stages."""

    machines: Ints
    release: Ints
    duration: Ints  # [job, stage]: the least over all pools
    work: Ints
    first_pool: Ints  # by stage, and one more
    pool_machines: Ints
    pool_available: Ints
    pool_time: Ints  # [job, pool]
    pool_duration: Ints
    pool_work: Ints
    pool_weight: Ints  # what its time counts for in the load bounds
    setup_class: Ints  # [job, stage]
    changeover: Ints  # [job, stage]: the weighted time that entering its class adds to the work
    due: Ints
    weight: Ints
    budget: int
    stays: int  # 1 if late jobs stay in the shop, and 0 if they leave
    deadline: Ints  # by which a job that is in the shop must end
    sum_due: Ints  # [sum, job]
    sum_weight: Ints
    sum_limit: Ints


class Node(Struct):
    low: Ints  # [job, stage]: the earliest end, if the job is in the shop
    high: Ints  # the latest end
    state: Ints  # OPEN, ON_TIME or LATE
    duration: Ints  # [job, stage]: the least over the pools that are left
    work: Ints
    allowed: Ints  # [job, pool]: 1 if the pool is left


@hot_inline
def is_present(shop: PosedShop, node: Node, job: int) -> bool:
    """Whether the job surely needs its machines."""
    return bool(node.state[job] == ON_TIME or shop.stays)


@hot_inline
def has_left(shop: PosedShop, node: Node, job: int) -> bool:
    return bool(node.state[job] == LATE and not shop.stays)


@hot
def budget_left(shop: PosedShop, node: Node) -> int:
    left = shop.budget
    for job in range(len(node.state)):
        if node.state[job] == LATE:
            left -= shop.weight[job]
    return left


@hot_inline
def is_pooled(shop: PosedShop, stage: int) -> bool:
    """Whether the stage has several pools."""
    return bool(shop.first_pool[stage + 1] - shop.first_pool[stage] > 1)


@hot_inline
def pools_left(shop: PosedShop, node: Node, job: int, stage: int) -> int:
    count = 0
    for pool in range(shop.first_pool[stage], shop.first_pool[stage + 1]):
        count += node.allowed[job, pool]
    return count


@hot_inline
def has_choice(shop: PosedShop, node: Node, job: int, stage: int) -> bool:
    """Whether several pools are left. Asked for each of many pools, it must not count them all."""
    count = 0
    for pool in range(shop.first_pool[stage], shop.first_pool[stage + 1]):
        count += node.allowed[job, pool]
        if count > 1:
            break
    return count > 1


@hot_inline
def first_end(shop: PosedShop, node: Node, job: int, stage: int, pool: int) -> int:
    """The earliest end of an operation if it is on this pool."""
    left = node.low[job, stage - 1] if stage else shop.release[job]
    set_free = shop.pool_available[pool] + shop.pool_time[job, pool]
    return int(max(node.low[job, stage], left + shop.pool_duration[job, pool], set_free))


@hot
def total_room(shop: PosedShop, node: Node) -> float:
    """About the number of choices that are left. Every narrowing lowers it."""
    total = 0.0
    for job in range(len(node.state)):
        if not has_left(shop, node, job):
            total += node.state[job] == OPEN
            for stage in range(len(shop.machines)):
                ends = node.high[job, stage] - node.low[job, stage] + 1
                total += ends * max(1.0, pools_left(shop, node, job, stage))
    return total


@hot
def make_late(shop: PosedShop, node: Node, job: int) -> bool:
    """Like every narrowing, this returns False when no schedule fits the node any more."""
    if node.state[job] == ON_TIME:
        return False
    node.state[job] = LATE
    return budget_left(shop, node) >= 0


@hot
def make_on_time(shop: PosedShop, node: Node, job: int) -> bool:
    if node.state[job] == LATE:
        return False
    node.state[job] = ON_TIME
    return narrow(shop, node, job, len(shop.machines) - 1, node.low[job, -1], shop.due[job])


@hot
def narrow(shop: PosedShop, node: Node, job: int, stage: int, first: int, last: int) -> bool:
    """Confine one end to `first..last`, and pass that on to the job's other stages."""
    if has_left(shop, node, job):
        return True
    low, high, duration = node.low[job], node.high[job], node.duration[job]
    if max(first, low[stage]) > min(last, high[stage]):
        return not is_present(shop, node, job) and make_late(shop, node, job)
    for k in range(stage, len(low)):
        first += duration[k] if k > stage else 0
        if first <= low[k]:
            break
        low[k] = first
    for k in range(stage, -1, -1):
        if last >= high[k]:
            break
        high[k] = last
        last -= duration[k]
    return low[-1] <= shop.due[job] or make_late(shop, node, job)


@hot
def fit_to_pools(shop: PosedShop, node: Node, job: int, stage: int) -> bool:
    """Bring an operation up to date after some of its pools were taken out of `node.allowed`."""
    if has_left(shop, node, job):
        return True
    first = duration = work = NEVER
    for pool in range(shop.first_pool[stage], shop.first_pool[stage + 1]):
        if node.allowed[job, pool]:
            first = min(first, first_end(shop, node, job, stage, pool))
            duration = min(duration, shop.pool_duration[job, pool])
            work = min(work, shop.pool_work[job, pool])
    if first == NEVER:
        return not is_present(shop, node, job) and make_late(shop, node, job)
    node.duration[job, stage], node.work[job, stage] = duration, work
    return narrow(shop, node, job, stage, first, NEVER) and (
        not stage or narrow(shop, node, job, stage - 1, -NEVER, node.high[job, stage] - duration)
    )


@hot
def sort_by(order: Ints, key: Ints) -> None:
    """Sort job numbers by key, then by number (Shell's method: in place, fast on few jobs)."""
    gap = 1
    while gap * 9 < len(order):
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, len(order)):
            job, place = order[end], end
            while place >= gap and (key[order[place - gap]], order[place - gap]) > (key[job], job):
                order[place] = order[place - gap]
                place -= gap
            order[place] = job
        gap //= 3
