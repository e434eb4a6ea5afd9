"""Whether a schedule beats a job order only because its jobs overtake each other."""

from graphlib import CycleError, TopologicalSorter
from itertools import permutations

from flowcert.exact.outcome import Outcome
from flowcert.shop.numbers import plain
from flowcert.shop.schedule import completions
from flowcert.shop.work_lists import work_lists

_MOST_JOBS_TO_ENUMERATE = 8  # 40,320 orders take a fraction of a second


def overtaking_note(best: Outcome, given_cost: int) -> str | None:
    """What to tell a user whose order, decoded as a permutation, costs more than `best`."""
    if not _overtakes(best):
        return None
    from flowcert.api.evaluating import evaluator

    problem = best.problem
    value = evaluator(problem.instance, objective=problem.objective.name, decoder="permutation")
    jobs = range(len(problem.instance.jobs))
    exhaustive = len(jobs) <= _MOST_JOBS_TO_ENUMERATE
    given = plain(problem.value(given_cost))
    least = min(given, *map(value, permutations(jobs) if exhaustive else _orders_like(best)))
    if least <= plain(problem.value(best.cost)):
        return None
    if exhaustive:
        verdict = "yours is the best" if least == given else f"the best gives {least}"
        return (
            f"Only letting jobs overtake gives the better schedule: of all job orders, {verdict}."
        )
    verdict = "Yours may still be the best" if least == given else f"Another gives {least}"
    return (
        "The better schedule lets jobs overtake, which one job order for all stages cannot, "
        f"so the gap may overstate what an order can gain. {verdict}."
    )


def _overtakes(outcome: Outcome) -> bool:
    """Whether no one job order agrees with the sequence of every machine."""
    precedence: TopologicalSorter[int] = TopologicalSorter()
    for machine in work_lists(outcome.problem.instance, outcome.schedule):
        for visit in machine.visits:
            if visit.previous is not None:
                precedence.add(visit.job, visit.previous)
    try:
        precedence.prepare()
    except CycleError:
        return True
    return False


def _orders_like(outcome: Outcome) -> list[list[int]]:
    """The jobs by their start at each stage, and by their end."""
    ends = completions(outcome.problem.instance, outcome.schedule)
    keys = [*zip(*outcome.schedule.start), ends]
    return [sorted(range(len(ends)), key=key.__getitem__) for key in keys]
