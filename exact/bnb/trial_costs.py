"""Which decision problem to take up next."""

from flowcert.bounds.ledger import Ledger
from flowcert.proofs.decisions import DecisionProblem

# Below this effort, a tree is too small to say how fast trees grow.
_SMALL = 5.0
_GROWTH = 4.0  # the factor by which each trial's tree should exceed the last
# The last trial comes next once its tree looks at most this many times the last, or this small.
_FINAL_GROWTH, _AFFORDABLE = 30.0, 1_500.0
_LEAST_GROWTH = 2.0  # that a stride is taken to bring, whatever two trees happened to show
_FIRST_STRIDE = 1 / 500  # as a share of the bound


class TrialCosts:
    """Rising costs to refute, from the bound to the best schedule's: a destructive lower bound.

    Only the last trial proves optimality, but a run that is cut short keeps the highest one
    refuted. Trials are spaced so that each tree is a few times the last, so that little is wasted.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._trial = -1  # no schedule may cost this or less
        self._stride = max(1, int(ledger.cost * _FIRST_STRIDE))
        self._last_effort = self._effort = 0.0  # of the largest tree of a trial
        # A blend's trial has a problem for each trade of time against weight. While they are easy,
        # allowing this much more weight than needed settles many at once.
        self._overreach = 0

    def record(self, effort: float, refuted: bool) -> None:
        """Learn from a tree that has ended or was dropped."""
        self._effort = max(self._effort, effort)
        if len(self._ledger.problem.objective.terms) > 1:
            self._overreach = 2 * self._overreach + 1 if refuted and effort < _SMALL else 0

    def should_drop(self, effort: float, ceiling: int) -> bool:
        """Whether the problem in hand is no longer worth its answer."""
        return self._trial >= ceiling or (self._overreach > 0 and effort > 2 * _SMALL)

    def growth_to(self, ceiling: int) -> float:
        """By about what factor the last trial's tree is larger than this one's."""
        return float(_GROWTH ** min((ceiling - 1 - self._trial) / self._stride, 20))

    @property
    def exact_trial(self) -> int | None:
        """The cost that any solution of the problem in hand is within; None if it overreaches."""
        return None if self._overreach else self._trial

    def next_decision(self, ceiling: int) -> DecisionProblem:
        """A problem that covers the cheapest open outcome. No trial reaches `ceiling`."""
        if self._trial < self._ledger.cost:
            self._climb(ceiling - 1)
        self._trial = min(self._trial, ceiling - 1)
        decision = self._ledger.covering(self._trial)
        if self._overreach and decision.tardy_weight is not None:
            wider = decision._replace(tardy_weight=decision.tardy_weight + self._overreach)
            return self._ledger.simplified(wider)
        return decision

    def _climb(self, top: int) -> None:
        if self._last_effort >= _SMALL and self._trial >= 0:
            growth = max(_LEAST_GROWTH, self._effort / self._last_effort)
            final = self._effort * growth ** min((top - self._trial) / self._stride, 20)
            if final <= max(_FINAL_GROWTH * self._effort, _AFFORDABLE):
                self._last_effort, self._effort = self._effort, 0.0
                self._stride, self._trial = max(1, top - self._trial), top
                return
        if self._trial >= 0:
            if self._effort < max(_SMALL, _GROWTH / 2 * self._last_effort):
                self._stride *= 2
            elif self._effort > 2 * _GROWTH * max(_SMALL, self._last_effort):
                self._stride = max(1, self._stride // 2)
        self._last_effort, self._effort = self._effort, 0.0
        floor = self._ledger.cost
        self._stride = min(self._stride, max(1, (top - floor + 1) * 2 // 3))
        self._trial = floor + self._stride - 1
        if top - self._trial < self._stride // 2:  # too close to be worth a tree of its own
            self._trial = top
