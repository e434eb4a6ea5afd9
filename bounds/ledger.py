"""The decision problems that have been refuted, and the lower bound that follows from them."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from flowcert.proofs.decisions import DecisionProblem, OpenOutcomes
from flowcert.shop.objectives import Objective, Term
from flowcert.shop.problem import Problem


class Refutation(NamedTuple):
    decision: DecisionProblem
    source: str
    # Pieces of JSON text, in which every step is followed by a comma. It is empty if no proof was
    # asked for, and None if one was but could not be kept.
    steps: Sequence[bytes] | None

    def json_pieces(self) -> list[bytes]:
        """The entry as a certificate holds it."""
        pieces = [piece for piece in self.steps or () if piece] or [b""]
        opening = json.dumps(self.decision.limits)[:-1] + ', "steps": [\n'
        return [opening.encode(), *pieces[:-1], pieces[-1].rstrip(b",\n"), b"]}"]

    def to_dict(self) -> dict[str, Any]:
        entry: dict[str, Any] = json.loads(b"".join(self.json_pieces()))
        return entry


def one_step(*step: object) -> list[bytes]:
    return [json.dumps(step).encode() + b",\n"]


def refutation_below(term: Term, bound: int, source: str, steps: list[bytes]) -> Refutation | None:
    """The refutation that a bound on one measure amounts to; None for a bound of 0."""
    decision = DecisionProblem(**{term.measure: bound - 1})
    return Refutation(decision, source, steps) if bound > 0 else None


def bound_from(problem: Problem, refutations: Iterable[Refutation]) -> int:
    return OpenOutcomes(problem, [refutation.decision for refutation in refutations]).cheapest()[0]


class Ledger:
    """Keeps only the refutations that no other one covers. One thread at a time may add."""

    def __init__(self, problem: Problem, known: Iterable[Refutation] = ()) -> None:
        self.problem = problem
        self.entries: list[Refutation] = []
        self._open, self._unproved = OpenOutcomes(problem), OpenOutcomes(problem)
        self.cost = self.checkable_cost = 0  # of the cheapest outcome that is not yet ruled out
        instance = problem.instance
        self._most_weight = sum(job.weight for job in instance.jobs)
        for refutation in known:
            self.add(refutation)

    def add(self, new: Refutation) -> None:
        if any(_covers(old, new) for old in self.entries):
            return
        self.entries = [*(old for old in self.entries if not _covers(new, old)), new]
        self._open.exclude(new.decision)
        if new.steps is not None:
            self._unproved.exclude(new.decision)
        self.cost, self.checkable_cost = self._open.cheapest()[0], self._unproved.cheapest()[0]

    @property
    def checkable(self) -> list[Refutation]:
        return [entry for entry in self.entries if entry.steps is not None]

    def covers(self, decision: DecisionProblem) -> bool:
        """Whether one entry already refutes this problem."""
        return any(_covers(entry, Refutation(decision, "", None)) for entry in self.entries)

    def least_open(self, measure: str) -> int:
        """The least value of one measure that is not ruled out."""
        axis = self._open.measures.index(measure)
        return min(corner[axis] for corner in self._open.corners)

    def limiting(self, measure: str, limit: int) -> DecisionProblem:
        """The problem with this limit, and with no others but those that the cap implies."""
        cap = self.problem.cap
        limits = {t.measure: cap.cost // t.rate for t in cap.objective.terms} if cap else {}
        return DecisionProblem(**limits | {measure: min(limit, limits.get(measure, limit))})

    def covering(self, cost: int) -> DecisionProblem:
        """A wide problem that covers the cheapest open outcome, and none dearer than `cost`.

        Nor does it cover one past the cap, so any schedule that solves it is an improvement.
        `cost` must be at least the bound.
        """
        outcomes, problem = self._open, self.problem
        ceilings: list[tuple[Objective, int]] = [(problem.objective, cost)]
        ceilings += [problem.cap] if problem.cap else []
        point = list(outcomes.cheapest()[1])
        for axis, measure in enumerate(outcomes.measures):
            point[axis] += min(
                max(0, most - outcomes.cost(objective, tuple(point))) // term.rate
                for objective, most in ceilings
                for term in objective.terms
                if term.measure == measure
            )
        return self.simplified(DecisionProblem(**dict(zip(outcomes.measures, point))))

    def simplified(self, decision: DecisionProblem) -> DecisionProblem:
        """The same problem without the limits that every schedule meets."""
        never_passed = {
            "makespan": self.problem.instance.horizon,
            "tardy_weight": self._most_weight,
        }
        limits = {m: n for m, n in decision.limits.items() if n < never_passed.get(m, n + 1)}
        return DecisionProblem(**limits) if limits else decision


def _covers(wide: Refutation, narrow: Refutation) -> bool:
    return (wide.steps is not None or narrow.steps is None) and all(
        outer is None or (inner is not None and inner <= outer)
        for outer, inner in zip(wide.decision, narrow.decision)
    )
