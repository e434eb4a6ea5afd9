"""The files of a study folder that people read. Each is written whole."""

from pathlib import Path

from flowcert.shop.storage import write_text
from flowcert.study.folder import remove_figures
from flowcert.study.reporting.comparison import (
    INSTANCE_COLUMNS,
    PAIR_COLUMNS,
    RUN_COLUMNS,
    SHARED_COLUMNS,
    SUMMARY_COLUMNS,
    Comparison,
)
from flowcert.study.reporting.findings import Findings
from flowcert.study.reporting.latex import latex
from flowcert.study.reporting.markup import csv_text, markdown
from flowcert.study.reporting.page import html_of
from flowcert.study.reporting.tables import tables_of


def write_reports(findings: Findings, folder: Path) -> None:
    _write_data(Comparison(findings), folder)
    tables = [table for panel in findings.panels for table in tables_of(panel)]
    remarks = [findings.headline, *findings.warnings]
    problems = [f"Problem: {trouble.text}" for trouble in findings.troubles]
    write_text(folder / "summary.md", markdown(tables, remarks + problems))
    write_text(folder / "summary.tex", latex(tables, remarks))
    remove_figures(folder)
    figures = []
    if not findings.interrupted:  # drawing takes seconds, and whoever pressed Ctrl-C is waiting
        from flowcert.study.reporting.figures import figures_of, write_figures

        figures = figures_of(findings)
        write_figures(figures, folder)
    write_text(folder / "report.html", html_of(findings, figures))


def _write_data(study: Comparison, folder: Path) -> None:
    shared, pairs = [], []
    for number, each in enumerate(study.comparisons, 1):
        shared += [{"comparison": number} | row for row in each["summary"]]
        scope = {"objective_name": each["objective_name"], "instances": len(each["instances"])}
        pairs += [{"comparison": number} | scope | pair for pair in each["pairs"]]
    write_text(folder / "runs.csv", csv_text(RUN_COLUMNS, study.runs))
    write_text(folder / "instances.csv", csv_text(INSTANCE_COLUMNS, study.instances))
    write_text(folder / "summary.csv", csv_text(SUMMARY_COLUMNS, study.summary + study.groups))
    write_text(folder / "shared.csv", csv_text(SHARED_COLUMNS, shared))
    write_text(folder / "pairs.csv", csv_text(PAIR_COLUMNS, pairs))
