"""Handover multipliers: the Lagrangian step that sees setups.

A machine that is free at time t after a job of class c has a worth, which never rises with t. An
operation pays the least worth of a machine that it could have taken over, and earns that of the
machine it leaves. So it pays no more than its true predecessor earned, and in any schedule the
payments less the earnings are at most the worth of the unused machines. A worth is the pool's
prices from t on, plus the class's own prices, which go by blocks of cells.
"""

from collections import Counter
from itertools import accumulate
from math import inf
from operator import add, sub
from typing import Any, NamedTuple

from flowcert.proofs.case import Case, Steps, require
from flowcert.proofs.multipliers import (
    MOST_CELLS,
    Payment,
    PriceRow,
    allowance,
    least_payments,
    tariff_of,
)
from flowcert.proofs.relaxation import Pool
from flowcert.shop.parts import Stage

ANY_CLASS = -1


def predecessors(stage: Stage, pool: Pool, nearest: int) -> dict[int, list[tuple[int, int]]]:
    """By class: (least gap, class) of its nearest predecessors, then `ANY_CLASS` for the rest.

    Jobs that have left the shop are ignored, so a gap may hold such a job. It then has the setup
    as well, unless it leaves the first class for a third and enters the second from a third.
    """
    table = stage.setup_tables[stage.table_of[pool.machines[0]]]
    sizes = Counter(own for own, time in zip(stage.setup_class, pool.time) if time)
    shortest = min(filter(None, pool.time), default=0)
    leave = {c: min((table[c][d] for d in sizes if d != c), default=0) for c in sizes}
    found = {}
    for own, size in sizes.items():
        detour = shortest + min((table[c][own] for c in sizes if c != own), default=0)
        others = (c for c in sizes if c != own or size > 1)
        gaps = sorted((min(table[c][own], leave[c] + detour), c) for c in others)
        found[own] = gaps[:nearest] + [(gap, ANY_CLASS) for gap, _ in gaps[nearest : nearest + 1]]
    return found


class Worths(NamedTuple):
    """What the machines of one pool are worth. Lists are by cell, from `first`."""

    first: int
    unused: int
    after: dict[int, list[Payment]]  # by class; infinite before any job of it can have ended
    predecessors: dict[int, list[tuple[int, int]]]
    classes: tuple[int, ...]
    time: list[int]
    grid: int

    def costs(self, job: int, first: int, last: int) -> list[Payment]:
        """The job's payment less its earning, for each end cell from `first` to `last`."""
        begin, end, own = first - self.first, last + 1 - self.first, self.classes[job]
        paid: list[Payment] = [self.unused] * (end - begin)
        for gap, before in self.predecessors[own]:
            back = (self.time[job] + gap) // self.grid
            worths = self.after[before][max(0, begin - back) : max(0, end - back)]
            paid[len(paid) - len(worths) :] = map(min, paid[len(paid) - len(worths) :], worths)
        return list(map(sub, paid, self.after[own][begin:end]))


def handover(
    case: Case, cut: int, grid: int, down: int, ups: list[int], rows: list[Any], own: list[Any]
) -> None:
    """Close the case as `multipliers` does or, with a cut of 0 or more, as `latest-ends` does.

    `own` has `[stage, row, nearest, block, extra worth when unused, own prices by class]`.
    """
    tariff = tariff_of(case, grid, down, ups, rows)
    allowed, cells = allowance(case, tariff), 0
    for entry in own:
        shaped = type(entry) is list and [*map(type, entry)] == [int] * 5 + [list]
        require(shaped and min(entry[:5]) >= 0 and entry[3], "an entry is malformed")
        k, p, nearest, block, unused, by_class = entry
        require(k in case.stages and p < len(tariff.rows[k]), "no such row")
        require((k, p) not in tariff.special, "a row is listed twice")
        stage, pools = case.shop.instance.stages[k], case.shop.pools[k]
        whole = len(tariff.rows[k]) == 1
        batched = k == 0 and case.shop.instance.is_batched
        require(stage.setup_tables and not batched, "the stage has no setups")
        require(not whole or len(stage.pools) == 1, "the machines of one row differ")
        require(len(by_class) == len(stage.setup_tables[0]), "each class needs its prices")
        for prices in by_class:
            require(type(prices) is list and {*map(type, prices)} <= {int}, "an entry is malformed")
            require(all(0 <= price < 2**63 for price in prices), "a price is out of range")
        cells += len(by_class) * len(tariff.rows[k][p].sums)
        require(cells <= MOST_CELLS, "the rows are too long")
        after = _worths_after(case, k, pools[p], tariff.rows[k][p], grid, block, by_class)
        first, sums = tariff.rows[k][p]
        before = predecessors(stage, pools[p], nearest)
        worths = Worths(
            first, sums[-1] + unused, after, before, stage.setup_class, pools[p].time, grid
        )
        tariff.special[k, p] = worths.costs
        allowed += unused * (stage.machines if whole else 1)
    case.impossible = sum(least_payments(case, tariff, cut).values()) > allowed
    require(case.impossible, "the jobs need not pay more than the machines are worth")


def _worths_after(
    case: Case, k: int, pool: Pool, row: PriceRow, grid: int, block: int, own: list[list[int]]
) -> dict[int, list[Payment]]:
    cells = range(row.first, row.first + len(row.sums))
    common, after = [row.sums[-1] - before for before in row.sums], {}
    ends: dict[int, list[int]] = {c: [] for c in range(len(own))}
    for j, c in enumerate(case.shop.instance.stages[k].setup_class):
        if pool.time[j] and not case.has_left(j):
            ends[c].append(case.low[j][k] // grid)
    for c, prices in enumerate(own):
        later = [*accumulate(reversed(prices), initial=0)][::-1]
        first = min(ends[c], default=cells.stop)
        mine = (later[min(t // block, len(prices))] if t >= first else inf for t in cells)
        after[c] = list(map(add, common, mine))
    return after | {ANY_CLASS: [min(worths) for worths in zip(*after.values())]}


STEPS: Steps = {"handover": ("nnnNSS", handover)}
