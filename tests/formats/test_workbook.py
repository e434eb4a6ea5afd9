"""A workbook is read as its owner sees it."""

from datetime import datetime

import pytest
from sheets import workbook

import flowcert
from flowcert import InputError
from flowcert.formats import workbook as reader

ROWS = [["job", "cut", "batch"], ["machines", 2], [101, 1.125, "x"], ["007", 0.1 + 0.2]]


def jobs(path, **options):
    return flowcert.read(path, **options).to_dict()["jobs"]


def test_numbers_are_exact_and_names_keep_their_form(tmp_path):
    assert jobs(workbook(tmp_path, orders=ROWS)) == [
        {"name": "101", "times": [1.125], "batch": "x"},
        {"name": "007", "times": [0.3]},
    ]


def test_the_sheet_with_the_orders_is_found_and_named(tmp_path):
    shop = flowcert.read(workbook(tmp_path, cover=[["Read me"]], orders=ROWS))
    assert "Read sheet 'orders'; ignored 'cover'." in repr(shop)


def test_date_cells_are_moments(tmp_path):
    rows = [["job", "cut", "due"], ["A", 5, datetime(2025, 3, 3, 7, 10)]]
    path = workbook(tmp_path, orders=rows)
    assert jobs(path, machines=1, start="2025-03-03 06:00", unit="min")[0]["due"] == 70


def test_a_label_merged_over_rows_holds_for_each(tmp_path):
    path = workbook(tmp_path, lambda sheet: sheet.merge_range("C3:C4", "y"), orders=ROWS)
    assert [job["batch"] for job in jobs(path)] == ["y", "y"]


def test_a_formula_gives_its_saved_value(tmp_path):
    path = workbook(tmp_path, lambda sheet: sheet.write_formula("B4", "=2*3", None, 6), orders=ROWS)
    assert jobs(path)[1]["times"] == [6]


@pytest.mark.parametrize(("value", "shown"), [("#DIV/0!", "ERROR"), ("", "NEVER CALCULATED")])
def test_a_formula_without_a_value_is_not_a_skipped_stage(tmp_path, value, shown):
    path = workbook(tmp_path, lambda s: s.write_formula("B4", "=1/0", None, value), orders=ROWS)
    with pytest.raises(InputError, match=f"cell B4: expected a number, found .*{shown}"):
        flowcert.read(path)


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded(tmp_path):
    path = workbook(tmp_path, lambda sheet: sheet.write("CV60000", "x"), orders=ROWS)
    with pytest.raises(InputError, match="spans more than the limit"):
        flowcert.read(path)


def test_the_size_limit_counts_the_unpacked_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks past the limit"):
        flowcert.read(workbook(tmp_path, orders=ROWS))
