"""What both solver models are made of: tasks with time windows, on pools of like machines.

Some optimal schedule, and any schedule that keeps to the cap and costs no more than the ceiling
once its needless idle time is gone, fits the network. So a model's bound is a bound for the shop.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from flowcert.models.limits import CostLimits
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import MaxTerm
from flowcert.shop.parts import Stage
from flowcert.shop.problem import Problem

Grouping = Callable[[Stage], Sequence[tuple[int, ...]]]  # a stage's machines, in pools
_TASK_VARIABLES = 5  # about as many for each task on each pool: times, choice and interval


class Need(Enum):
    """When a task is in the model. Those left out go to the end of a machine afterwards."""

    ALWAYS = auto()
    IF_ON_TIME = auto()  # exactly when its one job is on time
    OPTIONAL = auto()  # it may serve other jobs: a batch, or a job that shortens a setup


class MachinePool(NamedTuple):
    """Machines of a stage that no job can tell apart, so the models do not either."""

    stage: int
    machines: tuple[int, ...]
    opens: int  # when the first of them is available


@dataclass(eq=False)
class Task:
    """One job at one stage, or a whole batch at the first."""

    stage: int
    jobs: tuple[int, ...]
    times: dict[MachinePool, int]  # on the pools that can take it
    before: "Task | None"
    lag: int  # the transport from `before`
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
    """A model is not needed any more, or cannot be built."""


class TaskNetwork:
    """The tasks of a problem whose optimum is known to be at most `ceiling`.

    `poll` is called often, and may raise `Abandoned`. The machines of a pool in `grouping` must
    have the same times and setups.
    """

    def __init__(
        self,
        problem: Problem,
        ceiling: int,
        poll: Callable[[], None] = lambda: None,
        grouping: Grouping = lambda stage: stage.pools,
    ) -> None:
        self.problem, self.instance, self.ceiling = problem, problem.instance, ceiling
        self.poll = poll
        self.pools = [
            [
                MachinePool(k, pool, min(stage.available_from[m] for m in pool))
                for pool in grouping(stage)
            ]
            for k, stage in enumerate(self.instance.stages)
        ]
        self.routes: list[list[Task]] = [[] for _ in self.instance.jobs]
        self.all_tasks = [list(self._stage_tasks(k)) for k in range(len(self.pools))]
        for j, route in enumerate(self.routes):
            tail = 0
            for task in reversed(route):
                task.tails[j] = tail
                tail += task.lag + self.instance.on_arrival * task.least_setup + task.shortest
        self.limits = CostLimits(problem, ceiling, [last.earliest_end for *_, last in self.routes])
        if self.limits.only_counts:
            self._keep_what_serves_on_time_jobs()
        else:
            self._set_deadlines()
        self.tasks = [[t for t in row if t.earliest_end <= t.latest] for row in self.all_tasks]

    @property
    def magnitude(self) -> int:
        """The largest time or cost that a solver has to tell from its neighbours."""
        ends = [last.latest for *_, last in self.routes]
        times = (task.latest for tasks in self.tasks for task in tasks)
        return max(1, self.limits.magnitude(ends), *times)

    def delivery(self, task: Task, term: MaxTerm) -> int | None:
        """The least that the term exceeds the task's end; None if it need not."""
        dues = ((tail, term.due[j]) for j, tail in task.tails.items())
        return max((tail - due for tail, due in dues if due is not None), default=None)

    def setup(self, previous: Task | None, task: Task, pool: MachinePool) -> int:
        stage = self.instance.stages[task.stage]
        return stage.setup(previous.job if previous else None, task.job, pool.machines[0])

    def earliest_after(self, previous: Task | None, task: Task, pool: MachinePool) -> int:
        """The task's earliest start directly after `previous`, or as a machine's first."""
        free = previous.earliest + previous.times[pool] if previous else pool.opens
        free = max(free, task.arrival) if self.instance.on_arrival else free
        return max(task.earliest, free + self.setup(previous, task, pool))

    def may_follow(self, previous: Task | None, task: Task, pool: MachinePool) -> bool:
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
            lag = self.instance.lags[k][block[0]]
            arrival = before.earliest_end + lag if before else max(jobs[j].release for j in block)
            setups = {pool: min(_setups_before(stage, block[0], pool)) for pool in times}
            earliest = min(
                max(pool.opens + setup, arrival + self.instance.on_arrival * setup)
                for pool, setup in setups.items()
            )
            least_setup = min(setups.values())
            task = Task(k, tuple(block), times, before, lag, least_setup, arrival, earliest)
            for j in block:
                self.routes[j].append(task)
            yield task

    def _set_deadlines(self) -> None:
        jobs, horizon = range(len(self.routes)), self.instance.horizon
        ends = [self.limits.latest_end(j, horizon) for j in jobs]
        for row in self.all_tasks:
            for task in row:
                task.latest = min(ends[j] - tail for j, tail in task.tails.items())

    def _keep_what_serves_on_time_jobs(self) -> None:
        """A tardy job's task matters only if it can let an on-time job start sooner.

        That takes a bridge at its own stage or a later one, before the last due date. Any other
        can move to the end of its machine, and no other job starts later for it.
        """
        hopeful = self.limits.hopeful
        last_due = min(max(hopeful.values(), default=0), self.instance.horizon)
        bridges = {task for row in self.all_tasks for task in self._bridges(row)}
        for j, route in enumerate(self.routes):
            serves_others = False
            for task in reversed(route):
                serves_others |= task in bridges
                alone = len(task.jobs) == 1 and not serves_others
                task.need = Need.IF_ON_TIME if alone else Need.OPTIONAL
                if serves_others:
                    task.latest = last_due
                elif j in hopeful:
                    task.latest = max(task.latest, min(hopeful[j], last_due) - task.tails[j])

    def _bridges(self, tasks: list[Task]) -> Iterator[Task]:
        """The tasks whose removal could lengthen the wait of the next one on the machine."""
        if not tasks or not (stage := self.instance.stages[tasks[0].stage]).has_setups:
            return
        for pool in self.pools[tasks[0].stage]:
            longest = {}
            for task in (task for task in tasks if pool in task.times):
                self.poll()
                longest[task] = max(_setups_before(stage, task.job, pool))
            for task in longest:
                self.poll()
                # A setup that waits for its job gains nothing from the machine being free sooner.
                freed = 0 if self.instance.on_arrival else task.least_setup + task.times[pool]
                others = (other for other in longest if other is not task)
                if any(freed + self.setup(task, other, pool) < longest[other] for other in others):
                    yield task


def task_count(instance: Instance, stage: Stage) -> int:
    batches = instance.batches.values() if stage is instance.stages[0] else ()
    return len(stage.visitors) - sum(len(members) - 1 for members in batches)


def model_size(instance: Instance, *, arcs_everywhere: bool) -> int:
    """About how many variables a model has: a few for a task on a pool, and one for each arc."""
    size = 0
    for stage in instance.stages:
        tasks = task_count(instance, stage)
        arcs = tasks if arcs_everywhere or stage.has_setups else 0
        size += len(stage.pools) * tasks * (_TASK_VARIABLES + arcs)
    return size


def _setups_before(stage: Stage, job: int, pool: MachinePool) -> list[int]:
    if not stage.has_setups:
        return [0]
    others = (other for other in stage.visitors if other != job)
    return [stage.setup(other, job, pool.machines[0]) for other in (None, *others)]
