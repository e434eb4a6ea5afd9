"""The search on a bottleneck's ends gives valid bounds, and the verifier accepts its trees."""

import random

from certificates import is_accepted, problem_of
from exhaustive import optimum

from flowcert.bounds.catalogue import instant_refutations
from flowcert.bounds.ends import bound, search
from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.bounds.posing import RelaxedProblem
from flowcert.exact.rehearsals import bottleneck_ends
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem


def searched(problem):
    """The instant bound, that of the ends, and the names of the last proof's steps."""
    relaxed = RelaxedProblem(problem)
    ledger, steps = Ledger(problem, instant_refutations(relaxed)), []
    instant = ledger.cost
    for done in bound.search_ends(relaxed, ledger, lambda: problem.instance.horizon, record=True):
        if isinstance(done, Refutation):
            steps = done.to_dict()["steps"]
            assert is_accepted(problem, done.decision, steps)
            ledger.add(done)
    return problem.value(instant), problem.value(ledger.cost), [step[0] for step in steps]


def line(rng, jobs, machines, bottleneck, longest):
    """With some releases, skipped stages and transport."""
    document = {"stages": [{"machines": m} for m in machines], "jobs": []}
    document["stages"][0]["transport"] = rng.choice((0, 0, 2))
    for _ in range(jobs):
        times = [rng.randint(1, longest * m) for m in machines]
        times[bottleneck] += longest * machines[bottleneck] // 3
        if rng.random() < 0.05:
            times[rng.randrange(len(times))] = 0
        document["jobs"].append({"times": times, "release": rng.choice((0, 0, 3))})
    return document


def test_the_ends_never_pass_the_optimum_of_a_tiny_shop(monkeypatch):
    monkeypatch.setattr(bound, "_LEAST_JOBS", 1)
    gains = 0
    for seed in range(40):
        rng = random.Random(seed)
        machines = rng.choice(([1, 2], [2, 1], [2, 2], [1, 2, 1], [1, 1, 1]))
        document = line(rng, 4, machines, rng.randrange(len(machines)), 6)
        instant, reached, _ = searched(problem_of(document, "makespan"))
        assert reached <= optimum(document, "makespan"), seed
        gains += reached > instant
    assert gains >= 5


def test_the_verifier_accepts_the_trees_of_long_runs(monkeypatch):
    monkeypatch.setattr(bound, "_MOST_EFFORT", 1)
    gains = 0
    for seed in range(12):
        rng = random.Random(seed)
        machines = [rng.randint(1, 3) for _ in range(4)]
        instant, reached, _ = searched(
            problem_of(line(rng, 30, machines, seed % 4, 20), "makespan")
        )
        gains += reached > instant
    assert gains >= 5


def test_the_rehearsal_reaches_the_search(monkeypatch):
    calls = []
    monkeypatch.setattr(search, "explore", lambda *arguments: calls.append(arguments))
    bottleneck_ends()
    assert calls


def test_the_first_jobs_queue_before_the_bottleneck():
    # The lone machine feeds the three others at 3, 6 and 9, and each then has 20 jobs of 12.
    instant, reached, _ = searched(Problem.of(Instance([[3, 12]] * 60, [1, 3])))
    assert (instant, reached) == (3 + 20 * 12, (3 + 6 + 9) // 3 + 20 * 12)


def test_a_job_serves_only_one_end():
    # Each of the two machines has 15 jobs of 20. Three of their four ends take 5, and one takes 1.
    instant, reached, steps = searched(
        Problem.of(Instance([[1, 20, 1]] + [[5, 20, 5]] * 29, [2] * 3))
    )
    assert (instant, reached) == (300 + (1 + 5 + 5 + 1) // 2, 300 + (1 + 5 + 5 + 5) // 2)
    assert steps == ["if-by", "ends", "ends"]


def test_no_tree_is_deeper_than_the_verifier_reads():
    """Each job is a tick late for the one before, and that wait is a level at every stage."""
    machines, stages, time = 10, 30, 1000
    jobs = []
    for job in range(75):
        work = machines * (time - 1 - 10 * (job == 28) + 5 * time * (job >= 30))
        times = [time - (job > 0)] * stages + [work]
        jobs.append({"times": times, "release": job * (time - 1) + (job > 0)})
    document = {"stages": [{"machines": 1}] * stages + [{"machines": machines}], "jobs": jobs}
    instant, found, _ = searched(problem_of(document, "makespan"))
    assert found >= instant
