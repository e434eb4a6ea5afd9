"""What `flowcert.compare` returns."""

from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flowcert.formats.names import printable
from flowcert.shop.numbers import plain
from flowcert.study.reporting.findings import Findings
from flowcert.study.reporting.grids import grids_of
from flowcert.study.reporting.markup import plain_text
from flowcert.study.results import Reference, ScoredRun

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "flowcert-comparison/1"
RUN_COLUMNS = (
    *("instance", "heuristic", "seed", "objective", "lower_bound", "status", "seconds"),
    *("against", "gap", "excess", "group", "objective_name", "checked", "message"),
)
INSTANCE_COLUMNS = (
    *("instance", "group", "jobs", "stages", "objective_name", "status", "objective"),
    *("lower_bound", "proved_by", "seconds", "file"),
)
Rows = list[dict[str, Any]]


class Comparison:
    """A study's results. Each table is a list of dictionaries, ready for `pandas.DataFrame`."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    @cached_property
    def runs(self) -> Rows:
        """One row for each run, as in runs.csv."""
        return [_run_row(run) for run in self._findings.runs]

    @cached_property
    def instances(self) -> Rows:
        """Each instance's best value and lower bound, as in instances.csv."""
        return [_instance_row(reference) for reference in self._findings.references]

    @cached_property
    def summary(self) -> Rows:
        """One row for each heuristic, objective and kind of reference."""
        return [line._asdict() for part in self._findings.sections for line in part.overall]

    @cached_property
    def groups(self) -> Rows:
        """The same for each group of instances."""
        return [line._asdict() for part in self._findings.sections for line in part.by_group]

    @property
    def problems(self) -> list[str]:
        """Files that could not be used, runs that failed and impossible values."""
        return [trouble.text for trouble in self._findings.troubles]

    @property
    def interrupted(self) -> bool:
        return self._findings.interrupted

    def figures(self) -> dict[str, "Figure"]:
        """The report's figures, by names such as "makespan, optimum: profile of gap"."""
        from flowcert.study.reporting.plots import plots_of

        return {
            f"{section.objective_name}, {section.against}: {plot.name}": plot.figure
            for section in self._findings.sections
            for plot in plots_of(section, self._findings.heuristics)
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "interrupted": self.interrupted,
            "performed": self._findings.performed,
            "reused": self._findings.reused,
            "summary": self.summary,
            "groups": self.groups,
            "instances": self.instances,
            "runs": self.runs,
            "problems": self.problems,
            "notes": self._findings.warnings + self._findings.notes,
        }

    def __str__(self) -> str:
        found = self._findings
        tables = [plain_text(grids_of(section)[0]) for section in found.sections]
        remarks = [*found.warnings, *(f"Problem: {text}" for text in self.problems)]
        blocks = [found.headline, *tables, "\n".join(map(printable, remarks))]
        return "\n\n".join(filter(None, blocks))

    def __repr__(self) -> str:
        return f"<Comparison: {self._findings.headline}>"

    def _repr_html_(self) -> str:
        from flowcert.study.reporting.report import html_of

        return html_of(self._findings, page=False)


def _run_row(run: ScoredRun) -> dict[str, Any]:
    instance = run.reference.instance
    return {
        "instance": instance.name,
        "heuristic": run.heuristic,
        "seed": run.seed,
        "objective": _number(run.value),
        "lower_bound": _number(run.reference.lower_bound),
        "status": run.status,
        "seconds": _rounded(run.seconds),
        "against": run.reference.against,
        "gap": None if run.gap is None else float(run.gap),
        "excess": _number(run.excess),
        "group": instance.group,
        "objective_name": instance.objective_name,
        "checked": run.checked,
        "message": run.message,
    }


def _instance_row(reference: Reference) -> dict[str, Any]:
    instance = reference.instance
    return {
        "instance": instance.name,
        "group": instance.group,
        "jobs": len(instance.problem.instance.jobs),
        "stages": len(instance.problem.instance.stages),
        "objective_name": instance.objective_name,
        "status": {"optimum": "optimal", "bound": "feasible", None: "unsolved"}[reference.against],
        "objective": _number(reference.best),
        "lower_bound": _number(reference.lower_bound),
        "proved_by": reference.proved_by,
        "seconds": _rounded(reference.seconds),
        "file": instance.path and str(instance.path),
    }


def _number(value: Fraction | None) -> int | float | None:
    return None if value is None else plain(value)


def _rounded(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 6)
