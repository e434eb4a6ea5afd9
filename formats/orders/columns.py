"""The columns of a planner's table, and where its header is."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from flowcert.formats import headings
from flowcert.formats.cells import Cell, spelling
from flowcert.formats.dates import looks_like_date
from flowcert.formats.headings import Heading, Words, parse_heading, plain_words
from flowcert.formats.names import listed
from flowcert.formats.tables import HEADER_SEARCH_ROWS, Table, heading_key, require_aligned
from flowcert.shop.errors import InputError, quoted, unknown

ROLES = ("job", "due", "release", "weight", "rank", "family", "quantity", "batch", "product")
ROLES_OF_OPERATIONS = ("stage", "machine", "time")
DURATION = re.compile(
    r"(?:(?P<days>\d{1,6}) days?,? )?(?P<h>\d{1,6}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:\.\d+)?))?"
    r"|(?P<amount>[\d.,]+)\s*(?P<unit>(?i:s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?))"
)


@dataclass(frozen=True, eq=False)
class Column:
    heading: Cell
    cells: list[Cell]
    count: Cell | None = None  # its cell in the machines row, if that holds anything
    meaning: Heading | None = None  # where the heading's own cell does not say it all
    conflict: Cell | None = None  # in a list of operations, one that its job's first contradicts

    @property
    def title(self) -> Heading:
        return self.meaning or parse_heading(self.heading.text)

    @property
    def name(self) -> str:
        return self.title.name

    @property
    def shown(self) -> str:
        return quoted(self.heading.text) if self.heading.text else f"column {self.heading.letters}"

    @cached_property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if not cell.blank]

    @cached_property
    def holds_times(self) -> bool:
        """Whether most of the filled cells are numbers or durations, or errors in their place."""
        return self._mostly(lambda c: c.numeric or c.faulty or bool(DURATION.fullmatch(c.text)))

    @cached_property
    def holds_dates(self) -> bool:
        return self._mostly(looks_like_date)

    @property
    def is_quantity(self) -> bool:
        return bool(headings.QUANTITY.search(plain_words(self.name))) and not self.title.unit

    @cached_property
    def sounds_like_a_stage(self) -> bool:
        excluded = headings.NOT_A_STAGE.search(plain_words(self.name)) or self.is_quantity
        return not excluded and not self.is_headed(headings.JOB)

    def is_headed(self, vocabulary: Words) -> bool:
        return self.title.key in vocabulary or heading_key(self.heading) in vocabulary

    def picked(self, rows: Sequence[int | None]) -> Self:
        """The column with the cells of these rows; an empty one for None."""
        empty = self.heading.holding("")
        return replace(self, cells=[empty if row is None else self.cells[row] for row in rows])

    def _mostly(self, holds: Callable[[Cell], bool]) -> bool:
        uses = Counter([cell.text for cell in self.filled])
        distinct = {cell.text: cell for cell in self.filled}
        return 2 * sum(uses[t] for t, cell in distinct.items() if holds(cell)) >= uses.total() > 0


class StatedRoles:
    """What `--column` says. A column with no heading goes by its letters."""

    def __init__(self, option: object) -> None:
        self._unmet: list[tuple[str, str]] = []
        for role, heading in _pairs(option):
            if role not in (known := (*ROLES, *ROLES_OF_OPERATIONS, "ignore")):
                raise unknown("--column role", role, known)
            for other_role, other in self._unmet:
                twice = role == other_role != "ignore" or {role, other_role} == {"weight", "rank"}
                if twice or heading == other:
                    raise InputError(
                        f"--column has both {other_role}={other} and {role}={heading}; choose one"
                    )
            self._unmet.append((role, heading))
        self._pairs = list(self._unmet)

    def __contains__(self, role: str) -> bool:
        return any(role == stated for stated, _ in self._pairs)

    def role_of(self, heading: Cell) -> str | None:
        for pair in self._pairs:
            stated, key = pair[1], spelling(pair[1])
            keys = (heading.key, heading_key(heading), parse_heading(heading.text).key)
            by_letters = not heading.text and stated.upper() == heading.letters
            if stated == heading.text or (key and key in keys) or by_letters:
                self._unmet = [other for other in self._unmet if other != pair]
                return pair[0]
        return None

    def column(self, role: str, columns: Iterable[Column]) -> Column | None:
        found = [column for column in columns if self.role_of(column.heading) == role]
        if len(found) > 1:  # "Due (h)" beside "Due (date)": only the whole heading tells
            whole = {spelling(heading) for stated, heading in self._pairs if stated == role}
            exact = [column for column in found if column.heading.key in whole]
            if len(exact) != 1:
                raise found[1].heading.error(f"a second column is headed {found[1].shown}")
            return exact[0]
        return found[0] if found else None

    def require_met(self, columns: Sequence[Column]) -> None:
        for column in columns:
            self.role_of(column.heading)
        for role, heading in self._unmet:
            raise InputError(
                f"--column {role}={heading}: no column has that heading; "
                f"there are {listed((column.shown for column in columns), most=20)}"
            )


def _pairs(option: object) -> list[tuple[str, str]]:
    texts = [option] if isinstance(option, str) else option or []
    if isinstance(option, Mapping):
        texts = [
            f"{role}={heading}"
            for role, some in option.items()
            for heading in (some if isinstance(some, list | tuple | set) else [some])
        ]
    pairs = []
    for text in texts if isinstance(texts, Iterable) else [texts]:
        role, _, heading = str(text).partition("=")
        if not heading.strip():
            raise InputError(f"--column needs ROLE=HEADING, as in due=Termin; found {quoted(text)}")
        pairs.append((role.strip().lower(), heading.strip()))
    return list(dict.fromkeys(pairs))


def is_machines_cell(cell: Cell) -> bool:
    return cell.key in headings.MACHINE_COUNT or cell.key == "machine"


def headed(columns: Iterable[Column], vocabulary: Words) -> Column | None:
    return next((column for column in columns if column.is_headed(vocabulary)), None)


def header_with(table: Table, *vocabularies: Words) -> int | None:
    """The first row that has a heading from each vocabulary."""
    for index, row in enumerate(table.head[:HEADER_SEARCH_ROWS]):
        keys = {key for cell in row for key in (heading_key(cell), parse_heading(cell.text).key)}
        if all(keys & vocabulary.keys() for vocabulary in vocabularies):
            return index
    return None


def columns_below(table: Table, index: int) -> list[Column]:
    """The columns of a plain table, whose header is the row with this index."""
    header, rows = with_units(table.rows[index], table.body(index))
    for row in rows:
        require_aligned(header, row, ())
    return [Column(heading, [row[c] for row in rows]) for c, heading in enumerate(header)]


def with_units(header: list[Cell], rows: list[list[Cell]]) -> tuple[list[Cell], list[list[Cell]]]:
    """The header with any row of units below it moved into its headings, and the other rows."""
    units = [cell.text.strip("()[] ") for cell in rows[0]] if rows else []
    timed = any(parse_heading(f"time ({unit})").unit for unit in units)
    first = next((c for c, heading in enumerate(header) if heading.text), 0)
    if not timed or units[first] or any(cell.numeric for cell in rows[0]):
        return header, rows
    pairs = zip(header, units)
    return [h.holding(f"{h.text} ({unit})") if unit else h for h, unit in pairs], rows[1:]


def filled_down(cells: Iterable[Cell], what: str) -> list[Cell]:
    """The cells, where an empty one stands for the one above, as in a grouped list."""
    whole: list[Cell] = []
    for cell in cells:
        if not (cell.label or whole):
            raise cell.error(f"the {what} is missing; write it here")
        whole.append(cell if cell.text else cell.holding(whole[-1].value))
    return whole


def find_header(table: Table, stated: StatedRoles) -> tuple[int, int] | None:
    """The header's index among the rows and the job column's among the columns."""
    rows = table.head[:HEADER_SEARCH_ROWS]
    for index, row in enumerate(rows if "job" in stated else ()):
        for c, cell in enumerate(row):
            if stated.role_of(cell) == "job" and sum(bool(other.text) for other in row) > 1:
                return index, c
    filled = [sum(bool(cell.text) for cell in row) for row in rows]
    marked = next((c for row in rows[1:] for c, x in enumerate(row) if is_machines_cell(x)), None)
    numbers = [sum(cell.numeric for cell in row) for row in rows]
    # A title may use the word "order" too, but it is narrower than the header or holds a number.
    for index in sorted(range(len(rows)), key=lambda index: (-filled[index], numbers[index])):
        keys = ["" if stated.role_of(cell) else heading_key(cell) for cell in rows[index]]
        named = [keys.index(key) for key in headings.JOB if key in keys]
        if named and filled[index] >= max(2, max(filled) / 2):
            return index, marked if marked in named else named[0]
    for index, row in enumerate(rows[:-1]):
        if filled[index] >= max(1, max(filled) - 1) and not numbers[index]:
            if len(row) < 2 or (filled[index] < max(filled) and row[0].text):
                continue
            c, first = next((c, cell) for c, cell in enumerate(rows[index + 1]) if cell.text)
            if marked is not None and marked < len(row) and not is_machines_cell(row[marked]):
                return index, marked
            if not first.numeric or not row[c].text or heading_key(row[c]) in headings.PRODUCT:
                return index, c
    return None
