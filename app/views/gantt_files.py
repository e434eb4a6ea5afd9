"""A drawn Gantt chart as a file, or in a notebook."""

import io
from pathlib import Path
from xml.etree import ElementTree

from flowcert.formats.names import printable
from flowcert.result_data import ResultData
from flowcert.shop.storage import write_text, written_whole
from flowcert.shop.wording import duration_text, machine_text, span_text, time_text
from flowcert.views.chart import chart_of
from flowcert.views.gantt import draw_gantt
from flowcert.views.pages import summary_html
from flowcert.views.style import chart_style
from flowcert.views.summary import file_summary

_SVG = "http://www.w3.org/2000/svg"
_XLINK = "http://www.w3.org/1999/xlink"
_MOST_NOTEBOOK_OPERATIONS = 2000


def write_drawing(result: ResultData, path: Path) -> None:
    kind = path.suffix.lower().removeprefix(".")
    if kind == "svg":
        write_text(path, _svg(result))
    else:
        figure = draw_gantt(result)
        with written_whole(path) as scratch, chart_style():
            figure.savefig(scratch, format=kind or "png", dpi=130)


def notebook_html(result: ResultData) -> str:
    small = len(result.schedule) <= _MOST_NOTEBOOK_OPERATIONS
    return summary_html(file_summary(result), _svg(result) if small else "")


def _svg(result: ResultData) -> str:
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


def _tooltips(result: ResultData) -> list[str]:
    instance = result._outcome.problem.instance
    chart = chart_of(instance, result._outcome.schedule)
    texts = []
    for k, machine, _, visits in chart.rows:
        for visit in visits:
            job, where = instance.jobs[visit.job], machine_text(instance.stages[k], machine)
            text = f"{job.name} on {where}, {span_text(instance, visit.start, visit.end)}"
            if job.due is not None:
                late = chart.ends[visit.job] - job.due
                text += f"; due {time_text(instance, job.due, end=True)}"
                text += f", {duration_text(instance, late)} late" if late > 0 else ""
            texts.append(text)
    return texts
