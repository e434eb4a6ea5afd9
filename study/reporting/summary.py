"""Statistics by heuristic and group. Unlike things are never averaged together."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from statistics import fmean
from typing import NamedTuple, TypeVar

from flowcert.study.reporting.inference import estimate
from flowcert.study.results import Against, ScoredRun
from flowcert.study.wording import counted

Key = TypeVar("Key", bound=Hashable)
RunMeasure = Callable[[ScoredRun], Fraction | float | None]
_NAMES = {
    "optimum": ("optimum", "proved optima"),
    "bound": ("bound", "lower bounds"),
    "best known": ("best known value", "best known values"),
}


class SummaryRow(NamedTuple):
    """One heuristic on one group's instances, of one objective and one kind of reference."""

    objective_name: str
    against: Against
    group: str | None  # None for all groups together
    heuristic: str
    instances: int
    zero_instances: int  # whose reference is 0: they have an excess, but no gap
    runs: int
    failed: int
    optimal_share: float | None  # a failed run counts as not optimal; None against a bound
    mean_gap: float | None
    worst_gap: float | None
    mean_excess: float | None
    worst_excess: float | None
    mean_seconds: float | None
    sd_gap: float | None  # between instances, like the interval of the mean
    ci_low_gap: float | None
    ci_high_gap: float | None
    best_seed_gap: float | None  # the mean over instances of the best run's
    sd_excess: float | None
    ci_low_excess: float | None
    ci_high_excess: float | None
    best_seed_excess: float | None
    mean_deviation: float | None  # from the best known value
    best_seed_deviation: float | None

    @property
    def key(self) -> tuple[str, str, str | None, str]:
        return self.objective_name, self.against, self.group, self.heuristic


class Section(NamedTuple):
    """The runs of one objective and one kind of reference."""

    objective_name: str
    against: Against
    runs: list[ScoredRun]
    overall: list[SummaryRow]
    by_group: list[SummaryRow]

    @property
    def title(self) -> str:
        count = len({run.reference.instance.name for run in self.runs})
        what = _NAMES[self.against][1]
        return f"Against {what}: {self.objective_name}, {counted(count, 'instance')}"

    @property
    def reference_name(self) -> str:
        return _NAMES[self.against][0]

    @property
    def measures(self) -> list[str]:
        """The gap, and the excess where a reference of 0 leaves some instances without a gap."""
        return ["gap"] * self.has_gaps + ["excess"] * self.has_zeros

    def name_of(self, measure: str) -> str:
        """Papers call a gap to the best known value a deviation."""
        return "deviation" if (measure, self.against) == ("gap", "best known") else measure

    def label_of(self, measure: str) -> str:
        name = self.name_of(measure)
        link = {"gap": "to", "deviation": "from", "excess": "over"}[name]
        return f"{name} {link} the {self.reference_name}"

    @property
    def shows_excess(self) -> bool:
        return self.has_zeros or self.objective_name != "makespan"

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(line.group or "" for line in self.by_group))

    @property
    def has_zeros(self) -> bool:
        return any(line.zero_instances for line in self.overall)

    @property
    def has_gaps(self) -> bool:
        return any(line.mean_gap is not None for line in self.overall)


def sections_of(runs: Sequence[ScoredRun], order: Sequence[str] = ()) -> list[Section]:
    """Proved optima come first. Groups, and heuristics without an `order`, come as they appear."""
    order = order or list(dict.fromkeys(run.heuristic for run in runs))
    return [
        section_of(chosen, order)
        for same in grouped(runs, lambda run: run.reference.instance.objective_name).values()
        for against in ("optimum", "bound")
        if (chosen := [run for run in same if run.reference.against == against])
    ]


def section_of(runs: list[ScoredRun], order: Sequence[str]) -> Section:
    groups = grouped(runs, lambda run: run.reference.instance.group)
    by_group = [row for group, part in groups.items() for row in _rows(part, group, order)]
    overall = _rows(runs, None, order)
    return Section(overall[0].objective_name, overall[0].against, runs, overall, by_group)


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


def _rows(runs: list[ScoredRun], group: str | None, order: Sequence[str]) -> list[SummaryRow]:
    by_heuristic = grouped(runs, lambda run: run.heuristic)
    return [_row(by_heuristic[name], group) for name in order if name in by_heuristic]


def _row(runs: list[ScoredRun], group: str | None) -> SummaryRow:
    def mean(measure: RunMeasure) -> float | None:
        means = instance_means(runs, measure)
        return fmean(means) if means else None

    def best_seed(measure: RunMeasure) -> float | None:
        bests = [min(values) for same in instances if (values := _values(same, measure))]
        return fmean(bests) if bests else None

    reference, instances = runs[0].reference, by_instance(runs)
    assert reference.against is not None
    gap = estimate(instance_means(runs, lambda run: run.gap))
    excess = estimate(instance_means(runs, lambda run: run.excess))
    return SummaryRow(
        objective_name=reference.instance.objective_name,
        against=reference.against,
        group=group,
        heuristic=runs[0].heuristic,
        instances=len(instances),
        zero_instances=sum(same[0].reference.value == 0 for same in instances),
        runs=len(runs),
        failed=sum(run.failed for run in runs),
        optimal_share=None if reference.against == "bound" else mean(_reaches_reference),
        mean_gap=gap.mean,
        worst_gap=max(_values(runs, lambda run: run.gap), default=None),
        mean_excess=excess.mean,
        worst_excess=max(_values(runs, lambda run: run.excess), default=None),
        mean_seconds=mean(lambda run: None if run.failed else run.seconds),
        sd_gap=gap.sd,
        ci_low_gap=gap.low,
        ci_high_gap=gap.high,
        best_seed_gap=best_seed(lambda run: run.gap),
        sd_excess=excess.sd,
        ci_low_excess=excess.low,
        ci_high_excess=excess.high,
        best_seed_excess=best_seed(lambda run: run.excess),
        mean_deviation=mean(lambda run: run.deviation),
        best_seed_deviation=best_seed(lambda run: run.deviation),
    )


def _reaches_reference(run: ScoredRun) -> bool:
    return run.excess is not None and run.excess <= 0


def _values(runs: Iterable[ScoredRun], measure: RunMeasure) -> list[float]:
    return [float(value) for run in runs if (value := measure(run)) is not None]
