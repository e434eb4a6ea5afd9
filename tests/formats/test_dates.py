"""Calendar dates and units become times from the start."""

import pytest
from sheets import saved

import flowcert
from flowcert import InputError

CALENDAR = {"start": "2025-03-03 06:00", "unit": "hours"}


def read(folder, *cells, heading="due", **options):
    rows = "".join(f"J{j};1;{cell}\n" for j, cell in enumerate(cells))
    return flowcert.read(saved(folder, f"job;cut;{heading}\n{rows}"), machines=1, **options)


def first_job(*arguments, **options):
    return read(*arguments, **options).to_dict()["jobs"][0]


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-04 14:30",
        "2025-03-04T14:30:00.000",
        "2025/3/4 14:30",
        "04.03.2025 14:30",
        "4 Mar 2025 2:30 pm",
        "Tuesday, March 4th, 2025 14:30",
    ],
)
def test_the_usual_ways_to_write_a_moment_agree(tmp_path, cell):
    assert first_job(tmp_path, cell, **CALENDAR)["due"] == 32.5


@pytest.mark.parametrize(("other", "days"), [("13/03/2025", 1), ("03/13/2025", 31)])
def test_another_date_shows_whether_the_day_comes_first(tmp_path, other, days):
    assert first_job(tmp_path, "04/03/2025 06:00", other, **CALENDAR)["due"] == 24 * days


def test_a_bare_date_is_due_at_its_end_and_released_at_its_beginning(tmp_path):
    assert first_job(tmp_path, "2025-03-04", **CALENDAR)["due"] == 42
    assert "end of that day" in repr(read(tmp_path, "2025-03-04", **CALENDAR))
    assert first_job(tmp_path, "2025-03-04", heading="release", **CALENDAR)["release"] == 18


def test_a_past_release_is_the_start_and_a_past_due_date_stays_past(tmp_path):
    assert first_job(tmp_path, "2025-03-03 04:00", heading="release", **CALENDAR)["release"] == 0
    assert first_job(tmp_path, "2025-03-03 04:00", **CALENDAR)["due"] == -2


def test_rounding_never_favours_the_plan_and_is_reported(tmp_path):
    assert first_job(tmp_path, "2025-03-03 06:40", **CALENDAR)["due"] == 0.6666
    shop = read(tmp_path, "2025-03-03 06:20", heading="release", **CALENDAR)
    assert shop.to_dict()["jobs"][0]["release"] == 0.3334
    assert "rounded" in repr(shop)


def test_time_zones_are_honoured(tmp_path):
    job = first_job(tmp_path, "2025-03-03T10:00+02:00", start="2025-03-03T06:00Z", unit="h")
    assert job["due"] == 2


def test_units_in_headings_and_cells_are_converted(tmp_path):
    path = saved(tmp_path, "job,cut (h),dye,dry,due_days\nA,1.5,0:45:30,2 h,1\n")
    job = flowcert.read(path, machines="1,1,1", unit="min").to_dict()["jobs"][0]
    assert (job["times"], job["due"]) == ([90, 45.5, 120], 1440)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["2025-03-04"], {}, "cell C2: this is a calendar date; .*--start"),
        (["2025-03-04"], {"start": "2025-03-03"}, "--unit"),
        (["04/03/2025"], CALENDAR, "cell C2: .* day/month or month/day"),
        (["14/03/25"], CALENDAR, "cell C2: .* no clear year"),
        (["2025-02-30"], CALENDAR, "cell C2: expected a number or a date"),
        (["14:00"], CALENDAR, "cell C2: expected a number or a date"),
        (["2025-03-04", "48"], CALENDAR, "cell C3: 48 is a number, in a column of calendar dates"),
        (["45720"], CALENDAR, "cell C2: 45720 could be a date that lost its format"),
        (["20250304"], {}, "cell C2: 20250304 could be a date"),
        (["2025-03-04 10:00Z"], CALENDAR, "cell C2: give a time zone in both"),
        (["4"], {"start": "soon", "unit": "h"}, "start: expected"),
        (["999999"], {**CALENDAR, "unit": "weeks", "heading": "release"}, "pass the year 9999"),
        (["4"], {"unit": "fortnights"}, "unknown unit"),
    ],
)
def test_an_unclear_date_is_refused_by_its_cell(tmp_path, cells, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, *cells, **options)
