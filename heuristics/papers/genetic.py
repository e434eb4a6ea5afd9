"""Ghafari and Sahraeian's genetic algorithm over random keys.

They name no operators. These are binary tournaments, uniform crossover, a mutation that draws one
key again, and survival of the single best.
"""

from typing import NamedTuple

import numpy as np

from flowcert.heuristics.decoding.plan import set_list
from flowcert.heuristics.papers.keys import key_cost, leads_of
from flowcert.heuristics.papers.run import HeuristicRun, RunMemory
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.runtime.jit.random_numbers import below, two_below, uniform


class Population(NamedTuple):
    keys: Floats  # [individual, job]
    costs: Ints


class Breeding(NamedTuple):
    leads: Ints
    founding: bool  # there are no parents yet: draw every key
    crossover: float
    mutation: float


def evolve(
    run: HeuristicRun, *, generations: int, population: int, crossover: float, mutation: float
) -> None:
    memory, jobs = run.memory, len(run.memory.shop.lead)
    set_list(memory.shop, memory.plan, np.arange(jobs, dtype=np.int64))
    parents, children = (
        Population(np.zeros((population, jobs)), np.zeros(population, np.int64)) for _ in range(2)
    )
    breeding = Breeding(leads_of(memory), True, crossover, mutation)
    _breed(
        memory, breeding, parents, children, 0, 1
    )  # a schedule exists, however soon the run ends
    for _ in range(generations + 1):
        if run.over:
            return
        for first, end in run.portions(population - 1):
            _breed(memory, breeding, parents, children, first + 1, end + 1)
        parents, children, breeding = children, parents, breeding._replace(founding=False)
        fittest = parents.costs.argmin()
        children.keys[0], children.costs[0] = parents.keys[fittest], parents.costs[fittest]


@hot
def _breed(
    memory: RunMemory,
    breeding: Breeding,
    parents: Population,
    children: Population,
    first: int,
    end: int,
) -> None:
    rng, leads, machines, costs = memory.rng, breeding.leads, memory.shop.machines[0], parents.costs
    for index in range(first, end):
        child = children.keys[index]
        one, rival = two_below(rng, len(costs))
        mother = parents.keys[one if costs[one] <= costs[rival] else rival]
        one, rival = two_below(rng, len(costs))
        father = parents.keys[one if costs[one] <= costs[rival] else rival]
        share = 0.5 if uniform(rng) < breeding.crossover else 0.0
        for j in leads:
            draw = uniform(rng)
            inherited = father[j] if draw < share else mother[j]
            child[j] = draw * machines if breeding.founding else inherited
        if uniform(rng) < breeding.mutation:
            child[leads[below(rng, len(leads))]] = uniform(rng) * machines
        children.costs[index] = key_cost(memory, child)
