"""The report as one self-contained page."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from importlib.resources import files
from typing import TYPE_CHECKING

from jinja2 import Environment
from markupsafe import Markup

from flowcert.formats.names import printable
from flowcert.shop.numbers import decimal_text
from flowcert.study.reporting.findings import Findings
from flowcert.study.reporting.tables import (
    NOTHING,
    TextTable,
    amount,
    ranking_tables,
    section_tables,
)

if TYPE_CHECKING:
    from flowcert.study.reporting.figures import NamedPlot


def html_of(findings: Findings, figures: "Sequence[NamedPlot] | None") -> str:
    """With None for the figures, only the main tables, for a notebook."""
    template = files("flowcert.study.reporting").joinpath("report.html").read_text("utf-8")
    environment = Environment(autoescape=True, trim_blocks=True, finalize=_as_text)
    drawn = defaultdict(list)
    for figure in figures or ():
        drawn[figure.part].append((figure.plot.caption, figure.plot.svg(figure.name), figure.file))
    parts = []
    for index, panel in enumerate(findings.panels):
        parts += [(section_tables(s), drawn[index, s.against]) for s in panel.sections]
        if tables := ranking_tables(panel):
            parts.append((tables, drawn[index, "ranks"]))
    return environment.from_string(template).render(
        page=figures is not None,
        headline=findings.headline,
        warnings=findings.warnings,
        problems=findings.troubles,
        parts=parts,
        method=findings.method,
        notes=findings.notes,
        instances=_instances(findings),
    )


def _as_text(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return "\n".join(map(printable, value.split("\n")))
    return value


def _instances(findings: Findings) -> TextTable:
    def number(value: Fraction | None) -> str:
        return NOTHING if value is None else decimal_text(value)

    headings = ["Instance", "Best value", "Lower bound", "Bound from", "Seconds"]
    published = any(known.claim for known in findings.references)
    rows = []
    for known in findings.references:
        row = [known.instance.name, number(known.best), number(known.lower_bound)]
        row += [known.proved_by or NOTHING, amount(known.seconds)]
        claim = [number(known.claim.value if known.claim else None), known.published_status or ""]
        rows.append(row + claim * published)
    headings += ["Published", "Which is"] * published
    return TextTable("Each instance's best value and bound", "", headings, rows, name_columns=1)
