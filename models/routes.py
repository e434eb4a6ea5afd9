"""Setups in the CP-SAT model. They hold between direct neighbours, so a machine is a route."""

from itertools import combinations, product
from typing import Any, NamedTuple

from ortools.sat.python.cp_model import IntVar, LinearExpr

from flowcert.models.hinted import HintedModel, Literal
from flowcert.models.layout import Layout, Need, Pool, Task
from flowcert.models.plans import Arc, Plan


class Variables(NamedTuple):
    """The interval model so far."""

    layout: Layout
    plan: Plan
    model: HintedModel
    start: dict[Task, IntVar]
    end: dict[Task, Any]
    present: dict[Task, Literal]
    runs_on: dict[Pool, dict[Task, Literal]]
    arcs: dict[Arc, Literal]


def add_routes(made: Variables, pool: Pool) -> dict[Arc, Literal]:
    """One route through node 0 for each machine in use. Returns the pool's arcs."""
    layout, model, members = made.layout, made.model, made.runs_on[pool]
    arcs: dict[Arc, Literal] = {}
    for task in members:
        layout.poll()
        arcs[pool, task, None] = model.flag((pool, task, None) in made.plan.arcs)
        arrival = made.end[task.before] if task.before else task.arrival
        for previous in (None, *members):
            if layout.may_follow(previous, task, pool):
                arc = pool, previous, task
                used = arcs[arc] = model.flag(arc in made.plan.arcs)
                setup = layout.setup(previous, task, pool)
                free = made.start[previous] + previous.times[pool] if previous else 0
                model.add(made.start[task] >= free + setup).only_enforce_if(used)
                if layout.instance.on_arrival and setup > task.least_setup:
                    model.add(made.start[task] >= arrival + setup).only_enforce_if(used)
    node = {task: index for index, task in enumerate((None, *members))}
    graph = [(node[previous], node[task], used) for (_, previous, task), used in arcs.items()]
    graph += [(node[task], node[task], ~here) for task, here in members.items()]
    if len(pool.machines) == 1:
        model.add_circuit([*graph, (0, 0, model.flag(pool not in made.plan.pool.values()))])
    else:
        # The pool may stay idle, but the constraint wants a route: a spare node gives it one.
        spare, always = len(node), model.number(1, 1, 1)
        model.add_multiple_circuit([*graph, (0, spare, always), (spare, 0, always)])
        firsts = [used for (_, previous, _), used in arcs.items() if previous is None]
        model.add(LinearExpr.sum(firsts) <= len(pool.machines))
    made.arcs.update(arcs)
    return arcs


def add_orders(made: Variables, stage: int) -> None:
    """Add "a runs some time before b on their machine" for each pair. The routes imply it all.

    A clause learnt about an order rules out far more than one about direct neighbours.
    """
    model, plan = made.model, made.plan
    gaps = _least_gaps(made.layout, stage)
    for a, b in combinations(made.layout.tasks[stage], 2):
        made.layout.poll()
        pools = [pool for pool in a.times if pool in b.times and len(pool.machines) == 1]
        if not pools:
            continue
        together = plan.pool.get(a) in pools and plan.pool[a] == plan.pool.get(b)
        a_first = model.flag(together and plan.start[a] < plan.start[b])
        if len(made.layout.pools[stage]) == 1 and a.need is b.need is Need.ALWAYS:
            b_first: Literal = ~a_first
        else:
            b_first = model.flag(together and plan.start[b] < plan.start[a])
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
            apart = made.start[late] >= made.end[early] + gaps[early, late]
            model.add(apart).only_enforce_if(ordered)
            for pool in pools:
                for arc, implied in (
                    ((pool, early, late), ordered),
                    ((pool, None, late), ~ordered),
                    ((pool, early, None), ~ordered),
                ):
                    if arc in made.arcs:
                        model.add_implication(made.arcs[arc], implied)


def _least_gaps(layout: Layout, stage: int) -> dict[tuple[Task, Task], int]:
    """The least time between two tasks on a machine: a detour may beat the direct setup."""
    tasks, setup = layout.tasks[stage], layout.instance.stages[stage].setup
    gaps = {(a, b): setup(a.job, b.job, 0) for a, b in product(tasks, tasks)}
    for via in tasks:
        time = via.shortest
        for a, b in product(tasks, tasks):
            gaps[a, b] = min(gaps[a, b], gaps[a, via] + time + gaps[via, b])
    return gaps
