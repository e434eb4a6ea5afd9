"""The `nogoods` step: what it may declare is true of real schedules, and its guards hold."""

import random
from collections import Counter
from inspect import signature
from itertools import pairwise, permutations, product

import pytest
from certificates import has_schedule
from shops import ALL_FEATURES, tiny_shop

from flowcert.proofs.case import InvalidStep
from flowcert.proofs.decisions import DecisionProblem, terms_of
from flowcert.proofs.learning import changeovers, derivations
from flowcert.proofs.learning.changeovers import Changeovers
from flowcert.proofs.learning.constraints import CONSTRAINTS
from flowcert.proofs.learning.derivations import Derivations
from flowcert.proofs.learning.rules import RULES
from flowcert.proofs.learning.variables import Variables
from flowcert.proofs.relaxation import relax
from flowcert.proofs.replay import refute
from flowcert.shop.checker import violations
from flowcert.shop.errors import InputError
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import MEASURES, term_of
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import SKIPPED, Schedule

FEATURES = tuple(feature for feature in ALL_FEATURES if feature != "batches")
OF_EVERY_SCHEDULE = {**CONSTRAINTS, **RULES}
del OF_EVERY_SCHEDULE["like-machines"], OF_EVERY_SCHEDULE["same-order"]


def random_schedule(instance, rng):
    """The starts, and by stage and machine the (job, setup, start, end) of each operation."""
    machine = [[SKIPPED] * len(instance.stages) for _ in instance.jobs]
    start = [[0] * len(instance.stages) for _ in instance.jobs]
    left, runs = [job.release for job in instance.jobs], []
    for k, stage in enumerate(instance.stages):
        runs.append([[] for _ in range(stage.machines)])
        for j in rng.sample(stage.visitors, len(stage.visitors)):
            m = rng.choice([m for m in range(stage.machines) if stage.time(j, m)])
            last, *_, free = runs[k][m][-1] if runs[k][m] else (None, stage.available_from[m])
            setup, arrival = stage.setup(last, j, m), left[j] + instance.lags[k][j]
            begin = max(arrival, (max(free, arrival) if instance.on_arrival else free) + setup)
            machine[j][k], start[j][k], left[j] = m, begin, begin + stage.time(j, m)
            runs[k][m].append((j, setup, begin, left[j]))
    assert not violations(instance, Schedule(machine, start))
    return left, runs


def true_bounds(v, completions, runs):
    """Every variable fixed at the value that docs/learning.md gives it in this schedule."""
    late = {j for j, end in enumerate(completions) if end > v.terms.due[j]}
    named, values = Counter(("late", j) for j in late), Counter()
    for k, stage in enumerate(v.stages):
        for p, pool in enumerate(v.shop.pools[k]):
            for m in pool.machines:
                run = [step for step in runs[k][m] if v.terms.deadline or step[0] not in late]
                jobs, t = [step[0] for step in run], stage.table_of[m]
                named.update(("first", k, j, p) for j in jobs[:1])
                named.update(("follows", k, t, a, b) for a, b in pairwise(jobs))
                for place, (j, setup, start, end) in enumerate(run):
                    values[v.start[k][j].side] = start - v.start[k][j].origin
                    values[v.end[k][j].side] = end - v.end[k][j].origin
                    named["on", k, j, p], named["time", k, j] = 1, end - start - stage.shortest[j]
                    named["setup", k, j] = setup - v.start[k][j].origin + v.arrival[k][j].origin
                    for a in jobs[:place] if len(pool.machines) == 1 else ():
                        named["before", k, t, a, j] = 1
                        named["together", k, t, min(a, j), max(a, j)] = 1
    values.update({side: named[name] for name, side in v.named.items()})
    return [-values[side - 1] if side % 2 else values[side] for side in range(len(v.known))]


def test_nothing_that_can_be_declared_contradicts_a_real_schedule():
    accepted = Counter()
    for seed in range(100):
        rng = random.Random(seed)
        instance = Instance.from_dict(tiny_shop(seed, FEATURES, jobs=4, longest=rng.choice((3, 9))))
        completions, runs = random_schedule(instance, rng)
        measures = rng.choice((["tardy_weight"], rng.sample([*MEASURES], rng.randint(1, 2))))
        limits = {each: term_of(instance, each).value(completions) for each in measures}
        v = Variables(relax(instance), terms_of(instance, DecisionProblem(**limits)), [0, 1, 2, 3])
        replay, declared = Derivations(v), []
        for name, made in [*OF_EVERY_SCHEDULE.items()] * 12:
            kinds = [*signature(made).parameters][1:]
            kinds += "n" * rng.randrange(3) * (name == "stage-load")
            most = {"n": 2 if name == "total" else 12, "k": len(v.stages), "t": 2, "p": 3, "q": 3}
            try:
                replay.declare(name, *(rng.randrange(most.get(kind, 4)) for kind in kinds))
            except (InvalidStep, LookupError):
                continue
            declared.append(name)
        truth = true_bounds(v, completions, runs)
        assert all(bound <= value for bound, value in zip(v.known, truth)), seed
        for number, name in enumerate(declared, 1):
            v.known = truth[:]
            jobs = rng.sample(range(4), rng.randint(1, 4))
            for hint in [[number, 0, *jobs]] if name in RULES else [number, -number]:
                try:
                    assert not replay.derive([hint]), (seed, name)
                except (InvalidStep, LookupError, ValueError):
                    continue
            accepted[name] += 1
    assert accepted.keys() == OF_EVERY_SCHEDULE.keys()


@pytest.mark.parametrize("most_to_order", [13, 0])
def test_the_least_setups_of_a_set_are_never_more_than_any_order_needs(monkeypatch, most_to_order):
    monkeypatch.setattr(changeovers, "MOST_CLASSES_TO_ORDER", most_to_order)
    reached = 0
    for seed in range(60):
        rng = random.Random(seed)
        shop = tiny_shop(seed, ("setups", "families"), jobs=5, stages=1, longest=rng.choice((3, 9)))
        stage, machines = Instance.from_dict(shop).stages[0], rng.randint(1, 2)
        jobs = rng.sample(range(5), rng.randint(2, 4))
        others = [j for j in range(5) if j not in jobs]
        least = min(
            sum(
                stage.setup(a, b, 0) + (b in others) * stage.time(b, 0)
                for run in (order[:cut], order[cut:])
                for a, b in pairwise(run)
            )
            for count in range(len(others) + 1)
            for bridges in permutations(others, count)
            for order, cut in product(permutations([*jobs, *bridges]), range(5 * machines - 4))
        )
        claimed = Changeovers(stage, [0]).least(jobs, machines)
        assert claimed <= least, seed
        reached += 0 < claimed == least
    assert reached >= 5


# Each decision problem has a schedule. In `TWO`, the delays of the jobs have the sides 2 and 4.
RANKING = [0, 1]
TWO = Instance([[1], [2]], [1], due=[1, 3]), DecisionProblem(makespan=3)
TWO_LATE = TWO[0], DecisionProblem(tardy_weight=0)
ONE_LEAVES = Instance([[2], [2]], [1], due=[2, 3]), DecisionProblem(tardy_weight=1)
PAIR = Instance([[1], [1]], [2]), DecisionProblem(makespan=1)
UNLIKE = Instance([[[2, 1]], [[1, 2]]], [2]), DecisionProblem(makespan=1)
SKIPS = Instance([[1, 0], [1, 2]], [1, 1]), DecisionProblem(makespan=3)
SETUPS = Instance([[1], [1]], [1], due=[1, 3], setups=[[[0, 1], [2, 0]]])
LIKE = Instance([[1], [1]], [2], setups=[[[0, 1], [1, 0]]]), DecisionProblem(makespan=1)
BATCH = {"stages": [{"machines": 1}], "jobs": [{"times": [1], "batch": "a"}] * 2}


def line(decision, machines=(1, 1), **more):
    return Instance([[3, 1], [1, 1]], list(machines), **more), decision


FORGERIES = [
    ("the derivations end without a contradiction", TWO, [], []),
    ("the shop has batches", (Instance.from_dict(BATCH), DecisionProblem(makespan=2)), [], []),
    ("the hints lead to no contradiction", TWO, [], [[[], []], [[1]]]),
    ("more than one literal of nogood 1 may fail", UNLIKE, [["some-pool", 0, 0]], [[[1]]]),
    ("the condition of arc 1 may fail", TWO, [["gap", 0, 0, 1, 0]], [[[1]]]),
    ("a literal is not a whole number", TWO, [], [[[], [0.5]]]),
    ("names nothing", TWO, [], [[[1], []], [[1]]]),  # a nogood may not rest on itself
    ("names nothing", TWO, [["anything"]], []),
    ("malformed", TWO, [["gap", 0, 0, 1]], []),
    ("malformed", TWO, [], [7]),
    ("an argument is no whole number", TWO, [["due", -1]], []),
    ("an argument is no whole number", UNLIKE, [["stage-load", 0, -1, -1]], [[[[1, 0, 0]]]]),
    ("a job is listed twice", TWO, [["gap", 0, 0, 1, 1]], [[[1]]]),
    ("a job skips the stage", SKIPS, [["some-pool", 1, 0]], [[[1]]]),
    ("no such setup table", TWO, [["gap", 0, 1, 0, 1]], []),
    ("no such pool", UNLIKE, [["one-pool", 0, 0, 0, 2]], []),
    ("the pools are the same", TWO, [["one-pool", 0, 0, 0, 0]], [[[1]]]),
    ("the pool has several machines", PAIR, [["machine-load", 0, 0]], [[[[1, 0, 0, 1]]]]),
    ("the pool has several machines", PAIR, [["meet", 0, 0, 1, 0]], []),
    ("each pool needs a weight", UNLIKE, [["stage-load", 0, 1]], []),
    ("late jobs leave the shop", TWO_LATE, [["overdue", 0]], []),
    ("the stage has no setups", TWO, [["some-predecessor", 0, 0]], []),
    (
        "late jobs leave the shop",
        (SETUPS, DecisionProblem(tardy_weight=1)),
        [["some-predecessor", 0, 0]],
        [],
    ),
    (
        "setups need not wait for their jobs",
        (SETUPS, DecisionProblem(makespan=3)),
        [["waits", 0, 1, 1]],
        [],
    ),
    ("is not an earlier like one", UNLIKE, [["like-machines", 0, 0, 0, 1]], [[[1]]]),
    ("is not an earlier like one", LIKE, [["like-machines", 0, 0, 1, 0]], []),
    *(
        ("overtaking may pay after this stage", shop, [["same-order", 0, 0, 1]], [])
        for shop in (
            SKIPS,
            TWO,
            line(DecisionProblem(makespan=5), machines=(1, 2)),
            line(DecisionProblem(makespan=9), setups=[[[0, 1], [1, 0]], None]),
            line(DecisionProblem(tardy_weight=1), due=[5, 5]),
            line(DecisionProblem(total_completion=9), release=[0, 1]),
            line(DecisionProblem(makespan=9, max_tardiness=0), release=[0, 1], due=[6, 3]),
        )
    ),
    *(
        ("leaves room for a schedule", shop, [rule], [[[[1, 0, *jobs]]]])
        for shop, rule, jobs in (
            (TWO, ["machine-load", 0, 0], [0, 1]),  # they fit exactly
            (TWO, ["machine-load", 0, 0], [1, 1]),
            (TWO, ["stage-load", 0, 1], [0, 1]),
            (TWO, ["queue-ahead", 0, 0], [0, 1]),
            (PAIR, ["pool-full", 0, 0], [0, 1]),  # one machine is free
            (PAIR, ["stage-full", 0], [0, 1, 1]),
            (UNLIKE, ["pool-full", 0, 0], [0, 1]),  # they need not be on that pool
            (UNLIKE, ["machine-load", 0, 0], [0]),
            (TWO_LATE, ["budget"], []),
            (ONE_LEAVES, ["stage-load", 0, 1], [0, 1]),
            ((TWO[0], DecisionProblem(total_completion=4)), ["total", 0], []),
        )
    ),
]  # fmt: skip


@pytest.mark.parametrize(("message", "shop", "declared", "derivations"), FORGERIES)
def test_a_forged_step_is_refused(message, shop, declared, derivations):
    instance, decision = shop
    assert has_schedule(instance.to_dict(), Problem.of(instance, "makespan"), decision)
    with pytest.raises(InvalidStep, match=message):
        refute(relax(instance), decision, [["nogoods", RANKING, [], declared, derivations]])


def test_the_ranking_names_each_job_once():
    with pytest.raises(InvalidStep, match="the ranking needs each job once"):
        refute(relax(LIKE[0]), LIKE[1], [["nogoods", [0, 0], [], [], []]])


def test_what_a_hint_supposes_is_forgotten_and_what_it_concludes_is_exact():
    """Job 1 cannot end by 2 if job 0 starts at 0; that must not turn into more than it says."""
    v = Variables(relax(TWO[0]), terms_of(TWO[0], TWO[1]), RANKING)
    replay, sides = Derivations(v), len(v.known)
    replay.declare("machine-load", 0, 0)
    v.known[3] = 0  # job 0 has no delay
    assert not replay.derive([[1, 0 * sides + 5, 0, 1]])
    assert v.known == [0, 0, 0, 0, 1, -1]


def test_the_documented_example_holds():
    step = [
        *("nogoods", [0, 1], [["before", 0, 0, 0, 1]]),
        [["gap", 0, 0, 0, 1], ["gap", 0, 0, 1, 0]],
        [[[1], [14]], [[3, 2]]],
    ]
    refute(relax(Instance([[3], [4]], [1])), DecisionProblem(makespan=6), [step])


@pytest.mark.parametrize(
    ("declaration", "entries"),
    [(["queue-ahead", 0, 0], 40 * 40), (["budget"], 40), (["like-machines", 1, 39, 0, 1], 40)],
)
def test_declarations_that_unfold_too_far_are_refused(declaration, entries, monkeypatch):
    monkeypatch.setattr(derivations, "MOST_ENTRIES", 5 * (entries - 16))
    shop = relax(Instance([[1, 1]] * 40, [1, 2], setups=[None, [[1] * 40] * 40]))
    for copies, fault, cause in (5, InvalidStep, "without a contra"), (6, InputError, "the limit"):
        step = ["nogoods", [*range(40)], [], [declaration] * copies, []]
        with pytest.raises(fault, match=cause):
            refute(shop, DecisionProblem(makespan=99), [step])
