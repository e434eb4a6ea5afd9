"""The MILP of Guinet and Solomon, extended to the whole problem, in PuLP 3 or 4.

A binary says that one task directly follows another on a machine, and a big-M row then keeps them
apart. Machines that are alike share their binaries, so the model has no symmetry among them.
"""

from itertools import pairwise
from typing import Any

import pulp

from flowcert.models.cuts import arc_lengths, capacity_cuts
from flowcert.models.limits import charged_jobs
from flowcert.models.names import safe_labels
from flowcert.models.network import MachinePool, Need, Task, TaskNetwork
from flowcert.models.solutions import Arc, solution_of, twins
from flowcert.shop.objectives import MaxTerm, Objective, SumTerm
from flowcert.shop.schedule import Schedule

Linear = Any  # a number, or a PuLP variable or expression


class ArcModel:
    """Minimises the cost, known to be `floor` or more. `hint` holds `start` by variable name.

    The objective is the cost times `scale`. It has no constant, which PuLP 3 would drop.
    """

    def __init__(self, network: TaskNetwork, start: Schedule, floor: int, scale: float = 1) -> None:
        self.network, self.known = network, solution_of(network, start)
        self.model = pulp.LpProblem("flowcert", pulp.LpMinimize)
        self.hint: dict[str, int] = {}
        self.jobs = safe_labels(network.instance.job_names)
        self.stages = safe_labels(network.instance.stage_names)
        limits, known = network.limits, self.known
        self.tardy = {
            j: self._variable(
                f"tardy_{self.jobs[j]}", int(j not in limits.hopeful), 1, j not in known.on_time
            )
            for j in limits.weights
        }
        self.measures: dict[str, Linear] = {
            key: self._variable(key, 0, limits.most[key], known.measures[key])
            for key in (term.measure for term in limits.max_terms)
        }
        self.end: dict[Task, Linear] = {}
        self.start: dict[Task, Linear] = {}
        self.present: dict[Task, Linear] = {}
        self.runs_on: dict[MachinePool, dict[Task, Linear]] = {}
        self.arcs: dict[Arc, Linear] = {}
        for pools, tasks in zip(network.pools, network.tasks):
            self.runs_on.update({pool: {} for pool in pools})
            for task in tasks:
                self._add_task(task)
            for pool in pools:
                if self.runs_on[pool]:
                    self._add_routes(pool)
            for task in tasks:
                self._add_timing(task, tasks)
        self._order_twins()
        self._add_objectives(floor, scale)

    def _variable(self, name: str, low: int, high: int, hint: int, kind: str = "Integer") -> Linear:
        self.hint[name] = int(hint)
        return self.model.add_variable(name, low, high, kind)

    def _row(self, name: str, constraint: Any) -> None:
        self.model.addConstraint(constraint, name)

    def _task(self, task: Task) -> str:
        return f"{self.stages[task.stage]}_{self.jobs[task.job]}"

    def _pool(self, pool: MachinePool) -> str:
        return f"{self.stages[pool.stage]}_m{pool.machines[0] + 1}"

    def _of_term(self, row: str, term: MaxTerm) -> str:
        """A row's name, with the measure where the objective and the cap each have one."""
        return f"{row}_{term.measure}" if len(self.network.limits.max_terms) > 1 else row

    def _add_task(self, task: Task) -> None:
        name, known = self._task(task), self.known
        present: Linear = 1
        if task.need is Need.IF_ON_TIME:
            present = 1 - self.tardy[task.job]
        elif task.need is Need.OPTIONAL:
            present = self._variable(f"kept_{name}", 0, 1, task in known.pool)
        end = self._variable(
            f"end_{name}", task.earliest_end, task.latest, known.end[task], "Continuous"
        )
        choices: dict[MachinePool, Linear] = dict.fromkeys(task.times, present)
        if len(choices) > 1:
            for pool in choices:
                label = f"on_{self._pool(pool)}_{self.jobs[task.job]}"
                choices[pool] = self._variable(label, 0, 1, known.pool.get(task) == pool)
            self._row(f"once_{name}", pulp.lpSum(choices.values()) == present)
        for pool, chosen in choices.items():
            self.runs_on[pool][task] = chosen
        extras = ((time - task.shortest, choices[pool]) for pool, time in task.times.items())
        self.start[task] = end - task.shortest - pulp.lpSum(t * on for t, on in extras if t)
        self.present[task], self.end[task] = present, end

    def _add_routes(self, pool: MachinePool) -> None:
        """A task has one predecessor and one successor, and a machine at most one first task."""
        members, name = self.runs_on[pool], self._pool(pool)
        arcs: dict[Arc, Linear] = {}
        into: dict[Task | None, list[Linear]] = {task: [] for task in (None, *members)}
        out_of: dict[Task | None, list[Linear]] = {task: [] for task in into}
        for previous in into:
            for task in into:
                if self.network.may_follow(previous, task, pool) if task else previous:
                    kind = "next" if previous and task else "first" if task else "last"
                    jobs = "_".join(self.jobs[each.job] for each in (previous, task) if each)
                    arc = pool, previous, task
                    arcs[arc] = self._variable(
                        f"{kind}_{name}_{jobs}", 0, 1, arc in self.known.arcs
                    )
                    into[task].append(arcs[arc])
                    out_of[previous].append(arcs[arc])
        for task, here in members.items():
            self._row(f"into_{name}_{self.jobs[task.job]}", pulp.lpSum(into[task]) == here)
            self._row(f"out_{name}_{self.jobs[task.job]}", pulp.lpSum(out_of[task]) == here)
        self._row(f"machines_{name}", pulp.lpSum(out_of[None]) <= len(pool.machines))
        for term in self.network.limits.max_terms:
            if lengths := arc_lengths(self.network, arcs, term):
                total = pulp.lpSum(length * used for length, used in zip(lengths, arcs.values()))
                most = len(pool.machines) * self.measures[term.measure]
                self._row(self._of_term(f"load_{name}", term), total <= most)
        self.arcs.update(arcs)

    def _add_timing(self, task: Task, peers: list[Task]) -> None:
        """Each big-M is the least that frees its row for all times within the windows."""
        network, name, start = self.network, self._task(task), self.start[task]
        delays, setups = [], []
        for previous in (None, *peers):
            used = {
                p: self.arcs[p, previous, task]
                for p in task.times
                if (p, previous, task) in self.arcs
            }
            for pool, arc in used.items():
                if delay := network.earliest_after(previous, task, pool) - task.earliest:
                    delays.append(delay * arc)
                if network.instance.on_arrival and (setup := network.setup(previous, task, pool)):
                    setups.append(setup * arc)
            if previous:
                overlap = previous.latest - task.earliest
                bigs = ((overlap + network.setup(previous, task, p), used[p]) for p in used)
                if terms := [big * arc for big, arc in bigs if big > 0]:
                    self._row(
                        f"after_{name}_{self.jobs[previous.job]}",
                        start - self.end[previous] - pulp.lpSum(terms) >= -overlap,
                    )
        self._row(f"ready_{name}", start >= task.earliest + pulp.lpSum(delays))
        if before := task.before:
            arrival = self.end[before] + task.lag + pulp.lpSum(setups)
            if before.need is Need.OPTIONAL:
                self._row(f"passed_{name}", self.present[before] >= self.present[task])
                big = max(0, before.latest + task.lag - task.earliest)
                arrival -= big * (1 - self.present[task])
            self._row(f"arrives_{name}", start >= arrival)

    def _order_twins(self) -> None:
        routes = self.network.routes
        for group in twins(self.network.instance):
            for first, second in pairwise(group):
                if first in self.network.limits.hopeful:
                    self._row(f"twin_{self.jobs[second]}", self.tardy[first] <= self.tardy[second])
                for a, b in zip(routes[first], routes[second]):
                    if a is not b and a.need is Need.ALWAYS:
                        self._row(f"twins_{self._task(b)}", self.end[a] <= self.end[b])

    def _add_objectives(self, floor: int, scale: float) -> None:
        limits, problem = self.network.limits, self.network.problem
        for term in limits.max_terms:
            self._add_maximum(term)
        if limits.count_term:
            self.measures[limits.count_term.measure] = self._tardy_weight()
        for sum_term in limits.sum_terms:
            self.measures[sum_term.measure] = self._weighted_tardiness(sum_term)
        if problem.cap:
            self._row("cap", self._cost(problem.cap.objective) <= problem.cap.cost)
        cost = self._cost(problem.objective)
        if floor > 0:
            self._row("lower_bound", cost >= floor)
        self.model.setObjective(scale * cost)

    def _cost(self, objective: Objective) -> Linear:
        return pulp.lpSum(term.rate * self.measures[term.measure] for term in objective.terms)

    def _add_maximum(self, term: MaxTerm) -> None:
        for job, (*_, last) in zip(self.jobs, self.network.routes):
            if (delivery := self.network.delivery(last, term)) is not None:
                ends = self.measures[term.measure] >= self.end[last] + delivery
                self._row(self._of_term(f"ends_{job}", term), ends)

    def _tardy_weight(self) -> Linear:
        limits = self.network.limits
        for j, due in limits.hopeful.items():
            job, last = self.jobs[j], self.network.routes[j][-1]
            if last.need is Need.OPTIONAL:
                self._row(f"done_{job}", self.present[last] + self.tardy[j] >= 1)
            if (big := last.latest - due) > 0:
                self._row(f"due_{job}", self.end[last] <= due + big * self.tardy[j])
        for number, cut in enumerate(capacity_cuts(self.network), 1):
            shed = pulp.lpSum(load * self.tardy[j] for j, load in cut.loads.items())
            excess = sum(cut.loads.values()) - cut.capacity
            self._row(f"capacity_{self.stages[cut.stage]}_{number}", shed >= excess)
        return pulp.lpSum(weight * self.tardy[j] for j, weight in limits.weights.items())

    def _weighted_tardiness(self, term: SumTerm) -> Linear:
        charges = []
        for j, weight, due in charged_jobs(term):
            job, last = self.jobs[j], self.network.routes[j][-1]
            late = self.end[last]
            if due:
                most, hint = (max(0, end - due) for end in (last.latest, self.known.job_ends[j]))
                late = self._variable(f"tardiness_{job}", 0, most, hint, "Continuous")
                self._row(f"late_{job}", late >= self.end[last] - due)
            charges.append(weight * late)
        return pulp.lpSum(charges)
