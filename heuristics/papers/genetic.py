"""Ghafari and Sahraeian's genetic algorithm over random keys.

They name no operators. These are binary tournaments, uniform crossover, a mutation that draws one
key again, and survival of the single best.
"""

from typing import NamedTuple

import numpy as np

from flowcert.heuristics.papers.keys import key_cost, leads_of
from flowcert.heuristics.papers.run import Desk, Run
from flowcert.heuristics.plan import set_list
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
    run: Run, *, generations: int, population: int, crossover: float, mutation: float
) -> None:
    desk, jobs = run.desk, len(run.desk.shop.lead)
    set_list(desk.shop, desk.plan, range(jobs))
    parents, children = (
        Population(np.zeros((population, jobs)), np.zeros(population, np.int64)) for _ in range(2)
    )
    breeding = Breeding(leads_of(desk), True, crossover, mutation)
    _breed(desk, breeding, parents, children, 0, 1)  # a schedule exists, however soon the run ends
    for _ in range(generations + 1):
        if run.over:
            return
        for first, end in run.portions(population - 1):
            _breed(desk, breeding, parents, children, first + 1, end + 1)
        parents, children, breeding = children, parents, breeding._replace(founding=False)
        fittest = parents.costs.argmin()
        children.keys[0], children.costs[0] = parents.keys[fittest], parents.costs[fittest]


@hot
def _breed(
    desk: Desk, breeding: Breeding, parents: Population, children: Population, first: int, end: int
) -> None:
    dice, leads, machines, costs = desk.dice, breeding.leads, desk.shop.machines[0], parents.costs
    for index in range(first, end):
        child = children.keys[index]
        one, rival = two_below(dice, len(costs))
        mother = parents.keys[one if costs[one] <= costs[rival] else rival]
        one, rival = two_below(dice, len(costs))
        father = parents.keys[one if costs[one] <= costs[rival] else rival]
        share = 0.5 if uniform(dice) < breeding.crossover else 0.0
        for j in leads:
            draw = uniform(dice)
            inherited = father[j] if draw < share else mother[j]
            child[j] = draw * machines if breeding.founding else inherited
        if uniform(dice) < breeding.mutation:
            child[leads[below(dice, len(leads))]] = uniform(dice) * machines
        children.costs[index] = key_cost(desk, child)
