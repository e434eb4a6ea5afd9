"""A Gantt chart as a matplotlib figure: machines grouped by stage, over a strip of due dates."""

from collections.abc import Sequence
from statistics import median
from typing import TYPE_CHECKING, Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flowcert.shop.instance import Instance
from flowcert.views.chart import Bar, BatchSpan, Chart, chart_of
from flowcert.views.due_strip import LANE_POINTS, draw_due_strip, place_due_labels
from flowcert.views.style import INK, TARDY, chart_style, job_colour, label, text_points
from flowcert.views.summary import headline
from flowcert.views.time_axis import draw_time_axis

if TYPE_CHECKING:
    from flowcert.api.result import Result

# Sizes are in points.
_FONT = 7.5
_NARROWEST, _WIDEST, _TALLEST = 700, 2000, 4000
_TOP, _BOTTOM, _RIGHT = 46, 42, 26
_BAR_SHARE = 0.76  # of a row's height
_MOST_LABELS = 2000
_SETUP: dict[str, Any] = {"facecolor": "#e4e4e4", "edgecolor": "#808080", "hatch": "/////"}
_BATCH: dict[str, Any] = {"facecolor": "none", "edgecolor": INK, "linewidth": 1.3}


def draw_gantt(result: "Result") -> Figure:
    instance = result._outcome.problem.instance
    chart = chart_of(instance, result._outcome.schedule)
    names = [label(name) for name in instance.job_names]
    # Later due dates stand at the right edge, so that they do not squeeze the schedule.
    reach = [due for due in chart.due.values() if due <= 1.25 * chart.makespan]
    span = 1.02 * max([chart.makespan, *reach])

    typical_bar = median(bar.end - bar.start for bar in chart.operations) / span
    width = min(max(_NARROWEST, 2 * _FONT / typical_bar), _WIDEST)
    name_width = median(text_points(name, _FONT) for name in names)
    upright = name_width > 0.7 * typical_bar * width  # many names must be turned to fit
    row_height = max(26, (name_width + 6) / _BAR_SHARE if upright else 0) + 8 * bool(chart.batches)
    row_height = min(row_height, _TALLEST / len(chart.rows))
    due_labels = place_due_labels(chart, names, span, width)
    strip = LANE_POINTS * (2 + max((d.lane for d in due_labels), default=0)) if chart.due else 0
    machines = [label(instance.stages[k].machine_name(n - 1)) for k, n in chart.rows]
    stage_offset = 14 + max(text_points(name, 8) for name in machines)
    left = 10 + stage_offset + max(text_points(label(n), 11) for n in instance.stage_names)

    height = row_height * len(chart.rows)
    page = left + width + _RIGHT, _BOTTOM + strip + height + _TOP
    with chart_style():
        figure = Figure(figsize=(page[0] / 72, page[1] / 72), facecolor="white")

        def panel(bottom: float, tall: float) -> Axes:
            box = left / page[0], bottom / page[1], width / page[0], tall / page[1]
            return figure.add_axes(box, xlim=(0, span), yticks=[])

        axes = panel(_BOTTOM + strip, height)
        _draw_rows(axes, instance, chart, machines if row_height > 8 else [], stage_offset)
        _draw_bars(axes, chart, names, width / span, row_height)
        draw_time_axis(axes, instance.calendar, width, labelled=not strip)
        if strip:
            due_axes = panel(_BOTTOM, strip)
            draw_due_strip(due_axes, chart, due_labels, span, strip)
            draw_time_axis(due_axes, instance.calendar, width, labelled=True)
        title = " – ".join(filter(None, [label(result.instance_name, 40), headline(result)]))
        size = min(12, width / text_points(title, 1.05))
        axes.set_title(title, loc="left", fontsize=size, fontweight="bold", pad=24)
        _draw_legend(axes, chart)
    return figure


def _draw_rows(
    axes: Axes, instance: Instance, chart: Chart, machines: list[str], stage_offset: float
) -> None:
    axes.set_ylim(len(chart.rows) - 0.5, -0.5)
    axes.set_yticks(range(len(machines)), machines, fontsize=8)
    axes.tick_params(axis="y", length=0)
    for k, name in enumerate(instance.stage_names):
        if not (rows := [r for r, row in enumerate(chart.rows) if row.stage == k]):
            continue
        axes.axhspan(rows[0] - 0.5, rows[-1] + 0.5, color=("#f3f4f6", "white")[k % 2], zorder=0)
        axes.axhline(rows[-1] + 0.5, color="#b8bcc4", linewidth=0.6)
        axes.annotate(
            label(name),
            (0, (rows[0] + rows[-1]) / 2),
            xytext=(-stage_offset, 0),
            textcoords="offset points",
            ha="right",
            va="center",
            fontsize=10,
            fontweight="bold",
        )


def _draw_bars(
    axes: Axes, chart: Chart, names: list[str], points_per_unit: float, row_height: float
) -> None:
    heading = min(8, row_height / 4) if chart.batches else 0  # room for a batch's label
    thickness = _BAR_SHARE * (row_height - heading)

    def boxes(bars: Sequence[Bar | BatchSpan], **look: Any) -> PolyCollection:
        top, bottom = ((heading + side * thickness) / 2 / row_height for side in (-1, 1))
        corners = [
            [(b.start, b.row + top), (b.end, b.row + top)]
            + [(x, b.row + bottom) for x in (b.end, b.start)]
            for b in bars
        ]
        axes.add_collection(drawn := PolyCollection(corners, zorder=2, **look), autolim=False)
        return drawn

    few = len(chart.operations) <= _MOST_LABELS
    boxes(chart.setups, linewidth=0, **_SETUP)
    colours = [TARDY if b.job in chart.lateness else job_colour(b.job) for b in chart.operations]
    bars = boxes(chart.operations, facecolor=colours, edgecolor="white", linewidth=0.6 * few)
    bars.set_gid("operations")
    boxes(chart.batches, **_BATCH)
    for batch in chart.batches:
        text = label(batch.label)
        if text_points(text, 6.5) < (batch.end - batch.start) * points_per_unit and heading == 8:
            above = batch.row + (heading - thickness - 2) / 2 / row_height
            axes.text(batch.start, above, text, fontsize=6.5, va="bottom", style="italic")
    for bar in chart.operations if few else ():
        if fit := _fitted(names[bar.job], (bar.end - bar.start) * points_per_unit, thickness):
            axes.text(
                (bar.start + bar.end) / 2,
                bar.row + heading / 2 / row_height,
                names[bar.job],
                fontsize=fit[0],
                rotation=fit[1],
                color="white" if bar.job in chart.lateness else INK,
                ha="center",
                va="center_baseline",
                rotation_mode="anchor",
            )


def _fitted(name: str, width: float, height: float) -> tuple[float, int] | None:
    """The font size and the angle at which a name fits its bar, if it does."""
    for size in (_FONT, 6.5, 5.5):
        length = text_points(name, size) + 1
        for angle, (along, across) in ((0, (width, height)), (90, (height, width))):
            if length <= along and size <= across:
                return size, angle
    return None


def _draw_legend(axes: Axes, chart: Chart) -> None:
    on_time = Patch(color=job_colour(0), label="on time (a colour per job)")
    marker = Line2D([], [], color=INK, marker="^", linestyle="", markersize=5, label="due date")
    entries: list[tuple[object, Artist]] = [
        (chart.due, on_time),
        (chart.lateness, Patch(color=TARDY, label="tardy (+ how late)")),
        (chart.setups, Patch(linewidth=0, label="setup", **_SETUP)),
        (chart.batches, Patch(label="batch", **_BATCH)),
        (chart.due, marker),
    ]
    if handles := [handle for present, handle in entries if present]:
        axes.legend(
            handles=handles,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=len(handles),
            frameon=False,
            fontsize=8,
            borderaxespad=0.2,
        )
