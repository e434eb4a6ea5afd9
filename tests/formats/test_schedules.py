"""Schedules and job orders are read in the forms that people write, ours included."""

import csv
import json
import zipfile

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
    write_schedule_table(path, shop, rows)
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
    write_schedule_table(tmp_path / "plan.csv", shop, to_rows(shop, first_schedule(shop)))
    assert (tmp_path / "plan.csv").read_text().splitlines() == [
        "job,stage,machine,start,end,machine_name,start_date,end_date",
        "A,dye,2,0,90,Vat,2025-03-03 06:00:00,2025-03-03 07:30:00",
    ]
    own = saved(tmp_path, "job,stage,machine,start\nA,dye,vat,2025-03-03 08:00\n", "own.csv")
    assert rows_of(own, shop) == [
        {"job": "A", "stage": "dye", "machine": 2, "start": 120, "end": 210}
    ]
