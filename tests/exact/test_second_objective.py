"""Pairs of objectives, against the lexicographic optimum of exhaustive search."""

from itertools import permutations

import pytest
from certificates import certified, problem_of, verdict_on, without_warm_start
from exhaustive import lexicographic_optimum
from shops import ALL_FEATURES, OBJECTIVES, SUMS, tiny_shop

from flowcert.shop.objectives import Objective

PAIRS = list(permutations((*OBJECTIVES, *SUMS), 2))


@pytest.mark.parametrize("alone", [False, True])
def test_every_pair_is_proved_on_every_mix_of_features(alone, tmp_path, monkeypatch):
    if alone:
        without_warm_start(monkeypatch)
    features = [feature for feature in ALL_FEATURES if feature != "batches" or not alone]
    for seed, (first, second) in enumerate(PAIRS, 100 * alone):
        document = tiny_shop(seed, features, jobs=4)
        problem = problem_of(document, first)
        then = Objective.of(problem.instance, second)
        outcome, certificate = certified(tmp_path, problem, then)
        values = problem.value(outcome.cost), outcome.then.problem.value(outcome.then.cost)
        assert values == lexicographic_optimum(document, first, second), seed
        assert outcome.optimal and outcome.then.optimal, seed
        assert outcome.schedule == outcome.then.schedule
        verdict = verdict_on(tmp_path, certificate)
        assert verdict.valid, seed
        assert problem.instance.is_batched or (verdict.optimal and verdict.then.optimal), seed


def test_a_second_proof_does_not_hold_under_a_looser_cap(tmp_path):
    # With no job late, the long one goes first: 9 + 10. Otherwise 1 + 10 would do.
    jobs = [{"times": [9], "due": 9}, {"times": [1], "due": 10}]
    problem = problem_of({"stages": [{"machines": 1}], "jobs": jobs}, "tardy")
    _, certificate = certified(
        tmp_path, problem, Objective.of(problem.instance, "total-completion")
    )
    assert verdict_on(tmp_path, certificate).then.lower_bound == 19
    later = [
        row | {"start": row["start"] + 1, "end": row["end"] + 1} for row in certificate["schedule"]
    ]
    looser = certificate | {
        "schedule": later,
        "value": 2,
        "then": certificate["then"] | {"value": 21},
    }
    assert "then, lower_bound: the proof reaches" in verdict_on(tmp_path, looser).message
