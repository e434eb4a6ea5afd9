"""The combinatorial steps of a proof. Each narrows a case, marks it impossible, or is refused."""

from collections.abc import Iterator
from fractions import Fraction
from heapq import heappop, heappush, nsmallest

from flowcert.proofs.case import Case, require


def load(case: Case, stage: int, jobs: list[int]) -> None:
    """These jobs bring the stage more work than its machines have time for."""
    work = case.shop.work[stage]
    require(len(set(jobs)) == len(jobs), "a job is listed twice")
    require(all(case.is_present(j) for j in jobs), "a listed job need not be in the shop")
    starts = sorted(case.low[j][stage] - work[j] for j in jobs)
    ends = sorted(case.high[j][stage] for j in jobs)
    capacity = _capacity(starts[: case.shop.machines[stage]], ends)
    require(sum(work[j] for j in jobs) > capacity, "the machines have time for these jobs")
    case.impossible = True


def _capacity(starts: list[int], ends: list[int]) -> int:
    """The most work that fits, from the sorted earliest starts (one a machine) and latest ends.

    Each machine in use has its own first job and its own last job, so u machines offer at most the
    u latest ends less the u earliest starts.
    """
    return sum(max(0, end - start) for start, end in zip(starts, reversed(ends)))


def moore(case: Case, stage: int) -> None:
    """The stage has too little time for the jobs that the budget requires to be on time.

    Go through the jobs by deadline. Whenever those so far exceed their capacity, some open job
    among them is late. Each such job relieves all later deadlines too, so it is best to drop the
    longest (for their number), or to shave the least weight per unit of work (for their weight).
    """
    work, weight = case.shop.work[stage], case.terms.weight
    longest: list[int] = []
    lightest: list[tuple[Fraction, int]] = []
    dropped_jobs = dropped_work = shaved_work = 0
    shaved_weight = Fraction(0)
    for j, excess in _excesses(case, stage):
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


def _excesses(case: Case, stage: int) -> Iterator[tuple[int, int]]:
    """Each job that may be on time, by deadline, with how far the work so far exceeds capacity."""
    work, machines = case.shop.work[stage], case.shop.machines[stage]
    after = case.shop.duration[stage + 1 :]
    deadlines = sorted(
        (min(case.high[j][stage], case.terms.due[j] - sum(row[j] for row in after)), j)
        for j in case.jobs
        if case.on_time[j] is not False and work[j]
    )
    starts: list[int] = []
    ends: list[int] = []
    total = 0
    for deadline, j in deadlines:
        starts = sorted([*starts, case.low[j][stage] - work[j]])[:machines]
        ends.append(deadline)
        total += work[j]
        yield j, total - _capacity(starts, ends)


def busy(case: Case, job: int, stage: int, begin: int, end: int) -> None:
    """Other jobs hold every machine from `begin` to `end`, so this one runs before or after.

    On a single machine `end` may precede `begin`: a job that ends after the other's latest start
    and starts before its earliest end overlaps it wherever it is.
    """
    work, machines = case.shop.work[stage], case.shop.machines[stage]
    holders = sum(
        case.high[j][stage] - work[j] <= begin and end <= case.low[j][stage] and case.is_present(j)
        for j in case.jobs
        if j != job and work[j]
    )
    require(work[job] and (begin < end or machines == 1), "there is nothing to keep apart")
    require(holders >= machines, "a machine may be free then")
    if case.low[job][stage] > begin:
        case.narrow(job, stage, low=end + work[job])
    elif case.high[job][stage] < end + work[job]:
        case.narrow(job, stage, high=begin)


def dominates(case: Case, easy: int, hard: int) -> None:
    """If `hard` is on time, so is `easy`: were it late, it could take the place of `hard`."""
    first, second = _demands(case, easy), _demands(case, hard)
    require(case.terms.horizon is None, "late jobs still need machines")
    require(all(a <= b for a, b in zip(first, second)), "the first job is not the easier one")
    require(first != second or easy < hard, "ties go to the earlier job")
    if case.on_time[hard]:
        case.decide(easy, on_time=True)
    elif case.on_time[easy] is False:
        case.decide(hard, on_time=False)


def twins(case: Case, first: int, second: int) -> None:
    """Two equal jobs can trade places, so the earlier in the list ends its first stage no later."""
    require(first < second and _demands(case, first) == _demands(case, second), "the jobs differ")
    require(case.is_present(first) and case.is_present(second), "a job need not be in the shop")
    stage = next(k for k in case.stages if case.shop.duration[k][first])
    case.narrow(second, stage, low=case.low[first][stage])
    case.narrow(first, stage, high=case.high[second][stage])


def _demands(case: Case, job: int) -> list[int]:
    """Everything about a job, signed so that less is easier to serve and more worth serving."""
    shop, terms = case.shop, case.terms
    require(shop.duration == shop.work, "jobs with setups or batches cannot trade places")
    times = [row[job] for row in shop.duration]
    return [*times, shop.release[job], -terms.due[job], -terms.weight[job]]
