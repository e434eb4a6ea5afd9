"""A shop from a planner's tables: the orders, and whatever other sheets there are."""

from collections.abc import Mapping, Sequence

from flowcert.formats.lookalikes import READABLE
from flowcert.formats.names import listed
from flowcert.formats.options import ReadingOptions
from flowcert.formats.orders.assembly import Plant, shop_document
from flowcert.formats.orders.columns import (
    Column,
    StatedRoles,
    find_header,
)
from flowcert.formats.orders.families import find_families
from flowcert.formats.orders.layout import lay_out
from flowcert.formats.orders.lookups import join_sheet
from flowcert.formats.orders.machines import (
    machines_header,
    read_machines,
)
from flowcert.formats.orders.order_list import (
    OrderList,
    read_order_list,
    require_few_jobs,
    require_good_names,
    require_right_way_round,
)
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.sheets import (
    SortedSheets,
    is_rival,
    is_schedule,
    lists_products,
    sort_sheets,
)
from flowcert.formats.orders.stages import MachineCountError, parse_counts
from flowcert.formats.orders.working_time import SettingCells
from flowcert.formats.source import Source
from flowcert.formats.tables import Table
from flowcert.shop.document import Document
from flowcert.shop.errors import InputError, quoted


class NoHeaderError(InputError):
    """The table is no order list at all."""


def read_book(tables: Sequence[Table], options: ReadingOptions) -> tuple[Document, Source]:
    """The instance document, and what the user should know of how it was read."""
    stated, counts = StatedRoles(options.get("column")), parse_counts(options.get("machines"))
    remarks = Remarks()
    sheets = sort_sheets(tables, options.get("sheet"), stated, remarks)
    plant = _plant(sheets.of_kind, stated, remarks)
    orders = _orders(sheets, plant, options, stated, remarks)
    stage_names = [listing.name.text for listing in plant.machines]
    stage_names += counts if isinstance(counts, dict) else ()
    ignored = _join(orders, sheets, plant, stage_names, stated, remarks)
    stated.require_met([orders.names, *orders.columns])
    between = sheets.of_kind.get("changeovers", [])
    family, plant.changeovers = find_families(orders, between, stated, remarks)
    sources = {table.times.heading.sheet for table in plant.changeovers}
    ignored += [table for table in between if table.label not in sources]
    try:
        layout = lay_out(orders, family, plant.machines, stage_names, counts, stated, remarks)
    except MachineCountError as error:
        if not sheets.guessed:
            raise
        others = listed((quoted(t.name) for t in tables if t is not sheets.orders), most=12)
        raise InputError(f"{error}. If the orders are in {others} instead, pass --sheet") from None
    document = shop_document(layout, plant, tables, options, stated, remarks)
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
    sheets: SortedSheets,
    plant: Plant,
    options: ReadingOptions,
    stated: StatedRoles,
    remarks: Remarks,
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
    orders = read_order_list(table, header, stated, remarks, plant.machines, counts_given=counted)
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


def _plant(of_kind: Mapping[str, list[Table]], stated: StatedRoles, remarks: Remarks) -> Plant:
    plant = Plant([], [], SettingCells())
    for table in of_kind.get("machines", ()):
        index = machines_header(table, named_so=True)
        assert index is not None
        plant.machines += read_machines(table, index, stated, remarks)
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
    plant: Plant,
    stage_names: Sequence[str],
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
        if rival or is_schedule(table):
            ignored.append(table)
            continue
        wanted = "changeovers" in sheets.of_kind
        if not join_sheet(
            orders, table, plant.machines, stage_names, stated, remarks, wants_family=wanted
        ):
            ignored.append(table)
    return ignored
