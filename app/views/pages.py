"""Summaries as HTML. The templates escape every name."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from jinja2 import Environment, FunctionLoader

from flowcert.formats.names import printable
from flowcert.views.summary import Fact, Summary


def summary_html(summary: Summary, chart: str = "") -> str:
    """A fragment for a notebook. `chart` is SVG of our own making."""
    return _templates().get_template("summary.html").render(summary=summary, chart=chart)


def page_html(title: str, summary: Summary, chart: str, machines: Sequence[Fact]) -> str:
    """A page that needs no other file."""
    page = _templates().get_template("page.html")
    return page.render(title=title, summary=summary, chart=chart, machines=machines)


@cache
def _templates() -> Environment:
    loader = FunctionLoader(lambda name: (files("flowcert.views") / name).read_text("utf-8"))
    templates = Environment(loader=loader, autoescape=True, trim_blocks=True)
    templates.filters["printable"] = printable
    return templates
