"""The steps that leave out schedules because another one is as good."""

from math import inf
from operator import le

from flowcert.proofs.case import Case, Steps, require


def dominates(case: Case, easy: int, hard: int) -> None:
    """If `hard` is on time, so is `easy`: were it late, it could take the place of `hard`."""
    first, second = _demands(case, easy), _demands(case, hard)
    require(case.terms.deadline is None, "late jobs still need machines")
    require(all(map(le, first, second)), "the first job is not the easier one")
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


def sooner(case: Case, urgent: int, other: int) -> None:
    """Of two jobs that can trade places, the one whose lateness costs more ends no later."""
    first, second = _urgency(case, urgent), _urgency(case, other)
    require(case.terms.deadline and not any(case.terms.weight), "tardy jobs are counted")
    require(_needs(case, urgent) == _needs(case, other), "the jobs differ")
    require(first != second and all(map(le, first, second)), "the first job is not more urgent")
    case.narrow(other, case.stages[-1], low=case.low[urgent][-1])
    case.narrow(urgent, case.stages[-1], high=case.high[other][-1])


def sequence(case: Case, job: int) -> None:
    """On a lone machine under one sum, the job ends between those that precede and follow it.

    Take the schedule with the least sum and, among those, the least latenesses from the largest
    down, where `_precedes` breaks ties. It has no idle time, and no exchange improves it.
    """
    shop, terms = case.shop, case.terms
    lone = shop.machines == [1] and len(set(shop.release)) == 1 and len(terms.sums) == 1
    require(lone and not any(terms.weight), "it needs one machine, one release and one sum")
    _require_trade(case)
    time, (due, weight, limit) = shop.duration[0], terms.sums[0]
    begin = max(shop.release[0], shop.pools[0][0].available)
    end = begin + sum(time)
    implied = (min(end, date + limit // each) if each else end for date, each in zip(due, weight))
    # Even a deadline that cannot bind must not differ, or `sooner` would break ties by it.
    require([*implied] == terms.deadline, "another limit may forbid an exchange")
    before = [j for j in case.jobs if j != job and _precedes(case, j, job)]
    after = [j for j in case.jobs if j != job and _precedes(case, job, j)]
    start = max([begin + sum(time[j] for j in before), *(case.low[j][0] for j in before)])
    last = min([end - sum(time[j] for j in after), *(case.high[j][0] - time[j] for j in after)])
    case.narrow(job, 0, start + time[job], last)


def _precedes(case: Case, i: int, j: int) -> bool:
    """Whether `i` comes before `j`, by their windows or by Emmons's rules with weights."""
    time, (due, weight, _) = case.shop.duration[0], case.terms.sums[0]
    due_first = (due[i], -weight[i], time[i], i) < (due[j], -weight[j], time[j], j)
    heavier, shorter, overrun = weight[i] >= weight[j], time[i] <= time[j], case.high[i][0] - due[j]
    differs = weight[i] > weight[j] or time[i] < time[j]
    return (
        case.high[i][0] < case.low[j][0] + time[i]
        # Otherwise swap them: `i` gains all that `j` loses, and those between them end no later.
        or (heavier and shorter and due_first)
        or (heavier and shorter and differs and weight[i] > 0 and due[i] < case.low[j][0])
        # Otherwise move `j` to just after `i`: it is on time there, or `i` gains all it loses.
        or (due_first and overrun <= (time[j] if heavier else 0))
    )


def _demands(case: Case, job: int) -> list[float]:
    """Everything about a job, signed so that less is easier to serve and more worth serving."""
    terms = case.terms
    return [*_needs(case, job), -terms.due[job], -terms.weight[job], *_urgency(case, job)]


def _needs(case: Case, job: int) -> list[float]:
    _require_trade(case)
    needs: list[float] = [case.shop.release[job]]
    for visits, pools in zip(case.shop.duration, case.shop.pools):
        barred = inf if visits[job] else 0
        needs += [each[job] or barred for pool in pools for each in (pool.time, pool.duration)]
    return needs


def _urgency(case: Case, job: int) -> list[int]:
    """What a job's end counts for where late jobs stay, signed so that less is more urgent."""
    deadline = [case.terms.deadline[job]] if case.terms.deadline else []
    return deadline + [n for total in case.terms.sums for n in (total.due[job], -total.weight[job])]


def _require_trade(case: Case) -> None:
    in_the_way = {"setups", "batches"} & {*case.shop.instance.complications}
    require(not in_the_way, "jobs with setups or batches cannot trade places")


STEPS: Steps = {
    "dominates": ("jj", dominates),
    "twins": ("jj", twins),
    "sooner": ("jj", sooner),
    "sequence": ("j", sequence),
}
