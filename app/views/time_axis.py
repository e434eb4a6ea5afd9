"""The time axis of a Gantt chart: plain numbers, or dates where the shop has a calendar."""

from datetime import timedelta

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from flowcert.shop.calendar import Calendar, midnight

_POINTS_PER_TICK = 75
_MINUTES_APART = (1, 5, 15, 30, 60, 120, 240, 360, 720, 1440, 2880, 10_080)


def draw_time_axis(axes: Axes, calendar: Calendar, width: float, *, labelled: bool) -> None:
    most_ticks = int(width / _POINTS_PER_TICK)
    axes.set_axisbelow(True)
    axes.grid(axis="x", color="#dcdfe4", linewidth=0.5)
    axes.tick_params(axis="x", labelsize=8, bottom=labelled, labelbottom=labelled)
    if calendar.dated:
        _tick_dates(axes, calendar, most_ticks)
        return
    axes.xaxis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.12g}")
    if labelled:
        axes.set_xlabel(calendar.unit or "time", fontsize=9)


def _tick_dates(axes: Axes, calendar: Calendar, most_ticks: int) -> None:
    first, last = map(calendar.moment, axes.get_xlim())
    least = (last - first) / most_ticks
    steps = (timedelta(minutes=minutes) for minutes in _MINUTES_APART)
    step = next((step for step in steps if step >= least), timedelta(days=least.days + 1))
    origin = midnight(first.date()).replace(tzinfo=first.tzinfo)
    counts = range(-((origin - first) // step), (last - origin) // step + 1)
    moments = [origin + count * step for count in counts]
    form = "%a %d %b\n%Y" if step.days else "%H:%M\n%a %d %b"
    axes.set_xticks(
        [float(calendar.offset(moment)) for moment in moments],
        [moment.strftime(form) for moment in moments],
    )
