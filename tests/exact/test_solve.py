"""One suite for every method, through `solve`."""

import pytest
from certificates import certified, problem_of, verdict_on, without_warm_start
from exhaustive import optimum
from shops import EVERYTHING, OBJECTIVES, PLAIN, known_cases, tiny_shop

from flowcert.exact.outcome import METHODS, Settings
from flowcert.exact.solve import require_applicable, solve
from flowcert.shop.checker import violations
from flowcert.shop.errors import InputError
from flowcert.shop.generators.due_date_designs import multi_stage_shop
from flowcert.shop.problem import Problem


def applies(problem, method):
    try:
        require_applicable(problem, method)
    except InputError:
        return False
    return True


def assert_proves(problem, method, best, context):
    outcome = solve(problem, Settings(method, time_limit=120))
    assert outcome.optimal, context
    assert problem.value(outcome.cost) == problem.value(outcome.bound.cost) == best, context
    assert violations(problem.instance, outcome.schedule) == []
    assert outcome.notes == ()


@pytest.mark.parametrize("method", METHODS)
def test_every_known_optimum_is_proved_by_every_method_that_applies(method, monkeypatch):
    monkeypatch.setattr("flowcert.exact.portfolio._LEAST_OPENING", 0)  # tiny shops need none
    proved = 0
    for name, document, objective, best in known_cases():
        problem = problem_of(document, objective)
        if method == "milp" and name in ("serial-batches", "times-in-seconds"):
            # Their proofs are beyond it within a test's time.
            outcome = solve(problem, Settings(method, time_limit=2))
            assert problem.value(outcome.bound.cost) <= best <= problem.value(outcome.cost)
        elif applies(problem, method):
            assert_proves(problem, method, best, (name, objective))
            proved += 1
    assert proved >= {"bnb": 15, "choi-lee": 3}.get(method, 185)


@pytest.mark.parametrize("method", ["auto", "bnb"])
def test_methods_agree_with_exhaustive_search(method):
    for seed in range(1000, 1025):
        document = tiny_shop(seed, EVERYTHING if method == "auto" else PLAIN)
        for objective in OBJECTIVES:
            best = optimum(document, objective)
            assert_proves(problem_of(document, objective), method, best, (seed, objective))


@pytest.mark.parametrize("workers", [1, 3])
def test_the_branch_and_bound_is_complete_alone_and_its_proofs_verify(
    workers, tmp_path, monkeypatch
):
    without_warm_start(monkeypatch)
    for seed in range(30):
        document = tiny_shop(seed, longest=(9, 3, 3000)[seed % 3])
        for objective in (*OBJECTIVES, "blend:0.5"):
            problem = problem_of(document, objective)
            outcome, certificate = certified(tmp_path, problem, method="bnb", workers=workers)
            assert problem.value(outcome.cost) == optimum(document, objective), (seed, objective)
            assert verdict_on(tmp_path, certificate).optimal, (seed, objective)


def test_bnb_names_the_methods_for_a_shop_outside_its_reach():
    document = {"stages": [{"machines": 2}], "jobs": [{"times": [1], "batch": "a"}] * 2}
    with pytest.raises(InputError, match=r"batches; use auto, cpsat or milp"):
        solve(problem_of(document, "makespan"), Settings("bnb"))


@pytest.mark.parametrize("objective", ["tardy", "makespan"])
def test_one_worker_repeats_itself(objective):
    problem = Problem.of(multi_stage_shop(12, 7, number=3, seed=100), objective)
    first, second = (solve(problem, Settings(seed=5)) for _ in range(2))
    assert first.optimal
    assert (first.schedule, first.bound, first.counts) == (
        second.schedule,
        second.bound,
        second.counts,
    )


def test_a_run_that_is_cut_short_certifies_the_bound_that_it_reached(tmp_path):
    document = tiny_shop(0, (), jobs=40, stages=15, longest=99)
    document["stages"] = [{"machines": 3}] * 15
    outcome, certificate = certified(tmp_path, problem_of(document, "makespan"), time_limit=0.5)
    verdict = verdict_on(tmp_path, certificate)
    assert verdict.valid
    assert not verdict.optimal
    assert 0 < verdict.lower_bound == outcome.bound.cost < outcome.cost == verdict.value


def test_ctrl_c_returns_the_best_so_far():
    def interrupt(progress):
        raise KeyboardInterrupt

    problem = problem_of(tiny_shop(0, (), jobs=60, stages=20, longest=99), "makespan")
    outcome = solve(problem, Settings(workers=2), watch=interrupt)
    assert outcome.interrupted
    assert violations(problem.instance, outcome.schedule) == []
    assert outcome.bound.cost <= outcome.cost == problem.cost(outcome.schedule)


def test_a_proof_that_outgrows_its_room_is_not_called_checkable(tmp_path, monkeypatch):
    monkeypatch.setattr("flowcert.exact.prover.MAX_BYTES", 8)
    monkeypatch.setattr("flowcert.bounds.lagrangian.root.RootBound.run", lambda *_: iter(()))
    document = next(case[1] for case in known_cases() if case[0] == "times-in-seconds")
    outcome, certificate = certified(tmp_path, problem_of(document, "makespan"), method="bnb")
    assert outcome.optimal
    assert not outcome.bound.checkable
    verdict = verdict_on(tmp_path, certificate)
    assert verdict.valid
    assert not verdict.optimal
