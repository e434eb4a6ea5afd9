"""Running one engine alone, from the first schedule and with no bound."""

from itertools import permutations

from shops import OBJECTIVES, SUMS

from flowcert.runtime.state import SearchState
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Cap, Problem

EVERY_OBJECTIVE = (*OBJECTIVES, *SUMS)
PAIRS = list(permutations(EVERY_OBJECTIVE, 2))


def state_for(shop, objective, time_limit=120):
    """A fresh search state for an instance or an instance document."""
    instance = shop if isinstance(shop, Instance) else Instance.from_dict(shop)
    return SearchState(Problem.of(instance, objective), first_schedule(instance), time_limit)


def capped(first, objective):
    """A search state for `objective`, among the schedules no worse than the best of `first`."""
    instance, cap = first.problem.instance, Cap(first.problem.objective, first.best.cost)
    problem = Problem(instance, Problem.of(instance, objective).objective, cap)
    return SearchState(problem, first.best.schedule, 120)


def proved_value(run, shop, objective):
    """The optimum that `run(state)` proves without a complaint, in the user's terms."""
    state = state_for(shop, objective)
    run(state)
    assert state.notes == []
    assert state.optimal
    return state.problem.value(state.best.cost)
