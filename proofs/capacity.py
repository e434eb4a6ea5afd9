"""The steps that close a case because one stage has too little time.

Each pool has a weight, and time on it counts that many times. So a job brings at least its least
weighted work, wherever it runs. The plain forms of the steps weigh every pool 1.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from heapq import heappop, heappush, nsmallest
from typing import Any, NamedTuple

from flowcert.proofs.case import Case, Steps, require


class Demand(NamedTuple):
    """What the jobs ask of a stage, and what it has."""

    work: Sequence[int]  # by job
    start: Callable[[int], int]  # of a job: when it can first hold a machine for that work
    machines: list[int]  # their weights, in falling order


def _plain(case: Case, stage: int, machines: int) -> Demand:
    work = case.work[stage]
    return Demand(work, lambda j: case.low[j][stage] - work[j], [1] * machines)


def _weighted(case: Case, stage: int, weights: list[int]) -> Demand:
    pools, allowed = case.shop.pools[stage], case.pools[stage]
    require(len(weights) == len(pools), "each pool needs a weight")
    require(min(weights) >= 0, "a weight is negative")

    def start(j: int) -> int:
        starts = (case.first_end(j, stage, p) - pools[p].work[j] for p in allowed[j])
        return min(starts, default=case.low[j][stage])

    work = [min((weights[p] * pools[p].work[j] for p in allowed[j]), default=0) for j in case.jobs]
    machines = [weight for weight, pool in zip(weights, pools) for _ in pool.machines]
    return Demand(work, start, sorted(machines, reverse=True))


def demand_on(case: Case, stage: int, weights: list[int]) -> Demand:
    """The plain demand if there are no weights."""
    machines = case.shop.machines[stage]
    return _weighted(case, stage, weights) if weights else _plain(case, stage, machines)


def load(case: Case, stage: int, jobs: list[int]) -> None:
    """These jobs bring the stage more work than its machines have time for."""
    _overload(case, stage, _plain(case, stage, case.shop.machines[stage]), jobs, 0)


def pool_load(case: Case, stage: int, pool: int, jobs: list[int]) -> None:
    """The same for jobs that have only one pool left."""
    require(jobs and all(case.pools[stage][j] == (pool,) for j in jobs), "a job may go elsewhere")
    _overload(case, stage, _plain(case, stage, len(case.shop.pools[stage][pool].machines)), jobs, 0)


def weighted_load(case: Case, stage: int, weights: list[int], jobs: list[int]) -> None:
    """The same with weights on the pools, and with the changeovers that no order avoids."""
    demand = _weighted(case, stage, weights)
    _overload(case, stage, demand, jobs, _unavoidable_changeovers(case, stage, weights, jobs))


def _overload(case: Case, stage: int, demand: Demand, jobs: list[int], setups: int) -> None:
    require(len(set(jobs)) == len(jobs), "a job is listed twice")
    require(all(case.is_present(j) for j in jobs), "a listed job need not be in the shop")
    starts, ends = sorted(map(demand.start, jobs)), sorted(case.high[j][stage] for j in jobs)
    work = setups + sum(demand.work[j] for j in jobs)
    require(
        work > _capacity(demand.machines, starts, ends), "the machines have time for these jobs"
    )
    case.impossible = True


def _capacity(machines: list[int], starts: list[int], ends: list[int]) -> int:
    """The most work that fits, from the machines' falling weights and rising starts and ends.

    Each machine in use has its own first job and its own last job, so u machines offer at most the
    u latest ends less the u earliest starts, the widest span on the heaviest machine.
    """
    return sum(w * max(0, end - start) for w, start, end in zip(machines, starts, reversed(ends)))


def _unavoidable_changeovers(case: Case, stage: int, weights: list[int], jobs: list[int]) -> int:
    """Weighted setup time between these jobs, beyond what their work holds.

    Somewhere between two jobs of different classes on a machine, the later one's class is entered
    from another. Every class is so entered, except that of each machine's first listed job.
    """
    real = case.shop.instance.stages[stage]
    classes = {real.setup_class[j] for j in real.visitors} if real.setup_tables else set()
    entries: dict[int, int] = {}
    for j in jobs if len(classes) > 1 else ():
        own = real.setup_class[j]
        for p in case.pools[stage][j]:
            pool = case.shop.pools[stage][p]
            table = real.setup_tables[real.table_of[pool.machines[0]]]
            entry = min(table[other][own] for other in classes if other != own)
            extra = weights[p] * max(0, entry - (pool.work[j] - pool.time[j]))
            entries[own] = min(extra, entries.get(own, extra))
    return sum(sorted(entries.values(), reverse=True)[real.machines :])


def moore(case: Case, stage: int) -> None:
    _moore(case, stage, _plain(case, stage, case.shop.machines[stage]))


def weighted_moore(case: Case, stage: int, weights: list[int]) -> None:
    _moore(case, stage, _weighted(case, stage, weights))


def _moore(case: Case, stage: int, demand: Demand) -> None:
    """The stage has too little time for the jobs that the budget requires to be on time.

    Go through the jobs by deadline. Whenever those so far exceed their capacity, some open job
    among them is late. Each such job relieves all later deadlines too, so it is best to drop the
    longest (for their number), or to shave the least weight per unit of work (for their weight).
    """
    work, weight = demand.work, case.terms.weight
    longest: list[int] = []
    lightest: list[tuple[Fraction, int]] = []
    dropped_jobs = dropped_work = shaved_work = 0
    shaved_weight = Fraction(0)
    for j, excess in excesses(case, stage, demand):
        if case.on_time[j] is None:
            heappush(longest, -work[j])
            heappush(lightest, (Fraction(weight[j], work[j]), work[j]))
        while dropped_work < excess and longest:
            dropped_jobs, dropped_work = dropped_jobs + 1, dropped_work - heappop(longest)
        while shaved_work < excess and lightest:
            rate, left = heappop(lightest)
            amount = min(left, excess - shaved_work)
            shaved_work, shaved_weight = shaved_work + amount, shaved_weight + rate * amount
            if amount < left:
                heappush(lightest, (rate, left - amount))
        case.impossible |= dropped_work < excess
    candidates = (weight[j] for j in case.jobs if case.on_time[j] is None and work[j])
    dropped_weight = sum(nsmallest(dropped_jobs, candidates))
    case.impossible |= dropped_weight > case.budget_left or shaved_weight > case.budget_left
    require(case.impossible, "the budget allows the jobs that must be late at this stage")


def excesses(case: Case, stage: int, demand: Demand) -> Iterator[tuple[int, int]]:
    """Each job that may be on time, by deadline, with how far the work so far exceeds capacity."""
    (work, start, machines), after = demand, case.duration[stage + 1 :]
    deadlines = sorted(
        (min(case.high[j][stage], case.terms.due[j] - sum(row[j] for row in after)), j)
        for j in case.jobs
        if case.on_time[j] is not False and work[j]
    )
    starts: list[int] = []
    ends: list[int] = []
    total = 0
    for deadline, j in deadlines:
        starts = sorted([*starts, start(j)])[: len(machines)]
        ends.append(deadline)
        total += work[j]
        yield j, total - _capacity(machines, starts, ends)


def joint_moore(case: Case, rate: int, rows: list[Any]) -> None:
    """No choice of late jobs within the budget relieves all of these stages at once."""
    require(rate >= 0, "the rate is negative")
    fines = least_fines(case, rate, rows)
    require(fines > rate * case.budget_left, "the budget allows the jobs that must be late")
    case.impossible = True


def least_fines(case: Case, rate: int, rows: list[Any]) -> int:
    """A lower bound on `rate` times the weight of the open jobs that are late.

    The late jobs of each prefix have at least its excess in work. Add these conditions up, each
    times its multiplier: the late jobs' total *relief* is at least what is *needed*. And each one's
    relief is at most its fine, plus whatever it has beyond that.
    """
    needed, relief = 0, [0 for _ in case.jobs]
    for row in rows:
        require(type(row) is list and [*map(type, row)] == [int, list, list], "a row is malformed")
        stage, weights, multipliers = row
        require(stage in case.stages and len(multipliers) == len(case.jobs), "a row does not fit")
        whole = all(type(n) is int and n >= 0 for n in (*weights, *multipliers))
        require(whole, "a weight or multiplier is negative or not a whole number")
        demand, later = demand_on(case, stage, weights), 0
        for j, excess in reversed([*excesses(case, stage, demand)]):
            later += multipliers[j]  # of the prefixes that hold this job
            needed += multipliers[j] * excess
            relief[j] += later * demand.work[j]
    open_jobs = (j for j in case.jobs if case.on_time[j] is None)
    return needed - sum(max(0, relief[j] - rate * case.terms.weight[j]) for j in open_jobs)


def smith(case: Case, which: int, stage: int, jobs: list[int]) -> None:
    """These jobs queue for the stage so long that a sum passes its limit.

    On one machine Smith's order, by work over weight, has the least weighted sum of ends. On m
    machines no schedule has less than 1/m of that, plus (m - 1) / 2m of the weighted work (Eastman,
    Even and Isaacs). A job's tardiness is at least its end here, plus its tail, less its due date.
    """
    require(which in range(len(case.terms.sums)), "no such sum")
    total, work, machines = case.terms.sums[which], case.work[stage], case.shop.machines[stage]
    require(len(listed := set(jobs)) == len(jobs), "a job is listed twice")
    require(all(work[j] and total.weight[j] for j in jobs), "a job has no work or no weight")
    least = Fraction(sum(total.charge(j, case.low[j][-1]) for j in case.jobs if j not in listed))
    begin, done = min((case.low[j][stage] - work[j] for j in jobs), default=0), 0
    for j in sorted(jobs, key=lambda j: Fraction(work[j], total.weight[j])):
        done += work[j]
        end = begin + Fraction(2 * done + (machines - 1) * work[j], 2 * machines)
        tail = sum(row[j] for row in case.duration[stage + 1 :])
        least += total.weight[j] * (end + tail - total.due[j])
    case.impossible = least > total.limit
    require(case.impossible, "the sum may keep to its limit")


STEPS: Steps = {
    "smith": ("nsJ", smith),
    "load": ("sJ", load),
    "pool-load": ("snJ", pool_load),
    "weighted-load": ("sNJ", weighted_load),
    "moore": ("s", moore),
    "weighted-moore": ("sN", weighted_moore),
    "joint-moore": ("nS", joint_moore),
}
