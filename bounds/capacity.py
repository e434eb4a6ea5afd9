"""Bounds from the capacity of one stage: its load, and Moore's algorithm.

Each machine in use has its own first job and its own last job. So a set of jobs has, on u machines,
at most its u latest ends less its u earliest starts to work in, whatever the schedule.
"""

import numpy as np

from flowcert.bounds.windows import LATE, NEVER, OPEN, Node, Shop, is_present, sort_by
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

# Shaved weight is summed in these parts of a unit, rounded down.
_PARTS = 1024


class Desk(Struct):
    """Scratch space, one entry per job."""

    order: Ints
    other_order: Ints
    start: Ints
    end: Ints
    first_starts: Ints
    last_ends: Ints
    excess: Ints
    left: Ints


def new_desk(jobs: int) -> Desk:
    return Desk(*np.zeros((len(Desk.__annotations__), jobs + 1), np.int64))


@hot_inline
def _capacity_with(desk: Desk, members: int, machines: int, job: int) -> int:
    """Add to a set the job with the latest end so far, and return the set's capacity."""
    used = min(members + 1, machines)
    start = desk.start[job]
    desk.last_ends[members] = desk.end[job]
    if members < machines:
        desk.first_starts[members] = NEVER
    capacity = 0
    for rank in range(used):
        held = desk.first_starts[rank]
        desk.first_starts[rank], start = min(held, start), max(held, start)
        capacity += max(0, desk.last_ends[members - rank] - desk.first_starts[rank])
    return capacity


@hot
def worst_overload(
    shop: Shop, node: Node, desk: Desk, stage: int, tries: int
) -> tuple[int, int, int]:
    """The most by which a set's work exceeds its capacity, with the set's (start, end) limits.

    The sets are the present jobs whose windows lie within two limits: every end, and up to `tries`
    starts. On one machine, with every start, this is Jackson's pre-emptive bound.
    """
    count = 0
    for job in range(len(node.state)):
        if shop.work[job, stage] and is_present(shop, node, job):
            desk.start[job] = node.low[job, stage] - shop.work[job, stage]
            desk.end[job] = node.high[job, stage]
            desk.order[count] = desk.other_order[count] = job
            count += 1
    sort_by(desk.order[:count], desk.end)
    sort_by(desk.other_order[:count], desk.start)
    worst, previous = (0, 0, 0), -NEVER
    for rank in range(0, count, (count + tries - 1) // tries if count else 1):
        since = desk.start[desk.other_order[rank]]
        if since == previous:
            continue
        previous, members, work = since, 0, 0
        for job in desk.order[:count]:
            if desk.start[job] >= since:
                work += shop.work[job, stage]
                excess = work - _capacity_with(desk, members, shop.machines[stage], job)
                members += 1
                if excess > worst[0]:
                    worst = excess, since, desk.end[job]
    return worst


@hot
def overloading_jobs(shop: Shop, node: Node, desk: Desk, stage: int, since: int, until: int) -> int:
    """Put into `desk.other_order` the set that `worst_overload` found, and return its size."""
    count = work = size = worst = 0
    for job in range(len(node.state)):
        if shop.work[job, stage] and is_present(shop, node, job):
            desk.start[job] = node.low[job, stage] - shop.work[job, stage]
            desk.end[job] = node.high[job, stage]
            if since <= desk.start[job] and desk.end[job] <= until:
                desk.other_order[count] = job
                count += 1
    sort_by(desk.other_order[:count], desk.end)
    for members in range(count):  # of jobs with the same end, not all need belong
        job = desk.other_order[members]
        work += shop.work[job, stage]
        excess = work - _capacity_with(desk, members, shop.machines[stage], job)
        if excess > worst:
            worst, size = excess, members + 1
    return size


@hot
def moore_weight(shop: Shop, node: Node, desk: Desk, stage: int, weighted: bool) -> int:
    """The least weight of open jobs that this stage makes late; `NEVER` if all are not enough.

    In order of deadline, every prefix of the jobs must shed the work by which it exceeds its
    capacity. Work shed early counts for every later prefix, so at each excess it is best to drop
    the longest open job so far, which gives the least number of late jobs, and so at least that
    many of the smallest weights. `weighted` adds a second bound for unequal weights.
    """
    count = total = 0
    for job in range(len(node.state)):
        if shop.work[job, stage] and node.state[job] != LATE:
            desk.start[job] = node.low[job, stage] - shop.work[job, stage]
            desk.end[job] = shop.due[job]
            for later in range(stage + 1, len(shop.machines)):
                desk.end[job] -= shop.duration[job, later]
            desk.end[job] = min(desk.end[job], node.high[job, stage])
            desk.order[count] = job
            count += 1
    sort_by(desk.order[:count], desk.end)
    dropped = shed = candidates = 0
    for place in range(count):
        job = desk.order[place]
        total += shop.work[job, stage]
        desk.excess[place] = total - _capacity_with(desk, place, shop.machines[stage], job)
        desk.left[place] = shop.work[job, stage] if node.state[job] == OPEN else 0
        if node.state[job] == OPEN:
            desk.other_order[candidates] = job
            candidates += 1
        while shed < desk.excess[place]:
            longest = 0
            for other in range(place + 1):
                if desk.left[other] > desk.left[longest]:
                    longest = other
            if desk.left[longest] == 0:
                return NEVER
            shed, dropped = shed + desk.left[longest], dropped + 1
            desk.left[longest] = 0
    sort_by(desk.other_order[:candidates], shop.weight)
    weight = 0
    for job in desk.other_order[:dropped]:
        weight += shop.weight[job]
    if (
        weighted
        and dropped
        and shop.weight[desk.other_order[0]] < shop.weight[desk.other_order[candidates - 1]]
    ):
        weight = max(weight, _shaved_weight(shop, node, desk, stage, count))
    return weight


@hot
def _shaved_weight(shop: Shop, node: Node, desk: Desk, stage: int, count: int) -> int:
    """The least weight when a job may be late in part: shed the least weight per unit of work."""
    work = shop.work[:, stage]
    heaviest = longest = 1
    for job in desk.order[:count]:
        heaviest, longest = max(heaviest, shop.weight[job]), max(longest, work[job])
    if heaviest > NEVER // _PARTS // max(longest, count):
        return 0  # the products below would overflow
    shed = parts = 0
    for place in range(count):
        job = desk.order[place]
        desk.left[job] = work[job] if node.state[job] == OPEN else 0
        while shed < desk.excess[place]:
            best = -1
            for other in desk.order[: place + 1]:
                if desk.left[other] and (
                    best < 0 or shop.weight[other] * work[best] < shop.weight[best] * work[other]
                ):
                    best = other
            amount = min(desk.left[best], desk.excess[place] - shed)
            desk.left[best] -= amount
            shed += amount
            parts += _PARTS * shop.weight[best] * amount // work[best]
    return (parts + _PARTS - 1) // _PARTS
