"""Results for tests of what is shown and written, made without running an engine."""

from flowcert.api.result import result_of
from flowcert.exact.outcome import Outcome
from flowcert.runtime.state import Bound
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.problem import Problem

TRIVIAL = Bound(0, "trivial", checkable=True)


def listed_result(shop, objective=None, bound=TRIVIAL, checkable_bound=TRIVIAL):
    """The result of the plain list schedule, with the given bounds."""
    problem, schedule = Problem.of(shop, objective), first_schedule(shop)
    cost = problem.cost(schedule)
    outcome = Outcome(problem, schedule, cost, bound, checkable_bound, bound.cost == cost, 0.5)
    return result_of(outcome, "auto")
