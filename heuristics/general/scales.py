"""What is typical of a shop, so that the search behaves alike in every unit of time and cost."""

from typing import NamedTuple

import numpy as np

from flowcert.heuristics.tables import Shop
from flowcert.runtime.jit.decorators import Floats


class Scales(NamedTuple):
    operation: float  # the ticks of a typical operation
    grain: float  # the cost of a typical mistake
    scarcity: Floats  # [stage]: 1 at the bottleneck, and less where machines have time to spare


def scales_of(shop: Shop) -> Scales:
    work = _work(shop)
    load = work.sum(axis=1) / shop.machines
    operation = float(work.sum() / shop.visits.sum())
    weight = float(shop.weight.sum(dtype=float)) / max(1, int(np.count_nonzero(shop.weight)))
    grain = max(shop.time_rate * operation, 0.3 * shop.tardy_rate * weight)
    return Scales(operation, grain, (load / load.max()) ** 2)


def starting_orders(shop: Shop) -> list[list[int]]:
    """Job orders by a few rules. The first suits the objective best as an order of insertion."""
    work = _work(shop)
    total, tail = work.sum(axis=0), work[1:].sum(axis=0)
    slope = (2 * np.arange(len(work)) - len(work) + 1) @ work
    # Within a batch, and among jobs that are alike, the one with the most left to do goes first.
    keys = [-total, -slope, shop.release, shop.due - total]
    if shop.tardy_rate or shop.origin.any():
        keys.insert(0, shop.due)
    return [np.lexsort((-tail, key)).tolist() for key in keys]


def _work(shop: Shop) -> Floats:
    """By `[stage, job]`: the shortest time, shared out within a batch, and a short setup."""
    times = np.where(shop.time > 0, shop.time, np.inf)
    work: Floats = np.minimum.reduceat(times, shop.column[:-1], axis=1).T.copy()
    work[0] /= np.bincount(shop.lead)[shop.lead]
    for k in np.flatnonzero(shop.sheet >= 0):
        work[k] += shop.setup[shop.sheet[k], : len(shop.lead)].mean(axis=0) / 2
    return np.where(shop.visits, work, 0.0)
