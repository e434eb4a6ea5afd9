"""No run of legal steps closes a decision problem whose answer is yes."""

import copy
import random
from collections import Counter

from certificates import borderline_decisions, has_schedule, problem_of
from shops import ALL_FEATURES, tiny_shop

from flowcert.proofs.case import InvalidStep
from flowcert.proofs.relaxation import relax
from flowcert.proofs.replay import Replay

FEATURES = (ALL_FEATURES, ("weights", "skips"), ("unrelated", "availability", "transport", "skips"))


def random_step(case, rng, nested=False):
    job, other = rng.choice(case.jobs), rng.choice(case.jobs)
    stage = rng.choice(case.stages)
    pools = case.shop.pools[stage]
    pool, weights = rng.randrange(len(pools)), [rng.randrange(4) for _ in pools]
    jobs = rng.sample(case.jobs, rng.randint(1, len(case.jobs)))
    period = case.high[other][stage] - case.work[stage][other], case.low[other][stage]
    span = max(max(row) for row in case.high) + 22

    def tick():
        return rng.randint(-1, max(1, *case.high[job]))

    def limits():
        return [n for _ in range(rng.randrange(3)) for n in (rng.choice(case.jobs), stage, tick())]

    def row():
        level = rng.choice((0, 1, 1, 4))
        return [
            level * rng.choice((0, 1, 1, 1, 3)) * (20 < cell < span - 3) for cell in range(span)
        ]

    def tariff():
        ups = [rng.choice((0, 1, 5, 40)) for _ in range(1 + len(case.terms.sums))]
        rows = [[[-20, *row()] for _ in rng.choice((own, [0]))] for own in case.shop.pools]
        return rng.choice((1, 1, 2)), rng.choice((1, 3)), ups, rows

    steps = [
        lambda: [rng.choice(("if-by", "if-after")), job, stage, tick()],
        lambda: [rng.choice(("if-on-time", "if-late")), job],
        lambda: [rng.choice(("if-on", "if-off")), job, stage, pool],
        lambda: ["load", stage, jobs],
        lambda: ["pool-load", stage, pool, jobs],
        lambda: ["weighted-load", stage, weights, jobs],
        lambda: ["moore", stage],
        lambda: ["weighted-moore", stage, weights],
        lambda: [
            "joint-moore",
            rng.randint(-1, 6),
            [[stage, rng.choice(([], weights)), [rng.randint(-1, 6) // 3 for _ in case.jobs]]],
        ],
        lambda: ["busy", job, stage, *rng.choice((period, (tick(), tick())))],
        lambda: ["pool-busy", job, stage, pool, *rng.choice((period, (tick(), tick())))],
        lambda: ["too-slow", job, stage],
        lambda: ["sum", rng.randrange(2), job],
        lambda: ["smith", rng.randrange(2), stage, jobs],
        lambda: ["dominates", job, other],
        lambda: ["sooner", job, other],
        lambda: ["sequence", job],
        lambda: ["twins", job, other],
        lambda: [
            "prices",
            rng.choice((1, 2)),
            rng.choice((0, 5, 40)),
            1,
            [[-20, row()] for _ in case.stages],
        ],
        lambda: ["multipliers", *tariff()],
        lambda: ["latest-ends", tick(), *tariff()],
        lambda: ["recall", rng.randrange(4)],
        lambda: ["batches"],
    ]
    if not nested:
        inner = [random_step(case, rng, nested=True)] * rng.randrange(2)
        steps += [lambda: ["lemma", rng.randrange(4), limits(), limits(), inner]]
    return rng.choice(steps)()


def test_no_sequence_of_accepted_steps_refutes_a_problem_whose_answer_is_yes():
    accepted, tried = Counter(), set()
    for seed in range(90):
        rng = random.Random(seed)
        document = tiny_shop(seed, FEATURES[seed % 3], longest=4)
        if seed % 3 and seed % 2:
            document["jobs"][-1] = copy.deepcopy(document["jobs"][0])
        problem = problem_of(document, "makespan")
        decisions = borderline_decisions(document, problem, rng)
        decision = rng.choice([d for d in decisions if has_schedule(document, problem, d)])
        replay = Replay(relax(problem.instance), decision)
        assert not replay.root.impossible, seed
        cases = [replay.root]
        for _ in range(120):
            step = random_step(cases[-1], rng)
            tried.add(step[0])
            try:
                replay.take(cases, step)
            except InvalidStep:
                continue
            accepted[step[0]] += 1
            assert cases, (seed, step)
    assert set(accepted) >= tried - {"batches", "sooner", "joint-moore"}
