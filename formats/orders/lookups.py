"""Sheets that say more about each order or product, such as the times per piece."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from flowcert.formats import headings
from flowcert.formats.cells import text_of
from flowcert.formats.names import listed, loose_key
from flowcert.formats.orders.columns import Column, StatedRoles, headed
from flowcert.formats.orders.machines import ListedStage
from flowcert.formats.orders.order_list import OrderList, read_order_list
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.roles import assign_roles
from flowcert.formats.orders.stages import StageColumns, grouped, stage_key
from flowcert.formats.tables import HEADER_SEARCH_ROWS, Table, heading_key
from flowcert.shop.errors import InputError, quoted


class _Link(NamedTuple):
    """The orders' column whose values the sheet has, and where its heading is in the sheet."""

    column: Column
    header: tuple[int, int]


def join_sheet(
    orders: OrderList,
    table: Table,
    machines: Sequence[ListedStage],
    stage_names: Collection[str],
    stated: StatedRoles,
    remarks: Remarks,
    *,
    wants_family: bool,
) -> bool:
    """Add to the orders whatever they lack and the sheet has. Say if there was any such thing.

    `stage_names` are the stages that the user has named elsewhere.
    """
    if (link := _link(orders, table, stated)) is None:
        return False
    by_product = link.column is not orders.names or link.column.is_headed(headings.PRODUCT)
    own = assign_roles(orders.columns, stated, stage_names)
    own_keys = {stage.key for stage in [*orders.stages, *_timed(own.rest)]}
    wanted = set(map(stage_key, stage_names)) - own_keys
    try:
        sheet = read_order_list(table, link.header, stated, Remarks(), machines)
        theirs = assign_roles(sheet.columns, stated, stage_names)
    except InputError:
        if wanted or not own_keys:
            raise
        return False  # the orders are whole without it
    offered = [*sheet.stages, *_timed(theirs.rest)]
    gives_times = bool(offered) and (not own_keys or any(stage.key in wanted for stage in offered))
    if gives_times:
        stages = [stage for stage in sheet.stages if stage.key not in own_keys]
        spare = {c for s in offered if s.key in own_keys for c in s.columns}
        columns = [c for c in theirs.rest if c not in spare and not c.holds_dates]
    else:
        stages = []
        columns = [c for c in theirs.rest if wants_family and by_product and not c.holds_times]
        columns = [column for column in columns if not column.holds_dates]
        if unused := [quoted(stage.name) for stage in offered if stage.key not in own_keys]:
            remarks.warn(
                f"The numbers under {listed(unused)} in {table.label} are not used, as the orders "
                "have times of their own; if they are stages, name them among the machines."
            )
    if not by_product and (gives_times or not offered):
        taken = {*own.columns, *(("weight", "rank") if {"weight", "rank"} & {*own.columns} else ())}
        columns += [column for role, column in theirs.columns.items() if role not in taken]
        columns += [] if own.quantities else theirs.quantities
        columns += [column for column in theirs.rest if column.holds_dates and not offered]
    elif "family" in theirs.columns and "family" not in own.columns:
        columns.append(theirs.columns["family"])
    present = {column.heading.key for column in orders.columns}
    columns = [column for column in columns if column.heading.key not in present]
    if not (columns or stages):
        return False
    rows = _rows(link.column, sheet.names, table, complete=gives_times)

    def joined(column: Column, *, per_piece: bool = by_product) -> Column:
        column = column.picked(rows)
        unsaid = per_piece and column.title.pieces is None
        return replace(column, meaning=column.title._replace(pieces=1)) if unsaid else column

    orders.columns += map(joined, columns)
    orders.stages += [
        replace(
            stage,
            times={machine: joined(column) for machine, column in stage.times.items()},
            setups={machine: column.picked(rows) for machine, column in stage.setups.items()},
        )
        for stage in stages
    ]
    orders.has_machines_row |= gives_times and sheet.has_machines_row
    orders.product = link.column if by_product else orders.product
    return True


def _timed(columns: Sequence[Column]) -> list[StageColumns]:
    return [stage for stage in grouped(columns) if stage.holds_times and stage.likely]


def _link(orders: OrderList, table: Table, stated: StatedRoles) -> _Link | None:
    """The first pair of columns, one in each table, that have names or products in common."""
    columns = [*orders.columns, orders.names]
    product = stated.column("product", columns) or headed(columns, headings.PRODUCT)
    head = table.head[:HEADER_SEARCH_ROWS]
    filled = [sum(bool(cell.text) for cell in row) + (not row[0].text) for row in head]
    wide = [index for index, count in enumerate(filled) if count >= max(2, max(filled) / 2)]
    by_heading, by_place = [], []
    for index in wide:
        keys = list(map(heading_key, head[index]))
        first = next(c for c in range(len(keys)) if any(row[c].text for row in head[index:]))
        pairs = [(orders.names, c) for c, key in enumerate(keys) if key in headings.ORDER]
        pairs += [(product, c) for c, key in enumerate(keys) if product and key in headings.PRODUCT]
        pairs += [(c, first) for c in columns if heading_key(c.heading) == keys[first]]
        by_heading += [_Link(column, (index, c)) for column, c in pairs]
        by_place += [
            _Link(c, (index, first)) for c in (product, orders.names) if c and index == wide[0]
        ]

    def shared(link: _Link) -> float:
        (index, c), ours = link.header, {loose_key(cell.text) for cell in link.column.filled}
        below = (values[c : c + 1] for _, values in islice(table.values(), index + 1, None))
        theirs = {loose_key(text_of(value)) for values in below for value in values}
        return len(ours & theirs) / max(1, len(ours))

    # Numbers may match by chance, so for them the headings must agree. Products that no order has
    # are still the products, and the user should hear of the first that is missing.
    links = chain(
        filter(shared, by_heading),
        (link for link in by_place if not link.column.holds_times and shared(link) > 0.5),
        (link for link in by_heading if link.column is product),
    )
    return next(links, None)


def _rows(wanted: Column, keys: Column, table: Table, *, complete: bool) -> list[int | None]:
    """Each order's row in the sheet."""
    used = {loose_key(cell.text) for cell in wanted.filled}
    row_of: dict[str, int] = {}
    for row, cell in enumerate(keys.cells):
        if (key := loose_key(cell.text)) in used and row_of.setdefault(key, row) != row:
            raise cell.error(
                f"{quoted(cell.text)} is also in row {keys.cells[row_of[key]].row}; keep one"
            )
    for cell in wanted.cells if complete else ():
        if loose_key(cell.text) not in row_of:
            raise cell.error(
                f"{table.label} has no times for {quoted(cell.text)}; "
                "correct the name, or add a row there"
            )
    return [row_of.get(loose_key(cell.text)) for cell in wanted.cells]
