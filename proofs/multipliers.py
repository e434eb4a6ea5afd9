"""The Lagrangian steps of a proof.

Time is cut into cells of `grid` ticks, and each cell of each pool has a multiplier, or price, of 0
or more. An operation that ends in cell `e` pays for the `work // grid` cells before `e`; it holds
its machine at the last tick of each. Jobs are also charged for their part in the budget and in each
sum, at a rate. So no schedule pays more than machines × all prices, plus each limit at its rate.
What the least payments of the jobs leave of that is the slack.
"""

from collections.abc import Callable, Iterator
from itertools import accumulate, chain, repeat
from math import inf
from operator import add, sub
from typing import Any, NamedTuple

from flowcert.proofs.case import Case, Steps, require

MOST_CELLS = 40_000_000  # in all windows together, and in all rows
Payment = int | float  # a float only if infinite


class PriceRow(NamedTuple):
    first: int  # cell
    sums: list[int]  # of the prices before each cell


class Tariff(NamedTuple):
    grid: int
    down: int  # a unit of the budget costs `ups[0] / down`, and one of each sum the next of `ups`
    ups: list[int]
    rows: list[list[PriceRow]]  # by stage: one for each pool, or one for all of them
    # By stage and row, where another step sets the costs: (job, first cell, last cell) to a list.
    special: dict[tuple[int, int], Callable[[int, int, int], list[Payment]]]

    def fine(self, weight: int) -> int:
        return weight * self.ups[0] // self.down

    def charges(self, case: Case, job: int, ends: range) -> list[int]:
        """The job's part in the sums, at each of these ticks."""
        charged = [0] * len(ends)
        for up, total in zip(self.ups[1:], case.terms.sums):
            rate, due, down = up * total.weight[job], total.due[job], self.down
            charged = [
                c + rate * (t - due) // down if t > due else c for c, t in zip(charged, ends)
            ]
        return charged


class Option(NamedTuple):
    """An operation on one pool, by end cell from `first` to the last of its window."""

    pools: tuple[int, ...]
    first: int
    duration: int
    cost: list[Payment]  # of this operation alone
    so_far: list[Payment]  # of this operation and the cheapest way to reach it


class Bill(NamedTuple):
    options: list[list[Option]]  # by stage
    on_time: Payment  # the job's least payment of each kind
    late: Payment

    @property
    def least(self) -> Payment:
        return min(self.on_time, self.late)


def prices(case: Case, grid: int, up: int, down: int, rows: list[Any]) -> None:
    """`multipliers` with one row for each stage, written as `[first cell, prices]`."""
    shaped = all(type(row) is list and [*map(type, row)] == [int, list] for row in rows)
    require(shaped and all({*map(type, row)} <= {int} for _, row in rows), "a row is malformed")
    require(all(min(row, default=0) >= 0 for _, row in rows), "a price is negative")
    ups = [up] + [0] * len(case.terms.sums)
    multipliers(case, grid, down, ups, [[[first, *row]] for first, row in rows])


def multipliers(case: Case, grid: int, down: int, ups: list[int], rows: list[Any]) -> None:
    """Close the case if the slack is negative; else remove every choice that would use up more."""
    tariff = tariff_of(case, grid, down, ups, rows)
    bills = _bills(case, tariff)
    slack = allowance(case, tariff) - sum(bill.least for bill in bills.values())
    case.impossible = slack < 0
    for j, bill in bills.items():
        if not case.impossible:
            _fix(case, j, grid, bill, bill.least + slack)


def latest_ends(
    case: Case, cut: int, grid: int, down: int, ups: list[int], rows: list[Any]
) -> None:
    """Like `multipliers`, for windows that reach far past the prices. It only lowers last ends.

    A job that ends after the tick `cut` is let off all but its charges for the sums.
    """
    require(cut >= 0, "the cut is negative")
    tariff, last = tariff_of(case, grid, down, ups, rows), case.stages[-1]
    least = least_payments(case, tariff, cut)
    slack = allowance(case, tariff) - sum(least.values())
    case.impossible = slack < 0
    for up, total in zip(ups[1:], case.terms.sums) if slack >= 0 else ():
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
    least = {j: bill.least for j, bill in _bills(inside, tariff).items()}
    for j in least:
        past = range(inside.high[j][last] + 1, case.high[j][last] + 1)
        least[j] = min([least[j], *tariff.charges(case, j, past[:1])])
    return least


def tariff_of(case: Case, grid: int, down: int, ups: list[int], rows: list[Any]) -> Tariff:
    require(len(ups) == 1 + len(case.terms.sums), "the budget and each sum need a rate")
    require(grid > 0 and down > 0 and min(ups) >= 0, "the grid or a rate is out of range")
    require(len(rows) == len(case.stages), "each stage needs its prices")
    cells = 0
    for stage, pools in zip(rows, case.shop.pools):
        require(type(stage) is list and len(stage) in (1, len(pools)), "each pool needs a row")
        for row in stage:
            require(type(row) is list and {*map(type, row)} == {int}, "a row is malformed")
            require(max(row) < 2**63, "a price has more than 63 bits")
            cells += sum(-entry for entry in row[1:] if entry < 0)
    require(cells <= MOST_CELLS, "the rows are too long")
    sums = [[PriceRow(row[0], [0, *accumulate(_unpacked(row))]) for row in each] for each in rows]
    return Tariff(grid, down, ups, sums, {})


def _unpacked(row: list[int]) -> Iterator[int]:
    """After its first cell a row has prices, and `-n` for `n` zeros."""
    for entry in row[1:]:
        if entry < 0:
            yield from repeat(0, -entry)
        else:
            yield entry


def allowance(case: Case, tariff: Tariff) -> int:
    """The most that any schedule pays. A job that is already late was fined from the budget."""
    open_weight = sum(case.terms.weight[j] for j in case.jobs if case.on_time[j] is None)
    allowed = tariff.fine(min(case.budget_left, open_weight))
    allowed += sum(up * s.limit // tariff.down for up, s in zip(tariff.ups[1:], case.terms.sums))
    for rows, pools, machines in zip(tariff.rows, case.shop.pools, case.shop.machines):
        counts = [len(pool.machines) for pool in pools] if len(rows) > 1 else [machines]
        allowed += sum(count * row.sums[-1] for count, row in zip(counts, rows))
    return allowed


def _bills(case: Case, tariff: Tariff) -> dict[int, Bill]:
    staying = [j for j in case.jobs if not case.has_left(j)]
    widths = [sum(case.high[j][k] - case.low[j][k] for j in staying) for k in case.stages]
    ticks = sum(width * len(rows) for width, rows in zip(widths, tariff.rows))
    require(ticks <= MOST_CELLS * tariff.grid, "the grid is too fine for windows this wide")
    return {j: _bill(case, j, tariff) for j in staying}


def _bill(case: Case, job: int, tariff: Tariff) -> Bill:
    """The job's cheapest paths through its windows, by a dynamic program."""
    grid, options = tariff.grid, []
    low, high = [t // grid for t in case.low[job]], [t // grid for t in case.high[job]]
    best: list[Payment] = [0]  # the least payment to end the previous stage by each of its cells
    for k in case.stages:
        here = []
        for pools, index, first, duration, work in _ways(case, job, k, len(tariff.rows[k])):
            first, duration, cells = first // grid, duration // grid, work // grid
            since, sums = tariff.rows[k][index]
            begin, end = first - since, high[k] - since + 1
            covered = not work or (cells <= begin and end <= len(sums))
            require(covered, "the prices do not cover a job's window")
            cost: list[Payment] = [0] * (end - begin)
            if work and (k, index) in tariff.special:
                cost = tariff.special[k, index](job, first, high[k])
            elif work:
                cost = list(map(sub, sums[begin:end], sums[begin - cells : end - cells]))
            if k == case.stages[-1] and case.terms.sums:
                ends = range(first * grid, high[k] * grid + 1, grid)
                cost = list(map(add, cost, tariff.charges(case, job, ends)))
            before = chain(best[first - duration - low[k - 1] :] if k else (), repeat(best[-1]))
            here.append(Option(pools, first, duration, cost, list(map(add, cost, before))))
        options.append(here)
        rows = [[inf] * (option.first - low[k]) + option.so_far for option in here]
        best = list(accumulate(_lowest(rows, high[k] - low[k] + 1), min))
    late = best[-1] if case.terms.deadline else 0
    if case.on_time[job] is False:
        return Bill(options, inf, late)
    on_time = best[min(case.terms.due[job] // grid, high[-1]) - low[-1]]
    fine = inf if case.on_time[job] else tariff.fine(case.terms.weight[job])
    return Bill(options, on_time, late + fine)


def _ways(
    case: Case, job: int, stage: int, rows: int
) -> Iterator[tuple[tuple[int, ...], int, int, int, int]]:
    """(pools, their row, earliest end, duration, work) of each way to do an operation."""
    pools = case.pools[stage][job]
    if rows == 1 or not pools:
        yield pools, 0, case.low[job][stage], case.duration[stage][job], case.work[stage][job]
        return
    for p in pools:
        pool, first = case.shop.pools[stage][p], case.first_end(job, stage, p)
        if first <= case.high[job][stage]:
            yield (p,), p, first, pool.duration[job], pool.work[job]


def _lowest(rows: list[list[Payment]], size: int) -> list[Payment]:
    return list(map(min, *rows)) if len(rows) > 1 else rows[0] if rows else [inf] * size


def _fix(case: Case, job: int, grid: int, bill: Bill, most: Payment) -> None:
    """Keep only the states, ends and pools with which the job can pay `most` or less."""
    low, high = [t // grid for t in case.low[job]], [t // grid for t in case.high[job]]
    if case.on_time[job] is None and max(bill.on_time, bill.late) > most:
        case.decide(job, on_time=bill.late > most)
    onward: list[Payment] = [0] * (high[-1] - low[-1] + 1)  # the later stages' least, by end cell
    for k in reversed(case.stages) if not case.has_left(job) else ():
        ends: list[int] = []
        pools: tuple[int, ...] = ()
        from_above = []
        for option in bill.options[k]:
            rest = onward[option.first - low[k] :]
            if True in (fits := [paid <= most for paid in map(add, option.so_far, rest)]):
                ends += option.first + fits.index(True), high[k] - fits[::-1].index(True)
                pools += option.pools
            if k:
                best = list(accumulate(map(add, option.cost[::-1], rest[::-1]), min))[::-1]
                waits = option.first - option.duration - low[k - 1]
                size = high[k - 1] - low[k - 1] + 1
                from_above.append(([best[0]] * waits + best + [inf] * size)[:size])
        case.narrow(job, k, min(ends) * grid, (max(ends) + 1) * grid - 1)
        case.confine(job, k, pools)
        onward = _lowest(from_above, 0)


STEPS: Steps = {
    "prices": ("nnnS", prices),
    "multipliers": ("nnNS", multipliers),
    "latest-ends": ("nnnNS", latest_ends),
}
