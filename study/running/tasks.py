"""What a worker process is asked to do. Engines are imported there, not in the study's process."""

import copy
import inspect
import random
import sys
import threading
from collections.abc import Iterable, Mapping
from collections.abc import Set as Unordered
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flowcert.exact.outcome import Outcome, Settings
from flowcert.heuristics.decoders import decode_order
from flowcert.shop.checker import check_rows, violations
from flowcert.shop.errors import InputError, quoted
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule
from flowcert.shop.timing import left_shifted
from flowcert.study.running.records import Record
from flowcert.study.running.user_code import UserCode

Parameters = Mapping[str, Any]
# Given to a user's function that has an argument of that name.
OFFERED = ("seed", "objective", "time_limit")
_IMPORT_SECONDS = 300
_GRACE_SECONDS = 60  # for flowcert's own engines, which watch the clock themselves
# A function that is told its limit sees the time run out only after it has, and must still return.
_OVERRUN_SHARE, _OVERRUN_SECONDS = 0.1, 1


def solve_once(problem: Problem, settings: Settings) -> Record:
    outcome = _solved(problem, settings, None)
    message = "; ".join(outcome.notes)
    return Record(
        Fraction(outcome.cost), outcome.seconds, outcome.schedule, outcome.bound, message=message
    )


def certify_once(problem: Problem, settings: Settings, best: Schedule) -> Record:
    """A verified certificate that `best` is optimal, or else a better schedule."""
    from flowcert.exact.certify import write_certificate
    from flowcert.proofs.verifier import verify_certificate

    outcome = _solved(problem, settings, best)
    if outcome.cost < problem.cost(best):
        return Record(Fraction(outcome.cost), schedule=outcome.schedule)
    if outcome.checkable_bound.cost < outcome.cost:
        cause = "only a solver that gives no proof showed it" if outcome.optimal else "time ran out"
        return Record(failure="timeout", message=cause)
    with TemporaryDirectory() as scratch:  # the study's folder may be on another machine
        file = Path(scratch, "certificate.json.gz")
        write_certificate(outcome, file)
        if not (verdict := verify_certificate(file, problem.instance)).optimal:
            return Record(failure="error", message=" ".join(verdict.message.split()))
        return Record(seconds=outcome.seconds, certificate=file.read_bytes())


def _solved(problem: Problem, settings: Settings, start: Schedule | None) -> Outcome:
    from flowcert.exact.solve import solve
    from flowcert.study.running.stopwatch import COMPILE_SECONDS, watchdog

    with watchdog(settings.time_limit + COMPILE_SECONDS):
        outcome = solve(problem, settings, start)
        # An engine may still be compiling, which would disturb the next run's time.
        for thread in threading.enumerate():
            if thread.name == "flowcert":
                thread.join()
    return outcome


def run_built_in(
    problem: Problem, seed: int, *, name: str, parameters: Parameters, limit: float
) -> Record:
    from flowcert.heuristics.catalogue import run_heuristic
    from flowcert.study.running.stopwatch import Stopwatch

    def attempt(*, give_up: bool) -> tuple[Schedule, float, bool]:
        watch, modules = Stopwatch(limit + _GRACE_SECONDS), len(sys.modules)

        def loaded() -> bool:
            return watch.compiled or len(sys.modules) > modules

        with watch.running():
            stop = loaded if give_up else None
            schedule = run_heuristic(name, problem, seed, dict(parameters), limit, stop)
        return schedule, watch.seconds, loaded()

    # A run that had to load or compile code is only a rehearsal: its time is not the heuristic's.
    for rehearsals_left in reversed(range(5)):
        schedule, seconds, loaded = attempt(give_up=rehearsals_left > 0)
        if not loaded:
            break
    record = _judged(problem, schedule, violations(problem.instance, schedule), seconds)
    if seconds >= limit and not record.failure:
        return record._replace(message="it was stopped at its time limit, with its best so far")
    return record


def argument_names(code: UserCode, parameters: Parameters) -> list[str]:
    """Load the user's function, see that it can be called, and name the arguments that it has."""
    from flowcert.study.running.stopwatch import watchdog

    with code.importable(), watchdog(_IMPORT_SECONDS):
        function = code.load()
        try:
            signature = inspect.signature(function)
        except ValueError:  # written in C
            return []
    by_keyword = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    names = [name for name, found in signature.parameters.items() if found.kind in by_keyword]
    try:
        signature.bind(None, **_arguments(names, parameters, seed=0, objective="", time_limit=0))
    except TypeError as error:
        raise InputError(f"it cannot be called with an instance: {error}") from None
    return names


def run_users(
    problem: Problem,
    seed: int,
    *,
    code: UserCode,
    names: list[str],
    parameters: Parameters,
    limit: float,
) -> Record:
    import numpy as np

    from flowcert.heuristics.decoding.evaluation import OrderDecoder
    from flowcert.study.running.stopwatch import COMPILE_SECONDS, Stopwatch, watchdog

    arguments = _arguments(
        names, parameters, seed=seed, objective=problem.objective.name, time_limit=limit
    )
    instance = copy.deepcopy(problem.instance)  # the check uses one that the function never saw
    overrun = _OVERRUN_SHARE * limit + _OVERRUN_SECONDS if "time_limit" in names else 0
    watch = Stopwatch(limit + overrun)
    if "time_limit" in names:  # its own clock would count the loading of `flowcert.evaluator`
        with watchdog(COMPILE_SECONDS):
            OrderDecoder(problem, 0).cost(np.arange(len(instance.jobs)))
    with code.importable():
        with watchdog(_IMPORT_SECONDS):
            function = code.load()
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002 (for functions that use the global generator)
        with watch.running():
            answer = _listed(function(instance, **arguments))
    if answer and isinstance(answer[0], Mapping):
        return _judged(problem, *check_rows(problem.instance, answer), watch.seconds)
    decoder = "fifo" if "decoder" in names else parameters.get("decoder", "fifo")
    schedule = decode_order(problem, answer, decoder)
    return _judged(problem, schedule, violations(problem.instance, schedule), watch.seconds)


def is_told_its_limit(names: list[str], parameters: Parameters) -> bool:
    return "time_limit" in names and "time_limit" not in parameters


def _arguments(names: list[str], parameters: Parameters, **offered: object) -> dict[str, Any]:
    given = {key: value for key, value in parameters.items() if key != "decoder" or key in names}
    return {key: offered[key] for key in OFFERED if key in names} | given


def _listed(answer: Any) -> list[Any]:
    """A job order or schedule rows, out of whatever holds them: a result, a data frame, a list."""
    if hasattr(answer, "columns") and hasattr(answer, "to_dict"):
        return list(answer.to_dict("records"))
    answer = getattr(answer, "schedule", answer)
    if isinstance(answer, str | bytes | Mapping | Unordered) or not isinstance(answer, Iterable):
        raise InputError(f"it returned {quoted(answer)}, not a job order or schedule rows")
    return list(answer)


def _judged(problem: Problem, schedule: Schedule, faults: list[str], seconds: float) -> Record:
    if faults:
        details = "\n".join(faults[:20]) if len(faults) > 1 else ""
        return Record(seconds=seconds, failure="infeasible", message=faults[0], details=details)
    cost = Fraction(problem.cost(schedule))
    return Record(cost, seconds, left_shifted(problem.instance, schedule))
