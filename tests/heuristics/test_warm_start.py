"""The warm start on plain shops, through the state. The state checks every schedule offered."""

import random

import numpy as np
import pytest
from engines import state_for
from exhaustive import optimum
from shops import OBJECTIVES, known_cases, tiny_shop

from flowcert.heuristics.warm_start import WarmStart
from flowcert.shop.checker import violations
from flowcert.shop.generators.due_date_designs import multi_stage_shop
from flowcert.shop.instance import Instance


def searched(instance, objective, effort, seed=0):
    state = state_for(instance, objective)
    WarmStart(state, seed).advance(effort)
    return state


def reaches(document, objective, value):
    state = state_for(document, objective)
    state.raise_bound(int(value / state.problem.objective.unit), "expected", checkable=False)
    WarmStart(state, 0).advance(1000)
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


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_it_reaches_the_exhaustive_optimum_of_tiny_shops(objective):
    documents = {seed: tiny_shop(seed) for seed in range(120)}
    assert not [s for s, d in documents.items() if not reaches(d, objective, optimum(d, objective))]


def test_it_reaches_the_known_optimum_of_every_plain_case():
    """One of them has no optimal schedule that a single job list decodes to."""
    plain = [case for case in known_cases() if not Instance.from_dict(case[1]).complications]
    assert "no-list-order-is-optimal" in [name for name, *_ in plain]
    assert not [name for name, *case in plain if not reaches(*case)]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("scale", [1, 4_000_000])
def test_it_improves_shops_with_every_plain_feature(objective, scale):
    boards = [searched(mixed_shop(seed, scale=scale), objective, 10) for seed in range(5)]
    assert not any(violations(state.problem.instance, state.best.schedule) for state in boards)
    # The first schedule may be optimal already.
    assert sum(state.best.source == "warm start" for state in boards) >= 3


@pytest.mark.parametrize("objective", OBJECTIVES)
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


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_hints_that_are_nonsense_do_no_harm(objective):
    rng = np.random.default_rng(0)
    for seed in range(15):
        document = tiny_shop(seed)
        state = state_for(document, objective)
        best = int(optimum(document, objective) / state.problem.objective.unit)
        state.raise_bound(best, "exhaustive search", checkable=False)
        shape = len(document["jobs"]), len(document["stages"])
        values = [np.nan, np.inf, -1.0, 0.0, 0.5, 1.0, 30.0]
        search = WarmStart(state, seed)
        search.guide(*rng.choice(values, (2, shape[0])), rng.choice(values, shape))
        search.advance(1000)
        assert state.best.cost == best


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_it_handles_times_near_the_largest_horizon(objective):
    rng = random.Random(0)
    times = [[rng.randrange(10**14 // 6) / 10**6 for _ in range(3)] for _ in range(20)]
    instance = Instance(times, [1, 2, 1], due=[rng.randrange(2 * 10**8) for _ in times])
    assert instance.horizon > 4 * 10**14
    assert searched(instance, objective, 10).best.source == "warm start"


def test_a_shop_with_setups_goes_to_the_general_search():
    _, *case = next(case for case in known_cases() if case[0] == "setups-on-arrival")
    assert reaches(*case)
