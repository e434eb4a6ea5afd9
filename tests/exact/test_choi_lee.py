"""Choi and Lee's branch and bound, and each of its rules, against exhaustive search."""

import json
import random
from itertools import permutations

import pytest
from engines import proved_value, state_for
from exhaustive import optimum
from shops import CASES, known_cases

from flowcert.exact import choi_lee
from flowcert.exact.choi_lee import (
    choi_lee_obstacle,
    list_schedule,
    never_tardy,
    run_choi_lee,
    starting_orders,
)
from flowcert.exact.choi_lee_tree import dominated, moore_bound, new_tree
from flowcert.shop.generators.due_date_designs import two_stage_shop
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import measure


def shop(seed, jobs=5, latest=25):
    rng = random.Random(seed)
    return {
        "stages": [{"machines": rng.randint(1, 2)}, {"machines": rng.randint(1, 2)}],
        "jobs": [
            {"times": [rng.randint(1, 9), rng.randint(1, 9)], "due": rng.randint(3, latest)}
            for _ in range(jobs)
        ],
    }


def tree_of(instance):
    times = (stage.shortest for stage in instance.stages)
    machines = [stage.machines for stage in instance.stages]
    return new_tree(*times, [job.due for job in instance.jobs], machines)


def test_every_known_optimum_within_its_reach_is_proved():
    cases = [c for c in known_cases() if not choi_lee_obstacle(state_for(c[1], c[2]).problem)]
    assert "never-late-job-not-last" in [case[0] for case in cases]
    for name, document, objective, best in cases:
        assert proved_value(run_choi_lee, document, objective) == best, name


def test_agrees_with_exhaustive_search():
    for seed in range(90):
        document = shop(seed, jobs=4 if seed % 16 else 5, latest=(15, 25, 60)[seed % 3])
        if seed % 5 == 0:
            del document["jobs"][1]["due"]
        if seed % 7 == 0:
            document["jobs"] = [{**job, "weight": seed % 3} for job in document["jobs"]]
        assert proved_value(run_choi_lee, document, "tardy") == optimum(document, "tardy"), seed


def test_the_published_first_proposition_fails_and_the_repaired_one_does_not_apply():
    document = json.loads((CASES / "never-late-job-not-last.json").read_text())
    instance = Instance.from_dict(document)
    job = document["jobs"][2]
    assert job["due"] - job["times"][1] >= sum(each["times"][0] for each in document["jobs"])
    with_it_last = (
        list_schedule(instance, [*first, 2], second)
        for first in permutations((0, 1, 3))
        for second in permutations(range(4))
    )
    assert min(measure(instance, each).tardy_weight for each in with_it_last) == 1
    assert optimum(document, "tardy") == 0
    assert 2 not in never_tardy(instance)


def test_never_tardy_jobs_are_on_time_behind_any_orders_of_the_rest():
    applied = 0
    for seed in range(60):
        instance = Instance.from_dict(shop(seed, jobs=4, latest=50))
        if last := never_tardy(instance):
            applied += 1
            orders = [[*rest, *last] for rest in permutations(set(range(4)) - set(last))]
            for schedule in (list_schedule(instance, a, b) for a in orders for b in orders):
                assert not set(last) & set(measure(instance, schedule).tardy_jobs), seed
    assert applied > 20


def test_the_second_proposition_drops_a_job_only_if_every_shorter_one_does_as_well():
    applied = 0
    orders = list(permutations(range(4)))
    for seed in range(12):
        instance = Instance.from_dict(shop(seed, jobs=4, latest=18))
        times, tree = instance.stages[0].shortest, tree_of(instance)
        fewest = {
            first: min(
                measure(instance, list_schedule(instance, first, b)).tardy_weight for b in orders
            )
            for first in orders
        }

        def best_after(prefix, fewest=fewest):
            return min(tardy for order, tardy in fewest.items() if order[: len(prefix)] == prefix)

        for order in orders:
            starts = list_schedule(instance, order, order).start
            tree.placed[0] = False
            for level, job in enumerate(order):
                if dominated(tree, job, starts[job][0]):
                    applied += 1
                    for other in (j for j in order[level:] if times[j] < times[job]):
                        assert best_after((*order[:level], other)) <= best_after(order[: level + 1])
                tree.placed[0, job] = True
    assert applied > 100


def test_moores_bound_is_valid_and_is_exact_on_its_own_relaxation():
    for seed in range(40):
        document = shop(seed, jobs=4, latest=12)
        bound = moore_bound(tree_of(Instance.from_dict(document)))
        assert bound <= optimum(document, "tardy")
        speed = document["stages"][1]["machines"]
        pooled = [
            {"times": job["times"][1:], "due": speed * job["due"]} for job in document["jobs"]
        ]
        assert bound == optimum({"stages": [{"machines": 1}], "jobs": pooled}, "tardy")


def test_the_starting_rules_sort_by_first_stage_due_date_and_by_slack():
    instance = Instance([[1, 1], [9, 2], [1, 9]], [1, 1], due=[10, 14, 15])
    assert starting_orders(instance) == [[2, 0, 1], [1, 2, 0]]


def test_pausing_changes_neither_the_result_nor_the_node_count(monkeypatch):
    whole, paused = (state_for(two_stage_shop(7, (2, 2), "loose"), "tardy") for _ in range(2))
    run_choi_lee(whole)
    monkeypatch.setattr(choi_lee, "_STEPS_A_TURN", 500)
    run_choi_lee(paused)
    assert whole.bound == (whole.best.cost, "choi-lee", False)
    assert whole.counts["nodes"] == paused.counts["nodes"] > 100
    assert whole.best == paused.best


def test_a_search_cut_short_claims_only_its_root_bound():
    instance = two_stage_shop(60, (4, 2), "tight")
    run_choi_lee(state := state_for(instance, "tardy", time_limit=0.2))
    assert state.bound.cost == moore_bound(tree_of(instance)) < state.best.cost


@pytest.mark.parametrize(
    ("changes", "objective", "cause"),
    [
        ({}, "makespan", "number of tardy jobs"),
        ({"times": [[1], [2]], "machines": [1]}, "tardy", "two stages"),
        ({"times": [[1, 0], [2, 1]]}, "tardy", "skipped stages"),
        ({"times": [[[1, 2], 1], [2, 1]]}, "tardy", "unrelated machines"),
        ({"release": [0, 1]}, "tardy", "releases"),
        ({"weight": [1, 2]}, "tardy", "unequal weights"),
        ({"batch": ["a", "a"]}, "tardy", "batches"),
        ({"setups": [None, [[0, 1], [1, 0]]]}, "tardy", "setups"),
        ({"transport": [1, None]}, "tardy", "transport"),
        ({"available_from": [[0, 2], None]}, "tardy", "availability"),
        ({}, "total-tardiness", "not total-tardiness"),
    ],
)
def test_an_obstacle_is_named(changes, objective, cause):
    fields = {"times": [[1, 2], [2, 1]], "machines": [2, 1], "due": [3, 3], **changes}
    assert cause in choi_lee_obstacle(Problem.of(Instance(**fields), objective))
