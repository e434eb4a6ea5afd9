"""The branch and bound alone decides as exhaustive search does, whichever rules are on."""

import copy
import random
from collections import Counter

import numpy as np
import pytest
from certificates import borderline_decisions, has_schedule, is_accepted, problem_of
from exhaustive import optimum
from shops import ALL_FEATURES, PLAIN, tiny_shop

from flowcert.bounds.lagrangian import grid
from flowcert.bounds.lagrangian.root import RootBound
from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.bounds.posing import RelaxedProblem
from flowcert.exact.bnb import parts
from flowcert.exact.bnb.tree import SearchTree
from flowcert.exact.outcome import Rules
from flowcert.proofs.decisions import DecisionProblem
from flowcert.shop.checker import violations
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import term_of
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import completions

WITHOUT_SETUPS = (*PLAIN, "unrelated", "speeds", "availability", "transport")


def grown(problem, decision, rules, workers=1, earlier=None):
    """The finished tree. Workers take turns node by node, so that they share much."""
    relaxed = RelaxedProblem(problem)
    root = RootBound(relaxed, Ledger(problem), record=True)
    tree = SearchTree(relaxed, decision, root, rules, 10**8, shared=workers > 1, earlier=earlier)
    while not tree.ended:
        for worker in range(workers):
            tree.work(worker, 1e-6)
    return tree


def steps_of(tree):
    return Refutation(tree.decision, "bnb", tree.steps()).to_dict()["steps"]


def solves(problem, decision, schedule):
    assert violations(problem.instance, schedule) == []
    ends = completions(problem.instance, schedule)
    return all(term_of(problem.instance, m).value(ends) <= n for m, n in decision.limits.items())


def shop_with_like_jobs(seed):
    features = WITHOUT_SETUPS if seed % 4 else PLAIN
    document = tiny_shop(seed, features, jobs=4, longest=(4, 9, 900)[seed % 3])
    if seed % 5 < 2:
        document["jobs"][3] = copy.deepcopy(document["jobs"][0])
    return document


@pytest.mark.parametrize("rules", [Rules(), Rules(multipliers=False), Rules(*[False] * 4)], ids=str)
def test_answers_are_true_and_refutations_verify(rules):
    used = Counter()
    for seed in range(60):
        document = shop_with_like_jobs(seed)
        problem = problem_of(document, "makespan")
        for decision in borderline_decisions(document, problem, random.Random(seed)):
            tree = grown(problem, decision, rules, workers=1 + seed % 3)
            assert tree.refuted != has_schedule(document, problem, decision), (seed, decision)
            used.update(step[0] for step in steps_of(tree))
            if tree.refuted:
                assert is_accepted(problem, decision, steps_of(tree)), (seed, decision)
            else:
                assert solves(problem, decision, tree.schedule), (seed, decision)
    assert (used["twins"] > 0, used["multipliers"] > 0) == (rules.twins, rules.multipliers)
    assert (used["multipliers-for"] > 0) == rules.multipliers
    assert rules.easier_jobs or not used["dominates"]
    assert set(used) >= {"busy", "pool-busy", "too-slow", "sum", "if-on", "load", "weighted-load"}


def test_the_tuning_for_long_runs_gives_the_same_answers(monkeypatch):
    monkeypatch.setattr(grid, "_LONG_RUN", 0.1)
    refuted = 0
    for seed in range(20):
        document = shop_with_like_jobs(seed)
        problem = problem_of(document, "makespan")
        for decision in borderline_decisions(document, problem, random.Random(seed)):
            tree = grown(problem, decision, Rules())
            assert tree.refuted != has_schedule(document, problem, decision), (seed, decision)
            assert not tree.refuted or is_accepted(problem, decision, steps_of(tree))
            refuted += tree.refuted
    assert refuted > 20


def test_misleading_price_responses_change_no_answer():
    misled = 0
    for seed in range(30):
        document = tiny_shop(seed, WITHOUT_SETUPS if seed % 2 else PLAIN, 7, 3, longest=9)
        problem, time = problem_of(document, "makespan"), 0
        while grown(problem, DecisionProblem(time), Rules()).refuted:
            time += 1
        for decision in DecisionProblem(time - 1), DecisionProblem(time):
            earlier = grown(problem, decision, Rules()).experience
            moves = earlier.responses.moves
            misled += bool(moves.any())
            moves[:] = np.random.default_rng(seed).normal(0, 1e3 ** (1 + seed % 3), moves.shape)
            tree = grown(problem, decision, Rules(), workers=1 + seed % 2, earlier=earlier)
            assert tree.experience is earlier
            if tree.refuted:
                assert is_accepted(problem, decision, steps_of(tree)), (seed, decision)
            else:
                assert solves(problem, decision, tree.schedule), (seed, decision)
    assert misled > 10


def test_with_setups_it_refutes_only_what_is_false():
    refuted = 0
    for seed in range(60):
        document = tiny_shop(seed, [feature for feature in ALL_FEATURES if feature != "batches"])
        problem = problem_of(document, "makespan")
        for decision in borderline_decisions(document, problem, random.Random(seed), pairs=2):
            if (tree := grown(problem, decision, Rules())).refuted:
                assert not has_schedule(document, problem, decision), (seed, decision)
                assert is_accepted(problem, decision, steps_of(tree)), (seed, decision)
                refuted += "setups" in problem.instance.complications
            else:
                assert violations(problem.instance, tree.schedule) == []
    assert refuted > 30


def test_each_dominance_rule_leaves_the_optimum_of_larger_shops_as_it_is():
    used = Counter()
    for seed in range(25):
        document = tiny_shop(seed, WITHOUT_SETUPS if seed % 2 else PLAIN, 7, 2, longest=5)
        document["jobs"][5] = document["jobs"][1]
        problem, optima = problem_of(document, "tardy"), set()
        for rules in (Rules(), Rules(multipliers=False), Rules(*[False] * 4)):
            weight = 0
            while (tree := grown(problem, DecisionProblem(tardy_weight=weight), rules)).refuted:
                assert is_accepted(problem, tree.decision, steps_of(tree))
                used.update(step[0] for step in steps_of(tree))
                weight += 1
            optima.add(weight)
        assert optima == {problem.cost(tree.schedule)}
    assert used["dominates"]


@pytest.mark.parametrize("objective", ["total-tardiness", "total-completion"])
def test_the_rules_for_sums_keep_an_optimum_among_many_ties(objective):
    used = Counter()
    for seed in range(150):
        rng, stages = random.Random(seed), 1 + (seed % 4 == 0)
        jobs = [
            {
                "times": [rng.randint(1, 4 // stages) for _ in range(stages)],
                "due": rng.randint(1, 11),
                "weight": rng.randint(j == 0, 3),
            }
            for j in range(6 - stages)
        ]
        document = {"stages": [{"machines": 1}] * stages, "jobs": jobs}
        problem = problem_of(document, objective)
        best = int(optimum(document, objective) / problem.objective.unit)
        for limit in {best, max(best - 1, 0)}:
            tree = grown(problem, Ledger(problem).covering(limit), Rules(multipliers=False))
            assert tree.refuted == (limit < best), seed
            assert not tree.refuted or is_accepted(problem, tree.decision, steps_of(tree)), seed
            used.update(step[0] for step in steps_of(tree))
    assert set(used) >= {"sooner", "sequence", "twins"}


def test_moores_bound_closes_nodes_with_like_and_unlike_machines():
    used = set()
    for times in ([3], [[3, 4]]):
        jobs = [{"times": times, "due": 6 + j % 2, "weight": 1 + j // 6} for j in range(7)]
        problem = problem_of({"stages": [{"machines": 2}], "jobs": jobs}, "tardy")
        tree = grown(problem, DecisionProblem(tardy_weight=2), Rules(*[False] * 4))
        assert is_accepted(problem, tree.decision, steps_of(tree))
        used.update(step[0] for step in steps_of(tree))
    assert used >= {"moore", "weighted-moore"}


def test_a_deep_tree_shared_by_workers_is_one_proof():
    document = tiny_shop(3, (), jobs=8, stages=4, longest=12)
    document["stages"] = [{"machines": 2}] * 4
    problem, time, rules = problem_of(document, "makespan"), 0, Rules(multipliers=False)
    while (tree := grown(problem, DecisionProblem(time), rules, workers=4)).refuted:
        last, time = tree, time + 1
    assert problem.cost(tree.schedule) == time
    assert sum(step[0].startswith("if-") for step in steps_of(last)) > 10
    assert is_accepted(problem, last.decision, steps_of(last))


@pytest.mark.parametrize("workers", [1, 3])
def test_each_part_of_a_large_proof_is_one_whole_subtree(workers, monkeypatch):
    monkeypatch.setattr(parts, "_LEAST_PART_BYTES", 30)
    monkeypatch.setattr(parts, "_LARGEST_SHARE", 1 / 3)
    # Two machines with even times cannot share an odd half each, which no bound here sees.
    shop = Instance([[2], [4], [6], [8], [10]], [2], due=[1] * 5)
    problem, decision = Problem.of(shop, "makespan"), DecisionProblem(makespan=15)
    tree = grown(problem, decision, Rules(*[False] * 4), workers)
    plain = steps_of(tree)
    monkeypatch.setattr(parts, "_LEAST_PROOF_BYTES", 1)
    steps = steps_of(tree)
    assert sum(step[0] == "part" for step in steps) >= 3
    assert [s for step in steps for s in (step[1] if step[0] == "part" else [step])] == plain
    assert is_accepted(problem, decision, steps)
