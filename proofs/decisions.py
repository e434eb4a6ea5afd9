"""Decision problems, what each asks of the jobs, and the lower bound when some are refuted."""

from collections.abc import Iterable
from operator import le
from typing import NamedTuple

from flowcert.shop.instance import Instance
from flowcert.shop.objectives import MaxTerm, Objective, SumTerm, term_of
from flowcert.shop.problem import Problem


class DecisionProblem(NamedTuple):
    """Is there a schedule within all of these limits? None sets no limit."""

    makespan: int | None = None
    max_tardiness: int | None = None
    tardy_weight: int | None = None
    total_tardiness: int | None = None
    total_completion: int | None = None

    @property
    def limits(self) -> dict[str, int]:
        return {measure: limit for measure, limit in zip(self._fields, self) if limit is not None}


class SumLimit(NamedTuple):
    """`Σ weight × max(0, end − due)` is at most `limit`."""

    due: list[int]
    weight: list[int]
    limit: int

    def charge(self, job: int, end: int) -> int:
        return self.weight[job] * max(0, end - self.due[job])


class Terms(NamedTuple):
    """A decision problem in one form for all objectives: late jobs may weigh `budget` in all.

    With a `deadline`, late jobs stay and must end by it. Without, they leave the shop. That can
    only help the others, unless a late job shortens a setup by standing between two of them.
    """

    due: list[int]
    weight: list[int]
    budget: int
    deadline: list[int] | None
    sums: list[SumLimit]  # only with a deadline


def terms_of(instance: Instance, decision: DecisionProblem) -> Terms:
    """No job need end after the instance's horizon, so that stands in for a missing limit."""
    jobs, horizon, limits = instance.jobs, instance.horizon, decision.limits
    budget = limits.pop("tardy_weight", None)
    if not limits or (list(limits) == ["max_tardiness"] and budget is None):
        grace = limits.get("max_tardiness", 0)  # a job without a due date leaves for free
        due = [-1 if job.due is None else min(job.due + grace, horizon) for job in jobs]
        weight = [0 if job.due is None else 1 if limits else job.weight for job in jobs]
        return Terms(due, weight, budget or 0, None, [])
    deadline, sums = [limits.get("makespan", horizon)] * len(jobs), []
    for measure, limit in limits.items():
        term = term_of(instance, measure)
        for j, last in enumerate(deadline):
            own = term.latest_end(j, limit)
            deadline[j] = last if own is None else min(last, own)
        if isinstance(term, SumTerm):
            sums.append(SumLimit([date or 0 for date in term.due], list(term.weight), limit))
    if budget is None:
        return Terms(deadline, [0] * len(jobs), 0, deadline, sums)
    due = [last if job.due is None else min(job.due, last) for job, last in zip(jobs, deadline)]
    return Terms(due, [job.weight for job in jobs], budget, deadline, sums)


Corner = tuple[int, ...]  # a value of each of `OpenOutcomes.measures`


class OpenOutcomes:
    """The values of the measures that keep to the cap and that no refuted problem covers.

    A schedule escapes a refuted problem by passing one of its limits. So the least open outcomes,
    the corners, have in each measure 0 or one more than some limit. The cheapest is the bound.
    """

    def __init__(self, problem: Problem, refuted: Iterable[DecisionProblem] = ()) -> None:
        self.problem = problem
        terms = [*problem.objective.terms, *(problem.cap.objective.terms if problem.cap else ())]
        terms.sort(key=lambda term: not isinstance(term, MaxTerm))
        self.measures = list(dict.fromkeys(term.measure for term in terms))
        self.corners: list[Corner] = [(0,) * len(self.measures)]
        for decision in refuted:
            self.exclude(decision)

    def exclude(self, refuted: DecisionProblem) -> None:
        limits = refuted.limits
        if limits.get("makespan", -1) >= self.problem.instance.horizon:
            del limits["makespan"]  # any schedule can be left-shifted to within it
        if not limits.keys() <= {*self.measures}:
            return  # a schedule escapes it for free
        axes = [(self.measures.index(measure), limit) for measure, limit in limits.items()]
        covered = {c for c in self.corners if all(c[axis] <= limit for axis, limit in axes)}
        kept, cap = [corner for corner in self.corners if corner not in covered], self.problem.cap
        escapes = {(*c[:axis], limit + 1, *c[axis + 1 :]) for c in covered for axis, limit in axes}
        for corner in sorted(escapes):
            allowed = cap is None or self.cost(cap.objective, corner) <= cap.cost
            if allowed and not any(all(map(le, other, corner)) for other in kept):
                kept.append(corner)
        self.corners = kept

    def cost(self, objective: Objective, corner: Corner) -> int:
        return sum(t.rate * corner[self.measures.index(t.measure)] for t in objective.terms)

    def cheapest(self) -> tuple[int, Corner]:
        """The lower bound, and its corner. There is one as long as some schedule exists."""
        return min((self.cost(self.problem.objective, corner), corner) for corner in self.corners)
