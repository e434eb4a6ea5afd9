"""The search for multipliers: the volume algorithm.

Each step moves from the best multipliers so far along the recent average of machines in use less
machines. The same averages say where each job would like to be, which guides the branching.

An operation pays for many cells, so a broad change of prices moves the jobs far more than a narrow
one, and would limit the length of a step. The direction therefore drops most of its local mean. It
is also larger where prices are high, since the cheap cells add mostly noise. On a long run of jobs,
that noise would still hide how the stages' prices stand to each other and to the fines. Scaling a
stage's prices together moves no job in time, so that part of the direction is magnified.
"""

from typing import Any

import numpy as np

from flowcert.bounds.lagrangian.grid import (
    CHOSEN,
    OPTIONS,
    TAKEN,
    Cells,
    Multipliers,
    Singles,
    TimeGrid,
    allowed_charges,
    count_spare,
)
from flowcert.bounds.lagrangian.paths import LEAVES, ON_TIME_PATH, choose_paths
from flowcert.bounds.lagrangian.rates import MOST_PRICE_SUM
from flowcert.bounds.windows import Node, PosedShop, has_left
from flowcert.runtime.jit.decorators import Floats, Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct
from flowcert.runtime.jit.vectors import (
    WIDTH,
    last_repeated,
    load,
    plus,
    repeated,
    running_sum,
    store,
)

_SCALARS = np.dtype(
    [
        ("slack", np.int64),  # at the best multipliers; below 0 they close the node
        ("least_slack", np.int64),  # at any so far
        ("charges", np.int64),  # that the limits allow
        ("steps", np.int64),
        ("misses", np.int64),
        ("rent", np.float64),
        ("merit", np.float64),  # slack on a common scale; lower is better
        ("stride", np.float64),
        ("length", np.float64),  # the fall in slack for each unit of a step, if it were linear
    ]
)
# Where no charge sets the scale: the mean price, and the multiple of it that must stay possible.
_MEAN_PRICE, _HEADROOM = 512, 32
# A step is this share of the one that would reach its aim if the slack changed linearly.
_FIRST_STRIDE, _FIRST_STRIDE_IF_STEADY, _LONGEST_STRIDE = 0.1, 0.03, 2.0
_SPEED_UP, _SLOW_DOWN, _MISSES_BEFORE_SLOWING = 1.25, 0.66, 8
# It aims below a slack of 0: by this share of a typical charge or, without any, of the rent.
_AIM_PAST_CHARGE, _AIM_PAST_RENT = 0.05, 0.0005
# Multipliers this much worse than the last are still taken up, or the search would stick on ridges.
_TOLERANCE = 0.02
# The least share that the latest step has in the direction, and in the averages of the choices.
_DIRECTION_SHARE, _CHOICE_SHARE = 0.03, 0.05
# After this many steps the tolerance and the direction's share fall, the latter to this least.
_SETTLING_STEPS, _SETTLED_DIRECTION_SHARE = 100, 0.01
_SCALING = 10.0  # the factor on a stage's common change, on a long run
_DAMPING = 0.87  # the share of its local mean that the direction drops
_PARTS = 64  # of a machine, in which that mean is summed
RECENT_STEPS = 32
# A tree knows directions in which prices are likely to move. The direction gains this many times
# its part along each.
AXES, _ALONG_AXES = 4, 7.0
_INHERITED_STEPS = 10  # what the parent's direction counts for
# A round has one step for this many cells of a pool, within limits.
_CELLS_PER_STEP, _SHORTEST_ROUND, _LONGEST_ROUND = 8, 20, 70


class Volume(Struct):
    scalars: Any  # one record of `_SCALARS`
    choice: Ints  # by job, at the latest step
    on_time_share: Floats  # averages over recent steps
    mean_end: Floats  # [job, stage], in cells from the start of the window
    recent_ends: Cells  # [job, stage, step modulo `RECENT_STEPS`]; -1 if the job left
    option_share: Floats  # indexed as `TimeGrid.options`
    axes: Singles  # [axis, multiplier]; without columns outside a tree
    axis_weights: Singles


def new_volume(shop: PosedShop, axis_size: int = 0) -> Volume:
    jobs, ends = len(shop.due), np.zeros(shop.work.shape)
    scalars, shares = np.zeros(1, _SCALARS), np.zeros(shop.pool_work.shape)
    recent = np.zeros((*ends.shape, RECENT_STEPS), np.int32)
    axes = np.zeros((AXES, axis_size), np.float32), np.zeros(AXES, np.float32)
    return Volume(scalars, np.zeros(jobs, np.int64), np.zeros(jobs), ends, recent, shares, *axes)


@hot_inline
def weigh_axes(volume: Volume, cells: int) -> None:
    """Call this whenever the axes have changed."""
    for index in range(AXES):
        axis, squares = volume.axes[index], np.float32(1)
        for cell in range(cells):
            squares += axis[cell] * axis[cell]
        volume.axis_weights[index] = _ALONG_AXES / squares


@hot
def begin_ascent(
    shop: PosedShop, node: Node, grid: TimeGrid, multipliers: Multipliers, volume: Volume
) -> None:
    """Get ready to climb from the node's inherited multipliers."""
    now = volume.scalars[0]
    now.charges = allowed_charges(shop, node, grid)
    now.steps = now.misses = now.slack = 0
    now.stride = _FIRST_STRIDE + (_FIRST_STRIDE_IF_STEADY - _FIRST_STRIDE) * grid.steadiness
    if not now.charges:
        count_spare(shop, node, grid, multipliers)
        _rescale(multipliers.best[: multipliers.offset[-1]], grid.spare)


@hot_inline
def _rescale(best: Singles, spare: Cells) -> None:
    """Without charges only the ratios of prices matter, so keep them at a size that rounds well.

    A price on a cell that is surely full costs no slack, and proves nothing alone. If it counted
    or grew with the others, such prices would in time be the only ones left.
    """
    total = cells = zero = np.float32(0)
    for cell in range(len(best)):
        total += best[cell] if spare[cell] > 0 else zero
        cells += np.float32(1) if spare[cell] > 0 else zero
    mean = np.float32(min(_MEAN_PRICE, MOST_PRICE_SUM / _HEADROOM / (len(best) + 1)))
    factor = mean * cells / total if total > 1e-6 else np.float32(1)
    floor, if_full = zero if total > 1e-6 else mean, min(factor, np.float32(1))
    for cell in range(len(best)):
        best[cell] = best[cell] * factor + floor if spare[cell] > 0 else best[cell] * if_full


@hot
def ascend(
    shop: PosedShop,
    node: Node,
    grid: TimeGrid,
    multipliers: Multipliers,
    volume: Volume,
    steps: int,
) -> None:
    """Take steps, and stop early at prices that close the node, which then stay on the grid."""
    for _ in range(steps):
        propose_step(grid, multipliers, volume)
        paid, rent = choose_paths(shop, node, grid, multipliers, volume.choice)
        slack = rent + volume.scalars[0].charges - paid
        if not volume.scalars[0].charges:
            rent = _spare_rent(grid, multipliers)
        judge_step(shop, node, grid, multipliers, volume, slack, rent)
        if slack < 0:
            return


@hot_inline
def _spare_rent(grid: TimeGrid, multipliers: Multipliers) -> int:
    price, spare, rent = grid.price, grid.spare, np.float32(0)
    for cell in range(multipliers.offset[-1]):
        rent += np.float32(price[cell]) * np.float32(spare[cell])
    return max(1, int(rent))


@hot
def propose_step(grid: TimeGrid, multipliers: Multipliers, volume: Volume) -> None:
    """Put the next prices to try on the grid."""
    now = volume.scalars[0]
    past = _AIM_PAST_CHARGE * grid.typical_charge if now.charges else _AIM_PAST_RENT * now.rent
    distance = now.stride * (now.slack + past) / max(now.length, 1e-3)
    _set_prices(grid, multipliers, distance if now.steps else 0.0)


@hot
def judge_step(
    shop: PosedShop,
    node: Node,
    grid: TimeGrid,
    multipliers: Multipliers,
    volume: Volume,
    slack: int,
    rent: int,
) -> None:
    """Learn from the paths that the jobs chose at those prices."""
    now = volume.scalars[0]
    merit = slack if now.charges or slack < 0 else (slack + 1e-9) / (rent + 1e-9)
    # A step that changes nothing was too short to survive rounding, so it is no miss.
    improved = now.steps == 0 or merit <= now.merit
    now.least_slack = min(slack, now.least_slack) if now.steps else slack
    if improved or merit < now.merit * (1 + _TOLERANCE * _unsettled(now.steps)):
        now.slack, now.merit, now.rent = slack, merit, rent
        for cell in range(multipliers.offset[-1]):
            multipliers.best[cell] = grid.trial[cell]
    _turn(grid, multipliers, volume, improved)
    now.length = _precondition(shop, grid, multipliers, volume)
    now.steps += 1
    _average_choices(shop, node, grid, volume, max(_CHOICE_SHARE, 1 / now.steps))


@hot_inline
def _unsettled(steps: int) -> float:
    return _SETTLING_STEPS / max(steps, _SETTLING_STEPS)


@hot_inline
def set_best_prices(grid: TimeGrid, multipliers: Multipliers) -> None:
    _set_prices(grid, multipliers, 0.0)


@hot
def round_length(multipliers: Multipliers) -> int:
    """Enough steps to judge progress by. Long horizons need more."""
    cells = multipliers.offset[-1] // (len(multipliers.offset) - 1)
    return int(min(max(cells // _CELLS_PER_STEP, _SHORTEST_ROUND), _LONGEST_ROUND))


@hot
def return_to_best(
    shop: PosedShop, node: Node, grid: TimeGrid, multipliers: Multipliers, volume: Volume
) -> int:
    """Put the best multipliers back on the grid, and return their slack."""
    set_best_prices(grid, multipliers)
    paid, rent = choose_paths(shop, node, grid, multipliers, volume.choice)
    return int(rent + volume.scalars[0].charges - paid)


@hot
def _set_prices(grid: TimeGrid, multipliers: Multipliers, distance: float) -> None:
    best, direction, trial, price = multipliers.best, grid.direction, grid.trial, grid.price
    cells = multipliers.offset[-1]
    step, zero, half = np.float32(distance), np.float32(0), np.float32(0.5)
    ceiling = np.float32(min(MOST_PRICE_SUM // (cells + 1), 2**23))  # exact as a float
    for cell in range(cells):
        trial[cell] = min(max(best[cell] + step * direction[cell], zero), ceiling)
        price[cell] = np.int32(trial[cell] + half)


@hot
def _turn(grid: TimeGrid, multipliers: Multipliers, volume: Volume, improved: bool) -> None:
    """Blend the latest usage into the direction. Stride out while both agree; slow when stuck."""
    now, best, overload = volume.scalars[0], multipliers.best, multipliers.overload
    least = max(_DIRECTION_SHARE * _unsettled(now.steps), _SETTLED_DIRECTION_SHARE)
    share = np.float32(max(1 / (_INHERITED_STEPS + now.steps), least))
    agreement = zero = np.float32(0)
    for cell in range(multipliers.offset[-1]):
        usage = np.float32(grid.usage[cell]) * grid.mobility[cell]
        above_floor = best[cell] > zero  # a price of 0 cannot fall, so such a move does not count
        agreement += usage * overload[cell] if above_floor or overload[cell] > zero else zero
        overload[cell] += share * (usage - overload[cell])
    now.misses = 0 if improved else now.misses + 1
    if improved and agreement > 0:
        now.stride = min(now.stride * _SPEED_UP, _LONGEST_STRIDE)
    elif now.misses >= _MISSES_BEFORE_SLOWING:
        now.stride, now.misses = now.stride * _SLOW_DOWN, 0


@hot
def _precondition(
    shop: PosedShop, grid: TimeGrid, multipliers: Multipliers, volume: Volume
) -> float:
    """Set the direction, and return its product with the overload."""
    cells = multipliers.offset[len(shop.pool_machines)]  # any others do not lie in time
    best, overload, direction = multipliers.best, multipliers.overload, grid.direction
    reach, zero, one = grid.reach, np.float32(0), np.float32(1)
    before, own, after = grid.nearby, grid.nearby[reach + 1 :], grid.nearby[2 * reach + 1 :]
    for cell in range(cells):
        counts = best[cell] > zero or overload[cell] > zero
        own[cell] = np.int32(overload[cell] * np.float32(_PARTS)) if counts else np.int32(0)
    for cell in range(cells, cells + reach):
        own[cell] = 0
    total = repeated(0)
    for cell in range(
        0, cells + reach, WIDTH
    ):  # these sums may wrap around; their differences hold
        within = running_sum(load(own, cell))
        store(own, cell, plus(within, total))
        total = plus(total, last_repeated(within))
    damping = np.float32(_DAMPING / _PARTS / (2 * reach + 1))
    for cell in range(cells):
        direction[cell] = overload[cell] - damping * np.float32(
            np.int32(after[cell] - before[cell])
        )
    for cell in range(cells, multipliers.offset[-1]):
        direction[cell] = overload[cell]
    per_price, length = np.float32(cells / (grid.price_sum[cells] + 1.0)), zero
    for cell in range(multipliers.offset[-1]):
        direction[cell] *= one + per_price * best[cell]
    if volume.axes.shape[1]:
        _add_axes(grid, multipliers, volume)
    for stage in range(len(shop.machines)):
        begin = multipliers.offset[shop.first_pool[stage]]
        end = multipliers.offset[shop.first_pool[stage + 1]]
        _add_scaling(grid, multipliers, begin, end, float(per_price))
    for cell in range(multipliers.offset[-1]):
        direction[cell] *= grid.mobility[cell]
        moves = best[cell] > zero or direction[cell] > zero
        length += direction[cell] * overload[cell] if moves else zero
    return float(length)


@hot
def _add_axes(grid: TimeGrid, multipliers: Multipliers, volume: Volume) -> None:
    """The four are written out, so that one pass over the cells serves all."""
    best, overload, direction = multipliers.best, multipliers.overload, grid.direction
    a, b, c, d = volume.axes[0], volume.axes[1], volume.axes[2], volume.axes[3]
    on_a = on_b = on_c = on_d = zero = np.float32(0)
    for cell in range(multipliers.offset[-1]):
        pull = overload[cell] if best[cell] > zero else max(overload[cell], zero)
        on_a, on_b = on_a + pull * a[cell], on_b + pull * b[cell]
        on_c, on_d = on_c + pull * c[cell], on_d + pull * d[cell]
    weights = volume.axis_weights
    on_a, on_b, on_c, on_d = (
        on_a * weights[0],
        on_b * weights[1],
        on_c * weights[2],
        on_d * weights[3],
    )
    for cell in range(multipliers.offset[-1]):
        direction[cell] += on_a * a[cell] + on_b * b[cell] + on_c * c[cell] + on_d * d[cell]


@hot_inline
def _add_scaling(
    grid: TimeGrid, multipliers: Multipliers, begin: int, end: int, per_price: float
) -> None:
    """Move these prices in proportion, as far as their priced overload suggests."""
    best, overload = multipliers.best[begin:end], multipliers.overload[begin:end]
    pull, squares, total = np.float32(0), np.float32(1), np.float32(1)
    for cell in range(len(best)):
        pull += best[cell] * overload[cell]
        squares += best[cell] * best[cell]
        total += best[cell]
    rate = np.float32(_SCALING * grid.steadiness * pull * (1 / squares + per_price / total))
    direction = grid.direction[begin:end]
    for cell in range(len(best)):
        direction[cell] += rate * best[cell]


@hot
def _average_choices(
    shop: PosedShop, node: Node, grid: TimeGrid, volume: Volume, share: float
) -> None:
    slot = (volume.scalars[0].steps - 1) % RECENT_STEPS
    for job in range(len(node.state)):
        if has_left(shop, node, job):
            continue
        on_time = volume.choice[job] == ON_TIME_PATH
        volume.on_time_share[job] += share * (on_time - volume.on_time_share[job])
        path, recent = grid.operations[job], volume.recent_ends[job]
        for stage in range(len(path)):
            recent[stage, slot] = -1 if volume.choice[job] == LEAVES else path[stage, CHOSEN]
        if volume.choice[job] != LEAVES:
            own = share if shop.stays else min(1.0, share / volume.on_time_share[job])
            mean, shares = volume.mean_end[job], volume.option_share[job]
            for stage in range(len(mean)):
                end, begin = path[stage, CHOSEN], shop.first_pool[stage]
                mean[stage] += own * (end - mean[stage])
                for index in range(begin, begin + path[stage, OPTIONS]):
                    shares[index] += own * ((index == path[stage, TAKEN]) - shares[index])
