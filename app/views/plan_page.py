"""A plan as one web page that needs no other file: a chart to zoom and search, and its tables."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from flowcert.formats.names import printable
from flowcert.formats.other_columns import extra_columns
from flowcert.result_data import ResultData
from flowcert.shop.calendar import UNIT_SECONDS
from flowcert.shop.instance import Instance
from flowcert.shop.wording import brief_time_text, date_text, duration_text, time_text
from flowcert.views.chart import Chart, chart_of
from flowcert.views.colours import PALETTE, family_colours, job_colours
from flowcert.views.pages import page_html
from flowcert.views.summary import file_summary, machine_facts

_EPOCH = datetime(1970, 1, 1)


def plan_page(result: ResultData) -> str:
    instance = result._outcome.problem.instance
    chart = chart_of(instance, result._outcome.schedule)
    families = family_colours(instance)
    headings, orders = _orders(instance, chart)
    return page_html(
        title=result.instance_name or "Schedule",
        summary=file_summary(result),
        chart=chart,
        families=families if len(families) <= len(PALETTE) else {},
        has_families=bool(families),
        headings=headings,
        orders=orders,
        machines=machine_facts(result),
        data=_script_data(instance, chart),
    )


def _orders(instance: Instance, chart: Chart) -> tuple[list[str], list[Sequence[str]]]:
    """The table of orders, which the script also searches and quotes."""
    jobs = instance.jobs
    late = (0 if job.due is None else max(0, end - job.due) for job, end in zip(jobs, chart.ends))
    columns = [
        ("Order", instance.job_names),
        ("Family", [job.family or "" for job in jobs]),
        ("Batch", [job.batch or "" for job in jobs]),
        ("Finish", [time_text(instance, end, end=True) for end in chart.ends]),
        ("Due", ["" if j.due is None else time_text(instance, j.due, end=True) for j in jobs]),
        ("Late by", [duration_text(instance, by) if by else "" for by in late]),
        *((name, [*map(_text, each)]) for name, each in extra_columns(instance).items()),
    ]
    headings, filled = zip(*(column for column in columns if any(column[1])))
    return list(headings), list(zip(*filled))


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return date_text(value).removesuffix(" 00:00")
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _script_data(instance: Instance, chart: Chart) -> dict[str, Any]:
    """What plan.js draws. Times are working time in the user's unit; texts are ready to show."""
    shown, colours = instance.user_time, job_colours(instance, chart.lateness)
    jobs = [
        {
            "name": printable(job.name),
            "family": printable(job.family or ""),
            "colour": colour,
            "due": chart.due.get(j),
            "dueText": "" if job.due is None else brief_time_text(instance, job.due, end=True),
            "late": duration_text(instance, end - (job.due or 0)) if j in chart.lateness else "",
        }
        for j, (job, colour, end) in enumerate(zip(instance.jobs, colours, chart.ends))
    ]
    stages = [
        {
            "name": printable(stage.name),
            "transport": duration_text(instance, stage.transport) if stage.transport else "",
        }
        for stage in instance.stages
    ]
    rows = [
        {
            "stage": row.stage,
            "name": printable(instance.stages[row.stage].machine_name(row.machine)),
            "busyUntil": row.busy_until,
            "visits": [
                [v.job, shown(v.start - v.setup), shown(v.start), shown(v.end)] for v in row.visits
            ],
        }
        for row in chart.rows
    ]
    batches = [batch._asdict() | {"label": printable(batch.label)} for batch in chart.batches]
    drawn = {"jobs": jobs, "stages": stages, "rows": rows, "batches": batches}
    return drawn | {"span": chart.span} | _clock(instance, chart)


def _clock(instance: Instance, chart: Chart) -> dict[str, Any]:
    """What turns working time into dates: time 0 and one unit in milliseconds, and the closures."""
    calendar = instance.calendar
    if not calendar.dated or chart.closures is None:
        return {"unit": calendar.unit or "", "origin": None, "closures": []}
    unit = timedelta(seconds=UNIT_SECONDS[str(calendar.unit)])
    millisecond = timedelta(milliseconds=1)
    return {
        "origin": (calendar.moment(0).replace(tzinfo=None) - _EPOCH) / millisecond,
        "unitLength": unit / millisecond,
        "closures": [(each.at, (each.opens - each.closes) / unit) for each in chart.closures],
    }
