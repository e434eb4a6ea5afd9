"""A stored study after an upgrade: what is kept, and what is done again."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

import flowcert
from flowcert.heuristics.catalogue import HEURISTICS
from flowcert.heuristics.parameters import Number
from flowcert.shop.problem import Problem
from flowcert.study.running import format1
from flowcert.study.running.revisions import HEURISTIC_REVISIONS

RELEASE = Path(__file__).parents[1] / "released/1ffd1d7"
SHOP = "study-shops/two-stage-n10-m2x2-loose-01.json"  # optimum 3, neh 4, by_due_date 5
SOLVE, NEH, BY_DUE_DATE = "bd6b83d4", "ad9f1cb2", "fd398e43"  # how their stored keys begin


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))
    monkeypatch.setattr("flowcert.api.comparing.write_reports", lambda *_: None)


def started(heuristics="neh", **options):
    study = flowcert.compare(SHOP, heuristics, "study", workers=1, **options).to_dict()
    assert {run["lower_bound"] for run in study["runs"]} == {3}
    return study["performed"], [run["objective"] for run in study["runs"]], " ".join(study["notes"])


def edit(key, column, old, new):
    with closing(sqlite3.connect("study/study.sqlite")) as database, database:
        where = f"WHERE key LIKE '{key}%' AND instr({column}, ?)"
        change = f"UPDATE records SET {column} = replace({column}, ?, ?) {where}"
        assert database.execute(change, (old, new, old)).rowcount == 1


def test_only_a_new_revision_or_a_fresh_start_repeats_anything(monkeypatch, capfd):
    grown = replace(HEURISTICS["neh"], accepts={**HEURISTICS["neh"].accepts, "new": Number(1, 0)})
    with monkeypatch.context() as upgraded:
        upgraded.setattr("flowcert.study.running.algorithms.HEURISTICS", {"neh": grown})
        assert started() == (0, [4], "")
    assert started("neh(form=shop)") == (0, [4], "")
    monkeypatch.setitem(HEURISTIC_REVISIONS, "neh", 99)
    assert started() == (1, [4], "")
    assert started(fresh=True) == (2, [4], "")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("key", "column", "old", "new"),
    [
        (NEH, "record", '"cost": "4"', '"cost": "3"'),
        (NEH, "schedule", "[115,149]", "[115,116]"),
        (NEH, "schedule", "[115,149],", ""),
        (NEH, "record", "{", "["),
        (SOLVE, "record", '"cost": "3"', '"cost": "4"'),
    ],
)
def test_a_record_that_fails_the_check_is_forgotten(key, column, old, new, monkeypatch):
    monkeypatch.setattr("flowcert.study.running.execution.Execution._perform", lambda *_: None)
    edit(key, column, old, new)
    study = flowcert.compare(SHOP, "neh", "study").to_dict()
    assert study["reused"] == 1 and "1 stored result that did not pass" in study["notes"][-1]


def test_a_bound_above_a_checked_schedule_is_worked_out_again():
    edit(SOLVE, "record", '[3, "moore"', '[4, "moore"')
    performed, _, notes = started()
    assert performed == 1 and "bound above a checked schedule" in notes


def test_labels_that_a_reader_now_keeps_do_not_hide_old_records():
    shop = flowcert.read("shops/print-shop.csv", start="2025-03-03 06:00")
    assert "start" in shop.to_dict()
    as_released = "9f8a9b3db8142848"  # what release 1ffd1d7 computes
    assert format1.problem_identity(Problem.of(shop)).startswith(as_released)


def test_a_false_optimum_that_certifying_exposes_is_withdrawn():
    with closing(sqlite3.connect("study/study.sqlite")) as database, database:
        worse = "SELECT schedule FROM records WHERE key LIKE ?"
        change = f"UPDATE records SET schedule = ({worse}) WHERE key LIKE ?"
        database.execute(change, (f"{BY_DUE_DATE}%", f"{SOLVE}%"))
    edit(SOLVE, "record", '"cost": "3"', '"cost": "5"')
    edit(SOLVE, "record", '[3, "moore"', '[5, "moore"')
    study = flowcert.compare(SHOP, "mine:by_due_date", "study", certificates=True, workers=1)
    (row,) = study.instances
    assert (row["status"], row["objective"], row["certificate"]) == ("feasible", 3, None)
    assert "moore claimed a bound above a checked schedule" in study.problems[0]
