"""One suite for both solver engines, each alone on a search state."""

import copy
import random
import threading

import pytest
from engines import EVERY_OBJECTIVE, PAIRS, capped, proved_value, state_for
from exhaustive import lexicographic_optimum, optimum
from shops import ALL_FEATURES, OBJECTIVES, SUMS, known_cases, tiny_shop

from flowcert.shop.generators.due_date_designs import multi_stage_shop
from flowcert.shop.generators.setup_design import setup_shop

# Beyond the MILP within a test's time; it is held to valid bounds on them instead.
HARD_FOR_MILP = {"serial-batches", "times-in-seconds"}


@pytest.fixture(params=["cpsat", "milp"])
def name(request):
    return request.param


@pytest.fixture
def run(name):
    if name == "cpsat":
        from flowcert.models.cpsat import run_cpsat as engine
    else:
        from flowcert.models.milp import run_milp as engine
    return lambda state, workers=1: engine(state, workers, 0)


def agrees_with_exhaustive_search(run, document, objectives=EVERY_OBJECTIVE):
    for objective in objectives:
        found = proved_value(run, document, objective)
        assert found == optimum(document, objective), (objective, document)


def test_every_known_optimum_is_proved(name, run):
    for case, document, objective, best in known_cases():
        if name == "milp" and case in HARD_FOR_MILP:
            state = state_for(document, objective, time_limit=1)
            run(state)
            assert state.problem.value(state.bound.cost) <= best, case
            assert state.notes == []
        else:
            assert proved_value(run, document, objective) == best, (case, objective)


def test_agrees_with_exhaustive_search_over_all_features(run):
    for seed in range(40):
        agrees_with_exhaustive_search(run, tiny_shop(seed, ALL_FEATURES))


def test_any_objective_is_minimised_among_the_optima_of_any_other(run):
    for seed, (first, second) in enumerate(PAIRS):
        document = tiny_shop(seed, ALL_FEATURES, jobs=4, stages=2)
        run(before := state_for(document, first))
        run(after := capped(before, second))
        assert after.optimal
        assert after.notes == []
        found = tuple(s.problem.value(s.problem.cost(after.best.schedule)) for s in (before, after))
        assert found == lexicographic_optimum(document, first, second), seed


def test_large_times_lose_no_unit_to_tolerances(run):
    for seed in range(10):
        document = tiny_shop(seed, ALL_FEATURES, jobs=3, longest=20_000)
        agrees_with_exhaustive_search(run, document, OBJECTIVES)


def test_ordering_identical_jobs_keeps_an_optimum(run):
    for seed in range(15):
        document = tiny_shop(
            seed, ("releases", "weights", "skips", "batches", "availability", "transport"), jobs=3
        )
        document["jobs"].append(copy.deepcopy(document["jobs"][seed % 3]))
        agrees_with_exhaustive_search(run, document)


def test_tardy_jobs_stay_in_the_model_where_they_shorten_setups(run):
    for seed in range(40):
        rng = random.Random(seed)
        document = tiny_shop(seed, (), jobs=4, stages=2, longest=4)
        document["setup_mode"] = ("anticipatory", "on-arrival")[seed % 2]
        stage = rng.choice(document["stages"])
        stage["setups"] = [[rng.choice((0, 20)) for _ in range(4)] for _ in range(4)]
        stage["first_setups"] = [[rng.choice((0, 20)) for _ in range(4)]] * stage["machines"]
        document["jobs"][0]["due"] = 0
        document["jobs"][1]["weight"] = rng.randint(0, 1)
        assert proved_value(run, document, "tardy") == optimum(document, "tardy"), document


def test_a_stage_that_every_job_skips_is_harmless(run):
    jobs = [{"times": [t, 0, 9 - t], "due": 10} for t in (7, 2, 5)]
    agrees_with_exhaustive_search(run, {"stages": [{"machines": 1}] * 3, "jobs": jobs})


def test_one_worker_repeats_itself_and_two_find_the_same_optimum(run):
    states = [state_for(setup_shop(4, 3), "blend:0.05") for _ in range(3)]
    for state, workers in zip(states, (1, 2, 1)):
        run(state, workers)
        assert state.optimal
    assert states[0].best == states[2].best
    assert states[0].best.cost == states[1].best.cost


def test_a_known_bound_ends_the_search_and_keeps_the_credit(run):
    document = setup_shop(3, 2).to_dict()
    state = state_for(document, "makespan")
    best = int(optimum(document, "makespan") / state.problem.objective.unit)
    assert state.best.cost > best
    state.raise_bound(best, "given", checkable=False)
    run(state)
    assert state.optimal
    assert state.bound.source == "given"


@pytest.mark.parametrize("delay", [0.05, 1.0])
def test_a_halt_from_another_thread_ends_a_hopeless_search(run, delay):
    state = state_for(multi_stage_shop(100, 7), "blend:0.05", time_limit=3600)
    engine = threading.Thread(target=run, args=(state,), daemon=True)
    engine.start()
    engine.join(delay)
    state.halt()
    engine.join(60)
    assert not engine.is_alive()
    assert not state.optimal
    assert state.notes == []


def test_a_model_too_large_to_build_is_explained(run):
    families = [f"f{number}" for number in range(10)]
    changeovers = {a: {b: 3 for b in families if a != b} for a in families}
    jobs = [{"times": [1 + j % 7, 2], "family": families[j % 10]} for j in range(1000)]
    stages = [{"machines": 2}, {"machines": 1, "changeovers": changeovers}]
    run(state := state_for({"stages": stages, "jobs": jobs}, "makespan"))
    (note,) = state.notes
    assert "not built" in note
    assert state.bound.cost == 0


@pytest.mark.parametrize("objective", SUMS)
def test_large_weights_times_long_times_are_exact_or_the_limit_is_named(name, run, objective):
    for size in (10**2, 10**6, 10**8):
        document = tiny_shop(size, ("releases",), jobs=3, stages=2, longest=size)
        for j, job in enumerate(document["jobs"]):
            job["weight"] = size + j
        run(state := state_for(document, objective, time_limit=5))
        assert state.problem.value(state.bound.cost) <= optimum(document, objective)
        if size <= {"cpsat": 10**6, "milp": 10**2}[name]:
            assert state.optimal
        else:
            limit = {"cpsat": "1,000,000,000,000,000", "milp": "10,000,000"}[name]
            assert state.optimal or state.notes[0].endswith(f" {limit}")


def test_huge_numbers_never_give_a_bound_above_the_optimum(run):
    for seed in range(5):
        document = tiny_shop(seed, ("releases", "unrelated", "setups"), jobs=3, longest=10**8)
        state = state_for(document, "makespan", time_limit=5)
        run(state)
        assert state.problem.value(state.bound.cost) <= optimum(document, "makespan")
        assert state.optimal or state.notes
