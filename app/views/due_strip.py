"""The strip under a Gantt chart that marks every due date."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from flowcert.views.chart import Chart
from flowcert.views.style import INK, TARDY, text_points

LANE_POINTS = 9.5
_FONT = 7
_MOST_LANES = 16
_MOST_LABELS = 300


class DueLabel(NamedTuple):
    jobs: list[int]  # they share a due date
    text: str
    lane: int
    leftwards: bool  # it would run past the right edge otherwise


def place_due_labels(
    chart: Chart, names: Sequence[str], span: float, width: float
) -> list[DueLabel]:
    """Give each label the first lane with room. Tardy jobs choose first; some may get none."""
    lanes: list[list[tuple[float, float]]] = [[] for _ in range(_MOST_LANES)]
    labels = []
    for jobs in _groups(chart)[:_MOST_LABELS]:
        j, text = jobs[0], ", ".join(names[job] for job in jobs)
        text += f" +{chart.lateness[j]:.7g}" if j in chart.lateness else ""
        text += "" if 0 <= chart.due[j] <= span else f" (due {chart.due[j]:.7g})"
        at, length = _within(chart.due[j], span) / span * width, text_points(text, _FONT) + 5
        leftwards = at + length > width
        low, high = (at - length, at) if leftwards else (at, at + length)
        for lane, taken in enumerate(lanes):
            if all(high <= start or end <= low for start, end in taken):
                taken.append((low, high))
                labels.append(DueLabel(jobs, text, lane, leftwards))
                break
    return labels


def draw_due_strip(
    axes: Axes, chart: Chart, labels: Sequence[DueLabel], span: float, height: float
) -> None:
    axes.set_ylim(height / LANE_POINTS, 0)
    axes.set_ylabel("due", rotation=0, ha="right", va="center", fontsize=10, fontweight="bold")
    colours = {j: TARDY if j in chart.lateness else INK for j in chart.due}
    at = {j: _within(due, span) for j, due in chart.due.items()}
    jobs = sorted(at, key=lambda j: j in chart.lateness)  # red on top
    marks = [at[j] for j in jobs], [0.4] * len(jobs)
    axes.scatter(*marks, s=22, marker="^", c=[colours[j] for j in jobs], lw=0, clip_on=False)
    if unnamed := len(chart.due) - sum(len(label.jobs) for label in labels):
        axes.text(
            span,
            height / LANE_POINTS,
            f"{unnamed} more, unnamed ",
            fontsize=_FONT,
            ha="right",
            va="bottom",
            style="italic",
        )
    for (job, *_), text, lane, leftwards in labels:
        axes.plot([at[job]] * 2, [0.4, lane + 1.6], color=colours[job], lw=0.5, alpha=0.35)
        axes.annotate(
            text,
            (at[job], lane + 1.3),
            xytext=(-1.5 if leftwards else 1.5, 0),
            textcoords="offset points",
            ha="right" if leftwards else "left",
            va="center",
            fontsize=_FONT,
            color=colours[job],
        )


def _groups(chart: Chart) -> list[list[int]]:
    """The jobs of each label, latest date first: tardy jobs singly, then the others in threes."""
    on_time: dict[float, list[int]] = {}
    tardy = []
    for j in sorted(chart.due, key=lambda j: -chart.due[j]):
        if j in chart.lateness:
            tardy.append([j])
        else:
            on_time.setdefault(chart.due[j], []).append(j)
    return tardy + [jobs[i : i + 3] for jobs in on_time.values() for i in range(0, len(jobs), 3)]


def _within(due: float, span: float) -> float:
    return min(max(due, 0), span)
