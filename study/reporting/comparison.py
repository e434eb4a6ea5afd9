"""What `flowcert.compare` returns."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flowcert.formats.names import printable
from flowcert.shop.numbers import plain
from flowcert.study.reporting.findings import Findings
from flowcert.study.reporting.inference import PairedTest
from flowcert.study.reporting.markup import plain_text
from flowcert.study.reporting.panels import Panel, by_objective, coverage
from flowcert.study.reporting.summary import Section, SummaryRow
from flowcert.study.reporting.tables import ranking_tables, tables_of
from flowcert.study.results import Reference, ScoredRun

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "flowcert-comparison/1"
RUN_COLUMNS = (
    *("instance", "heuristic", "seed", "objective", "lower_bound", "status", "seconds"),
    *("against", "gap", "excess", "group", "objective_name", "checked", "message"),
    *("best_known", "deviation"),
)
INSTANCE_COLUMNS = (
    *("instance", "group", "jobs", "stages", "objective_name", "status", "objective"),
    *("lower_bound", "proved_by", "seconds", "file"),
    *("best_known", "published", "published_status", "certificate"),
)
# Of a summary row, on those of its instances that all the heuristics share.
_SHARED_COLUMNS = ("instances", "optimal_share", "mean_gap", "mean_excess", "mean_deviation")
SUMMARY_COLUMNS = (*SummaryRow._fields, *(f"shared_{key}" for key in _SHARED_COLUMNS), "mean_rank")
SHARED_COLUMNS = ("comparison", *SummaryRow._fields, "mean_rank")
PAIR_COLUMNS = ("comparison", "objective_name", "instances", *PairedTest._fields)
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
        """One row for each heuristic, objective and kind of reference, on all its instances."""
        return self._with_shared([row for part in self._findings.sections for row in part.overall])

    @cached_property
    def groups(self) -> Rows:
        """The same for each group of instances."""
        return self._with_shared([row for part in self._findings.sections for row in part.by_group])

    @cached_property
    def comparisons(self) -> Rows:
        """Heuristics on the instances that they share, with their ranks and tests."""
        return [_comparison(panel) for panel in self._findings.panels]

    @property
    def problems(self) -> list[str]:
        """Files that could not be used, runs that failed and impossible values."""
        return [trouble.text for trouble in self._findings.troubles]

    @property
    def interrupted(self) -> bool:
        return self._findings.interrupted

    def figures(self) -> dict[str, "Figure"]:
        """The report's figures, by names such as "makespan, optimum: profile of gap"."""
        from flowcert.study.reporting.figures import figures_of

        return {named.name: named.plot.figure for named in figures_of(self._findings)}

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "interrupted": self.interrupted,
            "performed": self._findings.performed,
            "reused": self._findings.reused,
            "summary": self.summary,
            "groups": self.groups,
            "comparisons": self.comparisons,
            "instances": self.instances,
            "runs": self.runs,
            "problems": self.problems,
            "notes": self._findings.warnings + self._findings.notes,
        }

    def __str__(self) -> str:
        found = self._findings
        tables = [plain_text(t) for panel in found.panels for t in tables_of(panel) if not t.detail]
        remarks = [*found.warnings, *(f"Problem: {text}" for text in self.problems)]
        blocks = [found.headline, *tables, "\n".join(map(printable, remarks))]
        return "\n\n".join(filter(None, blocks))

    def __repr__(self) -> str:
        return f"<Comparison: {self._findings.headline}>"

    def _repr_html_(self) -> str:
        from flowcert.study.reporting.page import html_of

        return html_of(self._findings, None)

    def _with_shared(self, rows: list[SummaryRow]) -> Rows:
        found, ranks = self._findings, {}
        shared: dict[object, SummaryRow] = {}
        for objective, runs in by_objective(found.runs).items():
            everyone = [name for name, own in coverage(runs, found.heuristics).items() if own]
            for panel in found.panels:
                if (panel.objective_name, panel.heuristics) == (objective, everyone):
                    shared |= {row.key: row for row in _rows_of(panel.sections)}
                    ranks[objective] = panel.ranking.mean_ranks if panel.ranking else {}
        return [
            row._asdict()
            | {f"shared_{key}": getattr(shared.get(row.key), key, None) for key in _SHARED_COLUMNS}
            | {"mean_rank": _rank(row, ranks.get(row.objective_name, {}))}
            for row in rows
        ]


def _rows_of(sections: Iterable[Section]) -> list[SummaryRow]:
    return [row for section in sections for row in (*section.overall, *section.by_group)]


def _rank(row: SummaryRow, mean_ranks: dict[str, float]) -> float | None:
    return mean_ranks.get(row.heuristic) if row.group is None else None


def _comparison(panel: Panel) -> dict[str, Any]:
    ranking = panel.ranking
    ranks = ranking.mean_ranks if ranking else {}
    sections = [section for section in panel.sections if section.against != "best known"]
    rows = _rows_of([*sections, panel.against_best_known])
    return {
        "objective_name": panel.objective_name,
        "heuristics": panel.heuristics,
        "instances": panel.instances,
        "summary": [row._asdict() | {"mean_rank": _rank(row, ranks)} for row in rows],
        "mean_ranks": ranks,
        "friedman": ranking.friedman._asdict() if ranking and ranking.friedman else None,
        "pairs": [pair._asdict() for pair in ranking.pairs] if ranking else [],
        "critical_difference": ranking and ranking.critical_difference,
        "too_few_instances": ranking and ranking.instances < ranking.instances_needed,
        "explanations": [table.note for table in ranking_tables(panel)],
    }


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
        "best_known": _number(run.reference.best_known),
        "deviation": None if run.deviation is None else float(run.deviation),
    }


def _instance_row(reference: Reference) -> dict[str, Any]:
    instance = reference.instance
    return {
        "instance": instance.name,
        "group": instance.group,
        "jobs": len(instance.problem.instance.jobs),
        "stages": len(instance.problem.instance.stages),
        "objective_name": instance.objective_name,
        "status": {"optimum": "optimal", None: "unsolved"}.get(reference.against, "feasible"),
        "objective": _number(reference.best),
        "lower_bound": _number(reference.lower_bound),
        "proved_by": reference.proved_by,
        "seconds": _rounded(reference.seconds),
        "file": instance.path and str(instance.path),
        "best_known": _number(reference.best_known),
        "published": _number(reference.claim.value if reference.claim else None),
        "published_status": reference.published_status,
        "certificate": reference.certificate,
    }


def _number(value: Fraction | None) -> int | float | None:
    return None if value is None else plain(value)


def _rounded(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 6)
