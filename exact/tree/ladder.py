"""Which question to ask next."""

from flowcert.bounds.ledger import Ledger
from flowcert.proofs.relaxation import Question

# Below this effort, a tree is too small to say how fast trees grow.
_SMALL = 5.0
_GROWTH = 4.0


class Ladder:
    """Climbs from the bound to the best schedule's cost.

    Only the last rung proves optimality, but a run that is cut short keeps the highest one reached.
    The rungs are spaced so that each tree is a few times the last, which keeps the waste small.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.level = -1  # the rung: no schedule may cost this or less
        self._stride = max(1, ledger.cost // 500)
        self._last_effort = self._effort = 0.0

    def spent(self, effort: float) -> None:
        self._effort += effort

    def next_question(self, best_cost: int) -> Question:
        """A question that covers the cheapest open outcome, and only outcomes within the rung."""
        ledger, problem = self._ledger, self._ledger.problem
        if self.level < ledger.cost:
            self._climb(best_cost - 1)
        self.level = min(self.level, best_cost - 1)
        if not problem.time_rate:
            return Question(None, self.level)
        time = (self.level - problem.tardy_rate * ledger.tardy_weight) // problem.time_rate
        if not problem.tardy_rate:
            return Question(time, None)
        weight = (self.level - problem.time_rate * time) // problem.tardy_rate
        return Question(time if time < problem.instance.horizon else None, weight)

    def _climb(self, top: int) -> None:
        if self.level >= 0:
            if self._effort < max(_SMALL, _GROWTH / 2 * self._last_effort):
                self._stride *= 2
            elif self._effort > 2 * _GROWTH * max(_SMALL, self._last_effort):
                self._stride = max(1, self._stride // 2)
        self._last_effort, self._effort = self._effort, 0.0
        floor = self._ledger.cost
        self._stride = min(self._stride, max(1, (top - floor + 1) * 2 // 3))
        self.level = floor + self._stride - 1
        if top - self.level < self._stride // 2:  # too close to be worth a tree of its own
            self.level = top
