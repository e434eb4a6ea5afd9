"""Calendar dates and units of time."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Self

from flowcert.formats.cells import Cell, Value
from flowcert.shop.errors import InputError, located, quoted, unknown

UNIT_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_UNIT_SPELLINGS = {
    spelling: unit
    for unit, short in zip(UNIT_SECONDS, ("s sec secs", "min mins", "h hr hrs", "d", "wk wks"))
    for spelling in (unit, unit[:-1], *short.split())
}
_CLOCK = re.compile(
    r"(?:,? +|T)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([AP]M)? ?(Z|UTC|[+-]\d\d:?\d\d)?$"
)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)\b")
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? ")
_NAMED_MONTHS = [f"{order} {year}" for year in ("%Y", "%y") for order in ("%d %b", "%b %d")]


@dataclass(frozen=True)
class Calendar:
    """What time 0 and one unit of time stand for. Time runs on, through nights and weekends."""

    start: datetime | None = None
    unit: str | None = None

    @classmethod
    def of(cls, start: str | date | None, unit: str | None) -> Self:
        if unit is not None and not unit_named(str(unit)):
            raise unknown("unit", unit, UNIT_SECONDS)
        with located("start"):
            moment = None if start is None else midnight(parse_date(start))
        return cls(moment, None if unit is None else unit_named(unit))

    @property
    def dated(self) -> bool:
        return self.start is not None and self.unit is not None

    def offset(self, moment: datetime) -> Fraction:
        """The time of a moment, in units from the start."""
        if self.start is None or self.unit is None:
            raise InputError(
                "this is a calendar date; say when the plan starts and what unit the times "
                'are in, as in --start "2025-03-03 06:00" --unit minutes'
            )
        if (moment.tzinfo is None) != (self.start.tzinfo is None):
            raise InputError("give a time zone in both the dates and --start, or in neither")
        return in_seconds(moment - self.start) / UNIT_SECONDS[self.unit]

    def moment(self, offset: float) -> datetime:
        """The moment that a time stands for, on a calendar that is `dated`."""
        assert self.start is not None and self.unit is not None
        try:
            return self.start + timedelta(seconds=offset * UNIT_SECONDS[self.unit])
        except OverflowError:
            raise InputError(
                f"in {self.unit}, the times could pass the year 9999; is that the unit?"
            ) from None


def unit_named(text: str) -> str | None:
    return _UNIT_SPELLINGS.get(text.strip(" .").lower())


def in_seconds(span: timedelta) -> Fraction:
    return Fraction(span // timedelta(microseconds=1), 10**6)


def midnight(day: date) -> datetime:
    """A date's first moment; a moment as it is."""
    return day if isinstance(day, datetime) else datetime.combine(day, time())


def day_comes_first(cells: Iterable[Cell]) -> bool | None:
    """Whether dates such as 03/04/2025 name the day first; None unless the cells show it."""
    shown = set()
    for cell in cells:
        if (found := _DAY_AND_MONTH.match(cell.text)) and len(found[4]) == 4:
            shown |= {first for first, part in ((True, 1), (False, 3)) if int(found[part]) > 12}
    return shown.pop() if len(shown) == 1 else None


def parse_date(value: Value, day_first: bool | None = None) -> date:
    """A `datetime` if the value gives a time of day, else a `date`."""
    if isinstance(value, date):
        return value
    text = _WEEKDAY.sub("", " ".join(str(value)[:100].upper().split()))
    clock = _CLOCK.search(text)
    day = _day(text[: clock.start()] if clock else text, day_first)
    if day and not clock:
        return day
    if day and clock:
        hour, minute, second, fraction, half, zone = clock.groups("")
        hours = int(hour) % 12 + 12 * (half == "PM") if half else int(hour)
        with suppress(ValueError):
            return datetime.fromisoformat(
                f"{day}T{hours:02}:{minute}:{second or '00'}.{fraction or 0}"
                + zone.replace("UTC", "Z")
            )
    raise InputError(
        f"expected a number or a date such as 2025-03-31 14:00, found {quoted(str(value).strip())}"
    )


def _day(text: str, day_first: bool | None) -> date | None:
    forms = ["%Y %m %d"] if re.match(r"\d{4}\D", text) else _NAMED_MONTHS
    if found := _DAY_AND_MONTH.fullmatch(text):
        first, separator, second, year = found.groups()
        if len(year) == 2 and separator != ".":
            raise InputError(f"{quoted(text)} has no clear year; write it as YYYY-MM-DD")
        if separator == "." or int(first) > 12 or int(second) > 12:  # dots go with the day first
            day_first = int(second) <= 12
        if day_first is None and int(first) != int(second):
            raise InputError(
                f"{quoted(text)} could be day/month or month/day; write it as YYYY-MM-DD"
            )
        forms = [("%d %m" if day_first else "%m %d") + (" %Y" if len(year) == 4 else " %y")]
    words = " ".join(word[:3] if word.isalpha() else word for word in re.findall(r"\w+", text))
    for form in forms:
        with suppress(ValueError):
            return datetime.strptime(re.sub(r"(?<=\d)(ST|ND|RD|TH)", "", words), form).date()
    return None
