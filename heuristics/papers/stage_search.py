"""Choi, Kim and Lee's tabu search and annealing, over an order per stage."""

from collections.abc import Iterator

import numpy as np

from flowcert.heuristics.decoding.plan import LIST
from flowcert.heuristics.decoding.retiming import timeline_of
from flowcert.heuristics.moves import copy
from flowcert.heuristics.papers.hybrid_move import (
    NO_MOVE,
    Neighbour,
    Neighbourhood,
    explore,
    surrogate_of,
)
from flowcert.heuristics.papers.insertion import DECODER_SPANS
from flowcert.heuristics.papers.lists import try_order
from flowcert.heuristics.papers.rules import ascending
from flowcert.heuristics.papers.run import WORST, HeuristicRun, RunMemory
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.literals import any_int
from flowcert.runtime.jit.random_numbers import tolerance

_EMPTY = NO_MOVE - 1  # a place in the tabu list


def tabu_search(
    run: HeuristicRun,
    *,
    surrogate: int,
    tabu_size: int,
    candidates: int,
    insertions: int,
    patience: int,
) -> None:
    around, chosen = _neighbourhood(run, surrogate, insertions, tabu_size), _start(run, surrogate)
    made = 0
    for _ in _until_stuck(run, patience):
        around.aspiration[0], chosen.cost[0] = run.lowest, WORST
        for first, end in run.portions(candidates, insertions + 1):
            explore(run.memory, around, chosen, end - first)
        if chosen.cost[0] < WORST:
            around.current.orders[:] = chosen.orders
            for move in chosen.moves.tolist():
                if move != NO_MOVE and tabu_size:
                    around.tabu[made % tabu_size] = move
                    made += 1


def anneal(
    run: HeuristicRun,
    *,
    surrogate: int,
    temperature: float,
    epoch: int,
    ratio: float,
    insertions: int,
    patience: int,
    acceptance: str = "cost",
) -> None:
    around, chosen = _neighbourhood(run, surrogate, insertions, 0), _start(run, surrogate)
    by_cost = acceptance == "cost"
    # Neighbours are compared in units of cost, and then in ticks.
    units = float(run.problem.objective.unit), float(run.problem.instance.time_unit)
    for _ in _until_stuck(run, patience):
        scaled = temperature / units[0], temperature / units[1]
        for first, end in run.portions(epoch, insertions + 1):
            _transitions(run.memory, around, chosen, scaled, by_cost, end - first)
        temperature *= ratio


def _neighbourhood(
    run: HeuristicRun, surrogate: int, insertions: int, tabu_size: int
) -> Neighbourhood:
    tabu, aspiration = np.full(tabu_size, _EMPTY, np.int64), np.zeros(1, np.int64)
    line = timeline_of(run.problem.instance, run.memory.shop)
    return Neighbourhood(_start(run, surrogate), tabu, aspiration, insertions, surrogate, line)


def _start(run: HeuristicRun, surrogate: int) -> Neighbour:
    """Earliest due date first, at every stage."""
    shop, plan = run.memory.shop, run.memory.plan
    cost = try_order(run, ascending(shop.due), DECODER_SPANS["permutation"])
    value = surrogate_of(plan.ready[-1], shop.due, surrogate)
    moves = np.full(2, NO_MOVE, np.int64)
    return Neighbour(
        plan.order[:LIST].flatten(), np.array([cost], np.int64), np.array([value]), moves
    )


def _until_stuck(run: HeuristicRun, patience: int) -> Iterator[None]:
    """Iterate until the best cost has not fallen `patience` times in a row."""
    idle = 0
    while idle < patience and not run.over:
        before = run.lowest
        yield
        idle = 0 if run.lowest < before else idle + 1


@hot
def _transitions(
    memory: RunMemory,
    around: Neighbourhood,
    chosen: Neighbour,
    temperatures: tuple[float, float],  # in units of cost, and in ticks
    by_cost: bool,
    steps: int,
) -> None:
    """The change of the surrogate decides: always, or if `by_cost` only between equal costs."""
    current = around.current
    for _ in range(steps):
        chosen.cost[0] = WORST
        explore(memory, around, chosen, any_int(1))
        if by_cost and chosen.cost[0] != current.cost[0]:
            change, temperature = float(chosen.cost[0] - current.cost[0]), temperatures[0]
        else:
            change, temperature = chosen.surrogate[0] - current.surrogate[0], temperatures[1]
        if change <= tolerance(memory.rng, temperature):
            copy(chosen.orders, current.orders)
            current.cost[0], current.surrogate[0] = chosen.cost[0], chosen.surrogate[0]
