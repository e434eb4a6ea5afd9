"""The CP-SAT model of any shop: one interval for each task."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExpr

from flowcert.models.cuts import arc_lengths, capacity_cuts
from flowcert.models.hinted import HintedModel, Literal, Values
from flowcert.models.limits import charged_jobs
from flowcert.models.network import MachinePool, Need, Task, TaskNetwork
from flowcert.models.routes import IntervalVariables, add_orders, add_routes
from flowcert.models.solutions import (
    chains_from_arcs,
    chains_from_starts,
    schedule_of,
    solution_of,
    twins,
)
from flowcert.shop.objectives import CountTerm, MaxTerm, Objective, SumTerm
from flowcert.shop.schedule import Schedule

# Order literals serve proofs. On a larger stage there is no proof in reach, and they only weigh.
MOST_TASKS_WITH_ORDERS = 20


class IntervalModel:
    """Minimises the cost, from `floor` up to the network's ceiling, with `start` as its hint.

    `least` holds known bounds on measures, such as the parts of a blend.
    """

    def __init__(
        self,
        network: TaskNetwork,
        start: Schedule,
        floor: int,
        least: Mapping[str, int] | None = None,
    ) -> None:
        self.network, self.known, self.model = network, solution_of(network, start), HintedModel()
        self.made = IntervalVariables(network, self.known, self.model, {}, {}, {}, {}, {})
        self.always = self.model.number(1, 1, 1)
        limits, self.least = network.limits, least or {}
        self.on_time = {j: self.model.flag(j in self.known.on_time) for j in limits.hopeful}
        self.measures: dict[str, Any] = {
            term.measure: self._measure_variable(term.measure) for term in limits.max_terms
        }
        for k, (stage, tasks) in enumerate(zip(network.instance.stages, network.tasks)):
            self.made.runs_on.update({pool: {} for pool in network.pools[k]})
            intervals = [self._add_task(task) for task in tasks]
            if len(network.pools[k]) > 1:  # implied, but it sees the stage before any choice
                self._add_machines(intervals, stage.available_from)
            for pool in network.pools[k]:
                if self.made.runs_on[pool]:
                    self._add_pool(pool)
            if stage.has_setups and len(tasks) <= MOST_TASKS_WITH_ORDERS:
                add_orders(self.made, k)
        self._order_twins()
        self._add_objectives(floor)

    def schedule(self, value: Values) -> Schedule:
        made = self.made
        chains = chains_from_arcs(arc for arc, used in made.arcs.items() if value(used))
        for pool, members in made.runs_on.items():
            if not self.network.instance.stages[pool.stage].has_setups:
                starts = {task: value(made.start[task]) for task in members if value(members[task])}
                chains[pool] = chains_from_starts(self.network.instance, pool, starts)
        return schedule_of(self.network, chains)

    def _add_task(self, task: Task) -> IntervalVar:
        """Returns the interval in which the task holds a machine, its least setup included."""
        self.network.poll()
        model, known, made = self.model, self.known, self.made
        present = made.present[task] = self._presence(task)
        start = model.number(task.earliest, task.latest - task.shortest, known.start[task])
        size: Any = task.shortest
        end: Any = start + size
        choices = [present]
        if len(task.times) > 1:
            size = model.one_of(
                sorted(set(task.times.values())), known.end[task] - known.start[task]
            )
            end = model.number(task.earliest_end, task.latest, known.end[task])
            choices = [model.flag(known.pool.get(task) == pool) for pool in task.times]
            model.add_exactly_one(*choices, ~present)
            extras = [time - task.shortest for time in task.times.values()]
            model.add(size == task.shortest + LinearExpr.weighted_sum(choices, extras))
            model.add(end == start + size)
        for pool, chosen in zip(task.times, choices):
            made.runs_on[pool][task] = chosen
            if pool.opens + task.least_setup > task.earliest:
                model.add(start >= pool.opens + task.least_setup).only_enforce_if(chosen)
        made.start[task], made.end[task] = start, end
        setup = task.least_setup
        if task.before:
            delay = task.lag + self.network.instance.on_arrival * setup
            arrives = model.add(start >= made.end[task.before] + delay)
            if made.present[task.before] is not present:
                model.add_implication(present, made.present[task.before])
                arrives.only_enforce_if(present)
        return model.new_optional_interval_var(start - setup, size + setup, end, present, "")

    def _presence(self, task: Task) -> Literal:
        if task.need is Need.OPTIONAL:
            return self.model.flag(task in self.known.pool)
        return self.always if task.need is Need.ALWAYS else self.on_time[task.job]

    def _add_machines(self, intervals: list[IntervalVar], available: Sequence[int]) -> None:
        """A machine that opens after the first of them is held by an interval until then."""
        first = min(available)
        busy = [
            self.model.new_fixed_size_interval_var(first, opens - first, "")
            for opens in available
            if opens > first
        ]
        self.model.add_machines([*intervals, *busy], len(available))

    def _add_pool(self, pool: MachinePool) -> None:
        self.network.poll()
        stage = self.network.instance.stages[pool.stage]
        intervals = [
            self.model.new_optional_fixed_size_interval_var(
                self.made.start[task] - task.least_setup,
                task.least_setup + task.times[pool],
                here,
                "",
            )
            for task, here in self.made.runs_on[pool].items()
        ]
        self._add_machines(intervals, [stage.available_from[m] for m in pool.machines])
        arcs = add_routes(self.made, pool) if stage.has_setups else {}
        for term in self.network.limits.max_terms:
            if not stage.has_setups:
                self._add_load_cut(pool, term)
            elif lengths := arc_lengths(self.network, arcs, term):
                total = LinearExpr.weighted_sum(list(arcs.values()), lengths)
                self.model.add(total <= len(pool.machines) * self.measures[term.measure])

    def _add_load_cut(self, pool: MachinePool, term: MaxTerm) -> None:
        """The pool's work lies between the smallest head and the smallest delivery time."""
        members, delivery = self.made.runs_on[pool], self.network.delivery
        deliveries = {t: time for t in members if (time := delivery(t, term)) is not None}
        if deliveries:
            margin = min(task.earliest for task in deliveries) + min(deliveries.values())
            load = LinearExpr.weighted_sum(
                [members[task] for task in deliveries], [task.times[pool] for task in deliveries]
            )
            self.model.add(load <= len(pool.machines) * (self.measures[term.measure] - margin))

    def _order_twins(self) -> None:
        start, routes = self.made.start, self.network.routes
        for group in twins(self.network.instance):
            self.network.poll()
            for first, second in pairwise(group):
                if first in self.on_time:
                    self.model.add_implication(self.on_time[second], self.on_time[first])
                for a, b in zip(routes[first], routes[second]):
                    if a is not b and a in start:
                        self.model.add(start[a] <= start[b]).only_enforce_if(self.made.present[b])

    def _add_objectives(self, floor: int) -> None:
        limits, problem = self.network.limits, self.network.problem
        for term in limits.max_terms:
            self._add_maximum(term)
        if limits.count_term:
            self.measures[limits.count_term.measure] = self._tardy_weight(limits.count_term)
        for sum_term in limits.sum_terms:
            self.measures[sum_term.measure] = self._weighted_tardiness(sum_term)
        if problem.cap:
            self.model.add_linear_constraint(self._cost(problem.cap.objective), 0, problem.cap.cost)
        cost = self._cost(problem.objective)
        self.model.add_linear_constraint(cost, floor, self.network.ceiling)
        self.model.minimize(cost)

    def _cost(self, objective: Objective) -> Any:
        return sum(term.rate * self.measures[term.measure] for term in objective.terms)

    def _measure_variable(self, measure: str) -> IntVar:
        least, most = self.least.get(measure, 0), self.network.limits.most[measure]
        return self.model.number(least, most, self.known.measures[measure])

    def _add_maximum(self, term: MaxTerm) -> None:
        for *_, last in self.network.routes:
            if (delivery := self.network.delivery(last, term)) is not None:
                self.model.add(self.measures[term.measure] >= self.made.end[last] + delivery)

    def _tardy_weight(self, term: CountTerm) -> Any:
        model, limits = self.model, self.network.limits
        for j, on_time in self.on_time.items():
            last = self.network.routes[j][-1]
            model.add_implication(on_time, self.made.present[last])
            model.add(self.made.end[last] <= limits.hopeful[j]).only_enforce_if(on_time)
        for cut in capacity_cuts(self.network):
            flags = [self.on_time[j] for j in cut.loads]
            model.add(LinearExpr.weighted_sum(flags, list(cut.loads.values())) <= cut.capacity)
        saved = LinearExpr.weighted_sum(
            list(self.on_time.values()), [limits.weights[j] for j in self.on_time]
        )
        total = sum(limits.weights.values())
        if limits.only_counts:
            return total - saved
        # Beside other measures, a variable of its own lets clauses speak of the total.
        tardy = self._measure_variable(term.measure)
        model.add(tardy + saved == total)
        return tardy

    def _weighted_tardiness(self, term: SumTerm) -> Any:
        lateness, weights = [], []
        for j, weight, due in charged_jobs(term):
            last = self.network.routes[j][-1]
            if last.latest <= due:
                continue
            late = self.made.end[last] - due
            if last.earliest_end < due:
                hint = max(0, self.known.job_ends[j] - due)
                late, excess = self.model.number(0, last.latest - due, hint), late
                self.model.add(late >= excess)
            lateness.append(late)
            weights.append(weight)
        return LinearExpr.weighted_sum(lateness, weights)
