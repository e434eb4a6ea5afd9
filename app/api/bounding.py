"""Every lower bound that applies to a shop, with no search."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from flowcert.api.arguments import Shop, problem_of, seconds_of
from flowcert.api.result import Number
from flowcert.formats.source import source_of
from flowcert.runtime.threads import interruptible
from flowcert.shop.numbers import plain


class LowerBound(NamedTuple):
    name: str
    value: Number
    seconds: float
    checkable: bool  # whether `verify` could confirm it


@dataclass(frozen=True)
class Bounds:
    """No schedule has a value below any of these bounds. Each field is a key of `to_dict()`."""

    objective_name: str
    lower_bound: Number  # the best of them
    proved_by: str
    bounds: list[LowerBound]
    interrupted: bool
    input_notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        bounds = [bound._asdict() for bound in self.bounds]
        return {"format": "flowcert-bounds/1", **vars(self), "bounds": bounds}

    def __str__(self) -> str:
        from flowcert.views.summary import bounds_summary

        return str(bounds_summary(self))

    def _repr_html_(self) -> str:
        from flowcert.views.pages import summary_html
        from flowcert.views.summary import bounds_summary

        return summary_html(bounds_summary(self))


def bound(instance: Shop, *, objective: str | None = None, time_limit: float = 60) -> Bounds:
    """Every lower bound that applies, by name. After Ctrl-C, only the best instant one."""
    problem, seconds = problem_of(instance, objective), seconds_of(time_limit)
    from flowcert.bounds.catalogue import NamedBound, all_bounds, quick_bound

    so_far = [NamedBound("trivial", 0, 0.0, [])]

    def run(_stop: object) -> list[NamedBound]:
        so_far[0] = quick_bound(problem)
        return all_bounds(problem, seconds)

    found, interrupted = interruptible(run)
    bounds = [
        LowerBound(b.name, plain(problem.value(b.cost)), round(b.seconds, 4), b.checkable)
        for b in found or so_far
    ]
    best = max(bounds, key=lambda b: (b.value, b.checkable))
    notes = list(source_of(problem.instance).notes)
    return Bounds(problem.objective.name, best.value, best.name, bounds, interrupted, notes)
