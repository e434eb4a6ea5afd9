"""The rates at which jobs are charged for the budget and the sums. They set the scale of prices."""

from math import ceil, log2
from typing import NamedTuple

import numpy as np

from flowcert.bounds.posing import positive_mean
from flowcert.bounds.windows import Node, PosedShop
from flowcert.runtime.jit.decorators import Ints

MOST_PRICE_SUM = 2**29  # so that a path's prices and charges add up within 32 bits
_MOST_CHARGE = 2**27  # for one job and one sum
_MOST_PRODUCT = 2**62  # of a limit and its rate's numerator
# The fine for a typical job, per cell of one of its operations. It sets how exact prices are:
# every job finds the cells that were rounded down, so the loss adds up over all their operations.
_LEAST_FINE_PER_CELL, _MOST_FINE_PER_CELL = 256, 4096
_FINE_SPIKE = 8  # the multiple of that to which prices may rise
# With a sum, a tick costs at most the weight of all jobs. Prices may spike to this multiple.
_PRICE_SPIKE = 3
_RATE_BITS = 8  # of precision, where rates are not powers of two


class Rates(NamedTuple):
    """A unit of the budget costs `ups[0] / down`, and a unit of each sum the next of `ups`."""

    down: int
    ups: tuple[int, ...]
    typical_charge: int  # of making one job late

    @property
    def scale(self) -> float:
        """Prices that suit other rates suit these when multiplied by the ratio of the scales."""
        return self.ups[-1] / self.down

    @property
    def only_fines(self) -> bool:
        """Whether late jobs are fined, and there is no sum."""
        return len(self.ups) == 1 and self.typical_charge > 1

    def charges(self, shop: PosedShop, ends: Ints) -> Ints:
        """What each job is charged for the sums at each of its `ends[job]`."""
        total = np.zeros_like(ends)
        for up, due, weight in zip(self.ups[1:], shop.sum_due, shop.sum_weight):
            total += np.maximum(ends - due[:, None], 0) * weight[:, None] * up // self.down
        return total


def choose_rates(
    shop: PosedShop, root: Node, cell: int, multipliers: int, emphasis: float = 1.0
) -> Rates:
    """Rates for this many multipliers. Of several limits, `emphasis` multiplies the first's."""
    if not cell or not (shop.weight.any() or len(shop.sum_limit)):
        return Rates(1, (1,) * (1 + len(shop.sum_limit)), 1)
    operation = max(cell, positive_mean(shop.work))
    if not len(shop.sum_limit):
        weight = positive_mean(shop.weight)
        room = MOST_PRICE_SUM // (multipliers * _FINE_SPIKE)
        fine_per_cell = min(max(room, _LEAST_FINE_PER_CELL), _MOST_FINE_PER_CELL)
        power = round(log2(fine_per_cell * operation / cell / weight))
        return Rates(2 ** max(-power, 0), (2 ** max(power, 0),), int(weight * 2.0**power))
    weights = np.maximum(shop.sum_weight.sum(axis=1, dtype=np.float64), 1)
    rates = MOST_PRICE_SUM / (multipliers * _PRICE_SPIKE * weights * cell * len(weights))
    lateness = np.maximum(root.high[:, -1] + 1 - shop.sum_due, 1).astype(np.float64)
    highest = _MOST_CHARGE / np.maximum((shop.sum_weight * lateness).max(axis=1), 1)
    # A typical job is charged as much for being late as for ending an operation later.
    typical = min(rates[-1], highest[-1]) * weights[-1] / len(shop.due) * operation
    fine = typical / positive_mean(shop.weight) if shop.weight.any() else 0.0
    wanted = np.array([fine, *np.minimum(rates, highest)])
    if np.count_nonzero(wanted) > 1:
        wanted[np.flatnonzero(wanted)[0]] *= emphasis
        wanted /= max(1.0, *(wanted[1:] / np.minimum(rates, highest)), emphasis / len(shop.due))
    limits = [int(shop.weight.sum()), *shop.sum_limit.tolist()]
    down = 2 ** min(max(0, ceil(_RATE_BITS - log2(wanted[wanted > 0].min()))), 61)
    while down > 1 and any(rate * down * n > _MOST_PRODUCT for rate, n in zip(wanted, limits)):
        down //= 2
    ups = (min(int(rate * down), _MOST_PRODUCT // (n + 1)) for rate, n in zip(wanted, limits))
    return Rates(down, tuple(ups), max(1, int(typical)))
