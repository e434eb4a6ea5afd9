"""The result of a solve or a heuristic, in the user's names and units."""

import json
from dataclasses import fields
from fractions import Fraction
from math import nextafter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flowcert.api.outputs import GANTT_SUFFIXES, SCHEDULE_SUFFIXES, Outputs
from flowcert.exact.outcome import Outcome
from flowcert.formats.schedule_tables import write_schedule_table
from flowcert.formats.schedules import RESULT_FORMAT
from flowcert.formats.source import source_of
from flowcert.result_data import Number, ResultData, SecondObjective
from flowcert.shop.instance import Instance
from flowcert.shop.numbers import plain
from flowcert.shop.schedule import Schedule, measure, to_rows
from flowcert.shop.storage import PathLike, write_text
from flowcert.views.summary import engine_name, file_summary, result_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(ResultData):
    """A checked schedule and a valid lower bound. Each field is a key of `to_dict()`."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. `check` and `start_from` read it as a schedule."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "_outcome"}
        values["then"] = self.then and vars(self.then)
        copies: dict[str, Any] = json.loads(json.dumps(values))
        return {"format": RESULT_FORMAT, **copies}

    def write_schedule(self, path: PathLike) -> None:
        """Write the schedule as CSV, TSV, xlsx or JSON, by the path's suffix."""
        instance = self._outcome.problem.instance
        Outputs(instance).claim(path, SCHEDULE_SUFFIXES)
        if Path(path).suffix.lower() == ".json":
            write_text(path, json.dumps(self.to_dict(), indent=2) + "\n")
        else:
            write_schedule_table(path, instance, self._outcome.schedule, file_summary(self).table())

    def write_gantt(self, path: PathLike) -> None:
        """Write a Gantt chart as PNG, SVG, PDF or HTML, by the path's suffix."""
        Outputs(self._outcome.problem.instance).claim(path, GANTT_SUFFIXES)
        if Path(path).suffix.lower() == ".html":
            from flowcert.views.plan_page import plan_page

            write_text(path, plan_page(self))
        else:
            from flowcert.views.gantt_files import write_drawing

            write_drawing(self, Path(path))

    def gantt(self) -> "Figure":
        """The Gantt chart as a matplotlib figure."""
        from flowcert.views.gantt import draw_gantt

        return draw_gantt(self)

    def __str__(self) -> str:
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
    source, then = source_of(instance), outcome.then
    checkable = plain(problem.value(outcome.checkable_bound.cost))
    notes = list(dict.fromkeys(outcome.notes + (then.notes if then else ())))
    if instance.rounded:
        resolution = instance.to_dict().get("resolution", 0.01)
        notes.append(f"Times divided by speeds were rounded up to multiples of {resolution}.")
    if not outcome.bound.checkable:
        notes.append(
            f"The lower bound comes from {engine_name(outcome.bound.source)}, which gives no proof "
            f"for `flowcert verify` to check. The best checkable bound is {checkable}."
        )
    return Result(
        instance_name=instance.name or (source.path.stem if source.path else ""),
        method=method,
        **standing(outcome, outcome.cost),
        checkable_bound=checkable,
        then=SecondObjective(**standing(then, then.cost)) if then else None,
        **achievements(instance, outcome.schedule),
        seconds=round(outcome.seconds, 4),
        interrupted=outcome.interrupted,
        counts=dict(outcome.counts),
        notes=notes,
        input_notes=list(source.notes),
        warnings=list(source.warnings),
        schedule=to_rows(instance, outcome.schedule),
        _outcome=outcome,
    )


def standing(outcome: Outcome, cost: int) -> dict[str, Any]:
    """The fields that compare a schedule of this cost with the outcome's bound."""
    problem = outcome.problem
    value, bound = problem.value(cost), problem.value(outcome.bound.cost)
    return {
        "objective_name": problem.objective.name,
        "status": "optimal" if outcome.optimal and cost == outcome.cost else "feasible",
        "objective": plain(value),
        "lower_bound": plain_bound(bound, value),
        "gap": relative_gap(bound, value),
        "proved_by": outcome.bound.source,
        "proof": "checkable" if outcome.bound.checkable else "solver",
    }


def achievements(instance: Instance, schedule: Schedule) -> dict[str, Any]:
    """The fields that describe a schedule, whatever the objective."""
    measures, weighted = measure(instance, schedule), instance.time_unit * instance.weight_unit
    late = {instance.jobs[j].name: instance.user_time(by) for j, by in measures.tardy_jobs.items()}
    return {
        "makespan": instance.user_time(measures.makespan),
        "max_tardiness": instance.user_time(measures.max_tardiness),
        "total_tardiness": plain(measures.total_tardiness * weighted),
        "total_completion": plain(measures.total_completion * weighted),
        "tardy_jobs": len(late),
        "tardy_job_names": list(late),
        "tardiness": late,
    }


def plain_bound(bound: Fraction, value: Fraction) -> Number:
    """The bound as a plain number, which equals the value's only if the two are equal."""
    hidden_gap = bound < value and plain(bound) == plain(value)
    return nextafter(plain(bound), 0) if hidden_gap else plain(bound)


def relative_gap(bound: Fraction, value: Fraction) -> float:
    return float((value - bound) / value) if value else 0.0
