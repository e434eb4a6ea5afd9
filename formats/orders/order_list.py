"""A table of orders, as one row per job, whether it was written so or as one row per operation."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise

from flowcert.formats import headings
from flowcert.formats.cells import Cell, spelling, text_of
from flowcert.formats.names import loose_key
from flowcert.formats.orders.columns import Column, StatedRoles, is_machines_cell, with_units
from flowcert.formats.orders.machines import ListedStage, stages_by_machine
from flowcert.formats.orders.operations import by_job, operation_columns
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.stages import StageColumns
from flowcert.formats.tables import Table, require_aligned
from flowcert.shop.errors import quoted
from flowcert.shop.limits import MAX_JOBS

_SPARE_ROWS = 100  # beside the jobs: the machines row, totals, comments


@dataclass
class OrderList:
    """Every column has one cell per job."""

    names: Column
    columns: list[Column]  # not yet known to be stages or anything else
    stages: list[StageColumns] = field(default_factory=list)  # those that the table named as such
    has_machines_row: bool = False
    product: Column | None = None  # by which another sheet was looked up


def read_order_list(
    table: Table,
    header: tuple[int, int],
    stated: StatedRoles,
    remarks: Remarks,
    machines: Sequence[ListedStage],
    *,
    counts_given: bool = False,
) -> OrderList:
    """`header` is where `find_header` found the job column's heading."""
    index, job_index = header
    rows, counts = _job_rows(table, index, job_index, remarks)
    top, rows = with_units(_whole_headings(table, index), rows)
    if not rows:
        raise top[job_index].error("there are no jobs below the header; add a row for each")
    for row in [*rows, counts or top]:
        require_aligned(top, row, [job_index])
    columns = [
        Column(heading, [row[c] for row in rows], counts[c] if counts and counts[c].text else None)
        for c, heading in enumerate(top)
    ]
    names = columns.pop(job_index)
    stage_of = stages_by_machine(machines)
    columns = _with_times_of_day([_with_its_stage(column, stage_of) for column in columns])
    operations = operation_columns(columns, stated)
    if operations and not operations.machine:
        cells = operations.stage.cells
        if all(loose_key(cell.text) in stage_of for cell in cells):  # they name machines
            stages = [cell.holding(stage_of[loose_key(cell.text)].name.text) for cell in cells]
            stage = Column(operations.stage.heading.holding("Stage"), stages)
            operations = operations._replace(stage=stage, machine=operations.stage)
    # One row for each job, and counts for its columns: "Operation" is then only a remark.
    wide = (counts or counts_given) and len({c.text for c in names.cells}) == len(rows)
    if operations and (not wide or "stage" in stated):
        return OrderList(*by_job(names, columns, operations, remarks))
    return OrderList(names, columns, has_machines_row=counts is not None)


def require_few_jobs(table: Table, header: tuple[int, int]) -> None:
    """Refuse too long a list from its bare values, and as soon as it shows."""
    index, job_index = header
    names: set[str] = set()
    for number, values in islice(table.values(), index + 1, None):
        names.update(map(text_of, values[job_index : job_index + 1]))
        if len(names) > MAX_JOBS + _SPARE_ROWS:
            raise table.error(
                f"by row {number:,}, the list is past the limit of {MAX_JOBS:,} jobs; "
                "plan the most urgent part of it"
            )


def require_good_names(names: Column) -> None:
    if len(names.cells) > MAX_JOBS:
        raise names.cells[MAX_JOBS].error(
            f"{len(names.cells):,} jobs are past the limit of {MAX_JOBS:,}; "
            "plan the most urgent part of the list"
        )
    first_use: dict[str, Cell] = {}
    for cell in names.cells:
        if not cell.label:
            raise cell.error("the job has no name; give it one, or clear the row")
        if (earlier := first_use.setdefault(cell.text, cell)) is not cell:
            raise cell.error(
                f"the job {quoted(cell.text)} is also in cell {earlier.letters}{earlier.row}; "
                "give each row its own name, or choose the names with --column job=HEADING. "
                "A row per operation needs columns headed Stage and Time"
            )


def require_right_way_round(orders: OrderList) -> None:
    numbers = [column.heading for column in orders.columns if column.holds_times]
    jobs = all(re.fullmatch(r"(j|job|order)\d+", heading.key) for heading in numbers)
    stages = all(re.fullmatch(r"(m|machine|s|stage)\d+", cell.key) for cell in orders.names.cells)
    if numbers and jobs and stages:
        raise numbers[0].error(
            f"{quoted(numbers[0].text)} looks like a job and {quoted(orders.names.cells[0].text)} "
            "like a stage; pass --transpose if the rows are stages, or else rename them"
        )


def _job_rows(
    table: Table, index: int, job_index: int, remarks: Remarks
) -> tuple[list[list[Cell]], list[Cell] | None]:
    """The rows of jobs, and the machines row."""
    body = table.body(index)
    counts = [row for row in (*table.rows[:index], *body) if is_machines_cell(row[job_index])]
    if len(counts) > 1:
        raise counts[1][job_index].error("this is a second machines row; keep only one")
    rows = [row for row in body if not is_machines_cell(row[job_index])]
    if rows and any(cell.key in headings.TOTALS for cell in rows[-1][: job_index + 1]):
        remarks.note(f"Ignored the totals at {rows.pop()[job_index].place}.")
    for cell in (row[job_index] for row in rows):
        if cell.key in headings.TOTALS:
            remarks.warn(f"{quoted(cell.text)} in {cell.place} is planned as an order.")
    return rows, counts[0] if counts else None


def _whole_headings(table: Table, index: int) -> list[Cell]:
    """The header, where "Setup" and "Run" are repeated below each stage's name, with that name."""
    header = table.rows[index]
    parts = [cell.key for cell in header if cell.key in headings.SETUP or cell.key in headings.TIME]
    if not index or len(set(parts)) == len(parts):
        return header
    whole, group = [], ""
    for above, cell in zip(table.rows[index - 1], header):
        group = (above.text or group) if cell.key in parts else ""
        text = group if cell.key in headings.TIME else f"{group} {cell.text}"
        whole.append(cell.holding(text) if group else cell)
    return whole


def _with_its_stage(column: Column, stage_of: Mapping[str, ListedStage]) -> Column:
    """A column that is headed by a machine's name alone, as one for `stage/machine`."""
    if (stage := stage_of.get(loose_key(column.name))) is None or not column.holds_times:
        return column
    name = stage.name.text + f"/{column.name}" * (stage.count > 1)
    return replace(column, meaning=column.title._replace(name=name, key=spelling(name)))


def _with_times_of_day(columns: list[Column]) -> list[Column]:
    """The columns, where "Due date" followed by "Due time" is one."""
    joined = columns[:1]
    for days, hours in pairwise(columns):
        words = (headings.CERTAIN_ROLES[role] for role in ("due", "release"))
        paired = any(days.is_headed(known) and hours.is_headed(known) for known in words)
        if paired and days.holds_dates and all(":" in cell.text[:3] for cell in hours.filled):
            cells = [
                day if hour.blank else day.holding(f"{day.text} {hour.text}")
                for day, hour in zip(days.cells, hours.cells)
            ]
            joined[-1] = replace(days, cells=cells)
        else:
            joined.append(hours)
    return joined
