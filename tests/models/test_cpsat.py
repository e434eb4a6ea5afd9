"""What is particular to the CP-SAT engine: its hints, its batch models and its distrust."""

import json
import random
import threading
from functools import partial

import pytest
from engines import EVERY_OBJECTIVE, PAIRS, capped, proved_value, state_for
from exhaustive import optimum
from ortools.sat.python import cp_model
from shops import ALL_FEATURES, CASES, OBJECTIVES, tiny_shop

from flowcert.models import cpsat, cpsat_settings
from flowcert.models.interval_model import IntervalModel
from flowcert.models.lot_model import LotModel, suits_lots
from flowcert.models.network import TaskNetwork
from flowcert.shop.generators.batch_design import batch_shop
from flowcert.shop.generators.setup_design import setup_shop


def run(state):
    cpsat.run_cpsat(state, 1, 0)


def built(model, state, **options):
    pools = partial(cpsat_settings.pools_for, state.problem)
    network = TaskNetwork(state.problem, state.best.cost, grouping=pools)
    return model(network, state.best.schedule, 0, **options).model


def hinted_cost(model):
    """The cost of the hint, which must give every variable a value and be feasible."""
    assert len(model.proto.solution_hint.vars) == len(model.proto.variables)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value


def two_stage_batches(seed):
    rng = random.Random(seed)
    ticks = 1001 if seed % 3 == 0 else 1  # long times give each machine a pool of its own
    jobs = [
        {
            "times": [ticks * rng.randint(1, 6), ticks * rng.choice((0, 3, 3, 7))],
            "release": rng.choice((0, 0, 4)),
        }
        for _ in range(5)
    ]
    for job, label in zip(jobs, ("a", "a", rng.choice("ab"), rng.choice("bc"))):
        job["batch"] = label
    return {
        "stages": [{"machines": rng.randint(1, 2)}, {"machines": rng.randint(1, 3)}],
        "jobs": jobs,
    }


def test_the_hint_is_a_complete_solution_no_worse_than_the_warm_start():
    for seed, (first, second) in enumerate(PAIRS * 4):
        alone = state_for(tiny_shop(seed, ALL_FEATURES), first)
        for state in (alone, capped(alone, second)):
            assert hinted_cost(built(IntervalModel, state)) <= state.best.cost, seed


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_solver_takes_the_hint_as_its_first_solution(objective):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.stop_after_first_solution = True
    solver.parameters.log_search_progress = solver.parameters.log_to_response = True
    solver.parameters.log_to_stdout = False
    solver.solve(built(IntervalModel, state_for(setup_shop(6, 3), objective)))
    assert "complete_hint" in solver.solve_log


@pytest.mark.parametrize("relaxed", [True, False])
def test_the_lot_models_have_complete_hints(relaxed):
    for shop in [batch_shop(40, (2, 5), (2, 10)), *map(two_stage_batches, range(20))]:
        state = state_for(shop, "makespan")
        assert hinted_cost(built(LotModel, state, relaxed=relaxed)) <= state.best.cost


def test_the_lot_models_agree_with_exhaustive_search():
    for document in map(two_stage_batches, range(60)):
        assert suits_lots(state_for(document, "makespan").problem)
        assert proved_value(run, document, "makespan") == optimum(document, "makespan"), document


def test_long_times_do_not_make_the_lot_model_step_through_the_ticks():
    document = json.loads((CASES / "batches-with-long-times.json").read_text())
    state = state_for(document, "makespan")
    search = cpsat.CpSatSearch(state, partial(LotModel, relaxed=False), 1, 0)
    search.run()
    assert state.optimal
    assert state.problem.value(state.best.cost) == optimum(document, "makespan")
    assert search.solver.num_conflicts < 100


def test_pools_of_like_machines_with_setups_agree_with_exhaustive_search(monkeypatch):
    monkeypatch.setattr(cpsat_settings, "machines_apart", lambda *_: False)  # as on larger shops
    for seed in range(20):
        features = ("releases", "skips", "setups", "families", "availability", "transport")
        document = tiny_shop(seed, features, jobs=4, stages=2)
        for objective in EVERY_OBJECTIVE:
            assert proved_value(run, document, objective) == optimum(document, objective), seed


def test_one_worker_repeats_itself_on_a_shop_with_neighbourhood_search():
    states = [state_for(batch_shop(24, (2, 2), (2, 6)), "makespan") for _ in range(2)]
    for state in states:
        run(state)
        assert state.optimal
    assert states[0].best == states[1].best


def test_a_claim_of_infeasibility_is_not_a_bound(monkeypatch):
    monkeypatch.setattr(cp_model.CpSolver, "solve", lambda *_: cp_model.INFEASIBLE)
    state = state_for(setup_shop(4, 2), "makespan")
    run(state)
    assert state.bound.cost == 0
    assert "ignored" in state.notes[0]


def test_a_fault_in_reading_a_solution_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(IntervalModel, "schedule", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(state_for(setup_shop(4, 2), "makespan"))


def test_the_model_is_rebuilt_around_a_better_schedule_from_elsewhere(monkeypatch):
    state, other = (state_for(setup_shop(4, 2), "makespan") for _ in range(2))
    run(other)
    assert other.best.cost < state.best.cost
    stopped, solve = threading.Event(), cp_model.CpSolver.solve

    def stuck_once(solver, *arguments):
        if stopped.is_set():
            return solve(solver, *arguments)
        state.offer(other.best.schedule, "other")
        assert stopped.wait(60)
        return cp_model.UNKNOWN

    monkeypatch.setattr(cpsat, "_LEAST_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(cp_model.CpSolver, "solve", stuck_once)
    monkeypatch.setattr(cp_model.CpSolver, "stop_search", lambda _: stopped.set())
    run(state)
    assert state.optimal
    assert (state.best.source, state.bound.source) == ("other", "cpsat")
