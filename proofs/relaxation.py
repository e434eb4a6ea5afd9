"""The shop as bounds and proofs see it, and the yes-or-no questions that they settle."""

from math import inf
from typing import NamedTuple

from flowcert.shop.instance import Instance
from flowcert.shop.parts import Stage
from flowcert.shop.problem import Problem


class Relaxation(NamedTuple):
    """Identical machines without setups or batches. Tables are `[stage][job]`, in ticks.

    An operation that ends at `e` ends at least `duration` after the job's previous one, and keeps
    a machine from all other operations during `[e - work, e)`. Every schedule of the real shop
    meets both conditions. For a plain shop both tables are its times, so nothing is lost.
    """

    machines: list[int]
    release: list[int]
    duration: list[list[int]]
    work: list[list[int]]


class Question(NamedTuple):
    """Is there a schedule within this time and this tardy weight? None sets no limit.

    `time` limits the maximum tardiness under that objective, and the makespan under the others.
    """

    time: int | None
    tardy_weight: int | None


class Terms(NamedTuple):
    """A question in one form for all objectives: late jobs may weigh `budget` in all.

    With a `horizon`, late jobs stay and must end by it. Without, they leave the shop: that can only
    help the others, and in a plain shop they can always run after them.
    """

    due: list[int]
    weight: list[int]
    budget: int
    horizon: int | None


def relax(instance: Instance) -> Relaxation:
    release = [job.release for job in instance.jobs]
    duration = [list(stage.shortest) for stage in instance.stages]
    work = [list(stage.shortest) for stage in instance.stages]
    for k, stage in enumerate(instance.stages):
        for j, setup in _least_setups(stage).items():
            # A machine's first job may need less, but nothing precedes it, so no harm is done.
            work[k][j] += setup
            if instance.on_arrival:
                duration[k][j] = min(
                    time + min(setup, stage.setup(None, j, machine))
                    for machine in range(stage.machines)
                    if (time := stage.time(j, machine))
                )
    for members in instance.batches.values():
        # All end with the batch. The one with most still to do stands for its hold on the machine.
        length, ready = sum(work[0][j] for j in members), max(release[j] for j in members)
        holder = max(members, key=lambda j: sum(row[j] for row in duration[1:]))
        for j in members:
            release[j], duration[0][j], work[0][j] = ready, length, length if j == holder else 0
    return Relaxation([stage.machines for stage in instance.stages], release, duration, work)


def _least_setups(stage: Stage) -> dict[int, int]:
    """Each job's shortest setup after any other job."""
    setups, jobs = stage.setups, stage.visitors
    if setups is None:
        return {}
    return {j: min((setups[i][j] for i in jobs if i != j), default=0) for j in jobs}


def terms_of(problem: Problem, question: Question) -> Terms:
    jobs, (time, budget) = problem.instance.jobs, question
    if time is not None and problem.kind != "max-tardiness":
        if budget is None:
            return Terms([time] * len(jobs), [0] * len(jobs), 0, time)
        due = [time if job.due is None else min(job.due, time) for job in jobs]
        return Terms(due, [job.weight for job in jobs], budget, time)
    # A job without a due date leaves for free. No job need end after the instance's horizon.
    last = problem.instance.horizon
    due = [-1 if job.due is None else min(job.due + (time or 0), last) for job in jobs]
    weight = [0 if job.due is None else job.weight if time is None else 1 for job in jobs]
    return Terms(due, weight, budget if time is None and budget else 0, None)


def cheapest_open_corner(problem: Problem, refuted: list[Question]) -> tuple[int, int, int]:
    """The least (cost, time, tardy weight) that no refuted question covers: the lower bound.

    A schedule escapes each question by more time or more tardy weight. So the cheapest escape has
    time 0 or one more than some question's, with the least tardy weight that escapes the rest.
    """
    corners, weight = [], 0
    for time, tardy_weight in sorted(refuted, key=lambda q: -inf if q.time is None else -q.time):
        if time is not None:
            corners.append((time + 1, weight))
        if tardy_weight is None:
            break
        weight = max(weight, tardy_weight + 1)
    else:
        corners.append((0, weight))
    return min((problem.time_rate * t + problem.tardy_rate * w, t, w) for t, w in corners)
