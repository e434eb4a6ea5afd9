"""Sheets of changeovers: a list of from, to and time, or tables with a row for each "from"."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, product

from flowcert.formats import headings
from flowcert.formats.cells import Cell, spelling
from flowcert.formats.headings import Heading, parse_heading, unit_in, words
from flowcert.formats.names import loose_key
from flowcert.formats.orders.columns import Column, columns_below, headed, header_with
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.tables import HEADER_SEARCH_ROWS, Table

_ANY = words("any, all, other, others, alle, tous, autres, todos, otros, tutti, 任意, 其他, 全部")
_DIRECTIONS = headings.FROM | headings.TO
_LONGEST_TITLE = 60  # a longer line above a table is help, and may mention any stage


@dataclass(frozen=True)
class ChangeoverTable:
    """Times, each from one label to another, for every machine or for those that are named."""

    pairs: list[tuple[Cell, Cell]]
    times: Column
    stage: Cell | None = None
    machine: Cell | None = None
    titles: tuple[str, ...] = ()  # texts around the table that may name a stage or machine

    @property
    def labels(self) -> dict[str, str]:
        """Each label as it is first spelt, by its key."""
        cells = {cell.text: cell for pair in self.pairs for cell in pair}.values()
        return {loose_key(c.text): c.label for c in reversed(cells) if not is_any(c)}

    @property
    def has_any(self) -> bool:
        return any(is_any(cell) for pair in self.pairs for cell in pair)


def is_changeover_sheet(table: Table) -> bool:
    rows = table.head
    matrix = any(
        _label_column(rows, at) is not None for at in range(len(rows[:HEADER_SEARCH_ROWS]))
    )
    index = header_with(table, headings.FROM, headings.TO)
    of_jobs = index is not None and header_with(table, headings.JOB, headings.FROM) == index
    return matrix or (index is not None and not of_jobs)


def read_changeovers(table: Table, remarks: Remarks) -> list[ChangeoverTable]:
    if matrices := list(_matrices(table, remarks)):
        return matrices
    index = header_with(table, headings.FROM, headings.TO)
    assert index is not None
    columns = columns_below(table, index)
    origin, target = headed(columns, headings.FROM), headed(columns, headings.TO)
    stage, machine = headed(columns, headings.STAGE), headed(columns, headings.MACHINE)
    assert origin is not None and target is not None
    timed = [c for c in columns if c not in (origin, target, stage, machine)]
    named = headings.TIME | headings.SETUP
    timed = [c for c in timed if c.is_headed(named) or (c.holds_times and c.sounds_like_a_stage)]
    if origin.cells and not timed:
        raise origin.heading.error("the changeovers have no times; add a column headed Time")
    if stage and len(timed) > 1:
        raise timed[1].heading.error(f"{timed[1].shown} is a second column of times; keep one")
    for cell in (*origin.cells, *target.cells, *(stage.cells if stage and stage.filled else ())):
        if not cell.text:
            raise cell.error("this is empty; write a name, or 'any'")
    scopes: dict[tuple[str, ...], list[int]] = {}
    for row in range(len(origin.cells)):
        scopes.setdefault(tuple(c.cells[row].text for c in (stage, machine) if c), []).append(row)
    return [
        ChangeoverTable(
            [(origin.cells[row], target.cells[row]) for row in rows],
            times.picked(rows),
            _named(stage.cells[rows[0]]) if stage else times.heading if len(timed) > 1 else None,
            _named(machine.cells[rows[0]]) if machine else None,
            (times.name, *_titles(table, index)),
        )
        for rows, times in product(scopes.values(), timed)
    ]


def is_any(cell: Cell) -> bool:
    return cell.text == "*" or cell.key in _ANY


def _named(cell: Cell) -> Cell | None:
    return None if cell.blank or is_any(cell) else cell


def _titles(table: Table, index: int) -> tuple[str, ...]:
    """The line above a header, if it is a title, and the sheet's name."""
    above = [cell.text for cell in table.rows[index - 1] if cell.text] if index else []
    titled = len(above) == 1 and len(above[0]) <= _LONGEST_TITLE
    return (*above[:titled], table.name)


def _label_column(rows: Sequence[Sequence[Cell]], at: int) -> int | None:
    """Where the rows' labels are, if row `at` heads a table with the same labels on both sides."""
    header = rows[at]
    for c in range(min(4, len(header) - 2)):
        across = [loose_key(cell.text) for cell in header[c + 1 :] if cell.text]
        down = [loose_key(row[c].text) for row in rows[at + 1 : at + 1 + len(across)]]
        shared = set(across) & set(down)
        if len(set(across)) < len(across) or len(shared) < max(2, len(down) / 2):
            continue
        # Numbers may match by chance, as where stages and jobs are both numbered.
        if not all(key.isdecimal() for key in shared) or (
            across == down and _is_hollow(rows, at, c)
        ):
            return c
    return None


def _is_hollow(rows: Sequence[Sequence[Cell]], at: int, c: int) -> bool:
    size = sum(bool(cell.text) for cell in rows[at][c + 1 :])
    diagonal = (rows[at + step][c + step] for step in range(1, size + 1))
    return all(cell.blank or cell.text == "0" for cell in diagonal)


def _matrices(table: Table, remarks: Remarks) -> Iterator[ChangeoverTable]:
    rows, at, found = table.rows, 0, False
    while at < len(rows):
        if (c := _label_column(rows, at)) is None:
            stray = [cell for cell in rows[at] if cell.numeric]
            if found and stray:
                raise stray[0].error(
                    "this belongs to no table; each needs the same names along its top and its side"
                )
            at += 1
            continue
        found = True
        header, end = rows[at], at + 1
        across = [k for k in range(c + 1, len(header)) if header[k].text]
        keys = {loose_key(header[k].text) for k in across}
        while end < len(rows) and _continues(rows[end], c, keys):
            end += 1
        titles = (header[c].text, *_titles(table, at))
        scope = header[c - 1] if c else None
        groups: dict[str, list[Sequence[Cell]]] = {}
        name = ""
        for row in rows[at + 1 : end]:
            name = (row[c - 1].text or name) if scope else ""
            groups.setdefault(name, []).append(row)
        for group in groups.values():
            yield _matrix(header, group, c, across, titles, remarks)
        at = end


def _continues(row: Sequence[Cell], c: int, keys: set[str]) -> bool:
    """Whether a row has times for the labels `keys`, and is not the top of the next table."""
    if loose_key(row[c].text) in keys:
        return True
    again = {loose_key(cell.text) for cell in row[c + 1 :] if cell.text} == keys
    timed = any(cell.text[:1].isdecimal() for cell in row[c + 1 :])
    return bool(row[c].text) and timed and not again


def _matrix(
    header: Sequence[Cell],
    rows: Sequence[Sequence[Cell]],
    c: int,
    across: Sequence[int],
    titles: tuple[str, ...],
    remarks: Remarks,
) -> ChangeoverTable:
    corner = re.findall(r"[^\W\d]+", header[c].text)
    sides = [spelling(word) in headings.TO for word in corner if spelling(word) in _DIRECTIONS]
    turned = sides == [True, False]  # "To \ From"
    pairs, cells = [], []
    halves: dict[bool, set[bool]] = {True: set(), False: set()}
    for r, row in enumerate(rows):
        for k, column in enumerate(across):
            same = loose_key(row[c].text) == loose_key(header[column].text)
            pairs.append((header[column], row[c]) if turned else (row[c], header[column]))
            cells.append(
                row[column].holding("") if same and row[column].key == "x" else row[column]
            )
            halves[k > r] |= set() if same else {bool(row[column].text)}
    if len(rows) > 2 and sorted(map(list, halves.values())) == [[False], [True]]:
        remarks.warn(
            f"Half of the table at {header[c].place} is empty and is read as 0; "
            "fill it in if the times hold in both directions."
        )
    units = (unit_in(word) for title in titles for word in re.findall(r"[(\[（](\w+)", title))
    named = (parse_heading(title).unit for title in titles)
    meaning = Heading("", "", next(filter(None, chain(units, named)), None))
    left = header[c - 1].key if c else ""
    return ChangeoverTable(
        pairs,
        Column(header[c], cells, meaning=meaning),
        _named(rows[0][c - 1]) if left in headings.STAGE else None,
        _named(rows[0][c - 1]) if left in headings.MACHINE else None,
        (rows[0][c - 1].text, *titles) if c else titles,
    )
