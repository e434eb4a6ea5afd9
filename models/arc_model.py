"""The MILP of Guinet and Solomon, extended to the whole problem, in PuLP 3 or 4.

A binary says that one task directly follows another on a machine, and a big-M row then keeps them
apart. Machines that are alike share their binaries, so the model has no symmetry among them.
"""

from itertools import pairwise
from typing import Any

import pulp

from flowcert.models.cuts import arc_lengths, capacity_cuts
from flowcert.models.layout import Layout, Need, Pool, Task
from flowcert.models.names import safe_labels
from flowcert.models.plans import Arc, plan_of, twins
from flowcert.shop.schedule import Schedule

Linear = Any  # a number, or a PuLP variable or expression


class ArcModel:
    """Minimises the cost, known to be `floor` or more. `hint` holds `start` by variable name.

    The objective is the cost times `scale`. It has no constant, which PuLP 3 would drop.
    """

    def __init__(self, layout: Layout, start: Schedule, floor: int, scale: float = 1) -> None:
        self.layout, self.plan = layout, plan_of(layout, start)
        self.model = pulp.LpProblem("flowcert", pulp.LpMinimize)
        self.hint: dict[str, int] = {}
        self.jobs = safe_labels(layout.instance.job_names)
        self.stages = safe_labels(layout.instance.stage_names)
        self.tardy = {
            j: self._variable(
                f"tardy_{self.jobs[j]}", int(j not in layout.hopeful), 1, j not in self.plan.on_time
            )
            for j in layout.weights
        }
        name = "max_tardiness" if layout.problem.kind == "max-tardiness" else "makespan"
        timed = layout.problem.time_rate > 0
        self.time = self._variable(name, 0, layout.longest, self.plan.time) if timed else 0
        self.end: dict[Task, Linear] = {}
        self.start: dict[Task, Linear] = {}
        self.present: dict[Task, Linear] = {}
        self.runs_on: dict[Pool, dict[Task, Linear]] = {}
        self.arcs: dict[Arc, Linear] = {}
        for pools, tasks in zip(layout.pools, layout.tasks):
            self.runs_on.update({pool: {} for pool in pools})
            for task in tasks:
                self._add_task(task)
            for pool in pools:
                if self.runs_on[pool]:
                    self._add_routes(pool)
            for task in tasks:
                self._add_timing(task, tasks)
        self._order_twins()
        self._add_objective(floor, scale)

    def _variable(self, name: str, low: int, high: int, hint: int, kind: str = "Integer") -> Linear:
        self.hint[name] = int(hint)
        return self.model.add_variable(name, low, high, kind)

    def _row(self, name: str, constraint: Any) -> None:
        self.model.addConstraint(constraint, name)

    def _task(self, task: Task) -> str:
        return f"{self.stages[task.stage]}_{self.jobs[task.job]}"

    def _pool(self, pool: Pool) -> str:
        return f"{self.stages[pool.stage]}_m{pool.machines[0] + 1}"

    def _add_task(self, task: Task) -> None:
        name, plan = self._task(task), self.plan
        present: Linear = 1
        if task.need is Need.IF_ON_TIME:
            present = 1 - self.tardy[task.job]
        elif task.need is Need.OPTIONAL:
            present = self._variable(f"kept_{name}", 0, 1, task in plan.pool)
        end = self._variable(
            f"end_{name}", task.earliest_end, task.latest, plan.end[task], "Continuous"
        )
        choices: dict[Pool, Linear] = dict.fromkeys(task.times, present)
        if len(choices) > 1:
            for pool in choices:
                label = f"on_{self._pool(pool)}_{self.jobs[task.job]}"
                choices[pool] = self._variable(label, 0, 1, plan.pool.get(task) == pool)
            self._row(f"once_{name}", pulp.lpSum(choices.values()) == present)
        for pool, chosen in choices.items():
            self.runs_on[pool][task] = chosen
        extras = ((time - task.shortest, choices[pool]) for pool, time in task.times.items())
        self.start[task] = end - task.shortest - pulp.lpSum(t * on for t, on in extras if t)
        self.present[task], self.end[task] = present, end

    def _add_routes(self, pool: Pool) -> None:
        """A task has one predecessor and one successor, and a machine at most one first task."""
        members, name = self.runs_on[pool], self._pool(pool)
        arcs: dict[Arc, Linear] = {}
        into: dict[Task | None, list[Linear]] = {task: [] for task in (None, *members)}
        out_of: dict[Task | None, list[Linear]] = {task: [] for task in into}
        for previous in into:
            for task in into:
                if self.layout.may_follow(previous, task, pool) if task else previous:
                    kind = "next" if previous and task else "first" if task else "last"
                    jobs = "_".join(self.jobs[each.job] for each in (previous, task) if each)
                    arc = pool, previous, task
                    arcs[arc] = self._variable(f"{kind}_{name}_{jobs}", 0, 1, arc in self.plan.arcs)
                    into[task].append(arcs[arc])
                    out_of[previous].append(arcs[arc])
        for task, here in members.items():
            self._row(f"into_{name}_{self.jobs[task.job]}", pulp.lpSum(into[task]) == here)
            self._row(f"out_{name}_{self.jobs[task.job]}", pulp.lpSum(out_of[task]) == here)
        self._row(f"machines_{name}", pulp.lpSum(out_of[None]) <= len(pool.machines))
        if lengths := arc_lengths(self.layout, arcs):
            total = pulp.lpSum(length * used for length, used in zip(lengths, arcs.values()))
            self._row(f"load_{name}", total <= len(pool.machines) * self.time)
        self.arcs.update(arcs)

    def _add_timing(self, task: Task, peers: list[Task]) -> None:
        """Each big-M is the least that frees its row for all times within the windows."""
        layout, name, start = self.layout, self._task(task), self.start[task]
        delays, setups = [], []
        for previous in (None, *peers):
            used = {
                p: self.arcs[p, previous, task]
                for p in task.times
                if (p, previous, task) in self.arcs
            }
            for pool, arc in used.items():
                if delay := layout.earliest_after(previous, task, pool) - task.earliest:
                    delays.append(delay * arc)
                if layout.instance.on_arrival and (setup := layout.setup(previous, task, pool)):
                    setups.append(setup * arc)
            if previous and used:
                setup = layout.setup(previous, task, next(iter(used)))
                if (big := previous.latest + setup - task.earliest) > 0:
                    self._row(
                        f"after_{name}_{self.jobs[previous.job]}",
                        start - self.end[previous] - pulp.lpSum(big * x for x in used.values())
                        >= setup - big,
                    )
        self._row(f"ready_{name}", start >= task.earliest + pulp.lpSum(delays))
        if before := task.before:
            arrival = self.end[before] + pulp.lpSum(setups)
            if before.need is Need.OPTIONAL:
                self._row(f"passed_{name}", self.present[before] >= self.present[task])
                arrival -= max(0, before.latest - task.earliest) * (1 - self.present[task])
            self._row(f"arrives_{name}", start >= arrival)

    def _order_twins(self) -> None:
        routes = self.layout.routes
        for group in twins(self.layout.instance):
            for first, second in pairwise(group):
                if first in self.layout.hopeful:
                    self._row(f"twin_{self.jobs[second]}", self.tardy[first] <= self.tardy[second])
                for a, b in zip(routes[first], routes[second]):
                    if a is not b and a.need is Need.ALWAYS:
                        self._row(f"twins_{self._task(b)}", self.end[a] <= self.end[b])

    def _add_objective(self, floor: int, scale: float) -> None:
        layout, problem = self.layout, self.layout.problem
        for j, (*_, last) in enumerate(layout.routes):
            job = self.jobs[j]
            if problem.time_rate and (delivery := layout.delivery(last)) is not None:
                self._row(f"ends_{job}", self.time >= self.end[last] + delivery)
            if j in layout.hopeful:
                if last.need is Need.OPTIONAL:
                    self._row(f"done_{job}", self.present[last] + self.tardy[j] >= 1)
                if (big := last.latest - layout.hopeful[j]) > 0:
                    self._row(
                        f"due_{job}", self.end[last] <= layout.hopeful[j] + big * self.tardy[j]
                    )
        for number, cut in enumerate(capacity_cuts(layout), 1):
            shed = pulp.lpSum(load * self.tardy[j] for j, load in cut.loads.items())
            excess = sum(cut.loads.values()) - cut.capacity
            self._row(f"capacity_{self.stages[cut.stage]}_{number}", shed >= excess)
        terms = [problem.tardy_rate * w * self.tardy[j] for j, w in layout.weights.items()]
        cost = pulp.lpSum([*terms, problem.time_rate * self.time])
        if floor > 0:
            self._row("lower_bound", cost >= floor)
        self.model.setObjective(scale * cost)
