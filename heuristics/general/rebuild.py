"""Timing a plan, and inserting a job into every stage of it where that costs least."""

from typing import NamedTuple

import numpy as np

from flowcert.heuristics.dispatch import place_stage
from flowcert.heuristics.general.slots import (
    DUE,
    TIME,
    Chain,
    Windows,
    chain_load,
    find_latest,
    find_slots,
    take_chain,
)
from flowcert.heuristics.plan import Plan
from flowcert.heuristics.tables import NEVER, Shop
from flowcert.runtime.jit.decorators import Floats, hot
from flowcert.runtime.jit.random_numbers import Dice, below, uniform

UNLIMITED = NEVER // 4


class Manner(NamedTuple):
    """How one job is inserted."""

    most: int  # give up rather than take the objective's time past this
    careful: bool  # keep the on-time jobs on time
    optional: bool  # leave the job out if it would be tardy
    width: int  # in ticks: how far from its cut a chain may stray
    noise: float  # in ticks: how much worse than the best a choice may be


@hot
def retime(shop: Shop, plan: Plan, scarcity: Floats) -> float:
    """Time the plan as it stands. Returns its strain: how busy it keeps the scarce machines.

    Most moves leave the cost as it is; the strain tells which of them make room.
    """
    strain = 0.0
    for k in range(len(shop.machines)):
        busy = float(place_stage(shop, plan, k, plan.filled[k]))
        for m in range(shop.machines[k]):
            busy += plan.free[m]
        strain += scarcity[k] * busy / shop.machines[k]
    return strain


@hot
def insert(shop: Shop, plan: Plan, windows: Windows, j: int, manner: Manner, dice: Dice) -> bool:
    """Insert job j into a timed plan, on time or tardy, whichever costs less; say if it went in.

    Jobs are ranked by when they leave a random stage, and every rank is tried as the cut. A cut's
    price is the least time that it allows or, where only tardy jobs count, the load that it adds.
    """
    for kind in range(TIME if shop.time_rate else DUE, (DUE if manner.careful else TIME) + 1):
        find_latest(shop, plan, windows, kind)
    k = below(dice, len(shop.machines))
    rank, cuts = plan.leave[k + 1], plan.filled[k] + 1
    find_slots(shop, plan, windows, j, rank, manner.careful)
    arrival, origin, width = plan.leave[1, j], shop.origin[j], manner.width
    best, lowest, first = Chain(NEVER, width, 0, 0), np.inf, below(dice, cuts)
    for tardy in range(2 if manner.careful and not manner.optional else 1):
        due = shop.due[j] if manner.careful and not tardy else UNLIMITED
        fine = tardy * shop.tardy_rate * shop.weight[j] / max(1, shop.time_rate)
        for turn in range(cuts):
            position = (first + turn) % cuts
            cut = rank[plan.order[k, position]] if position < cuts - 1 else NEVER
            price = fine + manner.noise * uniform(dice)
            high = int(min(manner.most, lowest - price - 1)) if shop.time_rate else manner.most
            chain = Chain(cut, width, high, min(due, origin + high))
            load = chain_load(windows, chain, arrival)
            if load == np.inf:
                continue
            low, reach = max(arrival - origin, -manner.most), 1 + int(manner.noise)
            while shop.time_rate and high - low > manner.noise:  # gallop downwards, then bisect
                middle = max(high - reach, (low + high) // 2)
                trial = Chain(cut, width, middle, min(due, origin + middle))
                if chain_load(windows, trial, arrival) < np.inf:
                    high, reach, chain = middle, 4 * (high - middle), trial
                else:
                    low = middle + 1
            price += high if shop.time_rate else load
            if price < lowest:
                best, lowest = chain, price
        if lowest < np.inf and not shop.time_rate:
            break
    if lowest == np.inf:
        return False
    chain_load(windows, best, arrival)
    take_chain(shop, plan, windows, j, best, manner.noise, dice)
    return True
