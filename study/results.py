"""What running a comparison hands to its report. All values here are exact."""

from fractions import Fraction
from pathlib import Path
from typing import Literal, NamedTuple, Self

from flowcert.shop.problem import Problem

Against = Literal["optimum", "bound", "best known"]


class StudyInstance(NamedTuple):
    name: str  # unique in the study
    group: str
    problem: Problem
    path: Path | None

    @property
    def objective_name(self) -> str:
        return self.problem.objective.name


class Published(NamedTuple):
    """A value from the literature, with no schedule to check."""

    value: Fraction
    place: str


class Reference(NamedTuple):
    """What is known of an instance. Without a finished solve, `against` and the rest are None."""

    instance: StudyInstance
    against: Against | None = None
    lower_bound: Fraction | None = None
    best: Fraction | None = None  # of any checked schedule
    proved_by: str | None = None
    seconds: float | None = None
    message: str = ""
    published: Published | None = None  # the least that the bound does not refute
    refuted: tuple[Published, ...] = ()
    certificate: str | None = None  # its file, within the study folder

    @property
    def best_known(self) -> Fraction | None:
        if self.best is None or self.published is None:
            return self.best
        return min(self.best, self.published.value)

    @property
    def value(self) -> Fraction | None:
        """What runs are measured against."""
        return self.best_known if self.against == "best known" else self.lower_bound

    @property
    def claim(self) -> Published | None:
        """The published value to show, be it a refuted one."""
        return self.published or max(self.refuted, default=None)

    @property
    def published_status(self) -> str | None:
        """What this study makes of the published value."""
        if self.published is None or self.best is None:
            return "refuted" if self.refuted else None
        if self.best == self.published.value:
            return "matched"
        return "improved" if self.best < self.published.value else "not reached"

    @property
    def bound_name(self) -> str:
        return "proved optimum" if self.against == "optimum" else "lower bound"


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
        """How far above the reference, in the objective's unit."""
        if self.failed or self.value is None or self.reference.value is None:
            return None
        return self.value - self.reference.value

    @property
    def gap(self) -> Fraction | None:
        """The excess as a share of the reference; None where that is 0."""
        excess, base = self.excess, self.reference.value
        return excess / base if excess is not None and base else None

    @property
    def deviation(self) -> Fraction | None:
        """The gap to the best known value."""
        return self.against_best_known().gap

    def against_best_known(self) -> Self:
        return self._replace(reference=self.reference._replace(against="best known"))


class Tally(NamedTuple):
    """The solves and runs of one start."""

    performed: int
    reused: int
    missing: int  # not done, because of Ctrl-C
    interrupted: bool
