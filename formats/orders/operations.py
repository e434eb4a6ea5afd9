"""A table with one row per operation, turned into one row per job."""

from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple
from unicodedata import normalize

from flowcert.formats import headings
from flowcert.formats.cells import Cell, NumberStyle
from flowcert.formats.names import loose_key
from flowcert.formats.orders.columns import Column, StatedRoles, filled_down, headed
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.stages import ANY_MACHINE, StageColumns
from flowcert.shop.errors import quoted
from flowcert.shop.limits import MAX_MACHINES, MAX_STAGES


class OperationColumns(NamedTuple):
    stage: Column
    time: Column
    machine: Column | None
    setup: Column | None
    sequence: Column | None


def operation_columns(columns: Sequence[Column], stated: StatedRoles) -> OperationColumns | None:
    """The columns that make this a list of operations, if it is one."""
    free = [column for column in columns if not stated.role_of(column.heading)]
    staged = [c for c in free if c.is_headed(headings.STAGE) and c.filled]
    named = [column for column in staged if not column.holds_times]
    machine = stated.column("machine", columns) or headed(free, headings.MACHINE)
    stage = stated.column("stage", columns) or next(iter(named or staged), machine)
    if len(named) > 1 and "stage" not in stated:  # "Operation" describes, "Work centre" says where
        stage = min(named, key=lambda column: len({cell.key for cell in column.cells}))
    timed = [c for c in free if c.is_headed(headings.TIME) and c.holds_times]
    time = stated.column("time", columns) or next(iter(timed), None)
    if stage is None or time is None:
        for column in filter(None, (stated.column(role, columns) for role in ("stage", "time"))):
            raise column.heading.error(
                "a row per operation needs both --column stage=HEADING and --column time=HEADING"
            )
        return None
    # Stages may be numbered, but a number that differs in every row is a time.
    if stage.holds_times and "stage" not in stated and not _repeats(stage):
        return None
    numbered = (c for c in staged if c.holds_times)
    sequence = headed(free, headings.SEQUENCE) or next(numbered, None)
    machine = None if machine is stage or not (machine and machine.filled) else machine
    return OperationColumns(stage, time, machine, headed(free, headings.SETUP), sequence)


def by_job(
    names: Column, columns: Sequence[Column], operations: OperationColumns, remarks: Remarks
) -> tuple[Column, list[Column], list[StageColumns]]:
    """The jobs' names, their other columns, and the stages in the order that they are visited."""
    rows_of: dict[str, list[int]] = {}
    for row, cell in enumerate(filled_down(names.cells, "job")):
        rows_of.setdefault(normalize("NFC", cell.text), []).append(row)
    jobs = list(rows_of.values())
    stages = _stages(jobs, operations)
    if operations.stage.is_headed(headings.MACHINE) and len(stages) > 1:
        remarks.warn(
            f"Each name under {operations.stage.shown} is taken for a stage that follows the one "
            "before; if some are alternatives, add a column headed Stage."
        )
    others = [_once_a_job(c, jobs) for c in columns if all(c is not used for used in operations)]
    route = _route(jobs, operations)
    return names.picked([rows[0] for rows in jobs]), others, [stages[key] for key in route]


def _repeats(column: Column) -> bool:
    return len({cell.text for cell in column.filled}) < len(column.filled)


def _stages(jobs: list[list[int]], operations: OperationColumns) -> dict[str, StageColumns]:
    first: dict[tuple[str, str], Cell] = {}  # how each stage and machine is first spelt
    rows_at: dict[str, dict[str, list[int | None]]] = {}
    for job, rows in enumerate(jobs):
        for row in rows:
            stage = operations.stage.cells[row]
            if not stage.label:
                raise stage.error("the stage is missing; write it here")
            machine = operations.machine.cells[row] if operations.machine else None
            machine = machine if machine and not machine.blank else stage.holding(ANY_MACHINE)
            first.setdefault((key := loose_key(stage.text), ANY_MACHINE), stage)
            first.setdefault((key, name := loose_key(machine.label)), machine)
            at = rows_at.setdefault(key, {})
            if name not in at:
                at[name] = [None] * len(jobs)
            if len(rows_at) > MAX_STAGES or len(at) > MAX_MACHINES + 1:
                raise stage.error(
                    f"past the limit of {MAX_STAGES} stages, or of {MAX_MACHINES} machines in one; "
                    "are these the right columns? See --column"
                )
            if (earlier := at[name][job]) is not None:
                raise stage.error(
                    f"the job is also at {quoted(stage.text)} in row "
                    f"{operations.stage.cells[earlier].row}; a job visits a stage once, so add the "
                    "times up, or name each row's machine if they are alternatives"
                )
            at[name][job] = row
    stages, alike = {}, dict[str, Cell]()
    for key, at in rows_at.items():
        called = first[key, ANY_MACHINE]
        if called.key and (other := alike.setdefault(called.key, called)) is not called:
            raise called.error(
                f"is {quoted(called.text)} the stage {quoted(other.text)} of row {other.row}? "
                "Spell them alike, or clearly apart"
            )
        spelt = {first[key, m].text if m else ANY_MACHINE: rows for m, rows in at.items()}
        stages[key] = StageColumns.of(
            called,
            {machine: operations.time.picked(rows) for machine, rows in spelt.items()},
            {m: operations.setup.picked(rows) for m, rows in spelt.items() if operations.setup},
        )
    return stages


def _route(jobs: list[list[int]], operations: OperationColumns) -> list[str]:
    """The one order of the stages that every job's rows keep to."""
    cells = operations.stage.cells
    keys = [loose_key(cell.text) for cell in cells]
    numbers = [0.0] * len(cells)
    if operations.sequence:
        style = NumberStyle.of(operations.sequence.cells, ",")
        numbers = [float(style.read(cell)) for cell in operations.sequence.cells]
    steps: dict[tuple[str, str], Cell] = {}
    for rows in jobs:
        for before, after in pairwise(sorted(rows, key=numbers.__getitem__)):
            if keys[before] != keys[after]:
                steps.setdefault((keys[before], keys[after]), cells[after])
    graph = TopologicalSorter(dict.fromkeys(keys, ()))
    for earlier, later in steps:
        graph.add(later, earlier)
    try:
        return list(graph.static_order())
    except CycleError as error:
        circle = sorted((steps[step] for step in pairwise(error.args[1])), key=lambda c: c.row)
        raise circle[-1].error(
            f"{quoted(circle[-1].text)} comes too late here for the order of stages around row "
            f"{circle[0].row}. All jobs must take one route, as flowcert plans no job shops; if "
            "they do, sort each job's rows or add a column headed Sequence"
        ) from None


def _once_a_job(column: Column, jobs: list[list[int]]) -> Column:
    """Each job's first filled cell. The column remembers one that a later row contradicts."""
    chosen, conflict = [], None
    for rows in jobs:
        filled = [row for row in rows if not column.cells[row].blank] or rows[:1]
        chosen.append(filled[0])
        for cell in (column.cells[row] for row in filled):
            if cell.text != column.cells[filled[0]].text:
                conflict = conflict or cell
    return replace(column.picked(chosen), conflict=conflict)
