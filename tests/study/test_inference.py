"""Intervals and tests, against tables and closed forms."""

from fractions import Fraction
from math import comb, exp

import pytest

from flowcert.study.reporting.explanations import of_ranks, p_text, verdict_on_pairs
from flowcert.study.reporting.inference import estimate, holm, ranking_of


def in_order(instances):
    """a beats b and b beats c everywhere, by ever more."""
    return ranking_of(
        {n: [k * i for i in range(1, instances + 1)] for k, n in [(3, "c"), (1, "a"), (2, "b")]}
    )


def test_the_interval_is_students():
    half = 2.776 * (2.5 / 5) ** 0.5  # the tabled t with four degrees of freedom
    assert estimate([1, 2, 3, 4, 5]) == pytest.approx((3, 2.5**0.5, 3 - half, 3 + half), abs=1e-3)
    assert estimate([0.1] * 3)[1:] == pytest.approx((0, 0.1, 0.1))
    assert (estimate([7]), estimate([])) == ((7, None, None, None), (None,) * 4)


def test_holm_steps_down_and_never_falls():
    assert holm([0.04, 0.01, 0.03, 0.005, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.025, 0.9])
    assert holm([0.6, 0.7]) == [1, 1]


def test_a_strict_order_on_eight_instances():
    ranking = in_order(8)
    assert list(ranking.mean_ranks.items()) == [("a", 1), ("b", 2), ("c", 3)]
    assert ranking.friedman == pytest.approx((16, 2, exp(-8)))
    assert ranking.critical_difference == pytest.approx(2.343 * (12 / 48) ** 0.5, abs=1e-3)
    assert ranking.pairs[0] == ("a", "b", 8, 0, 0, 2 / 256, 6 / 256, "a")
    assert ranking.cliques == [] and "they differ" in of_ranks(ranking)


def test_too_few_is_said_exactly_while_no_result_could_be_significant():
    few, enough = in_order(6), in_order(7)
    assert [pair.better for pair in few.pairs] == [None] * 3 and few.cliques == [["a", "b", "c"]]
    assert "too few" in verdict_on_pairs(few) and "at least 7, not 6" in verdict_on_pairs(few)
    assert verdict_on_pairs(enough) == "Every pair differs significantly."


def test_equal_differences_give_the_sign_test_and_ties_are_dropped():
    thirds = [Fraction(n, 3) for n in range(30)]  # as floats, their differences would not be equal
    steps = [1] * 8 + [-1] * 2 + [0] * 20
    ranking = ranking_of({"a": thirds, "b": [v + Fraction(s, 10) for v, s in zip(thirds, steps)]})
    (pair,) = ranking.pairs
    assert (pair.wins, pair.ties, pair.losses, ranking.friedman) == (8, 20, 2, None)
    assert pair.p_value == pytest.approx(2 * sum(comb(10, k) for k in range(3)) / 1024)


def test_the_better_of_a_pair_need_not_be_the_one_with_more_wins():
    (pair,) = ranking_of({"a": [0] * 1000, "b": [1] * 501 + [-5] * 499}).pairs
    assert (pair.first, pair.wins, pair.better) == ("a", 501, "b")


def test_heuristics_that_always_tie_show_no_difference():
    ranking = ranking_of(dict.fromkeys("abc", (4, 5, 6)))
    assert ranking.friedman.p_value == 1 and {pair.p_holm for pair in ranking.pairs} == {1}
    assert ranking.pairs[0].too_few and not in_order(6).pairs[0].too_few
    assert set(ranking.mean_ranks.values()) == {2}


def test_bars_overlap_where_only_the_ends_differ():
    ranking = in_order(8)
    pairs = [p if p[:2] == ("a", "c") else p._replace(better=None) for p in ranking.pairs]
    assert ranking._replace(pairs=pairs).cliques == [["a", "b"], ["b", "c"]]


def test_a_p_value_is_not_rounded_across_the_level():
    assert [p_text(p) for p in (0.04999, 0.05, 1e-9)] == ["0.049", "0.050", "<0.001"]
