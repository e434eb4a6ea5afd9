"""The plain tree answers questions as exhaustive search does, whichever rules are on."""

import json
import random
from collections import Counter

import pytest
from certificates import has_schedule, is_accepted, problem_of
from exhaustive import optimum
from shops import tiny_shop

from flowcert.bounds.lagrangian.sheet import new_sheet
from flowcert.bounds.ledger import Refutation
from flowcert.bounds.windows import Questions
from flowcert.exact.bnb.tree import Tree
from flowcert.exact.outcome import Rules
from flowcert.proofs.relaxation import Question
from flowcert.shop.checker import violations
from flowcert.shop.schedule import measure


def grown(problem, question, rules, workers=1):
    """The finished tree. Workers take turns node by node, so that they share much."""

    def no_prices(shop, root, grid):
        return new_sheet(shop, root, 0)[1]

    tree = Tree(Questions(problem), question, no_prices, rules, 10**8, shared=workers > 1)
    while not tree.ended:
        for worker in range(workers):
            tree.work(worker, 1e-6)
    return tree


def steps_of(tree):
    return Refutation(tree.question, "bnb", tree.steps()).to_dict()["steps"]


def shop_with_like_jobs(seed):
    document = tiny_shop(seed, jobs=4 + (seed % 4 == 1), longest=(4, 9, 900)[seed % 3])
    if seed % 2:
        document["jobs"][3] = json.loads(json.dumps(document["jobs"][0]))
    return document


def borderline_questions(document, seed):
    """For each objective, the questions on either side of the optimum."""
    for objective in ("tardy", "makespan", "max-tardiness"):
        problem = problem_of(document, objective)
        best = int(optimum(document, objective) / problem.objective.unit)
        for limit in {max(0, best - 1), best}:
            yield problem, Question(None, limit) if objective == "tardy" else Question(limit, None)
    blend = problem_of(document, "blend:0.5")
    time = int(optimum(document, "makespan") / blend.instance.time_unit)
    weight = int(optimum(document, "tardy") / blend.instance.weight_unit)
    rng = random.Random(seed)
    for _ in range(2):
        yield blend, Question(time + rng.randrange(2), weight + rng.randrange(2))


@pytest.mark.parametrize(
    "rules",
    [
        Rules(),
        Rules(easier_jobs=False),
        Rules(twins=False),
        Rules(prices=False),
        Rules(easier_jobs=False, twins=False, prices=False),
    ],
    ids=str,
)
def test_answers_are_true_and_refutations_verify(rules):
    used = Counter()
    for seed in range(70):
        document = shop_with_like_jobs(seed)
        for problem, question in borderline_questions(document, seed):
            tree = grown(problem, question, rules, workers=1 + seed % 3)
            assert tree.refuted != has_schedule(document, problem, question), (seed, question)
            used.update(step[0] for step in steps_of(tree))
            if tree.refuted:
                assert is_accepted(problem, question, steps_of(tree)), (seed, question)
            else:
                assert violations(problem.instance, tree.schedule) == []
                reached = measure(problem.instance, tree.schedule)
                for limit, amount in zip(
                    question, (problem.time_of(reached), reached.tardy_weight)
                ):
                    assert limit is None or amount <= limit
    assert [used[rule] > 0 for rule in ("dominates", "twins", "prices")] == list(rules)
    assert used["busy"] and used["load"] and used["moore"]


def test_each_dominance_rule_leaves_the_optimum_of_larger_shops_as_it_is():
    used = Counter()
    for seed in range(25):
        document = tiny_shop(seed, jobs=8, stages=3, longest=5)
        document["jobs"][5] = document["jobs"][1]
        problem, optima = problem_of(document, "tardy"), set()
        for rules in (Rules(), Rules(easier_jobs=False), Rules(twins=False)):
            weight = 0
            while (tree := grown(problem, Question(None, weight), rules)).refuted:
                assert is_accepted(problem, tree.question, steps_of(tree))
                used.update(step[0] for step in steps_of(tree))
                weight += 1
            optima.add(weight)
        assert optima == {problem.cost(tree.schedule)}
    assert used["dominates"]


def test_a_deep_tree_shared_by_workers_is_one_proof():
    document = tiny_shop(3, (), jobs=8, stages=4, longest=12)
    document["stages"] = [{"machines": 2}] * 4
    problem, time = problem_of(document, "makespan"), 0
    while (tree := grown(problem, Question(time, None), Rules(prices=False), workers=4)).refuted:
        last, time = tree, time + 1
    assert measure(problem.instance, tree.schedule).makespan == time
    assert sum(step[0].startswith("if-") for step in steps_of(last)) > 10
    assert is_accepted(problem, last.question, steps_of(last))
