"""Statistics by heuristic and group. Unlike things are never averaged together."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from statistics import fmean
from typing import NamedTuple, TypeVar

from flowcert.study.results import Against, ScoredRun

Key = TypeVar("Key", bound=Hashable)
RunMeasure = Callable[[ScoredRun], Fraction | float | None]


class SummaryRow(NamedTuple):
    """One heuristic on one group's instances, of one objective and one kind of reference."""

    objective_name: str
    against: Against
    group: str | None  # None for all groups together
    heuristic: str
    instances: int
    zero_instances: int  # whose optimum or bound is 0: they have an excess, but no gap
    runs: int
    failed: int
    optimal_share: float | None  # a failed run counts as not optimal; None against a bound
    mean_gap: float | None
    worst_gap: float | None
    mean_excess: float | None
    worst_excess: float | None
    mean_seconds: float | None


class Section(NamedTuple):
    """The runs that may be compared with each other."""

    objective_name: str
    against: Against
    runs: list[ScoredRun]
    overall: list[SummaryRow]
    by_group: list[SummaryRow]

    @property
    def title(self) -> str:
        count = len({run.reference.instance.name for run in self.runs})
        what = "proved optima" if self.against == "optimum" else "lower bounds"
        return f"Against {what}: {self.objective_name}, {count} instance{'s' * (count != 1)}"

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(line.group or "" for line in self.by_group))

    @property
    def has_zeros(self) -> bool:
        return any(line.zero_instances for line in self.overall)

    @property
    def has_gaps(self) -> bool:
        return any(line.mean_gap is not None for line in self.overall)


def sections_of(runs: Sequence[ScoredRun]) -> list[Section]:
    """Proved optima come first. Heuristics and groups keep the order in which they first appear."""
    order = list(dict.fromkeys(run.heuristic for run in runs))
    sections = []
    for objective, same in grouped(runs, lambda r: r.reference.instance.objective_name).items():
        for against in ("optimum", "bound"):
            if chosen := [run for run in same if run.reference.against == against]:
                groups = grouped(chosen, lambda run: run.reference.instance.group)
                by_group = [line for g, part in groups.items() for line in _lines(part, g, order)]
                overall = _lines(chosen, None, order)
                sections.append(Section(objective, overall[0].against, chosen, overall, by_group))
    return sections


def grouped(
    runs: Iterable[ScoredRun], key: Callable[[ScoredRun], Key]
) -> dict[Key, list[ScoredRun]]:
    groups: dict[Key, list[ScoredRun]] = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return dict(groups)


def by_instance(runs: Iterable[ScoredRun]) -> list[list[ScoredRun]]:
    return list(grouped(runs, lambda run: run.reference.instance.name).values())


def instance_means(runs: Iterable[ScoredRun], measure: RunMeasure) -> list[float]:
    """The mean over seeds on each instance that has the measure."""
    return [fmean(values) for same in by_instance(runs) if (values := _values(same, measure))]


def profile(runs: Sequence[ScoredRun], measure: RunMeasure) -> tuple[list[float], list[float]]:
    """Ascending thresholds, and the share of runs within each, every instance weighing the same.

    A run without the measure, such as a failed one, is within no threshold.
    """
    instances = by_instance(runs)
    weights: dict[float, float] = defaultdict(float)
    for same in instances:
        for value in _values(same, measure):
            weights[value] += 1 / (len(same) * len(instances))
    thresholds, shares = sorted(weights), [0.0]
    for threshold in thresholds:
        shares.append(shares[-1] + weights[threshold])
    return thresholds, shares[1:]


def _lines(runs: list[ScoredRun], group: str | None, order: list[str]) -> list[SummaryRow]:
    by_heuristic = grouped(runs, lambda run: run.heuristic)
    return [_line(by_heuristic[name], group) for name in order if name in by_heuristic]


def _line(runs: list[ScoredRun], group: str | None) -> SummaryRow:
    def mean(measure: RunMeasure) -> float | None:
        means = instance_means(runs, measure)
        return fmean(means) if means else None

    reference, instances = runs[0].reference, by_instance(runs)
    assert reference.against is not None
    proved = reference.against == "optimum"
    return SummaryRow(
        objective_name=reference.instance.objective_name,
        against=reference.against,
        group=group,
        heuristic=runs[0].heuristic,
        instances=len(instances),
        zero_instances=sum(same[0].reference.lower_bound == 0 for same in instances),
        runs=len(runs),
        failed=sum(run.failed for run in runs),
        optimal_share=mean(lambda run: run.status == "optimal") if proved else None,
        mean_gap=mean(lambda run: run.gap),
        worst_gap=max(_values(runs, lambda run: run.gap), default=None),
        mean_excess=mean(lambda run: run.excess),
        worst_excess=max(_values(runs, lambda run: run.excess), default=None),
        mean_seconds=mean(lambda run: None if run.failed else run.seconds),
    )


def _values(runs: Iterable[ScoredRun], measure: RunMeasure) -> list[float]:
    return [float(value) for run in runs if (value := measure(run)) is not None]
