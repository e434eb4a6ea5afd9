"""What a solve is asked for, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flowcert.runtime.state import Bound
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule

METHODS = ("auto", "bnb", "cpsat", "milp", "choi-lee")


class Rules(NamedTuple):
    """Parts of the branch and bound that can be switched off without changing the optimum."""

    easier_jobs: bool = True
    twins: bool = True
    sums: bool = True  # the dominance rules for sums
    multipliers: bool = True


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    time_limit: float = 60
    workers: int = 1
    seed: int = 0
    record_proof: bool = False  # keep the proof, and prefer engines that give one
    rules: Rules = field(default_factory=Rules)

    def branches(self, problem: Problem) -> bool:
        """Whether our own searches take the problem, and not a general solver."""
        return self.method in ("auto", "bnb") and not problem.instance.is_batched


@dataclass(frozen=True)
class Outcome:
    """A checked schedule and a valid bound. Costs are in the problem's whole units."""

    problem: Problem
    schedule: Schedule
    cost: int
    bound: Bound
    checkable_bound: Bound  # the best that the verifier can confirm
    optimal: bool  # as the search state decided it
    seconds: float
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    counts: dict[str, int] = field(default_factory=dict)  # such as "nodes" and "price_steps"
    refutations: tuple[Any, ...] = ()  # the proof of `checkable_bound`, if it was recorded
    then: "Outcome | None" = None  # of the second objective, for the same schedule
