"""No bound is above the optimum, and each one's witness proves it."""

import random

import pytest
from certificates import decision_of, is_accepted, problem_of
from exhaustive import optimum
from shops import ALL_FEATURES, OBJECTIVES, PLAIN, SUMS, tiny_shop

from flowcert.bounds import catalogue
from flowcert.bounds.catalogue import INSTANT_BOUNDS, all_bounds, quick_bound
from flowcert.bounds.joint_moore import joint_moore
from flowcert.bounds.posing import RelaxedProblem
from flowcert.proofs.decisions import OpenOutcomes
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem


@pytest.fixture(autouse=True)
def bounds_for_large_shops_too(monkeypatch):
    monkeypatch.setattr(catalogue, "_FEW_JOBS", 0)


def by_name(instance, objective):
    problem = Problem.of(instance, objective)
    return {bound.name: problem.value(bound.cost) for bound in all_bounds(problem, 60)}


def test_every_bound_is_valid_and_witnessed_on_random_tiny_shops():
    tight = set()
    for seed in range(72):
        longest = 2000 if seed % 8 == 0 else 9  # long times put the prices on a coarse grid
        document = tiny_shop(seed, ALL_FEATURES if seed % 3 else PLAIN, longest=longest)
        for objective in (*OBJECTIVES, *SUMS):
            problem, best = problem_of(document, objective), optimum(document, objective)
            for bound in (*all_bounds(problem, 60), quick_bound(problem)):
                context = seed, objective, bound.name
                assert problem.value(bound.cost) <= best, context
                decisions = list(map(decision_of, bound.witness))
                assert OpenOutcomes(problem, decisions).cheapest()[0] == bound.cost, context
                for decision, entry in zip(decisions, bound.witness):
                    assert is_accepted(problem, decision, entry["steps"]), context
                if 0 < best == problem.value(bound.cost):
                    tight.add(bound.name)
    assert tight >= {*INSTANT_BOUNDS, "time-prices", "handover"} - {
        "ghafari-sahraeian",
        "choi-lee-moore",
    }


def test_stage_load_counts_a_head_and_a_tail_for_each_machine():
    # The middle stage: (heads 1 + 2, work 40, tails 3 + 4) over two machines.
    shop = Instance([[1, 10, 3], [2, 10, 4], [3, 10, 5], [4, 10, 6]], [4, 2, 4])
    assert by_name(shop, "makespan")["stage-load"] == 25


def test_stage_load_sees_the_wait_after_the_first_of_many_jobs():
    # One job arrives at 1. The other 99 arrive at 50, and bring 990 to two machines.
    shop = Instance([[1, 10]] + [[50, 10]] * 99, [100, 2])
    assert quick_bound(Problem.of(shop)).cost == 50 + 990 // 2


def test_the_one_machine_bound_is_the_best_head_work_and_tail_of_any_set():
    rng = random.Random(1)
    for _ in range(20):
        jobs = [[rng.randint(1, 30), rng.randint(1, 9), rng.randint(1, 30)] for _ in range(7)]
        sets = ([job for bit, job in enumerate(jobs) if mask >> bit & 1] for mask in range(1, 128))
        best = max(
            min(job[0] for job in some) + sum(job[1] for job in some) + min(job[2] for job in some)
            for some in sets
        )
        assert by_name(Instance(jobs, [7, 1, 7]), "makespan")["one-machine"] == best


def test_moore_is_exact_on_one_machine():
    rng = random.Random(2)
    for _ in range(20):
        jobs = [{"times": [rng.randint(1, 9)], "due": rng.randint(3, 20)} for _ in range(6)]
        document = {"stages": [{"machines": 1}], "jobs": jobs}
        assert by_name(Instance.from_dict(document), "tardy")["moore"] == optimum(document, "tardy")


def test_choi_and_lee_see_only_the_second_stage():
    # Two of the four fit the second stage by 20, but only one can pass the first in time as well.
    shop = Instance([[9, 10]] * 4, [1, 1], due=[20] * 4)
    bounds = by_name(shop, "tardy")
    assert (bounds["choi-lee-moore"], bounds["moore"]) == (2, 3)


def test_weighted_moore_sees_that_the_light_job_does_not_make_room():
    # One job must be late, so at least 3. But 9 units of work must go, each weighing 1 or more.
    shop = Instance([[10], [10], [1]], [1], due=[12] * 3, weight=[10, 10, 3])
    bounds = by_name(shop, "tardy")
    assert (bounds["moore"], bounds["weighted-moore"]) == (3, 9)


def test_joint_moore_sees_that_each_stage_needs_other_jobs_to_be_late():
    # Each stage must shed 19 of 40. Three jobs do that for one stage; it takes 1.9 + 1.9 for both.
    bounds = by_name(Instance([[9, 1]] * 4 + [[1, 9]] * 4, [1, 1], due=[22] * 8), "tardy")
    assert (bounds["moore"], bounds["joint-moore"]) == (3, 4)


@pytest.mark.parametrize("mode", ["anticipatory", "on-arrival"])
def test_bounds_count_setups_that_no_order_avoids(mode):
    setups = [[[0, 5, 5], [5, 0, 5], [5, 5, 0]]]
    shop = Instance([[2], [2], [2]], [1], setups=setups, setup_mode=mode)
    assert by_name(shop, "makespan")["stage-load"] == 16


def test_machine_load_respects_speeds_and_barred_machines():
    # In 12 ticks the fast machine does four jobs and the slow one two; shortest times give 9.
    assert by_name(Instance([[[3, 6]]] * 6, [2]), "makespan")["machine-load"] == 12
    barred = Instance([[[5, None]]] * 3 + [[[1, 1]]], [2])
    assert by_name(barred, "makespan")["machine-load"] == 15


def test_machine_moore_respects_speeds():
    bounds = by_name(Instance([[[3, 6]]] * 8, [2], due=[12] * 8), "tardy")
    assert (bounds["moore"], bounds["machine-moore"]) == (0, 2)


def test_machine_load_counts_a_changeover_for_each_family_but_one_a_machine():
    table = {one: {other: 10 for other in "abcd" if other != one} for one in "abcd"}
    jobs = [{"times": [5], "family": family} for family in "aabbccdd"]
    shop = Instance.from_dict({"stages": [{"machines": 2, "changeovers": table}], "jobs": jobs})
    bounds = by_name(shop, "makespan")
    assert (bounds["stage-load"], bounds["machine-load"]) == (20, 30)


def test_smiths_bound_is_exact_on_one_machine():
    rng = random.Random(3)
    for _ in range(10):
        jobs = [{"times": [rng.randint(1, 9)], "weight": rng.randint(1, 5)} for _ in range(5)]
        document = {"stages": [{"machines": 1}], "jobs": jobs}
        bounds = by_name(Instance.from_dict(document), "total-completion")
        assert bounds["smith"] == optimum(document, "total-completion")


def test_handover_multipliers_see_that_not_every_job_can_follow_the_cheap_one():
    # Only the first job is left without a setup, and only one job can follow it.
    setups = [[[0] * 4, *[[6] * 4] * 3]]
    bounds = by_name(Instance([[2], [3], [3], [3]], [1], setups=setups), "makespan")
    assert bounds["time-prices"] < bounds["handover"] == 11 + 2 * 6


def test_joint_moore_keeps_to_the_numbers_of_a_step_when_times_have_many_decimals():
    rng = random.Random(4)
    times = [
        [[rng.randint(5 * 10**10, 7 * 10**10) / 10**9 for _ in "ab"] for _ in "ab"]
        for _ in range(8)
    ]
    problem = Problem.of(Instance(times, [2, 2], due=[200] * 8))
    found = joint_moore(RelaxedProblem(problem), problem.objective.terms[0])
    assert is_accepted(problem, found.decision, found.to_dict()["steps"])
