"""Instant bounds on the makespan or the maximum tardiness. Each is None where it says nothing."""

import numpy as np

from flowcert.bounds.batches import batch_bound, ghafari_sahraeian_bound
from flowcert.bounds.capacity import new_desk, overloading_jobs, worst_overload
from flowcert.bounds.ledger import Refutation, one_step
from flowcert.bounds.windows import Questions
from flowcert.proofs.relaxation import Question

# The most (set, job, machine) combinations that one pass over the stages may look at.
_EFFORT = 30_000_000


def longest_job(questions: Questions) -> Refutation | None:
    """No job ends sooner than it would alone in the shop."""
    return _below(_alone(questions), "longest-job", [])


def stage_load(questions: Questions) -> Refutation | None:
    """Some machine must do its share of a stage's work, after a head and before a tail."""
    return _load_bound(questions, "stage-load", np.arange(len(questions.machines)).tolist(), 16)


def one_machine(questions: Questions) -> Refutation | None:
    """Jackson's pre-emptive bound: the most head + work + tail of any set at a lone machine."""
    stages = np.flatnonzero(questions.machines == 1).tolist()
    return _load_bound(questions, "one-machine", stages, len(questions.release))


def ghafari_sahraeian(questions: Questions) -> Refutation | None:
    """Their batch bound as published. The step that proves `batches` proves this weaker one too."""
    if questions.problem.kind == "max-tardiness":
        return None
    bound = ghafari_sahraeian_bound(questions.problem.instance)
    return _below(bound or 0, "ghafari-sahraeian", one_step("batches"))


def batches(questions: Questions) -> Refutation | None:
    if questions.problem.kind == "max-tardiness":
        return None
    return _below(batch_bound(questions.problem.instance) or 0, "batches", one_step("batches"))


def _below(time: int, source: str, steps: list[bytes]) -> Refutation | None:
    return Refutation(Question(time - 1, None), source, steps) if time > 0 else None


def _alone(questions: Questions) -> int:
    ends: list[int] = questions.earliest_end[:, -1].tolist()
    if questions.problem.kind != "max-tardiness":
        return max(ends)
    jobs = questions.problem.instance.jobs
    return max(0, *(end - job.due for end, job in zip(ends, jobs) if job.due is not None))


def _load_bound(
    questions: Questions, source: str, stages: list[int], tries: int
) -> Refutation | None:
    """Raise the time until no set overloads. One more tick gives a set one more per machine."""
    if not stages:
        return None
    jobs, machines = len(questions.release), questions.machines.tolist()
    tries = max(1, min(tries, _EFFORT // (jobs * sum(min(machines[k], jobs) for k in stages))))
    desk = new_desk(jobs)
    time, steps = _alone(questions), []
    while stages:
        shop, root = questions.pose(Question(time, None))
        overloads = {k: worst_overload(shop, root, desk, k, tries) for k in stages}
        stages = [k for k in stages if overloads[k][0] > 0]
        if stages:
            stage = max(stages, key=lambda k: overloads[k][0] / machines[k])
            excess, since, until = overloads[stage]
            size = overloading_jobs(shop, root, desk, stage, since, until)
            time += -(-excess // min(machines[stage], size))
            steps = one_step("load", stage, desk.other_order[:size].tolist())
    return _below(time, source, steps)
