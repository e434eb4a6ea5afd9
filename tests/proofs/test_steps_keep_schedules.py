"""No step loses a real schedule that is only just within the limits.

Cases are drawn tightly around the schedule, and prices follow its busy machines, so that most steps
are at the edge of what they may conclude.
"""

import copy
import random
from collections import Counter
from itertools import permutations, product

from shops import ALL_FEATURES, tiny_shop

from flowcert.proofs.case import InvalidStep
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.relaxation import relax
from flowcert.proofs.replay import Replay
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import MEASURES, term_of
from flowcert.shop.schedule import completions, end_times
from flowcert.shop.timing import earliest_schedule

FEATURES = (
    ALL_FEATURES,
    ("weights", "skips", "releases"),
    ("unrelated", "availability", "transport", "weights"),
    ("setups", "families", "machine-tables"),
)
SPAN = 25  # cells before time 0, and after the last window


def random_schedule(shop, rng):
    order, sequences = rng.sample(range(len(shop.jobs)), len(shop.jobs)), []
    for k, stage in enumerate(shop.stages):
        blocks, machines = {}, {}
        for j in (j for j in order if stage.times[j]):
            blocks.setdefault((k == 0 and shop.jobs[j].batch) or j, []).append(j)
        for block in blocks.values():
            able = [m for m in range(stage.machines) if all(stage.time(j, m) for j in block)]
            emptiest = min(able, key=lambda m: len(machines.get(m, ())))
            machines.setdefault(rng.choice((emptiest, *able)), []).extend(block)
        sequences.append(machines)
    return earliest_schedule(shop, sequences)


def just_within(shop, schedule, measures):
    ends = completions(shop, schedule)
    return DecisionProblem(**{key: term_of(shop, key).value(ends) for key in measures})


class Witness:
    """A schedule as the relaxation sees it."""

    def __init__(self, case, schedule):
        shop, ends = case.shop.instance, end_times(case.shop.instance, schedule)
        for members in shop.batches.values():
            last = max(ends[j][0] for j in members)
            for j in members:
                ends[j][0] = last
        for j, k in product(case.jobs, case.stages):
            if not shop.stages[k].times[j]:
                ends[j][k] = ends[j][k - 1] if k else shop.jobs[j].release
        self.end, self.on_time = ends, [ends[j][-1] <= case.terms.due[j] for j in case.jobs]
        self.pool = {
            (j, k): p
            for j, k in product(case.jobs, case.stages)
            for p, pool in enumerate(case.shop.pools[k])
            if schedule.machine[j][k] in pool.machines
        }
        self.staying = [j for j in case.jobs if self.on_time[j] or case.terms.deadline]

    def is_in(self, case):
        return (
            not case.impossible
            and all(case.on_time[j] in (None, self.on_time[j]) for j in case.jobs)
            and all(
                case.low[j][k] <= self.end[j][k] <= case.high[j][k]
                and ((j, k) not in self.pool or self.pool[j, k] in case.pools[k][j])
                for j, k in product(self.staying, case.stages)
            )
        )

    def assumptions(self, case, rng, share, slack):
        """Some that it meets, each within `slack` ticks."""
        for j in case.jobs:
            if rng.random() < share:
                yield ["if-on-time" if self.on_time[j] else "if-late", j]
            for k in case.stages if j in self.staying else ():
                steps = [
                    ["if-by", j, k, self.end[j][k] + rng.randint(0, slack)],
                    ["if-after", j, k, self.end[j][k] - 1 - rng.randint(0, slack)],
                ]
                if (j, k) in self.pool:
                    p = rng.choice((self.pool[j, k], *case.pools[k][j]))
                    steps.append(["if-on" if p == self.pool[j, k] else "if-off", j, k, p])
                yield from (step for step in steps if rng.random() < share)

    def full_cells(self, case, k, pools, grid):
        """1 for each cell in whose last tick all the machines of these pools are held."""
        held = Counter()
        for j in self.staying:
            if self.pool.get((j, k)) in pools:
                work = case.shop.pools[k][self.pool[j, k]].work[j]
                held.update(range(self.end[j][k] - work, self.end[j][k]))
        machines = sum(len(case.shop.pools[k][p].machines) for p in pools)
        cells = range(-SPAN, max(map(max, case.high)) // grid + SPAN)
        return [int(held[(cell + 1) * grid - 1] == machines) for cell in cells]


def edge_steps(case, witness, rng):
    """Steps with arguments that could just hold."""
    for k in case.stages:
        pools = range(len(case.shop.pools[k]))
        weights = [rng.choice((1, 1, 2, 3)) for _ in pools]
        yield from (["moore", k], ["weighted-moore", k, weights])
        for jobs in (list(case.jobs), rng.sample(case.jobs, rng.randint(1, len(case.jobs)))):
            yield from (["load", k, jobs], ["weighted-load", k, weights, jobs])
            yield from (["smith", which, k, jobs] for which in range(2))
            for p in pools:
                yield ["pool-load", k, p, [j for j in jobs if witness.pool.get((j, k)) == p]]
        for j in case.jobs:
            other = rng.choice(case.jobs)
            begin = case.high[other][k] - case.work[k][other] - rng.choice((0, 0, 1, -1))
            end = case.low[other][k] + rng.choice((0, 0, 1, -1))
            yield from (["too-slow", j, k], ["busy", j, k, begin, end])
            yield ["pool-busy", j, k, rng.choice(pools), begin, end]
    yield from (["sum", which, j] for which in range(2) for j in case.jobs)
    yield ["batches"]
    for rate in range(0, 12, 2):
        rows = [
            [k, [rng.randint(1, 2) for _ in pools] * rng.randrange(2), []]
            for k, pools in enumerate(case.shop.pools)
        ]
        for row in rows:
            row[2] = [rng.choice((0, 0, 1, 2)) for _ in case.jobs]
        yield ["joint-moore", rate, rows]
    for _ in range(2):
        grid, down, rows, own = rng.choice((1, 1, 1, 2)), rng.choice((1, 1, 3)), [], []
        ups = [rng.choice((0, 0, 1, 7)) for _ in range(1 + len(case.terms.sums))]
        for k, (stage, pools) in enumerate(zip(case.shop.instance.stages, case.shop.pools)):
            groups = rng.choice(([[p] for p in range(len(pools))],) * 2 + ([range(len(pools))],))
            level, rows = rng.choice((0, 1, 2)), [*rows, []]
            for p, group in enumerate(groups):
                full = witness.full_cells(case, k, group, grid)
                if stage.setup_tables and rng.random() < 0.7:
                    last = max(row[k] for row in witness.end) // grid
                    full = [int(0 <= cell < last) for cell in range(-SPAN, len(full) - SPAN)]
                    prices = [
                        [rng.choice((0, 0, 0, 1)) for _ in range(4)] for _ in stage.setup_tables[0]
                    ]
                    own.append(
                        [k, p, rng.choice((0, 1, 9)), rng.choice((3, 9)), rng.randrange(2), prices]
                    )
                rows[-1].append([-SPAN, *(level * cell for cell in full)])
        cut = rng.choice([row[-1] for row in witness.end]) - rng.randrange(2)
        yield ["handover", rng.choice((-1, -1, cut)), grid, down, ups, rows, own]
        yield from (
            ["latest-ends", cut, grid, down, ups, rows],
            ["multipliers", grid, down, ups, rows],
        )


def holds(replay, case, step):
    """Apply a step to the case itself, and say whether it was accepted."""
    try:
        replay.rules[step[0]][1](case, *step[1:])
    except InvalidStep:
        return False
    return True


def test_no_step_loses_a_schedule():
    narrowing = set()
    for seed in range(480):
        rng = random.Random(seed)
        shop = Instance.from_dict(
            tiny_shop(seed, FEATURES[seed % 4], stages=1 + seed % 3 // 2, longest=4)
        )
        schedule = random_schedule(shop, rng)
        measures = rng.sample([*MEASURES, "tardy_weight"], rng.choice((1, 1, 2)))
        replay = Replay(relax(shop), just_within(shop, schedule, measures))
        case, witness = replay.root, Witness(replay.root, schedule)
        share, slack = rng.choice((0, 0.5, 0.8, 1)), rng.choice((0, 0, 2))
        assert witness.is_in(case), seed
        for step in witness.assumptions(case, rng, share, slack):
            assert holds(replay, case, step) and witness.is_in(case), (seed, step)
        for step in edge_steps(case, witness, rng):
            after = case.fork()
            if holds(replay, after, step) and vars(after) != vars(case):
                assert witness.is_in(after), (seed, step)
                narrowing.add(step[0])
    assert narrowing == {"busy", "pool-busy", "too-slow", "sum", "multipliers", "latest-ends"}


def shop_with_ties(rng):
    """One or two stages of few jobs, many of them alike or nearly so."""
    stages, machines = rng.choice(((1, 1), (1, 1), (1, 1), (1, 2), (2, 1)))
    jobs = []
    for _ in range(4 if stages * machines == 1 else 3):
        job = {"times": [rng.randint(1, 3) for _ in range(stages)], "due": rng.randint(1, 6)}
        job = copy.deepcopy(rng.choice([job, job, *jobs]))
        change = rng.choice(("weight", "weight", "due", "release", "times", None))
        if change == "times" and machines > 1:
            job["times"] = [rng.choice(([1, None], [None, 2], [1, 3], [3, 1]))]
        elif change in ("weight", "due") or (change == "release" and rng.random() < 0.4):
            job[change] = rng.randint(0, 5)
        jobs.append(job)
    return Instance.from_dict({"stages": [{"machines": machines}] * stages, "jobs": jobs})


def all_schedules(shop):
    def sequences(stage):
        for order in permutations(stage.visitors):
            for cut in range(len(order) + 1) if stage.machines > 1 else [len(order)]:
                found = dict(enumerate([order[:cut], order[cut:]][: stage.machines]))
                if all(stage.time(j, m) for m, jobs in found.items() for j in jobs):
                    yield found

    return [earliest_schedule(shop, each) for each in product(*map(sequences, shop.stages))]


def test_some_best_schedule_obeys_all_dominance_steps_at_once():
    dropping = set()
    for seed in range(400):
        rng = random.Random(seed)
        shop = shop_with_ties(rng)
        measures = rng.sample([*MEASURES, "total_tardiness", "tardy_weight"], rng.choice((1, 1, 2)))
        reached = [(just_within(shop, each, measures).limits, each) for each in all_schedules(shop)]
        best = min((limits for limits, _ in reached), key=lambda each: [each[m] for m in measures])
        loose = {"makespan": 99} if seed % 7 == 0 else {}
        replay = Replay(relax(shop), DecisionProblem(**loose | best))
        pairs = list(product(replay.root.jobs, repeat=2))
        steps = [[name, *pair] for name in ("dominates", "twins", "sooner") for pair in pairs]
        steps += [["sequence", j] for j in replay.root.jobs]
        for schedule in (each for limits, each in reached if limits == best):
            case, witness = replay.root.fork(), Witness(replay.root, schedule)
            for step in witness.assumptions(case, rng, 1, 0):
                holds(replay, case, step)
            for step in steps:
                if holds(replay, case, step) and not witness.is_in(case):
                    dropping.add(step[0])
                    break
            else:
                break
        else:
            raise AssertionError(f"seed {seed}: every best schedule was dropped")
    assert dropping == {"dominates", "twins", "sooner", "sequence"}
