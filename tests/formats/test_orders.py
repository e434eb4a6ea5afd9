"""An order list gives the same shop however it was saved, and nothing is misread silently."""

import pytest
from sheets import column, saved

import flowcert
from flowcert import InputError, Instance

ORDERS = "job,cut,dye,due\nmachines,2,1,\nMüller,1.5,3,10\nB,2,,7.25\n"
SHOP = Instance(
    [[1.5, 3], [2, 0]],
    [2, 1],
    due=[10, 7.25],
    job_names=["Müller", "B"],
    stage_names=["cut", "dye"],
    name="shop",
)
FORMS = {
    "plain": ORDERS,
    "byte-order mark": ORDERS.encode("utf-8-sig"),
    "UTF-16 with tabs": ORDERS.replace(",", "\t").encode("utf-16"),
    "code page": ORDERS.encode("cp1252"),
    "decimal commas": ORDERS.replace(",", ";").replace(".", ","),
    "quoted decimal commas": ORDERS.replace("1.5", '"1,5"').replace("7.25", '"7,25"'),
    "declared delimiter": "sep=|\n" + ORDERS.replace(",", "|"),
    "CRLF": ORDERS.replace("\n", "\r\n"),
    "CR": ORDERS.replace("\n", "\r"),
    "title": "Order list\nName,week 12\n\n" + ORDERS,
    "wide title": "Order,4711,Name,Smith\n" + ORDERS,
    "longer due heading": ORDERS.replace("due", "Customer due date"),
    "empty rows": ORDERS.replace("\n", "\n\n,,,\n"),
    "empty columns": "".join(f",{line},\n" for line in ORDERS.splitlines()),
    "stray spaces": ORDERS.replace(",", " ,\xa0 ").replace("B", '"B"'),
    "letter case": ORDERS.replace("job", "JOB").replace("machines", "Machines"),
    "Due Date": ORDERS.replace("due", "Due Date"),
    "deadline": ORDERS.replace("due", "DEADLINE (h)").replace("job", "Order no."),
    "unknown job heading": ORDERS.replace("job", "Auftrag"),
    "columns elsewhere": "due,cut,job,dye\n10,1.5,Müller,3\n7.25,2,B,-\n,2,machines,1\n",
    "totals": ORDERS + "Total,3.5,3,\n",
    "comment and repeated header": ORDERS + "# page 2\njob,cut,dye,due\n",
}


def read(folder, content, **options):
    return flowcert.read(saved(folder, content), **options)


@pytest.mark.parametrize("form", FORMS)
def test_the_same_data_gives_the_same_shop(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == SHOP


@pytest.mark.parametrize(
    ("name", "encoding"), [("Заказ на печать каталога", "cp1251"), ("Café Noël", "cp1252")]
)
def test_a_code_page_is_inferred_and_reported(tmp_path, name, encoding):
    shop = read(tmp_path, ORDERS.replace("Müller", name).encode(encoding))
    assert shop.job_names[0] == name
    assert f"code page {encoding}" in repr(shop)


def test_it_says_which_columns_were_stages_and_which_were_ignored(tmp_path):
    orders = "Order,Customer,Qty,cut,Weight (kg),Ready,Priority,Batch\nA,Acme,500,4,80,1,3,x\n"
    shop = read(tmp_path, orders, machines=[2])
    assert "Stages: 'cut' (2 machines)." in repr(shop)
    assert "Ignored columns: 'Customer', 'Qty', 'Weight (kg)'." in repr(shop)
    assert shop.to_dict()["jobs"] == [
        {"name": "A", "times": [4], "release": 1, "weight": 3, "batch": "x"}
    ]


@pytest.mark.parametrize("machines", ["3,4", [3, 4], "DYE=4, cut=3", {"cut": 3, "dye": 4}])
@pytest.mark.parametrize("row", ["", "machines,2,1,\n"])
def test_the_option_gives_or_overrides_the_machine_counts(tmp_path, machines, row):
    shop = read(tmp_path, ORDERS.replace("machines,2,1,\n", row), machines=machines)
    assert [stage.machines for stage in shop.stages] == [3, 4]


def test_a_dash_in_the_machines_row_ignores_a_column(tmp_path):
    assert read(tmp_path, ORDERS.replace("machines,2,1", "machines,2,-")).stage_names == ["cut"]


def test_a_column_per_machine_gives_unrelated_machines(tmp_path):
    orders = "job,dye/2,dye/1,Wash/Dry\nmachines,,,3\nA,5,4,1\nB,,6,1\nC,,,1\n"
    shop = read(tmp_path, orders)
    assert [(s.name, s.machines) for s in shop.stages] == [("dye", 2), ("Wash/Dry", 3)]
    assert column(shop, "times") == [[[4, 5], 1], [[6, None], 1], [0, 1]]


@pytest.mark.parametrize(
    ("delimiter", "cells", "expected"),
    [
        (",", ["1.250", "2"], 1.25),
        (";", ["1,250", "2"], 1.25),
        (";", ["1.250", "2,5"], 1250),
        (",", ['"1,250"', "2.5"], 1250),
        ("\t", ["1.250", "0.125"], 1.25),
        (";", ["1 250,5", "2"], 1250.5),
        (",", ["1.25E+3", "2"], 1250),
        (";", ["1.250", "2"], None),
        (",", ['"1,250"', "2"], None),
        ("\t", ["1,250", "2"], None),
    ],
)
def test_three_digits_after_a_mark_need_evidence_from_the_file(
    tmp_path, delimiter, cells, expected
):
    rows = [["job", "cut"], ["1.1", cells[0]], ["B", cells[1]]]  # a name is no evidence
    orders = "\n".join(map(delimiter.join, rows))
    if expected is None:
        with pytest.raises(InputError, match=r"cell B2: .* could be 1250 or a decimal"):
            read(tmp_path, orders, machines=1)
    else:
        assert column(read(tmp_path, orders, machines=1), "times")[0] == [expected]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("machines,2,1,\n", "", "no machine counts for the stages 'cut', 'dye'"),
        ("machines,2,1", "machines,2,", "cell C1: the column 'dye' holds numbers but has no count"),
        ("machines,2,1", "machines,2,n/a", "cell C2: a stage needs 1 or more whole machines"),
        ("machines,2,1", "machines,0,1", "cell B2: a stage needs 1 or more whole machines"),
        ("machines,2,1,", "machines,2,1,3", "cell D2: 'due' is read as the due column"),
        ("B,2,,", "machines,2,1,", "cell A4: this is a second machines row"),
        ("1.5", "-1.5", "cell B3: the time -1.5 is negative"),
        ("1.5", "about 2", "cell B3: expected a number, found 'about 2'"),
        ("1.5", "10²", "cell B3: expected a number"),
        ("1.5", "1,5", "cell E3: '10' lies beyond the last heading"),
        ("1.5", "1:30", "cell B3: '1:30' could be hours:minutes or minutes:seconds"),
        ("1.5", "90 min", "cell B3: .* --unit"),
        (",,7.25\n", "", "cell C4: the row ends before the column 'dye'"),
        ("B,2", '"B,2', "row 4: its quotes do not match"),
        ("B,2", "Müller,2", "cell A4: the job 'Müller' is also in cell A3"),
        ("B,2", ",2", "cell A4: the job has no name"),
        ("B,2", "B,", "cell A4: the job 'B' has no time at any stage"),
        ("dye,due\nmachines,2,1", "deadline,due\nmachines,2,", "could both be the due column"),
        ("cut,dye", "cut (min),dye (h)", "use different units"),
        (ORDERS, "job,dye/a,dye/b\nA,2,0", "cell C2: a time of 0 on one machine"),
    ],
)
def test_what_is_unclear_is_refused_by_its_cell(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, ORDERS.replace(old, new))


@pytest.mark.parametrize(
    ("machines", "message"),
    [
        ("1,2,3", "3 counts, but .* 'cut', 'dye'"),
        ("2,x", "whole numbers"),
        ("cutt=1", "mean 'cut'"),
    ],
)
def test_machine_counts_must_fit_the_columns(tmp_path, machines, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, ORDERS, machines=machines)


def test_too_many_jobs_are_refused(tmp_path):
    orders = "job,cut\n" + "".join(f"J{j},1\n" for j in range(5001))
    with pytest.raises(InputError, match="5,001 jobs are past the limit"):
        read(tmp_path, orders, machines=1)
