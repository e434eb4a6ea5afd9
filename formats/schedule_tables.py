"""A schedule written as CSV, TSV or xlsx. `read_plan` reads each of them back."""

import csv
import io
import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from flowcert.formats.names import defused
from flowcert.shop.instance import Instance
from flowcert.shop.schedule import Schedule, end_times
from flowcert.shop.storage import PathLike, write_text, written_whole
from flowcert.shop.wording import time_value

Entry = str | int | float | datetime


def write_schedule_table(
    path: PathLike,
    instance: Instance,
    schedule: Schedule,
    summary: Sequence[tuple[str, str]] = (),
) -> None:
    """Write a row per operation, in the format that the path's suffix names; by default CSV.

    A workbook also gets the orders, the labelled lines of `summary` and the work lists.
    """
    table = _table(instance, schedule)
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        from flowcert.formats.plan_workbook import plan_workbook

        with written_whole(path) as scratch:
            scratch.write_bytes(plan_workbook(instance, schedule, table, summary))
        return
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",")
    writer.writerows([_text(entry, suffix == ".tsv") for entry in row] for row in table)
    # Without a byte-order mark, Excel reads UTF-8 as a code page.
    write_text(path, ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue())


def _table(instance: Instance, schedule: Schedule) -> list[list[Entry]]:
    named, dated = any(stage.machine_names for stage in instance.stages), instance.calendar.dated
    table: list[list[Entry]] = [["job", "stage", "machine", "start", "end"]]
    table[0] += ["machine_name"] * named + ["start_date", "end_date"] * dated
    ends = end_times(instance, schedule)
    for j, job in enumerate(instance.jobs):
        for k, stage in enumerate(instance.stages):
            if not stage.times[j]:
                continue
            machine, start, end = schedule.machine[j][k], schedule.start[j][k], ends[j][k]
            table.append(
                [job.name, stage.name, machine + 1, *map(instance.user_time, (start, end))]
            )
            if named:
                table[-1].append(stage.machine_name(machine))
            if dated:
                table[-1] += [time_value(instance, start), time_value(instance, end, end=True)]
    return table


def _text(entry: Entry, tabs: bool) -> str:
    if isinstance(entry, str):
        return defused(entry)
    if isinstance(entry, datetime):
        return entry.isoformat(" ", "seconds")
    text = format(Decimal(str(entry)), "f")
    # Between tabs, nothing else would show that 1.125 is not 1125.
    return text + "0" if tabs and re.fullmatch(r"\d{1,3}\.\d{3}", text) else text
