"""A forged proof for each guard. Each claim is false, and only that guard stands in its way."""

import pytest
from certificates import has_schedule

from flowcert.proofs.case import InvalidStep
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.relaxation import relax
from flowcert.proofs.replay import Replay, refute
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem

BOTH = ["load", 0, [0, 1]]
UNLIKE = Instance([[[3, 4]], [[3, 4]]], [2])  # makespan 4, one job on each machine

FORGERIES = {
    "ties go to the earlier job": (
        Instance([[3], [3]], [1], due=[3, 3]),
        DecisionProblem(tardy_weight=1),
        [["if-on-time", 0], ["dominates", 1, 0], BOTH, ["dominates", 0, 1]],
    ),
    "late jobs still need machines": (
        Instance([[2, 1], [2, 5]], [1, 1], due=[7, 7]),
        DecisionProblem(makespan=8, tardy_weight=1),
        [
            *(["if-on-time", 1], ["dominates", 0, 1], ["load", 1, [0, 1]]),
            *(["if-late", 0], ["busy", 0, 1, 3, 7], BOTH),
        ],
    ),
    "the first job is not the easier one": (  # it is as fast, but only on the other machine
        Instance([[[3, None]], [[None, 3]], [[3, None]]], [2], due=[3, 3, 3], weight=[1, 1, 2]),
        DecisionProblem(tardy_weight=1),
        [["if-on-time", 1], ["dominates", 0, 1], ["pool-load", 0, 0, [0, 2]], ["dominates", 0, 1]],
    ),
    "cannot trade places": (
        Instance([[2], [2]], [1], setups=[[[0, 5], [0, 0]]]),
        DecisionProblem(makespan=4),
        [["if-by", 0, 0, 2], ["busy", 1, 0, 0, 2], ["twins", 0, 1], ["busy", 1, 0, 2, 3]],
    ),
    "the jobs differ": (  # in their weight in the sum
        Instance([[1], [1]], [1], weight=[1, 2]),
        DecisionProblem(total_completion=4),
        [["sum", 0, 1], ["twins", 0, 1], BOTH],
    ),
    "more than one of the lemma's limits may fail": (
        Instance([[3], [3]], [1], due=[1, 1]),
        DecisionProblem(makespan=6),
        [
            ["lemma", 1, [0, 0, 5, 1, 0, 5], [], [BOTH]],
            ["lemma", 2, [1, 0, 5, 0, 0, 5], [], [BOTH]],
            *(["recall", 1], ["recall", 2], BOTH),
        ],
    ),
    "a price is negative": (
        Instance([[1]], [2]),
        DecisionProblem(makespan=2),
        [["prices", 1, 1, 1, [[0, [-5, -5]]]]],
    ),
    "the rate is negative": (
        Instance([[1]], [1], due=[1], weight=[2]),
        DecisionProblem(tardy_weight=3),
        [["joint-moore", -1, []]],
    ),
    "a weight or multiplier is negative": (
        Instance([[1]], [1], due=[5]),
        DecisionProblem(tardy_weight=0),
        [["joint-moore", 0, [[0, [], [-1]]]]],
    ),
    "a job may go elsewhere": (UNLIKE, DecisionProblem(makespan=4), [["pool-load", 0, 0, [0, 1]]]),
    "a weight is negative": (
        Instance([[[1, 2]]], [2]),
        DecisionProblem(makespan=5),
        [["weighted-load", 0, [-1, -1], [0]]],
    ),
    "a machine may be free then": (  # the other job need not be on that pool
        UNLIKE,
        DecisionProblem(makespan=4),
        [["pool-busy", 0, 0, 0, 1, 3], ["pool-busy", 0, 0, 1, 1, 3]],
    ),
    "the job cannot use this pool": (
        Instance([[[3, None]], [[None, 3]]], [2]),
        DecisionProblem(makespan=3),
        [["pool-busy", 0, 0, 1, 0, 3]],
    ),
    "each pool needs a row": (
        Instance([[[3, 4, 5]]] * 3, [3]),
        DecisionProblem(makespan=5),
        [["multipliers", 1, 1, [0], [[[0, *[1] * 5]] * 2]]],
    ),
    "the prices do not cover": (
        Instance([[2], [2]], [1]),
        DecisionProblem(makespan=4),
        [["multipliers", 1, 1, [0], [[[0, 1, 1]]]]],
    ),
    "a rate is out of range": (
        Instance([[1]], [1]),
        DecisionProblem(total_completion=9),
        [["multipliers", 1, 1, [0, -1], [[[0, -9]]]]],
    ),
    "the budget and each sum need a rate": (
        Instance([[1]], [1]),
        DecisionProblem(total_completion=9),
        [["multipliers", 1, 1, [0], [[[0, -9]]]]],
    ),
    "another limit may forbid an exchange": (  # one step goes by deadline, the other by index
        Instance([[1], [1]], [1], due=[3, 2]),
        DecisionProblem(makespan=100, max_tardiness=0, total_completion=4),
        [["sequence", 1], ["sequence", 0], ["sooner", 1, 0]],
    ),
    "a number has more than 63 bits": (
        Instance([[3], [3]], [1], setups=[[[0, 1], [1, 0]]]),
        DecisionProblem(makespan=7),
        [["handover", -1, 1, 1, [0], [[[-1, -20]]], [[0, 0, 0, 1, 10**400, [[], []]]]]],
    ),
    "no such sum": (Instance([[1]], [1]), DecisionProblem(total_completion=1), [["sum", -1, 0]]),
}


@pytest.mark.parametrize("guard", FORGERIES)
def test_a_forged_proof_is_stopped_by_its_guard(guard):
    shop, decision, steps = FORGERIES[guard]
    assert has_schedule(shop.to_dict(), Problem.of(shop), decision)
    with pytest.raises(InvalidStep, match=guard):
        refute(relax(shop), decision, steps)


def test_the_root_keeps_every_schedule_of_a_shop_with_a_negative_due_date():
    shop = relax(Instance([[2]], [1], due=[-1]))
    roots = [Replay(shop, DecisionProblem(max_tardiness=limit)).root for limit in (2, 3)]
    assert [root.impossible for root in roots] == [True, False]
