"""A job's cheapest paths through its windows, by a dynamic program on rows of lanes.

The job sets out with a purse that holds more than any path costs, and the rows say how much it can
have left. So more is better, and 0 means that no path leads there.
"""

from math import inf
from typing import NamedTuple

from flowcert.proofs.case import Case, InvalidStep
from flowcert.proofs.lanes import Lanes, packed
from flowcert.proofs.tariff import Tariff

Payment = int | float  # a float only if infinite
# An operation on one pool, with rows by end cell from its first one to its window's last:
# - its pools;
# - the lane of its first end cell in its window;
# - the last lane of the previous window that leads to that cell;
# - the row of its own costs;
# - the row of what is left after it, on the cheapest way there.
Option = tuple[tuple[int, ...], int, int, int, int]
Way = tuple[tuple[int, ...], int, int, int, int]  # pools, their row, earliest end, duration, work


class Bill(NamedTuple):
    on_time: Payment  # the job's least payment of each kind
    late: Payment
    stages: list[tuple[Lanes, list[Option]]]  # each window, with the ways to end in it

    @property
    def least(self) -> Payment:
        return min(self.on_time, self.late)


def bill_of(case: Case, job: int, tariff: Tariff) -> Bill:
    grid, lanes, bits, stages = tariff.grid, tariff.lanes, 8 * tariff.size, []
    # The most that is left on ending the previous stage by each of its cells, from `since` on.
    # Its last entry holds for all later cells. Before the first stage, that is the whole purse.
    best, since, last = tariff.purse, 0, 0
    for k, low, high in zip(case.stages, case.low[job], case.high[job]):
        low, high = low // grid, high // grid
        window, options = lanes[high - low + 1], []
        earlier, best = best, 0
        extra = tariff.toll and tariff.toll * window.ones
        if tariff.sums and k == case.stages[-1]:
            extra += tariff.charges(job, low, high)
        for pools, row, first, duration, work in _ways(case, job, k, len(tariff.rows[k])):
            first //= grid
            skipped = first - low
            cost = _cost(tariff, job, k, row, work, first, high) if work else 0
            if extra:
                cost += extra >> skipped * bits
            before = first - duration // grid - since if k else 0
            before = before if before < last else last
            arriving = earlier >> before * bits
            if (beyond := before + high - first - last) > 0:
                padding = (earlier >> last * bits) * lanes[beyond].ones
                arriving += padding << (last + 1 - before) * bits
            left = window.excess(arriving, cost)
            options.append((pools, skipped, before, cost, left))
            best = best + window.excess(left << skipped * bits, best) if best or skipped else left
        stages.append((window, options))
        best, since, last = window.running_max(best), low, high - low

    def paid(lane: int) -> Payment:
        left = window.entry(best, lane)
        return tariff.purse - left - tariff.toll * len(stages) if left else inf

    late = paid(last) if case.terms.deadline else 0
    if case.on_time[job] is False:
        return Bill(inf, late, stages)
    on_time = paid(min(case.terms.due[job] // grid - since, last))
    fine = inf if case.on_time[job] else tariff.fine(case.terms.weight[job])
    return Bill(on_time, late + fine, stages)


def _ways(case: Case, job: int, stage: int, rows: int) -> list[Way]:
    pools = case.pools[stage][job]
    if rows == 1 or not pools:
        return [(pools, 0, case.low[job][stage], case.duration[stage][job], case.work[stage][job])]
    on, last = case.shop.pools[stage], case.high[job][stage]
    return [
        ((p,), p, first, on[p].duration[job], on[p].work[job])
        for p in pools
        if (first := case.first_end(job, stage, p)) <= last
    ]


def _cost(tariff: Tariff, job: int, stage: int, row: int, work: int, first: int, last: int) -> int:
    """What an operation pays on one row, for each end cell from `first` to `last`."""
    sums, size, since = tariff.running[stage][row], tariff.size, tariff.rows[stage][row].first
    begin, end, held = (first - since) * size, (last + 1 - since) * size, work // tariff.grid * size
    if begin < held or end > len(sums):
        raise InvalidStep("the prices do not cover a job's window")
    if tariff.special and (stage, row) in tariff.special:
        return tariff.special[stage, row](job, first, last)
    return packed(sums[begin:end], "little") - packed(sums[begin - held : end - held], "little")


def keep_affordable(case: Case, job: int, tariff: Tariff, bill: Bill, most: int) -> None:
    """Keep only the states, ends and pools with which the job can pay `most` or less.

    A second purse, of one more than that, pays for the stages from the last one back. A path is
    affordable if this purse still holds more than the first has lost. The tariff has no toll.
    """
    grid, bits = tariff.grid, 8 * tariff.size
    low = [t // grid for t in case.low[job]]
    if case.on_time[job] is None and max(bill.on_time, bill.late) > most:
        case.decide(job, on_time=bill.late > most)
    spare = min(most + 1, tariff.purse) * bill.stages[-1][0].ones  # after the later stages, by end
    for k in reversed(case.stages) if not case.has_left(job) else ():
        window, options = bill.stages[k]
        full, affordable = tariff.purse * window.ones, 0
        pools: tuple[int, ...] = ()
        # The previous window, carried on to the last cell from which this one is reached.
        reach = tariff.lanes[window.count + max([before - skip for _, skip, before, *_ in options])]
        onward = 0
        for own, skipped, before, cost, left in options:
            rest = spare >> skipped * bits
            if fits := window.excess(left, full - rest):
                affordable, pools = affordable | fits << skipped * bits, pools + own
            if k:
                onward += reach.excess(window.excess(rest, cost) << before * bits, onward)
        first, last = window.nonzero_span(affordable)
        case.narrow(job, k, (low[k] + first) * grid, (low[k] + last + 1) * grid - 1)
        case.confine(job, k, pools)
        if k:
            spare = bill.stages[k - 1][0].cut(reach.running_max(onward, backwards=True))
