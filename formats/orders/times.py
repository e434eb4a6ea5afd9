"""Durations, dates and other numbers in a planner's cells, as exact numbers of one unit."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from math import ceil, floor

from flowcert.formats.cells import Cell, NumberStyle
from flowcert.formats.dates import date_in, in_seconds
from flowcert.formats.orders.columns import DURATION, Column
from flowcert.formats.orders.remarks import Remarks
from flowcert.shop.calendar import UNIT_SECONDS, Calendar, midnight, unit_named
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.limits import MAX_DECIMALS, MAX_HORIZON, MAX_VALUE
from flowcert.shop.numbers import Exact, exact, plain

# A converted time, such as 20 minutes in hours, may have no finite decimal form.
_STEPS = 10_000
_ANY_DECIMALS = 100
_SHEET_EPOCH = date(1899, 12, 30)


class CellReader:
    """Reads the given columns, and notes whatever it had to interpret.

    Times are rounded against the plan, so that a schedule on time here is on time in the shop.
    """

    def __init__(
        self,
        columns: Sequence[Column],
        delimiters: Mapping[str, str],
        calendar: Calendar,
        day_first: bool | None,
        remarks: Remarks,
    ) -> None:
        self._calendar, self._day_first, self._remarks = calendar, day_first, remarks
        self._numbers: dict[tuple[str, str, bool], Exact] = {}  # long lists repeat a few
        self._styles = {
            sheet: NumberStyle.of(
                (cell for c in columns if c.heading.sheet == sheet for cell in c.cells), delimiter
            )
            for sheet, delimiter in delimiters.items()
        }

    def number(self, cell: Cell, what: str) -> Exact:
        """A weight, a speed or the like, which is not negative."""
        number = self._exact(cell)
        if number < 0:
            raise cell.error(f"the {what} {plain(number)} is negative; correct it")
        if 10**MAX_DECIMALS % number.denominator:
            self._remarks.note(
                f"The {what} in {cell.sheet or 'the table'} was rounded to 6 decimals."
            )
            return round(Fraction(number), 6)
        return number

    def durations(
        self, column: Column, quantities: Sequence[Exact | None] | None = None
    ) -> list[Exact | None]:
        """Each cell's time; for so many pieces, if `quantities` are given."""
        known: dict[tuple[str, bool, Exact | None], Exact | None] = {}
        times = []
        for cell, pieces in zip(column.cells, quantities or [None] * len(column.cells)):
            if (key := (cell.text, isinstance(cell.value, str), pieces)) not in known:
                known[key] = None if cell.blank else self._duration(cell, column, pieces)
            times.append(known[key])
        return times

    def moments(self, column: Column, role: str) -> list[Exact | None]:
        """Times that are "due", a "release" or "busy until": numbers or dates, but not both."""
        if role == "busy until" and self._calendar.start:
            column = self._on_the_first_day(column, self._calendar.start)
        filled = column.filled
        numbers = [cell for cell in filled if _is_amount(cell)]
        if len(numbers) == len(filled):
            if filled and all(map(self._could_be_a_date, filled)):
                raise filled[0].error(
                    f"{filled[0].text} could be a date that lost its format; write dates as "
                    f"YYYY-MM-DD, or give a time its unit, as in '{filled[0].text} min'"
                )
            return [None if c.blank else self._time(c, column, role) for c in column.cells]
        firsts = {cell.text: cell for cell in reversed(filled) if not _is_amount(cell)}
        in_order = sorted(firsts.values(), key=lambda cell: (cell.row, cell.column))
        dates = {
            cell.text: date_in(cell, self._day_first, "a number or a date") for cell in in_order
        }
        if numbers:
            raise numbers[0].error(
                f"{numbers[0].text} is a number, in a column of calendar dates; write a date"
            )
        timed = any(isinstance(day, datetime) for day in dates.values())
        offsets = {c.text: self._offset(c, dates[c.text], role, timed) for c in in_order}
        return [offsets.get(cell.text) for cell in column.cells]

    @staticmethod
    def _on_the_first_day(column: Column, start: datetime) -> Column:
        """The column with each time of day as the first such moment from the start."""
        cells = []
        for cell in column.cells:
            if clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", cell.text):
                moment = datetime.combine(start, time(int(clock[1]), int(clock[2])), start.tzinfo)
                cell = cell.holding(moment + timedelta(days=moment < start))
            cells.append(cell)
        return Column(column.heading, cells)

    def _could_be_a_date(self, cell: Cell) -> bool:
        """Whether a number looks like 20250331, or like a spreadsheet's count of days."""
        if self._calendar.start and (days := re.fullmatch(r"(\d{5})([.,]\d+)?", cell.text)):
            return abs(int(days[1]) - (self._calendar.start.date() - _SHEET_EPOCH).days) <= 366
        return bool(re.fullmatch(r"20[1-9]\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", cell.text))

    def _offset(self, cell: Cell, day: date, role: str, timed_column: bool) -> Exact:
        moment, what = midnight(day), "due date" if role == "due" else f"{role!r} date"
        if role != "release" and not isinstance(day, datetime):
            # A workbook stores midnight and a bare date alike.
            if timed_column and not isinstance(cell.value, str):
                self._remarks.note(
                    f"Among {what}s with a time of day, one without is read as 00:00."
                )
            elif day < date.max:
                self._remarks.note(f"A {what} with no time of day is read as the end of that day.")
                moment += timedelta(days=1)
        with located(cell.place):
            offset = self._calendar.offset(moment)
        if offset < 0 and role == "release":
            self._remarks.note("Releases before the start are read as the start.")
        return self._finite(
            cell, offset if role == "due" else max(offset, Fraction()), up=role != "due"
        )

    def _time(self, cell: Cell, column: Column, role: str) -> Exact:
        amount, unit = self._amount(cell, column)
        if amount < 0 and role != "due":
            raise cell.error(f"the {role} {plain(amount)} is negative; write 0 or more")
        return self._converted(cell, amount, unit, up=role != "due")

    def _duration(self, cell: Cell, column: Column, pieces: Exact | None) -> Exact:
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
            amount: Exact = in_seconds(whole) + Fraction(clock["s"][:12])
            unit: str | None = "seconds"
        else:
            amount, unit = self._amount(cell, column)
        if amount.numerator < 0:
            raise cell.error(f"the time {plain(amount)} is negative; write 0 or more")
        if column.title.rate and amount:
            amount = 1 / Fraction(amount)
        if pieces is not None:
            per = column.title.pieces or 1
            amount *= pieces if per == 1 else Fraction(pieces, per)
        return self._converted(cell, amount, unit, up=True)

    def _amount(self, cell: Cell, column: Column) -> tuple[Exact, str | None]:
        if (written := DURATION.fullmatch(cell.text)) and written["unit"]:
            return self._exact(cell.holding(written["amount"])), unit_named(written["unit"])
        return self._exact(cell), column.title.unit

    def _exact(self, cell: Cell) -> Exact:
        # Past nine places, a spreadsheet's number is cut short anyway, and need not be exact.
        if (key := (cell.sheet, cell.text, isinstance(cell.value, str))) not in self._numbers:
            self._numbers[key] = self._styles[cell.sheet].read(cell, MAX_HORIZON, _ANY_DECIMALS)
        return self._numbers[key]

    def _converted(self, cell: Cell, amount: Exact, unit: str | None, up: bool) -> Exact:
        if unit is None or unit == self._calendar.unit:
            with suppress(InputError):
                return amount if _is_short(amount) else exact(amount)
            return self._finite(cell, amount, up)
        if self._calendar.unit is None:
            raise cell.error(
                f"{quoted(cell.text)} has a unit of its own; "
                "say what the plain numbers are counted in, as in --unit minutes"
            )
        with located(cell.place):
            ratio = Fraction(self._calendar.seconds_in(unit), UNIT_SECONDS[self._calendar.unit])
        return self._finite(cell, amount * ratio, up)

    def _finite(self, cell: Cell, value: Exact, up: bool) -> Exact:
        if not -MAX_VALUE <= value <= MAX_VALUE:
            raise cell.error(f"the time is past the limit of {MAX_VALUE:,}; use a larger unit")
        # What a third of an hour in 15 digits lacks of 20 minutes is not worth a step.
        steps = round(Fraction(value * _STEPS), 6) or Fraction(value * _STEPS)
        rounded = Fraction((ceil if up else floor)(steps), _STEPS)
        if rounded != value:
            unit = self._calendar.unit
            self._remarks.note(
                f"Times were rounded to 4 decimals{f' of {unit}' if unit else ''}, due dates down "
                "and others up; a smaller --unit may avoid that."
            )
        return rounded


def common_unit(columns: Sequence[Column]) -> str | None:
    """The unit that the headings name, or the smallest where every number has its own."""
    named = {column.title.unit: column.heading for column in columns if column.title.unit}
    bare = (c for c in columns if not c.title.unit and any(cell.numeric for cell in c.filled))
    if len(named) > 1 and any(bare):
        headings = " and ".join(f"{cell.place} ({quoted(cell.text)})" for cell in named.values())
        raise InputError(f"{headings} use different units; choose one, as in --unit minutes")
    return min(named, key=UNIT_SECONDS.__getitem__, default=None)


def _is_short(number: Exact) -> bool:
    """A quick test that most numbers pass, and that implies every limit on one."""
    return not _STEPS % number.denominator and abs(number.numerator) <= MAX_VALUE


def _is_amount(cell: Cell) -> bool:
    written = DURATION.fullmatch(cell.text)
    return cell.numeric or bool(written and written["unit"])
