"""Times and machines as people read them: dates where the shop has a start, else numbers."""

from contextlib import suppress
from datetime import datetime, timedelta

from flowcert.shop.calendar import UNIT_SECONDS
from flowcert.shop.errors import InputError
from flowcert.shop.instance import Instance
from flowcert.shop.numbers import Exact
from flowcert.shop.parts import Stage

# Not `strftime`, whose names follow the locale.
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def time_value(instance: Instance, ticks: Exact, *, end: bool = False) -> datetime | int | float:
    """A tick as a date if the shop has them. An `end` or due date is before a break, not after."""
    if instance.calendar.dated:
        with suppress(InputError, OverflowError):  # past the year 9999
            moment = instance.calendar.moment(ticks * instance.time_unit, end=end)
            return (moment + timedelta(seconds=0.5)).replace(microsecond=0, tzinfo=None)
    return instance.user_time(ticks)


def time_text(instance: Instance, ticks: Exact, *, end: bool = False) -> str:
    value = time_value(instance, ticks, end=end)
    return date_text(value) if isinstance(value, datetime) else str(value)


def brief_time_text(instance: Instance, ticks: Exact, *, end: bool = False) -> str:
    """As in Mon 3 Mar 06:00, for a label where the year is plain from what is around it."""
    value = time_value(instance, ticks, end=end)
    if not isinstance(value, datetime):
        return str(value)
    return f"{_WEEKDAYS[value.weekday()]} {value.day} {_MONTHS[value.month - 1]} {value:%H:%M}"


def span_text(instance: Instance, start: Exact, end: Exact) -> str:
    """As in Mon 2025-03-03 06:00 to 07:30."""
    first, last = time_text(instance, start), time_text(instance, end, end=True)
    day = first[: first.rfind(" ") + 1]
    return f"{first} to {last.removeprefix(day)}"


def machine_text(stage: Stage, machine: int) -> str:
    """A machine within the whole shop, as in dye/2 or dye/Jet."""
    return f"{stage.name}/{stage.machine_name(machine)}"


def date_text(moment: datetime) -> str:
    """As in Mon 2025-03-03 06:00, with the seconds unless they are 0."""
    text = moment.replace(tzinfo=None).isoformat(" ", "seconds" if moment.second else "minutes")
    return f"{_WEEKDAYS[moment.weekday()]} {text}"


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
