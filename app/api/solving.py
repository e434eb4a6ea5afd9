"""The main job: the best schedule and the best bound."""

import os
import time
from dataclasses import replace
from importlib.resources import as_file, files
from pathlib import Path

from flowcert.api.arguments import Shop, problem_of, second_objective, settings_of
from flowcert.api.outcomes import outcome_of
from flowcert.api.outputs import Outputs
from flowcert.api.plans import UserSchedule, checked_schedule
from flowcert.api.result import Result, result_of
from flowcert.exact.outcome import Outcome, Settings
from flowcert.formats.instances import read_instance
from flowcert.runtime.progress import Watch
from flowcert.runtime.state import SearchState
from flowcert.shop.errors import InputError, unknown
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import Objective
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule
from flowcert.shop.storage import PathLike
from flowcert.shop.timing import left_shifted

_SHOWN_VIOLATIONS = 5


def solve(
    instance: Shop,
    *,
    objective: str | None = None,
    then: str | None = None,
    method: str = "auto",
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    certificate: PathLike | None = None,
    start_from: UserSchedule | None = None,
) -> Result:
    """The best schedule found within `time_limit` seconds, and a bound on every other.

    `objective` is "tardy", "makespan", "max-tardiness", "total-tardiness", "total-completion" or
    "blend:L"; by default "tardy" if there are due dates. `then` is a second one, minimised among
    the schedules that are no worse in the first. `method` is "auto", "bnb", "cpsat", "milp" or
    "choi-lee". `workers` defaults to all cores. `certificate` is where to write the proof.
    `start_from` is a schedule's file, its rows, a `Result` or a heuristic's name. Ctrl-C returns
    the best result so far.
    """
    settings = settings_of(method, time_limit, workers, seed, record_proof=certificate is not None)
    problem = problem_of(instance, objective)
    Outputs(problem.instance, start_from).claim(certificate)
    outcome = solve_from(problem, settings, start_from, then=second_objective(problem, then))
    certify(outcome, certificate)
    return result_of(outcome, settings.method)


def demo() -> Result:
    """Solve the packaged example, the order book of a print shop."""
    return solve(demo_shop())


def demo_shop() -> Instance:
    with as_file(files("flowcert.api") / "print-shop.csv") as path:
        return read_instance(path)


def certify(outcome: Outcome, path: PathLike | None) -> None:
    if path is not None:
        from flowcert.exact.certify import write_certificate

        write_certificate(outcome, path)


def solve_from(
    problem: Problem,
    settings: Settings,
    start: UserSchedule | None,
    watch: Watch | None = None,
    then: Objective | None = None,
) -> Outcome:
    if start is None:
        return run_engines(problem, settings, None, watch, then)
    if name := _heuristic_named(start):
        from flowcert.api.heuristic_runs import heuristic_outcome

        # The limit covers both, and the proof needs its share.
        first = heuristic_outcome(name, problem, settings.time_limit / 2, settings.seed)
        if first.interrupted:  # its bound comes with no recorded proof, so it is left out
            return outcome_of(
                SearchState(problem, first.schedule, 0), first.seconds, interrupted=True
            )
        rest = replace(settings, time_limit=max(0.0, settings.time_limit - first.seconds))
        outcome = run_engines(problem, rest, first.schedule, watch, then)
        return replace(outcome, seconds=first.seconds + outcome.seconds)
    schedule, faults = checked_schedule(problem, start, None)
    if schedule is None:
        more = len(faults) - _SHOWN_VIOLATIONS
        raise InputError(
            (f"{start}: " if isinstance(start, str | os.PathLike) else "")
            + f"the starting schedule is not feasible: {'; '.join(faults[:_SHOWN_VIOLATIONS])}"
            + (f"; `flowcert check` lists {more} more" if more > 0 else "")
        )
    return run_engines(problem, settings, left_shifted(problem.instance, schedule), watch, then)


def run_engines(
    problem: Problem,
    settings: Settings,
    start: Schedule | None,
    watch: Watch | None,
    then: Objective | None = None,
) -> Outcome:
    began = time.monotonic()
    try:
        from flowcert.exact.solve import solve as search

        return search(problem, settings, start, watch, then)
    except KeyboardInterrupt:  # it came while the engines were still being imported
        state = SearchState(problem, start or first_schedule(problem.instance), 0)
        return outcome_of(state, time.monotonic() - began, interrupted=True)


def _heuristic_named(start: UserSchedule) -> str | None:
    """The heuristic that `start` names. A file of the same name wins."""
    if not isinstance(start, str) or not start.replace("-", "").isalnum():
        return None
    if len(start) > 100 or Path(start).is_file():
        return None
    from flowcert.heuristics.catalogue import HEURISTICS

    if start.lower() not in HEURISTICS:
        raise unknown("schedule file or heuristic", start, HEURISTICS)
    return start.lower()
