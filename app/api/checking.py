"""Is a user's schedule feasible, and how far is it from optimal?"""

from dataclasses import dataclass, field
from typing import Any, Literal

from flowcert.api.arguments import Shop, problem_of, settings_of
from flowcert.api.outputs import Outputs
from flowcert.api.plans import UserSchedule, checked_schedule
from flowcert.api.result import Number, Result, plain_bound, relative_gap, result_of
from flowcert.api.solving import Watch, certify, run_engines
from flowcert.exact.outcome import Settings
from flowcert.formats.source import source_of
from flowcert.shop.numbers import plain
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import measure
from flowcert.shop.storage import PathLike
from flowcert.shop.timing import left_shifted


@dataclass(frozen=True)
class Check:
    """The verdict on a user's schedule. Each field is a key of `to_dict()`.

    The numbers describe that schedule, and are None if it is infeasible. `best` is the solve that
    started from it: the source of the bound, and of a better schedule if one was found.
    """

    status: Literal["optimal", "feasible", "infeasible"]
    feasible: bool
    violations: list[str]
    objective_name: str
    objective: Number | None = None
    lower_bound: Number | None = None
    gap: float | None = None
    proved_by: str | None = None
    proof: str | None = None
    makespan: Number | None = None
    tardy_jobs: int | None = None
    tardy_job_names: list[str] | None = None
    input_notes: list[str] = field(default_factory=list)
    best: Result | None = None

    def to_dict(self) -> dict[str, Any]:
        best = self.best and self.best.to_dict()
        return {"format": "flowcert-check/1", **vars(self), "best": best}

    def __str__(self) -> str:
        from flowcert.views.summary import check_summary

        return str(check_summary(self))

    def _repr_html_(self) -> str:
        from flowcert.views.pages import summary_html
        from flowcert.views.summary import check_summary

        return summary_html(check_summary(self))


def check(
    instance: Shop,
    schedule: UserSchedule,
    *,
    objective: str | None = None,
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
    verdict = judge(problem, schedule, decoder, settings)
    if verdict.best:
        certify(verdict.best._outcome, certificate)
    return verdict


def judge(
    problem: Problem,
    given: UserSchedule,
    decoder: str | None,
    settings: Settings,
    watch: Watch | None = None,
) -> Check:
    instance = problem.instance
    notes = list(source_of(instance).notes)
    schedule, faults = checked_schedule(problem, given, decoder)
    if schedule is None:
        return Check("infeasible", False, faults, problem.objective.name, input_notes=notes)
    outcome = run_engines(problem, settings, left_shifted(instance, schedule), watch)
    best = result_of(outcome, settings.method)
    # The schedule is valued as it was given, with any needless idle time.
    measures = measure(instance, schedule)
    cost = problem.cost(schedule)
    value, bound = problem.value(cost), problem.value(outcome.bound.cost)
    return Check(
        status="optimal" if outcome.optimal and cost == outcome.cost else "feasible",
        feasible=True,
        violations=[],
        objective_name=problem.objective.name,
        objective=plain(value),
        lower_bound=plain_bound(bound, value),
        gap=relative_gap(bound, value),
        proved_by=best.proved_by,
        proof=best.proof,
        makespan=instance.user_time(measures.makespan),
        tardy_jobs=len(measures.tardy_jobs),
        tardy_job_names=[instance.jobs[j].name for j in measures.tardy_jobs],
        input_notes=notes,
        best=best,
    )
