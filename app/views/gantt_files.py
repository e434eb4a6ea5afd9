"""A Gantt chart as a file, or in a notebook."""

import io
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from flowcert.formats.names import printable
from flowcert.shop.storage import write_text, written_whole
from flowcert.views.chart import chart_of
from flowcert.views.gantt import draw_gantt
from flowcert.views.pages import page_html, summary_html
from flowcert.views.style import chart_style
from flowcert.views.summary import machine_facts, result_summary

if TYPE_CHECKING:
    from flowcert.api.result import Result

_SVG = "http://www.w3.org/2000/svg"
_XLINK = "http://www.w3.org/1999/xlink"
_MOST_NOTEBOOK_OPERATIONS = 2000


def write_gantt(result: "Result", path: Path) -> None:
    kind = path.suffix.lower().removeprefix(".")
    if kind == "svg":
        write_text(path, _svg(result))
    elif kind == "html":
        summary = result_summary(result)
        summary = summary._replace(notes=[*summary.notes, *result.input_notes])
        title = result.instance_name or "Schedule"
        write_text(path, page_html(title, summary, _svg(result), machine_facts(result)))
    else:
        figure = draw_gantt(result)
        with written_whole(path) as scratch, chart_style():
            figure.savefig(scratch, format=kind or "png", dpi=130)


def notebook_html(result: "Result") -> str:
    summary = result_summary(result)
    summary = summary._replace(notes=[*summary.notes, *result.input_notes])
    small = len(result.schedule) <= _MOST_NOTEBOOK_OPERATIONS
    return summary_html(summary, _svg(result) if small else "")


def _svg(result: "Result") -> str:
    """The chart, with a tooltip on every operation: a short bar has no room for its name."""
    drawn = io.BytesIO()
    with chart_style():
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        draw_gantt(result).savefig(drawn, format="svg", metadata=metadata)
    root = ElementTree.fromstring(drawn.getvalue())
    bars = root.findall(".//*[@id='operations']/*[@clip-path]")
    for bar, text in zip(bars, _tooltips(result), strict=True):
        ElementTree.SubElement(bar, f"{{{_SVG}}}title").text = printable(text)
    for style in root.iter(f"{{{_SVG}}}style"):
        style.text = "svg text { pointer-events: none }"  # labels must not hide the tooltips
    ElementTree.register_namespace("", _SVG)
    ElementTree.register_namespace("xlink", _XLINK)
    return ElementTree.tostring(root, encoding="unicode")


def _tooltips(result: "Result") -> list[str]:
    instance = result._outcome.problem.instance
    chart = chart_of(instance, result._outcome.schedule)
    texts = []
    for job, row, start, end in chart.operations:
        stage = instance.stages[chart.rows[row].stage].name
        machine = instance.stages[chart.rows[row].stage].machine_name(chart.rows[row].number - 1)
        text = f"{instance.jobs[job].name} on {stage}/{machine}, {start} to {end}"
        text += f"; due {chart.due[job]}" if job in chart.due else ""
        texts.append(text + (f", {chart.lateness[job]} late" if job in chart.lateness else ""))
    return texts
