"""A compact CP-SAT model for the makespan of two stages of identical machines with batches.

A second-stage machine loses nothing by taking its jobs in order of arrival. So it runs its share
of each batch as one lot, and all that matters is how many jobs of each length the lot holds.
That leaves no symmetry between like jobs, and one interval for a whole lot.
"""

from heapq import heapreplace

from ortools.sat.python.cp_model import IntVar, LinearExpr

from flowcert.models.hinted import HintedModel, Literal, Values
from flowcert.models.network import MachinePool, Task, TaskNetwork
from flowcert.models.solutions import chains_from_starts, schedule_of, solution_of
from flowcert.proofs.batches import packed
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule


def suits_lots(problem: Problem) -> bool:
    stages = problem.instance.stages
    return (
        problem.objective.is_only("makespan")
        and problem.cap is None
        and problem.instance.complications == ("batches",)
        and len(stages) == 2
        and all(stages[0].times)
    )


class LotModel:
    """With `relaxed`, the second stage is one pooled machine: a bound, and a first-stage plan."""

    def __init__(self, network: TaskNetwork, start: Schedule, floor: int, *, relaxed: bool) -> None:
        self.network, self.model = network, HintedModel()
        self.machines = network.instance.stages[1].machines
        self.known = known = solution_of(network, start)
        self.hinted_makespan = known.measures["makespan"]
        model, blocks = self.model, network.tasks[0]
        self.makespan = model.number(floor, network.ceiling, self.hinted_makespan)
        self.start = {
            b: model.number(b.earliest, b.latest - b.shortest, known.start[b]) for b in blocks
        }
        self.runs_on: dict[MachinePool, dict[Task, Literal]] = {
            pool: {} for pool in network.pools[0]
        }
        self._add_first_stage(blocks)
        # Each block's second-stage tasks, by length.
        self.alike: dict[Task, dict[int, list[Task]]] = {block: {} for block in blocks}
        for task in network.tasks[1]:
            self.alike[network.routes[task.job][0]].setdefault(task.shortest, []).append(task)
        self.last_first = sorted(blocks, key=lambda block: -known.end[block])
        self.counts: dict[tuple[Task, int], list[IntVar]] = {}
        self._add_pooled_machine()
        if not relaxed:
            self._add_lots(start)
        model.minimize(self.makespan)

    def schedule(self, value: Values) -> Schedule:
        starts = {block: value(start) for block, start in self.start.items()}
        backwards: list[list[Task]] = [[] for _ in range(self.machines)]
        loads = [(0, machine) for machine in range(self.machines)]
        for block in sorted(starts, key=lambda b: -starts[b] - b.shortest):
            for time, tasks in sorted(self.alike[block].items(), reverse=True):
                if self.counts:
                    waiting = iter(tasks)
                    for chain, count in zip(backwards, self.counts[block, time]):
                        chain += [next(waiting) for _ in range(value(count))]
                    continue
                for task in tasks:  # from the end of the schedule, on the least loaded machine
                    load, machine = loads[0]
                    backwards[machine].append(task)
                    heapreplace(loads, (load + time, machine))
        chains = {p: [backwards[m][::-1] for m in p.machines] for p in self.network.pools[1]}
        for pool, members in self.runs_on.items():
            here = {block: starts[block] for block, chosen in members.items() if value(chosen)}
            chains[pool] = chains_from_starts(self.network.instance, pool, here)
        return schedule_of(self.network, chains)

    def _add_first_stage(self, blocks: list[Task]) -> None:
        model, pools = self.model, self.network.pools[0]
        whole = [model.new_fixed_size_interval_var(self.start[b], b.shortest, "") for b in blocks]
        model.add_machines(whole, self.network.instance.stages[0].machines)
        if len(pools) == 1:
            self.runs_on[pools[0]] = dict.fromkeys(blocks, 1)
            return
        for block in blocks:
            for pool in pools:
                self.runs_on[pool][block] = model.flag(self.known.pool[block] == pool)
            model.add_exactly_one(self.runs_on[pool][block] for pool in pools)
        for pool, members in self.runs_on.items():
            intervals = [
                model.new_optional_fixed_size_interval_var(self.start[b], b.shortest, chosen, "")
                for b, chosen in members.items()
            ]
            model.add_machines(intervals, len(pool.machines))

    def _add_pooled_machine(self) -> None:
        """The second stage as one machine so many times faster, in ticks that much finer."""
        model, speed = self.model, self.machines
        intervals, hint = [], speed * self.hinted_makespan
        for block in self.last_first:
            times = [time for time, tasks in self.alike[block].items() for _ in tasks]
            leaves = self.start[block] + block.shortest
            model.add(leaves + packed(times, speed) <= self.makespan)
            hint -= sum(times)
            start = model.number(0, speed * self.network.ceiling, hint)
            model.add(start >= speed * leaves)
            model.add(start + sum(times) <= speed * self.makespan)
            intervals.append(model.new_fixed_size_interval_var(start, sum(times), ""))
        model.add_no_overlap(intervals)

    def _add_lots(self, start: Schedule) -> None:
        model, ceiling = self.model, self.network.ceiling
        for machine in range(self.machines):
            lots, hint = [], self.hinted_makespan
            for block in self.last_first:
                self.network.poll()
                counts, hinted = [], 0
                for time, tasks in self.alike[block].items():
                    here = sum(start.machine[task.job][1] == machine for task in tasks)
                    counts.append(model.number(0, len(tasks), here))
                    self.counts.setdefault((block, time), []).append(counts[-1])
                    hinted += here * time
                size = LinearExpr.weighted_sum(counts, list(self.alike[block]))
                if len(counts) > 1:  # an interval's size may have one variable only
                    total, size = size, model.number(0, ceiling, hinted)
                    model.add(size == total)
                end = model.number(block.earliest_end, ceiling, hint)
                hint -= hinted
                begin = model.number(block.earliest_end, ceiling, hint)
                model.add(begin >= self.start[block] + block.shortest)
                model.add(end <= self.makespan)
                lots.append(model.new_interval_var(begin, size, end, ""))
            model.add_no_overlap(lots)
        for (block, time), counts in self.counts.items():
            model.add(LinearExpr.sum(counts) == len(self.alike[block][time]))
