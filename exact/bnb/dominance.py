"""Dominance rules: which schedules the search may leave out because another is as good."""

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
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.structs import Struct

# Beyond this, comparing all pairs of jobs at every node costs more than it saves.
_MOST_JOBS = 1_000
_DOMINATES, _TWINS = step_name("dominates", 2), step_name("twins", 2)


class Pairs(Struct):
    easier: Ints  # rows of (easy job, hard job)
    twins: Ints  # rows of (earlier job, later job, the first stage that they visit)


def find_pairs(shop: PosedShop, root: Node, *, easier: bool, twins: bool) -> Pairs:
    """The pairs of jobs that each rule applies to, for the rules that are switched on."""
    visits = (shop.duration > 0).repeat(np.diff(shop.first_pool), axis=1)
    barred = np.where(visits & (shop.pool_time == 0), NEVER, 0)
    times = shop.pool_time + barred, shop.pool_duration + barred
    worth = shop.due, shop.weight, shop.deadline, *shop.sum_due, *shop.sum_weight
    demands = np.column_stack([*times, shop.release, *(-column for column in worth)])
    easier_pairs, twin_pairs = np.zeros((0, 2), np.int64), []
    undecided = np.flatnonzero(root.state == OPEN)
    if easier and not shop.stays and 1 < len(undecided) <= _MOST_JOBS:
        no_harder = np.ones((len(undecided),) * 2, np.bool_)
        for column in demands[undecided].T:
            no_harder &= column[:, None] <= column
        tied_and_later = np.tril(no_harder & no_harder.T)
        easier_pairs = undecided[np.argwhere(no_harder & ~tied_and_later)]
    latest: dict[bytes, int] = {}
    for job, row in enumerate(demands if twins else ()):
        if row.tobytes() in latest:
            twin_pairs.append((latest[row.tobytes()], job, np.flatnonzero(shop.duration[job])[0]))
        latest[row.tobytes()] = job
    return Pairs(
        np.ascontiguousarray(easier_pairs, np.int64), np.array(twin_pairs, np.int64).reshape(-1, 3)
    )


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
def apply_twins(shop: PosedShop, node: Node, pairs: Pairs, log: Log) -> bool:
    """Keep equal jobs in index order at their first stage: they can trade whole schedules."""
    for pair in range(len(pairs.twins)):
        first, second, stage = pairs.twins[pair, 0], pairs.twins[pair, 1], pairs.twins[pair, 2]
        low, high = node.low[first, stage], node.high[second, stage]
        if (
            (node.low[second, stage] < low or node.high[first, stage] > high)
            and is_present(shop, node, first)
            and is_present(shop, node, second)
        ):
            write_step(log, _TWINS, first, second, 0, 0)
            if not narrow(shop, node, second, stage, low, NEVER):
                return False
            if not narrow(shop, node, first, stage, -NEVER, high):
                return False
    return True
