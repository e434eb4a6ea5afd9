"""Confidence intervals and tests, on plain numbers. Smaller values are better."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from math import floor, inf, log2, sqrt
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

ALPHA = 0.05  # the level of every test; intervals have the confidence 1 - ALPHA
_MOST_ENUMERATED = 13  # differences up to which SciPy tries every choice of their signs
Sample = Sequence[Fraction | float]  # a value for each instance; fractions keep ties exact


class Estimate(NamedTuple):
    """A mean over instances. With one instance the rest is None, and with none the mean too."""

    mean: float | None = None
    sd: float | None = None  # the sample standard deviation
    low: float | None = None  # Student's t interval of the mean
    high: float | None = None


class FriedmanTest(NamedTuple):
    statistic: float  # chi-squared, corrected for ties
    degrees_of_freedom: int
    p_value: float


class PairedTest(NamedTuple):
    """Two algorithms, instance by instance. Wins and losses are those of `first`."""

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    p_value: float  # of Wilcoxon's two-sided signed-rank test
    p_holm: float  # the same, corrected for the number of pairs
    better: str | None  # None unless `p_holm` is below ALPHA

    @property
    def too_few(self) -> bool:
        """Whether they tie so often that no outcome on the other instances could be significant."""
        return self.wins + self.losses <= log2(2 / ALPHA)


class Ranking(NamedTuple):
    instances: int
    mean_ranks: dict[str, float]  # the best first
    friedman: FriedmanTest | None  # None for two algorithms
    pairs: list[PairedTest]
    critical_difference: float  # Nemenyi's, in mean ranks

    @property
    def instances_needed(self) -> int:
        """With fewer, not even winning on every instance is significant.

        Winning all of n has the p-value 2 / 2**n, and Holm multiplies the least by the pairs.
        """
        return floor(log2(2 * len(self.pairs) / ALPHA)) + 1

    @property
    def cliques(self) -> list[list[str]]:
        """The longest runs of neighbours in rank of which no two differ significantly."""
        names, found, reached = list(self.mean_ranks), [], 0
        apart = {(pair.first, pair.second) for pair in self.pairs if pair.better}
        for start in range(len(names)):
            end = start + 1
            while end < len(names) and not any((a, names[end]) in apart for a in names[start:end]):
                end += 1
            if end > max(reached, start + 1):
                found.append(names[start:end])
                reached = end
        return found


def estimate(sample: Sample) -> Estimate:
    values = [float(value) for value in sample]
    if len(values) < 2:
        return Estimate(*values)
    mean = fmean(values)
    sd = float(stats.tstd(values)) if max(values) - min(values) > 1e-12 * abs(mean) else 0.0
    half = float(stats.t.ppf(1 - ALPHA / 2, len(values) - 1)) * sd / sqrt(len(values))
    return Estimate(mean, sd, mean - half, mean + half)


def ranking_of(samples: Mapping[str, Sample]) -> Ranking:
    """Compare two or more algorithms, each with its values on the same instances, in one order."""
    ranks = np.array([_ranks(values) for values in zip(*samples.values(), strict=True)])
    instances, count = ranks.shape
    means = dict(sorted(zip(samples, map(float, ranks.mean(axis=0))), key=lambda item: item[1]))
    quantile = float(stats.studentized_range.ppf(1 - ALPHA, count, inf))
    critical = quantile * sqrt(count * (count + 1) / (12 * instances))
    pairs = _paired_tests({name: samples[name] for name in means})
    return Ranking(instances, means, _friedman(ranks), pairs, critical)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, which SciPy lacks."""
    corrected, highest = list(p_values), 0.0
    for step, index in enumerate(np.argsort(p_values)):
        highest = max(highest, min(1.0, (len(p_values) - step) * p_values[index]))
        corrected[index] = highest
    return corrected


def _ranks(values: Sample) -> list[float]:
    """From 1, and the mean rank for equals. Values too close for a float are still told apart."""
    place = {value: index for index, value in enumerate(sorted(set(values)))}
    return list(map(float, stats.rankdata([place[value] for value in values])))


def _friedman(ranks: np.ndarray) -> FriedmanTest | None:
    count = ranks.shape[1]
    if count < 3:
        return None
    if np.ptp(ranks) == 0:  # all tie everywhere, and the statistic would be 0 / 0
        return FriedmanTest(0.0, count - 1, 1.0)
    test = stats.friedmanchisquare(*ranks.T)
    return FriedmanTest(max(0.0, float(test.statistic)), count - 1, float(test.pvalue))


def _paired_tests(samples: Mapping[str, Sample]) -> list[PairedTest]:
    signed = {(a, b): _signed_ranks(samples[a], samples[b]) for a, b in combinations(samples, 2)}
    p_values = [_wilcoxon(ranks) for ranks in signed.values()]
    tests = []
    for ((first, second), ranks), p_value, p_holm in zip(signed.items(), p_values, holm(p_values)):
        wins, ties = sum(rank > 0 for rank in ranks), len(samples[first]) - len(ranks)
        better = None if p_holm >= ALPHA else first if sum(ranks) > 0 else second
        tests.append(
            PairedTest(first, second, wins, ties, len(ranks) - wins, p_value, p_holm, better)
        )
    return tests


def _signed_ranks(first: Sample, second: Sample) -> tuple[float, ...]:
    """Of the differences, positive where `first` wins. Ties are dropped, as Wilcoxon did."""
    differences: list[Any] = [b - a for a, b in zip(first, second) if a != b]
    ranks = _ranks([abs(difference) for difference in differences])
    return tuple(sorted(r if d > 0 else -r for r, d in zip(ranks, differences)))


@lru_cache(maxsize=1024)  # many pairs of a small study have the same ranks
def _wilcoxon(signed_ranks: tuple[float, ...]) -> float:
    if len(signed_ranks) < 2:
        return 1.0
    if len(signed_ranks) > _MOST_ENUMERATED:
        return float(stats.wilcoxon(signed_ranks).pvalue)
    # What `wilcoxon` does for a small sample with equal ranks, but fifty times faster.
    test = stats.permutation_test(
        (np.array(signed_ranks),),
        np.sum,
        permutation_type="samples",
        n_resamples=2**_MOST_ENUMERATED,
    )
    return float(test.pvalue)
