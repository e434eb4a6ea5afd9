"""An instance with an objective, whose value is counted in whole units of cost."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

from flowcert.shop.instance import Instance
from flowcert.shop.objectives import Objective
from flowcert.shop.schedule import Schedule, completions


class Cap(NamedTuple):
    """Only schedules that cost at most `cost` in this objective count."""

    objective: Objective
    cost: int


@dataclass(frozen=True)
class Problem:
    """What every engine minimises. A second objective has the first one as its `cap`."""

    instance: Instance
    objective: Objective
    cap: Cap | None = None

    @classmethod
    def of(cls, instance: Instance, objective: str | None = None) -> Self:
        return cls(instance, Objective.of(instance, objective))

    def cost(self, schedule: Schedule) -> int:
        return self.objective.cost(completions(self.instance, schedule))

    def admits(self, schedule: Schedule) -> bool:
        """Whether the schedule keeps to the cap."""
        cap = self.cap
        return cap is None or cap.objective.cost(completions(self.instance, schedule)) <= cap.cost

    def value(self, cost: int) -> Fraction:
        """A cost in the user's terms."""
        return cost * self.objective.unit
