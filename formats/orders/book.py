"""A shop from a planner's tables: the orders, and whatever other sheets there are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flowcert.formats.dates import day_comes_first
from flowcert.formats.lookalikes import READABLE
from flowcert.formats.names import listed
from flowcert.formats.options import ReadingOptions, with_calendar_options
from flowcert.formats.orders import changeovers, priorities
from flowcert.formats.orders.changeovers import ChangeoverTable
from flowcert.formats.orders.columns import (
    Column,
    StatedRoles,
    find_header,
)
from flowcert.formats.orders.families import add_changeovers, family_column
from flowcert.formats.orders.layout import OrderLayout, lay_out
from flowcert.formats.orders.lookups import join_sheet
from flowcert.formats.orders.machines import (
    ListedStage,
    machines_header,
    read_machines,
    speeds_of,
    stage_details,
)
from flowcert.formats.orders.order_list import (
    OrderList,
    read_order_list,
    require_few_jobs,
    require_good_names,
    require_right_way_round,
)
from flowcert.formats.orders.processing import ProcessingTimes, quantity_column
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.roles import require_nothing_missed
from flowcert.formats.orders.sheets import (
    SortedSheets,
    is_rival,
    is_schedule,
    lists_products,
    sort_sheets,
)
from flowcert.formats.orders.stages import MachineCountError, parse_counts
from flowcert.formats.orders.times import CellReader, common_unit
from flowcert.formats.orders.working_time import Settings
from flowcert.formats.source import Source
from flowcert.formats.tables import Table
from flowcert.shop.calendar import CALENDAR_KEYS, Calendar
from flowcert.shop.document import Document
from flowcert.shop.errors import InputError, quoted


class NoHeaderError(InputError):
    """The table is no order list at all."""


@dataclass
class _Plant:
    """What the sheets other than the orders and their times say."""

    machines: list[ListedStage]
    changeovers: list[ChangeoverTable]
    settings: Settings


def read_book(tables: Sequence[Table], options: ReadingOptions) -> tuple[Document, Source]:
    """The instance document, and what the user should know of how it was read."""
    stated, counts = StatedRoles(options.get("column")), parse_counts(options.get("machines"))
    remarks = Remarks()
    sheets = sort_sheets(tables, options.get("sheet"), stated, remarks)
    orders = _orders(sheets, options, stated, remarks)
    plant = _plant(sheets.of_kind, stated, remarks)
    stage_names = [listing.name.text for listing in plant.machines]
    stage_names += counts if isinstance(counts, dict) else ()
    ignored = _join(orders, sheets, stage_names, bool(plant.changeovers), stated, remarks)
    stated.require_met([orders.names, *orders.columns])
    family = family_column(orders, plant.changeovers, stated)
    try:
        layout = lay_out(orders, family, plant.machines, stage_names, counts, stated, remarks)
    except MachineCountError as error:
        if not sheets.guessed:
            raise
        others = listed((quoted(t.name) for t in tables if t is not sheets.orders), most=12)
        raise InputError(f"{error}. If the orders are in {others} instead, pass --sheet") from None
    document = _document(layout, plant, tables, options, stated, remarks)
    used = [table for table in tables if table not in ignored]
    notes = [note for table in used for note in table.notes]
    if len(tables) > 1:
        read = "sheet" + "s" * (len(used) > 1) + " " if not tables[0].delimiter else ""
        read += ", ".join(table.label if table.delimiter else quoted(table.name) for table in used)
        left = listed((quoted(table.name) for table in ignored), most=12)
        notes.append(f"Read {read}{f'; ignored {left}' if left else ''}.")
    notes = list(dict.fromkeys([*notes, *layout.notes(), *remarks.notes]))
    return document, Source(None, tuple(notes), tuple(remarks.warnings), layout.other_columns())


def _orders(
    sheets: SortedSheets, options: ReadingOptions, stated: StatedRoles, remarks: Remarks
) -> OrderList:
    transpose = options.get("transpose")
    table = sheets.orders.transposed() if transpose else sheets.orders
    if (header := find_header(table, stated)) is None:
        if "job" in stated:
            stated.require_met([Column(cell, []) for row in table.head[:1] for cell in row])
        where = f"{table.label} has" if table.label else "there is"
        raise NoHeaderError(
            f"found no shop: {where} no header with a column of job names; head it 'Job', or pass "
            f"--column job=HEADING{' or --sheet' * sheets.guessed}. {READABLE}"
        )
    require_few_jobs(table, header)
    counted = options.get("machines") is not None
    orders = read_order_list(table, header, stated, remarks, counts_given=counted)
    if is_schedule(table) and not (counted or orders.has_machines_row or orders.stages):
        raise orders.names.heading.error(
            "this looks like a schedule, and not like a shop; give the shop's file first"
        )
    require_good_names(orders.names)
    if table.hides_rows:
        remarks.warn(
            f"The hidden rows of {table.label} are planned too; delete those that need no work."
        )
    if sheets.guessed and sheets.of_kind and lists_products(table, stated):
        remarks.warn(f"No sheet has orders, so each product in {table.label} is planned as one.")
    if not transpose:
        require_right_way_round(orders)
    return orders


def _plant(of_kind: Mapping[str, list[Table]], stated: StatedRoles, remarks: Remarks) -> _Plant:
    plant = _Plant([], [], Settings())
    for table in of_kind.get("machines", ()):
        index = machines_header(table, named_so=True)
        assert index is not None
        plant.machines += read_machines(table, index, stated, remarks)
    for table in of_kind.get("changeovers", ()):
        plant.changeovers += changeovers.read_changeovers(table, remarks)
    for table in of_kind.get("settings", ()):
        plant.settings.add_settings(table, remarks)
    for table in of_kind.get("shifts", ()):
        plant.settings.add_shifts(table, remarks)
    for table in of_kind.get("holidays", ()):
        plant.settings.add_holidays(table)
    return plant


def _join(
    orders: OrderList,
    sheets: SortedSheets,
    stage_names: Sequence[str],
    wants_family: bool,
    stated: StatedRoles,
    remarks: Remarks,
) -> list[Table]:
    """Join the remaining sheets to the orders, and give those that were of no use."""
    ignored = []
    for table in sheets.others:
        rival = is_rival(table, sheets.orders, stated)
        if rival and sheets.guessed:
            doubt = f"{sheets.orders.label} and {table.label} both look like orders"
            if table.delimiter:
                raise InputError(f"{doubt}; name one of them, or pass --sheet {sheets.orders.name}")
            remarks.warn(f"Only the first is planned, where {doubt}; choose with --sheet.")
        if (
            rival
            or is_schedule(table)
            or not join_sheet(
                orders, table, stage_names, stated, remarks, wants_family=wants_family
            )
        ):
            ignored.append(table)
    return ignored


def _document(
    layout: OrderLayout,
    plant: _Plant,
    tables: Sequence[Table],
    options: ReadingOptions,
    stated: StatedRoles,
    remarks: Remarks,
) -> Document:
    roles = layout.roles
    quantity, per_piece = quantity_column(layout.stages, roles, layout.unused, remarks)
    if quantity:
        roles.columns["quantity"] = quantity
    layout.require_whole(remarks)
    if "family" in stated and not plant.changeovers:
        remarks.warn(
            "The families have no changeover table, so changing takes no time; "
            "add one as a sheet, or as changeovers.csv in a folder with the orders."
        )
    timed = layout.timed
    timed += [roles.columns[role] for role in ("due", "release") if role in roles.columns]
    timed += [column for listing in layout.listings.values() for column in listing.time_columns]
    timed += [table.times for table in plant.changeovers]
    numbers = [roles.columns[r] for r in ("weight", "rank", "quantity") if r in roles.columns]
    numbers += [listing.speed for listing in layout.listings.values() if listing.speed]

    day_first = day_comes_first([*plant.settings.dates, *(c for x in timed for c in x.cells)])
    keys, overridden = with_calendar_options(plant.settings.document(day_first), options)
    remarks.warnings += overridden
    keys["unit"] = keys.get("unit") or common_unit(timed)
    calendar = _calendar(keys, plant.settings)
    require_nothing_missed(layout.unused, roles, calendar, day_first, remarks)
    delimiters = {table.label: table.delimiter for table in tables}
    reader = CellReader(timed + numbers, delimiters, calendar, day_first, remarks)

    processing = ProcessingTimes(quantity, per_piece, reader)
    stages, times = [], []
    for stage in layout.stages:
        listing = layout.listings.get(stage)
        speeds = speeds_of(listing, reader) if listing else None
        times.append(processing.at(stage, speeds))
        stages.append(
            {
                "name": stage.name or None,
                "machines": stage.machines,
                "machine_names": list(stage.machine_names) or None,
                "speeds": None if stage.setups else speeds,
            }
            | (stage_details(listing, reader) if listing else {})
        )
    jobs = _jobs(layout, list(zip(*times)), reader, stated, remarks)
    add_changeovers(stages, jobs, layout, plant.changeovers, reader, remarks)
    return keys | {"stages": stages, "jobs": jobs}


def _calendar(keys: Document, settings: Settings) -> Calendar:
    if keys.get("start") is None or keys["unit"] is None:
        for cell in [*settings.cells.get("shifts", ()), *settings.dates][:1]:
            raise cell.error(
                "dates and shifts need to know when the plan starts and what the times count; put "
                'Start and Unit on a sheet named Settings, or pass --start "2025-03-03 06:00" '
                "--unit minutes"
            )
    return Calendar.of(**{key: keys.get(key) for key in CALENDAR_KEYS})


def _jobs(
    layout: OrderLayout,
    times: Sequence[Sequence[object]],
    reader: CellReader,
    stated: StatedRoles,
    remarks: Remarks,
) -> list[Document]:
    jobs: list[Document] = []
    for cell, row in zip(layout.names.cells, times):
        if not any(row):
            raise cell.error(
                f"the job {quoted(cell.text)} has no time at any stage; give it one, or clear the "
                "row"
            )
        jobs.append({"name": cell.text, "times": row})
    for role, column in layout.roles.columns.items():
        values: Sequence[object]
        if role in ("due", "release"):
            values = reader.moments(column, role)
        elif role in ("weight", "rank"):
            read = priorities.weights if role == "weight" else priorities.weights_from_ranks
            values = read(column, reader, remarks, stated=role in stated)
        elif role in ("batch", "family"):
            values = [None if cell.blank else cell.label for cell in column.cells]
        else:
            continue
        for job, cell, value in zip(jobs, column.cells, values):
            if role == "batch" and value and not job["times"][0]:
                raise cell.error("batches run on the first stage, which this job skips; clear this")
            job["weight" if role == "rank" else role] = value
    return jobs
