"""One suite for every method, through `solve`."""

import gc
import random
import weakref

import pytest
from certificates import certified, problem_of, verdict_on, without_warm_start
from engines import state_for
from exhaustive import optimum
from shops import ALL_FEATURES, OBJECTIVES, SUMS, known_cases, tiny_shop

from flowcert.exact.outcome import METHODS, Settings
from flowcert.exact.prover import Prover
from flowcert.exact.solve import require_applicable, solve
from flowcert.heuristics.annealing.annealer import Annealer
from flowcert.shop.checker import violations
from flowcert.shop.errors import InputError
from flowcert.shop.generators.due_date_designs import multi_stage_shop
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import measure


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
    assert proved >= {"bnb": 100, "choi-lee": 3}.get(method, 185)


def test_the_default_method_agrees_with_exhaustive_search():
    for seed in range(1000, 1012):
        document = tiny_shop(seed, ALL_FEATURES)
        for objective in (*OBJECTIVES, *SUMS):
            best = optimum(document, objective)
            assert_proves(problem_of(document, objective), "auto", best, (seed, objective))


@pytest.mark.parametrize("workers", [1, 3])
def test_our_own_search_is_complete_alone_and_its_proofs_verify(workers, tmp_path, monkeypatch):
    without_warm_start(monkeypatch)
    features = [feature for feature in ALL_FEATURES if feature != "batches"]
    for seed in range(20 * workers, 20 * workers + 12):
        document = tiny_shop(seed, features, longest=(9, 3, 3000)[seed % 3])
        for objective in (*OBJECTIVES, *SUMS, "blend:0.5"):
            problem = problem_of(document, objective)
            outcome, certificate = certified(tmp_path, problem, method="bnb", workers=workers)
            assert problem.value(outcome.cost) == optimum(document, objective), (seed, objective)
            assert verdict_on(tmp_path, certificate).optimal, (seed, objective)


@pytest.mark.parametrize("objective", SUMS)
def test_sums_stay_exact_with_large_weights_and_long_times(objective, tmp_path):
    for seed in range(6):
        document = tiny_shop(seed, ("releases", "unrelated"), jobs=4, longest=10**8)
        for j, job in enumerate(document["jobs"]):
            job["weight"] = 10**8 + 7 * j
        problem = problem_of(document, objective)
        outcome, certificate = certified(tmp_path, problem, method="bnb")
        assert problem.value(outcome.cost) == optimum(document, objective), seed
        assert verdict_on(tmp_path, certificate).optimal, seed


def test_a_sum_past_the_limit_is_refused_with_the_limit_named():
    jobs = [{"times": [10**9 - j], "weight": 10**9 - j} for j in range(4)]
    with pytest.raises(InputError, match="past the limit of 4,611,686,018,427,387,904"):
        problem_of({"stages": [{"machines": 1}], "jobs": jobs}, "total-completion")


def test_tardy_jobs_are_pulled_forward_at_no_cost_to_the_objective():
    # One of the first two is late in any case. It need not wait for the third.
    jobs = [{"times": [5], "due": 5}, {"times": [5], "due": 5}, {"times": [51], "due": 100}]
    problem = problem_of({"stages": [{"machines": 1}], "jobs": jobs}, "tardy")
    outcome = solve(problem, Settings())
    assert (outcome.cost, measure(problem.instance, outcome.schedule).total_tardiness) == (1, 5)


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


def test_a_finished_solve_frees_its_engines_without_the_cycle_collector(monkeypatch):
    made = []
    for engine in Prover, Annealer:

        def spy(self, *arguments, _init=engine.__init__, **keywords):
            made.append(weakref.ref(self))
            _init(self, *arguments, **keywords)

        monkeypatch.setattr(engine, "__init__", spy)
    rng = random.Random(0)
    shop = Instance([[rng.randint(1, 99) for _ in range(5)] for _ in range(12)], [3] * 5)
    solve(Problem.of(shop), Settings("bnb", workers=1))  # loading code leaves garbage of its own
    made.clear()
    gc.disable()
    try:
        outcome = solve(Problem.of(shop), Settings("bnb", workers=1))
        assert outcome.counts["nodes"] and [each() for each in made] == [None, None]
    finally:
        gc.enable()


@pytest.mark.parametrize(("jobs", "stages", "suits"), [(101, 2, True), (101, 1, False)])
def test_a_second_opinion_on_the_tardy_weight_is_spared_only_by_joint_moore(jobs, stages, suits):
    shop = Instance([[3] * stages] * jobs, [1] * stages, due=[50] * jobs)
    assert Prover(state_for(shop, "tardy"), Settings(), (), searches=True).suits_shop == suits
