"""Summaries and plans as HTML. The templates escape every name."""

from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files

from jinja2 import Environment, FunctionLoader

from flowcert.formats.names import printable
from flowcert.views.summary import Summary


def summary_html(summary: Summary, chart: str = "") -> str:
    """A fragment for a notebook. `chart` is SVG of our own making."""
    return _templates().get_template("summary.html").render(summary=summary, chart=chart)


def page_html(**content: object) -> str:
    """A plan's page. Its policy lets the browser run our one script and fetch nothing."""
    script = _asset("plan.js")
    digest = b64encode(sha256(script.encode()).digest()).decode()
    page = _templates().get_template("plan.html")
    return page.render(script=script, script_digest=digest, style=_asset("plan.css"), **content)


def _asset(name: str) -> str:
    return (files("flowcert.views") / name).read_text("utf-8")


@cache
def _templates() -> Environment:
    templates = Environment(loader=FunctionLoader(_asset), autoescape=True, trim_blocks=True)
    templates.filters["printable"] = printable
    return templates
