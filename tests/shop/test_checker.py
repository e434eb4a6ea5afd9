"""The checker accepts what the shop allows, and names every rule that a schedule breaks."""

import random
from collections import Counter
from fractions import Fraction

import pytest
from exhaustive import is_feasible, optimum
from shops import ALL_FEATURES, OBJECTIVES, SUMS, tiny_shop

from flowcert import InputError, Instance
from flowcert.shop.checker import check_rows, violations
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import SKIPPED, Schedule, completions, measure, to_rows

SHOP = Instance(
    [[4, [3, None]], [2, 0]],
    [1, 2],
    release=[0, 1],
    job_names=["A", "B"],
    stage_names=["dye", "dry"],
)
GOOD = [("A", "dye", 1, 0), ("B", "dye", 1, 4), ("A", "dry", 1, 4)]


def faults(shop, rows):
    keys = ("job", "stage", "machine", "start", "end")
    return check_rows(shop, [dict(zip(keys, row)) for row in rows])[1]


def test_operations_may_touch_and_machines_may_idle():
    assert faults(SHOP, GOOD) == []
    assert faults(SHOP, [*GOOD[:2], ("A", "dry", 1, 100.25, 103.25)]) == []


@pytest.mark.parametrize(
    ("index", "row", "message"),
    [
        (1, ("B", "dye", 1, 3.999), "'B' at stage 'dye' starts at 3.999, before job 'A' leaves"),
        (2, ("A", "dry", 1, 3), "'A' at stage 'dry' starts at 3, before it arrives at 4"),
        (2, ("A", "dry", 2, 4), "cannot run on machine 2"),
        (2, ("A", "dry", 3, 4), "needs a machine from 1 to 2"),
        (2, ("A", "dry", 0, 4), "needs a machine from 1 to 2"),
        (2, ("A", "dry", 1, 4, 6), "takes 3, but runs from 4 to 6"),
        (3, ("B", "dry", 1, 9), "the job skips that stage"),
        (3, ("A", "dye", 1, 9), "more than once"),
        (3, ("C", "dye", 1, 9), "the shop has no job 'C'"),
        (3, ("A", "cut", 1, 9), "the shop has no stage 'cut'"),
    ],
)
def test_one_mistake_gives_one_violation(index, row, message):
    (found,) = faults(SHOP, [*GOOD[:index], row, *GOOD[index + 1 :]])
    assert message in found


def test_every_violation_is_listed():
    found = faults(SHOP, [("B", "dye", 1, 0), ("A", "dye", 1, 1)])
    assert len(found) == 3
    for cause in ("is not scheduled", "before it is released at 1", "before job 'B' leaves"):
        assert any(cause in fault for fault in found)


@pytest.mark.parametrize(("mode", "earliest"), [("anticipatory", 10), ("on-arrival", 13)])
def test_a_setup_waits_for_its_job_only_on_arrival(mode, earliest):
    shop = Instance([[2], [2]], [1], release=[0, 10], setups=[[[0, 3], [3, 0]]], setup_mode=mode)
    assert faults(shop, [("J1", "S1", 1, 0), ("J2", "S1", 1, earliest)]) == []
    assert faults(shop, [("J1", "S1", 1, 0), ("J2", "S1", 1, earliest - 1)])


@pytest.mark.parametrize(
    ("second", "onward", "message"),
    [
        ((1, 3), 6, None),
        ((1, 4), 7, "back to back"),
        ((2, 3), 6, "more than one machine"),
        ((1, 3), 5, "before it arrives at 6"),
    ],
)
def test_a_batch_runs_and_leaves_together(second, onward, message):
    shop = Instance([[2, 1], [3, 0]], [2, 1], batch=["x", "x"], release=[0, 1])
    found = faults(shop, [("J1", "S1", 1, 1), ("J2", "S1", *second), ("J1", "S2", 1, onward)])
    assert [message in fault for fault in found] == [True] * bool(message)


def test_a_batch_waits_for_the_release_of_every_job():
    shop = Instance([[2], [3]], [1], batch=["x", "x"], release=[0, 1])
    (found,) = faults(shop, [("J1", "S1", 1, 0), ("J2", "S1", 1, 2)])
    assert found == "batch 'x' starts at 0, before its last job is released at 1"


def test_a_dated_shop_gets_dates_and_the_names_of_its_machines():
    calendar = {"start": "2025-03-07 06:00", "unit": "hours", "shifts": "Mon-Fri 06:00-14:00"}
    shop = Instance([[8], [1.25]], [1], machine_names=[["Jet"]], available_from=[[1]], **calendar)
    assert faults(shop, [("J1", "S1", 1, 0), ("J2", "S1", 1, 7.5, 9)]) == [
        "job 'J2' at stage 'S1' takes 1 h 15 min, but runs "
        "from Fri 2025-03-07 13:30 to Mon 2025-03-10 07:00",
        "job 'J1' at stage 'S1' starts at Fri 2025-03-07 06:00, "
        "before machine 'Jet' is available at Fri 2025-03-07 07:00",
        "job 'J2' at stage 'S1' starts at Fri 2025-03-07 13:30, "
        "before job 'J1' leaves machine 'Jet' at Fri 2025-03-07 14:00",
    ]


def test_the_checker_agrees_with_the_definition_on_schedules_at_the_edge():
    verdicts = Counter()
    for seed in range(80):
        rng, document = random.Random(seed), tiny_shop(seed, ALL_FEATURES, longest=3)
        shop = Instance.from_dict(document)
        document, rows = shop.to_dict(), to_rows(shop, first_schedule(shop))
        for _ in range(25):
            moved = [
                {key: row[key] for key in ("job", "stage", "machine", "start")} for row in rows
            ]
            for row in rng.choices(moved, k=rng.randint(1, 2)):
                row["start"] += rng.choice((-3, -1, -0.5, 0, 0, 0.5, 1, 3, 9))
                row["machine"] += rng.choice((-1, 0, 0, 0, 0, 1))
            feasible = is_feasible(document, moved)
            assert feasible == (not check_rows(shop, moved)[1]), (seed, moved)
            verdicts[feasible] += 1
            rows = moved if feasible else rows
    assert min(verdicts[True], verdicts[False]) > 250


def test_a_row_with_machine_0_still_counts_as_given():
    (found,) = faults(SHOP, [*GOOD, ("B", "dry", 0, 9)])
    assert "the job skips that stage" in found
    assert "more than once" in faults(SHOP, [("A", "dye", 0, 0), *GOOD])[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("A", "dye", 1, "soon"), "start: expected a number"),
        (("A", "dye", 1.5, 0), "machine: expected a whole number"),
        (("A", "dye", 1), "expected job, stage, machine and start"),
    ],
)
def test_a_malformed_row_is_bad_input_and_not_a_violation(row, message):
    with pytest.raises(InputError, match=f"schedule row 1: {message}"):
        faults(SHOP, [row])


def test_a_job_ends_with_its_last_operation_and_not_before_its_batch():
    shop = Instance([[2, 0], [3, 4], [1, 1]], [1, 1], batch=["x", "x", None])
    schedule = Schedule([[0, SKIPPED], [0, 0], [0, 0]], [[0, 0], [2, 5], [5, 9]])
    assert completions(shop, schedule) == [5, 9, 10]


def test_ending_exactly_at_the_due_date_is_on_time():
    shop = Instance([[3], [3]], [1], due=[3, 5], weight=[1, 4])
    assert measure(shop, Schedule([[0], [0]], [[0], [3]])) == (6, 1, 4, 4, 27, {1: 1})


@pytest.mark.parametrize("seed", range(40))
def test_the_first_schedule_is_feasible_and_no_start_can_be_earlier(seed):
    document = tiny_shop(seed, ALL_FEATURES)
    shop = Instance.from_dict(document)
    schedule = first_schedule(shop)
    assert check_rows(shop, to_rows(shop, schedule))[1] == []
    for objective in OBJECTIVES + SUMS:
        problem = Problem.of(shop, objective)
        assert problem.value(problem.cost(schedule)) >= optimum(document, objective)
    assert measure(shop, schedule).makespan <= shop.horizon
    for k, stage in enumerate(shop.stages):
        for j in stage.visitors:
            starts = [list(row) for row in schedule.start]
            starts[j][k] -= Fraction(1, 2)  # half a tick, so that no two jobs change places
            assert violations(shop, schedule._replace(start=starts))
