"""The polish: less tardiness, at no loss in the objective or the cap."""

from dataclasses import replace

import pytest
from engines import state_for
from exhaustive import lexicographic_optimum, optimum
from shops import ALL_FEATURES, tiny_shop

from flowcert.heuristics.warm_start import WarmStart, polish
from flowcert.shop.checker import violations
from flowcert.shop.generators.factory_design import factory_shop
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import Objective
from flowcert.shop.problem import Cap, Problem
from flowcert.shop.schedule import completions, measure
from flowcert.shop.timing import earliest_schedule


def in_order(instance, jobs):
    return earliest_schedule(instance, [{0: jobs}] * len(instance.stages))


@pytest.mark.parametrize("others", [3, 60])
def test_a_rush_order_that_must_be_late_is_not_put_last(others):
    due = [3] + [10_000] * others
    instance = Instance([[2, 2]] + [[40, 40]] * others, [1, 1], due=due)
    last = in_order(instance, [*range(1, others + 1), 0])
    polished = polish(Problem.of(instance, "tardy"), last, 0)
    assert measure(instance, polished).tardy_jobs == {0: 1}


@pytest.mark.parametrize("objective", ["tardy", "max-tardiness", "blend:0.05"])
def test_it_nearly_always_reaches_the_least_tardiness_among_optimal_schedules(objective):
    missed = 0
    for seed in range(60):
        document = tiny_shop(seed, ALL_FEATURES)
        state = state_for(document, objective)
        problem, instance = state.problem, state.problem.instance
        best = int(optimum(document, objective) / problem.objective.unit)
        state.raise_bound(best, "exhaustive search", checkable=False)
        WarmStart(state, 0).advance(1000)
        polished = polish(problem, state.best.schedule, 0.5)
        assert not violations(instance, polished)
        assert problem.cost(polished) == best
        second = Problem.of(instance, "total-tardiness")
        assert second.cost(polished) <= second.cost(state.best.schedule)
        _, least = lexicographic_optimum(document, objective, "total-tardiness")
        missed += second.value(second.cost(polished)) > least
    assert missed <= 3


@pytest.mark.parametrize("machines", ["identical", "speeds"])
def test_it_keeps_to_a_cap_while_it_cuts_the_tardiness_of_a_factory(machines):
    state = state_for(factory_shop(40, 4, 1000, machines), "tardy")
    WarmStart(state, 0).advance(20)
    instance, schedule = state.problem.instance, state.best.schedule
    makespan = Objective.of(instance, "makespan")
    cap = Cap(makespan, makespan.cost(completions(instance, schedule)))
    problem = replace(state.problem, cap=cap)
    polished = polish(problem, schedule, 5)
    assert problem.admits(polished)
    assert problem.cost(polished) <= problem.cost(schedule)
    assert measure(instance, polished).total_tardiness < measure(instance, schedule).total_tardiness


def test_a_schedule_without_a_tardy_job_is_left_alone():
    instance = Instance([[1], [2]], [1], due=[9, 9])
    schedule = in_order(instance, [1, 0])
    assert polish(Problem.of(instance, "tardy"), schedule, 1) is schedule


def test_weights_times_tardiness_may_pass_64_bits():
    weight = [999_999_999.5, 999_999_999, 999_999_998]
    instance = Instance([[1], [10**9], [10**9 - 1]], [1], due=[0, 0, 0], weight=weight)
    polished = polish(Problem.of(instance, "tardy"), in_order(instance, [1, 2, 0]), 1)
    assert completions(instance, polished)[0] == 1
