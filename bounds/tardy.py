"""Instant bounds on the weight of tardy jobs. Each is None where it says nothing."""

from heapq import heappop, heappush

from flowcert.bounds.capacity import moore_weight, new_desk
from flowcert.bounds.ledger import Refutation, one_step
from flowcert.bounds.windows import LATE, Node, Questions, Shop
from flowcert.proofs.relaxation import Question


def late_alone(questions: Questions) -> Refutation | None:
    """A job that is late even alone in the shop is late."""
    return _below(_open_question(questions)[2], "late-alone", [])


def choi_lee_moore(questions: Questions) -> Refutation | None:
    """Choi and Lee's bound as published: Moore's algorithm on the second stage as one fast machine.

    It ignores the first stage. `moore` at that stage has the same jobs and no more capacity, so its
    step proves this bound too. With weights, that many jobs weigh at least the smallest ones.
    """
    instance = questions.problem.instance
    if len(instance.stages) != 2 or instance.complications:
        return None
    stage = instance.stages[1]
    jobs = [(job.due, time, job.weight) for job, time in zip(instance.jobs, stage.shortest)]
    dated = sorted((due, time, weight) for due, time, weight in jobs if due is not None and time)
    kept: list[int] = []
    load = 0
    for due, time, _ in dated:
        heappush(kept, -time)
        load += time
        if load > due * stage.machines:
            load += heappop(kept)
    lightest = sorted(weight for _, _, weight in dated)[: len(dated) - len(kept)]
    return _below(sum(lightest), "choi-lee-moore", one_step("moore", 1))


def moore(questions: Questions) -> Refutation | None:
    """Moore's algorithm at every stage, with heads and tails, after the jobs late alone."""
    return _best_stage(questions, "moore", weighted=False)


def weighted_moore(questions: Questions) -> Refutation | None:
    """The same capacities, met at the least weight when jobs may be late in part."""
    if len({job.weight for job in questions.problem.instance.jobs}) == 1:
        return None
    return _best_stage(questions, "weighted-moore", weighted=True)


def _best_stage(questions: Questions, source: str, weighted: bool) -> Refutation | None:
    shop, root, surely_late = _open_question(questions)
    desk = new_desk(len(shop.due))
    weights = [moore_weight(shop, root, desk, k, weighted) for k in range(len(shop.machines))]
    most = max(weights)
    return _below(surely_late + most, source, one_step("moore", weights.index(most)))


def _open_question(questions: Questions) -> tuple[Shop, Node, int]:
    """The root at which every job may be late, and the weight of those that must be."""
    everything = sum(job.weight for job in questions.problem.instance.jobs)
    shop, root = questions.pose(Question(None, everything))
    return shop, root, int(shop.weight[root.state == LATE].sum())


def _below(weight: int, source: str, steps: list[bytes]) -> Refutation | None:
    return Refutation(Question(None, weight - 1), source, steps) if weight > 0 else None
