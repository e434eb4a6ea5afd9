"""Schedules and job orders are read in the forms that people write, ours included."""

import csv
import json
import zipfile
from datetime import datetime

import pytest
from sheets import saved

import flowcert
from flowcert import InputError, Instance
from flowcert.formats.schedule_tables import write_schedule_table
from flowcert.formats.schedules import order_faults, read_plan
from flowcert.shop.checker import check_rows
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.schedule import to_rows

SHOP = Instance([[0.3], [2]], [2], job_names=["Ab", "007"], stage_names=["cut"])
PLAN = "job,stage,machine,start\nAb,cut,1,0\n007,cut,1,0.3\n"
ROWS = [
    {"job": "Ab", "stage": "cut", "machine": 1, "start": 0, "end": 0.3},
    {"job": "007", "stage": "cut", "machine": 1, "start": 0.3, "end": 2.3},
]
AWKWARD = [
    "=1+1",
    "'=1+1",
    "@x",
    "-5",
    "+A",
    'a,"b" ,c',
    "x\ny",
    "\x1b[31m",
    "1,5",
    "NA",
    "01",
    "1",
]
AWKWARD += ["Zoë", "job", "http://example.org", "_x0041_"]


def rows_of(path, shop):
    schedule, faults = check_rows(shop, read_plan(path, shop).rows)
    assert faults == []
    return to_rows(shop, schedule)


@pytest.mark.parametrize(
    "content",
    [
        PLAN,
        ("Plan for Monday\n\n" + PLAN.replace(",", ";").replace(".", ",")).encode("utf-16"),
        PLAN.upper().replace("START", "Start Time").replace("007", "7"),
        PLAN.replace("cut,1", "cut,M1").replace("0.3", repr(0.1 + 0.2)),
        "start,machine,stage,job,remark\n0,cut/1,0,0,\n0.3,1,0,1,late\n",
        json.dumps(ROWS).replace('"start": 0.3', f'"start": {0.1 + 0.2}'),
        json.dumps({"format": "flowcert-result/1", "schedule": ROWS}),
    ],
    ids=range(7),
)
def test_the_same_schedule_is_read_in_every_form(tmp_path, content):
    assert rows_of(saved(tmp_path, content), SHOP) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAN.replace("0.3", "soon"), "cell D3: expected a number or a date"),
        (PLAN.replace("0.3", "2025-03-03 07:00"), "cell D3: this is a calendar date"),
        (PLAN.replace("0.3", '"1,300"'), "cell D3: '1,300' could be 1300"),
        (PLAN.replace("1,0.3", "left,0.3"), "cell C3: expected a machine's number"),
        (PLAN.replace("007", ""), "cell A3: the job is missing"),
        (PLAN.replace("machine", "where"), "no header row with the columns"),
        ('{"format": "flowcert-result/2"}', "expected 'flowcert-result/1'"),
        ('{"jobs": []}', "expected a 'schedule'"),
        ('[{"job": "Ab"}]', "schedule row 1: expected job, stage, machine and start"),
    ],
)
def test_an_unclear_schedule_is_refused_by_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_plan(saved(tmp_path, content), SHOP)


@pytest.mark.parametrize(
    "content", ["007\nAb\n", "007, Ab", "007 ab", "Job,note\n007,x\nAb,y", "2 1", "1,0", "[2, 1]"]
)
def test_a_job_order_is_names_or_positions(tmp_path, content):
    assert read_plan(saved(tmp_path, content), SHOP).order == ["007", "Ab"]


def test_every_fault_of_a_job_order_is_named():
    assert order_faults(SHOP, ["Ab", "Ab", "C"]) == [
        "the shop has no job 'C'",
        "job 'Ab' is more than once in the order",
        "job '007' is missing from the order",
    ]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_awkward_names_stay_text_and_come_back(tmp_path, suffix):
    shop = Instance([[1.125]] * len(AWKWARD), [20], job_names=AWKWARD, stage_names=["=cut"])
    rows, path = to_rows(shop, first_schedule(shop)), tmp_path / f"plan{suffix}"
    write_schedule_table(path, shop, first_schedule(shop))
    assert rows_of(path, shop) == rows
    if suffix == ".xlsx":
        sheet = zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")
        assert b"<f>" not in sheet and b"hyperlink" not in sheet
    else:
        with path.open(encoding="utf-8-sig", newline="") as file:
            table = list(csv.reader(file, delimiter="," if suffix == ".csv" else "\t"))
        assert not [cell for row in table for cell in row if cell[0] in "=+-@"]


def test_a_planner_gets_dates_and_machine_names_and_may_use_them(tmp_path):
    orders = saved(tmp_path, "job,dye/Jet,dye/Vat\nA,,90\n")
    shop = flowcert.read(orders, start="2025-03-03 06:00", unit="minutes")
    write_schedule_table(tmp_path / "plan.csv", shop, first_schedule(shop))
    assert (tmp_path / "plan.csv").read_text().splitlines() == [
        "job,stage,machine,start,end,machine_name,start_date,end_date",
        "A,dye,2,0,90,Vat,2025-03-03 06:00:00,2025-03-03 07:30:00",
    ]
    own = saved(tmp_path, "job,stage,machine,start\nA,dye,vat,2025-03-03 08:00\n", "own.csv")
    assert rows_of(own, shop) == [
        {"job": "A", "stage": "dye", "machine": 2, "start": 120, "end": 210}
    ]


NIGHTS = {
    "start": "2026-03-06 22:00",
    "unit": "hours",
    "shifts": "Mon-Fri 22:00-06:00",
    "stages": [{"name": "dye", "machines": 2, "machine_names": ["101", "Vat"]}],
    "jobs": [{"name": "A", "times": [3]}, {"name": "B", "times": [7]}],
}


@pytest.mark.parametrize(
    "table",
    [
        "job,stage,machine,start,end\nA,dye,101,2026-03-06 22:00,2026-03-07 01:00\n"
        "B,dye,Vat,2026-03-07 01:00,2026-03-10 00:00",
        "Auftrag;Arbeitsgang;Maschine;Beginn\nA;dye;1;6.3.2026 22:00\nB;dye;2;7.3.2026 1:00",
        "job,stage,machine,date,start,end\nA,dye,1,2026-03-06,22:00,1:00\nB,dye,2,2026-03-07,1:00,",
    ],
)
def test_dates_are_read_through_the_shifts(tmp_path, table):
    plan = read_plan(saved(tmp_path, table), Instance.from_dict(NIGHTS))
    assert [(row["machine"], row["start"]) for row in plan.rows] == [(1, 0), (2, 3)]
    assert all(row["end"] in (None, end) for row, end in zip(plan.rows, (3, 10)))
    assert not plan.faults


def test_a_start_while_the_shop_is_closed_is_a_violation():
    starts = {"A": datetime(2026, 3, 6, 22), "B": "2026-03-08 12:00"}
    rows = [{"job": j, "stage": "dye", "machine": "vat", "start": s} for j, s in starts.items()]
    verdict = flowcert.check(NIGHTS, rows)
    assert not verdict.feasible
    assert "Sun 2026-03-08 12:00, when the shop is closed" in verdict.violations[0]


def test_dates_in_whole_seconds_fit_a_shop_with_finer_times(tmp_path):
    shop = NIGHTS | {"jobs": [{"name": name, "times": [0.3334]} for name in "ABC"]}
    starts = {"A": "22:00:00", "B": "22:20:00", "C": "22:40:00"}
    table = "".join(f"{job},dye,Vat,2026-03-06 {start}\n" for job, start in starts.items())
    plan = read_plan(saved(tmp_path, "job,stage,machine,start\n" + table), Instance.from_dict(shop))
    assert [float(row["start"]) for row in plan.rows] == [0, 0.3334, 0.6668]


def test_a_date_that_was_edited_without_its_number_is_refused(tmp_path):
    table = (
        "job,stage,machine,start,start_date\nA,dye,1,0,2026-03-06 22:00\nB,dye,2,0,2026-03-07 2:00"
    )
    with pytest.raises(InputError, match="cell E3: this date is not the row's start"):
        read_plan(saved(tmp_path, table), Instance.from_dict(NIGHTS))
