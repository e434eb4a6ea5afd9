"""Steps just outside their conditions are refused, and those just inside conclude no more."""

import pytest

from flowcert.proofs.case import InvalidStep
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.handover import predecessors
from flowcert.proofs.learning.changeovers import Changeovers
from flowcert.proofs.learning.derivations import Derivations
from flowcert.proofs.learning.rules import stage_full, stage_load
from flowcert.proofs.learning.variables import Variables
from flowcert.proofs.relaxation import relax
from flowcert.proofs.replay import Replay
from flowcert.shop.instance import Instance

WITHIN_9, ONE_LATE = DecisionProblem(makespan=9), DecisionProblem(tardy_weight=1)
TWO_EQUAL = Instance([[2], [2]], [1], due=[9, 9])
SETUPS = [[0, 1], [1, 0]]
CHANGING = Instance([[1], [1]], [2], setups=[SETUPS])
ROWS = [[[-9, -30]]]
BATCH = Instance([[1], [1]], [1], batch=["x", "x"])
LINE = Instance([[1, 2, 1, 2], [2, 1, 2, 1]], [1] * 4)


def after(shop, decision, *steps):
    """The case on top after these steps; None if all are closed."""
    replay = Replay(relax(shop), decision)
    cases = [replay.root]
    for step in steps:
        replay.take(cases, step)
    return cases[-1] if cases else None


def handover(*own):
    return ["handover", -1, 1, 1, [0], ROWS, list(own)]


def declaring(*declaration):
    return ["nogoods", [0, 1], [], [list(declaration)], []]


def families(tables):
    tables = [{a: {b: time for b in "abc" if b != a} for a in "abc"} for time in tables]
    jobs = [{"times": [1], "family": family} for family in "aabbcc"]
    return Instance.from_dict({"stages": [{"machines": 2, "changeovers": tables}], "jobs": jobs})


REFUSED = [
    (
        "a weight is negative",
        Instance([[[3, None]]] * 3, [2]),
        WITHIN_9,
        [["weighted-load", 0, [1, -1], [0, 1, 2]]],
    ),
    ("each pool needs a weight", CHANGING, WITHIN_9, [["weighted-load", 0, [1], [0]]]),
    (
        "a job may go elsewhere",
        Instance([[[9, None]], [[9, 9]]], [2]),
        WITHIN_9,
        [["pool-load", 0, 0, [0, 1]]],
    ),
    (
        "have time for these",
        families([1, 9]),
        DecisionProblem(5),
        [["weighted-load", 0, [1, 1], [*range(6)]]],
    ),
    (
        "the budget allows",
        Instance([[10], [1]], [1], due=[10, 10], weight=[5, 1]),
        DecisionProblem(tardy_weight=1),
        [["moore", 0]],
    ),
    (
        "the budget allows",
        Instance([[30], [1], [1]], [1], due=[31] * 3, weight=[2, 1, 1]),
        DecisionProblem(tardy_weight=2),
        [["if-on-time", 1], ["moore", 0]],
    ),
    (
        "the budget allows",
        Instance([[9], [9], [1]], [1], due=[18] * 3, weight=[2, 2, 2]),
        DecisionProblem(tardy_weight=2),
        [["moore", 0]],
    ),
    ("the sum may keep", TWO_EQUAL, DecisionProblem(total_completion=6), [["smith", 0, 0, [0, 1]]]),
    ("need not be in the shop", TWO_EQUAL, ONE_LATE, [["if-on-time", 0], ["twins", 0, 1]]),
    ("need not be in the shop", TWO_EQUAL, ONE_LATE, [["if-on-time", 1], ["twins", 0, 1]]),
    (
        "not the easier one",
        Instance([[[3, None]], [[3, 3]]], [2], due=[9, 9]),
        ONE_LATE,
        [["dominates", 0, 1]],
    ),
    (
        "one sum",
        TWO_EQUAL,
        DecisionProblem(total_tardiness=9, total_completion=99),
        [["sequence", 0]],
    ),
    (
        "machines of one row differ",
        Instance([[[1, 2]], [1]], [2], setups=[SETUPS]),
        WITHIN_9,
        [handover([0, 0, 1, 1, 0, [[], []]])],
    ),
    ("price is out of range", CHANGING, WITHIN_9, [handover([0, 0, 1, 1, 0, [[1, -1], []]])]),
    ("malformed", CHANGING, WITHIN_9, [handover([0, 0, 1, 1, 0, [[0.5], []]])]),
    ("malformed", CHANGING, WITHIN_9, [handover([0, 0, 1, 1, 0, [7, []]])]),
    ("malformed", CHANGING, WITHIN_9, [handover([0, 0, 1, 1, -1, [[], []]])]),
    ("malformed", CHANGING, WITHIN_9, [handover([0, 0, 1, 1, 0.5, [[], []]])]),
    ("malformed", CHANGING, WITHIN_9, [handover([0, 0, 1, 0, 0, [[], []]])]),
    ("malformed", CHANGING, WITHIN_9, [handover(7)]),
    ("no such row", CHANGING, WITHIN_9, [handover([1, 0, 1, 1, 0, [[], []]])]),
    ("no such row", CHANGING, WITHIN_9, [handover([0, 1, 1, 1, 0, [[], []]])]),
    ("listed twice", CHANGING, WITHIN_9, [handover(*[[0, 0, 1, 1, 0, [[], []]]] * 2)]),
    ("each class needs", CHANGING, WITHIN_9, [handover([0, 0, 1, 1, 0, [[]]])]),
    ("has no setups", TWO_EQUAL, WITHIN_9, [handover([0, 0, 1, 1, 0, [[], []]])]),
    ("need not pay more", CHANGING, WITHIN_9, [handover([0, 0, 1, 1, 0, [[], []]])]),
    ("not an earlier like one", CHANGING, WITHIN_9, [declaring("like-machines", 0, 0, 1, 1)]),
    ("no whole number", LINE, WITHIN_9, [declaring("takes", 0, 0, 0.5)]),
    ("row is malformed", TWO_EQUAL, WITHIN_9, [["multipliers", 1, 1, [0], [[[0, 0.5, -9]]]]]),
    ("grid or a rate", TWO_EQUAL, WITHIN_9, [["multipliers", -1, 1, [0], ROWS]]),
    ("do not cover", TWO_EQUAL, WITHIN_9, [["multipliers", 1, 1, [0], [[[1, -30]]]]]),
    ("late jobs leave", TWO_EQUAL, ONE_LATE, [["latest-ends", 3, 1, 1, [0], ROWS]]),
    ("on an assumption", TWO_EQUAL, WITHIN_9, [["if-by", 0, 0, 5], ["lemma", 1, [], [], []]]),
    ("out of range", TWO_EQUAL, WITHIN_9, [["lemma", 1, [-1, 0, 0], [], []]]),
    ("still open", TWO_EQUAL, WITHIN_9, [["lemma", 1, [0, 0, 2], [], []]]),
    ("still open", TWO_EQUAL, WITHIN_9, [["lemma", 1, [], [0, 0, 8], []]]),
    (
        "may be free then",
        Instance([[1, 1], [0, 9]], [1, 1]),
        DecisionProblem(10),
        [["busy", 0, 0, 1, 0]],
    ),
    (
        "nothing to keep apart",
        Instance([[1, 1], [0, 9]], [1, 1]),
        DecisionProblem(10),
        [["busy", 1, 0, 8, 1]],
    ),
    ("nothing to keep apart", BATCH, WITHIN_9, [["pool-busy", 1, 0, 0, 7, 2]]),
    ("may be free then", BATCH, DecisionProblem(2), [["pool-busy", 0, 0, 0, 2, 2]]),
    ("the batches may fit", BATCH, DecisionProblem(2), [["batches"]]),
    (
        "the budget allows",
        Instance([[10], [11], [10]], [1], due=[11, 11, 20], weight=[3, 4, 3]),
        DecisionProblem(tardy_weight=4),
        [["moore", 0]],
    ),
    (
        "overtaking may pay",
        Instance([[1, 2, 1], [2, 1, 2]], [1] * 3, due=[6, 6]),
        DecisionProblem(makespan=9, tardy_weight=1),
        [declaring("same-order", 1, 0, 1)],
    ),
    ("overtaking may pay", LINE, WITHIN_9, [declaring("same-order", 1, 0, 1)]),
]


@pytest.mark.parametrize(("message", "shop", "decision", "steps"), REFUSED)
def test_a_step_just_outside_its_conditions_is_refused(message, shop, decision, steps):
    with pytest.raises(InvalidStep, match=message):
        after(shop, decision, *steps)


def test_an_operation_keeps_the_least_work_of_the_pools_that_are_left():
    case = after(Instance([[[2, 5, 1]]], [3]), WITHIN_9, ["if-off", 0, 0, 2])
    assert (case.work, case.duration, case.low) == ([[2]], [[2]], [[2]])


def test_emmonss_rules_need_a_strict_gain_to_go_against_the_rank():
    # Both orders have a tardiness of 2, and the rank puts the second job first.
    tied = Instance([[1], [2]], [1], due=[2, 1])
    case = after(tied, DecisionProblem(total_tardiness=2), ["sequence", 0], ["sequence", 1])
    assert case.low == [[3], [2]]
    # Jobs without weight gain nothing, so nothing orders these.
    idle = Instance([[2], [3]], [1], due=[2, 0], weight=[0, 0])
    assert after(idle, DecisionProblem(total_tardiness=0), ["sequence", 1]).low == [[2], [3]]


def test_a_lone_machines_work_begins_when_both_the_jobs_and_the_machine_are_ready():
    for start in ({"release": [3, 3]}, {"available_from": [[3]]}):
        shop = Instance([[1], [2]], [1], **start)
        case = after(shop, DecisionProblem(total_completion=99), ["sequence", 0], ["sequence", 1])
        assert case.low == case.high == [[4], [6]]


def test_a_gap_allows_for_the_quickest_detour_through_another_job():
    # From the first job to the last by way of the second: 1 + 2 + 3, for a setup of 50.
    shop = Instance([[7], [2], [9]], [1], setups=[[[0, 1, 50], [8, 0, 3], [8, 8, 0]]])
    assert (6, 0) in predecessors(shop.stages[0], relax(shop).pools[0][0], 9)[2]
    slow = [[0, 20, 60], [20, 0, 20], [20, 20, 0]]
    times = [[7], [[2, 30]], [9]]
    two = Instance(times, [2], setups=[[shop.to_dict()["stages"][0]["setups"], slow]])
    assert Changeovers(two.stages[0], [0, 1]).gap(0, 2) == 6


def test_a_recalled_lemma_denies_its_one_open_limit_and_no_more():
    # The first job cannot end after 7 once the second must end at 9.
    shop, lemma = TWO_EQUAL, ["lemma", 1, [], [0, 0, 7, 1, 0, 8], [["load", 0, [0, 1]]]]
    steps = lemma, ["if-after", 1, 0, 8], ["if-after", 0, 0, 6], ["recall", 1]
    case = after(shop, WITHIN_9, *steps)
    assert (case.low[0], case.high[0]) == ([7], [7])


def test_a_full_pool_does_not_move_a_job_that_may_use_another():
    shop = Instance([[[3, None]], [[2, 3]]], [2])
    case = after(shop, WITHIN_9, ["if-by", 0, 0, 3], ["pool-busy", 1, 0, 0, 0, 3])
    assert (case.low[1], case.pools[0][1]) == ([2], (0, 1))


def test_a_job_may_escape_by_a_single_tick():
    # Both jobs would pay for the first cell, but one may end at 2, just past the cut.
    step = ["latest-ends", 1, 1, 1, [0], [[[0, 5, -9]]]]
    assert after(Instance([[1], [1]], [1]), DecisionProblem(makespan=2), step)


def variables_of(shop, makespan):
    replay = Replay(relax(shop), DecisionProblem(makespan))
    return Variables(replay.root.shop, replay.root.terms, list(replay.root.jobs))


def test_a_nogood_whose_literal_can_just_hold_needs_hints():
    variables = variables_of(Instance([[1], [2]], [1]), 3)
    side, bound = variables.end[0][0].at_least(3)
    with pytest.raises(InvalidStep, match="no contradiction"):
        Derivations(variables).derive([], [side + bound * len(variables.known)])


def test_a_failed_supposition_is_denied_exactly():
    variables = variables_of(Instance([[1], [4]], [1], weight=[1, 1]), 9)
    replay, known = Derivations(variables), variables.known
    replay.declare("stage-load", 0, 1)
    for side, bound in (variables.end[0][1].at_most(4), variables.end[0][0].at_most(7)):
        known[side] = bound
    side, bound = variables.end[0][0].at_most(4)
    assert not replay.derive([[1, side + bound * len(known), 0, 1]])
    assert variables.end[0][0].least(known) == 5


def test_the_load_of_a_stage_counts_each_jobs_quickest_pool():
    variables = variables_of(Instance([[[1, 9]], [[9, 1]]], [2]), 1)
    assert not stage_load(variables, 0, 1, 1)(variables.known, [0, 1])


def test_jobs_that_only_touch_do_not_fill_a_stage():
    shop = Instance([[4], [2], [2], [1]], [2], release=[0, 0, 2, 0], due=[4, 2, 4, 9])
    replay = Replay(relax(shop), DecisionProblem(makespan=9, max_tardiness=0))
    variables = Variables(replay.root.shop, replay.root.terms, [0, 1, 2, 3])
    assert not stage_full(variables, 0)(variables.known, [0, 1, 2])


@pytest.mark.parametrize("first", [(1, 1), (3, 0)])  # one that never holds; one on the same side
def test_a_nogood_with_two_open_literals_concludes_nothing(first):
    replay = Derivations(variables_of(Instance([[1], [4]], [1]), 9))
    replay._nogoods[1] = [first, (3, -3)]
    with pytest.raises(InvalidStep, match="more than one literal"):
        replay.derive([1])
