"""The search for prices: the volume algorithm.

Each step moves from the best prices so far along the recent average of machines in use less
machines. The same averages say where each job would like to be, which guides the branching.
"""

from typing import Any

import numpy as np

from flowcert.bounds.lagrangian.paths import choose_paths
from flowcert.bounds.lagrangian.sheet import CHOSEN, Prices, Sheet, allowed_fines
from flowcert.bounds.windows import Node, Shop, has_left
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.runtime.jit.structs import Struct

_DIALS = np.dtype(
    [
        ("slack", np.int64),  # at the best prices; below 0 they close the node
        ("least_slack", np.int64),  # at any prices so far
        ("fines", np.int64),
        ("steps", np.int64),
        ("misses", np.int64),
        ("rent", np.float64),
        ("merit", np.float64),  # slack on a common scale; lower is better
        ("stride", np.float64),
        ("length", np.float64),  # of the direction, squared
    ]
)
_MEAN_PRICE = 64
_MOST_PRICE_SUM = 2**29
_FIRST_STRIDE, _LONGEST_STRIDE = 0.15, 2.0
_MISSES_BEFORE_SLOWING = 10
# Prices this much worse than the last are still taken up, or the search would stick on ridges.
_TOLERANCE = 1.02


class Ascent(Struct):
    dials: Any  # one record of `_DIALS`
    on_time: Ints  # by job, at the latest step
    on_time_share: Floats  # averages over recent steps
    mean_end: Floats  # in cells from the start of the window
    mean_square: Floats


def new_ascent(shop: Shop) -> Ascent:
    jobs = len(shop.due)
    ends = np.zeros(shop.work.shape)
    return Ascent(np.zeros(1, _DIALS), np.zeros(jobs, np.int64), np.zeros(jobs), ends, ends.copy())


@hot
def begin_ascent(shop: Shop, node: Node, sheet: Sheet, prices: Prices, ascent: Ascent) -> None:
    """Get ready to climb from the node's inherited prices."""
    dials = ascent.dials[0]
    dials.fines = allowed_fines(shop, node, sheet)
    dials.steps = dials.misses = dials.slack = 0
    dials.stride = _FIRST_STRIDE
    best = prices.best[: prices.offset[-1]]
    if not dials.fines:  # only the ratios of prices matter, so keep them at a size that rounds well
        total = 0.0
        for cell in range(len(best)):
            total += best[cell]
        for cell in range(len(best)):
            best[cell] = best[cell] * (_MEAN_PRICE * len(best) / total) if total else _MEAN_PRICE


@hot
def ascend(
    shop: Shop, node: Node, sheet: Sheet, prices: Prices, ascent: Ascent, steps: int
) -> None:
    """Take steps, and stop early at prices that close the node, which then stay on the sheet."""
    dials = ascent.dials[0]
    for _ in range(steps):
        # Step as far as would bring the slack a little below 0, if it changed linearly.
        beyond = 0.1 * sheet.typical_fine if dials.fines else 0.0003 * dials.rent
        distance = dials.stride * (dials.slack + beyond) / max(dials.length, 1e-3)
        _set_prices(sheet, prices, distance if dials.steps else 0.0)
        paid, rent = choose_paths(shop, node, sheet, prices, ascent.on_time)
        slack = rent + dials.fines - paid
        merit = slack if dials.fines or slack < 0 else (slack + 1e-9) / (rent + 1e-9)
        improved = dials.steps == 0 or merit < dials.merit
        dials.least_slack = min(slack, dials.least_slack) if dials.steps else slack
        if improved or merit < dials.merit * _TOLERANCE:
            dials.slack, dials.merit, dials.rent = slack, merit, rent
            for cell in range(prices.offset[-1]):
                prices.best[cell] = sheet.trial[cell]
        _turn(sheet, prices, ascent, improved)
        dials.steps += 1
        _average_choices(shop, node, sheet, ascent, max(0.05, 1 / dials.steps))
        if slack < 0:
            return


@hot
def round_length(prices: Prices) -> int:
    """Enough steps to judge progress by. Long horizons need more."""
    stages = len(prices.offset) - 1
    return int(min(max(prices.offset[-1] // (8 * stages), 20), 70))


@hot
def return_to_best(shop: Shop, node: Node, sheet: Sheet, prices: Prices, ascent: Ascent) -> int:
    """Put the best prices back on the sheet, and return their slack."""
    _set_prices(sheet, prices, 0.0)
    paid, rent = choose_paths(shop, node, sheet, prices, ascent.on_time)
    return int(rent + ascent.dials[0].fines - paid)


@hot
def _set_prices(sheet: Sheet, prices: Prices, distance: float) -> None:
    best, overload, trial, price = prices.best, prices.overload, sheet.trial, sheet.price
    cells = prices.offset[-1]
    step, zero, half = np.float32(distance), np.float32(0), np.float32(0.5)
    ceiling = np.float32(_MOST_PRICE_SUM // (cells + 1))  # so that no sum overflows
    for cell in range(cells):
        trial[cell] = min(max(best[cell] + step * overload[cell], zero), ceiling)
        price[cell] = np.int32(trial[cell] + half)


@hot
def _turn(sheet: Sheet, prices: Prices, ascent: Ascent, improved: bool) -> None:
    """Blend the latest usage into the direction. Stride out while both agree; slow when stuck."""
    dials, best, overload, usage = ascent.dials[0], prices.best, prices.overload, sheet.usage
    share = np.float32(max(1 / (10 + dials.steps), 0.03))
    length = agreement = zero = np.float32(0)
    for cell in range(prices.offset[-1]):
        now = np.float32(usage[cell])
        above_floor = best[cell] > zero  # a price of 0 cannot fall, so such a move does not count
        agreement += now * overload[cell] if above_floor or overload[cell] > zero else zero
        overload[cell] += share * (now - overload[cell])
        length += overload[cell] * overload[cell] if above_floor or overload[cell] > zero else zero
    dials.length = length
    dials.misses = 0 if improved else dials.misses + 1
    if improved and agreement > 0:
        dials.stride = min(dials.stride * 1.1, _LONGEST_STRIDE)
    elif dials.misses >= _MISSES_BEFORE_SLOWING:
        dials.stride, dials.misses = dials.stride * 0.66, 0


@hot
def _average_choices(shop: Shop, node: Node, sheet: Sheet, ascent: Ascent, share: float) -> None:
    for job in range(len(node.state)):
        if has_left(shop, node, job):
            continue
        ascent.on_time_share[job] += share * (ascent.on_time[job] - ascent.on_time_share[job])
        if ascent.on_time[job] or shop.horizon >= 0:
            own = share if shop.horizon >= 0 else min(1.0, share / ascent.on_time_share[job])
            path, mean, square = (
                sheet.operations[job],
                ascent.mean_end[job],
                ascent.mean_square[job],
            )
            for stage in range(len(mean)):
                end = path[stage, CHOSEN]
                mean[stage] += own * (end - mean[stage])
                square[stage] += own * (end * end - square[stage])
