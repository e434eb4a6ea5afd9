"""What a user may say about how a shop's file is to be read."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import TypedDict

from flowcert.formats.dates import parse_date, parse_holidays
from flowcert.shop.calendar import Calendar, midnight, unit_named
from flowcert.shop.document import Document
from flowcert.shop.errors import InputError, located

Machines = str | Sequence[int] | Mapping[str, int]
ColumnRoles = str | Sequence[str] | Mapping[str, str | Sequence[str]]
Holidays = str | date | Iterable[str | date]


class ReadingOptions(TypedDict, total=False):
    """The keywords of `flowcert.read`, which documents them. None is the same as absent."""

    format: str | None
    machines: Machines | None
    start: str | date | None
    unit: str | None
    column: ColumnRoles | None
    sheet: str | None
    transpose: bool
    encoding: str | None
    shop: str | int | None
    shifts: str | None
    holidays: Holidays | None


def given(options: ReadingOptions) -> list[str]:
    """The names of the options that are set."""
    return [key for key, value in options.items() if value is not None and value is not False]


def with_calendar_options(keys: Document, options: ReadingOptions) -> tuple[Document, list[str]]:
    """A shop's keys with the calendar of the options, and a warning for each value replaced."""
    start, unit, holidays = options.get("start"), options.get("unit"), options.get("holidays")
    stated: Document = {"unit": Calendar.of(unit=unit).unit, "shifts": options.get("shifts")}
    with located("start"):
        stated["start"] = None if start is None else midnight(parse_date(start))
    with located("holidays"):
        stated["holidays"] = None if holidays is None else parse_holidays(holidays)
    stated = {key: value for key, value in stated.items() if value is not None}
    warnings = [
        f"--{key} replaces the file's own {key}; times given as plain numbers stay as they are."
        for key, value in stated.items()
        if keys.get(key) and _normal(keys[key]) != _normal(value)
    ]
    return keys | stated, warnings


def _normal(value: object) -> object:
    """A value of the calendar without the differences of spelling between a file and an option."""
    if isinstance(value, list):
        return set(map(_normal, value))
    with suppress(InputError):
        return midnight(parse_date(str(value)))
    return unit_named(str(value)) or value
