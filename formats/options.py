"""What a user may say about how a shop's file is to be read."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TypedDict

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
