"""Every lower bound that applies to a shop, with no search."""

from typing import Any

from flowcert.api.arguments import Shop, problem_of, seconds_of
from flowcert.formats.source import source_of
from flowcert.result_data import BoundsData, LowerBound
from flowcert.runtime.threads import interruptible
from flowcert.shop.numbers import plain
from flowcert.views.summary import bounds_summary


class Bounds(BoundsData):
    """No schedule has a value below any of these bounds. Each field is a key of `to_dict()`."""

    def to_dict(self) -> dict[str, Any]:
        bounds = [bound._asdict() for bound in self.bounds]
        return {"format": "flowcert-bounds/1", **vars(self), "bounds": bounds}

    def __str__(self) -> str:
        return str(bounds_summary(self))

    def _repr_html_(self) -> str:
        from flowcert.views.pages import summary_html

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
    source = source_of(problem.instance)
    remarks = list(source.notes), list(source.warnings)
    return Bounds(problem.objective.name, best.value, best.name, bounds, interrupted, *remarks)
