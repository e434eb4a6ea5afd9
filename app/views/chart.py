"""What a Gantt chart shows, in the user's unit of working time, before anything is drawn."""

from datetime import datetime
from typing import NamedTuple

from flowcert.shop.calendar import UNIT_SECONDS
from flowcert.shop.instance import Instance
from flowcert.shop.schedule import Schedule, completions
from flowcert.shop.work_lists import Visit, work_lists

# Idle machines get a row too, unless a stage has more machines than this.
_MOST_IDLE_ROWS = 8
# Due dates later than this share of the makespan stand at the right edge, so as not to squeeze it.
_DUE_REACH = 1.25
_MARGIN = 1.02
_LONGEST_WITH_CLOSURES = 2 * 365 * 86_400  # working seconds; past that, a night is under a pixel


class Bar(NamedTuple):
    job: int
    row: int
    start: float
    end: float


class MachineRow(NamedTuple):
    stage: int
    machine: int
    busy_until: float
    visits: list[Visit]  # in ticks


class BatchSpan(NamedTuple):
    label: str
    row: int
    start: float
    end: float


class Closure(NamedTuple):
    at: float  # working time stands still from `closes` to `opens`
    closes: datetime
    opens: datetime


class Chart(NamedTuple):
    rows: list[MachineRow]
    operations: list[Bar]
    setups: list[Bar]
    batches: list[BatchSpan]
    closures: list[Closure] | None  # None if there are too many to show
    due: dict[int, float]  # by job
    lateness: dict[int, float]  # of the tardy jobs
    ends: list[int]  # by job, in ticks
    span: float  # the axis runs from 0 to here


def chart_of(instance: Instance, schedule: Schedule) -> Chart:
    shown = instance.user_time
    rows = [
        MachineRow(k, m, shown(instance.stages[k].available_from[m]), visits)
        for k, m, visits in work_lists(instance, schedule)
        if visits or instance.stages[k].machines <= _MOST_IDLE_ROWS
    ]
    visits = [(r, visit) for r, row in enumerate(rows) for visit in row.visits]
    operations = [Bar(v.job, r, shown(v.start), shown(v.end)) for r, v in visits]
    setups = [Bar(v.job, r, shown(v.start - v.setup), shown(v.start)) for r, v in visits if v.setup]
    first_stage = {bar.job: bar for bar in operations if rows[bar.row].stage == 0}
    batches = []
    for label, members in instance.batches.items():
        bars = sorted((first_stage[j] for j in members), key=lambda bar: bar.start)
        batches.append(BatchSpan(label, bars[0].row, bars[0].start, bars[-1].end))
    ends = completions(instance, schedule)
    due = {j: job.due for j, job in enumerate(instance.jobs) if job.due is not None}
    reach = [date for date in due.values() if date <= _DUE_REACH * max(ends)]
    last = shown(max(*ends, *reach, 0))
    closures = _closures(instance, _MARGIN * last)
    # The margin stops at a closure, or it would bring a whole weekend into the chart.
    span = min([_MARGIN * last, *(closure.at for closure in closures or () if closure.at >= last)])
    return Chart(
        rows,
        operations,
        setups,
        batches,
        closures and [closure for closure in closures if closure.at < span],
        due={j: shown(date) for j, date in due.items()},
        lateness={j: shown(ends[j] - date) for j, date in due.items() if ends[j] > date},
        ends=ends,
        span=span,
    )


def _closures(instance: Instance, span: float) -> list[Closure] | None:
    calendar = instance.calendar
    if not calendar.closes:
        return []
    if span * UNIT_SECONDS[str(calendar.unit)] > _LONGEST_WITH_CLOSURES:
        return None
    periods = calendar.closed_periods(calendar.moment(0), calendar.moment(span, end=True))
    return [Closure(float(calendar.offset(closes)), closes, opens) for closes, opens in periods]
