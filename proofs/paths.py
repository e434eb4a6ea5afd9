"""A job's cheapest paths through its windows, by a dynamic program on rows of lanes.

The job sets out with a purse that holds more than any path costs, and the rows say how much it can
have left. So more is better, and 0 means that no path leads there.
"""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from flowcert.proofs.case import Case, require
from flowcert.proofs.lanes import Lanes, part
from flowcert.proofs.tariff import Tariff

Payment = int | float  # a float only if infinite


class Option(NamedTuple):
    """An operation on one pool. Its rows are by end cell, from `first` to its window's last."""

    pools: tuple[int, ...]
    first: int
    before: int  # the last lane of the previous window that leads to `first`, or one past it
    cost: int  # of this operation alone
    left: int  # after this operation and the cheapest way to reach it; later lanes mean nothing


class Bill(NamedTuple):
    on_time: Payment  # the job's least payment of each kind
    late: Payment
    stages: list[tuple[Lanes, list[Option]]]  # each window, with the ways to end in it

    @property
    def least(self) -> Payment:
        return min(self.on_time, self.late)


def bill_of(case: Case, job: int, tariff: Tariff) -> Bill:
    grid, bits, stages = tariff.grid, 8 * tariff.size, []
    low, high = [t // grid for t in case.low[job]], [t // grid for t in case.high[job]]
    # The most that is left on ending the previous stage by each of its cells, and by any later one.
    best, width, at_last = 0, 0, tariff.purse
    for k in case.stages:
        window, options = Lanes(tariff.size, high[k] - low[k] + 1), []
        arriving, best = best + (at_last * window.ones << width * bits), 0
        charged = k == case.stages[-1] and tariff.sums
        extra = tariff.charges(job, low[k], high[k]) if charged else 0
        extra += tariff.toll and tariff.toll * window.ones
        for pools, row, first, duration, work in _ways(case, job, k, len(tariff.rows[k])):
            first //= grid
            skipped = (first - low[k]) * bits
            cost = _cost(tariff, job, k, row, work, first, high[k]) if work else 0
            cost += extra >> skipped
            before = min(first - duration // grid - low[k - 1], width) if k else 0
            left = window.excess(arriving >> before * bits, cost)
            best += window.excess(left << skipped, best)
            options.append(Option(pools, first, before, cost, left))
        stages.append((window, options))
        best, width = window.running_max(best), window.count
        at_last = window.entry(best, width - 1)

    def paid(left: int) -> Payment:
        return tariff.purse - left - tariff.toll * len(stages) if left else inf

    late = paid(at_last) if case.terms.deadline else 0
    if case.on_time[job] is False:
        return Bill(inf, late, stages)
    on_time = paid(window.entry(best, min(case.terms.due[job] // grid, high[-1]) - low[-1]))
    fine = inf if case.on_time[job] else tariff.fine(case.terms.weight[job])
    return Bill(on_time, late + fine, stages)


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


def _cost(tariff: Tariff, job: int, stage: int, row: int, work: int, first: int, last: int) -> int:
    """What an operation pays on one row, for each end cell from `first` to `last`."""
    sums, size, cells = tariff.running[stage][row], tariff.size, work // tariff.grid
    since = tariff.rows[stage][row].first
    begin, end = first - since, last + 1 - since
    require(cells <= begin and end * size <= len(sums), "the prices do not cover a job's window")
    if (stage, row) in tariff.special:
        return tariff.special[stage, row](job, first, last)
    return part(sums, size, begin, end) - part(sums, size, begin - cells, end - cells)


def keep_affordable(case: Case, job: int, tariff: Tariff, bill: Bill, most: int) -> None:
    """Keep only the states, ends and pools with which the job can pay `most` or less.

    A second purse, of one more than that, pays for the stages from the last one back. A path is
    affordable if this purse still holds more than the first has lost. The tariff has no toll.
    """
    grid, bits = tariff.grid, 8 * tariff.size
    low, high = [t // grid for t in case.low[job]], [t // grid for t in case.high[job]]
    if case.on_time[job] is None and max(bill.on_time, bill.late) > most:
        case.decide(job, on_time=bill.late > most)
    spare = min(most + 1, tariff.purse) * bill.stages[-1][0].ones  # after the later stages, by end
    for k in reversed(case.stages) if not case.has_left(job) else ():
        window, options = bill.stages[k]
        full, affordable = tariff.purse * window.ones, 0
        pools: tuple[int, ...] = ()
        # The previous window, carried on to the last cell from which this one is reached.
        reach = Lanes(tariff.size, max(o.before + high[k] - o.first + 1 for o in options))
        onward = 0
        for option in options:
            skipped = (option.first - low[k]) * bits
            rest = spare >> skipped
            if fits := window.excess(option.left, full - rest):
                affordable, pools = affordable | fits << skipped, pools + option.pools
            if k:
                after = window.excess(rest, option.cost)
                onward += reach.excess(after << option.before * bits, onward)
        first, last = window.nonzero_span(affordable)
        case.narrow(job, k, (low[k] + first) * grid, (low[k] + last + 1) * grid - 1)
        case.confine(job, k, pools)
        if k:
            spare = bill.stages[k - 1][0].cut(reach.running_max(onward, backwards=True))
