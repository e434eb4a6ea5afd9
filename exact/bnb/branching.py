"""Assumptions to branch on, and the choices that need no multipliers."""

import numpy as np

from flowcert.bounds.capacity import StageWorkspace
from flowcert.bounds.steps import step_name
from flowcert.bounds.windows import (
    NEVER,
    OPEN,
    Node,
    PosedShop,
    first_end,
    fit_to_pools,
    has_choice,
    has_left,
    is_present,
    make_late,
    make_on_time,
    narrow,
    sort_by,
)
from flowcert.runtime.jit.decorators import Floats, hot, hot_inline

Assumption = tuple[int, int, int, int]  # rule, job, stage, and a tick or a pool of the stage
NO_RULE = -1
IF_BY, IF_AFTER, IF_ON, IF_OFF, IF_ON_TIME, IF_LATE = range(6)  # the last bit gives the opposite
ASSUMPTIONS = np.array(
    [step_name(name, 3) for name in ("if-by", "if-after", "if-on", "if-off")]
    + [step_name(name, 1) for name in ("if-on-time", "if-late")]
)


@hot
def assume(shop: PosedShop, node: Node, rule: int, job: int, stage: int, number: int) -> bool:
    """False if no schedule is left."""
    if rule == NO_RULE:
        return True
    if rule == IF_ON_TIME:
        return make_on_time(shop, node, job)
    if rule == IF_LATE:
        return make_late(shop, node, job)
    if rule == IF_ON or rule == IF_OFF:  # noqa: SIM109
        for pool in range(shop.first_pool[stage], shop.first_pool[stage + 1]):
            node.allowed[job, pool] &= (pool - shop.first_pool[stage] == number) == (rule == IF_ON)
        return fit_to_pools(shop, node, job, stage)
    first, last = (-NEVER, number) if rule == IF_BY else (number + 1, NEVER)
    return narrow(shop, node, job, stage, first, last)


@hot_inline
def splits(shop: PosedShop, node: Node, rule: int, job: int, stage: int, number: int) -> bool:
    """Whether an assumption and its opposite both narrow the node."""
    if has_left(shop, node, job):
        return False
    if rule >= IF_ON_TIME:
        return bool(node.state[job] == OPEN)
    if rule <= IF_AFTER:
        return bool(node.low[job, stage] <= number < node.high[job, stage])
    still_allowed = node.allowed[job, shop.first_pool[stage] + number] > 0
    return bool(still_allowed and has_choice(shop, node, job, stage))


@hot
def heaviest_open_job(shop: PosedShop, node: Node, on_time_share: Floats) -> Assumption:
    """Decide it, first in the way that the relaxation favours."""
    heaviest, choice = -1, (NO_RULE, 0, 0, 0)
    for job in range(len(node.state)):
        if node.state[job] == OPEN and shop.weight[job] > heaviest:
            heaviest = shop.weight[job]
            choice = IF_ON_TIME if on_time_share[job] >= 0.5 else IF_LATE, job, 0, 0
    return choice


@hot
def first_open_pool(shop: PosedShop, node: Node) -> Assumption:
    """Put the earliest operation that still has a choice on the pool where it can end first."""
    soonest, choice = NEVER, (NO_RULE, 0, 0, 0)
    for job in range(len(node.state)):
        for stage in range(len(shop.machines) if is_present(shop, node, job) else 0):
            if has_choice(shop, node, job, stage):
                for pool in range(shop.first_pool[stage], shop.first_pool[stage + 1]):
                    end = first_end(shop, node, job, stage, pool)
                    if node.allowed[job, pool] and end < soonest:
                        soonest, choice = end, (IF_ON, job, stage, pool - shop.first_pool[stage])
    return choice


@hot
def first_conflict(shop: PosedShop, node: Node, space: StageWorkspace) -> Assumption:
    """Branch where the earliest ends first need too many machines; `NO_RULE` if they never do.

    Every operation must be down to one pool. Of the jobs that overlap then, one starts either
    before the first of the others ends, or after. Either way the node moves by a whole operation
    and not by a tick, so the size of the tree does not depend on the unit of time. This and the
    choice of pools make the search complete.
    """
    soonest, choice = NEVER, (NO_RULE, 0, 0, 0)
    for stage in range(len(shop.machines)):
        for pool in range(shop.first_pool[stage], shop.first_pool[stage + 1]):
            count = 0
            for job in range(len(node.state)):
                if (
                    node.allowed[job, pool]
                    and node.work[job, stage]
                    and is_present(shop, node, job)
                ):
                    space.end[job] = node.low[job, stage]
                    space.start[job] = space.end[job] - node.work[job, stage]
                    space.order[count] = space.other_order[count] = job
                    count += 1
            moment = _first_excess(space, count, shop.pool_machines[pool])
            if moment < soonest:
                soonest, choice = moment, _untangle(node, space, stage, count, moment)
    return choice


@hot_inline
def _first_excess(space: StageWorkspace, count: int, machines: int) -> int:
    sort_by(space.order[:count], space.start)
    sort_by(space.other_order[:count], space.end)
    ended = 0
    for started in range(count):
        moment = space.start[space.order[started]]
        while space.end[space.other_order[ended]] <= moment:
            ended += 1
        if started - ended >= machines:
            return int(moment)
    return NEVER


@hot_inline
def _untangle(node: Node, space: StageWorkspace, stage: int, count: int, moment: int) -> Assumption:
    """Of the jobs that overlap at `moment` and could wait, start the most urgent early.

    One of them can wait, or the time-table rule would have closed the node.
    """
    first_free = NEVER
    for job in space.order[:count]:
        if space.start[job] <= moment < space.end[job]:
            first_free = min(first_free, space.end[job])
    urgent, choice = NEVER, (NO_RULE, 0, 0, 0)
    for job in space.order[:count]:
        work = node.work[job, stage]
        latest_start = node.high[job, stage] - work
        if space.start[job] <= moment < space.end[job] and first_free <= latest_start < urgent:
            urgent, choice = latest_start, (IF_BY, job, stage, first_free - 1 + work)
    return choice
