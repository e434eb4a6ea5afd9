"""The time axis of a Gantt chart: plain numbers, or dates where the shop has a calendar.

It counts working time, so a night or a weekend is one line across the chart.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from flowcert.shop.calendar import UNIT_SECONDS, Calendar, midnight
from flowcert.views.chart import Closure

_POINTS_PER_TICK = 62
_MINUTES_APART = (1, 5, 15, 30, 60, 120, 240, 360, 720, 1440, 2880, 10_080)


def draw_time_axis(
    axes: Axes, calendar: Calendar, closures: Sequence[Closure], width: float
) -> None:
    most_ticks = int(width / _POINTS_PER_TICK)
    axes.set_axisbelow(True)
    axes.grid(axis="x", color="#dcdfe4", linewidth=0.5)
    axes.tick_params(
        axis="x", labelsize=8, top=True, labeltop=True, bottom=False, labelbottom=False
    )
    if calendar.dated:
        _tick_dates(axes, calendar, closures, most_ticks)
        return
    axes.xaxis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.12g}")
    axes.xaxis.set_label_position("top")
    axes.set_xlabel(calendar.unit or "time", fontsize=8, loc="right", labelpad=3)


def _tick_dates(
    axes: Axes, calendar: Calendar, closures: Sequence[Closure], most_ticks: int
) -> None:
    span = axes.get_xlim()[1]
    least = timedelta(seconds=span * UNIT_SECONDS[str(calendar.unit)] / most_ticks)
    steps = (timedelta(minutes=minutes) for minutes in _MINUTES_APART)
    step = next((step for step in steps if step >= least), timedelta(days=least.days + 1))
    first, last = calendar.moment(0), calendar.moment(span, end=True)
    origin = midnight(first.date()).replace(tzinfo=first.tzinfo)
    counts = range(-((origin - first) // step), (last - origin) // step + 1)
    # The start and the openings come first; round times fill the room that they leave.
    moments = [first] * calendar.closes + [closure.opens for closure in closures]
    ticks: dict[float, datetime] = {}
    for moment in (*moments, *(origin + count * step for count in counts)):
        at = float(calendar.offset(moment))
        if at < span and all(abs(at - other) >= 0.999 * span / most_ticks for other in ticks):
            ticks[at] = calendar.moment(calendar.offset(moment))  # if closed then, the opening
    form = "%a %d %b\n%Y" if step.days else "%a %d %b\n%H:%M"
    axes.set_xticks(sorted(ticks), [ticks[at].strftime(form) for at in sorted(ticks)])
