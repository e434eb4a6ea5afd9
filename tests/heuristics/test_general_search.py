"""The warm start for general shops: what it finds, and that its path can be repeated."""

from exhaustive import optimum
from shops import EVERYTHING, OBJECTIVES, known_cases, tiny_shop

from flowcert.heuristics.catalogue import run_heuristic
from flowcert.heuristics.general import GeneralSearch
from flowcert.runtime.state import SearchState
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.generators.batch_design import batch_shop
from flowcert.shop.generators.setup_design import setup_shop
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem


def state_for(instance, objective=None):
    return SearchState(Problem.of(instance, objective), first_schedule(instance), 3600)


def searched(instance, objective, *efforts, seed=0):
    state = state_for(instance, objective)
    search = GeneralSearch(state, seed)
    for effort in efforts:
        search.advance(effort)
    return state.best


def reaches(document, objective, value):
    state = state_for(Instance.from_dict(document), objective)
    state.raise_bound(int(value / state.problem.objective.unit), "known optimum", checkable=False)
    GeneralSearch(state, 0).advance(3000)
    return state.problem.value(state.best.cost) == value


def test_it_finds_every_known_optimum_even_where_no_list_order_does():
    for name, document, objective, value in known_cases():
        assert reaches(document, objective, value), (name, objective)


def test_it_agrees_with_exhaustive_search_over_all_features():
    for seed in range(80):
        document = tiny_shop(seed, EVERYTHING)
        for objective in OBJECTIVES:
            assert reaches(document, objective, optimum(document, objective)), (seed, objective)


def test_the_result_depends_on_the_seed_and_the_total_effort_alone():
    instance = setup_shop(20, 4)
    whole = searched(instance, "makespan", 24)
    assert whole.source == "warm start"
    assert searched(instance, "makespan", *[0.25] * 32, 16) == whole
    assert searched(instance, "makespan", 24, seed=1) != whole


def test_it_beats_the_best_constructive_rule_on_a_shop_with_setups():
    instance = setup_shop(20, 5)
    for objective in OBJECTIVES:
        problem = Problem.of(instance, objective)
        assert searched(instance, objective, 200).cost < problem.cost(run_heuristic("neh", problem))


def test_annealing_gains_tardy_jobs_on_the_plan_that_was_first_constructed():
    instance = setup_shop(50, 10)
    assert searched(instance, "tardy", 400).cost <= searched(instance, "tardy", 8).cost - 3


def test_it_balances_batches_to_within_a_few_per_cent_of_a_stage_s_load():
    instance = batch_shop(200, (3, 3), (2, 10))
    load = max(sum(stage.shortest) for stage in instance.stages) / 3
    assert searched(instance, "makespan", 100).cost <= 1.05 * load


def test_it_does_nothing_once_the_board_is_finished():
    state = state_for(setup_shop(10, 5))
    state.halt()
    GeneralSearch(state, 0).advance(float("inf"))
    assert state.best.source == "first schedule"


def test_a_single_job_and_a_stage_that_nobody_visits_are_searched():
    alone = Instance([[[7, 3], 0, [5, 2]]], [2, 3, 2], due=[4])
    assert searched(alone, "max-tardiness", 5).cost == 1
