"""Which sheet of a workbook, or file of a folder, is which."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from flowcert.formats import headings
from flowcert.formats.cells import spelling
from flowcert.formats.dates import looks_like_date
from flowcert.formats.headings import Words, plain_words, words
from flowcert.formats.names import listed
from flowcert.formats.orders import working_time
from flowcert.formats.orders.changeovers import is_changeover_sheet
from flowcert.formats.orders.columns import StatedRoles, find_header, header_with, is_machines_cell
from flowcert.formats.orders.machines import machines_header
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.tables import Table, folder_files, heading_key
from flowcert.shop.errors import InputError, quoted

_NAMES = {
    "orders": headings.ORDER | words("order book, order list, bestellungen, zlecenia, заказы"),
    "machines": headings.MACHINE | headings.MACHINE_COUNT | words("resources, stages, anlagen"),
    "changeovers": words(
        "changeovers, changeover, setups, setup times, setup matrix, rüstzeiten, rüstmatrix, "
        "umrüstzeiten, réglages, changements, cambios, attrezzaggi, trocas, omsteltijden, "
        "przezbrojenia, ställtider, переналадки, 换型, 换型时间, 换模时间, 切换时间"
    ),
    "shifts": {key: None for key in working_time.SHIFTS if key != "hours"},
    "holidays": working_time.HOLIDAYS,
    "settings": words(
        "settings, parameters, options, config, einstellungen, paramètres, ajustes, configuración, "
        "impostazioni, configurações, instellingen, ustawienia, настройки, 设置, 参数"
    ),
    "times": words("times, products, routing, routings, operations, zeiten, produkte, 工时, 产品"),
}
_SHAPES = {
    "machines": "columns headed Stage and Machine, or Stage and Count",
    "changeovers": "columns headed From, To and Time, or the same names along its top and side",
    "shifts": "columns headed Days, From and To",
    "holidays": "a column of dates",
}
_PRODUCTS = 2  # the rank, as a list of orders, of a sheet that has only products


@dataclass
class SortedSheets:
    orders: Table
    guessed: bool  # whether another sheet might have been meant
    of_kind: dict[str, list[Table]] = field(default_factory=dict)
    others: list[Table] = field(default_factory=list)


def is_shop_folder(folder: Path) -> bool:
    """Whether a folder's names show it to be one shop, such as orders.csv with machines.csv."""
    try:
        kinds = {named_kind(path.stem) for path in folder_files(folder)} - {None}
    except InputError:
        return False
    return "orders" in kinds and len(kinds) > 1


def sort_sheets(
    tables: Sequence[Table], choice: str | None, stated: StatedRoles, remarks: Remarks
) -> SortedSheets:
    chosen = _chosen(tables, choice) if choice is not None or len(tables) == 1 else None
    kinds = {table: _kind(table) for table in tables if table is not chosen}
    ranks = {table: _rank(table, stated) for table, kind in kinds.items() if kind is None}
    if chosen is None and not ranks:  # stages numbered as the jobs are may look like changeovers
        ranks = {table: _rank(table, stated) for table in tables}
    sheets = SortedSheets(chosen or min(ranks, key=ranks.__getitem__), guessed=chosen is None)
    for table, kind in kinds.items():
        if table is sheets.orders:
            continue
        if kind:
            sheets.of_kind.setdefault(kind, []).append(table)
            continue
        sheets.others.append(table)
        filled = any(re.search(r"\d", cell.text) for row in table.head[1:] for cell in row)
        if (named := named_kind(table.name)) in _SHAPES and filled:
            advice = f"give it {_SHAPES[named]}, or rename it if it is something else"
            if named != "machines":
                raise table.head[0][0].error(f"found no {named} in this table; {advice}")
            remarks.warn(f"Found no machines in {table.label}; {advice}.")
    return sheets


def is_rival(table: Table, orders: Table, stated: StatedRoles) -> bool:
    """Whether a sheet has the headings of the orders, as another week's list would."""
    found = [(sheet, find_header(sheet, stated)) for sheet in (table, orders)]
    keys = [{c.key for c in sheet.head[at[0]] if c.key} for sheet, at in found if at is not None]
    return len(keys) == 2 and 2 * len(keys[0] & keys[1]) > len(keys[0] | keys[1])


def lists_products(table: Table, stated: StatedRoles) -> bool:
    return _rank(table, stated) == _PRODUCTS


def is_schedule(table: Table) -> bool:
    """Whether it is a plan, such as flowcert writes, and no description of work."""
    index = header_with(table, headings.JOB, headings.STAGE, headings.MACHINE, headings.FROM)
    return index is not None and header_with(table, headings.STAGE, headings.TIME) != index


def _chosen(tables: Sequence[Table], choice: str | None) -> Table:
    if choice is None:
        return tables[0]
    wanted = str(choice)
    for labels in (
        [table.name for table in tables],
        [table.label for table in tables],
        [str(number + 1) for number in range(len(tables))],
    ):
        if wanted in labels:
            return tables[labels.index(wanted)]
    for table in tables:
        if spelling(table.name) == spelling(wanted) != "":
            return table
    if not tables[0].name:
        raise InputError("--sheet is for workbooks and folders; this file is one table")
    raise InputError(
        f"there is no sheet {quoted(choice)} that is visible and holds something; "
        f"choose from {listed((quoted(table.name) for table in tables), most=20)}"
    )


def named_kind(name: str) -> str | None:
    """The kind that a sheet's whole name gives, or else one of its words."""

    def has_word(known: Words) -> bool:
        return any(word in known and len(word) > 3 for word in plain_words(name).split())

    whole = (kind for kind, known in _NAMES.items() if spelling(name) in known)
    partly = (kind for kind in ("changeovers", "holidays", "orders") if has_word(_NAMES[kind]))
    return next(whole, None) or next(partly, None)


def _kind(table: Table) -> str | None:
    """What the sheet is by its content, if it is about anything but orders and their times."""
    named = named_kind(table.name)
    if named == "orders" or is_schedule(table):
        return None
    calendar = spelling(table.name) in words("calendar, kalender, calendrier, calendario, 日历")
    if named != "changeovers":
        if working_time.is_shifts_sheet(table, named_so=named == "shifts"):
            return "shifts"
        if working_time.is_settings_sheet(table):
            return "settings"
        if working_time.is_holidays_sheet(table, named_so=named == "holidays"):
            return "holidays"
    if named not in ("holidays", "shifts") and not calendar and is_changeover_sheet(table):
        return "changeovers"
    if machines_header(table, named_so=named == "machines") is not None:
        return "machines"
    narrow = all(sum(bool(cell.text) for cell in row) <= 3 for row in table.head)
    return "settings" if named == "settings" and narrow else None


def _rank(table: Table, stated: StatedRoles) -> int:
    """How well a sheet would do as the orders; the least is the best."""
    named = named_kind(table.name)
    if (found := find_header(table, stated)) is None or is_schedule(table):
        return 5 if named == "orders" else 6
    header, body = table.head[found[0]], table.head[found[0] + 1 :]
    job = header[found[1]]
    dues = headings.CERTAIN_ROLES["due"] | headings.LIKELY_ROLES["due"]
    due = any(heading_key(cell) in dues or stated.role_of(cell) == "due" for cell in header)
    if not any(cell.numeric or (due and looks_like_date(cell)) for row in body for cell in row):
        return 4 if named != "orders" else 0 if body else 1
    if named in (*_SHAPES, "settings") or all(c.numeric for c in header if c.text and c is not job):
        return 3
    counted = any(is_machines_cell(row[found[1]]) for row in body)
    if named == "orders" or stated.role_of(job) == "job":
        return 0
    if heading_key(job) in headings.PRODUCT and not due:
        return _PRODUCTS
    return 0 if counted or heading_key(job) in headings.ORDER else 1
