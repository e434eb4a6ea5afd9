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
from flowcert.shop.schedule import Row
from flowcert.shop.storage import PathLike, write_text, written_whole

Entry = str | int | float | datetime


def write_schedule_table(path: PathLike, instance: Instance, rows: Sequence[Row]) -> None:
    """Write a row per operation, in the format that the path's suffix names; by default CSV."""
    table = _table(instance, rows)
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        with written_whole(path) as scratch:
            scratch.write_bytes(_workbook(table))
        return
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",")
    writer.writerows([_text(entry, suffix == ".tsv") for entry in row] for row in table)
    # Without a byte-order mark, Excel reads UTF-8 as a code page.
    write_text(path, ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue())


def _table(instance: Instance, rows: Sequence[Row]) -> list[list[Entry]]:
    stages = {stage.name: stage for stage in instance.stages}
    named = any(stage.machine_names for stage in instance.stages)
    table: list[list[Entry]] = [["job", "stage", "machine", "start", "end"]]
    table[0] += ["machine_name"] * named
    table[0] += ["start_date", "end_date"] * instance.calendar.dated
    for row in rows:
        table.append([row["job"], row["stage"], row["machine"], row["start"], row["end"]])
        if named:
            table[-1].append(stages[row["stage"]].machine_name(row["machine"] - 1))
        if instance.calendar.dated:
            table[-1] += map(instance.calendar.moment, (row["start"], row["end"]))
    return table


def _text(entry: Entry, tabs: bool) -> str:
    if isinstance(entry, str):
        return defused(entry)
    if isinstance(entry, datetime):
        return entry.isoformat(" ", "seconds")
    text = format(Decimal(str(entry)), "f")
    # Between tabs, nothing else would show that 1.125 is not 1125.
    return text + "0" if tabs and re.fullmatch(r"\d{1,3}\.\d{3}", text) else text


def _workbook(table: list[list[Entry]]) -> bytes:
    from xlsxwriter import Workbook

    data = io.BytesIO()
    options = {"in_memory": True, "remove_timezone": True}
    with Workbook(data, options | {"default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        sheet = book.add_worksheet("schedule")
        sheet.set_row(0, None, book.add_format({"bold": True}))
        for r, row in enumerate(table):
            for c, entry in enumerate(row):
                # `write` would turn some names into formulas or links.
                (sheet.write_string if isinstance(entry, str) else sheet.write)(r, c, entry)
        for c, column in enumerate(zip(*table)):
            sheet.set_column(c, c, min(40, 4 + max(len(str(entry)) for entry in column)))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table) - 1, len(table[0]) - 1)
    return data.getvalue()
