"""Handover multipliers: the Lagrangian step that sees setups.

A machine that is free at time t after a job of class c has a worth, which never rises with t. An
operation pays the least worth of a machine that it could have taken over, and earns that of the
machine it leaves. So it pays no more than its true predecessor earned, and in any schedule the
payments less the earnings are at most the worth of the unused machines. A worth is the pool's
prices from t on, plus the class's own prices, which go by blocks of cells.
"""

from collections import Counter
from itertools import accumulate
from typing import Any, NamedTuple

from flowcert.proofs.case import Case, Steps, require
from flowcert.proofs.lanes import lanes_of_size, part
from flowcert.proofs.multipliers import least_payments
from flowcert.proofs.relaxation import Pool
from flowcert.proofs.tariff import PriceRow, Tariff, read_rows, require_room
from flowcert.shop.parts import Stage

ANY_CLASS = -1
MOST_WORTH_BYTES = 160 * 2**20  # in lanes, for all classes on all rows of a step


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
    """What the machines of one pool are worth. Rows are lanes, by cell from `first`."""

    first: int
    unused: int
    # By class. Before any job of it can have ended, `unused` stands in for an infinite worth.
    after: dict[int, bytes]
    predecessors: dict[int, list[tuple[int, int]]]
    classes: tuple[int, ...]
    time: list[int]
    grid: int
    size: int

    def costs(self, job: int, first: int, last: int) -> int:
        """The job's payment less its earning, for each end cell from `first` to `last`."""
        begin, end, own = first - self.first, last + 1 - self.first, self.classes[job]
        lanes = lanes_of_size(self.size)[end - begin]
        paid = self.unused * lanes.ones
        for gap, before in self.predecessors[own]:
            if (back := (self.time[job] + gap) // self.grid) < end:
                early = max(0, back - begin)  # ends whose predecessor would be before the row
                worths = part(self.after[before], self.size, begin + early - back, end - back)
                paid -= lanes.excess(paid >> early * lanes.bits, worths) << early * lanes.bits
        return paid - part(self.after[own], self.size, begin, end)


def handover(
    case: Case, cut: int, grid: int, down: int, ups: list[int], rows: list[Any], own: list[Any]
) -> None:
    """Close the case as `multipliers` does or, with a cut of 0 or more, as `latest-ends` does.

    `own` has `[stage, row, nearest, block, extra worth when unused, own prices by class]`.
    """
    common = read_rows(case, rows)
    for entry in own:
        _require_entry(case, common, entry)
    highest = [
        common[k][p].total + max(extra, *map(sum, prices)) for k, p, *_, extra, prices in own
    ]
    tariff = Tariff(case, grid, down, ups, common, toll=max(highest, default=0))
    needed = sum(len(prices) * len(tariff.running[k][p]) for k, p, *_, prices in own)
    require_room(needed, MOST_WORTH_BYTES, "the worths")
    allowed = tariff.allowance(case)
    for k, p, nearest, block, extra, by_class in own:
        require((k, p) not in tariff.special, "a row is listed twice")
        stage, pool, row = case.shop.instance.stages[k], case.shop.pools[k][p], common[k][p]
        unused, before = row.total + extra, predecessors(stage, pool, nearest)
        after = _worths_after(case, tariff, k, p, block, unused, by_class)
        worths = Worths(
            row.first, unused, after, before, stage.setup_class, pool.time, grid, tariff.size
        )
        tariff.special[k, p] = worths.costs
        allowed += extra * (stage.machines if len(common[k]) == 1 else 1)
    case.impossible = sum(least_payments(case, tariff, cut).values()) > allowed
    require(case.impossible, "the jobs need not pay more than the machines are worth")


def _require_entry(case: Case, rows: list[list[PriceRow]], entry: Any) -> None:
    shaped = type(entry) is list and [*map(type, entry)] == [int] * 5 + [list]
    require(shaped and min(entry[:5]) >= 0 and entry[3], "an entry is malformed")
    require(max(entry[:5]) < 2**63, "a number has more than 63 bits")
    k, p, *_, by_class = entry
    require(k in case.stages and p < len(rows[k]), "no such row")
    stage, batched = case.shop.instance.stages[k], k == 0 and case.shop.instance.is_batched
    require(stage.setup_tables and not batched, "the stage has no setups")
    require(len(rows[k]) > 1 or len(stage.pools) == 1, "the machines of one row differ")
    require(len(by_class) == len(stage.setup_tables[0]), "each class needs its prices")
    for prices in by_class:
        require(type(prices) is list and {*map(type, prices)} <= {int}, "an entry is malformed")
        require(all(0 <= price < 2**63 for price in prices), "a price is out of range")


def _worths_after(
    case: Case, tariff: Tariff, k: int, p: int, block: int, unused: int, own: list[list[int]]
) -> dict[int, bytes]:
    row, sums, size = tariff.rows[k][p], tariff.running[k][p], tariff.size
    lanes = tariff.lanes[len(sums) // size]
    stop = row.first + lanes.count
    earliest = [stop] * len(own)
    for j, c in enumerate(case.shop.instance.stages[k].setup_class):
        if case.shop.pools[k][p].time[j] and not case.has_left(j):
            earliest[c] = min(earliest[c], case.low[j][k] // tariff.grid)
    common = row.total * lanes.ones - part(sums, size, 0, lanes.count)
    least, after = unused * lanes.ones, {}
    for c, prices in enumerate(own):
        start, later = max(earliest[c], row.first), [*accumulate(reversed(prices))][::-1]
        worths = bytearray(unused.to_bytes(size, "little") * (start - row.first))
        for number, worth in enumerate(later):
            cells = min(stop, (number + 1) * block) - max(start, number * block)
            worths += worth.to_bytes(size, "little") * max(0, cells)
        early = (start - row.first) * lanes.bits
        whole = int.from_bytes(worths, "little") + (common >> early << early)
        least -= lanes.excess(least, whole)
        after[c] = whole.to_bytes(len(sums), "little")
    return after | {ANY_CLASS: least.to_bytes(len(sums), "little")}


STEPS: Steps = {"handover": ("nnnNSS", handover)}
