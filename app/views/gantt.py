"""A Gantt chart as a matplotlib figure: machines grouped by stage, over a strip of due dates."""

from collections.abc import Sequence
from math import ceil
from statistics import median
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flowcert.result_data import ResultData
from flowcert.shop.instance import Instance
from flowcert.shop.wording import duration_text
from flowcert.views.chart import Bar, BatchSpan, Chart, chart_of
from flowcert.views.colours import FAMILY_EDGE, INK, PALETTE, TARDY, family_colours, job_colours
from flowcert.views.due_strip import LABEL_PITCH, draw_due_strip, place_due_labels, strip_height
from flowcert.views.style import chart_style, label, text_points
from flowcert.views.summary import headline
from flowcert.views.time_axis import draw_time_axis

# Sizes are in points.
_FONT = 7.5
_NARROWEST, _WIDEST, _TALLEST = 700, 2000, 4000
_TOP, _BOTTOM, _RIGHT = 56, 10, 30
_LEGEND_ENTRY, _LEGEND_LINE = 115, 13
_BAR_SHARE = 0.76  # of a row's height
_MOST_LABELS = 2000
_SETUP: dict[str, Any] = {"facecolor": "#e4e4e4", "edgecolor": "#808080", "hatch": "/////"}
_BUSY: dict[str, Any] = {"facecolor": "#5b6270", "linewidth": 0}
_CLOSED: dict[str, Any] = {"color": "#5b6270", "linewidth": 1.6, "linestyle": (0, (3, 1))}
_TARDY_OUTLINE: dict[str, Any] = {"facecolor": "none", "edgecolor": TARDY, "linewidth": 1.5}
_BATCH: dict[str, Any] = {"facecolor": "none", "edgecolor": INK, "linewidth": 1.3}


def draw_gantt(result: ResultData) -> Figure:
    instance = result._outcome.problem.instance
    chart = chart_of(instance, result._outcome.schedule)
    names, span = [label(name) for name in instance.job_names], chart.span

    typical_bar = median(bar.end - bar.start for bar in chart.operations) / span
    width = min(max(_NARROWEST, 2 * _FONT / typical_bar, LABEL_PITCH * len(chart.due)), _WIDEST)
    name_width = median(text_points(name, _FONT) for name in names)
    upright = name_width > 0.7 * typical_bar * width  # many names must be turned to fit
    row_height = max(26, (name_width + 6) / _BAR_SHARE if upright else 0) + 8 * bool(chart.batches)
    row_height = min(row_height, _TALLEST / len(chart.rows))
    due_labels = place_due_labels(instance, chart, width)
    strip = strip_height(due_labels)
    machines = [label(instance.stages[row.stage].machine_name(row.machine)) for row in chart.rows]
    stage_offset = 14 + max(text_points(name, 8) for name in machines)
    captions = [text_points(_transport(instance, k), _FONT) for k in range(len(instance.stages))]
    left = (
        10
        + stage_offset
        + max(*captions, *(text_points(label(n), 11) for n in instance.stage_names))
    )
    legend = _legend(instance, chart)
    columns = max(1, int(width / _LEGEND_ENTRY))
    bottom = _BOTTOM + _LEGEND_LINE * ceil(len(legend) / columns)

    height = row_height * len(chart.rows)
    page = left + width + _RIGHT, bottom + strip + height + _TOP
    with chart_style():
        figure = Figure(figsize=(page[0] / 72, page[1] / 72), facecolor="white")

        def panel(base: float, tall: float) -> Axes:
            box = left / page[0], base / page[1], width / page[0], tall / page[1]
            return figure.add_axes(box, xlim=(0, span), yticks=[])

        axes = panel(bottom + strip, height)
        _draw_rows(axes, instance, chart, machines if row_height > 8 else [], stage_offset)
        _draw_bars(axes, instance, chart, width / span, row_height)
        draw_time_axis(axes, instance.calendar, chart.closures or (), width)
        if closed := [closure.at for closure in chart.closures or ()]:
            axes.vlines(closed, -0.5, len(chart.rows) - 0.5, zorder=1.5, **_CLOSED)
        if strip:
            due_axes = panel(bottom, strip)
            due_axes.set_xticks([])
            draw_due_strip(due_axes, chart, due_labels, width)
        title = " – ".join(filter(None, [label(result.instance_name, 40), headline(result)]))
        size = min(12, width / text_points(title, 1.05))
        figure.text(left / page[0], 1 - 20 / page[1], title, fontsize=size, fontweight="bold")
        if legend:
            corner = left / page[0], bottom / page[1]
            look = {"frameon": False, "fontsize": 8, "borderaxespad": 0.2, "ncols": columns}
            figure.legend(handles=legend, loc="upper left", bbox_to_anchor=corner, **look)
    return figure


def _transport(instance: Instance, stage: int) -> str:
    time = instance.stages[stage].transport
    return f"then transport {duration_text(instance, time)}" if time else ""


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
        caption = _transport(instance, k)
        lines = [(label(name), 4 * bool(caption), 10, "bold"), (caption, -7, _FONT, "normal")]
        for text, rise, size, weight in lines[: 1 + bool(caption)]:
            axes.annotate(
                text,
                (0, (rows[0] + rows[-1]) / 2),
                xytext=(-stage_offset, rise),
                textcoords="offset points",
                ha="right",
                va="center",
                fontsize=size,
                fontweight=weight,
            )


def _draw_bars(
    axes: Axes, instance: Instance, chart: Chart, points_per_unit: float, row_height: float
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
    busy = enumerate(row.busy_until for row in chart.rows)
    boxes([BatchSpan("", r, 0, until) for r, until in busy if until], **_BUSY)
    names, colours = [*map(label, instance.job_names)], job_colours(instance, chart.lateness)
    edge = FAMILY_EDGE if family_colours(instance) else "white"
    fills = [colours[bar.job] for bar in chart.operations]
    bars = boxes(chart.operations, facecolor=fills, edgecolor=edge, linewidth=0.6 * few)
    bars.set_gid("operations")
    outlined = [b for b in chart.operations if b.job in chart.lateness and colours[b.job] != TARDY]
    boxes(outlined, **_TARDY_OUTLINE)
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
                color="white" if colours[bar.job] == TARDY else INK,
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


def _legend(instance: Instance, chart: Chart) -> list[Artist]:
    families = family_colours(instance)
    named = families if len(families) <= len(PALETTE) else {}
    tardy = _TARDY_OUTLINE if families else {"color": TARDY}
    marker = Line2D([], [], color=INK, marker="^", linestyle="", markersize=5, label="due date")
    entries: list[tuple[object, Artist]] = [
        # Matplotlib hides a label that begins with an underscore.
        *((True, Patch(fc=c, ec=FAMILY_EDGE, label=f" {label(n)}")) for n, c in named.items()),
        (chart.due and not families, Patch(color=PALETTE[0], label="on time")),
        (chart.lateness, Patch(label="tardy (+ how late)", **tardy)),
        (chart.setups, Patch(linewidth=0, label="changeover" if families else "setup", **_SETUP)),
        (any(row.busy_until for row in chart.rows), Patch(label="still busy", **_BUSY)),
        (chart.batches, Patch(label="batch", **_BATCH)),
        (chart.closures, Line2D([], [], label="closed hours", **_CLOSED)),
        (chart.due, marker),
    ]
    return [handle for present, handle in entries if present]
