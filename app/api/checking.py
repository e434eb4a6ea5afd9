"""Is a user's schedule feasible, and how far is it from optimal?"""

from dataclasses import dataclass
from typing import Any

from flowcert.api.arguments import Shop, problem_of, second_objective, settings_of
from flowcert.api.outputs import Outputs
from flowcert.api.overtaking import overtaking_note
from flowcert.api.plans import UserSchedule, checked_schedule
from flowcert.api.result import Result, achievements, result_of, standing
from flowcert.api.solving import certify, run_engines
from flowcert.exact.outcome import Settings
from flowcert.formats.source import source_of
from flowcert.result_data import CheckData, SecondObjective
from flowcert.runtime.progress import Watch
from flowcert.shop.objectives import Objective
from flowcert.shop.problem import Problem
from flowcert.shop.storage import PathLike
from flowcert.shop.timing import left_shifted
from flowcert.views.summary import check_summary


@dataclass(frozen=True)
class Check(CheckData):
    """The verdict on a user's schedule. Each field is a key of `to_dict()`.

    The numbers describe that schedule, and are None if it is infeasible. `best` is the solve that
    started from it: the source of the bound, and of a better schedule if one was found.
    """

    best: Result | None = None

    def to_dict(self) -> dict[str, Any]:
        parts = {
            "then": self.then and {**vars(self.then)},
            "best": self.best and self.best.to_dict(),
        }
        return {"format": "flowcert-check/1", **vars(self), **parts}

    def __str__(self) -> str:
        return str(check_summary(self))

    def _repr_html_(self) -> str:
        from flowcert.views.pages import summary_html

        return summary_html(check_summary(self))


def check(
    instance: Shop,
    schedule: UserSchedule,
    *,
    objective: str | None = None,
    then: str | None = None,
    decoder: str | None = None,
    method: str = "auto",
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    certificate: PathLike | None = None,
) -> Check:
    """Every violation of a schedule; if it has none, its value and its gap to the optimum.

    `schedule` is a file, a `Result`, or rows of job, stage, machine and start. With a `decoder`
    ("fifo" or "permutation") it is a job order. The other options are those of `solve`, and the
    certificate is for the best schedule found.
    """
    settings = settings_of(method, time_limit, workers, seed, record_proof=certificate is not None)
    problem = problem_of(instance, objective)
    Outputs(problem.instance, schedule).claim(certificate)
    verdict = judge(problem, schedule, decoder, settings, then=second_objective(problem, then))
    if verdict.best:
        certify(verdict.best._outcome, certificate)
    return verdict


def judge(
    problem: Problem,
    given: UserSchedule,
    decoder: str | None,
    settings: Settings,
    watch: Watch | None = None,
    then: Objective | None = None,
) -> Check:
    instance, source = problem.instance, source_of(problem.instance)
    remarks: dict[str, Any] = {"input_notes": list(source.notes), "warnings": list(source.warnings)}
    schedule, faults = checked_schedule(problem, given, decoder)
    if schedule is None:
        return Check("infeasible", False, faults, problem.objective.name, **remarks)
    outcome = run_engines(problem, settings, left_shifted(instance, schedule), watch, then)
    # The schedule is valued as it was given, with any needless idle time.
    cost = problem.cost(schedule)
    second = note = None
    if outcome.then and cost == outcome.cost:  # else the second bound is about other schedules
        second = SecondObjective(**standing(outcome.then, outcome.then.problem.cost(schedule)))
    if str(decoder).strip().lower() == "permutation" and outcome.cost < cost:
        note = overtaking_note(outcome, cost)
    return Check(
        feasible=True,
        violations=[],
        **standing(outcome, cost),
        then=second,
        **achievements(instance, schedule),
        notes=[note] if note else [],
        **remarks,
        best=result_of(outcome, settings.method),
    )
