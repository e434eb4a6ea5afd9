"""Setups in the CP-SAT model. They hold between direct neighbours, so a machine is a route."""

from itertools import combinations, product
from typing import Any, NamedTuple

from ortools.sat.python.cp_model import IntVar, LinearExpr

from flowcert.models.hinted import HintedModel, Literal
from flowcert.models.network import MachinePool, Need, Task, TaskNetwork
from flowcert.models.solutions import Arc, ModelSolution


class IntervalVariables(NamedTuple):
    """The interval model so far."""

    network: TaskNetwork
    known: ModelSolution
    model: HintedModel
    start: dict[Task, IntVar]
    end: dict[Task, Any]
    present: dict[Task, Literal]
    runs_on: dict[MachinePool, dict[Task, Literal]]
    arcs: dict[Arc, Literal]


def add_routes(made: IntervalVariables, pool: MachinePool) -> dict[Arc, Literal]:
    """One route through node 0 for each machine in use. Returns the pool's arcs."""
    network, model, members = made.network, made.model, made.runs_on[pool]
    arcs: dict[Arc, Literal] = {}
    for task in members:
        network.poll()
        arcs[pool, task, None] = model.flag((pool, task, None) in made.known.arcs)
        arrival = made.end[task.before] + task.lag if task.before else task.arrival
        for previous in (None, *members):
            if network.may_follow(previous, task, pool):
                arc = pool, previous, task
                used = arcs[arc] = model.flag(arc in made.known.arcs)
                setup = network.setup(previous, task, pool)
                free = made.start[previous] + previous.times[pool] if previous else pool.opens
                model.add(made.start[task] >= free + setup).only_enforce_if(used)
                if network.instance.on_arrival and setup > task.least_setup:
                    model.add(made.start[task] >= arrival + setup).only_enforce_if(used)
    node = {task: index for index, task in enumerate((None, *members))}
    graph = [(node[previous], node[task], used) for (_, previous, task), used in arcs.items()]
    graph += [(node[task], node[task], ~here) for task, here in members.items()]
    if len(pool.machines) == 1:
        model.add_circuit([*graph, (0, 0, model.flag(pool not in made.known.pool.values()))])
    else:
        # The pool may stay idle, but the constraint wants a route: a spare node gives it one.
        spare, always = len(node), model.number(1, 1, 1)
        model.add_multiple_circuit([*graph, (0, spare, always), (spare, 0, always)])
        firsts = [used for (_, previous, _), used in arcs.items() if previous is None]
        model.add(LinearExpr.sum(firsts) <= len(pool.machines))
    made.arcs.update(arcs)
    return arcs


def add_orders(made: IntervalVariables, stage: int) -> None:
    """Add "a runs some time before b on their machine" for each pair. The routes imply it all.

    A clause learnt about an order rules out far more than one about direct neighbours.
    """
    model, known = made.model, made.known
    table_of = made.network.instance.stages[stage].table_of
    by_table = {table_of[pool.machines[0]]: pool for pool in made.network.pools[stage]}
    gaps = {table: _least_gaps(made.network, pool) for table, pool in by_table.items()}
    for a, b in combinations(made.network.tasks[stage], 2):
        made.network.poll()
        pools = [pool for pool in a.times if pool in b.times and len(pool.machines) == 1]
        if not pools:
            continue
        together = known.pool.get(a) in pools and known.pool[a] == known.pool.get(b)
        a_first = model.flag(together and known.start[a] < known.start[b])
        if len(made.network.pools[stage]) == 1 and a.need is b.need is Need.ALWAYS:
            b_first: Literal = ~a_first
        else:
            b_first = model.flag(together and known.start[b] < known.start[a])
            model.add_at_most_one(a_first, b_first)
            for pool in pools:
                has_a, has_b = made.runs_on[pool][a], made.runs_on[pool][b]
                model.add_bool_or(~has_a, ~has_b, a_first, b_first)
                for ordered in (a_first, b_first):
                    model.add_bool_or(~ordered, ~has_a, has_b)
                    model.add_bool_or(~ordered, has_a, ~has_b)
            for ordered in (a_first, b_first):
                model.add_bool_or(~ordered, *(made.runs_on[pool][a] for pool in pools))
        for early, late, ordered in ((a, b, a_first), (b, a, b_first)):
            between = made.start[late] - made.end[early]
            gap_on = {pool: gaps[table_of[pool.machines[0]]][early, late] for pool in pools}
            least = min(gap_on.values())
            model.add(between >= least).only_enforce_if(ordered)
            for pool, gap in gap_on.items():
                if gap > least:
                    model.add(between >= gap).only_enforce_if(ordered, made.runs_on[pool][late])
                for arc, implied in (
                    ((pool, early, late), ordered),
                    ((pool, None, late), ~ordered),
                    ((pool, early, None), ~ordered),
                ):
                    if arc in made.arcs:
                        model.add_implication(made.arcs[arc], implied)


def _least_gaps(network: TaskNetwork, pool: MachinePool) -> dict[tuple[Task, Task], int]:
    """The least time between two tasks on a machine: a detour may beat the direct setup."""
    tasks = network.tasks[pool.stage]
    gaps = {(a, b): network.setup(a, b, pool) for a, b in product(tasks, tasks)}
    for via in tasks:
        network.poll()
        time = via.shortest
        for a, b in product(tasks, tasks):
            gaps[a, b] = min(gaps[a, b], gaps[a, via] + time + gaps[via, b])
    return gaps
