"""Instant bounds on the makespan or the maximum tardiness. Each is None where it says nothing."""

import numpy as np

from flowcert.bounds.batches import batch_bound, ghafari_sahraeian_bound
from flowcert.bounds.capacity import new_workspace, take_demand, worst_overload
from flowcert.bounds.ledger import Refutation, one_step, refutation_below
from flowcert.bounds.posing import RelaxedProblem
from flowcert.proofs.decisions import DecisionProblem
from flowcert.shop.objectives import Term

# The most (set, job, machine) combinations that one pass over the stages may look at.
_EFFORT = 30_000_000
_HEADS_TRIED = 16


def longest_job(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """No job ends sooner than it would alone in the shop."""
    return refutation_below(term, _alone(relaxed, term), "longest-job", [])


def stage_load(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """Some machine must do its share of a stage's work, after a head and before a tail."""
    stages = list(range(len(relaxed.machines)))
    return _load_bound(relaxed, term, "stage-load", stages, _HEADS_TRIED, weighted=False)


def machine_load(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """The same with each machine's own times, and with the changeovers that no order avoids."""
    stages = relaxed.weighted_stages
    return _load_bound(relaxed, term, "machine-load", stages, _HEADS_TRIED, weighted=True)


def load_by_stage(relaxed: RelaxedProblem, term: Term) -> dict[int, int]:
    """The load bound of each stage that has work."""
    bounds = {}
    for k in np.flatnonzero(relaxed.work.any(axis=0)).tolist():
        found = _load_bound(relaxed, term, "", [k], _HEADS_TRIED, k in relaxed.weighted_stages)
        bounds[k] = found.decision.limits[term.measure] + 1 if found else 0
    return bounds


def one_machine(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """Jackson's pre-emptive bound: the most head + work + tail of any set at a lone machine."""
    stages = np.flatnonzero(relaxed.machines == 1).tolist()
    return _load_bound(relaxed, term, "one-machine", stages, len(relaxed.release), weighted=False)


def ghafari_sahraeian(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """Their batch bound as published. The step that proves `batches` proves this weaker one too."""
    bound = ghafari_sahraeian_bound(relaxed.problem.instance)
    return refutation_below(term, bound or 0, "ghafari-sahraeian", one_step("batches"))


def batches(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    bound = batch_bound(relaxed.problem.instance)
    return refutation_below(term, bound or 0, "batches", one_step("batches"))


def _alone(relaxed: RelaxedProblem, term: Term) -> int:
    return term.value(relaxed.earliest_end[:, -1].tolist())


def _load_bound(
    relaxed: RelaxedProblem, term: Term, source: str, stages: list[int], tries: int, weighted: bool
) -> Refutation | None:
    """Raise the time until no set overloads. One more tick gives a set one more per machine."""
    if not stages:
        return None
    jobs, machines = len(relaxed.release), relaxed.machines.tolist()
    tries = max(1, min(tries, _EFFORT // (jobs * sum(min(machines[k], jobs) for k in stages))))
    time, steps, space = _alone(relaxed, term), [], None
    while stages:
        shop, root = relaxed.pose(DecisionProblem(**{term.measure: time}))
        space, rises = space or new_workspace(shop), {}
        for k in stages:
            take_demand(shop, root, space, k, weighted)
            excess, size = worst_overload(shop, root, space, k, tries)
            if excess > 0:
                per_tick = int(space.machine_weight[: min(machines[k], size)].sum())
                rises[k] = -(-excess // per_tick), space.other_order[:size].tolist()
        if stages := list(rises):
            k = max(stages, key=lambda k: rises[k][0])
            time += rises[k][0]
            rule = ("weighted-load", k, relaxed.weights_of(k)) if weighted else ("load", k)
            steps = one_step(*rule, rises[k][1])
    return refutation_below(term, time, source, steps)
