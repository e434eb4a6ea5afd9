"""The statistics, against figures worked out by hand."""

from fractions import Fraction

import pytest
from studies import made_up_runs, study_instance

from flowcert.runtime.state import Bound
from flowcert.shop.timing import earliest_schedule
from flowcert.study.reporting.summary import profile, sections_of
from flowcert.study.reporting.tables import percent
from flowcert.study.running.outside import Reported
from flowcert.study.running.records import Record
from flowcert.study.running.scoring import reference_of, scored, scored_outside


def test_every_instance_weighs_the_same_however_many_runs_it_has():
    runs = made_up_runs("a", 100, [100, 110, 120, 110]) + made_up_runs("b", 50, [50])
    (line,) = sections_of(runs)[0].overall
    assert (line.instances, line.runs) == (2, 5)
    assert line.optimal_share == pytest.approx((1 / 4 + 1) / 2)
    assert (line.mean_gap, line.worst_gap) == pytest.approx((0.05, 0.2))


def test_gaps_to_optima_and_to_bounds_and_objectives_stay_apart():
    runs = made_up_runs("open", 10, [20], "bound") + made_up_runs("closed", 10, [11])
    runs += made_up_runs("due", 2, [3], objective="tardy")
    lines = [line for section in sections_of(runs) for line in section.overall]
    assert [(n.objective_name, n.against, n.mean_gap, n.optimal_share) for n in lines] == [
        ("makespan", "optimum", 0.1, 0),
        ("makespan", "bound", 1.0, None),
        ("tardy", "optimum", 0.5, 0),
    ]


def test_an_optimum_of_zero_gives_an_excess_and_no_gap():
    (line,) = sections_of(made_up_runs("a", 0, [0, 3]) + made_up_runs("b", 4, [5]))[0].overall
    assert (line.zero_instances, line.mean_gap, line.worst_gap) == (1, 0.25, 0.25)
    assert (line.mean_excess, line.worst_excess, line.optimal_share) == (1.25, 3, 0.25)


def test_a_failed_run_is_not_optimal_and_never_enters_the_profile():
    runs = made_up_runs("a", 10, [10, None]) + made_up_runs("b", 10, [12])
    (line,) = sections_of(runs)[0].overall
    assert (line.failed, line.optimal_share, line.mean_gap) == (1, 0.25, 0.1)
    assert profile(runs, lambda run: run.gap) == ([0, 0.2], [0.25, 0.75])


def test_each_group_has_its_own_line():
    runs = made_up_runs("a", 10, [10], group="small") + made_up_runs("b", 10, [15], group="large")
    lines = sections_of(runs)[0].by_group
    assert [(line.group, line.mean_gap) for line in lines] == [("small", 0), ("large", 0.5)]


def test_rounding_never_shows_all_or_none_falsely():
    assert [percent(share, 1) for share in (0, 1e-5, 0.9999, 1)] == [
        *("0.0%", "<0.1%", "99.9%", "100.0%")
    ]


def reference(bound, *orders):
    """The solver's bound, and schedules: the order 2, 0, 1 takes 12, and 1, 0, 2 takes 16."""
    shop = study_instance()
    schedules = {str(o): earliest_schedule(shop.problem.instance, [{0: o}] * 2) for o in orders}
    costs = {key: Fraction(shop.problem.cost(found)) for key, found in schedules.items()}
    solve = Record(Fraction(16), 1, bound=Bound(bound, "engine", False))
    return reference_of(shop, solve, costs, schedules.__getitem__)


def test_a_checked_run_that_meets_the_bound_closes_the_instance():
    assert reference(12, [1, 0, 2]).against == "bound"
    closed = reference(12, [1, 0, 2], [2, 0, 1])
    assert closed.against == "optimum"
    assert scored(closed, "h", 0, Record(Fraction(12), 1)).status == "optimal"


def test_a_checked_run_below_the_bound_throws_the_bound_out():
    wrong = reference(16, [1, 0, 2], [2, 0, 1])
    assert (wrong.against, wrong.lower_bound, wrong.best) == ("bound", 0, 12)
    assert "engine claimed a bound above a checked schedule" in wrong.message


@pytest.mark.parametrize(
    ("value", "if_proved", "if_open"),
    [
        ("11.99", "impossible", "impossible"),
        ("11.9999999", "optimal", "unchecked"),
        ("12", "optimal", "unchecked"),
        ("13", "unchecked", "unchecked"),
    ],
)
def test_an_outside_value_can_be_refuted_but_proves_nothing(value, if_proved, if_open):
    result = Reported("shop", "theirs", None, Fraction(value), None, "cell C2")
    runs = [scored_outside(reference(12, order), result) for order in ([2, 0, 1], [1, 0, 2])]
    assert [run.status for run in runs] == [if_proved, if_open]
    assert all((run.gap is None) == (run.status == "impossible") for run in runs)
