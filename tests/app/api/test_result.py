"""A result speaks in the user's names and units, and never overstates its proof."""

import json
from fractions import Fraction
from html import unescape

import pytest
from results import listed_result
from sheets import saved

import flowcert
from flowcert import InputError, Instance
from flowcert.api.result import plain_bound
from flowcert.runtime.state import Bound

SHOP = Instance([[1.5], [2]], [1], due=[2, 3], weight=[1, 2.5], job_names=["A", "B"])


def test_the_dictionary_keeps_the_contract():
    document = listed_result(SHOP, bound=Bound(2, "moore", True)).to_dict()
    expected = {
        "format": "flowcert-result/1",
        "status": "feasible",
        "objective": 2.5,
        "lower_bound": 1,
        "gap": 0.6,
        "makespan": 3.5,
        "max_tardiness": 0.5,
        "tardy_jobs": 1,
        "tardy_job_names": ["B"],
        "tardiness": {"B": 0.5},
        "total_tardiness": 1.25,
        "total_completion": 10.25,
        "then": None,
        "warnings": [],
        "seconds": 0.5,
        "proved_by": "moore",
        "proof": "checkable",
        "schedule": [
            {"job": "A", "stage": "S1", "machine": 1, "start": 0, "end": 1.5},
            {"job": "B", "stage": "S1", "machine": 1, "start": 1.5, "end": 3.5},
        ],
    }
    assert {key: document[key] for key in expected} == expected
    assert json.loads(json.dumps(document)) == document


def test_a_bound_on_a_solvers_word_is_said_to_be_so():
    result = listed_result(SHOP, "makespan", Bound(7, "cpsat", False), Bound(4, "load", True))
    assert (result.status, result.proof, result.checkable_bound) == ("optimal", "solver", 2)
    assert "comes from the CP-SAT solver, which gives no proof" in str(result)
    assert "The best checkable bound is 2." in str(result)


def test_rounding_for_speeds_is_reported():
    result = listed_result(Instance([[1]], [1], speeds=[[3]], resolution=0.1))
    assert result.makespan == 0.4
    assert "rounded up to multiples of 0.1" in str(result)


def test_a_gap_too_small_for_a_float_does_not_look_closed():
    value = Fraction(10**17 + 1, 100)
    assert plain_bound(value - Fraction(1, 100), value) < float(value)


def test_the_summary_gives_the_gap_and_spells_out_terminal_escapes():
    shop = Instance([[2]], [1], due=[1], job_names=["\x1b[2J\nX"])
    lines = str(listed_result(shop)).splitlines()
    assert lines[0] == "Feasible: 1 tardy job; lower bound 0, gap 100.0%"
    assert "  Tardy jobs   \\x1b[2J\\nX: late by 1 (due 1, ends 2)" in lines


def test_the_summary_suggests_a_second_objective_only_where_lateness_might_be_avoided():
    assert "--then total-tardiness" in str(listed_result(SHOP))
    assert "--then" not in str(listed_result(SHOP, "total-tardiness"))
    assert "--then" not in str(listed_result(Instance([[2], [1]], [1], due=[1, 9])))


def test_a_dated_summary_has_dates_and_counts_lateness_in_working_time():
    calendar = {"start": "2025-03-07 06:00", "unit": "hours", "shifts": "Mon-Fri 06:00-14:00"}
    text = str(listed_result(Instance([[9.25]], [1], due=[8], **calendar), "makespan"))
    assert "makespan 9 h 15 min" in text
    assert (
        "J1: late by 1 h 15 min of working time "
        "(due Fri 2025-03-07 14:00, ends Mon 2025-03-10 07:15)"
    ) in text
    assert "trivial" not in text


def test_a_guess_about_the_file_is_shown_with_the_result(tmp_path):
    result = listed_result(
        flowcert.read(saved(tmp_path, "job,cut,due,Priority\nmachines,1\nA,2,1,1\nB,2,1,2\n"))
    )
    (warning,) = result.warnings
    result.write_gantt(tmp_path / "plan.html")
    for text in (str(result), unescape((tmp_path / "plan.html").read_text("utf-8"))):
        assert f"Warning: {warning}" in text


def test_writing_never_replaces_the_shops_own_file(tmp_path):
    path = saved(tmp_path, "job,cut\nmachines,1\nA,2\n")
    (tmp_path / "link.csv").hardlink_to(path)
    with pytest.raises(InputError, match="is an input"):
        listed_result(flowcert.read(path)).write_schedule(tmp_path / "link.csv")
