"""What running a comparison hands to its report. All values here are exact."""

from fractions import Fraction
from pathlib import Path
from typing import Literal, NamedTuple

from flowcert.shop.problem import Problem

Against = Literal["optimum", "bound"]


class StudyInstance(NamedTuple):
    name: str  # unique in the study
    group: str
    problem: Problem
    path: Path | None

    @property
    def objective_name(self) -> str:
        return self.problem.objective.name


class Reference(NamedTuple):
    """What is known of an instance. Without a finished solve, `against` and the rest are None."""

    instance: StudyInstance
    against: Against | None = None
    lower_bound: Fraction | None = None
    best: Fraction | None = None  # of any checked schedule
    proved_by: str | None = None
    seconds: float | None = None
    message: str = ""


class ScoredRun(NamedTuple):
    reference: Reference
    heuristic: str
    seed: int | str | None
    status: str
    value: Fraction | None
    seconds: float | None
    message: str = ""
    details: str = ""
    checked: bool = True  # False for a result made elsewhere

    @property
    def failed(self) -> bool:
        return self.status not in ("optimal", "feasible", "unchecked")

    @property
    def excess(self) -> Fraction | None:
        """How far above the optimum or bound, in the objective's unit."""
        if self.failed or self.value is None or self.reference.lower_bound is None:
            return None
        return self.value - self.reference.lower_bound

    @property
    def gap(self) -> Fraction | None:
        """The excess as a share of the optimum or bound; None where that is 0."""
        excess, bound = self.excess, self.reference.lower_bound
        return excess / bound if excess is not None and bound else None


class Tally(NamedTuple):
    """The solves and runs of one start."""

    performed: int
    reused: int
    missing: int  # not done, because of Ctrl-C
    interrupted: bool
