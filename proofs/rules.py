"""The steps that narrow one operation: by full periods, by its pools' lengths and by a sum."""

from flowcert.proofs.case import Case, Steps, require


def busy(case: Case, job: int, stage: int, begin: int, end: int) -> None:
    """Other jobs hold every machine from `begin` to `end`, so this one runs before or after."""
    work = case.work[stage]
    others = [j for j in case.jobs if j != job and work[j]]
    require(work[job], "there is nothing to keep apart")
    _require_full(case, stage, others, case.shop.machines[stage], begin, end)
    _step_aside(case, job, stage, begin, end)


def pool_busy(case: Case, job: int, stage: int, pool: int, begin: int, end: int) -> None:
    """The same for one pool. A job that may use others only loses this one, if it has no room."""
    pools = case.pools[stage]
    require(pool in pools[job], "the job cannot use this pool")
    on = case.shop.pools[stage][pool]
    others = [j for j in case.jobs if j != job and pools[j] == (pool,) and on.work[j]]
    require(on.work[job], "there is nothing to keep apart")
    _require_full(case, stage, others, len(on.machines), begin, end)
    if pools[job] == (pool,):
        _step_aside(case, job, stage, begin, end)
    elif case.first_end(job, stage, pool) > begin and case.high[job][stage] < end + on.work[job]:
        case.confine(job, stage, tuple(p for p in pools[job] if p != pool))


def _require_full(
    case: Case, stage: int, jobs: list[int], machines: int, begin: int, end: int
) -> None:
    """On a single machine `end` may precede `begin`: a job that ends after the other's latest
    start and starts before its earliest end overlaps it wherever it is.
    """
    work = case.work[stage]
    holders = sum(
        case.high[j][stage] - work[j] <= begin and end <= case.low[j][stage] and case.is_present(j)
        for j in jobs
    )
    require(begin < end or machines == 1, "there is nothing to keep apart")
    require(holders >= machines, "a machine may be free then")


def _step_aside(case: Case, job: int, stage: int, begin: int, end: int) -> None:
    work = case.work[stage][job]
    if case.low[job][stage] > begin:
        case.narrow(job, stage, low=end + work)
    elif case.high[job][stage] < end + work:
        case.narrow(job, stage, high=begin)


def too_slow(case: Case, job: int, stage: int) -> None:
    """An operation is on no pool where it cannot end within its window."""
    last, pools = case.high[job][stage], case.pools[stage][job]
    case.confine(job, stage, tuple(p for p in pools if case.first_end(job, stage, p) <= last))


def within_sum(case: Case, which: int, job: int) -> None:
    """A job is charged at most what the earliest ends of all jobs leave of a sum's limit."""
    require(which in range(len(case.terms.sums)), "no such sum")
    total = case.terms.sums[which]
    spare = total.limit - sum(total.charge(j, case.low[j][-1]) for j in case.jobs)
    if spare < 0:
        case.impossible = True
    elif total.weight[job]:
        charged_from = max(case.low[job][-1], total.due[job])
        case.narrow(job, case.stages[-1], high=charged_from + spare // total.weight[job])


STEPS: Steps = {
    "busy": ("jsnn", busy),
    "pool-busy": ("jsnnn", pool_busy),
    "too-slow": ("js", too_slow),
    "sum": ("nj", within_sum),
}
