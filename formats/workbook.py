"""The sheets of an xlsx workbook, as rows of values."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from flowcert.formats.cells import Value
from flowcert.shop.errors import InputError, quoted
from flowcert.shop.limits import MAX_FILE_BYTES

_ADDRESS = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Z]{1,3})(\d{1,9})[\"']([^<>]*)(?<!/)>")
_UNCALCULATED = re.compile(rb"<(?:\w+:)?f\b[^<]*+(?:</[^<]*+)?+(?:<v\s*/>|<v></v>)?</(?:\w+:)?c>")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    CalamineError,
    ElementTree.ParseError,
    EOFError,
    KeyError,
    RuntimeError,
)


def sheets(data: bytes, most_cells: int) -> Iterator[tuple[str, list[list[Value]]]]:
    """The name and rows of each visible sheet, counted from cell A1."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"the workbook unpacks past the limit of {MAX_FILE_BYTES >> 20} MB")
        parts = _sheet_parts(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            if about.visible != SheetVisibleEnum.Visible or about.name not in parts:
                continue
            faults = _faulty_cells(archive.read(parts[about.name]), about.name, most_cells)
            sheet = book.get_sheet_by_name(about.name)
            rows: list[list[Value]] = list(sheet.to_python(skip_empty_area=False))
            for (row, column), fault in faults.items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = fault
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                for below in rows[top + 1 : bottom + 1]:  # a label merged down holds for each row
                    below[left : left + 1] = rows[top][left : left + 1]
            yield about.name, rows
    except _DAMAGE:
        raise InputError(
            "this is not an xlsx workbook, or it is damaged; save it again as xlsx or CSV"
        ) from None


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each worksheet's name, and its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {
        link.get("Id"): str(PurePosixPath("/xl") / link.attrib["Target"])[1:]
        for link in links
        if link.get("Type", "").endswith("/worksheet")
    }
    return {
        sheet.attrib["name"]: targets[value]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value in targets
    }


def _faulty_cells(xml: bytes, name: str, most_cells: int) -> dict[tuple[int, int], str]:
    """Errors and formulas with no saved value, by row and column from 0.

    calamine gives both as empty cells, which would read as skipped stages. It also allocates the
    whole rectangle up to the last cell, so the size is checked here first.
    """
    faults = {}
    height = width = 0
    for cell in _ADDRESS.finditer(xml):
        row, column = int(cell[2]), 0
        for letter in cell[1]:
            column = column * 26 + letter - ord("A") + 1
        height, width = max(height, row), max(width, column)
        if b't="e"' in cell[0]:
            faults[row - 1, column - 1] = "#ERROR!"
        elif b't="str"' not in cell[0] and _UNCALCULATED.match(xml, cell.end()):
            faults[row - 1, column - 1] = "#FORMULA NEVER CALCULATED!"
    if height * width > most_cells:
        raise InputError(f"sheet {quoted(name)} spans more than the limit of {most_cells:,} cells")
    return faults
