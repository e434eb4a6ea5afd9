"""The `ends` step: no tree limits a stage to less than a schedule does, and each guard holds."""

import random

import pytest
from certificates import has_schedule, is_accepted, problem_of
from exhaustive import optimum
from shops import EVERYTHING, tiny_shop

from flowcert.proofs.case import InvalidStep
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.ends import DEEPEST, LAST, LEAF, NEXT, Side
from flowcert.proofs.relaxation import relax
from flowcert.proofs.replay import Replay, refute
from flowcert.shop.errors import InputError
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem


def random_tree(side, rng, chains, depth):
    """A tree of well-formed nodes. It lists all jobs as next, or leaves out the latest."""
    chosen = [job for chain in chains for job in chain]
    stage = rng.randrange(len(side.machines))
    busy = [job for job in chosen if side.work[job][stage]]
    if depth and len(busy) > side.machines[stage] and rng.random() < 0.7:
        jobs = rng.sample(busy, side.machines[stage] + 1)
        children = [random_tree(side, rng, chains, depth - 1) for _ in jobs]
        return [LAST, stage, len(jobs), *jobs, *(n for child in children for n in child)]
    if not depth:
        return [LEAF]
    machine = rng.randrange(len(chains))
    jobs = [job for _, job in side.arrivals if job not in chosen][: rng.choice((1, 9, 9, 9, 9, 9))]
    rng.shuffle(jobs)
    tree = [NEXT, machine, len(jobs), *jobs]
    for job in jobs:
        longer = [[*chain, job] if i == machine else chain for i, chain in enumerate(chains)]
        tree += random_tree(side, rng, longer, depth - 1)
    return tree


def least_accepted(side, tree, total):
    low, high = -1, total
    while high - low > 1:
        middle = (low + high) // 2
        try:
            side.limit_work(middle, tree)
            high = middle
        except InvalidStep:
            low = middle
    return high


def test_no_random_trees_refute_the_optimal_makespan():
    tight = 0
    for seed in range(60):
        rng, document = (
            random.Random(seed),
            tiny_shop(seed, EVERYTHING if seed % 2 else ("releases",), jobs=3 + (seed % 4 == 0)),
        )
        problem = problem_of(document, "makespan")
        best = int(optimum(document, "makespan") / problem.value(1))
        case = Replay(relax(problem.instance), DecisionProblem(makespan=best)).root
        for stage in case.stages:
            split, total, most = rng.randint(0, best), sum(case.work[stage]), 0
            for mirrored in False, True:
                side = Side(case, stage, split, mirrored=mirrored)
                tree = random_tree(side, rng, [[]] * side.machines[-1], rng.randint(2, 4))
                most += least_accepted(side, tree, total)
            assert most >= total, seed
            tight += most == total
    assert tight >= 10


# One machine feeds two. The first two jobs arrive there at 2 and 4, so 4 + 2 is done by 6.
QUEUE = Instance([[2, 7]] * 4, [1, 2])
LEAVES = [LEAF, LEAF]


def two_first_jobs(first, others):
    tree = [NEXT, 1, len(others), *others]
    return tree + [n for other in others for n in (LAST, 0, 2, first, other, *LEAVES)]


def test_a_tree_shows_that_the_first_jobs_queue():
    opening = [NEXT, 0, 4, 0, 1, 2, 3]
    opening += [n for job in range(4) for n in two_first_jobs(job, range(job + 1, 4))]
    for makespan, holds in (16, True), (17, False):
        step = ["ends", 1, 6, 6, opening, 2 * (makespan - 6), [LEAF]]
        assert is_accepted(Problem.of(QUEUE), DecisionProblem(makespan=makespan), [step]) == holds


ONE_JOB = Instance([[1, 2]], [1, 1]), 3  # with its makespan; the second stage works from 1 to 3
TWO_JOBS = Instance([[1, 2], [1, 2]], [2, 2]), 3
ONE_SKIPS = Instance([[1, 2], [0, 2]], [1, 2], release=[0, 1]), 3
BOTH_FIRST = [NEXT, 0, 2, 0, 1, NEXT, 1, 1, 1]  # then a node with both jobs, and one with job 1
SECOND_ALONE = [NEXT, 1, 0]
FORGERIES = {  # the shop, and the most work before 3 with its tree
    "the machines have time for the stage's work": (ONE_JOB, 2, [LEAF]),
    "the machines may do more work": (ONE_JOB, 1, [LEAF]),
    "the tree is cut short": (ONE_JOB, 1, [NEXT, 0, 1, 0]),
    "a job that is not listed may be next": (ONE_JOB, 1, [NEXT, 0, 0]),
    "no such machine": (ONE_JOB, 1, [NEXT, -1, 0]),
    "a job is not free": (ONE_JOB, 1, [NEXT, 0, 1, 0, NEXT, 0, 1, 0, LEAF]),
    "missing or not distinct": (ONE_JOB, 1, [NEXT, 0, 1, 0, LAST, 0, 2, 0, 0, *LEAVES]),
    "no such stage": (TWO_JOBS, 3, [*BOTH_FIRST, LAST, -2, 2, 0, 1, *LEAVES, *SECOND_ALONE]),
    "its own machine": (TWO_JOBS, 3, [*BOTH_FIRST, LAST, 0, 2, 0, 1, *LEAVES, *SECOND_ALONE]),
    "has no work there": (ONE_SKIPS, 3, [*BOTH_FIRST, LAST, 0, 2, 0, 1, *LEAVES, *SECOND_ALONE]),
    "is in no chain": ((QUEUE, 18), 1, [LAST, 0, 2, 0, 1, *LEAVES]),
}


@pytest.mark.parametrize("guard", FORGERIES)
def test_a_forged_tree_is_stopped_by_its_guard(guard):
    (shop, makespan), before, tree = FORGERIES[guard]
    decision = DecisionProblem(makespan=makespan)
    assert has_schedule(shop.to_dict(), Problem.of(shop), decision)
    with pytest.raises(InvalidStep, match=guard):
        refute(relax(shop), decision, [["ends", 1, 3, before, tree, 0, [LEAF]]])


def test_the_closing_tree_is_checked_too():
    with pytest.raises(InvalidStep, match="may do more work"):
        refute(
            relax(ONE_JOB[0]), DecisionProblem(makespan=3), [["ends", 1, 1, 0, [LEAF], 1, [LEAF]]]
        )


def test_a_job_that_may_leave_the_shop_brings_no_work():
    shop = Instance([[2], [2]], [1], due=[2, 2])
    with pytest.raises(InvalidStep, match="have time"):
        refute(relax(shop), DecisionProblem(tardy_weight=1), [["ends", 0, 2, 2, [LEAF], 0, [LEAF]]])


def test_a_tree_past_the_depth_limit_is_refused_as_too_large():
    shop = Instance([[1]] * (DEEPEST + 2), [1])
    tree = [number for job in range(DEEPEST + 1) for number in (NEXT, 0, 1, job)]
    with pytest.raises(InputError, match="deeper than the limit"):
        refute(relax(shop), DecisionProblem(makespan=9_999), [["ends", 0, 1, 1, tree, 0, [LEAF]]])
