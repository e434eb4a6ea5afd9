"""The sheets of an xlsx workbook, as rows of values.

python-calamine reads the values. It gives errors and formulas with no saved value as empty cells,
which would read as skipped stages; it allocates the whole rectangle up to the last cell; and it
fails on a number too large for the date format that it wears. So each sheet's XML is looked at too.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import count, islice
from pathlib import PurePosixPath
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from flowcert.formats.cells import ERROR, UNCALCULATED, Value
from flowcert.shop.errors import InputError, quoted
from flowcert.shop.limits import MAX_FILE_BYTES, MAX_JOBS

# A long sheet is loaded in growing parts: enough to tell what it is, then whether it has too many
# orders, then each time this many times more.
_FIRST_PARTS = (200, MAX_JOBS + 200)
_GROWTH = 6
_CELL = rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Z]{1,3})(\d{1,9})[\"']"
_FILLED = re.compile(_CELL + rb"[^<>]*+(?<!/)>")
_ERROR = re.compile(rb"<(?:\w+:)?c(?=\s[^<>]*?\bt=[\"']e[\"'])" + _CELL[_CELL.index(rb"\s") :])
_FORMULA = re.compile(
    _CELL
    + rb"[^<>]*+(?<!/)>\s*+<(?:\w+:)?f\b[^<]*+(?:</[^<]*+)?+(?:<(?:\w+:)?v>([^<]*+)|<\w*:?is)?"
)
_NO_DATE = rb"v>(?:-|\d{7}|[\d.]++[eE]\+?\d)"  # before 1900, or perhaps after 9999
_STYLE_OF_NO_DATE = re.compile(
    rb"\ss=[\"']\d+[\"'](?=[^<>]*+>\s*+(?:<(?:\w+:)?f\b[^<]*+(?:</[^<]*+)?+)?+<(?:\w+:)?%s)"
    % _NO_DATE
)
_HIDDEN_ROW = re.compile(rb"row\s[^<>]*?hidden=[\"'](?:1|true)[^<>]*+(?<!/)>")
_ROW_END = re.compile(rb"</(\w+:|)row>")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    CalamineError,
    ElementTree.ParseError,
    EOFError,
    LookupError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)


class Workbook:
    def __init__(self, data: bytes, most_cells: int) -> None:
        self._data, self._most_cells = data, most_cells
        with _readable():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(member.file_size for member in self._archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(
                    f"the workbook unpacks past the limit of {MAX_FILE_BYTES >> 20} MB"
                )
            contents = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
            self._parts = _visible_sheets(self._archive, contents)
        # Libraries that cannot calculate save 0 for each formula, and ask for this.
        self._awaits_calculation = any(
            settings.get("fullCalcOnLoad") in ("1", "true")
            for settings in contents.iterfind("{*}calcPr")
        )
        self.sheet_names = list(self._parts)

    def sheet(self, name: str) -> tuple[Iterator[list[Value]], bool]:
        """A sheet's rows, counted from cell A1, and whether any of them are hidden."""
        with _readable():
            xml = self._archive.read(self._parts[name])
        return self._rows(name, xml), b"hidden=" in xml and bool(_HIDDEN_ROW.search(xml))

    def _rows(self, name: str, xml: bytes) -> Iterator[list[Value]]:
        done = 0
        for step in count():
            most = _FIRST_PARTS[min(step, 1)] * _GROWTH ** max(0, step - 1)
            part = _first_rows(xml, most)
            with _readable():
                rows = self._load(name, part, whole=part is xml)
            yield from rows[done:]
            if part is xml:
                return
            done = len(rows)

    def _load(self, name: str, xml: bytes, whole: bool) -> list[list[Value]]:
        addresses = _FILLED.findall(xml)
        height = max(map(int, {row for _, row in addresses}), default=0)
        width = max(map(_column_number, {letters for letters, _ in addresses}), default=0)
        if height * width > self._most_cells:
            raise InputError(
                f"sheet {quoted(name)} spans more than the limit of {self._most_cells:,} cells; "
                "clear what lies far from the table, or hide the sheet if it is not needed"
            )
        safe = _STYLE_OF_NO_DATE.sub(b"", xml) if re.search(_NO_DATE, xml) else xml
        book = self._book if whole and safe == xml else self._book_with(name, safe)
        sheet = book.get_sheet_by_name(name)
        rows: list[list[Value]] = list(sheet.to_python(skip_empty_area=False))
        for (letters, number), fault in self._faults(xml).items():
            row, column = int(number) - 1, _column_number(letters) - 1
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = fault
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            for below in rows[top + 1 : bottom + 1]:  # a label merged down holds for each row
                below[left : left + 1] = rows[top][left : left + 1]
        return rows

    def _faults(self, xml: bytes) -> dict[tuple[bytes, bytes], str]:
        """Errors, and formulas that were never calculated, by column letters and row number."""
        formulas = list(_FORMULA.finditer(xml)) if re.search(rb"[<:]f[ >/]", xml) else []
        calculated = {found[1] for found in formulas if found[3] not in (None, b"", b"0")}
        faults = {
            (found[1], found[2]): UNCALCULATED
            for found in formulas
            if (not found[3] and not re.search(rb"t=[\"'](str|inlineStr)", found[0]))
            or (found[3] == b"0" and self._awaits_calculation and found[1] not in calculated)
        }
        errors = _ERROR.findall(xml) if re.search(rb"t=[\"']e", xml) else []
        return faults | dict.fromkeys(errors, ERROR)

    @cached_property
    def _book(self) -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(self._data))

    def _book_with(self, name: str, xml: bytes) -> CalamineWorkbook:
        """A workbook in which only this sheet can be read, from the XML given."""
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w") as copy:
            for member in {*self._archive.namelist()} - {*self._parts.values()}:
                if member.endswith((".xml", ".rels")):
                    copy.writestr(member, self._archive.read(member))
            copy.writestr(self._parts[name], xml)
        return CalamineWorkbook.from_filelike(io.BytesIO(data.getvalue()))


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine's Rust is no Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            "this is not an xlsx workbook, or it is damaged; save it again as xlsx or CSV"
        ) from None


def _visible_sheets(archive: zipfile.ZipFile, contents: ElementTree.Element) -> dict[str, str]:
    """Each visible worksheet's name, and its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {
        link.get("Id"): str(PurePosixPath("/xl") / link.attrib["Target"])[1:]
        for link in links
        if link.get("Type", "").endswith("/worksheet")
    }
    return {
        sheet.attrib["name"]: targets[value]
        for sheet in contents.iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value in targets and sheet.get("state", "visible") == "visible"
    }


def _first_rows(xml: bytes, most: int) -> bytes:
    """A sheet's XML with only so many rows; the same object if it has no more."""
    ends = list(islice(_ROW_END.finditer(xml), most - 1, most + 1))
    tail = xml.rfind(b"</%ssheetData>" % ends[0][1]) if len(ends) > 1 else -1
    return xml if tail < 0 else xml[: ends[0].end()] + xml[tail:]


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
