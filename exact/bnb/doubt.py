"""Branching where the relaxed solution is most in doubt, weighted by pseudocosts."""

import math

import numpy as np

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
from flowcert.bounds.windows import OPEN, Node, PosedShop, has_left, is_present
from flowcert.exact.bnb.branching import (
    ASSUMPTIONS,
    IF_BY,
    IF_LATE,
    IF_ON,
    IF_ON_TIME,
    NO_RULE,
    Assumption,
)
from flowcert.runtime.jit.decorators import Floats, Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

_LEAST_SHARE = 0.3  # the ends and pools of a job that is on time less often say little
_LEAST_VARIANCE = 0.05  # in cells squared; below it an end counts as settled
_SETTLED_POOL = 0.98  # the share of the favourite
_FLOOR_PRICE = 0.02  # as a share of the pool's mean, so that free operations still rank by length
# Scores are products. These are the powers of two factors: how much an operation's price changes
# over its doubt, and the two branches' pseudocosts.
_SWING_POWER, _PSEUDOCOST_POWER = 0.4, 0.7
# Under a sum, early operations delay the most jobs, and their length does not matter. This power of
# earliness runs from the first value, where no job is surely charged, to the second, where all are.
_EARLINESS_POWERS = 0.5, 2.0


class Pseudocosts(Struct):
    """The share of its parent's slack that each kind of branch has taken away so far."""

    gained: Floats  # [rule, job, stage], in total
    tried: Floats
    overall: Floats  # those two for all branches
    length_power: float
    earliness_power: float


def new_pseudocosts(shop: PosedShop, root: Node) -> Pseudocosts:
    gained, tried = np.zeros((2, len(ASSUMPTIONS), *shop.work.shape))
    length_power, earliness_power = 1.0, 0.0
    if len(shop.sum_limit):
        charged = (root.low[:, -1] > shop.sum_due).mean()
        length_power, earliness_power = 0.0, float(np.interp(charged, (0, 1), _EARLINESS_POWERS))
    return Pseudocosts(gained, tried, np.ones(2), length_power, earliness_power)


@hot_inline
def record_gain(costs: Pseudocosts, rule: int, job: int, stage: int, gain: float) -> None:
    costs.gained[rule, job, stage] += gain
    costs.tried[rule, job, stage] += 1
    costs.overall[0] += gain
    costs.overall[1] += 1


@hot
def _promise(costs: Pseudocosts, rule: int, job: int, stage: int) -> float:
    """Of a rule and its opposite. Each counts as tried once more, with the usual gain."""
    product, usual = 1.0, costs.overall[0] / costs.overall[1]
    for branch in (rule, rule ^ 1):
        product *= (costs.gained[branch, job, stage] + usual) / (
            costs.tried[branch, job, stage] + 1
        )
    return math.pow(product, _PSEUDOCOST_POWER)


@hot
def most_doubtful_job(
    shop: PosedShop, node: Node, volume: Volume, costs: Pseudocosts
) -> Assumption:
    """Decide the open job whose state the prices settle least, weighted by what is at stake."""
    best, choice = -1.0, (NO_RULE, 0, 0, 0)
    for job in range(len(node.state)):
        if node.state[job] == OPEN:
            share = volume.on_time_share[job]
            score = (share + 1e-3) * (1.001 - share) * shop.weight[job]
            score *= _promise(costs, IF_ON_TIME, job, 0)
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
    costs: Pseudocosts,
) -> Assumption:
    """Of the operations that pay high prices, take the one whose end or pool varied most.

    An end is split at its mean, and the favourite pool is tried before the others.
    """
    best, choice = 0.0, (NO_RULE, 0, 0, 0)
    for job in range(len(node.state)):
        share = 1.0 if is_present(shop, node, job) else volume.on_time_share[job]
        considered = share >= _LEAST_SHARE and not has_left(shop, node, job)
        for stage in range(len(shop.machines) if considered else 0):
            operation, mean = grid.operations[job, stage], volume.mean_end[job, stage]
            favourite = begin = shop.first_pool[stage]
            for index in range(begin + 1, begin + operation[OPTIONS]):
                if volume.option_share[job, index] > volume.option_share[job, favourite]:
                    favourite = index
            option, liking = grid.options[job, favourite], volume.option_share[job, favourite]
            variance = volume.mean_square[job, stage] - mean * mean
            tick = (operation[LOW] + int(mean) + 1) * grid.cell - 1
            end_open = variance >= _LEAST_VARIANCE and tick < node.high[job, stage]
            pool_open = operation[OPTIONS] > 1 and liking < _SETTLED_POOL
            if not (option[HELD] and (end_open or pool_open)):
                continue
            here = max(int(mean), option[FIRST])
            paid = own_price(grid, option, here)
            stake = 1 + paid + _floor_price(grid, multipliers, option)
            stake *= math.pow(share * option[HELD], costs.length_power)
            stake /= math.pow(1 + operation[LOW] + mean, costs.earliness_power)
            if end_open:
                spread = math.sqrt(variance)
                later = min(here + int(mean % 1 + spread), operation[SIZE] - 1)
                swing = float(abs(own_price(grid, option, later) - paid))
                if stage == len(shop.machines) - 1 and len(grid.charges):
                    at = grid.charge_at[job] + operation[LOW] + here
                    swing = max(swing, (grid.charges[at + 1] - grid.charges[at]) * spread)
                score = stake * math.sqrt(spread) * math.pow(1 + swing, _SWING_POWER)
                score *= _promise(costs, IF_BY, job, stage)
                if score > best:
                    best, choice = score, (IF_BY, job, stage, tick)
            if pool_open:  # another pool is as far off as a whole operation
                score = stake * math.sqrt(option[HELD]) * math.pow(1.0 + paid, _SWING_POWER)
                score *= liking * (1 - liking) * _promise(costs, IF_ON, job, stage)
                if score > best:
                    best, choice = score, (IF_ON, job, stage, option[POOL] - begin)
    return choice


@hot_inline
def _floor_price(grid: TimeGrid, multipliers: Multipliers, option: Ints) -> float:
    since, until = multipliers.offset[option[POOL]], multipliers.offset[option[POOL] + 1]
    mean = (grid.price_sum[until] - grid.price_sum[since]) / max(1, until - since)
    return float(_FLOOR_PRICE * mean * option[HELD])
