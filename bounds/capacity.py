"""Bounds from the capacity of one stage: its load, and Moore's algorithm.

Each machine in use has its own first job and its own last job. So a set of jobs has, on u machines,
at most its u latest ends less its u earliest starts to work in, whatever the schedule. Where pools
differ, time on each counts by its weight, and a job brings its least weighted work.
"""

import numpy as np

from flowcert.bounds.windows import (
    LATE,
    NEVER,
    OPEN,
    Node,
    PosedShop,
    first_end,
    is_pooled,
    is_present,
    sort_by,
)
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

# Shaved weight is summed in these parts of a unit, rounded down.
_PARTS = 1024


class StageWorkspace(Struct):
    """Scratch space: an entry for each job or machine."""

    work: Ints  # the demand on the stage in hand
    first_start: Ints
    changeover: Ints
    machine_weight: Ints  # in falling order
    order: Ints
    other_order: Ints
    start: Ints
    end: Ints
    first_starts: Ints
    last_ends: Ints
    excess: Ints
    left: Ints


def new_workspace(shop: PosedShop) -> StageWorkspace:
    size = max(len(shop.due), *shop.machines.tolist(), int(shop.setup_class.max())) + 1
    return StageWorkspace(*np.zeros((len(StageWorkspace.__annotations__), size), np.int64))


@hot
def take_demand(
    shop: PosedShop, node: Node, space: StageWorkspace, stage: int, weighted: bool
) -> None:
    """Note what the jobs ask of the stage, for the functions below.

    Unless `weighted`, all machines are taken as the fastest, and changeovers are left out.
    """
    pools = range(shop.first_pool[stage], shop.first_pool[stage + 1])
    for job in range(len(node.state)):
        work = node.work[job, stage]
        start = node.low[job, stage] - work
        if weighted and work and is_pooled(shop, stage):
            work = start = NEVER
            for pool in pools:
                if node.allowed[job, pool]:
                    own = shop.pool_work[job, pool]
                    work = min(work, shop.pool_weight[pool] * own)
                    start = min(start, first_end(shop, node, job, stage, pool) - own)
            work = 0 if work == NEVER else work
        space.work[job], space.first_start[job] = work, start
        space.changeover[job] = shop.changeover[job, stage] if weighted else 0
    machines = 0
    for pool in pools:
        for _ in range(shop.pool_machines[pool]):
            _keep_largest(space.machine_weight, machines, shop.pool_weight[pool] if weighted else 1)
            machines += 1


@hot_inline
def _keep_largest(falling: Ints, count: int, value: int) -> None:
    """Insert into the first `count` entries; the least of them all ends up after those."""
    while count and falling[count - 1] < value:
        falling[count] = falling[count - 1]
        count -= 1
    falling[count] = value


@hot_inline
def _capacity_with(space: StageWorkspace, members: int, machines: int, job: int) -> int:
    """Add to a set the job with the latest end so far, and return the set's capacity."""
    used = min(members + 1, machines)
    start = space.first_start[job]
    space.last_ends[members] = space.end[job]
    if members < machines:
        space.first_starts[members] = NEVER
    capacity = 0
    for rank in range(used):
        held = space.first_starts[rank]
        space.first_starts[rank], start = min(held, start), max(held, start)
        span = max(0, space.last_ends[members - rank] - space.first_starts[rank])
        capacity += space.machine_weight[rank] * span
    return capacity


@hot
def worst_overload(
    shop: PosedShop, node: Node, space: StageWorkspace, stage: int, tries: int
) -> tuple[int, int]:
    """The most by which a set's work exceeds its capacity, and the size of that set.

    The sets are the present jobs whose windows lie within two limits: every end, the first `tries`
    starts, since few jobs can arrive early, and as many spread over the rest. On one machine, with
    every start, this is Jackson's pre-emptive bound. The worst set is left in `space.other_order`.
    """
    count = 0
    for job in range(len(node.state)):
        if space.work[job] and is_present(shop, node, job):
            space.end[job] = node.high[job, stage]
            space.order[count] = space.other_order[count] = job
            count += 1
    sort_by(space.order[:count], space.end)
    sort_by(space.other_order[:count], space.first_start)
    worst = size = 0
    worst_since = previous = -NEVER
    rank, stride = 0, (count + tries - 1) // tries
    while rank < count:
        since = space.first_start[space.other_order[rank]]
        rank += 1 if rank < tries else stride
        if since != previous:
            excess, members = _overload_from(shop, space, stage, count, since)
            if excess > worst:
                worst, size, worst_since = excess, members, since
        previous = since
    members = 0
    for job in space.order[: count if size else 0]:
        if space.first_start[job] >= worst_since and members < size:
            space.other_order[members] = job
            members += 1
    return worst, size


@hot_inline
def _overload_from(
    shop: PosedShop, space: StageWorkspace, stage: int, count: int, since: int
) -> tuple[int, int]:
    """Take the jobs that start from `since` by latest end: (largest excess, jobs taken by then).

    Every class of job but one a machine must be entered from another, so the longest are free.
    """
    machines, entered, free = shop.machines[stage], space.left, space.excess
    for job in space.order[:count]:
        entered[shop.setup_class[job, stage]] = 0
    members = work = classes = worst = size = 0
    for job in space.order[:count]:
        if space.first_start[job] >= since:
            work += space.work[job]
            if space.changeover[job] and not entered[shop.setup_class[job, stage]]:
                entered[shop.setup_class[job, stage]] = 1
                _keep_largest(free, min(classes, machines), space.changeover[job])
                work += free[machines] if classes >= machines else 0
                classes += 1
            excess = work - _capacity_with(space, members, machines, job)
            members += 1
            if excess > worst:
                worst, size = excess, members
    return worst, size


@hot
def moore_weight(
    shop: PosedShop, node: Node, space: StageWorkspace, stage: int, shaving: bool
) -> int:
    """The least weight of open jobs that this stage makes late; `NEVER` if all are not enough.

    In order of deadline, every prefix of the jobs must shed the work by which it exceeds its
    capacity. Work shed early counts for every later prefix, so at each excess it is best to drop
    the longest open job so far, which gives the least number of late jobs, and so at least that
    many of the smallest weights. `shaving` adds a second bound for unequal weights.
    """
    count = total = 0
    for job in range(len(node.state)):
        if space.work[job] and node.state[job] != LATE:
            space.end[job] = shop.due[job]
            for later in range(stage + 1, len(shop.machines)):
                space.end[job] -= node.duration[job, later]
            space.end[job] = min(space.end[job], node.high[job, stage])
            space.order[count] = job
            count += 1
    sort_by(space.order[:count], space.end)
    dropped = shed = candidates = 0
    for place in range(count):
        job = space.order[place]
        total += space.work[job]
        space.excess[place] = total - _capacity_with(space, place, shop.machines[stage], job)
        space.left[place] = space.work[job] if node.state[job] == OPEN else 0
        if node.state[job] == OPEN:
            space.other_order[candidates] = job
            candidates += 1
        while shed < space.excess[place]:
            longest = 0
            for other in range(place + 1):
                if space.left[other] > space.left[longest]:
                    longest = other
            if space.left[longest] == 0:
                return NEVER
            shed, dropped = shed + space.left[longest], dropped + 1
            space.left[longest] = 0
    sort_by(space.other_order[:candidates], shop.weight)
    weight = 0
    for job in space.other_order[:dropped]:
        weight += shop.weight[job]
    lightest, heaviest = space.other_order[0], space.other_order[max(candidates - 1, 0)]
    if shaving and dropped and shop.weight[lightest] < shop.weight[heaviest]:
        weight = max(weight, _shaved_weight(shop, node, space, count))
    return weight


@hot
def _shaved_weight(shop: PosedShop, node: Node, space: StageWorkspace, count: int) -> int:
    """The least weight when a job may be late in part: shed the least weight per unit of work."""
    work = space.work
    heaviest = longest = 1
    for job in space.order[:count]:
        heaviest, longest = max(heaviest, shop.weight[job]), max(longest, work[job])
    if heaviest > NEVER // _PARTS // max(longest, count):
        return 0  # the products below would overflow
    shed = parts = 0
    for place in range(count):
        job = space.order[place]
        space.left[job] = work[job] if node.state[job] == OPEN else 0
        while shed < space.excess[place]:
            best = -1
            for other in space.order[: place + 1]:
                if space.left[other] and (
                    best < 0 or shop.weight[other] * work[best] < shop.weight[best] * work[other]
                ):
                    best = other
            amount = min(space.left[best], space.excess[place] - shed)
            space.left[best] -= amount
            shed += amount
            parts += _PARTS * shop.weight[best] * amount // work[best]
    return (parts + _PARTS - 1) // _PARTS
