"""No bound is above the optimum, and each one's witness proves it."""

import random

import pytest
from certificates import is_accepted, problem_of
from exhaustive import optimum
from shops import EVERYTHING, OBJECTIVES, PLAIN, tiny_shop

from flowcert.bounds.catalogue import TARDY_BOUNDS, TIME_BOUNDS, all_bounds, quick_bound
from flowcert.proofs.relaxation import Question, cheapest_open_corner
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem


def by_name(instance, objective):
    problem = Problem.of(instance, objective)
    return {bound.name: problem.value(bound.cost) for bound in all_bounds(problem, 60)}


def test_every_bound_is_valid_and_witnessed_on_random_tiny_shops():
    tight = set()
    for seed in range(120):
        longest = 2000 if seed % 8 == 0 else 9  # long times put the prices on a coarse grid
        document = tiny_shop(seed, EVERYTHING if seed % 2 else PLAIN, longest=longest)
        for objective in OBJECTIVES:
            problem, best = problem_of(document, objective), optimum(document, objective)
            for bound in (*all_bounds(problem, 60), quick_bound(problem)):
                context = seed, objective, bound.name
                assert problem.value(bound.cost) <= best, context
                questions = [Question(e["time"], e["tardy_weight"]) for e in bound.witness]
                assert cheapest_open_corner(problem, questions)[0] == bound.cost, context
                for question, entry in zip(questions, bound.witness):
                    assert is_accepted(problem, question, entry["steps"]), context
                if 0 < best == problem.value(bound.cost):
                    tight.add(bound.name)
    assert tight >= {*TIME_BOUNDS, *TARDY_BOUNDS, "time-prices"} - {"ghafari-sahraeian"}


def test_stage_load_counts_a_head_and_a_tail_for_each_machine():
    # The middle stage: (heads 1 + 2, work 40, tails 3 + 4) over two machines.
    shop = Instance([[1, 10, 3], [2, 10, 4], [3, 10, 5], [4, 10, 6]], [4, 2, 4])
    assert by_name(shop, "makespan")["stage-load"] == 25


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


@pytest.mark.parametrize("mode", ["anticipatory", "on-arrival"])
def test_bounds_count_setups_that_no_order_avoids(mode):
    setups = [[[0, 5, 5], [5, 0, 5], [5, 5, 0]]]
    shop = Instance([[2], [2], [2]], [1], setups=setups, setup_mode=mode)
    assert by_name(shop, "makespan")["stage-load"] == 16
