"""Every lower bound, by name."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from flowcert.bounds import count_term, max_term, sum_term
from flowcert.bounds.joint_moore import joint_moore
from flowcert.bounds.ledger import Ledger, Refutation, bound_from
from flowcert.bounds.posing import RelaxedProblem
from flowcert.runtime.jit.clock import search_time
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import CountTerm, MaxTerm, SumTerm, Term
from flowcert.shop.problem import Problem

_FEW_JOBS = 100  # up to here, even a coarse grid loses little of the tardy weight


class InstantBound(NamedTuple):
    shape: type[Term]
    find: Callable[[RelaxedProblem, Term], Refutation | None]
    applies: Callable[[Instance, Term], object] = lambda shop, term: True
    outdone: bool = False  # shown for comparison only: another bound is always at least as strong
    deferred: bool = False  # too slow for every solve, and outdone by multipliers on an exact grid


def _has_lone_machine(shop: Instance, _term: Term) -> bool:
    return any(stage.machines == 1 for stage in shop.stages)


def _machines_differ(shop: Instance, _term: Term) -> bool:
    return any(len(stage.pools) > 1 for stage in shop.stages)


def _differ_or_change_over(shop: Instance, term: Term) -> bool:
    return _machines_differ(shop, term) or any(stage.setup_tables for stage in shop.stages)


def _is_batch_makespan(shop: Instance, term: Term) -> bool:
    return term.measure == "makespan" and bool(shop.batches)


def _is_ghafari_sahraeians(shop: Instance, term: Term) -> bool:
    theirs = len(shop.stages) == 2 and shop.complications == ("batches",)
    return theirs and term.measure == "makespan"


def _is_choi_lees(shop: Instance, _term: Term) -> bool:
    return len(shop.stages) == 2 and not shop.complications


def _is_long_and_staged(shop: Instance, _term: Term) -> bool:
    return len(shop.stages) > 1 and len(shop.jobs) > _FEW_JOBS


def _weights_differ(shop: Instance, _term: Term) -> bool:
    return len({job.weight for job in shop.jobs}) > 1


INSTANT_BOUNDS = {
    "longest-job": InstantBound(MaxTerm, max_term.longest_job, outdone=True),
    "stage-load": InstantBound(MaxTerm, max_term.stage_load),
    "machine-load": InstantBound(MaxTerm, max_term.machine_load, _differ_or_change_over),
    "one-machine": InstantBound(MaxTerm, max_term.one_machine, _has_lone_machine),
    "ghafari-sahraeian": InstantBound(
        MaxTerm, max_term.ghafari_sahraeian, _is_ghafari_sahraeians, outdone=True
    ),
    "batches": InstantBound(MaxTerm, max_term.batches, _is_batch_makespan),
    "late-alone": InstantBound(CountTerm, count_term.late_alone, outdone=True),
    "choi-lee-moore": InstantBound(CountTerm, count_term.choi_lee_moore, _is_choi_lees, True),
    "moore": InstantBound(CountTerm, count_term.moore),
    "weighted-moore": InstantBound(CountTerm, count_term.weighted_moore, _weights_differ),
    "machine-moore": InstantBound(CountTerm, count_term.machine_moore, _machines_differ),
    "joint-moore": InstantBound(CountTerm, joint_moore, _is_long_and_staged, deferred=True),
    "jobs-alone": InstantBound(SumTerm, sum_term.jobs_alone),
    "smith": InstantBound(SumTerm, sum_term.smith),
}


class NamedBound(NamedTuple):
    name: str
    cost: int
    seconds: float
    witness: list[dict[str, Any]]  # the `refuted` list of a certificate
    checkable: bool = True


def instant_refutations(relaxed: RelaxedProblem, *, deferred: bool = False) -> Iterator[Refutation]:
    """The instant bounds that can be the strongest."""
    for _, bound, term in _applicable(relaxed.problem):
        wanted = not bound.outdone and bound.deferred == deferred
        if wanted and (found := bound.find(relaxed, term)):
            yield found


def has_deferred_bound(problem: Problem) -> bool:
    """Whether one of the slower instant bounds applies."""
    return any(bound.deferred for _, bound, _ in _applicable(problem))


def quick_bound(problem: Problem) -> NamedBound:
    """The instant bounds together."""
    began = search_time()
    ledger = Ledger(problem, instant_refutations(RelaxedProblem(problem)))
    name = " + ".join(entry.source for entry in ledger.entries) or "trivial"
    return _named(problem, name, ledger.entries, began)


def all_bounds(problem: Problem, time_limit: float) -> list[NamedBound]:
    """Each bound that applies, alone. A Lagrangian bound starts from the best of the others."""
    from flowcert.bounds.lagrangian.bottleneck import BottleneckBound
    from flowcert.bounds.lagrangian.handover_bound import HandoverBound
    from flowcert.bounds.lagrangian.root import RootBound

    deadline = search_time() + time_limit
    relaxed, ledger, bounds = RelaxedProblem(problem), Ledger(problem), []
    for name, bound, term in _applicable(problem):
        began = search_time()
        found = [refutation] if (refutation := bound.find(relaxed, term)) else []
        bounds.append(_named(problem, name, found, began))
        for refutation in found:
            ledger.add(refutation)
    schedule = first_schedule(problem.instance)
    phases: list[RootBound] = [BottleneckBound(relaxed, ledger, record=True)]
    if any(stage.setup_tables for stage in problem.instance.stages):
        phases.append(HandoverBound(phases[0], most_stalls=1))  # the user is waiting
    for phase in phases:
        began = search_time()
        for done in phase.run(lambda: schedule):
            if isinstance(done, Refutation):
                ledger.add(done)
            if search_time() >= deadline:
                break
        bounds.append(_named(problem, phase.source, ledger.entries, began))
    return bounds


def _applicable(problem: Problem) -> Iterator[tuple[str, InstantBound, Term]]:
    for name, bound in INSTANT_BOUNDS.items():
        for term in problem.objective.terms:
            if isinstance(term, bound.shape) and bound.applies(problem.instance, term):
                yield name, bound, term


def _named(problem: Problem, name: str, found: list[Refutation], began: float) -> NamedBound:
    seconds = search_time() - began
    return NamedBound(name, bound_from(problem, found), seconds, [r.to_dict() for r in found])
