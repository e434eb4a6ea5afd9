"""Each instance's yardstick, and each run measured against it. All values here are exact."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Literal, NamedTuple

from flowcert.runtime.state import SearchState
from flowcert.shop.numbers import plain
from flowcert.shop.schedule import Schedule
from flowcert.study.outside import Reported
from flowcert.study.records import Record
from flowcert.study.subjects import Subject

Against = Literal["optimum", "bound"]


class Yardstick(NamedTuple):
    """What is known of an instance. Without a finished solve, `against` and the rest are None."""

    subject: Subject
    against: Against | None = None
    lower_bound: Fraction | None = None
    best: Fraction | None = None  # of any checked schedule
    proved_by: str | None = None
    seconds: float | None = None
    message: str = ""


class Run(NamedTuple):
    yardstick: Yardstick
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
        if self.failed or self.value is None or self.yardstick.lower_bound is None:
            return None
        return self.value - self.yardstick.lower_bound

    @property
    def gap(self) -> Fraction | None:
        """The excess as a share of the optimum or bound; None where that is 0."""
        excess, bound = self.excess, self.yardstick.lower_bound
        return excess / bound if excess is not None and bound else None


def yardstick_of(
    subject: Subject,
    solve: Record | None,
    costs: Mapping[str, Fraction],
    schedule_of: Callable[[str], Schedule],
) -> Yardstick:
    """Join the solve's bound and the cheapest checked schedule; `costs` has them all, by key.

    The state decides, so a heuristic that meets the bound closes the instance, and one that beats
    it has the bound thrown out.
    """
    if solve is None or solve.bound is None:
        return Yardstick(subject, message=solve.message if solve else "")
    problem = subject.problem
    state = SearchState(problem, schedule_of(min(costs, key=costs.__getitem__)), time_limit=0)
    state.raise_bound(solve.bound.cost, solve.bound.source, checkable=solve.bound.checkable)
    return Yardstick(
        subject,
        against="optimum" if state.optimal else "bound",
        lower_bound=problem.value(state.bound.cost),
        best=problem.value(state.best.cost),
        proved_by=state.bound.source,
        seconds=solve.seconds,
        message="; ".join(state.notes),
    )


def scored(yardstick: Yardstick, heuristic: str, seed: int | None, record: Record) -> Run:
    value = None if record.cost is None else record.cost * yardstick.subject.problem.objective.unit
    status = record.failure or ("optimal" if _is_optimum(value, yardstick) else "feasible")
    return Run(
        yardstick, heuristic, seed, status, value, record.seconds, record.message, record.details
    )


def scored_outside(yardstick: Yardstick, result: Reported) -> Run:
    """A value with no schedule behind it: it can be refuted, but it never proves anything."""
    value, bound = result.value, yardstick.lower_bound or Fraction(0)
    if value is None:
        status, message = "error", f"no value in {result.place}"
    else:
        # Solvers print 138.9999999 for 139. Nothing attainable lies that close to another value.
        if abs(value - bound) <= min(yardstick.subject.problem.objective.unit, Fraction(1)) / 10**5:
            value = bound
        status, message = "optimal" if _is_optimum(value, yardstick) else "unchecked", ""
        if value < bound:
            what = "proved optimum" if yardstick.against == "optimum" else "lower bound"
            status = "impossible"
            message = f"{result.place} gives {plain(value)}, below the {what} of {plain(bound)}"
    run = Run(yardstick, result.heuristic, result.seed, status, value, result.seconds, message)
    return run._replace(checked=False)


def _is_optimum(value: Fraction | None, yardstick: Yardstick) -> bool:
    return yardstick.against == "optimum" and value == yardstick.lower_bound
