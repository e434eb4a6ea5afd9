"""Durations and dates in the cells of an order list, as exact numbers of one unit."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from fractions import Fraction
from math import ceil, floor

from flowcert.formats.cells import Cell, NumberStyle, Value
from flowcert.formats.columns import DURATION, Column
from flowcert.formats.dates import day_comes_first, in_seconds, parse_date
from flowcert.shop.calendar import UNIT_SECONDS, Calendar, midnight, unit_named
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.numbers import Exact, plain

# A converted time, such as 20 minutes in hours, may have no finite decimal form.
_STEP = Fraction(1, 10_000)
_SHEET_EPOCH = date(1899, 12, 30)


class TimeReader:
    """Reads the given columns, and notes whatever it had to interpret."""

    def __init__(self, columns: Sequence[Column], style: NumberStyle, calendar: Calendar) -> None:
        self.notes: list[str] = []
        self.calendar = replace(calendar, unit=calendar.unit or _common_unit(columns))
        self._style = style
        self._day_first = day_comes_first(cell for column in columns for cell in column.cells)

    def durations(self, column: Column) -> list[Exact | None]:
        known: dict[Value, Exact | None] = {}  # long lists repeat a few times over and over
        for cell in column.cells:
            if cell.value not in known or isinstance(cell.value, bool):
                known[cell.value] = None if cell.blank else self._duration(cell, column)
        return [known[cell.value] for cell in column.cells]

    def moments(self, column: Column, *, due: bool) -> list[Exact | None]:
        """Due dates or releases: numbers or calendar dates, but not both in one column."""
        filled = [cell for cell in column.cells if not cell.blank]
        numbers = [cell for cell in filled if _is_amount(cell)]
        if len(numbers) == len(filled):
            if filled and all(map(self._could_be_a_date, filled)):
                raise filled[0].error(
                    f"{filled[0].text} could be a date that lost its format; write dates as "
                    f"YYYY-MM-DD, or give a time its unit, as in '{filled[0].text} min'"
                )
            return [None if c.blank else self._amount(c, column, up=not due) for c in column.cells]
        dates = {}
        for cell in filled:
            with located(cell.place):
                if not _is_amount(cell):
                    dates[cell] = parse_date(cell.value, self._day_first)
        if numbers:
            raise numbers[0].error(f"{numbers[0].text} is a number, in a column of calendar dates")
        timed = any(isinstance(day, datetime) for day in dates.values())
        return [
            None if cell.blank else self._offset(cell, dates[cell], due, timed)
            for cell in column.cells
        ]

    def _could_be_a_date(self, cell: Cell) -> bool:
        """Whether a number looks like 20250331, or like a spreadsheet's count of days."""
        if self.calendar.start and (days := re.fullmatch(r"(\d{5})([.,]\d+)?", cell.text)):
            return abs(int(days[1]) - (self.calendar.start.date() - _SHEET_EPOCH).days) <= 366
        return bool(re.fullmatch(r"20[1-9]\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", cell.text))

    def _offset(self, cell: Cell, day: date, due: bool, timed_column: bool) -> Exact:
        moment = midnight(day)
        if due and not isinstance(day, datetime):
            # A workbook stores midnight and a bare date alike.
            if timed_column and not isinstance(cell.value, str):
                self._note("Among due dates with a time of day, one without is read as 00:00.")
            elif day < date.max:
                self._note("A due date with no time of day is read as the end of that day.")
                moment += timedelta(days=1)
        with located(cell.place):
            offset = self.calendar.offset(moment)
        if offset < 0 and not due:
            self._note("Releases before the start are read as the start.")
        return self._finite(offset if due else max(offset, Fraction(0)), up=not due)

    def _duration(self, cell: Cell, column: Column) -> Exact:
        clock = DURATION.fullmatch(cell.text)
        if clock and clock["h"]:
            if not clock["s"]:
                raise cell.error(
                    f"{quoted(cell.text)} could be hours:minutes or minutes:seconds; "
                    "write a number, or hours:minutes:seconds"
                )
            whole = timedelta(
                int(clock["days"] or 0), 60 * (60 * int(clock["h"]) + int(clock["m"]))
            )
            seconds = in_seconds(whole) + Fraction(clock["s"][:12])
            return self._converted(cell, seconds, "seconds", up=True)
        time = self._amount(cell, column, up=True)
        if time < 0:
            raise cell.error(f"the time {plain(time)} is negative")
        return time

    def _amount(self, cell: Cell, column: Column, up: bool) -> Exact:
        if (written := DURATION.fullmatch(cell.text)) and written["unit"]:
            amount = self._style.read(cell._replace(value=written["amount"]))
            return self._converted(cell, amount, unit_named(written["unit"]), up)
        return self._converted(cell, self._style.read(cell), column.unit, up)

    def _converted(self, cell: Cell, amount: Exact, unit: str | None, up: bool) -> Exact:
        if unit is None or unit == self.calendar.unit:
            return amount
        if self.calendar.unit is None:
            raise cell.error(
                f"{quoted(cell.text)} has a unit of its own; "
                "say what the plain numbers are counted in, as in --unit minutes"
            )
        ratio = Fraction(UNIT_SECONDS[unit], UNIT_SECONDS[self.calendar.unit])
        return self._finite(amount * ratio, up)

    def _finite(self, time: Fraction, up: bool) -> Exact:
        """Round against the plan, so that a schedule on time here is on time in the shop."""
        rounded = (ceil if up else floor)(time / _STEP) * _STEP
        if rounded != time:
            self._note(
                f"Times were rounded to 4 decimals of {self.calendar.unit}, due dates down and "
                "others up; a smaller --unit avoids that."
            )
        return rounded

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def _is_amount(cell: Cell) -> bool:
    written = DURATION.fullmatch(cell.text)
    return cell.numeric or bool(written and written["unit"])


def _common_unit(columns: Sequence[Column]) -> str | None:
    """The one unit that the headings name, if any."""
    named = {column.unit: column.heading for column in columns if column.unit}
    if len(named) > 1:
        headings = " and ".join(f"{cell.place} ({quoted(cell.text)})" for cell in named.values())
        raise InputError(f"{headings} use different units; choose one, as in --unit minutes")
    return next(iter(named), None)
