"""The time-price steps of a proof.

Time is cut into cells of `grid` ticks, and each cell of each stage has a price of 0 or more. An
operation that ends in cell `e` pays for the `work // grid` cells before `e`; it holds its machine
at the last tick of each. So no schedule pays more than machines × all prices, plus the fines that
the budget allows for late jobs. What the least payments of the jobs leave of that is the slack.
"""

from itertools import accumulate, chain, repeat
from operator import add, sub
from typing import Any, NamedTuple

from flowcert.proofs.case import Case, require

MOST_CELLS = 40_000_000  # in all windows together


class Bill(NamedTuple):
    """One job's prices, by stage and by cell of its window."""

    cost: list[list[int]]  # of this operation alone
    so_far: list[list[int]]  # of this operation and the cheapest way to reach it
    on_time: int | None  # the least payment of each kind; None where it is ruled out
    late: int | None

    @property
    def least(self) -> int:
        return min(payment for payment in (self.on_time, self.late) if payment is not None)


def prices(case: Case, grid: int, up: int, down: int, rows: list[Any]) -> None:
    """Close the case if the slack is negative; else remove every choice that would use up more.

    A late job is fined `weight * up // down`. `rows` has `[first cell, prices]` for each stage.
    """
    require(grid > 0 and up >= 0 and down > 0, "the grid or the rate of fines is out of range")
    require(len(rows) == len(case.stages), "each stage needs a row of prices")
    for _, row in rows:
        require(set(map(type, row)) <= {int}, "prices must be whole numbers")
        require(min(row, default=0) >= 0, "a price is negative")
        require(max(row, default=0) < 2**63, "a price has more than 63 bits")
    staying = [j for j in case.jobs if not case.has_left(j)]
    ticks = sum(sum(case.high[j]) - sum(case.low[j]) for j in staying)
    require(ticks <= MOST_CELLS * grid, "the grid is too fine for windows this wide")
    sums = [(first, [0, *accumulate(row)]) for first, row in rows]
    fines = [weight * up // down for weight in case.terms.weight]
    # A job that is already late has its fine taken from the budget, not added to its bill.
    bills = {j: _bill(case, j, grid, sums, fines[j]) for j in staying}
    open_weight = sum(case.terms.weight[j] for j in case.jobs if case.on_time[j] is None)
    slack = min(case.budget_left, open_weight) * up // down - sum(b.least for b in bills.values())
    slack += sum(machines * row[-1] for machines, (_, row) in zip(case.shop.machines, sums))
    case.impossible = slack < 0
    for j, bill in bills.items():
        if not case.impossible:
            _trim(case, j, grid, bill, bill.least + slack)


def _bill(case: Case, job: int, grid: int, sums: list[tuple[int, list[int]]], fine: int) -> Bill:
    low, high = [t // grid for t in case.low[job]], [t // grid for t in case.high[job]]
    cost: list[list[int]] = []
    so_far: list[list[int]] = []
    for k, (first, row) in enumerate(sums):
        begin, end, cells = low[k] - first, high[k] - first + 1, case.shop.work[k][job] // grid
        require(cells <= begin and end <= len(row), "the prices do not cover a job's window")
        cost.append(list(map(sub, row[begin:end], row[begin - cells : end - cells])))
        best = list(accumulate(so_far[-1], min)) if k else [0]
        skip = low[k] - case.shop.duration[k][job] // grid - low[k - 1] if k else 0
        so_far.append(list(map(add, cost[k], chain(best[skip:], repeat(best[-1])))))
    if case.on_time[job] is False:
        return Bill(cost, so_far, None, min(so_far[-1]))
    on_time = min(so_far[-1][: case.terms.due[job] // grid - low[-1] + 1])
    late = fine if case.terms.horizon is None else fine + min(so_far[-1])
    return Bill(cost, so_far, on_time, None if case.on_time[job] else late)


def _trim(case: Case, job: int, grid: int, bill: Bill, most: int) -> None:
    """Keep only the ends, and the states, with which the job can pay `most` or less."""
    low, high = [t // grid for t in case.low[job]], [t // grid for t in case.high[job]]
    if bill.on_time is not None and bill.late is not None and max(bill.on_time, bill.late) > most:
        case.decide(job, on_time=bill.late > most)
    if case.has_left(job):
        return
    onward = [0]  # the cheapest way through the later stages, from the window's last cell backwards
    for k in reversed(case.stages):
        rest = list(chain(onward, repeat(onward[-1], len(bill.cost[k]))))
        fits = [paid <= most for paid in map(add, reversed(bill.so_far[k]), rest)]
        last, first = high[k] - fits.index(True), low[k] + fits[::-1].index(True)
        if first > low[k] or last < high[k]:
            case.narrow(job, k, first * grid, (last + 1) * grid - 1)
        if k:
            best = list(accumulate(map(add, reversed(bill.cost[k]), rest), min))
            skip = high[k] - case.shop.duration[k][job] // grid - high[k - 1]
            onward = best[skip:] or best[-1:]
