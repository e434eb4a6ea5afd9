"""The CP-SAT model of any shop: one interval for each task."""

from itertools import pairwise
from typing import Any

from ortools.sat.python.cp_model import IntervalVar, LinearExpr

from flowcert.models.cuts import arc_lengths, capacity_cuts
from flowcert.models.hinted import HintedModel, Literal, Values
from flowcert.models.layout import Layout, Need, Pool, Task
from flowcert.models.plans import chains_from_arcs, chains_from_starts, plan_of, schedule_of, twins
from flowcert.models.routes import Variables, add_orders, add_routes
from flowcert.shop.schedule import Schedule

# Order literals serve proofs. On a larger stage there is no proof in reach, and they only weigh.
MOST_TASKS_WITH_ORDERS = 20


class IntervalModel:
    """Minimises the cost, from `floor` up to the layout's ceiling, with `start` as its hint.

    For a blend, `least_time` and `least_tardy` are bounds on its two parts.
    """

    def __init__(
        self, layout: Layout, start: Schedule, floor: int, least_time: int = 0, least_tardy: int = 0
    ) -> None:
        self.layout, self.plan, self.model = layout, plan_of(layout, start), HintedModel()
        self.made = Variables(layout, self.plan, self.model, {}, {}, {}, {}, {})
        self.always = self.model.number(1, 1, 1)
        self.on_time = {j: self.model.flag(j in self.plan.on_time) for j in layout.hopeful}
        timed = layout.problem.time_rate > 0
        self.time = self.model.number(least_time, layout.longest, self.plan.time) if timed else 0
        for k, (stage, tasks) in enumerate(zip(layout.instance.stages, layout.tasks)):
            self.made.runs_on.update({pool: {} for pool in layout.pools[k]})
            intervals = [self._add_task(task) for task in tasks]
            if len(layout.pools[k]) > 1:  # implied, but it sees the stage before any choice is made
                self.model.add_machines(intervals, stage.machines)
            for pool in layout.pools[k]:
                if self.made.runs_on[pool]:
                    self._add_pool(pool)
            if stage.has_setups and len(tasks) <= MOST_TASKS_WITH_ORDERS:
                add_orders(self.made, k)
        self._order_twins()
        self._add_objective(floor, least_tardy)

    def schedule(self, value: Values) -> Schedule:
        made = self.made
        chains = chains_from_arcs(arc for arc, used in made.arcs.items() if value(used))
        for pool, members in made.runs_on.items():
            if not self.layout.instance.stages[pool.stage].has_setups:
                starts = {task: value(made.start[task]) for task in members if value(members[task])}
                chains[pool] = chains_from_starts(pool, starts)
        return schedule_of(self.layout, chains)

    def _add_task(self, task: Task) -> IntervalVar:
        """Returns the interval in which the task holds a machine, its least setup included."""
        self.layout.poll()
        model, plan, made = self.model, self.plan, self.made
        present = made.present[task] = self._presence(task)
        start = model.number(task.earliest, task.latest - task.shortest, plan.start[task])
        size: Any = task.shortest
        end: Any = start + size
        choices = [present]
        if len(task.times) > 1:
            size = model.one_of(sorted(set(task.times.values())), plan.end[task] - plan.start[task])
            end = model.number(task.earliest_end, task.latest, plan.end[task])
            choices = [model.flag(plan.pool.get(task) == pool) for pool in task.times]
            model.add_exactly_one(*choices, ~present)
            extras = [time - task.shortest for time in task.times.values()]
            model.add(size == task.shortest + LinearExpr.weighted_sum(choices, extras))
            model.add(end == start + size)
        for pool, chosen in zip(task.times, choices):
            made.runs_on[pool][task] = chosen
        made.start[task], made.end[task] = start, end
        setup = task.least_setup
        if task.before:
            arrives = model.add(
                start >= made.end[task.before] + self.layout.instance.on_arrival * setup
            )
            if made.present[task.before] is not present:
                model.add_implication(present, made.present[task.before])
                arrives.only_enforce_if(present)
        return model.new_optional_interval_var(start - setup, size + setup, end, present, "")

    def _presence(self, task: Task) -> Literal:
        if task.need is Need.OPTIONAL:
            return self.model.flag(task in self.plan.pool)
        return self.always if task.need is Need.ALWAYS else self.on_time[task.job]

    def _add_pool(self, pool: Pool) -> None:
        self.layout.poll()
        machines = len(pool.machines)
        intervals = [
            self.model.new_optional_fixed_size_interval_var(
                self.made.start[task] - task.least_setup,
                task.least_setup + task.times[pool],
                here,
                "",
            )
            for task, here in self.made.runs_on[pool].items()
        ]
        self.model.add_machines(intervals, machines)
        if self.layout.instance.stages[pool.stage].has_setups:
            arcs = add_routes(self.made, pool)
            if lengths := arc_lengths(self.layout, arcs):
                total = LinearExpr.weighted_sum(list(arcs.values()), lengths)
                self.model.add(total <= machines * self.time)
        elif self.layout.problem.time_rate:
            self._add_load_cut(pool)

    def _add_load_cut(self, pool: Pool) -> None:
        """The pool's work lies between the smallest head and the smallest delivery time."""
        members = self.made.runs_on[pool]
        deliveries = {t: time for t in members if (time := self.layout.delivery(t)) is not None}
        if deliveries:
            margin = min(task.earliest for task in deliveries) + min(deliveries.values())
            load = LinearExpr.weighted_sum(
                [members[task] for task in deliveries], [task.times[pool] for task in deliveries]
            )
            self.model.add(load <= len(pool.machines) * (self.time - margin))

    def _order_twins(self) -> None:
        start, routes = self.made.start, self.layout.routes
        for group in twins(self.layout.instance):
            self.layout.poll()
            for first, second in pairwise(group):
                if first in self.on_time:
                    self.model.add_implication(self.on_time[second], self.on_time[first])
                for a, b in zip(routes[first], routes[second]):
                    if a is not b and a in start:
                        self.model.add(start[a] <= start[b]).only_enforce_if(self.made.present[b])

    def _add_objective(self, floor: int, least_tardy: int) -> None:
        layout, model, problem = self.layout, self.model, self.layout.problem
        for j, (*_, last) in enumerate(layout.routes):
            if problem.time_rate and (delivery := layout.delivery(last)) is not None:
                model.add(self.time >= self.made.end[last] + delivery)
            if j in self.on_time:
                model.add_implication(self.on_time[j], self.made.present[last])
                model.add(self.made.end[last] <= layout.hopeful[j]).only_enforce_if(self.on_time[j])
        for cut in capacity_cuts(layout):
            flags = [self.on_time[j] for j in cut.loads]
            model.add(LinearExpr.weighted_sum(flags, list(cut.loads.values())) <= cut.capacity)
        saved = LinearExpr.weighted_sum(
            list(self.on_time.values()), [layout.weights[j] for j in self.on_time]
        )
        total = sum(layout.weights.values())
        tardy: Any = total - saved
        if problem.kind == "blend":  # a variable of its own lets clauses speak of the total
            hint = total - sum(layout.weights[j] for j in self.plan.on_time)
            tardy = model.number(least_tardy, total, hint)
            model.add(tardy + saved == total)
        cost = problem.time_rate * self.time + problem.tardy_rate * tardy
        model.add_linear_constraint(cost, floor, layout.ceiling)
        model.minimize(cost)
