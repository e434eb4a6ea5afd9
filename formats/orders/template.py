"""A filled workbook of a whole shop, for a planner to overwrite."""

import io
from datetime import date, datetime, time
from typing import NamedTuple

from flowcert.formats.cells import Value

_DATE_FORMATS = {datetime: "yyyy-mm-dd hh:mm", date: "yyyy-mm-dd", time: "hh:mm"}
_HELP_COLUMNS = 7
_COLUMN_WIDTH = 19


class _Sheet(NamedTuple):
    help: str
    rows: list[list[Value]]


def _march(day: int, hour: int) -> datetime:
    return datetime(2026, 3, day, hour)


_SHEETS = {
    "Orders": _Sheet(
        "One row per order. Product must be on the Times sheet, and Family on the Changeovers "
        "sheet. Release is the earliest start. Weight is what the order counts if it is late: a "
        "larger number matters more. Columns of text, such as Customer, are repeated in the plan.",
        [
            ["Order", "Customer", "Product", "Quantity", "Family", "Release", "Due", "Weight"],
            ["A-101", "Alder Homes", "Door", 40, "White", "", _march(2, 18), 3],
            ["A-102", "Birch & Co", "Shelf", 200, "Black", "", _march(3, 10), 1],
            ["A-103", "Cedar Kitchens", "Panel", 120, "White", "", _march(2, 22), 2],
            ["A-104", "Alder Homes", "Door", 30, "Red", _march(2, 12), _march(3, 12), 1],
            ["A-105", "Damson Shopfitting", "Shelf", 150, "White", "", _march(3, 14), 1],
            ["A-106", "Birch & Co", "Panel", 90, "Black", _march(3, 6), _march(5, 8), 2],
            ["A-107", "Cedar Kitchens", "Door", 60, "Black", "", _march(3, 20), 1],
            ["A-108", "Elm Interiors", "Shelf", 100, "Red", "", _march(5, 12), 1],
        ],
    ),
    "Times": _Sheet(
        "The time for one piece at each stage, with the stages in the order that the work takes. "
        "Leave a cell empty if the product skips the stage. A column such as 'Cut setup' is a "
        "fixed time for each order. If each order has its own times, put these columns on Orders.",
        [
            ["Product", "Cut setup (min)", "Cut (min/pc)", "Paint (min/pc)", "Pack (min/pc)"],
            ["Door", 20, 4, 6, 1.5],
            ["Shelf", 10, 0.8, 1.2, 0.4],
            ["Panel", 15, 1.5, 2, ""],
        ],
    ),
    "Machines": _Sheet(
        "One row per machine. Speed 1 takes the time on the Times sheet, and speed 2 half of it. "
        "Busy until is for a machine that is still at other work when the plan starts.",
        [
            ["Stage", "Machine", "Speed", "Busy until"],
            ["Cut", "Saw", 1, ""],
            ["Paint", "New booth", 1.25, ""],
            ["Paint", "Old booth", 1, _march(2, 11)],
            ["Pack", "Bench", 1, ""],
        ],
    ),
    "Changeovers": _Sheet(
        "The time to change a machine from one family to the next. A pair that is not listed takes "
        "no time, and 'any' stands for every other family. Add a column headed Machine if the "
        "machines of a stage differ. Delete this sheet if there are no changeovers.",
        [
            ["Stage", "From", "To", "Time (min)"],
            ["Paint", "White", "any", 15],
            ["Paint", "Red", "White", 45],
            ["Paint", "Red", "Black", 20],
            ["Paint", "Black", "White", 60],
            ["Paint", "Black", "Red", 40],
        ],
    ),
    "Shifts": _Sheet(
        "When the whole shop works. A night shift, such as 22:00 to 06:00, belongs to the day on "
        "which it begins. Delete this sheet if work never stops.",
        [
            ["Days", "From", "To"],
            ["Mon-Fri", time(6), time(14)],
            ["Mon-Thu", time(14), time(22)],
        ],
    ),
    "Holidays": _Sheet(
        "Days on which no shift begins.",
        [["Date", "Reason"], [date(2026, 3, 4), "Maintenance"], [date(2026, 4, 3), "Good Friday"]],
    ),
    "Settings": _Sheet(
        "Start is when the plan begins. Unit is what any time without a unit of its own is counted "
        "in: seconds, minutes or hours.",
        [["Setting", "Value"], ["Start", _march(2, 6)], ["Unit", "minutes"]],
    ),
}


def template_workbook() -> bytes:
    from xlsxwriter import Workbook

    data = io.BytesIO()
    with Workbook(data, {"in_memory": True}) as book:
        note = book.add_format({"italic": 1, "text_wrap": 1, "valign": "top", "color": "#555555"})
        heading = book.add_format({"bold": True, "bg_color": "#DDE6F0", "bottom": 1})
        plain = book.add_format({"align": "left"})
        formats = {
            kind: book.add_format({"num_format": code, "align": "left"})
            for kind, code in _DATE_FORMATS.items()
        }
        for name, (help, (header, *rows)) in _SHEETS.items():
            sheet = book.add_worksheet(name)
            sheet.set_column(0, _HELP_COLUMNS, _COLUMN_WIDTH, plain)
            sheet.merge_range(0, 0, 0, _HELP_COLUMNS - 1, help, note)
            sheet.set_row(0, 48)
            sheet.write_row(1, 0, header, heading)
            sheet.freeze_panes(2, 0)
            for r, row in enumerate(rows, 2):
                for c, value in enumerate(row):
                    sheet.write(r, c, value, formats.get(type(value), plain))
    return data.getvalue()
