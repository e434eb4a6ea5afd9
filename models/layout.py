"""What both solver models are made of: tasks with time windows, on pools of like machines.

Some optimal schedule, and any schedule that costs no more than the ceiling once its needless idle
time is gone, fits the layout. So a bound for a model of the layout is a bound for the shop.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from flowcert.shop.instance import Instance
from flowcert.shop.parts import Stage
from flowcert.shop.problem import Problem


class Need(Enum):
    """When a task is in the model. Those left out go to the end of a machine afterwards."""

    ALWAYS = auto()
    IF_ON_TIME = auto()  # exactly when its one job is on time
    OPTIONAL = auto()  # it may serve other jobs: a batch, or a job that shortens a setup


class Pool(NamedTuple):
    """Machines of a stage that no job can tell apart, so the models do not either."""

    stage: int
    machines: tuple[int, ...]


@dataclass(eq=False)
class Task:
    """One job at one stage, or a whole batch at the first."""

    stage: int
    jobs: tuple[int, ...]
    times: dict[Pool, int]  # on the pools that can take it
    before: "Task | None"
    least_setup: int
    arrival: int  # the earliest that it can reach the stage
    earliest: int  # start
    latest: int = 0  # end
    need: Need = Need.ALWAYS
    tails: dict[int, int] = field(default_factory=dict)  # each job's least time after the task

    @property
    def job(self) -> int:
        """The job whose setups apply; batches have none."""
        return self.jobs[0]

    @property
    def shortest(self) -> int:
        return min(self.times.values())

    @property
    def earliest_end(self) -> int:
        return self.earliest + self.shortest


class Abandoned(Exception):
    """The solve finished while its model was being built."""


class Layout:
    """The tasks of a problem whose optimum is known to be at most `ceiling`.

    `poll` is called often, and may raise `Abandoned`. At the stages for which `apart` holds, each
    machine is a pool of its own.
    """

    def __init__(
        self,
        problem: Problem,
        ceiling: int,
        poll: Callable[[], None] = lambda: None,
        apart: Callable[[Stage], bool] = lambda _: False,
    ) -> None:
        self.problem, self.instance, self.ceiling = problem, problem.instance, ceiling
        self.poll = poll
        self.pools = [
            [Pool(k, (m,)) for m in range(stage.machines)] if apart(stage) else _pools(stage, k)
            for k, stage in enumerate(self.instance.stages)
        ]
        self.routes: list[list[Task]] = [[] for _ in self.instance.jobs]
        self.all_tasks = [list(self._stage_tasks(k)) for k in range(len(self.pools))]
        for j, route in enumerate(self.routes):
            tail = 0
            for task in reversed(route):
                task.tails[j] = tail
                tail += task.shortest + self.instance.on_arrival * task.least_setup
        # The jobs whose tardiness costs something, and the due dates of those that can avoid it.
        self.weights = {
            j: job.weight
            for j, job in enumerate(self.instance.jobs)
            if problem.tardy_rate and job.weight and job.due is not None
        }
        self.hopeful = {
            j: due
            for j in self.weights
            if (due := self.instance.jobs[j].due) is not None
            and self.routes[j][-1].earliest_end <= due
        }
        certain = sum(weight for j, weight in self.weights.items() if j not in self.hopeful)
        self.longest = (ceiling - problem.tardy_rate * certain) // (problem.time_rate or 1)
        self._set_deadlines()
        self.tasks = [[t for t in row if t.earliest_end <= t.latest] for row in self.all_tasks]

    def delivery(self, task: Task) -> int | None:
        """The least that the objective's time exceeds the task's end; None if it need not."""
        if self.problem.kind != "max-tardiness":
            return max(task.tails.values())
        dues = ((tail, self.instance.jobs[j].due) for j, tail in task.tails.items())
        return max((tail - due for tail, due in dues if due is not None), default=None)

    def setup(self, previous: Task | None, task: Task, pool: Pool) -> int:
        stage = self.instance.stages[task.stage]
        return stage.setup(previous.job if previous else None, task.job, pool.machines[0])

    def earliest_after(self, previous: Task | None, task: Task, pool: Pool) -> int:
        """The task's earliest start directly after `previous`, or as a machine's first."""
        free = previous.earliest + previous.times[pool] if previous else 0
        free = max(free, task.arrival) if self.instance.on_arrival else free
        return max(task.earliest, free + self.setup(previous, task, pool))

    def may_follow(self, previous: Task | None, task: Task, pool: Pool) -> bool:
        if previous is task:
            return False
        return self.earliest_after(previous, task, pool) + task.times[pool] <= task.latest

    def _stage_tasks(self, k: int) -> Iterator[Task]:
        stage, jobs = self.instance.stages[k], self.instance.jobs
        blocks: dict[str | int, list[int]] = {}
        for j in stage.visitors:
            blocks.setdefault((k == 0 and jobs[j].batch) or j, []).append(j)
        for block in blocks.values():
            self.poll()
            times = {}
            for pool in self.pools[k]:
                each = [stage.time(j, pool.machines[0]) or 0 for j in block]
                if all(each):
                    times[pool] = sum(each)
            before = route[-1] if (route := self.routes[block[0]]) else None
            arrival = before.earliest_end if before else max(jobs[j].release for j in block)
            setup = min(_setups_before(stage, block[0], list(times)))
            earliest = arrival + setup if self.instance.on_arrival else max(arrival, setup)
            task = Task(k, tuple(block), times, before, setup, arrival, earliest)
            for j in block:
                self.routes[j].append(task)
            yield task

    def _set_deadlines(self) -> None:
        if self.problem.kind == "tardy":
            self._keep_what_serves_on_time_jobs()
            return
        for row in self.all_tasks:
            for task in row:
                delivery = self.delivery(task)
                task.latest = self.instance.horizon
                if delivery is not None:
                    task.latest = min(task.latest, self.longest - delivery)

    def _keep_what_serves_on_time_jobs(self) -> None:
        """A tardy job's task matters only if it can let an on-time job start sooner.

        That takes a bridge at its own stage or a later one, before the last due date. Any other
        can move to the end of its machine, and no other job starts later for it.
        """
        last_due = min(max(self.hopeful.values(), default=0), self.instance.horizon)
        bridges = {task for row in self.all_tasks for task in self._bridges(row)}
        for j, route in enumerate(self.routes):
            serves_others = False
            for task in reversed(route):
                serves_others |= task in bridges
                alone = len(task.jobs) == 1 and not serves_others
                task.need = Need.IF_ON_TIME if alone else Need.OPTIONAL
                if serves_others:
                    task.latest = last_due
                elif j in self.hopeful:
                    task.latest = max(task.latest, min(self.hopeful[j], last_due) - task.tails[j])

    def _bridges(self, tasks: list[Task]) -> Iterator[Task]:
        """The tasks whose removal could lengthen the wait of the next one on the machine."""
        if not tasks or not (stage := self.instance.stages[tasks[0].stage]).has_setups:
            return
        longest = {}
        for task in tasks:
            self.poll()
            longest[task] = max(_setups_before(stage, task.job, list(task.times)))
        for task in tasks:
            self.poll()
            # A setup that waits for its job gains nothing from the machine being free sooner.
            freed = 0 if self.instance.on_arrival else task.least_setup + task.shortest
            others = (other for other in tasks if other is not task)
            if any(freed + stage.setup(task.job, o.job, 0) < longest[o] for o in others):
                yield task


def _pools(stage: Stage, k: int) -> list[Pool]:
    if stage.identical and not stage.first_setups:
        return [Pool(k, tuple(range(stage.machines)))]
    alike: dict[object, list[int]] = {}
    for m in range(stage.machines):
        traits = tuple((stage.time(j, m), stage.setup(None, j, m)) for j in stage.visitors)
        alike.setdefault(traits, []).append(m)
    return [Pool(k, tuple(machines)) for machines in alike.values()]


def model_size(instance: Instance, *, arcs_everywhere: bool) -> int:
    """About how many variables a model has: a few for a task on a pool, and one for each arc."""
    size = 0
    for k, stage in enumerate(instance.stages):
        tasks = len(stage.visitors)
        if k == 0:
            tasks -= sum(len(members) - 1 for members in instance.batches.values())
        pools = 1 if stage.identical and not stage.first_setups else stage.machines
        size += pools * tasks * (5 + tasks * (arcs_everywhere or stage.has_setups))
    return size


def _setups_before(stage: Stage, job: int, pools: list[Pool]) -> list[int]:
    if not stage.has_setups:
        return [0]
    first = [stage.setup(None, job, pool.machines[0]) for pool in pools]
    return first + [stage.setup(other, job, 0) for other in stage.visitors if other != job]
