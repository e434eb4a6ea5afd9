"""The result of a solve or a heuristic, in the user's names and units."""

import json
from dataclasses import dataclass, field, fields
from fractions import Fraction
from math import nextafter
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from flowcert.api.outputs import GANTT_SUFFIXES, SCHEDULE_SUFFIXES, Outputs
from flowcert.exact.outcome import Outcome
from flowcert.formats.schedule_tables import write_schedule_table
from flowcert.formats.schedules import RESULT_FORMAT
from flowcert.formats.source import source_of
from flowcert.shop.numbers import plain
from flowcert.shop.schedule import Row, measure, to_rows
from flowcert.shop.storage import PathLike, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Number = int | float


@dataclass(frozen=True, repr=False)
class Result:
    """A checked schedule and a valid lower bound. Each field is a key of `to_dict()`."""

    instance_name: str
    objective_name: str
    method: str
    status: Literal["optimal", "feasible"]
    objective: Number
    lower_bound: Number
    gap: float  # (objective - lower_bound) / objective
    proved_by: str
    proof: Literal["checkable", "solver"]
    checkable_bound: Number  # the best bound that does not rest on a solver's word
    makespan: Number
    max_tardiness: Number
    tardy_jobs: int
    tardy_job_names: list[str]
    seconds: float
    interrupted: bool
    counts: dict[str, int]  # such as "nodes"
    notes: list[str]
    input_notes: list[str]  # how the shop's file was read
    schedule: list[Row]
    _outcome: Outcome = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. `check` and `start_from` read it as a schedule."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "_outcome"}
        copies: dict[str, Any] = json.loads(json.dumps(values))
        return {"format": RESULT_FORMAT, **copies}

    def write_schedule(self, path: PathLike) -> None:
        """Write the schedule as CSV, TSV, xlsx or JSON, by the path's suffix."""
        instance = self._outcome.problem.instance
        Outputs(instance).claim(path, SCHEDULE_SUFFIXES)
        if Path(path).suffix.lower() == ".json":
            write_text(path, json.dumps(self.to_dict(), indent=2) + "\n")
        else:
            write_schedule_table(path, instance, self.schedule)

    def write_gantt(self, path: PathLike) -> None:
        """Write a Gantt chart as PNG, SVG, PDF or HTML, by the path's suffix."""
        Outputs(self._outcome.problem.instance).claim(path, GANTT_SUFFIXES)
        from flowcert.views.gantt_files import write_gantt

        write_gantt(self, Path(path))

    def gantt(self) -> "Figure":
        """The Gantt chart as a matplotlib figure."""
        from flowcert.views.gantt import draw_gantt

        return draw_gantt(self)

    def __str__(self) -> str:
        from flowcert.views.summary import result_summary

        return str(result_summary(self))

    def __repr__(self) -> str:
        return (
            f"<Result {self.status}: {self.objective_name} = {self.objective}, "
            f"lower bound {self.lower_bound}>"
        )

    def _repr_html_(self) -> str:
        from flowcert.views.gantt_files import notebook_html

        return notebook_html(self)


def result_of(outcome: Outcome, method: str) -> Result:
    problem, instance = outcome.problem, outcome.problem.instance
    measures, source = measure(instance, outcome.schedule), source_of(instance)
    value, bound = problem.value(outcome.cost), problem.value(outcome.bound.cost)
    checkable = plain(problem.value(outcome.checkable_bound.cost))
    notes = list(outcome.notes)
    if instance.rounded:
        resolution = instance.to_dict().get("resolution", 0.01)
        notes.append(f"Times divided by speeds were rounded up to multiples of {resolution}.")
    if not outcome.bound.checkable:
        notes.append(
            f"The lower bound rests on the word of {outcome.bound.source}, which `flowcert verify` "
            f"cannot confirm. The best checkable bound is {checkable}."
        )
    return Result(
        instance_name=instance.name or (source.path.stem if source.path else ""),
        objective_name=problem.objective.name,
        method=method,
        status="optimal" if outcome.optimal else "feasible",
        objective=plain(value),
        lower_bound=plain_bound(bound, value),
        gap=relative_gap(bound, value),
        proved_by=outcome.bound.source,
        proof="checkable" if outcome.bound.checkable else "solver",
        checkable_bound=checkable,
        makespan=instance.user_time(measures.makespan),
        max_tardiness=instance.user_time(measures.max_tardiness),
        tardy_jobs=len(measures.tardy_jobs),
        tardy_job_names=[instance.jobs[j].name for j in measures.tardy_jobs],
        seconds=round(outcome.seconds, 4),
        interrupted=outcome.interrupted,
        counts=dict(outcome.counts),
        notes=notes,
        input_notes=list(source.notes),
        schedule=to_rows(instance, outcome.schedule),
        _outcome=outcome,
    )


def plain_bound(bound: Fraction, value: Fraction) -> Number:
    """The bound as a plain number, which equals the value's only if the two are equal."""
    hidden_gap = bound < value and plain(bound) == plain(value)
    return nextafter(plain(bound), 0) if hidden_gap else plain(bound)


def relative_gap(bound: Fraction, value: Fraction) -> float:
    return float((value - bound) / value) if value else 0.0
