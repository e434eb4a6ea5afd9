"""A workbook or a folder that holds the whole shop."""

import csv
import re
from datetime import date, datetime, time

import pytest
from sheets import column, saved, warnings, workbook

import flowcert
from flowcert import InputError
from flowcert.api.shops import write_template
from flowcert.formats.orders.sheets import is_shop_folder
from flowcert.formats.source import source_of


def rows(text):
    return [line.split(",") for line in text.split("|")]


SHEETS = {
    "Products": rows("Product,Colour,Dye (min),Pack (min)|Towel,white,2,0.5|Robe,Black,6,"),
    "Orders": rows(
        "Order,Customer,Product,Qty,Due|A,Acme,towel,30,2026-03-03 02:00|B,Birch,Robe,10,2026-03-04"
    ),
    "Machines": rows("Stage,Name,Speed,Busy until|Dye,Jet,150%,|,Vat,,23:30|Pack,Table,1,"),
    "Changeovers": rows("Stage,From,To,Time (h)|Dye,white,black,0.25|Dye,black,white,1"),
    "Shifts": rows("Shift,Days,From,To|Night,Mon-Fri,22:00,06:00"),
    "Holidays": rows("Date,Name|2026-03-03,Carnival"),
    "Settings": rows("Start,2026-03-02 22:00|Unit,minutes"),
}
SHOP = {
    "format": "flowcert-instance/2",
    "name": "shop",
    "start": "2026-03-02 22:00",
    "unit": "minutes",
    "shifts": "Mon-Fri 22:00-06:00",
    "holidays": ["2026-03-03"],
    "stages": [
        {
            "name": "Dye",
            "machines": 2,
            "machine_names": ["Jet", "Vat"],
            "speeds": [1.5, 1],
            "available_from": [0, 90],
            "changeovers": {"white": {"Black": 15}, "Black": {"white": 60}},
        },
        {"name": "Pack", "machines": 1, "machine_names": ["Table"]},
    ],
    "jobs": [
        {"name": "A", "times": [60, 15], "due": 240, "family": "white"},
        {"name": "B", "times": [60, 0], "due": 600, "family": "Black"},
    ],
}


def read(folder, options=None, **changes):
    sheets = {name: sheet for name, sheet in (SHEETS | changes).items() if sheet}
    sheets = {name: rows(s) if isinstance(s, str) else s for name, s in sheets.items()}
    return flowcert.read(workbook(folder, **sheets), **options or {})


SAME = {
    "as it is": {},
    "a matrix": {"Changeovers": "Dye (min)|,White,Black|White,-,15|Black,60,x"},
    "a matrix, turned": {"Changeovers": "Stage,To \\ From,white,black|Dye,white,,60|,black,15,"},
    "a matrix, named": {"Changeovers": None, "Setups Dye": ",white,black|white,0,15|black,60,0"},
    "a column per stage": {"Changeovers": "From,To,Dye,Pack|white,black,15,0|black,white,60,0"},
    "any": {"Changeovers": "Stage,From,To,Time|Dye,*,any,15|Dye,black,white,60|Dye,red,white,5"},
    "times by operation": {
        "Products": "Product,Colour,Stage,Time|Towel,white,Dye,2|Towel,,Pack,0.5|Robe,Black,Dye,6"
    },
    "times in the orders": {
        "Products": "Product,Colour,Dye,Stock|Towel,white,9,9|Robe,Black,9,9",
        "Orders": "Order,Product,Dye,Pack,Due|A,Towel,60,15,240|B,Robe,60,,600",
    },
    "typed cells": {
        "Shifts": [["Days", "From", "To"], ["Mon-Fri", time(22), 0.25]],
        "Holidays": [[date(2026, 3, 3)]],
        "Settings": [["Start", "Unit"], [datetime(2026, 3, 2, 22), "min"]],
    },
    "all in the settings": {
        "Shifts": None,
        "Holidays": None,
        "Settings": "Start,02.03.2026,22:00|Shifts,Mon-Fri 22:00-06:00|Holidays,3 March 2026",
    },
    "date and time apart": {
        "Orders": "Order,Product,Qty,Due date,Due time|A,Towel,30,3.3.2026,2:00|B,Robe,10,4.3.2026",
        "Settings": "Start date,2026-03-02|Start time,22:00",
    },
    "shifts as text": {"Shifts": "Our hours|Mon-Fri 22:00-06:00"},
    "German": {
        "Machines": None,
        "Maschinen": "Stufe,Maschine,Geschwindigkeit,Frei ab|Dye,Jet,1.5,|Dye,Vat,,90|Pack,Table",
        "Changeovers": None,
        "Tabelle3": "Arbeitsgang,Von,Nach,Rüstzeit|Dye,white,black,15|Dye,black,white,60",
    },
    "other sheets": {"Read me": "Ask Kim", "Plan": "job,stage,machine,start|A,Dye,1,0"},
}


@pytest.mark.parametrize("form", SAME)
def test_each_layout_gives_the_same_shop(tmp_path, form):
    shop = read(tmp_path, **SAME[form])
    assert shop.to_dict() == SHOP
    assert not warnings(shop) or form == "times in the orders"


def test_a_folder_of_csv_files_does_the_same(tmp_path):
    (folder := tmp_path / "shop").mkdir()
    for (name, sheet), delimiter in zip(SHEETS.items(), ",;\t,;,,"):
        with (folder / f"{name.lower()}.csv").open("w", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(sheet)
    shop = flowcert.read(folder)
    assert shop.to_dict() == SHOP
    assert source_of(shop).other_columns["Customer"] == ("Acme", "Birch")
    assert is_shop_folder(folder) and not is_shop_folder(tmp_path)
    with pytest.raises(InputError, match="an input of the run"):
        flowcert.convert(shop, folder / "orders.csv")
    saved(folder, "Stage,Count\nDye,1.5\n", "machines.csv")
    with pytest.raises(InputError, match=r"machines.csv, cell B2: a stage needs"):
        flowcert.read(folder)


def test_a_fixed_setup_takes_as_long_on_a_fast_machine(tmp_path):
    shop = read(
        tmp_path, Products="Product,Colour,Dye,Dye setup,Pack|Towel,white,2,7,1|Robe,black,6"
    )
    assert column(shop, "times") == [[[47, 67], 30], [[40, 60], 0]]


def test_a_machine_may_have_its_own_changeovers_and_times(tmp_path):
    shop = read(
        tmp_path,
        Changeovers="Stage,Machine,From,To,Time|Dye,,white,black,15|Dye,vat,white,black,40",
        Products="Product,Colour,Dye/Vat,Dye/Jet,Pack|Towel,white,2,3,1|Robe,black,,6",
    )
    assert shop.to_dict()["stages"][0]["changeovers"] == [{"white": {"black": t}} for t in (15, 40)]
    assert column(shop, "times") == [[[90, 60], 30], [[60, None], 0]]


@pytest.mark.parametrize(
    "times",
    [
        "Product,Vat,Jet,Table|Towel,2,3,1|Robe,,6",
        "Product,Machine,Time|Towel,Vat,2|Towel,Jet,3|Towel,Table,1|Robe,Jet,6",
    ],
)
def test_times_may_name_only_the_machine(tmp_path, times):
    shop = read(tmp_path, Products=times, Changeovers=None)
    assert column(shop, "times") == [[[90, 60], 30], [[60, None], 0]]


def test_shifts_with_no_start_leave_a_plan_in_plain_numbers_as_it_is(tmp_path):
    path = workbook(tmp_path, Orders=rows("Order,Cut,Due|A,1,9"), Shifts=SHEETS["Shifts"])
    shop = flowcert.read(path, machines=1)
    assert column(shop, "due") == [9] and "for want of a start" in warnings(shop)


def test_counts_and_transport(tmp_path):
    stages = read(tmp_path, Machines="Stage,Machines,Transport|Dye,3,5|Pack,2").to_dict()["stages"]
    assert [(s["machines"], s.get("transport")) for s in stages] == [(3, 5), (2, None)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Products": "Product,Dye|Towel,2"}, "'Orders', cell C3: .* no times for 'Robe'"),
        ({"Products": "Product,Dye|Towel,2|Robe,1|robe,2"}, "'Products', cell A4: .* row 3"),
        ({"Machines": "Stage,Name|Dye,Jet"}, "'Products', cell D1: .* 'Pack' .* no count"),
        ({"Machines": "Stage,Name|Dye,Jet|Dye,jet|Pack,T"}, "'Machines', cell B3: .* second"),
        ({"Machines": "Stage,Speed|Dye,120|Pack,1"}, "'Machines', cell B2: a speed is a factor"),
        ({"Changeovers": "Stage,From,To,Time|Dry,white,black,1"}, "cell A2: there is no stage"),
        ({"Changeovers": "From,To,Time|white,black,1|white,black,2"}, "cell C3: .* another time"),
        ({"Changeovers": "From,To,Time|white,black,never"}, "cell C2: expected a number"),
        ({"Changeovers": "From,To,Time|oak,ash,1"}, "cell A2: no order has 'oak'.*--column"),
        ({"Changeovers": "Colour,Wash|white,5"}, "'Changeovers', cell A1: found no changeovers"),
        ({"Shifts": "Days,From,To|Mon,6:00,14:00|Tue,6:00,29:00"}, "'Shifts', cell A3: '29:00'"),
        ({"Shifts": "Days,From,To|Mon,6:00,"}, "'Shifts', cell C2: expected a time of day"),
        ({"Shifts": "Machine,Days,From,To|Jet,Mon,6:00,9:00"}, "cell A1: .* the whole shop"),
        ({"Holidays": "Date|2026-03-03|2026-02-30"}, "'Holidays', cell A3: expected a date"),
        (
            {
                "Products": "Product,Colour,Dye,Pack|Towel,white,1,1|Robe,,1",
                "Changeovers": "From,To,Time|white,white,1",
            },
            "cell B3: .* no 'Colour'",
        ),
        ({"Orders": "Order,Product,Qty,Due"}, "'Orders', cell A1: there are no jobs"),
        ({"Products": "Product,Dye|Sheet,2"}, "'Orders', cell C2: .* no times for 'towel'"),
        ({"Settings": None}, "'Machines', cell D3: .*date"),
        ({"Shifts": "Shift,From,To|Early,6:00,14:00"}, "'Shifts', cell A1: .* Days, From and To"),
        ({"Settings": "Start,2026-03-02|Unit,jiffies"}, "'Settings', cell B2: unknown unit"),
    ],
)
def test_a_refusal_names_the_sheet_and_the_cell(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **changes)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"Changeovers": "From,To,Time|white,black,1"}, "used at every stage"),
        ({"Changeovers": "Stage,From,To,Time|Dye,white,blak,1"}, "do not list 'Black'"),
        ({"Machines": "Stage,Count|Pack,1|Dye,2"}, "run in the order 'Dye', 'Pack'"),
        ({"Machines": "Stage,Count|Dye,2|Dry,1|Pack,1"}, "the stage 'Dry' .* left out"),
        ({"Shifts": "Days,From,To,Break|Mon,6:00,14:00,30"}, "'Break' in sheet 'Shifts' is not"),
        ({"Trips": "From,To,Miles|Leeds,York,25"}, "from and to of sheet 'Trips' are not used"),
        ({"Week 11": SHEETS["Orders"]}, "both look like orders; choose with --sheet"),
    ],
)
def test_what_is_guessed_or_left_out_is_a_warning(tmp_path, changes, warning):
    assert re.search(warning, warnings(read(tmp_path, **changes)))


def test_options_override_the_sheets(tmp_path):
    shop = read(tmp_path, {"shifts": "daily", "holidays": [], "start": "2026-03-03"})
    assert column(shop, "due") == [120, 2880]


def test_the_template_is_read_with_no_options_and_is_never_overwritten(tmp_path):
    write_template(path := tmp_path / "plant.xlsx")
    shop = flowcert.read(path)
    assert not warnings(shop)
    # 40 doors: 20 + 4 each to cut, 6 to paint and 1.5 to pack; due 12 hours after the start.
    first = {"name": "A-101", "times": [180, 240, 60], "due": 720, "weight": 3, "family": "White"}
    assert shop.to_dict()["jobs"][0] == first
    assert column(shop, "due")[5] == 34 * 60  # past Wednesday's holiday
    with pytest.raises(InputError, match="this file exists"):
        write_template(path)
