"""Certificates for false claims are refused. Exhaustive search decides what is false."""

import copy
import random
from collections import Counter
from fractions import Fraction

import pytest
from certificates import (
    certified,
    has_schedule,
    is_accepted,
    problem_of,
    verdict_on,
    without_warm_start,
)
from exhaustive import optimum
from shops import EVERYTHING, OBJECTIVES, known_cases, tiny_shop

from flowcert.proofs.case import Case, InvalidStep
from flowcert.proofs.relaxation import Question, relax, terms_of
from flowcert.proofs.replay import Replay


def add_a_machine(shop, rng):
    rng.choice(shop["stages"])["machines"] += 1


def put_off_a_due_date(shop, rng):
    rng.choice([job for job in shop["jobs"] if "due" in job])["due"] += rng.randint(1, 9)


def shorten_a_time(shop, rng):
    times = rng.choice(shop["jobs"])["times"]
    stage = times.index(max(times))
    times[stage] = max(1, times[stage] - rng.randint(1, 5))


def refutations(certificate):
    for entry in certificate["proof"]["refuted"]:
        yield Question(entry["time"], entry["tardy_weight"]), entry["steps"]


@pytest.fixture(scope="module")
def genuine(tmp_path_factory):
    """(document, objective, certificate); half are trees, as the root's prices are held back."""
    made, folder = [], tmp_path_factory.mktemp("certificates")
    for seed in range(40):
        with pytest.MonkeyPatch.context() as patch:
            if seed % 2:
                without_warm_start(patch)
                patch.setattr("flowcert.exact.prover.instant_refutations", lambda _: ())
                patch.setattr("flowcert.bounds.lagrangian.root.RootPrices.run", lambda *_: iter(()))
            document = tiny_shop(seed, jobs=4 + (seed % 4 == 1))
            for objective in OBJECTIVES:
                made.append(
                    (document, objective, certified(folder, problem_of(document, objective))[1])
                )
    return made


def test_the_genuine_ones_verify(genuine, tmp_path):
    for document, objective, certificate in genuine:
        verdict = verdict_on(tmp_path, certificate)
        assert verdict.optimal
        assert Fraction(str(verdict.lower_bound)) == optimum(document, objective)


@pytest.mark.parametrize("ease", [add_a_machine, put_off_a_due_date, shorten_a_time])
def test_a_proof_does_not_carry_over_to_an_easier_shop(ease, genuine):
    rng, false_claims = random.Random(0), 0
    for document, objective, certificate in genuine:
        easier = copy.deepcopy(document)
        ease(easier, rng)
        problem = problem_of(easier, objective)
        for question, steps in refutations(certificate):
            if has_schedule(easier, problem, question):
                false_claims += 1
                assert not is_accepted(problem, question, steps), (easier, question)
    assert false_claims > 15


def test_a_raised_bound_is_refused(genuine, tmp_path):
    for document, objective, certificate in genuine:
        problem = problem_of(document, objective)
        raised = certificate | {"lower_bound": certificate["lower_bound"] + 1}
        assert not verdict_on(tmp_path, raised).valid
        for question, steps in refutations(certificate):
            wider = Question(*(None if limit is None else limit + 1 for limit in question))
            assert not (
                has_schedule(document, problem, wider) and is_accepted(problem, wider, steps)
            )


def test_a_worse_schedule_cannot_be_passed_off_as_optimal(genuine, tmp_path):
    for _, objective, certificate in genuine:
        if objective == "makespan":
            rows = [
                r | {"start": r["start"] + 1, "end": r["end"] + 1} for r in certificate["schedule"]
            ]
            later = certificate["value"] + 1
            assert not verdict_on(tmp_path, certificate | {"schedule": rows}).valid
            forged = certificate | {"schedule": rows, "value": later, "lower_bound": later}
            assert "the proof reaches" in verdict_on(tmp_path, forged).message
            forged["proof"] = certificate["proof"] | {"rests_on": "cpsat"}
            assert not verdict_on(tmp_path, forged).optimal


def test_a_dropped_branch_is_refused(tmp_path):
    document = next(case[1] for case in known_cases() if case[0] == "times-in-seconds")
    problem = problem_of(document, "makespan")
    ((question, steps),) = refutations(certified(tmp_path, problem, method="bnb")[1])
    assert is_accepted(problem, question, steps)
    assert not is_accepted(problem, question, steps[: len(steps) // 2])
    # One more assumption in front leaves its opposite without steps.
    assert not is_accepted(problem, question, [["if-by", 0, 0, 20_000], *steps])


def test_a_negative_price_is_refused():
    # The job fits, so any refutation is false. Negative prices would make the rent negative.
    problem = problem_of({"stages": [{"machines": 2}], "jobs": [{"times": [1]}]}, "makespan")
    with pytest.raises(InvalidStep, match="a price is negative"):
        replay = Replay(problem, Question(2, None))
        replay.close(replay.root, [["prices", 1, 1, 1, [[0, [-5, -5]]]]])


def random_step(case, names, rng, nested=False):
    job, other = rng.choice(case.jobs), rng.choice(case.jobs)
    stage = rng.choice(case.stages)

    def tick():
        return rng.randint(-1, max(1, *case.high[job]))

    def limits():
        return [n for _ in range(rng.randrange(3)) for n in (rng.choice(case.jobs), stage, tick())]

    span = max(max(row) for row in case.high) + 22
    rows = [
        [-20, [rng.choice((0, 0, 1, 3)) * (cell > 20) for cell in range(span)]] for _ in case.stages
    ]
    steps = [
        [rng.choice(("if-by", "if-after")), job, stage, tick()],
        [rng.choice(("if-on-time", "if-late")), job],
        ["load", stage, rng.sample(case.jobs, rng.randint(1, len(case.jobs)))],
        ["moore", stage],
        [
            "busy",
            job,
            stage,
            case.high[other][stage] - case.shop.work[stage][other],
            case.low[other][stage],
        ],
        ["busy", job, stage, tick(), tick()],
        ["dominates", job, other],
        ["twins", job, other],
        ["prices", rng.choice((1, 1, 2)), rng.choice((0, 5, 40)), rng.choice((1, 3)), rows],
        ["recall", rng.choice(names)],
        ["batches"],
    ]
    if not nested:
        inner = [random_step(case, names, rng, nested=True)]
        steps += [["lemma", rng.choice(names), limits(), limits(), inner * rng.randrange(2)]]
    return rng.choice(steps)


def test_no_sequence_of_accepted_steps_refutes_a_question_whose_answer_is_yes():
    accepted = Counter()
    for seed in range(200):
        rng, objective = random.Random(seed), OBJECTIVES[seed % 4]
        document = tiny_shop(seed, EVERYTHING if seed % 3 == 0 else ("weights", "skips"), longest=4)
        if seed % 3 == 1:
            document["jobs"][-1] = copy.deepcopy(document["jobs"][0])
        problem = problem_of(document, objective)
        time, weight = (
            (0 if problem.time_rate else None),
            (seed % 3 if problem.tardy_rate else None),
        )
        while not has_schedule(document, problem, Question(time, weight)):
            time, weight = (None if n is None else n + 1 for n in (time, weight))
        replay = Replay(problem, Question(time, weight))
        cases = [replay.root]
        for _ in range(150):
            step = random_step(cases[-1], range(4), rng)
            try:
                replay.take(cases, step)
            except InvalidStep:
                continue
            accepted[step[0]] += 1
            assert cases, (seed, step)
    assert set(accepted) >= set(replay.rules) - {"batches"}


def test_the_root_keeps_every_schedule_of_a_shop_with_a_negative_due_date():
    document = {"stages": [{"machines": 1}], "jobs": [{"times": [2], "due": -1}]}
    problem = problem_of(document, "max-tardiness")
    roots = [Case(relax(problem.instance), terms_of(problem, Question(t, None))) for t in (2, 3)]
    assert [root.impossible for root in roots] == [True, False]
