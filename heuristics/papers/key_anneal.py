"""Ghafari and Sahraeian's annealing over random keys, with migration and local search."""

import math
from typing import NamedTuple

import numpy as np

from flowcert.heuristics.decoding.plan import LIST, order_of
from flowcert.heuristics.papers.insertion import DECODER_SPANS, list_cost, neh
from flowcert.heuristics.papers.keys import key_cost, leads_of
from flowcert.heuristics.papers.lists import mean_times
from flowcert.heuristics.papers.run import WORST, HeuristicRun, RunMemory
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.runtime.jit.random_numbers import tolerance, two_below, uniform

SHIFT, SWAP, INVERSION, MIGRATION, LOCAL_SEARCH = range(5)
MOVES = {"shift": SHIFT, "swap": SWAP, "inversion": INVERSION}


class Keys(NamedTuple):
    leads: Ints
    current: Floats
    trial: Floats
    taken: Floats  # where an accepted trial goes: `current` itself, except during a migration
    cost: Ints  # one entry: the cost of `taken`


def temperature_at(cooling: str, step: int, steps: int, first: float, last: float) -> float:
    """The paper's three schedules, at a step from 0 to `steps`."""
    if cooling == "linear":
        return first - step * (first - last) / steps
    if cooling == "exponential":
        scale = (first - last) * (steps + 1) / steps
        return scale / (step + 1) + first - scale
    return (first - last) * (1 - math.tanh(10 * step / steps - 5)) / 2 + last


def anneal(
    run: HeuristicRun,
    *,
    epochs: int,
    epoch: int,
    temperature: float,
    final_temperature: float,
    cooling: str,
    neighbourhood: str,
    patience: int,
    migrants: int,
    local_search: str,
) -> None:
    keys, idle = _from_neh(run), 0
    for step in range(1, epochs + 1):
        if run.over:
            return
        before = run.lowest
        cooled = run.in_cost(temperature_at(cooling, step, epochs, temperature, final_temperature))
        for first, end in run.portions(epoch):
            _try_moves(run.memory, keys, MOVES[neighbourhood], cooled, first, end)
        while local_search == "on" and any(
            _try_moves(run.memory, keys, LOCAL_SEARCH, 0.0, *span)
            for span in run.portions(len(keys.leads))
        ):
            pass  # after every improvement it starts again from the first batch
        idle = 0 if run.lowest < before else idle + 1
        if idle > patience and migrants:
            _migrate(run, keys, migrants)
            idle = 0


def _from_neh(run: HeuristicRun) -> Keys:
    memory = run.memory
    neh(run, mean_times(run), DECODER_SPANS["fifo"])
    list_cost(memory, DECODER_SPANS["fifo"])
    run.restore()
    current = memory.plan.machine[0].astype(float)
    current[order_of(memory.plan, LIST)] += (np.arange(memory.entries) + 0.5) / memory.entries
    return Keys(leads_of(memory), current, current.copy(), current, memory.lowest.copy())


def _migrate(run: HeuristicRun, keys: Keys, migrants: int) -> None:
    """Move to the best of some farther neighbours, even if it is worse."""
    origin = keys._replace(current=keys.current.copy())
    keys.cost[0] = WORST
    for span in run.portions(migrants):
        _try_moves(run.memory, origin, MIGRATION, 0.0, *span)


@hot
def _try_moves(
    memory: RunMemory, keys: Keys, move: int, temperature: float, first: int, end: int
) -> bool:
    """Try a move for each index of the span. The local search returns True on an improvement."""
    rng, leads, trial, machines = memory.rng, keys.leads, keys.trial, memory.shop.machines[0]
    for index in range(first, end):
        for j in leads:
            trial[j] = keys.current[j]
        one, other = two_below(rng, len(leads))
        if move == SWAP:
            trial[leads[one]], trial[leads[other]] = trial[leads[other]], trial[leads[one]]
        elif move == INVERSION:
            for at in range(min(one, other), max(one, other) + 1):
                trial[leads[at]] = keys.current[leads[one + other - at]]
        else:
            trial[leads[index if move == LOCAL_SEARCH else one]] = uniform(rng) * machines
            if move == MIGRATION:
                trial[leads[other]] = uniform(rng) * machines
        cost = key_cost(memory, trial)
        if cost - keys.cost[0] < tolerance(rng, temperature):
            for j in leads:
                keys.taken[j] = trial[j]
            keys.cost[0] = cost
            if move == LOCAL_SEARCH:
                return True
    return False
