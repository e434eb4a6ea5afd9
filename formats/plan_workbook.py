"""A plan as an xlsx workbook: the operations, the orders, and a work list for each machine."""

import io
import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, count, groupby
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from flowcert.formats.names import printable
from flowcert.formats.other_columns import extra_columns
from flowcert.shop.instance import Instance
from flowcert.shop.schedule import Schedule, completions
from flowcert.shop.wording import machine_text, time_value
from flowcert.shop.work_lists import Visit, WorkList, work_lists

_MOST_MACHINE_SHEETS = 60  # past this, a stage's machines share a sheet and each starts a page
_LONGEST_SHEET_NAME = 31  # Excel's limit
_WIDEST_COLUMN, _PROSE_WIDTH = 40, 120  # in characters
_LINE_POINTS = 15
_MOMENT = "ddd yyyy-mm-dd hh:mm"
_LOOKS: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "bg_color": "#e8eaee", "bottom": 1},
    "plain": {},
    "tardy": {"font_color": "#c62828", "bold": True},
    "changeover": {"italic": True, "bg_color": "#f3f4f6"},
    "prose": {"text_wrap": True, "valign": "top"},
}


class SheetRow(NamedTuple):
    cells: Sequence[object]  # None leaves a cell empty
    look: str = "plain"


def plan_workbook(
    instance: Instance,
    schedule: Schedule,
    operations: Sequence[Sequence[object]],
    summary: Sequence[tuple[str, str]],
) -> bytes:
    """The file's content. `operations` comes first, since programs and `check` read that sheet."""
    data = io.BytesIO()
    with Workbook(data, {"in_memory": True, "remove_timezone": True}) as book:
        writer = _PlanWriter(book)
        writer.add("schedule", operations[0], [*map(SheetRow, operations[1:])], filtered=True)
        writer.add("orders", *_orders(instance, schedule), filtered=True)
        if summary:
            writer.add("summary", summary[0], [SheetRow(line, "prose") for line in summary[1:]])
        _add_work_lists(writer, instance, schedule)
    return data.getvalue()


def _orders(instance: Instance, schedule: Schedule) -> tuple[list[str], list[SheetRow]]:
    jobs, ends = instance.jobs, completions(instance, schedule)
    late = [0 if job.due is None else max(0, end - job.due) for job, end in zip(jobs, ends)]
    columns = [
        *_job_columns(instance),
        ("finish", [time_value(instance, t, end=True) for t in ends]),
    ]
    if instance.has_due_dates:
        due = [None if j.due is None else time_value(instance, j.due, end=True) for j in jobs]
        heading = _with_unit("late by", instance, working=instance.calendar.closes)
        columns += [("due", due), (heading, [_length(instance, by) for by in late])]
    columns += extra_columns(instance).items()
    rows = zip(*(values for _, values in columns))
    looks = ("tardy" if by else "plain" for by in late)
    return [heading for heading, _ in columns], [*map(SheetRow, rows, looks)]


def _job_columns(instance: Instance) -> list[tuple[str, Sequence[object]]]:
    families, batches = zip(*((job.family, job.batch) for job in instance.jobs))
    columns = [("order", instance.job_names), ("family", families), ("batch", batches)]
    return [(heading, values) for heading, values in columns if any(values)]


def _add_work_lists(writer: "_PlanWriter", instance: Instance, schedule: Schedule) -> None:
    busy = [machine for machine in work_lists(instance, schedule) if machine.visits]
    own, others = _job_columns(instance), extra_columns(instance)
    headings = ["from", "to", _with_unit("time", instance), *(heading for heading, _ in own)]
    headings += ["next", *others]
    onward = _next_machines(instance, busy)

    def rows(machine: WorkList) -> Iterator[SheetRow]:
        for visit in machine.visits:
            if visit.setup:
                span = _span(instance, visit.start - visit.setup, visit.start)
                yield SheetRow([*span, _changeover(instance, visit)], "changeover")
            cells = [*_span(instance, visit.start, visit.end), *(v[visit.job] for _, v in own)]
            cells += [onward[machine.stage, visit.job], *(v[visit.job] for v in others.values())]
            yield SheetRow(cells)

    if len(busy) <= _MOST_MACHINE_SHEETS:
        for machine in busy:
            title = machine_text(instance.stages[machine.stage], machine.machine)
            writer.add(title, headings, [*rows(machine)])
        return
    for k, machines in groupby(busy, key=lambda machine: machine.stage):
        stage = instance.stages[k]
        pages = [
            [SheetRow([stage.machine_name(m.machine), *cells], look) for cells, look in rows(m)]
            for m in machines
        ]
        sheet = writer.add(stage.name, ["machine", *headings], [r for page in pages for r in page])
        sheet.set_h_pagebreaks([1 + end for end in accumulate(map(len, pages[:-1]))])


def _next_machines(instance: Instance, lists: list[WorkList]) -> dict[tuple[int, int], str | None]:
    """By stage and job, where the job goes afterwards."""
    later: dict[int, str] = {}
    onward = {}
    for k, m, visits in reversed(lists):
        for visit in visits:
            onward[k, visit.job] = later.get(visit.job)
            later[visit.job] = machine_text(instance.stages[k], m)
    return onward


def _changeover(instance: Instance, visit: Visit) -> str:
    job = instance.jobs[visit.job]
    before = None if visit.previous is None else instance.jobs[visit.previous].family
    if before and job.family and before != job.family:
        return f"changeover: {before} to {job.family}"
    return f"setup for {job.name}"


def _span(instance: Instance, start: int, end: int) -> list[object]:
    moments = time_value(instance, start), time_value(instance, end, end=True)
    return [*moments, _length(instance, end - start)]


def _length(instance: Instance, ticks: int) -> float:
    """Dates turn into times such as 39.416666667 hours, of which a reader wants two places."""
    length = instance.user_time(ticks)
    return (round(length, 2) or length) if instance.calendar.dated else length


def _with_unit(heading: str, instance: Instance, *, working: bool = False) -> str:
    unit = instance.calendar.unit
    return f"{heading} ({'working ' * working}{unit})" if unit else heading


class _PlanWriter:
    """Adds tables to a workbook, each on a sheet that prints one page wide."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._names = {"history"}  # Excel keeps that one for itself
        self._formats: dict[tuple[str, str], Any] = {}

    def add(
        self,
        title: str,
        headings: Sequence[object],
        rows: Sequence[SheetRow],
        *,
        filtered: bool = False,
    ) -> Any:
        sheet = self._book.add_worksheet(self._sheet_name(title))
        widths = [len(str(heading)) + 2 * filtered for heading in headings]
        for r, (cells, look) in enumerate([SheetRow(headings, "heading"), *rows]):
            for c, cell in enumerate(cells):
                width = self._write(sheet, r, c, cell, look)
                if look != "changeover":  # its text runs on into the empty cells beside it
                    widths[c] = max(widths[c], width)
            if look == "prose":  # not every spreadsheet fits a row to its wrapped text
                sheet.set_row(r, _LINE_POINTS * (1 + len(str(cells[-1])) // _PROSE_WIDTH))
            for c in range(len(cells), len(widths)):
                self._write(sheet, r, c, None, look)
        for c, width in enumerate(widths):
            sheet.set_column(
                c, c, min(_PROSE_WIDTH if len(widths) == 2 else _WIDEST_COLUMN, width + 3)
            )
        sheet.freeze_panes(1, 0)
        if filtered:
            sheet.autofilter(0, 0, len(rows), len(widths) - 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.hide_gridlines(0)  # 0 prints them
        # In a page header, & starts a code.
        sheet.set_header(f"&L&16&B{printable(title)[:100].replace('&', '&&')}&RPage &P")
        return sheet

    def _write(self, sheet: Any, row: int, column: int, cell: object, look: str) -> int:
        """Write one cell, and say about how many characters wide it shows."""
        if isinstance(cell, date) and cell.year >= 1900:  # Excel has no earlier dates
            form = _MOMENT if isinstance(cell, datetime) else "yyyy-mm-dd"
            form += ":ss" * bool(getattr(cell, "second", 0))
            sheet.write_datetime(row, column, cell, self._format(look, form))
            return len(form)
        style = self._format(look, "General")
        if cell is None or cell == "":
            sheet.write_blank(row, column, None, style)
        elif isinstance(cell, int | float | Decimal | Fraction):
            sheet.write_number(row, column, float(cell), style)
        else:  # `write` would turn some names into formulas or links
            sheet.write_string(row, column, str(cell), style)
        return len(str(cell))

    def _format(self, look: str, number_format: str) -> Any:
        if (key := (look, number_format)) not in self._formats:
            properties = {"num_format": number_format, "align": "left", **_LOOKS[look]}
            self._formats[key] = self._book.add_format(properties)
        return self._formats[key]

    def _sheet_name(self, title: str) -> str:
        """The title, made a name that Excel allows and that no other sheet has."""
        text = (
            re.sub(r"[\[\]:*?/\\'\U00010000-\U0010ffff]", " ", printable(title)).strip() or "sheet"
        )
        endings = (f" ({number})" if number > 1 else "" for number in count(1))
        names = (text[: _LONGEST_SHEET_NAME - len(ending)] + ending for ending in endings)
        name = next(name for name in names if name.lower() not in self._names)
        self._names.add(name.lower())
        return name
