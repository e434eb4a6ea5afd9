"""What the best known cost, and a problem's cap, leave for each measure and each job."""

from collections.abc import Sequence

from flowcert.shop.objectives import CountTerm, MaxTerm, SumTerm, Term
from flowcert.shop.problem import Cap, Problem


class CostLimits:
    """The limits on schedules that keep to the cap and cost at most `ceiling`.

    The models have one expression for each measure, whichever of the two objectives it is part of.
    No job ends before `earliest_ends`, and no term falls as an end grows, so each term is at least
    its value there. A term may take what the least values of the others leave.
    """

    def __init__(self, problem: Problem, ceiling: int, earliest_ends: Sequence[int]) -> None:
        self.earliest_ends = earliest_ends
        self.caps = [Cap(problem.objective, ceiling), *([problem.cap] if problem.cap else [])]
        self.terms = {term.measure: term for cap in self.caps for term in cap.objective.terms}
        self.least = {key: term.value(earliest_ends) for key, term in self.terms.items()}
        self.most: dict[str, int] = {}
        for objective, cost in self.caps:
            spare = cost - objective.cost(earliest_ends)
            for term in objective.terms:
                most = self.least[term.measure] + spare // term.rate
                self.most[term.measure] = min(most, self.most.get(term.measure, most))
        terms = self.terms.values()
        self.max_terms = [term for term in terms if isinstance(term, MaxTerm)]
        self.sum_terms = [term for term in terms if isinstance(term, SumTerm)]
        self.count_term = next((term for term in terms if isinstance(term, CountTerm)), None)
        # The jobs that count if they are tardy, and the due dates of those that can avoid it.
        counted = charged_jobs(self.count_term) if self.count_term else []
        self.weights = {j: weight for j, weight, _ in counted}
        self.hopeful = {j: due for j, _, due in counted if earliest_ends[j] <= due}

    @property
    def only_counts(self) -> bool:
        """Whether it is all the same how late a tardy job is."""
        return not (self.max_terms or self.sum_terms)

    def latest_end(self, job: int, horizon: int) -> int:
        ends = (term.latest_end(job, self._share(term, job)) for term in self.terms.values())
        return min([horizon, *(end for end in ends if end is not None)])

    def magnitude(self, latest_ends: Sequence[int]) -> int:
        """The largest cost in a model, also once a solver has moved the due dates to a constant."""
        sizes = [cost for _, cost in self.caps]
        for term in (term for cap in self.caps for term in cap.objective.terms):
            jobs = charged_jobs(term)
            if isinstance(term, CountTerm):
                sizes.append(term.rate * sum(weight for _, weight, _ in jobs))
            elif isinstance(term, SumTerm):
                sizes.append(term.rate * sum(weight * latest_ends[j] for j, weight, _ in jobs))
        return max(sizes)

    def _share(self, term: Term, job: int) -> int:
        """The most of the measure that one job may cause."""
        most, due = self.most[term.measure], term.due[job]
        if isinstance(term, MaxTerm) or due is None:
            return most
        late = max(0, self.earliest_ends[job] - due)
        own = term.weight[job] * (late if isinstance(term, SumTerm) else late > 0)
        return most - (self.least[term.measure] - own)


def charged_jobs(term: Term) -> list[tuple[int, int, int]]:
    """(job, weight, due) of each job that can add to a count or a sum."""
    jobs = enumerate(zip(term.weight, term.due))
    return [(j, weight, due) for j, (weight, due) in jobs if weight and due is not None]
