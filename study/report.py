"""The files of a study folder that people read. Each is written whole."""

import os
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment
from markupsafe import Markup

from flowcert.formats.names import printable
from flowcert.shop.errors import InputError
from flowcert.shop.numbers import decimal_text
from flowcert.shop.storage import require_writable, write_text
from flowcert.study.comparison import INSTANCE_COLUMNS, RUN_COLUMNS, Comparison
from flowcert.study.findings import Findings
from flowcert.study.grids import NOTHING, Grid, amount, grids_of
from flowcert.study.markup import csv_text, latex, markdown
from flowcert.study.store import FILE_NAME
from flowcert.study.summary import Line, Section

OUTPUTS = ("runs.csv", "instances.csv", "summary.csv", "summary.md", "summary.tex", "report.html")


def prepare_folder(folder: Path, inputs: Iterable[Path]) -> None:
    """Make the folder, and see first that its files can be written and replace nothing."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot make the study folder: {cause}") from None
    read = {os.path.realpath(path) for path in inputs}
    for target in (folder / name for name in OUTPUTS):
        require_writable(target)
        if os.path.realpath(target) in read:
            raise InputError(f"{target}: the study would replace this input; choose another folder")
        if target.exists() and not (folder / FILE_NAME).exists():
            raise InputError(
                f"{target}: no study wrote this file; move it or choose another folder"
            )


def write_reports(findings: Findings, folder: Path) -> None:
    comparison = Comparison(findings)
    grids = [grid for section in findings.sections for grid in grids_of(section)]
    remarks = [findings.headline, *findings.warnings]
    write_text(folder / "runs.csv", csv_text(RUN_COLUMNS, comparison.runs))
    write_text(folder / "instances.csv", csv_text(INSTANCE_COLUMNS, comparison.instances))
    write_text(
        folder / "summary.csv", csv_text(Line._fields, comparison.summary + comparison.groups)
    )
    problems = [f"Problem: {text}" for text in comparison.problems]
    write_text(folder / "summary.md", markdown(grids, remarks + problems))
    write_text(folder / "summary.tex", latex(grids, remarks))
    write_text(folder / "report.html", html_of(findings, page=True))


def html_of(findings: Findings, *, page: bool) -> str:
    """The self-contained page, or only its main tables, for a notebook."""
    template = files("flowcert.study").joinpath("report.html").read_text(encoding="utf-8")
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
    from flowcert.study.plots import plots_of, svg_of

    plots = plots_of(section, heuristics)
    return [(plot.caption, svg_of(plot, f"{section.title} {plot.name}")) for plot in plots]


def _instances(findings: Findings) -> Grid:
    rows = [
        [
            known.subject.name,
            *(NOTHING if v is None else decimal_text(v) for v in (known.best, known.lower_bound)),
            known.proved_by or NOTHING,
            amount(known.seconds),
        ]
        for known in findings.yardsticks
    ]
    headings = ["Instance", "Best value", "Lower bound", "Bound from", "Seconds"]
    return Grid("Each instance's best value and bound", "", headings, rows, name_columns=1)
