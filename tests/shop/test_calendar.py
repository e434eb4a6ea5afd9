"""Dates and working time, against a count of quarter hours."""

import random
from datetime import date, datetime, timedelta
from fractions import Fraction
from itertools import pairwise

import pytest

from flowcert.shop.calendar import Calendar
from flowcert.shop.errors import InputError
from flowcert.shop.shifts import parse_shifts

MONDAY = datetime(2026, 3, 2)
QUARTER = timedelta(minutes=15)
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


@pytest.mark.parametrize("seed", range(25))
def test_the_mapping_agrees_with_counting_quarter_hours(seed):
    rng = random.Random(seed)
    shifts = [(rng.randrange(7), rng.randrange(96), rng.randint(1, 96)) for _ in range(6)]
    off = rng.sample(range(21), 4)
    worked = {
        day * 96 + begin + step
        for day in range(-7, 28)
        for weekday, begin, length in shifts
        if day % 7 == weekday and day not in off
        for step in range(length)
    }

    def at(quarter):
        return MONDAY + quarter * QUARTER

    text = ", ".join(f"{DAYS[d]} {at(b):%H:%M}-{at(b + n):%H:%M}" for d, b, n in shifts)
    start = rng.randrange(7 * 96)
    calendar = Calendar.of(at(start), "hours", text, [at(day * 96).date() for day in off])
    count = -len(worked & set(range(start)))
    for quarter in range(21 * 96):
        if quarter % 5 == 0 or (quarter in worked) != (quarter - 1 in worked):
            assert calendar.offset(at(quarter)) == Fraction(count, 4)
            if quarter in worked:
                assert calendar.moment(count / 4) == at(quarter)
            if quarter - 1 in worked and count:
                assert calendar.moment(count / 4, end=True) == at(quarter)
        count += quarter in worked
    periods = calendar.closed_periods(at(5), at(2000))
    closed = [
        q for a, b in periods for q in range((a - MONDAY) // QUARTER, (b - MONDAY) // QUARTER)
    ]
    assert closed == [quarter for quarter in range(5, 2000) if quarter not in worked]
    assert all(one[1] < other[0] for one, other in pairwise(periods))
    assert Calendar.of(**calendar.to_dict()) == calendar


def test_a_holiday_cancels_the_night_shift_that_begins_on_it():
    calendar = Calendar.of("2026-03-02 22:00", "hours", "Mon-Fri 22:00-06:00", [date(2026, 3, 3)])
    assert calendar.moment(8, end=True) == datetime(2026, 3, 3, 6)
    assert calendar.moment(8) == datetime(2026, 3, 4, 22)
    assert calendar.offset(datetime(2026, 3, 8, 12)) == 32


def test_dates_in_another_zone_meet_the_shifts_on_the_clock_of_the_start():
    calendar = Calendar.of("2026-03-02 06:00+01:00", "hours", "Mon-Fri 06:00-14:00")
    assert calendar.offset(datetime.fromisoformat("2026-03-03 06:00Z")) == 9


@pytest.mark.parametrize(
    "text",
    [
        "mon–wed 6:00–14:00; mon-wed 22:00 to 6:00",
        "Monday to Wednesday: 6am-2pm, 10 p.m.-6 a.m.",
        "Mon, Tue, Wed 0600-1400 2200-0600, Thu-Sun closed",
        "Mo.-Mi. 6.00-14.00 Uhr, 22-6",
        "lundi au mercredi 6h-14h, 22h00-6h00",
        "周一至周三 06:00-14:00，22:00-06:00",
    ],
)
def test_spellings_of_the_same_shifts(text):
    hours = [(day, a * 3600, b * 3600) for day in range(3) for a, b in ((6, 14), (22, 30))]
    assert list(parse_shifts(text)) == hours


def test_a_run_from_one_day_to_another_and_whole_days():
    run = Calendar.of("2026-03-01", "hours", "Sun 22:00-Fri 14:00")
    assert run.offset(datetime(2026, 3, 8)) == 2 + 4 * 24 + 14
    assert Calendar.of("2026-03-02", "days", "Mon-Fri").moment(6) == datetime(2026, 3, 10)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shifts": "06:00-14:00"}, "names no days"),
        ({"shifts": "Mon-Fry 06:00-14:00"}, "'fry' is not a day"),
        ({"shifts": "Mon 06:00-25:00"}, "'25:00' is not a time of day"),
        ({"shifts": "Mon-Fri 9-5"}, "24-hour clock"),
        ({"shifts": "Mon-Fri 2-10pm"}, "24-hour clock"),
        ({"shifts": "Mon-Fri 06:00-14:00, Sat"}, "have no hours"),
        ({"shifts": "Mon 06:00"}, "cannot read '06:00'"),
        ({"shifts": " "}, "no working time"),
        ({"shifts": 5}, "shifts: expected text"),
        ({"shifts": "Mon 06:00-14:00", "unit": "days"}, "hours or minutes"),
        ({"shifts": "Mon", "start": None}, "need a start"),
        ({"holidays": ["Easter"]}, "holidays: expected a date"),
        ({"holidays": ["2026-04-03 12:00"]}, "a whole date"),
        ({"unit": None}, "needs --unit"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        Calendar.of(**{"start": "2026-03-02", "unit": "hours"} | keys)


def test_a_time_past_the_last_date_is_refused():
    with pytest.raises(InputError, match="year 9999"):
        Calendar.of("2026-03-02", "hours", "Mon 06:00-07:00").moment(10**9)
