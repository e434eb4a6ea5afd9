"""Times and machines as people read them: dates where the shop has a start, else numbers."""

from contextlib import suppress
from datetime import datetime, timedelta

from flowcert.shop.calendar import UNIT_SECONDS
from flowcert.shop.errors import InputError
from flowcert.shop.instance import Instance
from flowcert.shop.numbers import Exact

# Not `strftime`, whose names follow the locale.
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def moment_of(instance: Instance, ticks: Exact, *, end: bool = False) -> datetime:
    """The date of a tick in a dated shop. An `end` or due date lies before a break, not after."""
    return instance.calendar.moment(ticks * instance.time_unit, end=end)


def time_text(instance: Instance, ticks: Exact, *, end: bool = False) -> str:
    if instance.calendar.dated:
        with suppress(InputError):  # past the year 9999
            return date_text(moment_of(instance, ticks, end=end))
    return str(instance.user_time(ticks))


def date_text(moment: datetime) -> str:
    """As in Mon 2025-03-03 06:00, with the seconds unless they round to 0."""
    rounded = moment.replace(tzinfo=None) + timedelta(seconds=0.5)
    text = rounded.isoformat(" ", "seconds" if rounded.second else "minutes")
    return f"{WEEKDAYS[rounded.weekday()]} {text}"


def duration_text(instance: Instance, ticks: Exact) -> str:
    """A length of working time; in a dated shop as in 26 h 30 min, since days differ in length."""
    unit = instance.calendar.unit
    if unit is None:
        return str(instance.user_time(ticks))
    length = ticks * instance.time_unit
    if not instance.calendar.dated or unit in ("days", "weeks") or length * UNIT_SECONDS[unit] < 1:
        return f"{instance.user_time(ticks)} {unit[:-1] if length == 1 else unit}"
    minutes, seconds = divmod(round(length * UNIT_SECONDS[unit]), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"))
    return " ".join(f"{amount} {name}" for amount, name in parts if amount)
