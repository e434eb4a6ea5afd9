"""What to assume next at a node that stays open. The other branch assumes the opposite."""

import math

import numpy as np

from flowcert.bounds.capacity import StageWorkspace
from flowcert.bounds.lagrangian.grid import (
    FIRST,
    HELD,
    LOW,
    OPTIONS,
    POOL,
    SIZE,
    Multipliers,
    TimeGrid,
)
from flowcert.bounds.lagrangian.paths import own_price
from flowcert.bounds.lagrangian.volume import Volume
from flowcert.bounds.steps import step_name
from flowcert.bounds.windows import (
    NEVER,
    OPEN,
    Node,
    PosedShop,
    first_end,
    fit_to_pools,
    has_left,
    is_present,
    make_late,
    make_on_time,
    narrow,
    pools_left,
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
_LEAST_SHARE = 0.3  # the ends and pools of a job that is on time less often say little
_LEAST_VARIANCE = 0.05  # in cells squared; below it an end counts as settled
_FLOOR_PRICE = 0.02  # as a share of the pool's mean, so that free operations still rank by length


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
    """Whether an assumption about an end or a pool, and its opposite, both narrow the node."""
    if has_left(shop, node, job):
        return False
    if rule == IF_BY:
        return bool(node.low[job, stage] <= number < node.high[job, stage])
    still_allowed = node.allowed[job, shop.first_pool[stage] + number] > 0
    return bool(still_allowed and pools_left(shop, node, job, stage) > 1)


@hot
def most_doubtful_job(shop: PosedShop, node: Node, volume: Volume) -> Assumption:
    """Decide the open job whose state the prices settle least, weighted by what is at stake."""
    best, choice = -1.0, (NO_RULE, 0, 0, 0)
    for job in range(len(node.state)):
        if node.state[job] == OPEN:
            share = volume.on_time_share[job]
            score = (share + 1e-3) * (1.001 - share) * shop.weight[job]
            if score > best:
                best, choice = score, (IF_ON_TIME if share >= 0.5 else IF_LATE, job, 0, 0)
    return choice


@hot
def most_doubtful_operation(
    shop: PosedShop,
    node: Node,
    grid: TimeGrid,
    multipliers: Multipliers,
    volume: Volume,
    tune: Floats,
) -> Assumption:
    """Of long operations that pay high prices, take the one whose end or pool varied most.

    An end is split at its mean, and a pool is tried before the others if it is the favourite.
    """
    best, choice = 0.0, (NO_RULE, 0, 0, 0)
    for job in range(len(node.state)):
        share = 1.0 if is_present(shop, node, job) else volume.on_time_share[job]
        if has_left(shop, node, job) or share < _LEAST_SHARE:
            continue
        for stage in range(len(shop.machines)):
            operation, mean = grid.operations[job, stage], volume.mean_end[job, stage]
            favourite = begin = shop.first_pool[stage]
            for index in range(begin + 1, begin + operation[OPTIONS]):
                if volume.option_share[job, index] > volume.option_share[job, favourite]:
                    favourite = index
            option, liking = grid.options[job, favourite], volume.option_share[job, favourite]
            pool, held = option[POOL], option[HELD]
            if not held:
                continue
            since, until = multipliers.offset[pool], multipliers.offset[pool + 1]
            mean_price = (grid.price_sum[until] - grid.price_sum[since]) / max(1, until - since)
            variance = volume.mean_square[job, stage] - mean * mean
            spread, here = math.sqrt(max(variance, 0.0)), max(int(mean), option[FIRST])
            paid = own_price(grid, option, here)
            swing = abs(
                own_price(grid, option, min(here + int(mean % 1 + spread), operation[SIZE] - 1))
                - paid
            )
            if stage == len(shop.machines) - 1 and len(grid.charges):
                at = grid.charge_at[job] + operation[LOW] + here
                swing = max(swing, tune[3] * (grid.charges[at + 1] - grid.charges[at]) * spread)
            stake = (share * held) ** tune[2] * (1 + paid + _FLOOR_PRICE * mean_price * held)
            score = stake * math.sqrt(spread * (1 + swing))
            tick = (operation[LOW] + int(mean) + 1) * grid.cell - 1
            if score > best and variance >= _LEAST_VARIANCE and tick < node.high[job, stage]:
                best, choice = score, (IF_BY, job, stage, tick)
            score = (
                tune[0] * stake * (liking * (1 - liking)) ** tune[1] * math.sqrt(held * (1 + paid))
            )
            if score > best and operation[OPTIONS] > 1 and liking < 0.98:
                best, choice = score, (IF_ON, job, stage, pool - begin)
    return choice


@hot
def first_open_pool(shop: PosedShop, node: Node) -> Assumption:
    """Put the earliest operation that still has a choice on the pool where it can end first."""
    soonest, choice = NEVER, (NO_RULE, 0, 0, 0)
    for job in range(len(node.state)):
        for stage in range(len(shop.machines) if is_present(shop, node, job) else 0):
            if pools_left(shop, node, job, stage) > 1:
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
