"""The files of a study folder that people read. Each is written whole."""

from importlib.resources import files
from pathlib import Path

from jinja2 import Environment
from markupsafe import Markup

from flowcert.formats.names import printable
from flowcert.shop.numbers import decimal_text
from flowcert.shop.storage import write_text
from flowcert.study.reporting.comparison import INSTANCE_COLUMNS, RUN_COLUMNS, Comparison
from flowcert.study.reporting.findings import Findings
from flowcert.study.reporting.grids import NOTHING, TextTable, amount, grids_of
from flowcert.study.reporting.markup import csv_text, latex, markdown
from flowcert.study.reporting.summary import Section, SummaryRow


def write_reports(findings: Findings, folder: Path) -> None:
    comparison = Comparison(findings)
    grids = [grid for section in findings.sections for grid in grids_of(section)]
    remarks = [findings.headline, *findings.warnings]
    write_text(folder / "runs.csv", csv_text(RUN_COLUMNS, comparison.runs))
    write_text(folder / "instances.csv", csv_text(INSTANCE_COLUMNS, comparison.instances))
    write_text(
        folder / "summary.csv", csv_text(SummaryRow._fields, comparison.summary + comparison.groups)
    )
    problems = [f"Problem: {text}" for text in comparison.problems]
    write_text(folder / "summary.md", markdown(grids, remarks + problems))
    write_text(folder / "summary.tex", latex(grids, remarks))
    write_text(folder / "report.html", html_of(findings, page=True))


def html_of(findings: Findings, *, page: bool) -> str:
    """The self-contained page, or only its main tables, for a notebook."""
    template = files("flowcert.study.reporting").joinpath("report.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, trim_blocks=True, finalize=_as_text)
    # Drawing takes seconds, and whoever pressed Ctrl-C is waiting.
    drawn = page and not findings.interrupted
    return environment.from_string(template).render(
        page=page,
        headline=findings.headline,
        warnings=findings.warnings,
        problems=findings.troubles,
        sections=[
            (grids_of(section), _figures(section, findings.heuristics) if drawn else [])
            for section in findings.sections
        ],
        method=findings.method,
        notes=findings.notes,
        instances=_instances(findings),
    )


def _as_text(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return "\n".join(map(printable, value.split("\n")))
    return value


def _figures(section: Section, heuristics: list[str]) -> list[tuple[str, str]]:
    from flowcert.study.reporting.plots import plots_of, svg_of

    plots = plots_of(section, heuristics)
    return [(plot.caption, svg_of(plot, f"{section.title} {plot.name}")) for plot in plots]


def _instances(findings: Findings) -> TextTable:
    rows = [
        [
            known.instance.name,
            *(NOTHING if v is None else decimal_text(v) for v in (known.best, known.lower_bound)),
            known.proved_by or NOTHING,
            amount(known.seconds),
        ]
        for known in findings.references
    ]
    headings = ["Instance", "Best value", "Lower bound", "Bound from", "Seconds"]
    return TextTable("Each instance's best value and bound", "", headings, rows, name_columns=1)
