"""Sweeps, the beam search, the annealing of a line's ends, and the rounds that join them."""

import random
from itertools import permutations

import numpy as np
import pytest
from exhaustive import optimum
from shops import PLAIN, tiny_shop

from flowcert.heuristics.annealing.annealer import Annealer
from flowcert.heuristics.annealing.beam import grow, joined, line_of, new_beam
from flowcert.heuristics.annealing.identical_stage import ABSENT
from flowcert.heuristics.annealing.line_plans import LinePlanner, suits
from flowcert.heuristics.annealing.openings import Grafter
from flowcert.heuristics.annealing.orders import orders_by_start
from flowcert.heuristics.annealing.sweep import link, new_chains, sweep
from flowcert.heuristics.annealing.sweeper import Sweeper
from flowcert.heuristics.annealing.walker import Walker
from flowcert.shop.checker import violations
from flowcert.shop.generators.factory_design import factory_shop
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem

FEATURES = (*PLAIN, "transport")


def walker_of(problem):
    walker = Walker(problem.instance, problem.objective, [], 0)
    walker.load(np.arange(len(problem.instance.jobs))[None])
    return walker


def swept(problem, heats, pairs):
    """The largest lateness that sweeps claim, and the cost of the checked schedule."""
    walker = walker_of(problem)
    chains, jobs, claim = new_chains(walker.shop, 0), walker.candidates, ABSENT
    link(walker.shop, chains, walker.orders())
    for heat in heats:
        temperature = heat * walker.arrays.typical
        claim = sweep(walker.shop, walker.mirror, chains, jobs, temperature, pairs, claim)
    walker.load(orders_by_start(chains.best_starts, jobs))
    return claim, checked_cost(problem, walker)


def checked_cost(problem, walker):
    walker.run(0, 0)
    schedule = walker.best_schedule()
    assert not violations(problem.instance, schedule)
    return problem.cost(schedule)


def random_line(seed, jobs, machines, longest=99):
    rng = random.Random(seed)
    return [[rng.randint(1, longest) for _ in machines] for _ in range(jobs)]


def list_makespan(times, release, machines, jobs):
    free = [[0] * count for count in machines]
    for job in jobs:
        end = release[job]
        for stage, time in zip(free, times[job]):
            end = stage[stage.index(min(stage))] = max(end, min(stage)) + time
    return max(free[-1])


@pytest.mark.parametrize("objective", ["makespan", "max-tardiness"])
def test_sweeps_alone_reach_the_exhaustive_optimum_of_tiny_shops(objective):
    for seed in range(60):
        document = tiny_shop(seed, PLAIN)
        problem = Problem.of(Instance.from_dict(document), objective)
        claim, cost = swept(problem, [2, 0.5, 0.1], 150)
        assert max(claim, 0) == cost
        assert problem.value(cost) == optimum(document, objective)


@pytest.mark.parametrize("objective", ["makespan", "max-tardiness"])
def test_what_sweeps_claim_is_earned_with_skips_transport_and_many_machines(objective):
    for seed in range(16):
        document = tiny_shop(seed, FEATURES, jobs=25, stages=4)
        for k, stage in enumerate(document["stages"]):
            stage["machines"] = (1, 2, 3, 7, 40)[(seed + 2 * k) % 5]
        problem = Problem.of(Instance.from_dict(document), objective)
        for heats in ([3], [0.1, 0]):
            claim, cost = swept(problem, heats, 3)
            assert cost <= max(claim, 0)


def test_a_beam_with_room_for_every_list_finds_the_best():
    for seed in range(10):
        machines = [1 + (seed + k) % 3 for k in range(4)]
        times = random_line(seed, 5, machines, longest=9999)
        release = [(seed % 2) * row[0] for row in random_line(-seed, 5, [1], longest=9999)]
        line = line_of(np.array(times).T, np.array(release), np.array(machines))
        line.weight[:] = 101, 37, 59, 83
        beam, nothing = new_beam(line, 120), np.zeros((4, 5), np.int64)
        back = line_of(line.times.T[::-1], nothing[0], line.machines[::-1]).front_after(nothing)
        beam.lists[0], beam.fronts[0] = range(5), line.front_after(nothing)
        node = grow(line, beam, 5, back, 0, 0)
        least = min(
            list_makespan(times, release, machines, jobs) for jobs in permutations(range(5))
        )
        assert joined(line, beam.fronts[node], back) == least
        assert list_makespan(times, release, machines, beam.lists[node]) == least


@pytest.mark.parametrize("with_ends", [False, True])
def test_a_fresh_plan_finds_the_jobs_that_open_and_close_a_bottleneck(with_ends):
    times = [[5 + a % 9, 60 + b % 30, 5 + c % 9] for a, b, c in random_line(0, 40, range(3))]
    times[17][0] = times[23][2] = 1
    problem = Problem.of(Instance(times, [2, 1, 6]))
    walker = walker_of(problem)
    assert sum(LinePlanner(walker, 0).plan(with_ends=with_ends)) > 0
    assert checked_cost(problem, walker) == 1 + sum(row[1] for row in times) + 1


@pytest.mark.parametrize("with_ends", [False, True])
def test_a_fresh_plan_keeps_a_bottleneck_busy_while_jobs_are_released(with_ends):
    times = [[5 + a % 9, 60 + b % 30, 5 + c % 9] for a, b, c in random_line(0, 40, range(3))]
    times = [[1 if job == 17 else a, b, 1] for job, (a, b, _) in enumerate(times)]
    release = [(job - 17) % 40 * 25 for job in range(40)]
    problem = Problem.of(Instance(times, [2, 1, 6], release=release))
    walker = walker_of(problem)
    assert sum(LinePlanner(walker, 0).plan(with_ends=with_ends)) > 0
    assert checked_cost(problem, walker) == 1 + sum(row[1] for row in times) + 1


@pytest.mark.parametrize("step", [1, -1])
def test_a_graft_gives_a_plan_the_best_first_or_last_jobs(step):
    # The bottleneck can begin at 2 with job 17, and then only job 23 is there by 4.
    times = [[9, 9, 40 + job % 7] for job in range(30)]
    times[17], times[23], times[5] = [1, 1, 2], [1, 2, 30], [4, 4, 40]
    problem = Problem.of(Instance([row[::step] for row in times], [1, 1, 1]))
    walker, load = walker_of(problem), sum(row[2] for row in times)
    assert checked_cost(problem, walker) == 18 + load
    assert sum(Grafter(problem, walker, 0).graft()) > 0
    assert checked_cost(problem, walker) == 2 + load


def test_fresh_plans_are_only_for_shops_whose_loads_decide():
    times = random_line(0, 30, range(3))
    assert suits(walker_of(Problem.of(Instance(times, [2, 3, 2]))))
    assert suits(walker_of(Problem.of(Instance(times, [2, 3, 2], release=range(30)))))
    assert not suits(walker_of(Problem.of(Instance(times, [2, 3, 2], release=range(0, 900, 30)))))
    assert not suits(walker_of(Problem.of(Instance(times, [2, 30, 2]))))


@pytest.mark.parametrize("longest", [3, 10**9])
def test_line_rounds_repeat_exactly_and_earn_their_records(longest):
    problem = Problem.of(Instance(random_line(1, 30, range(4), longest), [2, 3, 2, 2]))
    schedules = []
    for _ in range(2):
        annealer = Annealer(problem, 5)
        annealer.run(1, 0)
        first = annealer.record
        annealer.begin_sweeps()
        annealer.run(15_000_000, 0)
        schedules.append(annealer.best_schedule())
    assert schedules[0] == schedules[1]
    assert not violations(problem.instance, schedules[0])
    assert problem.cost(schedules[0]) <= annealer.record < first


def test_sweeps_fit_some_late_sets_and_none_that_cannot_be_on_time():
    fitted = 0
    for seed in range(60):
        document = tiny_shop(seed, PLAIN)
        problem = Problem.of(Instance.from_dict(document), "tardy")
        walker = Walker(problem.instance, problem.objective, [], 0, selecting=True)
        walker.load(np.arange(walker.walk.jobs)[None, ::-1])
        walker.run(0, 0)
        late_before = walker.record > 0
        Sweeper(walker, 0).fit_on_time_set()
        walker.run(0, 0)
        if walker.record == 0:
            assert checked_cost(problem, walker) == 0 == optimum(document, "max-tardiness")
            fitted += late_before
    assert fitted >= 3


def test_an_on_time_set_earns_its_records_between_sweeps():
    for seed in range(1000, 1003):
        problem = Problem.of(factory_shop(30, 4, seed, "identical"), "tardy")
        annealer = Annealer(problem, seed, selecting=True)
        assert annealer.will_sweep
        annealer.begin_sweeps()
        for _ in range(4):
            annealer.run(1_000_000, 0)
            assert not violations(problem.instance, annealer.best_schedule())
            assert problem.cost(annealer.best_schedule()) <= annealer.record
