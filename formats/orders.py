"""An order list: a header, then one row per job, with a column for each stage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flowcert.formats.cells import Cell, NumberStyle
from flowcert.formats.columns import Column, assign_roles, find_header, is_machines_cell
from flowcert.formats.source import Source
from flowcert.formats.stage_columns import StageColumns, find_stages
from flowcert.formats.tables import Table, require_aligned
from flowcert.formats.times import TimeReader
from flowcert.shop.document import Document
from flowcert.shop.errors import InputError, quoted
from flowcert.shop.limits import MAX_JOBS
from flowcert.shop.numbers import Exact, plain

_TOTALS = ("total", "totals", "sum", "grandtotal", "subtotal")


def has_order_header(table: Table) -> bool:
    found = find_header(table)
    return found is not None and any(c.numeric for row in table.body(found[0]) for c in row)


def parse_orders(table: Table, machines: object, source: Source) -> tuple[Document, Source]:
    """The instance document, and the source with notes on how each column was read."""
    if (found := find_header(table)) is None:
        raise InputError(
            "found no shop: expected instance JSON, a benchmark's text layout, or a table whose "
            "header has a 'job' column and a column for each stage"
        )
    index, job_index = found
    header = table.rows[index]
    rows, counts, notes = _job_rows(table, index, job_index)
    columns = [
        Column(heading, [row[c] for row in rows], counts[c] if counts and counts[c].text else None)
        for c, heading in enumerate(header)
    ]
    for row in [*rows, counts or header]:
        require_aligned(header, row, [job_index])
    names = columns.pop(job_index)
    roles = assign_roles(columns)
    others = [column for column in columns if all(column is not c for c in roles.values())]
    stages = find_stages(others, counts is not None, machines)
    used = [*(column for stage in stages for column in stage.columns), *roles.values()]
    needed = sorted(column.heading.column - 1 for column in used)
    for row in rows:
        require_aligned(header, row, needed)

    numeric = [column for column in used if column is not roles.get("batch")]
    style = NumberStyle.of((cell for column in numeric for cell in column.cells), table.delimiter)
    reader = TimeReader(numeric, style, source.calendar)
    document = {
        "stages": [{"name": stage.name or None, "machines": stage.machines} for stage in stages],
        "jobs": _jobs(names, stages, roles, reader, style),
    }
    ignored = [column for column in others if column.heading.column - 1 not in needed]
    if marks := [c for column in used for c in column.cells if c.blank and c.key]:
        more = f", like {len(marks) - 1} more" * (len(marks) > 1)
        notes.append(f"Read {quoted(marks[0].text)} in {marks[0].place} as an empty cell{more}.")
    if counts and machines is not None:
        notes.append("--machines overrides the machines row.")
    return document, replace(
        source,
        notes=(*table.notes, *_column_notes(names, stages, roles, ignored), *notes, *reader.notes),
        calendar=reader.calendar,
        machine_names={stage.name: stage.machine_names for stage in stages if stage.machine_names},
    )


def _job_rows(
    table: Table, index: int, job_index: int
) -> tuple[list[list[Cell]], list[Cell] | None, list[str]]:
    """The rows of jobs, the machines row, and notes on the rows that are neither."""
    if len(table.rows) - index > 2 * MAX_JOBS:
        raise InputError(
            f"{len(table.rows) - index:,} rows are past the limit of {MAX_JOBS:,} jobs"
        )
    body = table.body(index)
    counts = [row for row in (*table.rows[:index], *body) if is_machines_cell(row[job_index])]
    if len(counts) > 1:
        raise counts[1][job_index].error("this is a second machines row")
    rows = [row for row in body if not is_machines_cell(row[job_index])]
    notes = []
    if rows and any(cell.key in _TOTALS for cell in rows[-1][: job_index + 1]):
        notes.append(f"Ignored row {rows.pop()[0].row}, which holds totals.")
    if not rows:
        raise InputError("there are no jobs below the header")
    if len(rows) > MAX_JOBS:
        raise InputError(f"{len(rows):,} jobs are past the limit of {MAX_JOBS:,}")
    return rows, counts[0] if counts else None, notes


def _jobs(
    names: Column,
    stages: Sequence[StageColumns],
    roles: Mapping[str, Column],
    reader: TimeReader,
    style: NumberStyle,
) -> list[Document]:
    times = list(zip(*(_stage_times(stage, reader) for stage in stages)))
    first_use: dict[str, Cell] = {}
    for cell, row in zip(names.cells, times):
        if not cell.text:
            raise cell.error("the job has no name")
        if (earlier := first_use.setdefault(cell.text, cell)) is not cell:
            raise cell.error(f"the job {quoted(cell.text)} is also in {earlier.place}")
        if not any(row):
            raise cell.error(f"the job {quoted(cell.text)} has no time at any stage")
    jobs: list[Document] = [{"name": c.text, "times": row} for c, row in zip(names.cells, times)]
    for role, column in roles.items():
        values: Sequence[Exact | str | None]
        if role in ("due", "release"):
            values = reader.moments(column, due=role == "due")
        elif role == "weight":
            values = [None if cell.blank else style.read(cell) for cell in column.cells]
        else:
            values = [None if cell.blank else cell.text for cell in column.cells]
        for job, cell, value in zip(jobs, column.cells, values):
            if role != "due" and isinstance(value, Exact) and value < 0:
                raise cell.error(f"the {role} {plain(value)} is negative")
            job[role] = value
    return jobs


def _stage_times(stage: StageColumns, reader: TimeReader) -> Sequence[object]:
    per_column = [reader.durations(column) for column in stage.columns]
    if not stage.machine_names:
        return per_column[0]
    rows = list(zip(*per_column))
    for job, row in enumerate(rows):
        if any(row) and 0 in row:
            raise (
                stage.columns[row.index(0)]
                .cells[job]
                .error("a time of 0 on one machine; leave the cell empty if it cannot take the job")
            )
    return [list(row) if any(row) else 0 for row in rows]


def _column_notes(
    names: Column,
    stages: Sequence[StageColumns],
    roles: Mapping[str, Column],
    ignored: Sequence[Column],
) -> list[str]:
    def heading(column: Column) -> str:
        letters = column.heading.place.removeprefix("cell ").rstrip("0123456789")
        return quoted(column.heading.text) if column.heading.text else f"column {letters}"

    def machines(stage: StageColumns) -> str:
        if stage.machine_names:
            return "machines " + ", ".join(map(quoted, stage.machine_names))
        return "1 machine" if stage.machines == 1 else f"{stage.machines} machines"

    read = [f"{role} from {heading(column)}" for role, column in {"job": names, **roles}.items()]
    unread = [heading(c) for c in ignored if c.heading.text or any(x.text for x in c.cells)]
    notes = [
        "Stages: " + ", ".join(f"{quoted(s.name)} ({machines(s)})" for s in stages) + ".",
        f"Read {', '.join(read)}. Ignored columns: {', '.join(unread) or 'none'}.",
    ]
    if "weight" in roles and "priority" in roles["weight"].heading.key:
        notes.append("Priorities are read as weights: a larger number matters more.")
    return notes
