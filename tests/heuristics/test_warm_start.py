"""The warm start through the state. The state checks every schedule offered."""

import random
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from engines import state_for
from exhaustive import lexicographic_optimum, optimum
from shops import ALL_FEATURES, OBJECTIVES, PLAIN, SUMS, known_cases, tiny_shop

from flowcert.heuristics.catalogue import run_heuristic
from flowcert.heuristics.warm_start import WarmStart
from flowcert.runtime.state import SearchState
from flowcert.shop.checker import violations
from flowcert.shop.generators.batch_design import batch_shop
from flowcert.shop.generators.due_date_designs import multi_stage_shop
from flowcert.shop.generators.setup_design import setup_shop
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Cap, Problem

ALL_OBJECTIVES = (*OBJECTIVES, *SUMS)


def searched(instance, objective, effort, seed=0):
    state = state_for(instance, objective)
    WarmStart(state, seed).advance(effort)
    return state


def at_bound(state, value):
    state.raise_bound(int(value / state.problem.objective.unit), "expected", checkable=False)
    WarmStart(state, 0).advance(1000)
    return state


def reaches(document, objective, value):
    state = at_bound(state_for(document, objective), value)
    return state.problem.value(state.best.cost) == value


def mixed_shop(seed, jobs=40, scale=1):
    """Releases, weights, skipped stages, missing due dates, and stages of 1 to 50 machines."""
    rng = random.Random(seed)
    machines = [rng.choice((1, 2, 3)), *rng.sample((1, 2, 3, 4, 5, 6, 9, 50), 3)]
    times = [
        [rng.randint(1, 30 * scale) * (k % 2 == 0 or rng.random() < 0.8) for k in range(4)]
        for _ in range(jobs)
    ]
    return Instance(
        times,
        machines,
        release=[rng.randint(0, 60 * scale) for _ in times],
        due=[rng.randint(-5, 250 * scale) if j % 7 else None for j in range(jobs)],
        weight=[rng.randint(0, 9) for _ in times],
    )


@pytest.mark.parametrize("objective", ALL_OBJECTIVES)
@pytest.mark.parametrize("features", [PLAIN, ALL_FEATURES], ids=["identical", "any"])
def test_it_reaches_the_exhaustive_optimum_of_tiny_shops(objective, features):
    documents = {seed: tiny_shop(seed, features) for seed in range(100)}
    assert not [s for s, d in documents.items() if not reaches(d, objective, optimum(d, objective))]


def test_it_reaches_the_known_optimum_of_every_case():
    """One of them has no optimal schedule that a single job list decodes to, and one needs a tardy
    job between two others."""
    names = {name for name, *_ in known_cases()}
    assert names > {"no-list-order-is-optimal", "tardy-job-bridges-a-setup"}
    assert not [name for name, *case in known_cases() if not reaches(*case)]


@pytest.mark.parametrize("objective", ALL_OBJECTIVES)
@pytest.mark.parametrize("scale", [1, 4_000_000])
def test_it_improves_shops_with_every_plain_feature(objective, scale):
    states = [searched(mixed_shop(seed, scale=scale), objective, 10) for seed in range(5)]
    assert not any(violations(state.problem.instance, state.best.schedule) for state in states)
    # The first schedule may be optimal already.
    assert sum(state.best.source == "warm start" for state in states) >= 3


@pytest.mark.parametrize("objective", ALL_OBJECTIVES)
def test_a_seed_decides_the_run(objective):
    runs = [searched(mixed_shop(1), objective, 10, seed).best for seed in (3, 3, 4)]
    assert runs[0] == runs[1]
    assert runs[0].schedule != runs[2].schedule


def test_it_returns_at_a_bound_that_rose_between_calls():
    """Six jobs of 5 and five of 6 fill two machines until 30, which the first schedule misses."""
    state = state_for(Instance([[5]] * 6 + [[6]] * 5, [2]), "makespan")
    search = WarmStart(state, 0)
    assert state.best.cost > 30
    search.advance(1e-4)
    state.raise_bound(30, "load", checkable=False)
    search.advance(1e9)
    assert state.optimal


def test_it_returns_when_no_further_job_can_be_on_time():
    state = state_for(Instance([[5], [5], [9]], [1], due=[10, 10, 3]), "tardy")
    WarmStart(state, 0).advance(1e9)
    assert state.best.cost == 1


def test_it_does_nothing_on_a_finished_state():
    state = state_for(mixed_shop(0), "makespan")
    state.halt()
    WarmStart(state, 0).advance(1e9)
    assert state.best.source == "first schedule"


def test_many_small_slices_add_up():
    instance = multi_stage_shop(50, 5, seed=100)
    state = state_for(instance, "max-tardiness")
    search = WarmStart(state, 0)
    search.advance(0.01)
    after_one = state.best.cost
    for _ in range(1000):
        search.advance(0.01)
    assert state.best.cost < after_one


@pytest.mark.parametrize("objective", ALL_OBJECTIVES)
def test_hints_that_are_nonsense_do_no_harm(objective):
    rng = np.random.default_rng(0)
    for seed in range(15):
        document = tiny_shop(seed, ALL_FEATURES if seed % 2 else PLAIN)
        state = state_for(document, objective)
        best = int(optimum(document, objective) / state.problem.objective.unit)
        state.raise_bound(best, "exhaustive search", checkable=False)
        shape = len(document["jobs"]), len(document["stages"])
        values = [np.nan, np.inf, -1.0, 0.0, 0.5, 1.0, 30.0]
        search = WarmStart(state, seed)
        search.guide(*rng.choice(values, (2, shape[0])), *rng.choice(values, (2, *shape)))
        search.advance(1000)
        assert state.best.cost == best


@pytest.mark.parametrize("objective", ALL_OBJECTIVES)
@pytest.mark.parametrize("speeds", [None, [None, [1, 2], None]])
def test_it_handles_times_near_the_largest_horizon(objective, speeds):
    rng = random.Random(0)
    times = [[rng.randrange(10**14 // 6) / 10**6 for _ in range(3)] for _ in range(20)]
    due = [rng.randrange(2 * 10**8) for _ in times]
    instance = Instance(times, [1, 2, 1], due=due, speeds=speeds)
    assert instance.horizon > 4 * 10**14
    assert searched(instance, objective, 10).best.source == "warm start"


def test_a_single_job_and_a_stage_that_nobody_visits_are_searched():
    alone = Instance([[[7, 3], 0, [5, 2]]], [2, 3, 2], due=[4])
    assert searched(alone, "max-tardiness", 5).best.cost == 1


@pytest.mark.parametrize("objective", ["makespan", "blend:0.05"])
def test_it_beats_the_best_constructive_rule_on_a_shop_with_setups(objective):
    state = searched(setup_shop(20, 5), objective, 50)
    assert state.best.cost < state.problem.cost(run_heuristic("neh", state.problem))


def test_it_balances_batches_to_within_a_few_per_cent_of_a_stage_s_load():
    instance = batch_shop(200, (3, 3), (2, 10))
    load = max(sum(stage.shortest) for stage in instance.stages) / 3
    assert searched(instance, "makespan", 100).best.cost <= 1.05 * load


def test_it_gives_each_family_one_run():
    """Sixty jobs of 3 in six mixed families need five changeovers of 20, and no more."""
    changeovers = {a: {b: 20 for b in "abcdef" if b != a} for a in "abcdef"}
    jobs = [{"times": [3], "family": family} for family in "abcdef" * 10]
    document = {"stages": [{"machines": 1, "changeovers": changeovers}], "jobs": jobs}
    assert reaches(document, "makespan", 60 * 3 + 5 * 20)


def test_it_keeps_jobs_off_the_machine_that_suits_others_better():
    """Each machine is twice as fast for half of the jobs, so neither should take the other's."""
    times = [[[10, 20] if job % 2 else [20, 10]] for job in range(200)]
    assert reaches(Instance(times, [2]), "makespan", 1000)


def test_under_a_cap_it_reaches_the_exhaustive_optimum_of_the_second_objective():
    for seed, (first, second) in enumerate([*permutations(ALL_OBJECTIVES, 2)] * 3):
        document = tiny_shop(seed, ALL_FEATURES)
        values = lexicographic_optimum(document, first, second)
        earlier = at_bound(state_for(document, first), values[0])
        problem = Problem.of(earlier.problem.instance, second)
        problem = replace(problem, cap=Cap(earlier.problem.objective, earlier.best.cost))
        state = at_bound(SearchState(problem, earlier.best.schedule, 120), values[1])
        assert problem.admits(state.best.schedule)
        assert problem.value(state.best.cost) == values[1], (seed, first, second)
