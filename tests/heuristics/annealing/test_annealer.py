"""One annealer, without a search state to hide a record that its schedule does not earn."""

import numpy as np
import pytest
from shops import ALL_FEATURES, OBJECTIVES, PLAIN, SUMS, tiny_shop

from flowcert.heuristics.annealing.annealer import Annealer
from flowcert.heuristics.annealing.images import arrays_of
from flowcert.heuristics.annealing.walker import WORK_PER_EFFORT
from flowcert.shop.checker import violations
from flowcert.shop.generators.due_date_designs import multi_stage_shop
from flowcert.shop.generators.factory_design import factory_shop
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import end_times

PLENTY = 10_000_000
ALL_OBJECTIVES = (*OBJECTIVES, *SUMS)


def wide_shop(seed):
    """Thirty jobs: with any features, or on identical stages on both sides of five machines."""
    if seed % 3:
        return Instance.from_dict(tiny_shop(seed, ALL_FEATURES, jobs=30, stages=4))
    document = tiny_shop(seed, (*PLAIN, "transport"), jobs=30, stages=4)
    for k, stage in enumerate(document["stages"]):
        stage["machines"] = 1 + (seed + 3 * k) % 8
    return Instance.from_dict(document)


def annealed(problem, work, seed=0):
    annealer = Annealer(problem, seed, selecting=problem.objective.name == "tardy")
    annealer.run(work, 0)
    return annealer


@pytest.mark.parametrize("objective", ALL_OBJECTIVES)
def test_every_record_has_a_feasible_schedule_that_earns_it(objective):
    for seed in range(24):
        problem = Problem.of(wide_shop(seed), objective)
        annealer = annealed(problem, 50_000, seed)
        for work in (100_000, 10_000, 400_000, 1_000_000):
            annealer.run(work, 0)
            schedule = annealer.best_schedule()
            assert not violations(problem.instance, schedule)
            assert problem.cost(schedule) <= annealer.record


@pytest.mark.parametrize("objective", ALL_OBJECTIVES)
def test_an_adopted_schedule_becomes_the_record(objective):
    behind = 0
    for seed in range(12):
        problem = Problem.of(wide_shop(seed), objective)
        schedule = annealed(problem, PLENTY // 5).best_schedule()
        annealer = annealed(problem, 1, seed=1)
        behind += annealer.record > problem.cost(schedule)
        annealer.adopt(schedule)
        if objective != "tardy" or "setups" not in problem.instance.complications:
            assert annealer.record <= problem.cost(schedule)
            assert problem.cost(annealer.best_schedule()) <= annealer.record
    assert behind


@pytest.mark.parametrize("objective", ["tardy", "makespan"])
def test_exact_hints_lead_straight_to_their_schedule(objective):
    instance = multi_stage_shop(50, 7, seed=100)
    problem = Problem.of(instance, objective)
    schedule = annealed(problem, PLENTY).best_schedule()
    ends = np.array(end_times(instance, schedule), float)
    on_time = (ends[:, -1] <= [job.due for job in instance.jobs]).astype(float)
    plain, guided = annealed(problem, 1), annealed(problem, 1)
    guided.guide(on_time, 2 - 1.5 * on_time, ends)
    plain.run(1000, 0), guided.run(1000, 0)
    assert guided.record <= problem.cost(schedule) < plain.record


def test_it_stops_at_the_bound_with_work_to_spare():
    problem = Problem.of(multi_stage_shop(50, 5, seed=100), "makespan")
    bound = annealed(problem, PLENTY // 100).record
    annealer = Annealer(problem, 0)
    assert annealer.run(PLENTY, bound) <= PLENTY // 100 + 1000
    assert annealer.record == bound


def test_families_stay_a_small_table_and_a_step_stays_short_on_a_thousand_jobs():
    problem = Problem.of(factory_shop(1000, 2, 1000, "speeds", "families"), "makespan")
    assert arrays_of(problem.instance).tables.setups.size < 2000
    annealer = Annealer(problem, 0)
    assert max(annealer.run(1, 0) for _ in range(50)) < WORK_PER_EFFORT
