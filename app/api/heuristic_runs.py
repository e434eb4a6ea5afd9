"""One heuristic's schedule, beside an instant lower bound."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from flowcert.api.arguments import Shop, problem_of, seconds_of, seed_of
from flowcert.api.outcomes import outcome_of
from flowcert.api.result import Result, result_of
from flowcert.exact.outcome import Outcome
from flowcert.heuristics.catalogue import HEURISTICS, run_heuristic
from flowcert.runtime.state import SearchState
from flowcert.runtime.threads import interruptible
from flowcert.shop.errors import InputError, quoted, unknown
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule


def heuristic(
    name: str,
    instance: Shop,
    *,
    objective: str | None = None,
    time_limit: float = 60,
    seed: int = 0,
    parameters: Mapping[str, Any] | None = None,
) -> Result:
    """Run one heuristic, by default with the parameters of its paper.

    `flowcert heuristic --list` names them all. The result is "optimal" only if the schedule meets
    one of the instant lower bounds; `check` finds its true gap.
    """
    if (key := str(name).strip().lower()) not in HEURISTICS:
        raise unknown("heuristic", name, HEURISTICS)
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters: expected a dictionary, found {quoted(parameters)}")
    HEURISTICS[key].checked(parameters)  # before anything compiles
    problem = problem_of(instance, objective)
    outcome = heuristic_outcome(key, problem, seconds_of(time_limit), seed_of(seed), parameters)
    return result_of(outcome, key)


def heuristic_outcome(
    name: str,
    problem: Problem,
    time_limit: float,
    seed: int,
    parameters: Mapping[str, Any] | None = None,
) -> Outcome:
    """The heuristic's checked schedule. Its `seconds` leave out compilation."""
    bounds = []

    def run(stop: Callable[[], bool]) -> tuple[Schedule, float]:
        from flowcert.bounds.catalogue import quick_bound
        from flowcert.runtime.jit.clock import search_time

        bounds.append(bound := quick_bound(problem))
        began = search_time()
        schedule = run_heuristic(
            name, problem, seed, parameters, time_limit, stop, bound=bound.cost
        )
        return schedule, max(0.0, search_time() - began)

    began = time.monotonic()
    found, interrupted = interruptible(run)
    schedule, seconds = found or (first_schedule(problem.instance), time.monotonic() - began)
    state = SearchState(problem, schedule, time_limit)
    if found is None:
        state.note(f"Interrupted before {name} had a schedule; this is a plain list schedule.")
    for bound in bounds:
        state.raise_bound(bound.cost, bound.name, checkable=bound.checkable)
    return outcome_of(state, seconds, interrupted=interrupted)
