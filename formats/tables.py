"""The one place where CSV, TSV and xlsx files become rows of cells.

table = read_table(path)
with located(path):
    for record in table.records({"name": ["name", "id"], "value": ["value"]}):
        print(record["name"].text, table.number(record["value"]))
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

from flowcert.formats.cells import Cell, NumberStyle, Value, spelling
from flowcert.formats.text import Decoded, decode, read_bytes
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.limits import MAX_HORIZON
from flowcert.shop.numbers import Exact
from flowcert.shop.storage import PathLike

MAX_CELLS = 5_000_000
HEADER_SEARCH_ROWS = 30
Spellings = Mapping[str, Collection[str]]

_DELIMITERS = "\t;|,"  # commas come last: they are also decimal marks
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The rows that hold something, all of one width. Cells remember their place in the file."""

    rows: list[list[Cell]]
    delimiter: str = ""  # empty for a workbook
    notes: tuple[str, ...] = ()

    def header_index(self, required: Spellings) -> int | None:
        """The first row with one of the spellings of every required column, below any title."""
        for index, row in enumerate(self.rows[:HEADER_SEARCH_ROWS]):
            keys = {heading_key(cell) for cell in row}
            if all(keys & set(map(spelling, names)) for names in required.values()):
                return index
        return None

    def records(
        self, required: Spellings, optional: Spellings | None = None
    ) -> list[dict[str, Cell]]:
        """Each row below the header, as its cells by column. Other columns are left out."""
        index = self.header_index(required)
        if index is None:
            raise InputError(f"found no header row with the columns {', '.join(required)}")
        header = self.rows[index]
        keys = [heading_key(cell) for cell in header]
        columns = {}
        for name, spellings in {**required, **(optional or {})}.items():
            key = next((key for key in map(spelling, spellings) if key in keys), None)
            found = [cell for cell, other in zip(header, keys) if other == key]
            if len(found) > 1:
                raise found[1].error(f"a second column is headed {quoted(found[1].text)}")
            if found:
                columns[name] = found[0].column - 1
        body = self.body(index)
        for row in body:
            require_aligned(header, row, [columns[name] for name in required])
        return [{name: row[column] for name, column in columns.items()} for row in body]

    def body(self, header_index: int) -> list[list[Cell]]:
        """The rows below a header, without comment lines and repeats of the header."""
        heading = [cell.text for cell in self.rows[header_index]]
        return [
            row
            for row in self.rows[header_index + 1 :]
            if not (row[0].text.startswith("# ") and not any(cell.numeric for cell in row[1:]))
            and not all(cell.text == text for cell, text in zip(row, heading))
        ]

    def number(self, cell: Cell) -> Exact:
        """The cell's exact number, with either decimal mark; an error if that is ambiguous."""
        return self._style.read(cell, largest=MAX_HORIZON, decimals=20)

    @cached_property
    def _style(self) -> NumberStyle:
        return NumberStyle.of(chain.from_iterable(self.rows), self.delimiter)


def read_table(path: PathLike, fits: Callable[[Table], bool] = lambda _: True) -> Table:
    """A CSV, TSV or xlsx file. Of a workbook's sheets, the first that `fits`, else the first."""
    with located(path):
        data = read_bytes(path)
        return workbook_table(data, fits) if is_workbook(data) else text_table(decode(data))


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected workbook; save it as xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def workbook_table(data: bytes, fits: Callable[[Table], bool]) -> Table:
    from flowcert.formats.workbook import sheets

    tables = {name: Table(_cells(rows)) for name, rows in sheets(data, MAX_CELLS)}
    names = [name for name, table in tables.items() if table.rows]
    if not names:
        raise InputError("the workbook is empty")
    chosen = next((name for name in names if fits(tables[name])), names[0])
    others = ", ".join(quoted(name) for name in names if name != chosen)
    notes = (f"Read sheet {quoted(chosen)}; ignored {others}.",) if others else ()
    return replace(tables[chosen], notes=notes)


def text_table(decoded: Decoded) -> Table:
    text = decoded.text
    if declared := _DECLARED.match(text):  # Excel's own way to name the delimiter
        text = text[declared.end() :]
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _regularity(text, d))
    if text.count(delimiter) + max(map(text.count, "\r\n")) > MAX_CELLS:
        raise InputError(f"the table is past the limit of {MAX_CELLS:,} cells")
    try:
        rows = _rows(text, delimiter)
    except InputError:
        # Strict parsing notices a quote that never closes, but refuses spaces after one that does.
        rows = _rows(re.sub(rf'(?<=") +(?=[{re.escape(delimiter)}\r\n]|\Z)', "", text), delimiter)
    return Table(_cells(rows), delimiter, decoded.notes)


def heading_key(cell: Cell) -> str:
    """A heading's spelling without a remark in brackets, such as its unit."""
    return spelling(re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]\W*$", "", cell.text[:200]))


def require_aligned(header: list[Cell], row: list[Cell], needed: Iterable[int]) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    for heading, cell in zip(header, row):
        if heading.missing and cell.text:
            raise cell.error(
                f"{quoted(cell.text)} lies beyond the last heading; "
                "quote any cell that holds the delimiter, such as a decimal comma"
            )
    for column in needed:
        if row[column].missing:
            raise row[column].error(
                f"the row ends before the column {quoted(header[column].text)}; "
                "is a cell missing, or the file cut short?"
            )


def _split(text: str, delimiter: str, strict: bool) -> Iterable[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _rows(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(_split(text, delimiter, strict=True))
    except csv.Error as error:
        cause = "a cell is far too long" if "limit" in str(error) else "its quotes do not match"
        raise InputError(f"row {len(rows) + 1}: {cause}; is the file damaged?") from None
    return rows


def _regularity(text: str, delimiter: str) -> int:
    """How many of the first rows the delimiter cuts into the same number of cells."""
    sample = text[:100_000]
    if delimiter == "\t":
        sample = re.sub(r"(?m)(?<=[,;])\t|\t(?=[,;]|\r?$)", "", sample)  # only padding
    rows = islice(_split(sample, delimiter, strict=False), 100)
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)


def _cells(rows: Iterable[Iterable[Value]]) -> list[list[Cell]]:
    numbered = (
        [Cell(value, row, column) for column, value in enumerate(values, 1)]
        for row, values in enumerate(rows, 1)
    )
    filled = [row for row in numbered if any(cell.text for cell in row)]
    width = max(map(len, filled), default=0)
    if width * len(filled) > MAX_CELLS:
        raise InputError(f"the table is past the limit of {MAX_CELLS:,} cells")
    for row in filled:
        row += [Cell("", row[0].row, column + 1, True) for column in range(len(row), width)]
    return filled
