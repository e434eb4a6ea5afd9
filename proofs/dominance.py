"""The steps that leave out schedules because another one is as good."""

from math import inf

from flowcert.proofs.case import Case, Steps, require


def dominates(case: Case, easy: int, hard: int) -> None:
    """If `hard` is on time, so is `easy`: were it late, it could take the place of `hard`."""
    first, second = _demands(case, easy), _demands(case, hard)
    require(case.terms.deadline is None, "late jobs still need machines")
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


def _demands(case: Case, job: int) -> list[float]:
    """Everything about a job, signed so that less is easier to serve and more worth serving."""
    shop, terms = case.shop, case.terms
    in_the_way = {"setups", "batches"} & {*shop.instance.complications}
    require(not in_the_way, "jobs with setups or batches cannot trade places")
    demands: list[float] = [shop.release[job], -terms.due[job], -terms.weight[job]]
    demands += [-(terms.deadline or terms.due)[job]]
    demands += [-each[job] for total in terms.sums for each in (total.due, total.weight)]
    for visits, pools in zip(shop.duration, shop.pools):
        barred = inf if visits[job] else 0
        demands += [each[job] or barred for pool in pools for each in (pool.time, pool.duration)]
    return demands


STEPS: Steps = {"dominates": ("jj", dominates), "twins": ("jj", twins)}
