"""Whole studies, from Python."""

import csv
import time

import pytest
from shops import CASES
from studies import JOHNSON, calls, write_module, write_shops

import flowcert

LOGGED = """
import helper

def seeded(instance, seed, objective, wait=0):
    log(instance.name, seed, objective)
    return one_at_a_time(instance, wait + helper.WAIT)
"""


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_shops(tmp_path / "shops", ["a-01", "b-01"])
    write_module(tmp_path / "mine.py", LOGGED)
    (tmp_path / "helper.py").write_text("WAIT = 0")
    return tmp_path


def test_ours_the_users_and_outside_results_meet_in_one_report(lab, monkeypatch):
    monkeypatch.setattr("flowcert.study.reporting.figures.write_figures", lambda *_: None)
    (lab / "shops/bad.json").write_text("{")
    (lab / "theirs.csv").write_text("instance,heuristic,value\na-01,GA,15\nb-01,GA,11\n")
    shortest_last = [1, 0, 2]
    heuristics = {
        "neh": "neh",
        "file": ("mine:seeded", {"wait": 5}),
        "live": lambda instance: shortest_last,
        "broken": lambda instance: instance.missing,
    }
    study = flowcert.compare(
        "shops", heuristics, "out", results="theirs.csv", seeds=2, seed=7, workers=1
    )
    rows = list(csv.DictReader((lab / "out/runs.csv").read_text().splitlines()))
    columns = "heuristic", "seed", "objective", "lower_bound", "status"
    assert [[row[key] for key in columns] for row in rows if row["instance"] == "b-01"] == [
        ["neh", "", "12", "12", "optimal"],
        ["file", "7", "24", "12", "feasible"],
        ["file", "8", "24", "12", "feasible"],
        ["live", "", "16", "12", "feasible"],
        ["broken", "", "", "12", "error"],
        ["GA", "", "11", "12", "impossible"],
    ]
    gaps = {line["heuristic"]: line["mean_gap"] for line in study.summary}
    assert gaps == {"neh": 0, "file": 1, "live": pytest.approx(1 / 3), "broken": None, "GA": 0.25}
    assert calls(lab)[0] == "a-01 7 makespan"
    bad_file, crash, impossible = study.problems
    assert "bad.json" in bad_file and "AttributeError" in crash and "cell C3" in impossible
    assert all("bad.json" in text for text in (str(study), study._repr_html_()))
    assert "makespan, optimum: profile of gap" in study.figures()


def test_only_what_changed_is_run_again(lab, monkeypatch):
    monkeypatch.setattr("flowcert.api.comparing.write_reports", lambda *_: None)

    def performed(heuristic="mine:seeded", seeds=1, **settings):
        study = flowcert.compare("shops", heuristic, "out", seeds=seeds, workers=1, **settings)
        return study.to_dict()["performed"], [run["objective"] for run in study.runs]

    assert performed() == (4, [19, 19])
    assert performed("renamed=mine.py:seeded", seeds=2) == (2, [19] * 4)
    (lab / "helper.py").write_text("WAIT = 1")
    assert performed() == (2, [20, 20])
    shop = lab / "shops/a-01.json"
    shop.write_text(shop.read_text().replace("[3, 6]", "[3, 7]"))
    assert performed() == (2, [21, 20])
    assert performed("mine:seeded(wait=2)", time_limit=50) == (4, [23, 22])
    assert len(calls(lab)) == 9


def test_instances_and_functions_need_no_files():
    shop = flowcert.read(CASES / "never-late-job-not-last.json")  # no job need be tardy
    study = flowcert.compare(shop, lambda instance: instance.job_names)
    (line,) = study.summary
    assert (line["zero_instances"], line["mean_gap"]) == (1, None)
    assert line["mean_excess"] == study.runs[0]["objective"]


def test_each_optimum_gets_a_certificate_once(lab, monkeypatch):
    monkeypatch.setattr("flowcert.api.comparing.write_reports", lambda *_: None)
    (lab / "known.csv").write_text("instance,optimum\na-01,11\nb-01,12\n")

    def started():
        options = {"certificates": True, "best_known": "known.csv", "workers": 1}
        return flowcert.compare("shops", "mine:seeded", "out", seeds=1, **options).instances

    rows = started()
    assert [row["published_status"] for row in rows] == ["refuted", "matched"]
    kept, damaged = (lab / "out" / row["certificate"] for row in rows)
    written = kept.stat().st_mtime_ns
    damaged.write_bytes(b"")
    assert started() == rows and kept.stat().st_mtime_ns == written
    for row in rows:
        verdict = flowcert.verify(lab / "out" / row["certificate"], instance=row["file"])
        assert (verdict.optimal, verdict.value) == (True, 12)


def test_sums_are_compared_with_outside_results_too(lab):
    shop = flowcert.Instance([[3, 6], [5, 2], [1, 2]], [1, 1], due=[9, 9, 9], name="shop")
    # The best order ends the jobs at 3, 10 and 12; the order 1, 0, 2 at 7, 14 and 16.
    for objective, optimum, value in (("total-completion", 25, 37), ("total-tardiness", 4, 12)):
        (lab / "theirs.csv").write_text(f"instance,heuristic,{objective}\nshop,GA,{optimum}\n")
        options = {"objective": objective, "results": "theirs.csv", "workers": 1}
        runs = flowcert.compare(shop, lambda instance: [1, 0, 2], **options).runs
        assert [(run["objective"], run["lower_bound"], run["status"]) for run in runs] == [
            (value, optimum, "feasible"),
            (optimum, optimum, "optimal"),
        ]


def test_a_function_may_use_all_the_time_that_it_is_given(lab):
    def patient(instance, time_limit):
        time.sleep(time_limit + 0.05)
        return [2, 0, 1] if time_limit == 0.2 else [1, 0, 2]

    study = flowcert.compare("shops/a-01.json", patient, heuristic_time_limit=0.2, workers=1)
    assert [(run["objective"], run["status"]) for run in study.runs] == [(12, "optimal")]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"heuristics": "nhe"}, "did you mean 'neh'"),
        ({"heuristics": "sa3(colour=red)"}, "colour"),
        ({"heuristics": "mine:seeded(colour=red)"}, "unexpected keyword argument 'colour'"),
        ({"heuristics": []}, "nothing to compare"),
        ({"instances": "nowhere"}, "no such file or folder"),
        ({"objective": "tardy"}, "found no instance.*needs due dates"),
        ({"certificates": True, "out": None}, "study folder"),
        ({"seeds": 0}, "seeds must be a count"),
        ({"heuristic_time_limit": 0}, "above 0"),
        ({"group": "("}, "not a regular expression"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(lab, arguments, cause):
    given = {"instances": flowcert.Instance.from_dict(JOHNSON), "heuristics": "neh", "out": "out"}
    with pytest.raises(flowcert.InputError, match=cause):
        flowcert.compare(**given | arguments)
    assert not (lab / "out").exists()
