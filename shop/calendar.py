"""The exact mapping between dates and working time.

Work stops and resumes with the shifts, in the whole shop at once. So the engines count working
time only, and dates exist only where a shop is read or a schedule is shown.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.shifts import DAY, Shift, parse_shifts

UNIT_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}
CALENDAR_KEYS = ("start", "unit", "shifts", "holidays")

_UNIT_SPELLINGS = {
    spelling: unit
    for unit, short in zip(UNIT_SECONDS, ("s sec secs", "min mins", "h hr hrs", "d", "wk wks"))
    for spelling in (unit, unit[:-1], *short.split())
}
_MICROSECONDS = 10**6
_ALL_WEEK = tuple(Shift(weekday, 0, DAY) for weekday in range(7))
_DAYS = range(date.max.toordinal() + 2)  # days are ordinals; day 1 is a Monday
Hours = list[tuple[int, int]]  # disjoint spans of one day, in seconds from its midnight


@dataclass(frozen=True)
class Calendar:
    """What time 0 and one unit of time stand for, and when the shop works.

    A holiday cancels the shifts that begin on it: the night shift before it runs to its end.
    All times of day are those of the start's clock, which never changes for summer time.
    """

    start: datetime | None = None
    unit: str | None = None
    shifts: str | None = None  # None: round the clock
    holidays: tuple[date, ...] = ()

    @classmethod
    def of(
        cls, start: Any = None, unit: Any = None, shifts: Any = None, holidays: Any = None
    ) -> Self:
        """A checked calendar, from the values of instance JSON or from `datetime` objects."""
        if unit is not None and not unit_named(str(unit)):
            raise unknown("unit", unit, UNIT_SECONDS)
        with located("start"):
            moment = None if start is None else _fixed_zone(midnight(_iso(start)))
        with located("holidays"):
            days = _holidays(holidays)
        with located("shifts"):
            if shifts is not None and not isinstance(shifts, str):
                raise InputError(
                    f'expected text like "Mon-Fri 06:00-22:00", found {quoted(shifts)}'
                )
            if shifts is not None:
                parse_shifts(shifts)
        calendar = cls(moment, unit and unit_named(str(unit)), shifts and shifts.strip(), days)
        calendar._require_complete()
        return calendar

    def to_dict(self) -> dict[str, Any]:
        """The keys of instance JSON that are set. `Calendar.of(**keys)` gives this calendar."""
        start = self.start
        exactly = start and (start.second or start.microsecond)
        values = (
            start and start.isoformat(" ", "auto" if exactly else "minutes"),
            self.unit,
            self.shifts,
            [day.isoformat() for day in self.holidays],
        )
        return {key: value for key, value in zip(CALENDAR_KEYS, values) if value}

    @property
    def dated(self) -> bool:
        return self.start is not None and self.unit is not None

    @property
    def closes(self) -> bool:
        """Whether the shop ever stops."""
        return bool(self.holidays) or self._worked_in_week[-1] < 7 * DAY

    def seconds_in(self, unit: str) -> int:
        """The working seconds in one `unit`; an error where the shifts leave that unclear."""
        lengths = {b - a for a, b in zip(self._worked_in_week, self._worked_in_week[1:])}
        begun = {shift.end - shift.begin for shift in self._week}
        whole_days = lengths <= {0, DAY} or begun == {DAY}
        if (unit == "days" and not whole_days) or (unit == "weeks" and lengths != {DAY}):
            raise InputError(
                f"with these shifts, it is unclear how much work fits in one of the {unit}; "
                "count the times in hours or minutes"
            )
        return UNIT_SECONDS[unit]

    def offset(self, moment: datetime) -> Fraction:
        """The working time from the start to a moment, in units. It stands still while closed."""
        if self.start is None or self.unit is None:
            raise InputError(
                "this is a calendar date; say when the plan starts and what unit the times "
                'are in, as in --start "2025-03-03 06:00" --unit minutes'
            )
        if (moment.tzinfo is None) != (self.start.tzinfo is None):
            raise InputError("give a time zone in both the dates and --start, or in neither")
        try:
            local = moment.astimezone(self.start.tzinfo) if moment.tzinfo else moment
        except OverflowError:
            raise InputError(f"{moment} is outside the years 1 to 9999") from None
        worked = self._worked_until(local) - self._origin
        return Fraction(worked, UNIT_SECONDS[self.unit] * _MICROSECONDS)

    def moment(self, offset: float | Fraction, *, end: bool = False) -> datetime:
        """The moment that a time stands for, on a calendar that is `dated`.

        A time at which the shop closes is also the time at which it next opens. That gives the
        opening, as befits a start or a release; with `end`, as for a due date, the closing.
        """
        assert self.start is not None and self.unit is not None
        elapsed = round(Fraction(offset) * UNIT_SECONDS[self.unit] * _MICROSECONDS)
        if not isinstance(offset, int | Fraction) and self.closes:
            elapsed = round(elapsed, -3)  # a float's noise must not carry an end over the night
        if end and not elapsed:
            return self.start
        try:
            if not self.closes:
                return self.start + timedelta(microseconds=elapsed)
            return self._moment_of(self._origin + elapsed, end).replace(tzinfo=self.start.tzinfo)
        except (OverflowError, ValueError):
            raise InputError(
                f"in {self.unit}, the times could pass the year 9999; is that the unit?"
            ) from None

    def closed_at(self, moment: datetime) -> bool:
        """Whether nobody works just before a moment, nor just after it."""
        assert self.start is not None
        local = moment.astimezone(self.start.tzinfo) if moment.tzinfo else moment
        now = (local - local.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
        day = local.toordinal()
        around = ((now, self._hours(day)), (now + DAY, self._hours(day - 1)))
        return not any(begin <= at <= end for at, hours in around for begin, end in hours)

    def closed_periods(self, first: datetime, last: datetime) -> list[tuple[datetime, datetime]]:
        """The longest spans between two moments of the start's clock in which nobody works."""
        periods = []
        since = first
        for day in range(first.toordinal(), last.toordinal() + 1):
            dawn = datetime.fromordinal(day).replace(tzinfo=first.tzinfo)
            for begin, end in self._hours(day):
                if since < (opens := min(last, dawn + timedelta(seconds=begin))):
                    periods.append((since, opens))
                since = max(since, dawn + timedelta(seconds=end))
        return [*periods, (since, last)] if since < last else periods

    def _require_complete(self) -> None:
        if self.start is None and (self.shifts or self.holidays):
            raise InputError(
                'shifts and holidays need a start, as in --start "2025-03-03 06:00" --unit minutes'
            )
        if self.start is not None and self.unit is None:
            raise InputError("--start needs --unit, which says what the times are counted in")
        if self.unit is not None:
            self.seconds_in(self.unit)

    @cached_property
    def _week(self) -> tuple[Shift, ...]:
        return _ALL_WEEK if self.shifts is None else parse_shifts(self.shifts)

    @cached_property
    def _usual_hours(self) -> list[Hours]:
        return [_open_hours(self._week, day, ()) for day in range(1, 8)]

    @cached_property
    def _unusual_hours(self) -> dict[int, Hours]:
        """The hours of each holiday and of the day after it, in order of date."""
        off = {day.toordinal() for day in self.holidays}
        days = sorted(off | {day + 1 for day in off})
        return {day: _open_hours(self._week, day, off & {day - 1, day}) for day in days}

    @cached_property
    def _worked_in_week(self) -> list[int]:
        """The seconds worked before each day of a usual week, and in all of it."""
        return [0, *accumulate(map(_length, self._usual_hours))]

    @cached_property
    def _lost(self) -> tuple[list[int], list[int]]:
        """The unusual days, and the seconds that holidays have taken before each and after all."""
        losses = (
            _length(self._usual_hours[(day - 1) % 7]) - _length(hours)
            for day, hours in self._unusual_hours.items()
        )
        return list(self._unusual_hours), [0, *accumulate(losses)]

    @cached_property
    def _origin(self) -> int:
        assert self.start is not None
        return self._worked_until(self.start)

    def _hours(self, day: int) -> Hours:
        return self._unusual_hours.get(day, self._usual_hours[(day - 1) % 7])

    def _worked_before(self, day: int) -> int:
        """The microseconds worked from the year 1 until a day begins."""
        weeks, weekday = divmod(day - 1, 7)
        unusual, lost = self._lost
        usual = weeks * self._worked_in_week[-1] + self._worked_in_week[weekday]
        return (usual - lost[bisect_left(unusual, day)]) * _MICROSECONDS

    def _worked_until(self, moment: datetime) -> int:
        day = moment.toordinal()
        seconds = (moment.hour * 60 + moment.minute) * 60 + moment.second
        now = seconds * _MICROSECONDS + moment.microsecond
        return self._worked_before(day) + sum(
            max(0, min(now, end * _MICROSECONDS) - begin * _MICROSECONDS)
            for begin, end in self._hours(day)
        )

    def _moment_of(self, worked: int, earliest: bool) -> datetime:
        """The earliest or the latest moment by which so many microseconds have been worked."""
        search = bisect_left if earliest else bisect_right
        day = search(_DAYS, worked, key=self._worked_before) - 1
        left = worked - self._worked_before(day)
        for begin, end in self._hours(day):
            length = (end - begin) * _MICROSECONDS
            if left < length or (earliest and left == length):
                return datetime.fromordinal(day) + timedelta(seconds=begin, microseconds=left)
            left -= length
        raise OverflowError


def unit_named(text: str) -> str | None:
    return _UNIT_SPELLINGS.get(text.strip(" .").lower())


def midnight(day: date) -> datetime:
    """A date's first moment; a moment as it is."""
    return day if isinstance(day, datetime) else datetime.combine(day, time())


def _open_hours(week: Iterable[Shift], day: int, off: Iterable[int]) -> Hours:
    """A day's own shifts and the rest of the night before, merged where they meet."""
    spans = sorted(
        (max(0, shift.begin - ago * DAY), min(DAY, shift.end - ago * DAY))
        for ago in (0, 1)
        for shift in week
        if shift.weekday == (day - ago - 1) % 7 and day - ago not in off and shift.end > ago * DAY
    )
    hours: Hours = []
    for begin, end in spans:
        if hours and begin <= hours[-1][1]:
            hours[-1] = hours[-1][0], max(end, hours[-1][1])
        else:
            hours.append((begin, end))
    return hours


def _length(hours: Hours) -> int:
    return sum(end - begin for begin, end in hours)


def _iso(raw: object) -> date:
    if isinstance(raw, date):
        return raw
    try:
        return datetime.fromisoformat(raw.strip() if isinstance(raw, str) else "")
    except ValueError:
        raise InputError(
            f"expected a date such as 2025-03-31 or 2025-03-31 14:00, found {quoted(raw)}"
        ) from None


def _fixed_zone(moment: datetime) -> datetime:
    """A plain `datetime` whose zone, if any, is the offset that instance JSON can store."""
    zone = moment.utcoffset()
    return datetime.combine(moment.date(), moment.time(), None if zone is None else timezone(zone))


def _holidays(raw: object) -> tuple[date, ...]:
    if raw is None:
        return ()
    if not isinstance(raw, list | tuple | set | frozenset):
        raise InputError(f'expected a list of dates such as ["2025-12-25"], found {quoted(raw)}')
    moments = [midnight(_iso(entry)) for entry in raw]
    for moment in moments:
        if moment.time() != time():
            raise InputError(f"{moment} has a time of day; a holiday is a whole date")
    return tuple(sorted({moment.date() for moment in moments}))
