"""Order lists that were once refused or misread, and others of the same kinds."""

import json
import re
from datetime import datetime

import pytest
from sheets import FILES, column, saved, warnings, workbook

import flowcert
from flowcert import InputError
from flowcert.formats.source import source_of

MARCH = {"start": "2026-03-02 06:00", "unit": "hours"}


def read(folder, content, **options):
    return flowcert.read(saved(folder, content), **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("long-form.csv", {}),
        ("orders-on-second-sheet.xlsx", {"machines": "2,1"}),
        ("orders-on-second-sheet.xlsx", {"machines": "2,1", "sheet": "Orders"}),
        ("machines-as-rows.xlsx", {"machines": "1,2,1", "transpose": True}),
    ],
)
def test_the_expected_shop_is_read(name, options):
    found = flowcert.read(FILES / name, **options).to_dict()
    for stage in found["stages"]:
        stage.pop("machine_names", None)
    expected = json.loads((FILES / name).with_suffix(".expected.json").read_text())
    assert found == expected | {"format": found["format"]}


@pytest.mark.parametrize(
    ("name", "options", "key", "values"),
    [
        ("long-decimals.xlsx", {}, "times", [[1.6667, 2.2223], [4.1667, 5.5556]]),
        ("huge-duration-in-a-comment.xlsx", {}, "times", [[5, 40], [6, 50], [7, 60]]),
        ("time-per-piece.csv", {"machines": "1,2"}, "times", [[40, 300], [2.5, 25]]),
        ("german-due-date.csv", {"machines": "1,1", **MARCH}, "due", [186, 18, 186]),
        (
            "chinese-headings.csv",
            {"machines": "1,1", "column": "due=交货日期", "start": "2031-03-03 08:00", "unit": "h"},
            "due",
            [12, 11, 22],
        ),
        ("gbk.csv", {"machines": "1,1"}, "name", ["订单一", "订单二"]),
        ("gbk.csv", {"machines": "1,1", "encoding": "gbk"}, "name", ["订单一", "订单二"]),
        ("priority-rank.csv", {"column": {"rank": "Priority"}}, "weight", [3, 1, 2]),
        ("priority-label.csv", {}, "weight", [3, 2, 1]),
        ("changeover-by-colour.csv", {"column": "family=Colour"}, "family", ["black", "white"] * 2),
        ("rush-order.csv", {}, "due", [3, 1000, 1000, 1000]),
        ("settings-sheet-first.xlsx", {"machines": "2,2,2,2"}, "due", [14, 15, 18]),
    ],
)
def test_the_jobs_have_the_right_values(name, options, key, values):
    assert column(flowcert.read(FILES / name, **options), key) == values


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("uncalculated-formulas.xlsx", {}, "sheet 'Sheet1', cell C4: .* recalculate"),
        ("settings-sheet-first.xlsx", {"machines": 3}, "'Times'.* 'Settings', 'Due' .*--sheet"),
        ("machines-as-rows.xlsx", {"machines": "1,2,1"}, "sheet 'times', cell B1: .*--transpose"),
        ("long-decimals.xlsx", {"sheet": "Orders"}, "no sheet 'Orders'.* 'Sheet1'"),
        ("gbk.csv", {"encoding": "utf-8"}, "not valid utf-8; is that the encoding"),
        ("gbk.csv", {"encoding": "hex"}, "unknown encoding 'hex'"),
        ("rush-order.csv", {"sheet": "Orders"}, "--sheet is for workbooks"),
        (
            "rush-order.csv",
            {"column": "due=Termin"},
            "no column has that heading; there are 'Order'",
        ),
        ("rush-order.csv", {"column": "dew=Due"}, "did you mean 'due'"),
        ("rush-order.csv", {"column": "Due"}, "needs ROLE=HEADING"),
        ("rush-order.csv", {"column": ["due=Cut", "due=Sew"]}, "choose one"),
        ("taillard.txt", {"column": "due=Due"}, "--column is for order lists"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(InputError, match=message):
        flowcert.read(FILES / name, **options)


@pytest.mark.parametrize(
    ("name", "options", "warning"),
    [
        ("priority-rank.csv", {}, "a larger number matters more.*--column 'rank=Priority'"),
        ("priority-rank.csv", {"column": "weight=Priority"}, None),
        ("priority-label.csv", {}, "'P1-rush' 3, 'P3-normal' 2, 'P4-low' 1"),
        ("long-decimals.xlsx", {}, "not multiplied by 'Qty'.*--column 'quantity=Qty'"),
        ("changeover-by-colour.csv", {"column": "family=Colour"}, "no changeover table"),
        ("time-per-piece.csv", {"machines": "1,2"}, None),
    ],
)
def test_a_guess_that_remains_is_a_warning(name, options, warning):
    shop = flowcert.read(FILES / name, **options)
    assert re.search(warning, warnings(shop)) if warning else not warnings(shop)


def test_converting_keeps_names_and_the_calendar(tmp_path):
    hours = {"shifts": "Mon-Fri 06:00-22:00", "holidays": "3.4.2026, 2026-04-05..2026-04-06"}
    shop = flowcert.read(FILES / "named-machines.csv", **MARCH, **hours)
    kept = json.loads(flowcert.convert(shop, tmp_path / "shop.json"))
    assert kept["stages"][0]["machine_names"] == ["Jet", "Vat"]
    assert {key: kept[key] for key in (*MARCH, "shifts")} == MARCH | {"shifts": hours["shifts"]}
    assert kept["holidays"] == ["2026-04-03", "2026-04-05", "2026-04-06"]
    again = flowcert.read(tmp_path / "shop.json", **MARCH)
    assert again.to_dict() == kept and not warnings(again)
    assert "--unit replaces" in warnings(flowcert.read(tmp_path / "shop.json", unit="min"))


@pytest.mark.parametrize(
    "header",
    [
        "Kunde;Auftrags-Nr.;Stückzahl;Sägen (Min./Stk.);Verfügbar ab;Faelligkeit",
        "Client;N° commande;Quantité;Sciage (min par pièce);Disponible le;Date de livraison",
        "Cliente;Pedido;Cantidad;Corte (min/ud);Disponible desde;Fecha de entrega",
        "Cliente;Ordine;Q.tà;Taglio min/pz;Disponibile dal;Scadenza",
        "Klant;Ordernummer;Aantal;Zagen (min per stuk);Beschikbaar vanaf;Leverdatum",
        "Klient;Zlecenie;Ilość;Cięcie (min/szt);Dostępne od;Termin dostawy",
        "客户;订单号;数量;裁剪（分钟/件）;最早开工时间;交期",
    ],
)
def test_headings_in_other_languages(tmp_path, header):
    orders = f"{header}\nAcme;7;30;4;02.03.2026 08:00;03.03.2026 06:00\n"
    shop = read(tmp_path, orders, machines=1, **MARCH)
    assert shop.to_dict()["jobs"] == [{"name": "7", "times": [2], "release": 2, "due": 24}]


@pytest.mark.parametrize(
    ("heading", "cell", "minutes"),
    [
        ("Cut (s/pc)", "30", 100),
        ("cut_min_per_piece", "0.5", 100),
        ("Cut (min/1000)", "25", 5),
        ("Cut (pcs/h)", "400", 30),
        ("Cut (h per piece)", "0.016666666666666666", 200),
        ("Cut (min/order)", "7", 7),
    ],
)
def test_times_per_piece_and_rates(tmp_path, heading, cell, minutes):
    shop = read(tmp_path, f"Order,Order qty,{heading}\nA,200,{cell}\n", machines=1, unit="min")
    assert (column(shop, "times"), warnings(shop)) == ([[minutes]], "")


def test_a_stated_quantity_multiplies_the_times_but_not_a_fixed_setup(tmp_path):
    orders = "Order,Rolls,Setup cut,Cut,Sew,Sew setup\nA,10,5,2,,7\nB,3,,1,2,4\n"
    shop = read(tmp_path, orders, machines="1,1", column="quantity=Rolls")
    assert column(shop, "times") == [[25, 0], [3, 10]]


@pytest.mark.parametrize(
    "top", ["Order,Setup,Cut,Setup,Sew\n", ",Cut,,Sew,\nOrder,Setup,Run,Setup,Run\n"]
)
def test_a_setup_beside_each_stage(tmp_path, top):
    shop = read(tmp_path, top + "A,1,20,3,40\n", machines="1,1")
    assert (shop.stage_names, column(shop, "times")) == (["Cut", "Sew"], [[21, 43]])


@pytest.mark.parametrize(
    "labels", ["High,low,Medium", "A,C,B", "5 urgent,1 low,3 normal", "P0,,P2"]
)
def test_priority_labels(tmp_path, labels):
    rows = "".join(f"J{j},1,{label}\n" for j, label in enumerate(labels.split(",")))
    assert column(read(tmp_path, "Job,Cut,Priority\n" + rows, machines=1), "weight") == [3, 1, 2]


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ("Job,Cut,Wanted\nA,1,2026-03-09", "cell C1: 'Wanted' holds dates.*--column 'due=Wanted'"),
        ("Job,Cut,Határidő\nA,1,9-Mar", "cell C1: .*--column"),
        ("Job,Cut,Due,Steel in\nA,1,9,04/03/2026", "cell D1: .*--column 'release=Steel in'"),
        ("Job,Cut (min/kg),Weight (kg)\nA,1,80", r"cell B1: .*--column 'quantity=Weight \(kg\)'"),
        ("Job,Cut (min/pc),Qty,Qty open\nA,1,8,2", "cell B1: .*--column 'quantity=Qty'"),
        ("Job,Cut (min/pc),Qty\nA,1,", "cell C2: the order has no quantity"),
        ("Job,Cut,Darab\nA,1,80", "cell B1: --machines gives 1 count.*--column"),
        ("Job,Cut,Priority\nA,1,High\nB,1,Soon", "cell C3: cannot tell how much 'Soon' matters"),
        ("Job,Cut,Termin,Frist\nA,1,3,4", "both be the due column.*--column"),
        ("Job,Cut\nA,#REF!", "cell B2: expected a number"),
        ("Job,Cut,Due\nA,1,2 days", "cell C2: with these shifts"),
    ],
)
def test_what_could_change_the_problem_is_never_dropped(tmp_path, orders, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, orders, machines=1, shifts="Mon-Fri 06:00-14:00", **MARCH)


@pytest.mark.parametrize(
    ("heading", "day", "options"),
    [
        ("Order date", "2026-03-09", {}),
        ("Comment", "2026-03-09", {}),
        ("Phoned", "2026-02-20", {}),
        ("Phoned", "2026-03-09", {"column": ["ignore=phoned"]}),
    ],
)
def test_dates_that_cannot_matter_go_to_the_plan_only(tmp_path, heading, day, options):
    shop = read(tmp_path, f"Job,Cut,Due,{heading}\nA,1,9,{day}", machines=1, **MARCH, **options)
    assert shop.to_dict()["jobs"] == [{"name": "A", "times": [1], "due": 9}]
    assert source_of(shop).other_columns == {heading: (day,)}


@pytest.mark.parametrize(
    ("row", "machines"),
    [("machines,1,1,1,1\n", None), ("", "1,1,1,1"), ("", "Colour=1,Cut=1,Cut setup=1,Livraison=1")],
)
def test_a_column_with_machines_is_a_stage_whatever_its_heading(tmp_path, row, machines):
    shop = read(tmp_path, f"Job,Colour,Cut,Cut setup,Livraison\n{row}A,1,2,3,4", machines=machines)
    assert column(shop, "times") == [[1, 2, 3, 4]]


OPERATIONS = """Order,Customer,Due,Op no,Work centre,Setup (min),Run (min/pc),Qty
A,Acme,90,20,Sew,0,2,10
,,,10,Cut,5,1,
B,Birch,70,10,cut,5,3,4
B,Birch,70,30,Pack,,1,4
C,Cedar,,20,Sew,,1,1
C,,,30,Pack,,1,1
"""


def test_one_row_per_operation(tmp_path):
    shop = read(tmp_path, OPERATIONS, machines="2,1,1")
    assert shop.stage_names == ["Cut", "Sew", "Pack"]
    assert column(shop, "times") == [[15, 20, 0], [17, 0, 4], [0, 1, 1]]
    assert column(shop, "due") == [90, 70, None]
    assert source_of(shop).other_columns["Customer"] == ("Acme", "Birch", "Cedar")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("C,,,30,Pack", "C,,,30,Cut", "cell E7: 'Cut' comes too late .* job shops"),
        ("C,,,30,Pack", "C,,,30,Sew", "cell E7: the job is also at 'Sew' in row 6"),
        ("B,Birch,70,30", "B,Birch,75,30", "cell C5: an earlier row of this job has another 'Due'"),
        ("C,,,30,Pack", "C,,,30,Pack.", "cell E7: is 'Pack.' the stage 'Pack' of row 5"),
        (",Qty", ",Pallets", "cell H1: 'Pallets' holds numbers.*--column"),
        ("C,,,30,Pack", "C,,,30,", "cell E7: the stage is missing"),
    ],
)
def test_faults_in_a_list_of_operations(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, OPERATIONS.replace(old, new), machines="2,1,1")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("红色外套样品", "gbk"), ("가방 주문", "cp949"), ("訂單", "cp950")],
)
def test_a_few_words_tell_chinese_from_korean(tmp_path, name, encoding):
    assert read(tmp_path, f"Job,Cut\n{name},1\n".encode(encoding), machines=1).job_names == [name]


def test_a_long_list_is_refused_from_its_first_part(tmp_path):
    orders = "job,cut\n" + "".join(f"J{j},1\n" for j in range(6000)) + '"never reached'
    with pytest.raises(InputError, match=r"by row 5,102, .* limit of 5,000 jobs"):
        read(tmp_path, orders, machines=1)


def test_a_long_sheet_is_read_whole_across_its_parts(tmp_path):
    rows = [["job", "cut", "due"], *([j, j, datetime(2026, 3, 2, 7)] for j in range(1, 451))]
    shop = flowcert.read(workbook(tmp_path, orders=rows), machines=1, **MARCH)
    assert column(shop, "times") == [[j] for j in range(1, 451)]


def test_a_row_of_units_belongs_to_the_header(tmp_path):
    shop = read(tmp_path, "Job,Qty,Cut,Due\n,pcs,min/pc,h\nA,10,2,3\n", machines=1)
    assert shop.to_dict()["jobs"] == [{"name": "A", "times": [20], "due": 180}]


def test_rows_that_a_filter_hides_are_planned_with_a_warning(tmp_path):
    rows = [["job", "cut"], ["A", 1], ["B", 2]]
    path = workbook(tmp_path, lambda sheet: sheet.set_row(2, options={"hidden": 1}), orders=rows)
    shop = flowcert.read(path, machines=1)
    assert shop.job_names == ["A", "B"] and "hidden rows" in warnings(shop)


def test_a_price_is_the_last_column_to_be_taken_for_a_stage(tmp_path):
    assert read(tmp_path, "Job,Price,Cut,Setup\nA,9,2,3", machines="1,1").stage_names[0] == "Cut"
    assert "'Price', 'Cut' are" in warnings(read(tmp_path, "Job,Price,Cut\nA,9,2", machines="1,1"))
