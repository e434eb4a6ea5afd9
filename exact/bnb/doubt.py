"""Branching where the relaxed solution is most in doubt, and most is at stake.

The ends that an operation took in the latest steps are samples of that solution. In the middle of a
long run, prices are level: a job that is kept from one place finds another, and a branch gains
nothing. So there the stake of a sample falls with its distance from the run's ends.
"""

import math

import numpy as np

from flowcert.bounds.lagrangian.grid import (
    AT,
    FIRST,
    HELD,
    LOW,
    OPTIONS,
    POOL,
    Cells,
    Multipliers,
    TimeGrid,
)
from flowcert.bounds.lagrangian.paths import own_price
from flowcert.bounds.lagrangian.volume import RECENT_STEPS, Volume
from flowcert.bounds.windows import OPEN, Node, PosedShop, has_left
from flowcert.exact.bnb.branching import (
    IF_AFTER,
    IF_BY,
    IF_LATE,
    IF_ON,
    IF_ON_TIME,
    NO_RULE,
    Assumption,
)
from flowcert.exact.bnb.pseudocosts import Pseudocosts, promise
from flowcert.runtime.jit.decorators import Floats, Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

_LEAST_SHARE = 0.3  # the ends and pools of a job that is on time less often say little
_SETTLED_POOL = 0.98  # the share of the favourite
_FLOOR_PRICE = 0.02  # as a share of the pool's mean, so that free operations still rank by length
# The middle's stake is this much over the square of the steadiness, as a share of the last job's.
# The run's start counts as this many operations further inside: more jobs can serve there.
_MIDDLE_STAKE, _START_DEPTH = 0.01, 1.0
_SWING_POWER = 0.45  # scores are products, with this power of how much an operation's price swings
_STATE_FACTOR, _POOL_FACTOR = 30.0, 3.0  # on the scores of those branches, against an end's
# Under a sum, early operations delay the most jobs, and their length does not matter. This power of
# earliness runs from the first value, where no job is surely charged, to the second, where all are.
_EARLINESS_POWERS = 0.5, 2.0


class Samples(Struct):
    """Those of one operation at a time, and how to weigh them."""

    taken: Cells  # its ends, in cells of its window
    ends: Cells  # the same in order
    stakes: Floats
    length_power: float
    earliness_power: float


def new_samples(shop: PosedShop, root: Node) -> Samples:
    length_power, earliness_power = 1.0, 0.0
    if len(shop.sum_limit):
        charged = (root.low[:, -1] > shop.sum_due).mean()
        length_power, earliness_power = 0.0, float(np.interp(charged, (0, 1), _EARLINESS_POWERS))
    taken, ends = np.zeros((2, RECENT_STEPS), np.int32)
    return Samples(taken, ends, np.zeros(RECENT_STEPS), length_power, earliness_power)


@hot
def most_doubtful(
    shop: PosedShop,
    node: Node,
    grid: TimeGrid,
    multipliers: Multipliers,
    volume: Volume,
    costs: Pseudocosts,
    samples: Samples,
) -> Assumption:
    """A job's state, or an operation's pool or end. The likelier branch comes first."""
    best, choice = 0.0, (NO_RULE, 0, 0, 0)
    steps = min(volume.scalars[0].steps, RECENT_STEPS)
    for job in range(len(node.state)):
        for stage in range(0 if has_left(shop, node, job) else len(shop.machines)):
            operation, favourite = grid.operations[job, stage], shop.first_pool[stage]
            for index in range(favourite + 1, favourite + operation[OPTIONS]):
                if volume.option_share[job, index] > volume.option_share[job, favourite]:
                    favourite = index
            option, liking = grid.options[job, favourite], volume.option_share[job, favourite]
            count = _put_in_order(samples, volume.recent_ends[job, stage, :steps])
            if not (count and option[HELD]):
                continue
            stake, floor, swing = _weigh(grid, multipliers, samples, count, job, stage, option)
            factor = math.pow(option[HELD], samples.length_power)
            factor /= math.pow(
                1 + operation[LOW] + samples.ends[count // 2], samples.earliness_power
            )
            whole = factor * stake * math.pow(floor, _SWING_POWER)
            if node.state[job] == OPEN:
                on_time = volume.on_time_share[job]
                score = _STATE_FACTOR * whole * _evenness(on_time)
                score *= promise(costs, IF_ON_TIME, job, 0)
                if score > best:
                    best, choice = score, (IF_ON_TIME if on_time >= 0.5 else IF_LATE, job, 0, 0)
            share = count / steps
            if share < _LEAST_SHARE:
                continue
            if operation[OPTIONS] > 1 and liking < _SETTLED_POOL:
                score = _POOL_FACTOR * share * whole * _evenness(liking)
                score *= promise(costs, IF_ON, job, stage)
                if score > best:
                    best, choice = score, (IF_ON, job, stage, option[POOL] - shop.first_pool[stage])
            score, rule, cell = _best_split(samples, count, stake, option[HELD])
            score *= share * factor * math.pow(floor + swing, _SWING_POWER)
            score *= promise(costs, IF_BY, job, stage)
            tick = (operation[LOW] + cell + 1) * grid.cell - 1
            if score > best and tick < node.high[job, stage]:
                best, choice = score, (rule, job, stage, tick)
    return choice


@hot_inline
def _put_in_order(samples: Samples, recent: Cells) -> int:
    """Returns how many there are. Sorting by counting has no branch to mispredict."""
    taken, count = samples.taken, 0
    for end in recent:
        taken[count] = end * RECENT_STEPS + count  # so that no two are equal
        count += end >= 0
    for i in range(count):
        rank = 0
        for other in range(count):
            rank += taken[np.uint64(other)] < taken[i]
        samples.ends[rank] = taken[i] // RECENT_STEPS
    return count


@hot_inline
def _weigh(
    grid: TimeGrid,
    multipliers: Multipliers,
    samples: Samples,
    count: int,
    job: int,
    stage: int,
    option: Ints,
) -> tuple[float, float, float]:
    """Fill in the stakes. Returns their mean, the floor price and the deviation of the price."""
    since, until = multipliers.offset[option[POOL]], multipliers.offset[option[POOL] + 1]
    first, last = grid.price_sum[since], grid.price_sum[until]
    mean_price = (last - first + 1) / max(1, until - since)
    floor, typical = 1 + _FLOOR_PRICE * mean_price * option[HELD], mean_price * grid.typical
    charged = stage == grid.operations.shape[1] - 1 and len(grid.charges) > 0
    stakes = total = squares = 0.0
    for i in range(count):
        end = max(samples.ends[i], option[FIRST])
        paid, so_far = float(own_price(grid, option, end)), grid.price_sum[option[AT] + end]
        depth = min((so_far - paid - first) / typical + _START_DEPTH, (last - so_far) / typical)
        nearness = 1 / (1 + depth * (1 + depth * (0.5 + 0.25 * depth)))  # about exp(-depth)
        samples.stakes[i] = (floor + paid) * (_MIDDLE_STAKE / grid.steadiness**2 + nearness)
        if charged:
            paid += grid.charges[grid.charge_at[job] + grid.operations[job, stage, LOW] + end]
        stakes, total, squares = stakes + samples.stakes[i], total + paid, squares + paid * paid
    return stakes / count, floor, math.sqrt(max(0.0, squares / count - (total / count) ** 2))


@hot_inline
def _best_split(samples: Samples, count: int, stake: float, held: int) -> tuple[float, int, int]:
    """Its score, rule and last early cell. It lies close to the side of the higher stake."""
    ends, all_ends = samples.ends, 0.0
    for i in range(count):
        all_ends += ends[i]
    best, rule, cell = 0.0, NO_RULE, 0
    early_ends = early_stakes = 0.0
    for i in range(1, count):
        early_ends, early_stakes = early_ends + ends[i - 1], early_stakes + samples.stakes[i - 1]
        if ends[i] > ends[i - 1]:
            gap = min(held, ends[i] - ends[i - 1])
            early, late = early_stakes / i, (stake * count - early_stakes) / (count - i)
            apart = ((all_ends - early_ends) / (count - i) - early_ends / i) / held
            score = max(early, late) * _evenness(i / count)
            score *= math.sqrt(apart * math.sqrt(gap / held))
            if score > best:
                best, rule = score, IF_BY if 2 * i >= count else IF_AFTER
                cell = ends[i - 1] + gap // 2 if early >= late else ends[i] - 1 - gap // 2
    return best, rule, cell


@hot_inline
def _evenness(share: float) -> float:
    return math.sqrt(max(0.0, share * (1 - share)))
