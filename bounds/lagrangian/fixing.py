"""Reduced-cost fixing: no job can pay more than its least payment plus the slack."""

import numpy as np

from flowcert.bounds.lagrangian.grid import (
    AT,
    FIRST,
    HELD,
    LOW,
    OPTIONS,
    POOL,
    ROW,
    SIZE,
    SKIP,
    TimeGrid,
)
from flowcert.bounds.lagrangian.paths import fill_table, payments
from flowcert.bounds.windows import (
    OPEN,
    Node,
    PosedShop,
    fit_to_pools,
    has_left,
    is_pooled,
    make_late,
    make_on_time,
    narrow,
    pools_left,
)
from flowcert.runtime.jit.decorators import hot, hot_inline
from flowcert.runtime.jit.vectors import HUGE

_KEPT = 2  # in `Node.allowed`, while an operation's pools are being sifted


@hot
def fix_by_reduced_cost(shop: PosedShop, node: Node, grid: TimeGrid, slack: int) -> bool:
    """Remove the states, pools and outer ends that cost too much; False if no schedule is left.

    The grid must hold the payments at the prices that left this slack.
    """
    for job in range(len(node.state)):
        if has_left(shop, node, job):
            continue
        most = grid.paid[job] + slack
        fill_table(shop, grid, job)
        if node.state[job] == OPEN:
            if_on_time, if_late = payments(shop, node, grid, job)
            if if_on_time > most and not make_late(shop, node, job):
                return False
            if if_late > most and not make_on_time(shop, node, job):
                return False
        if not has_left(shop, node, job) and not _fix_path(shop, node, grid, job, most):
            return False
    return True


@hot_inline
def _fix_path(shop: PosedShop, node: Node, grid: TimeGrid, job: int, most: int) -> bool:
    """Go back through the stages, joining the cheapest way to each end with the cheapest onward."""
    path, stages = grid.operations[job], len(shop.machines)
    charges = grid.charges[grid.charge_at[job] + path[-1, LOW] :]
    for end in range(path[-1, SIZE]):
        grid.onward[(stages - 1) & 1, end] = charges[end] if len(grid.charges) else 0
    for stage in range(stages - 1, -1, -1):
        for end in range(path[stage - 1, SIZE] if stage else 0):
            grid.onward[(stage - 1) & 1, end] = HUGE
        pooled = is_pooled(shop, stage) and node.duration[job, stage] > 0
        first, last, kept = path[stage, SIZE], -1, 0
        for index in range(shop.first_pool[stage], shop.first_pool[stage] + path[stage, OPTIONS]):
            since, until = _sweep(grid, job, stage, index, min(most, HUGE - 1))
            first, last = min(first, since), max(last, until)
            if pooled and since <= until:
                node.allowed[job, grid.options[job, index, POOL]] = _KEPT
                kept += 1
        dropped = pooled and pools_left(shop, node, job, stage) > _KEPT * kept
        for pool in range(shop.first_pool[stage], shop.first_pool[stage + 1] if pooled else 0):
            node.allowed[job, pool] = node.allowed[job, pool] == _KEPT
        low = path[stage, LOW]
        since, until = (low + first) * grid.cell, (low + last + 1) * grid.cell - 1
        if not narrow(shop, node, job, stage, since, until):
            return False
        if dropped and not fit_to_pools(shop, node, job, stage):
            return False
    return True


@hot_inline
def _sweep(grid: TimeGrid, job: int, stage: int, index: int, most: int) -> tuple[int, int]:
    """The first and last end on one pool that fit. It also lowers the previous stage's row."""
    path, option, price_sum = grid.operations[job], grid.options[job, index], grid.price_sum
    onward, from_above = grid.onward[stage & 1], grid.onward[(stage - 1) & 1]
    above_row, above_size = (path[stage - 1, ROW], path[stage - 1, SIZE]) if stage else (0, 0)
    at, held, skip = option[AT], option[HELD], option[SKIP]
    first, last, least = path[stage, SIZE], -1, HUGE
    for end in range(path[stage, SIZE] - 1, option[FIRST] - 1, -1):
        paid = price_sum[np.uint64(at + end)] - price_sum[np.uint64(at + end - held)]
        paid += onward[np.uint64(end)]
        least, before = min(least, paid), np.uint64(min(end + skip, above_size))
        from_above[before] = min(from_above[before], least)
        if paid + grid.table[np.uint64(above_row) + before] <= most:
            first, last = end, max(last, end)
    for before_first in range(min(option[FIRST] + skip, above_size)):  # the job may wait
        from_above[before_first] = min(from_above[before_first], least)
    return first, last
