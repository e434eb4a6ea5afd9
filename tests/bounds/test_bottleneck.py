"""Prices for the ends of a run give valid, witnessed bounds, also once they are stretched."""

import random

from certificates import is_accepted, problem_of
from exhaustive import optimum

from flowcert.bounds.catalogue import instant_refutations
from flowcert.bounds.lagrangian import bottleneck
from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.bounds.posing import RelaxedProblem
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem


def before_and_after(problem):
    """The instant bound and that of the ends, each of whose witnesses the verifier must accept."""
    relaxed, schedule = RelaxedProblem(problem), first_schedule(problem.instance)
    ledger = Ledger(problem, instant_refutations(relaxed))
    instant = ledger.cost
    for done in bottleneck.BottleneckBound(relaxed, ledger, record=True).run(lambda: schedule):
        if isinstance(done, Refutation):
            assert is_accepted(problem, done.decision, done.to_dict()["steps"])
            ledger.add(done)
    return problem.value(instant), problem.value(ledger.cost)


def test_the_ends_never_pass_the_optimum_of_a_tiny_shop(monkeypatch):
    for name in "_LEAST_JOBS", "_LEAST_MIDDLE", "_LONG_MIDDLE":  # the ends, and nothing else
        monkeypatch.setattr(bottleneck, name, -9)
    monkeypatch.setattr(bottleneck, "_END_LENGTH", 0.5)
    gains = 0
    for seed in range(12):
        rng = random.Random(seed)
        jobs = [{"times": [rng.randint(3, 6), rng.randint(9, 20)]} for _ in range(4)]
        document = {"stages": [{"machines": 1}, {"machines": 2}], "jobs": jobs}
        if seed % 2:  # the bottleneck comes first
            for listed in document["stages"], *(job["times"] for job in jobs):
                listed.reverse()
        instant, bound = before_and_after(problem_of(document, "makespan"))
        assert bound <= optimum(document, "makespan"), seed
        gains += bound > instant
    assert gains


def test_the_ends_see_that_the_first_jobs_queue_before_the_bottleneck():
    # The lone machine feeds the three others at 3, 6 and 9, and each then has 20 jobs of 12.
    instant, bound = before_and_after(Problem.of(Instance([[3, 12]] * 60, [1, 3])))
    assert (instant, bound) == (3 + 20 * 12, (3 + 6 + 9) // 3 + 20 * 12)


def test_a_job_that_fits_no_machine_by_the_instant_bound_leaves_the_ends_alone():
    # The last job ends at 106 on the machine that comes late, or at 110 on the slow one.
    jobs = [{"times": [[1, 1]]}] * 24 + [{"times": [[1, 10]], "release": 100}]
    document = {"stages": [{"machines": 2, "available_from": [105, 0]}], "jobs": jobs}
    assert before_and_after(problem_of(document, "makespan")) == (101, 106)


def test_a_machine_that_comes_late_is_priced_too():
    # Of 1,000 units of work, one machine does 500 alone, and then each does 250.
    jobs = [{"times": [time]} for time in (9, 11) * 50]
    document = {"stages": [{"machines": 2, "available_from": [0, 500]}], "jobs": jobs}
    instant, bound = before_and_after(problem_of(document, "makespan"))
    assert (instant + 750) / 2 < bound <= 750
