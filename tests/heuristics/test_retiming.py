"""The quick timing of orders agrees with plain list scheduling."""

import random
from unittest.mock import patch

import pytest
from engines import EVERY_OBJECTIVE

from flowcert.heuristics.catalogue import run_heuristic
from flowcert.heuristics.decoding import retiming
from flowcert.heuristics.decoding.tables import tables_of
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem


def plain_shop(seed, longest=6, most_machines=5):
    rng = random.Random(seed)
    jobs, counts = rng.randint(1, 21), [rng.randint(1, most_machines) for _ in range(1 + seed % 4)]
    stages = [
        {"machines": count, "available_from": [rng.randint(0, longest) for _ in range(count)]}
        for count in counts
    ]
    rows = [
        {
            "times": [rng.randint(1, longest) for _ in counts],
            "release": rng.randint(0, longest),
            "weight": rng.randint(1, 3),
            **({"due": rng.randint(0, longest * jobs // 2)} if j % 5 < 4 else {}),
        }
        for j in range(jobs)
    ]
    return Instance.from_dict({"stages": stages, "jobs": rows})


def applies(problem):
    return retiming.timeline_of(problem.instance, tables_of(problem)).applies


@pytest.mark.parametrize("name", ["ts1", "ts3", "sa0", "sa2"])
def test_a_search_finds_the_same_schedule_without_it(name):
    brief = {"patience": 3, "insertions": 6, "candidates" if name[0] == "t" else "epoch": 6}
    for seed, objective in enumerate(EVERY_OBJECTIVE * 5):
        problem = Problem.of(plain_shop(seed, (6, 500_000)[seed % 7 == 0]), objective)
        assert applies(problem)
        quick = run_heuristic(name, problem, seed, brief)
        with patch.object(retiming, "MOST_MACHINES", 0):
            assert not applies(problem)
            assert run_heuristic(name, problem, seed, brief) == quick, seed


def test_it_leaves_alone_the_shops_that_it_cannot_hold():
    assert applies(Problem.of(Instance([[1, 2], [3, 4]], [5, 1])))
    for times, machines in (
        ([[1, 2], [3, 4]], [6, 1]),
        ([[1, 0], [3, 4]], [2, 1]),
        ([[[1, 2], 2], [3, 4]], [2, 1]),
        ([[1, 2], [3, 10**9]], [2, 1]),
    ):
        assert not applies(Problem.of(Instance(times, machines)))
