"""Shared instances, and the best known value."""

from fractions import Fraction

import pytest
from studies import findings_of, made_up_runs, study_instance

from flowcert.shop.errors import InputError
from flowcert.study.reporting.comparison import Comparison
from flowcert.study.results import Published, Reference
from flowcert.study.running.published import read_published
from flowcert.study.running.scoring import with_published


def study_of(**values):
    """Each heuristic's value on instances 0, 1..., whose optimum is 100; "-" for no run."""
    runs = [
        run
        for name, row in values.items()
        for number, value in enumerate(row)
        if value != "-"
        for run in made_up_runs(str(number), 100, [value], heuristic=name)
    ]
    return Comparison(findings_of(runs))


@pytest.mark.parametrize("absent", ["-", None], ids=["not run", "failed"])
def test_a_heuristic_that_lacks_the_hard_instance_gains_nothing_by_it(absent):
    study = study_of(a=[101, 101, 190], b=[103, 103, 160], partial=[102, 102, absent])
    everyone, complete = study.comparisons
    assert everyone["instances"] == ["0", "1"]
    assert everyone["mean_ranks"] == {"a": 1, "partial": 2, "b": 3}
    assert (complete["heuristics"], len(complete["instances"])) == (["a", "b"], 3)
    own = study.summary[0]
    assert (own["instances"], own["mean_gap"]) == (3, pytest.approx(0.92 / 3))
    assert (own["shared_instances"], own["shared_mean_gap"], own["mean_rank"]) == (2, 0.01, 1)
    first_table = str(study).split("\n\n")[1]
    assert "1.00%" in first_table and "30.67%" not in first_table
    assert "partial on 2" in str(study)


def test_heuristics_that_share_nothing_never_meet():
    study = study_of(all=[101, 102], left=[103, "-"], right=["-", 104], broken=[None, None])
    met = [each["heuristics"] for each in study.comparisons]
    assert met == [["all", "left"], ["all", "right"], ["all"]]
    assert {row["mean_rank"] for row in study.summary} == {None}


def test_the_spread_is_between_instances_and_the_best_seed_is_taken_on_each():
    runs = made_up_runs("a", 100, [100, 120]) + made_up_runs("b", 100, [150, 110])
    (row,) = Comparison(findings_of(runs)).summary
    assert (row["sd_gap"], row["best_seed_gap"]) == pytest.approx((0.02**0.5, 0.05))
    assert row["ci_high_gap"] == pytest.approx(0.2 + 12.706 * 0.1, abs=1e-3)


@pytest.mark.parametrize(
    ("published", "best_known", "status"),
    [
        ([], 110, None),
        (["79"], 110, "refuted"),
        (["79.9999999"], 80, "not reached"),
        (["79", "100", "105"], 100, "not reached"),
        (["110"], 110, "matched"),
        (["111"], 110, "improved"),
    ],
)
def test_the_best_known_value_is_the_least_that_is_not_refuted(published, best_known, status):
    known = Reference(study_instance(), "bound", Fraction(80), Fraction(110), "x", 1)
    known = with_published(known, [Published(Fraction(v), "cell B2") for v in published])
    (run,) = made_up_runs("shop", 80, [120], "bound")
    study = Comparison(findings_of([run._replace(reference=known)]))
    (row,), (instance,) = study.runs, study.instances
    assert (row["gap"], row["deviation"]) == pytest.approx((0.5, 120 / best_known - 1))
    assert (instance["status"], instance["objective"]) == ("feasible", 110)
    assert (instance["best_known"], instance["published_status"]) == (best_known, status)
    refutations = [
        text for text in study.problems if "gives 79, below the lower bound of 80" in text
    ]
    assert len(refutations) == published.count("79")


def published(tmp_path, text, objective="makespan"):
    (tmp_path / "known.csv").write_text(text)
    instances = [study_instance(name, objective=objective) for name in "ab"]
    found = read_published([tmp_path / "known.csv"], instances).by_instance
    return {name: [claim.value for claim in claims] for name, claims in found.items()}


def test_a_published_table_may_have_more_columns_and_rows_and_empty_cells(tmp_path):
    assert published(tmp_path, "Instance;LB;Best known\nA;9;12,5\nb;9;-\nz;1;2\n") == {"a": [12.5]}
    assert published(tmp_path, "instance,TWT\nb,7\n", "total-tardiness") == {"b": [7]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("instance,lower_bound\na,1\n", "no header row with the columns instance, best_known"),
        ("instance,optimum\nz,1\n", "no instance 'z'"),
        ("instance,optimum\na,soon\n", "cell B2: expected a number"),
        ("instance,total completion time\na,1\n", "'total-completion'.*minimises 'makespan'"),
    ],
)
def test_a_doubtful_published_table_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"known.csv: .*{cause}"):
        published(tmp_path, text)
