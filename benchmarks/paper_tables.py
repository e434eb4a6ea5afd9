"""The replications' gaps and statistics, as Markdown."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from statistics import fmean

import sets
from scipy.stats import binomtest

from flowcert.study.reporting.explanations import p_text
from flowcert.study.reporting.inference import Ranking, estimate

Gaps = Sequence[Fraction]


def percent(costs: Iterable[int], references: Iterable[int]) -> Gaps:
    return [Fraction(100 * (cost - best), best) for cost, best in zip(costs, references)]


def excess(costs: Iterable[int], references: Iterable[int]) -> Gaps:
    """For tardy jobs, whose optimum may be 0: the number too many."""
    return [Fraction(cost - best) for cost, best in zip(costs, references)]


def equal(costs: Iterable[int], references: Iterable[int]) -> int:
    return sum(cost == reference for cost, reference in zip(costs, references))


def mean(gaps: Gaps) -> str:
    return f"{fmean(gaps):.2f}" if gaps else "–"


def interval(gaps: Gaps) -> str:
    """The mean, and half the width of its 95% interval."""
    found = estimate(gaps)
    return mean(gaps) + ("" if found.high is None else f" ± {found.high - fmean(gaps):.2f}")


def share(hits: int, shops: int) -> str:
    if not shops:
        return "–"
    low, high = binomtest(hits, shops).proportion_ci(method="wilson")
    return f"{hits} ({hits / shops:.0%}; {low:.0%} to {high:.0%})"


def show(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print()
    sets.header(*header)
    for row in rows:
        sets.row(*row)


def show_tests(title: str, ranking: Ranking, pairs: Iterable[tuple[str, str]]) -> None:
    """Mean ranks, and some of the paired tests; Holm's correction counts every pair."""
    ranks = ", ".join(f"`{name}` {rank:.2f}" for name, rank in ranking.mean_ranks.items())
    friedman = f" Friedman p {p_text(ranking.friedman.p_value)}." if ranking.friedman else ""
    print(f"\n{title}, {ranking.instances} shops. Mean ranks: {ranks}.{friedman}")
    wanted = set(map(frozenset, pairs))
    show(
        ["Pair", "Wins", "Ties", "Losses", "p", "p (Holm)"],
        (
            [f"`{first}`, `{second}`", wins, ties, losses, p_text(p), p_text(corrected)]
            for first, second, wins, ties, losses, p, corrected, _ in ranking.pairs
            if {first, second} in wanted
        ),
    )
