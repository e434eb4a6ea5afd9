"""Which column of an order list is which."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from flowcert.formats.cells import Cell, spelling
from flowcert.formats.tables import HEADER_SEARCH_ROWS, Table, heading_key
from flowcert.shop.calendar import unit_named
from flowcert.shop.errors import InputError, quoted

_LABELS = ("", "name", "id", "no", "nr", "number", "code", "ref", "label")
_MOMENTS = ("", "date", "time", "datetime", "by", "at", "on", "from", "day")


def _spellings(words: str, endings: Sequence[str]) -> list[str]:
    return [word + ending for word in words.split() for ending in endings]


# The best spelling comes first: a list with an order and a product is named by the order.
JOB_HEADINGS = _spellings("job jobs order orders workorder productionorder wo", _LABELS)
JOB_HEADINGS += ["name", "id", *_spellings("task item part product", _LABELS)]
ROLES = {
    "due": _spellings("due deadline delivery deliver duedates promised required need", _MOMENTS)
    + _spellings("ship finish complete needed", ["by"])
    + ["shipdate", "promisedate", "datedue", "dd", "dj"],
    "release": _spellings("release released ready arrival available earlieststart", _MOMENTS)
    + _spellings("earliest notbefore rj", [""]),
    "weight": ["weight", "weights", "jobweight", "priority", "importance", "penalty", "wj"],
    "batch": _spellings("batch batches", _LABELS),
}
_NOT_A_STAGE = re.compile(
    r"\b(qty|quantity|amount|count|units|pieces|pcs|price|cost|value|revenue|total|sum|customer"
    r"|client|notes?|comments?|remarks?|description|id|no|nr|number|index|row|unnamed|code|sku|ref"
    r"|size|length|width|height|kg|lbs?|year|week|date|zip|phone|lot|status)\b|^\W*$"
)
_MORE_DUE_HEADINGS = re.compile(r"(?i)^due\b|\b(due[ _-](date|time)|deadline|customer due)\b")
_MASS = re.compile(r"[(\[]\s*(kgs?|g|t|lbs?|oz|tons?|tonnes?)\s*[)\]]", re.IGNORECASE)
_MACHINES_ROW = _spellings("machines machine", ["", "count", "perstage"])
_MACHINES_ROW += ["numberofmachines", "noofmachines"]


@dataclass(frozen=True)
class Column:
    heading: Cell
    cells: list[Cell]  # one per job
    count: Cell | None  # its cell in the machines row, if that holds anything

    @property
    def unit(self) -> str | None:
        """The unit of time that the heading names, as in "Cut (min)" or "cut_hours"."""
        return self._name_and_unit[1]

    @property
    def name(self) -> str:
        return self._name_and_unit[0]

    @cached_property
    def holds_times(self) -> bool:
        """Whether most of the filled cells are numbers or durations."""
        filled = [cell for cell in self.cells if not cell.blank]
        timed = [cell for cell in filled if cell.numeric or DURATION.fullmatch(cell.text)]
        return bool(filled) and 2 * len(timed) >= len(filled)

    @property
    def sounds_like_a_stage(self) -> bool:
        words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", self.name).lower()
        return not _NOT_A_STAGE.search(words) and heading_key(self.heading) not in JOB_HEADINGS

    @cached_property
    def _name_and_unit(self) -> tuple[str, str | None]:
        text = " ".join(self.heading.text.split())
        found = re.search(r"[(\[](?:in )?([\w.]+)[)\]]$|(?:_| in | )([a-zA-Z]{3,7})$", text)
        unit = found and found.start() and unit_named(found[1] or found[2])
        return (text[: found.start()].strip(), unit) if found and unit else (text, None)


DURATION = re.compile(
    r"(?:(?P<days>\d{1,6}) days?,? )?(?P<h>\d{1,6}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:\.\d+)?))?"
    r"|(?P<amount>[\d.,]+)\s*(?P<unit>(?i:s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?))"
)


def is_machines_cell(cell: Cell) -> bool:
    return cell.key in _MACHINES_ROW


def find_header(table: Table) -> tuple[int, int] | None:
    """The header's index among the rows and the job column's among the columns."""
    rows = table.rows[:HEADER_SEARCH_ROWS]
    filled = [sum(bool(cell.text) for cell in row) for row in rows]
    marked = next((c.column - 1 for row in rows[1:] for c in row if is_machines_cell(c)), None)
    numbers = [sum(cell.numeric for cell in row) for row in rows]
    # A title may use the word "order" too, but it is narrower than the header or holds a number.
    for index in sorted(range(len(rows)), key=lambda index: (-filled[index], numbers[index])):
        keys = [heading_key(cell) for cell in rows[index]]
        named = [keys.index(key) for key in JOB_HEADINGS if key in keys]
        if named and filled[index] >= max(2, max(filled) / 2):
            return index, marked if marked in named else named[0]
    for index, row in enumerate(rows[:-1]):
        if filled[index] >= max(1, max(filled) - 1) and not numbers[index]:
            if len(row) < 2 or (filled[index] < max(filled) and row[0].text):
                continue
            below = rows[index + 1]
            first = next(cell for cell in below if cell.text)
            if marked is not None and marked < len(row) and not is_machines_cell(row[marked]):
                return index, marked
            if not first.numeric or not row[first.column - 1].text:
                return index, first.column - 1
    return None


def assign_roles(columns: Sequence[Column]) -> Mapping[str, Column]:
    """The due, release, weight and batch columns."""
    roles: dict[str, Column] = {}
    for column in columns:
        keys = {heading_key(column.heading), spelling(column.name)}
        role = next((role for role, names in ROLES.items() if keys & set(names)), None)
        if role is None and not column.count and _MORE_DUE_HEADINGS.search(column.heading.text):
            role = "due"
        if role is None or _MASS.search(column.heading.text):
            continue
        if column.count and column.count.numeric and column.count.text != "0":
            raise column.count.error(
                f"{quoted(column.heading.text)} is read as the {role} column but has a machine "
                "count; clear the cell, or rename the column if it is a stage"
            )
        if role in roles:
            raise InputError(
                f"{roles[role].heading.place} ({quoted(roles[role].heading.text)}) and "
                f"{column.heading.place} ({quoted(column.heading.text)}) could both be the "
                f"{role} column; rename one"
            )
        roles[role] = column
    return roles
