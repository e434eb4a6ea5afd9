"""The Lagrangian steps of a proof.

Time is cut into cells of `grid` ticks, and each cell of each pool has a multiplier, or price, of 0
or more. An operation that ends in cell `e` pays for the `work // grid` cells before `e`; it holds
its machine at the last tick of each. Jobs are also charged for their part in the budget and in each
sum, at a rate. So no schedule pays more than machines × all prices, plus each limit at its rate.
What the least payments of the jobs leave of that is the slack.
"""

from collections.abc import Sequence
from operator import mul, sub
from typing import Any

from flowcert.proofs.case import Case, Steps, require
from flowcert.proofs.paths import Payment, bill_of, keep_affordable
from flowcert.proofs.tariff import MOST_ROW_BYTES, Tariff, read_rows, require_room
from flowcert.shop.errors import InputError

MOST_CELLS = 40_000_000  # in all windows together
_KEPT_BYTES = 16 * 2**20  # of larger windows, the paths are found again when they are needed


def prices(case: Case, grid: int, up: int, down: int, rows: list[Any]) -> None:
    """`multipliers` with one row for each stage, written as `[first cell, prices]`."""
    shaped = all(type(row) is list and [*map(type, row)] == [int, list] for row in rows)
    require(shaped and all({*map(type, row)} <= {int} for _, row in rows), "a row is malformed")
    require(all(min(row, default=0) >= 0 for _, row in rows), "a price is negative")
    ups = [up] + [0] * len(case.terms.sums)
    multipliers(case, grid, down, ups, [[[first, *row]] for first, row in rows])


def multipliers(case: Case, grid: int, down: int, ups: list[int], rows: list[Any]) -> None:
    """Close the case if the slack is negative; else remove every choice that would use up more."""
    multipliers_for(case, grid, down, ups, rows, case.jobs)


def multipliers_for(
    case: Case, grid: int, down: int, ups: list[int], rows: list[Any], jobs: Sequence[int]
) -> None:
    """The same, removing only choices of these jobs."""
    tariff = Tariff(case, grid, down, ups, read_rows(case, rows))
    sizes = _window_bytes(case, tariff)
    listed = sorted(sizes.keys() & jobs)
    small = sum(sizes[j] for j in listed) <= _KEPT_BYTES
    kept = {j: bill_of(case, j, tariff) for j in listed if small}
    least = {j: (kept.get(j) or bill_of(case, j, tariff)).least for j in sizes}
    slack = tariff.allowance(case) - sum(least.values())
    case.impossible = slack < 0
    for j in listed:
        if not case.impossible:
            bill = kept.get(j) or bill_of(case, j, tariff)
            keep_affordable(case, j, tariff, bill, int(least[j] + slack))


def latest_ends(
    case: Case, cut: int, grid: int, down: int, ups: list[int], rows: list[Any]
) -> None:
    """Like `multipliers`, for windows that reach far past the prices. It only lowers last ends.

    A job that ends after the tick `cut` is let off all but its charges for the sums.
    """
    require(cut >= 0, "the cut is negative")
    tariff, last = Tariff(case, grid, down, ups, read_rows(case, rows)), case.stages[-1]
    least = least_payments(case, tariff, cut)
    slack = tariff.allowance(case) - sum(least.values())
    case.impossible = slack < 0
    for up, total in tariff.sums if slack >= 0 else ():
        for j in case.jobs:
            if rate := up * total.weight[j]:
                most = int(least[j] + slack)
                case.narrow(j, last, high=total.due[j] + ((most + 1) * down - 1) // rate)


def least_payments(case: Case, tariff: Tariff, cut: int) -> dict[int, Payment]:
    """By job. With a cut of 0 or more, a job may end after it for just its charges for the sums."""
    require(cut < 0 or case.terms.deadline, "late jobs leave the shop")
    inside, last = case.fork(), case.stages[-1]
    for j in case.jobs if cut >= 0 else ():
        inside.narrow(j, last, high=max(cut, case.low[j][last]))
    least = {j: bill_of(inside, j, tariff).least for j in _window_bytes(inside, tariff)}
    for j in least:
        if inside.high[j][last] < case.high[j][last]:
            least[j] = min(least[j], tariff.charge(j, inside.high[j][last] + 1))
    return least


def _window_bytes(case: Case, tariff: Tariff) -> dict[int, int]:
    """For each job that has not left, about how many bytes its windows take on all rows."""
    rows = [*map(len, tariff.rows)]
    ticks = {
        j: sum(map(mul, map(sub, case.high[j], case.low[j]), rows))
        for j in case.jobs
        if not case.has_left(j)
    }
    if sum(ticks.values()) > MOST_CELLS * tariff.grid:
        raise InputError(f"the windows of a step have more than the limit of {MOST_CELLS:,} cells")
    sizes = {j: own // tariff.grid * tariff.size for j, own in ticks.items()}
    require_room(max(sizes.values(), default=0), MOST_ROW_BYTES, "one job's windows")
    return sizes


STEPS: Steps = {
    "prices": ("nnnS", prices),
    "multipliers": ("nnNS", multipliers),
    "multipliers-for": ("nnNSJ", multipliers_for),
    "latest-ends": ("nnnNS", latest_ends),
}
