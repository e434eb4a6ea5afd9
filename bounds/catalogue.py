"""Every lower bound, by name."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from flowcert.bounds import makespan, tardy
from flowcert.bounds.ledger import Ledger, Refutation, bound_from
from flowcert.bounds.windows import Questions
from flowcert.runtime.jit.clock import seconds_compiling
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import measure

InstantBound = Callable[[Questions], Refutation | None]
TIME_BOUNDS: dict[str, InstantBound] = {
    "longest-job": makespan.longest_job,
    "stage-load": makespan.stage_load,
    "one-machine": makespan.one_machine,
    "ghafari-sahraeian": makespan.ghafari_sahraeian,
    "batches": makespan.batches,
}
TARDY_BOUNDS: dict[str, InstantBound] = {
    "late-alone": tardy.late_alone,
    "choi-lee-moore": tardy.choi_lee_moore,
    "moore": tardy.moore,
    "weighted-moore": tardy.weighted_moore,
}
# These are shown for comparison; another bound is always at least as strong.
_OUTDONE = ("longest-job", "ghafari-sahraeian", "late-alone", "choi-lee-moore")


class NamedBound(NamedTuple):
    name: str
    cost: int
    seconds: float
    witness: list[dict[str, Any]]  # the `refuted` list of a certificate
    checkable: bool = True


def instant_refutations(questions: Questions) -> Iterator[Refutation]:
    """The instant bounds that can be the strongest."""
    for name, bound in _applicable(questions.problem).items():
        if name not in _OUTDONE and (found := bound(questions)):
            yield found


def quick_bound(problem: Problem) -> NamedBound:
    """The instant bounds together."""
    began, ledger = _working_clock(), Ledger(problem)
    for found in instant_refutations(Questions(problem)):
        ledger.add(found)
    name = " + ".join(entry.source for entry in ledger.entries) or "trivial"
    return _named(problem, name, ledger.entries, began)


def all_bounds(problem: Problem, time_limit: float) -> list[NamedBound]:
    """Each bound that applies, alone. Time prices start from the best of the others."""
    from flowcert.bounds.lagrangian.root import SOURCE, RootPrices

    deadline = _working_clock() + time_limit
    questions, ledger, bounds = Questions(problem), Ledger(problem), []
    for name, bound in _applicable(problem).items():
        began = _working_clock()
        found = [refutation] if (refutation := bound(questions)) else []
        bounds.append(_named(problem, name, found, began))
        for refutation in found:
            ledger.add(refutation)
    began = _working_clock()
    measures = measure(problem.instance, first_schedule(problem.instance))
    reached = problem.time_of(measures), measures.tardy_weight
    for _ in RootPrices(questions, ledger, record=True).run(reached.__getitem__):
        if _working_clock() >= deadline:
            break
    return [*bounds, _named(problem, SOURCE, ledger.entries, began)]


def _applicable(problem: Problem) -> dict[str, InstantBound]:
    instance = problem.instance
    two_stages, timed = len(instance.stages) == 2, problem.kind != "max-tardiness"
    applies = {
        "one-machine": any(stage.machines == 1 for stage in instance.stages),
        "batches": timed and bool(instance.batches),
        "ghafari-sahraeian": timed and two_stages and instance.complications == ("batches",),
        "choi-lee-moore": two_stages and not instance.complications,
        "weighted-moore": len({job.weight for job in instance.jobs}) > 1,
    }
    bounds = (TIME_BOUNDS if problem.time_rate else {}) | (
        TARDY_BOUNDS if problem.tardy_rate else {}
    )
    return {name: bound for name, bound in bounds.items() if applies.get(name, True)}


def _named(problem: Problem, name: str, found: list[Refutation], began: float) -> NamedBound:
    seconds = _working_clock() - began
    return NamedBound(name, bound_from(problem, found), seconds, [r.to_dict() for r in found])


def _working_clock() -> float:
    return time.monotonic() - seconds_compiling()
