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
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, count, dropwhile, islice
from pathlib import Path

from flowcert.formats.cells import Cell, NumberStyle, Value, spelling, text_of
from flowcert.formats.text import Decoded, decode, read_bytes
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.limits import MAX_HORIZON
from flowcert.shop.numbers import Exact
from flowcert.shop.storage import PathLike

MAX_CELLS = 5_000_000
HEADER_SEARCH_ROWS = 30
Spellings = Mapping[str, Collection[str]]
NumberedRow = tuple[int, Sequence[Value]]

_DELIMITERS = "\t;|,"  # commas come last: they are also decimal marks
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)


class Table:
    """The rows that hold something, all of one width. Cells remember their place in the file.

    Rows are read only when they are asked for, so that a table far past the limits is refused
    from its first part, and a sheet that is not used costs little.
    """

    def __init__(
        self,
        rows: Iterable[Sequence[Value]],
        name: str = "",
        label: str = "",
        delimiter: str = "",
        notes: tuple[str, ...] = (),
    ) -> None:
        self.name = name  # of the sheet, or of the file in a folder
        self.label = label  # what messages call it
        self.delimiter = delimiter  # empty for a workbook
        self.notes = notes
        self.hides_rows = False  # as a filter does; they are read all the same
        self._unread = (
            (number, row) for number, row in enumerate(rows, 1) if any(map(text_of, row))
        )
        self._read: list[NumberedRow] = []

    def values(self) -> Iterator[NumberedRow]:
        """Each row's number and bare values, which are far cheaper than cells."""
        for index in count():
            if index == len(self._read):
                self._read += islice(self._unread, 1)
            if index == len(self._read):
                return
            yield self._read[index]

    @cached_property
    def head(self) -> list[list[Cell]]:
        """Enough of the first rows to tell what the table is."""
        return self._cells(islice(self.values(), 2 * HEADER_SEARCH_ROWS))

    @cached_property
    def rows(self) -> list[list[Cell]]:
        return self._cells(self.values())

    def transposed(self) -> "Table":
        """The table without its title, and with its columns as rows."""
        rows = dropwhile(lambda row: sum(bool(cell.text) for cell in row) < 2, self.rows)
        turned = Table((), self.name, self.label, self.delimiter, self.notes)
        turned.rows = [list(cells) for cells in zip(*rows) if any(cell.text for cell in cells)]
        turned.head = turned.rows[: 2 * HEADER_SEARCH_ROWS]
        return turned

    def error(self, cause: object) -> InputError:
        return InputError(f"{self.label}: {cause}" if self.label else str(cause))

    def header_index(self, required: Spellings) -> int | None:
        """The first row with one of the spellings of every required column, below any title."""
        for index, row in enumerate(self.head[:HEADER_SEARCH_ROWS]):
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
            raise self.error(f"found no header row with the columns {', '.join(required)}")
        header = self.rows[index]
        keys = [heading_key(cell) for cell in header]
        columns = {}
        for name, spellings in {**required, **(optional or {})}.items():
            key = next((key for key in map(spelling, spellings) if key in keys), None)
            found = [cell for cell, other in zip(header, keys) if other == key]
            if len(found) > 1:
                raise found[1].error(f"a second column is headed {quoted(found[1].text)}")
            if found:
                columns[name] = header.index(found[0])
        body = self.body(index)
        for row in body:
            require_aligned(header, row, [columns[name] for name in required])
        return [{name: row[column] for name, column in columns.items()} for row in body]

    def body(self, header_index: int) -> list[list[Cell]]:
        """The rows below a header, without comments, lines of dashes and repeats of the header."""
        heading = [cell.text for cell in self.rows[header_index]]
        return [
            row
            for row in self.rows[header_index + 1 :]
            if not (row[0].text.startswith("# ") and not any(cell.numeric for cell in row[1:]))
            and (len(row) == 1 or any(cell.text.strip("-") for cell in row))
            and not all(cell.text == text for cell, text in zip(row, heading))
        ]

    def number(self, cell: Cell) -> Exact:
        """The cell's exact number, with either decimal mark; an error if that is ambiguous."""
        return self._style.read(cell, largest=MAX_HORIZON, decimals=20)

    @cached_property
    def _style(self) -> NumberStyle:
        return NumberStyle.of(chain.from_iterable(self.rows), self.delimiter)

    def _cells(self, rows: Iterable[NumberedRow]) -> list[list[Cell]]:
        filled = list(rows)
        width = max((len(values) for _, values in filled), default=0)
        if width * len(filled) > MAX_CELLS:
            raise self.error(f"the table is past the limit of {MAX_CELLS:,} cells")
        sheet, ragged = self.label, bool(self.delimiter)
        return [
            [Cell(value, row, column, sheet) for column, value in enumerate(values, 1)]
            + [Cell("", row, column + 1, sheet, ragged) for column in range(len(values), width)]
            for row, values in filled
        ]


def read_table(path: PathLike, fits: Callable[[Table], bool] = lambda _: True) -> Table:
    """A CSV, TSV or xlsx file. Of a workbook's sheets, the first that `fits`, else the first."""
    with located(path):
        data = read_bytes(path)
        table = workbook_table(data, fits) if is_workbook(data) else text_table(decode(data))
        _ = table.rows  # any fault in the file shows here, under its name
        return table


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected workbook; save it as xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def workbook_tables(data: bytes) -> list[Table]:
    """The visible sheets that hold something."""
    from flowcert.formats.workbook import Workbook

    book = Workbook(data, MAX_CELLS)
    tables = []
    for name in book.sheet_names:
        rows, hides_rows = book.sheet(name)
        tables.append(Table(rows, name, f"sheet {quoted(name)}"))
        tables[-1].hides_rows = hides_rows
    if not (filled := [table for table in tables if table.head]):
        raise InputError("the workbook is empty")
    return filled


def workbook_table(data: bytes, fits: Callable[[Table], bool]) -> Table:
    tables = workbook_tables(data)
    chosen = next(filter(fits, tables), tables[0])
    if others := ", ".join(quoted(table.name) for table in tables if table is not chosen):
        chosen.notes = (f"Read {chosen.label}; ignored {others}.",)
    return chosen


def folder_files(folder: Path) -> list[Path]:
    """The tables in a folder that stands for a workbook."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot read the folder: {error.strerror or error}") from None
    visible = (path for path in paths if not path.name.startswith((".", "~$")))
    return [path for path in visible if path.suffix.lower() in (".csv", ".tsv") and path.is_file()]


def folder_tables(paths: Iterable[Path], encoding: str | None) -> list[Table]:
    contents, tables = {}, []
    for path in paths:
        with located(name := path.name.encode(errors="replace").decode()):
            contents[name] = read_bytes(path)
    for name, data in contents.items():
        with located(name):
            tables.append(text_table(decode(data, encoding, contents.values()), name))
    if not (filled := [table for table in tables if table.head]):
        raise InputError("this is a folder with no CSV files; name a file, or a folder of tables")
    return filled


def text_table(decoded: Decoded, file_name: str = "") -> Table:
    text = decoded.text
    if declared := _DECLARED.match(text):  # Excel's own way to name the delimiter
        text = text[declared.end() :]
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _regularity(text, d))
    if text.count(delimiter) + max(map(text.count, "\r\n")) > MAX_CELLS:
        raise InputError(f"the table is past the limit of {MAX_CELLS:,} cells")
    rows = _rows(text, delimiter, f"{file_name}, " * bool(file_name))
    return Table(rows, Path(file_name).stem, file_name, delimiter, decoded.notes)


def heading_key(cell: Cell) -> str:
    """A heading's spelling without a remark in brackets, such as its unit."""
    return spelling(re.sub(r"(?<=.)[(\[（][^()\[\]（）]*[)\]）]\W*$", "", cell.text[:200]))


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


def _rows(text: str, delimiter: str, where: str) -> Iterator[list[str]]:
    done = 0
    for _ in range(2):
        try:
            for row in islice(_split(text, delimiter, strict=True), done, None):
                yield row
                done += 1
            return
        except csv.Error as error:
            cause = "a cell is far too long" if "limit" in str(error) else "its quotes do not match"
        # Strict parsing notices a quote that never closes, but refuses spaces after one that does.
        text = re.sub(rf'(?<=") +(?=[{re.escape(delimiter)}\r\n]|\Z)', "", text)
    raise InputError(f"{where}row {done + 1}: {cause}; is the file damaged?")


def _regularity(text: str, delimiter: str) -> int:
    """How many of the first rows the delimiter cuts into the same number of cells."""
    sample = text[:100_000]
    if delimiter == "\t":
        sample = re.sub(r"(?m)(?<=[,;])\t|\t(?=[,;]|\r?$)", "", sample)  # only padding
    rows = islice(_split(sample, delimiter, strict=False), 100)
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
