"""The prices and rates of a Lagrangian step, and the most that a schedule pays at them."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flowcert.proofs.case import Case, require
from flowcert.proofs.lanes import lane_size, lanes_of_size
from flowcert.shop.errors import InputError

MOST_ROW_BYTES = 16 * 2**20  # in lanes: for all rows of a step, and for the windows of one job


class PriceRow(NamedTuple):
    first: int  # cell
    entries: list[int]  # prices, and `-n` for `n` zeros
    total: int
    most_cells: int


def require_room(needed: int, most: int, what: str) -> None:
    if needed > most:
        raise InputError(f"{what} of a step take more than the limit of {most >> 20} MiB")


def read_rows(case: Case, rows: list[Any]) -> list[list[PriceRow]]:
    """By stage: one row for each pool, or one for all of them."""
    require(len(rows) == len(case.stages), "each stage needs its prices")
    for stage, pools in zip(rows, case.shop.pools):
        require(type(stage) is list and len(stage) in (1, len(pools)), "each pool needs a row")
    return [[*map(_read_row, stage)] for stage in rows]


def _read_row(row: Any) -> PriceRow:
    require(type(row) is list and {*map(type, row)} == {int}, "a row is malformed")
    require(max(row) < 2**63, "a price has more than 63 bits")
    entries = row[1:]
    zeros = -sum([entry for entry in entries if entry < 0])
    return PriceRow(row[0], entries, sum(entries) + zeros, len(entries) + zeros)


class Tariff:
    """A unit of the budget costs `ups[0] / down`, and one of each sum the next of `ups`.

    Another step may set the costs on some rows itself, in `special`. They must lie from `-toll` to
    `toll`. Every operation is charged the toll on top, so that none costs less than 0, and
    its bill takes it off again.
    """

    def __init__(
        self,
        case: Case,
        grid: int,
        down: int,
        ups: list[int],
        rows: list[list[PriceRow]],
        toll: int = 0,
    ) -> None:
        require(len(ups) == 1 + len(case.terms.sums), "the budget and each sum need a rate")
        require(grid > 0 and down > 0 and min(ups) >= 0, "the grid or a rate is out of range")
        self.grid, self.down, self.ups, self.rows, self.toll = grid, down, ups, rows, toll
        self.sums = [*zip(ups[1:], case.terms.sums)]
        # By stage and row: (job, first cell, last cell) to its costs, in lanes.
        self.special: dict[tuple[int, int], Callable[[int, int, int], int]] = {}
        charges = [self.charge(j, case.high[j][-1]) for j in case.jobs] if self.sums else []
        prices = sum(max(row.total for row in stage) + 2 * toll for stage in rows)
        self.purse = prices + max(charges, default=0) + 1  # more than any path costs
        self.size = lane_size(self.purse)
        self.lanes = lanes_of_size(self.size)
        cells = sum(row.most_cells for stage in rows for row in stage)
        require_room(cells * self.size, MOST_ROW_BYTES, "the rows")
        self.running = [[_running_sums(row, self.size) for row in stage] for stage in rows]

    def fine(self, weight: int) -> int:
        return weight * self.ups[0] // self.down

    def charge(self, job: int, end: int) -> int:
        """The job's part in the sums, if it ends at this tick."""
        return sum(up * total.charge(job, end) // self.down for up, total in self.sums)

    def charges(self, job: int, first: int, last: int) -> int:
        """The same in lanes, for the first tick of each of these cells."""
        charged = 0
        for up, total in self.sums:
            rate, due = up * total.weight[job], total.due[job]
            if (late := max(first, due // self.grid + 1)) <= last:
                lanes = self.lanes[last - late + 1]
                ramp = lanes.ramp(rate * (late * self.grid - due), rate * self.grid, self.down)
                charged += ramp << (late - first) * lanes.bits
        return charged

    def allowance(self, case: Case) -> int:
        """The most that any schedule pays. A job that is already late was fined from the budget."""
        open_weight = sum(case.terms.weight[j] for j in case.jobs if case.on_time[j] is None)
        allowed = self.fine(min(case.budget_left, open_weight))
        allowed += sum(up * total.limit // self.down for up, total in self.sums)
        for rows, pools, machines in zip(self.rows, case.shop.pools, case.shop.machines):
            counts = [len(pool.machines) for pool in pools] if len(rows) > 1 else [machines]
            allowed += sum(count * row.total for count, row in zip(counts, rows))
        return allowed


def _running_sums(row: PriceRow, size: int) -> bytes:
    """The sum of the prices before each cell, and of all, in lanes."""
    total = 0
    lanes = [
        (total := total + entry).to_bytes(size, "little")
        if entry >= 0
        else total.to_bytes(size, "little") * -entry
        for entry in row.entries
    ]
    return bytes(size) + b"".join(lanes)
