"""The plan's workbook tells the office when each order ends, and each machine what to do."""

import zipfile
from datetime import datetime
from pathlib import Path

from python_calamine import CalamineWorkbook
from results import listed_result
from sheets import saved

import flowcert
from flowcert import Instance
from flowcert.formats.schedules import read_plan
from flowcert.shop.checker import check_rows

CALENDAR = {"start": "2025-03-07 06:00", "unit": "hours", "shifts": "Mon-Fri 06:00-14:00"}


def sheets_of(shop, folder):
    listed_result(shop).write_schedule(folder / "plan.xlsx")
    book = CalamineWorkbook.from_path(folder / "plan.xlsx")
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def march(day, hour):
    return datetime(2025, 3, day, hour)


def test_orders_have_their_dates_lateness_and_the_users_columns_as_text(tmp_path):
    orders = "job,Customer,cut,due\nmachines,,1\nA,=1+1,8,8\nB,http://example.org,2,9\n"
    sheets = sheets_of(flowcert.read(saved(tmp_path, orders), **CALENDAR), tmp_path)
    assert sheets["orders"] == [
        ["order", "finish", "due", "late by (working hours)", "Customer"],
        ["A", march(7, 14), march(7, 14), 0, "=1+1"],
        ["B", march(10, 8), march(10, 7), 1, "http://example.org"],
    ]
    assert sheets["summary"][0][1].startswith("Feasible: 1 tardy job")
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as book:
        xml = b"".join(book.read(name) for name in book.namelist() if "worksheets/" in name)
    assert b"<f>" not in xml and b"<hyperlink" not in xml


def test_a_work_list_has_its_changeovers_and_says_where_each_order_goes(tmp_path):
    shop = Instance(
        [[7, 1], [2, 0]],
        [1, 1],
        family=["red", "white"],
        changeovers=[{"red": {"white": 1}}, None],
        machine_names=[["Jet"], None],
        **CALENDAR,
    )
    assert sheets_of(shop, tmp_path)["S1 Jet"] == [
        ["from", "to", "time (hours)", "order", "family", "next"],
        [march(7, 6), march(7, 13), 7, "J1", "red", "S2/1"],
        [march(7, 13), march(7, 14), 1, "changeover: red to white", "", ""],
        [march(10, 6), march(10, 8), 2, "J2", "white", ""],
    ]


def test_any_names_give_sheets_that_excel_allows(tmp_path):
    names = ["'[a]:*?\\" + "x" * 40 + ending for ending in "12"]
    shop = Instance([[1], [1]], [2], stage_names=["R&D"], machine_names=[names])
    titles = list(sheets_of(shop, tmp_path))[3:]
    assert len(set(titles)) == 2 and all(len(title) <= 31 for title in titles)


def test_very_many_machines_share_their_stages_sheet(tmp_path):
    sheets = sheets_of(Instance([[1]] * 70, [70], stage_names=["Orders"]), tmp_path)
    assert list(sheets) == ["schedule", "orders", "summary", "Orders (2)"]
    assert [row[0] for row in sheets["Orders (2)"]] == ["machine", *map(str, range(1, 71))]


def test_the_example_plants_plan_passes_the_checker(tmp_path):
    shop = flowcert.read(Path(__file__).parents[2] / "examples" / "door-plant.xlsx")
    assert len(sheets_of(shop, tmp_path)) == 3 + 6
    assert check_rows(shop, read_plan(tmp_path / "plan.xlsx", shop).rows)[1] == []
