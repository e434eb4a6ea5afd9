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
        self._all_weight = sum(job.weight for job in ledger.problem.instance.jobs)
        self._level = -1  # the rung: no schedule may cost this or less
        self._stride = max(1, ledger.cost // 500)
        self._last_effort = self._effort = 0.0  # of the largest tree on a rung
        # A blend's rung has a question for each trade of time against weight. While they are easy,
        # asking about this much more weight than needed settles many at once.
        self._overreach = 0

    def record(self, effort: float, refuted: bool) -> None:
        """Learn from a tree that has ended or was dropped."""
        self._effort = max(self._effort, effort)
        if self._ledger.problem.kind == "blend":
            self._overreach = 2 * self._overreach + 1 if refuted and effort < _SMALL else 0

    def should_drop(self, effort: float, best_cost: int) -> bool:
        """Whether the question in hand is no longer worth its answer."""
        return self._level >= best_cost or (self._overreach > 0 and effort > 2 * _SMALL)

    def growth_to(self, best_cost: int) -> float:
        """By about what factor the last rung's tree is larger than this one's."""
        return float(_GROWTH ** min((best_cost - 1 - self._level) / self._stride, 20))

    def next_question(self, best_cost: int) -> Question:
        """A question that covers the cheapest open outcome."""
        ledger, problem = self._ledger, self._ledger.problem
        if self._level < ledger.cost:
            self._climb(best_cost - 1)
        self._level = min(self._level, best_cost - 1)
        if not problem.time_rate:
            return Question(None, self._level)
        time = (self._level - problem.tardy_rate * ledger.tardy_weight) // problem.time_rate
        if not problem.tardy_rate:
            return Question(time, None)
        weight = (self._level - problem.time_rate * time) // problem.tardy_rate
        weight += self._overreach
        if time >= problem.instance.horizon:
            return Question(None, weight)
        return Question(time, weight if weight < self._all_weight else None)

    def _climb(self, top: int) -> None:
        if self._level >= 0:
            if self._effort < max(_SMALL, _GROWTH / 2 * self._last_effort):
                self._stride *= 2
            elif self._effort > 2 * _GROWTH * max(_SMALL, self._last_effort):
                self._stride = max(1, self._stride // 2)
        self._last_effort, self._effort = self._effort, 0.0
        floor = self._ledger.cost
        self._stride = min(self._stride, max(1, (top - floor + 1) * 2 // 3))
        self._level = floor + self._stride - 1
        if top - self._level < self._stride // 2:  # too close to be worth a tree of its own
            self._level = top
