"""The strip under a Gantt chart that marks every due date, and names as many as fit."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from flowcert.shop.instance import Instance
from flowcert.shop.wording import brief_time_text, duration_text
from flowcert.views.chart import Chart
from flowcert.views.colours import INK, TARDY
from flowcert.views.style import label, text_points

# Sizes are in points. Labels stand upright, side by side in the order of their dates, so no two
# overlap and no two of their leader lines cross.
LABEL_PITCH = 8.5
_FONT = 7
_MARKER = 4  # the depth at which a leader line begins
_SHORTEST_LEADERS, _LONGEST_LEADERS = 24, 70


class DueLabel(NamedTuple):
    job: int
    text: str
    x: float  # in points


def place_due_labels(instance: Instance, chart: Chart, width: float) -> list[DueLabel]:
    """Labels from left to right. If not all fit, those of the latest jobs are kept."""
    by_lateness = sorted(chart.due, key=lambda j: -(chart.ends[j] - (instance.jobs[j].due or 0)))
    jobs = sorted(by_lateness[: int(width / LABEL_PITCH)], key=lambda j: (chart.due[j], j))
    wanted = [_within(chart.due[j], chart.span) / chart.span * width for j in jobs]
    places = spread(wanted, LABEL_PITCH, LABEL_PITCH / 2, width - LABEL_PITCH / 2)
    return [DueLabel(j, _text(instance, chart, j), x) for j, x in zip(jobs, places)]


def spread(wanted: Sequence[float], pitch: float, low: float, high: float) -> list[float]:
    """Places near the sorted `wanted`, at least `pitch` apart and from `low` to `high`."""
    # Less its share of the pitches, a place must just be no lower than the one before. Pushing
    # right and pushing left both achieve that, and their mean moves a crowd evenly.
    highest = high - pitch * (len(wanted) - 1)
    slack = [min(max(x - pitch * i, low), highest) for i, x in enumerate(wanted)]
    right, left = accumulate(slack, max), [*accumulate(reversed(slack), min)][::-1]
    return [(a + b) / 2 + pitch * i for i, (a, b) in enumerate(zip(right, left))]


def strip_height(labels: Sequence[DueLabel]) -> float:
    return _depth(labels) + 4 + max(text_points(d.text, _FONT) for d in labels) if labels else 0


def _depth(labels: Sequence[DueLabel]) -> float:
    """Where the labels begin. A crowd fans out far, and needs depth to keep its lines apart."""
    return min(max(_SHORTEST_LEADERS, len(labels) / 2), _LONGEST_LEADERS)


def draw_due_strip(axes: Axes, chart: Chart, labels: Sequence[DueLabel], width: float) -> None:
    axes.set_ylim(strip_height(labels), 0)
    named = f"\n({len(labels):,} of\n{len(chart.due):,} named)" * (len(labels) < len(chart.due))
    axes.set_ylabel(f"due{named}", rotation=0, ha="right", va="center", fontsize=9, weight="bold")
    colours = {j: TARDY if j in chart.lateness else INK for j in chart.due}
    at = {j: _within(due, chart.span) for j, due in chart.due.items()}
    jobs = sorted(at, key=lambda j: j in chart.lateness)  # red on top
    marks = [at[j] for j in jobs], [_MARKER] * len(jobs)
    axes.scatter(*marks, s=22, marker="^", c=[colours[j] for j in jobs], lw=0, clip_on=False)
    leaders, depth = [], _depth(labels)
    for job, text, x in labels:
        place = x / width * chart.span
        leaders.append([(at[job], _MARKER), (place, depth)])
        look = {"fontsize": _FONT, "color": colours[job], "rotation": 90}
        axes.text(place, depth + 2, text, look, ha="center", va="top")
    shades = [colours[due.job] for due in labels]
    axes.add_collection(LineCollection(leaders, colors=shades, lw=0.5, alpha=0.5), autolim=False)


def _text(instance: Instance, chart: Chart, job: int) -> str:
    text, due = label(instance.jobs[job].name), instance.jobs[job].due or 0
    late = chart.ends[job] - due
    if instance.calendar.dated:
        text += f" +{duration_text(instance, late)}" if late > 0 else ""
        return f"{text} · {brief_time_text(instance, due, end=True)}"
    text += f" +{chart.lateness[job]:.7g}" if late > 0 else ""
    return text if 0 <= chart.due[job] <= chart.span else f"{text} (due {chart.due[job]:.7g})"


def _within(due: float, span: float) -> float:
    return min(max(due, 0), span)
