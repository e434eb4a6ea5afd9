"""Instant bounds on the weight of tardy jobs. Each is None where it says nothing."""

from heapq import heappop, heappush

from flowcert.bounds.capacity import moore_weight, new_workspace, take_demand
from flowcert.bounds.ledger import Refutation, one_step, refutation_below
from flowcert.bounds.posing import RelaxedProblem
from flowcert.proofs.decisions import DecisionProblem
from flowcert.shop.objectives import Term


def late_alone(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """A job that is late even alone in the shop is late."""
    return refutation_below(term, _surely_late(relaxed, term), "late-alone", [])


def choi_lee_moore(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """Choi and Lee's bound as published: Moore's algorithm on the second stage as one fast machine.

    It ignores the first stage. `moore` at that stage has the same jobs and no more capacity, so its
    step proves this bound too. With weights, that many jobs weigh at least the smallest ones.
    """
    instance = relaxed.problem.instance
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
    return refutation_below(term, sum(lightest), "choi-lee-moore", one_step("moore", 1))


def moore(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """Moore's algorithm at every stage, with heads and tails, after the jobs late alone."""
    return _best_stage(relaxed, term, "moore", shaving=False, weighted=False)


def weighted_moore(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """The same capacities, met at the least weight when jobs may be late in part."""
    return _best_stage(relaxed, term, "weighted-moore", shaving=True, weighted=False)


def machine_moore(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """Both of them with each machine's own times."""
    return _best_stage(relaxed, term, "machine-moore", shaving=True, weighted=True)


def _best_stage(
    relaxed: RelaxedProblem, term: Term, source: str, *, shaving: bool, weighted: bool
) -> Refutation | None:
    shop, root = relaxed.pose(DecisionProblem(tardy_weight=sum(term.weight)))  # all may be late
    space, weights = new_workspace(shop), {}
    for k in relaxed.weighted_stages if weighted else range(len(shop.machines)):
        take_demand(shop, root, space, k, weighted)
        weights[k] = moore_weight(shop, root, space, k, shaving)
    if not weights:
        return None
    k = max(weights, key=weights.__getitem__)
    step = ("weighted-moore", k, relaxed.weights_of(k)) if weighted else ("moore", k)
    return refutation_below(term, _surely_late(relaxed, term) + weights[k], source, one_step(*step))


def _surely_late(relaxed: RelaxedProblem, term: Term) -> int:
    return term.value(relaxed.earliest_end[:, -1].tolist())
