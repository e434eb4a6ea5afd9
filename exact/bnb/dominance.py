"""Dominance rules: which schedules the search may leave out because another is as good."""

from itertools import pairwise

import numpy as np

from flowcert.bounds.steps import Log, step_name, write_step
from flowcert.bounds.windows import (
    LATE,
    NEVER,
    ON_TIME,
    OPEN,
    Node,
    PosedShop,
    is_present,
    make_late,
    make_on_time,
    narrow,
)
from flowcert.exact.bnb.timetable import IMPOSSIBLE, NARROWED, UNCHANGED
from flowcert.exact.outcome import Rules
from flowcert.runtime.jit.decorators import Flags, Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

# Beyond this, comparing all pairs of jobs at every node costs more than it saves.
_MOST_JOBS = 1_000
_DOMINATES, _TWINS = step_name("dominates", 2), step_name("twins", 2)
_SOONER, _SEQUENCE = step_name("sooner", 2), step_name("sequence", 1)


class Pairs(Struct):
    easier: Ints  # rows of (easy job, hard job)
    # Rows of (job, job that ends no sooner, stage, whether they are twins): equal jobs are in index
    # order at their first stage, and of others that can trade places the more urgent ends first.
    ordered: Ints
    rank: Ints  # by due date, where Emmons's rules apply; else empty


def find_pairs(shop: PosedShop, root: Node, rules: Rules) -> Pairs:
    """The pairs of jobs that each rule applies to, for the rules that are switched on."""
    visits = (shop.duration > 0).repeat(np.diff(shop.first_pool), axis=1)
    barred = np.where(visits & (shop.pool_time == 0), NEVER, 0)
    needs = np.column_stack([shop.pool_time + barred, shop.pool_duration + barred, shop.release])
    demands = np.column_stack([needs, -shop.due, -shop.weight])
    urgency = np.column_stack([shop.deadline, *shop.sum_due, *-shop.sum_weight])
    easier, ordered = np.zeros((0, 2), np.int64), []
    undecided = np.flatnonzero(root.state == OPEN)
    if rules.easier_jobs and not shop.stays and 1 < len(undecided) <= _MOST_JOBS:
        no_harder = _nowhere_above(demands[undecided])
        easier = undecided[np.argwhere(no_harder & ~np.tril(no_harder & no_harder.T))]
    for jobs in _equal_rows(np.hstack([demands, urgency])) if rules.twins else ():
        stage = np.flatnonzero(shop.duration[jobs[0]])[0]
        ordered += [(first, second, stage, True) for first, second in pairwise(jobs)]
    by_sums = rules.sums and len(shop.sum_limit) and not shop.weight.any()
    by_sums = by_sums and len(shop.due) <= _MOST_JOBS
    for jobs in _equal_rows(needs) if by_sums else ():
        no_later = _nowhere_above(urgency[jobs])
        pairs = np.argwhere(no_later & ~no_later.T)
        ordered += [(jobs[i], jobs[j], len(shop.machines) - 1, False) for i, j in pairs]
    rank = _emmons_rank(shop) if by_sums else np.zeros(0, np.int64)
    return Pairs(np.ascontiguousarray(easier), np.array(ordered, np.int64).reshape(-1, 4), rank)


def _nowhere_above(rows: Ints) -> Flags:
    below = np.ones((len(rows),) * 2, np.bool_)
    for column in rows.T:
        below &= column[:, None] <= column
    return below


def _equal_rows(rows: Ints) -> list[list[int]]:
    groups: dict[bytes, list[int]] = {}
    for job, row in enumerate(rows):
        groups.setdefault(row.tobytes(), []).append(job)
    return [jobs for jobs in groups.values() if len(jobs) > 1]


def _emmons_rank(shop: PosedShop) -> Ints:
    """Each job's place by due date, if the rules for a lone machine under one sum apply."""
    due, weight, time = shop.sum_due[0], shop.sum_weight[0], shop.duration[:, 0]
    end = max(shop.release[0], shop.pool_available[0]) + time.sum()
    implied = np.where(weight > 0, due + shop.sum_limit[0] // np.maximum(weight, 1), end)
    lone = shop.machines.tolist() == [1] and len(shop.sum_limit) == 1 and not np.ptp(shop.release)
    if not lone or (np.minimum(implied, end) != shop.deadline).any():
        return np.zeros(0, np.int64)
    return np.argsort(np.lexsort((time, -weight, due))).astype(np.int64)


@hot
def apply_easier(shop: PosedShop, node: Node, pairs: Pairs, log: Log) -> bool:
    """Put a job on time when a harder one is; False if no schedule is left.

    The easy job is no longer on any pool, released no later, due no earlier and weighs no less.
    Were it late with the hard one on time, it could take that one's places, and the late weight
    would not grow. Ties go by index, so such trades end, at a schedule that obeys every pair.
    """
    for pair in range(len(pairs.easier)):
        easy, hard = pairs.easier[pair, 0], pairs.easier[pair, 1]
        if node.state[hard] == ON_TIME and node.state[easy] != ON_TIME:
            write_step(log, _DOMINATES, easy, hard, 0, 0)
            if not make_on_time(shop, node, easy):
                return False
        elif node.state[easy] == LATE and node.state[hard] == OPEN:
            write_step(log, _DOMINATES, easy, hard, 0, 0)
            if not make_late(shop, node, hard):
                return False
    return True


@hot
def apply_ordered(shop: PosedShop, node: Node, pairs: Pairs, log: Log) -> bool:
    """Jobs with the same times and release can trade whole schedules, so their order is known."""
    for pair in pairs.ordered:
        first, second, stage = pair[0], pair[1], pair[2]
        low, high = node.low[first, stage], node.high[second, stage]
        if (
            (node.low[second, stage] < low or node.high[first, stage] > high)
            and is_present(shop, node, first)
            and is_present(shop, node, second)
        ):
            write_step(log, _TWINS if pair[3] else _SOONER, first, second, 0, 0)
            if not narrow(shop, node, second, stage, low, NEVER):
                return False
            if not narrow(shop, node, first, stage, -NEVER, high):
                return False
    return True


@hot
def apply_emmons(shop: PosedShop, node: Node, pairs: Pairs, log: Log) -> int:
    """One pass of `flowcert.proofs.dominance.sequence`, which says why it holds."""
    outcome, time, jobs = UNCHANGED, shop.duration[:, 0], len(pairs.rank)
    begin = end = max(shop.release[0], shop.pool_available[0])
    for job in range(jobs):
        end += time[job]
    for job in range(jobs):
        start, last, latest_low, earliest_start = begin, end, begin, end
        for other in range(jobs):
            if other != job and _precedes(shop, node, pairs, other, job):
                start, latest_low = start + time[other], max(latest_low, node.low[other, 0])
            if other != job and _precedes(shop, node, pairs, job, other):
                last -= time[other]
                earliest_start = min(earliest_start, node.high[other, 0] - time[other])
        first, last = max(start, latest_low) + time[job], min(last, earliest_start)
        if first > node.low[job, 0] or last < node.high[job, 0]:
            write_step(log, _SEQUENCE, job, 0, 0, 0)
            if not narrow(shop, node, job, 0, first, last):
                return IMPOSSIBLE
            outcome = NARROWED
    return outcome


@hot_inline
def _precedes(shop: PosedShop, node: Node, pairs: Pairs, i: int, j: int) -> bool:
    due, weight, time = shop.sum_due[0], shop.sum_weight[0], shop.duration[:, 0]
    due_first, heavier = pairs.rank[i] < pairs.rank[j], weight[i] >= weight[j]
    differs = weight[i] > weight[j] or time[i] < time[j]
    surely_tardy = differs and weight[i] > 0 and due[i] < node.low[j, 0]
    return bool(
        node.high[i, 0] < node.low[j, 0] + time[i]
        or (heavier and time[i] <= time[j] and (due_first or surely_tardy))
        or (due_first and node.high[i, 0] - due[j] <= (time[j] if heavier else 0))
    )
