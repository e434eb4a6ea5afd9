"""Calendar dates and units of time."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from fractions import Fraction

from flowcert.formats.cells import Cell, Value
from flowcert.shop.errors import InputError, quoted

_CLOCK = re.compile(
    r"(?:,? +|T)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([AP]M)? ?(Z|UTC|[+-]\d\d:?\d\d)?$"
)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)\b")
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? ")
_NAMED_MONTHS = [f"{order} {year}" for year in ("%Y", "%y") for order in ("%d %b", "%b %d")]


def in_seconds(span: timedelta) -> Fraction:
    return Fraction(span // timedelta(microseconds=1), 10**6)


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
