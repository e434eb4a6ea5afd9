"""Certificates for false claims are refused. Exhaustive search decides what is false."""

import copy
import random
from fractions import Fraction

import pytest
from certificates import (
    certified,
    decision_of,
    has_schedule,
    is_accepted,
    problem_of,
    verdict_on,
    without_warm_start,
)
from exhaustive import optimum
from shops import OBJECTIVES, PLAIN, SUMS, known_cases, tiny_shop

from flowcert.proofs.decisions import DecisionProblem


def add_a_machine(shop, rng):
    stage = rng.randrange(len(shop["stages"]))
    shop["stages"][stage]["machines"] += 1
    for job in shop["jobs"]:
        if isinstance(times := job["times"][stage], list):
            times.append(times[0])


def put_off_a_due_date(shop, rng):
    rng.choice([job for job in shop["jobs"] if "due" in job])["due"] += rng.randint(1, 9)


def shorten_a_time(shop, rng):
    times = rng.choice(shop["jobs"])["times"]
    stage = rng.choice([k for k, time in enumerate(times) if time])
    if isinstance(times[stage], list):
        times, stage = times[stage], 0
    times[stage] = max(1, times[stage] - rng.randint(1, 5))


def refutations(certificate):
    for entry in certificate["proof"]["refuted"]:
        yield decision_of(entry), entry["steps"]


@pytest.fixture(scope="module")
def genuine(tmp_path_factory):
    """(document, objective, certificate); half are trees, as the root's prices are held back."""
    made, folder = [], tmp_path_factory.mktemp("certificates")
    for seed in range(30):
        with pytest.MonkeyPatch.context() as patch:
            if seed % 2:
                without_warm_start(patch)
                patch.setattr("flowcert.exact.prover.instant_refutations", lambda _: ())
                patch.setattr("flowcert.bounds.lagrangian.root.RootBound.run", lambda *_: iter(()))
            document = tiny_shop(seed, (*PLAIN, "unrelated", "transport"), jobs=4)
            for objective in (*OBJECTIVES, *SUMS):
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
        for decision, steps in refutations(certificate):
            if has_schedule(easier, problem, decision):
                false_claims += 1
                assert not is_accepted(problem, decision, steps), (easier, decision)
    assert false_claims > 15


def test_a_raised_bound_is_refused(genuine, tmp_path):
    for document, objective, certificate in genuine:
        problem = problem_of(document, objective)
        raised = certificate | {"lower_bound": certificate["lower_bound"] + 1}
        assert not verdict_on(tmp_path, raised).valid
        for decision, steps in refutations(certificate):
            wider = DecisionProblem(*(None if limit is None else limit + 1 for limit in decision))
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
    ((decision, steps),) = refutations(certified(tmp_path, problem, method="bnb")[1])
    assert is_accepted(problem, decision, steps)
    assert not is_accepted(problem, decision, steps[: len(steps) // 2])
    # One more assumption in front leaves its opposite without steps.
    assert not is_accepted(problem, decision, [["if-by", 0, 0, 20_000], *steps])
