"""Each job's cheapest path through the stages at given prices: a dynamic program."""

from typing import Any

import numpy as np

from flowcert.bounds.lagrangian.grid import (
    AT,
    CHOSEN,
    COSTS,
    FIRST,
    HELD,
    LOW,
    OPTIONS,
    ROW,
    SIZE,
    SKIP,
    TAKEN,
    Cells,
    Multipliers,
    TimeGrid,
)
from flowcert.bounds.windows import LATE, NEVER, Node, PosedShop, has_left
from flowcert.runtime.jit.decorators import Floats, Ints, hot, hot_inline
from flowcert.runtime.jit.vectors import (
    HUGE,
    WIDTH,
    count_above,
    last_repeated,
    leading,
    load,
    minus,
    plus,
    repeated,
    running_minimum,
    running_sum,
    smaller,
    store,
    trailing,
)

NO_PATH = 2**47  # more than any schedule may pay, yet small enough to add up
_UNREACHED = 3 * HUGE // 4  # above any path, and below `HUGE` less any earnings
LEAVES, ON_TIME_PATH, LATE_PATH = range(3)


@hot_inline
def _block(price_sum: Cells, table: Cells, at: int, held: int, above: int) -> Any:
    """What sixteen ends in a row cost, with the cheapest way to each."""
    return plus(minus(load(price_sum, at), load(price_sum, at - held)), load(table, above))


@hot_inline
def _keep_least(table: Cells, place: int, paid: Any, least: Any) -> Any:
    """Store the running minimum of sixteen more ends, and return the least so far."""
    paid = running_minimum(paid)
    store(table, place, smaller(paid, least))
    return smaller(least, last_repeated(paid))


@hot_inline
def fill_table(shop: PosedShop, grid: TimeGrid, job: int) -> None:
    """Row by stage: the least that the job pays to end that stage by each cell of its window."""
    path, options, table, sums = grid.operations[job], grid.options[job], grid.table, grid.price_sum
    above_row = above_size = 0
    for stage in range(len(path)):
        size, row, count = path[stage, SIZE], path[stage, ROW], path[stage, OPTIONS]
        begin = shop.first_pool[stage]
        at, held, skip = options[begin, AT], options[begin, HELD], options[begin, SKIP]
        simple = count == 1 and options[begin, FIRST] == 0 and options[begin, COSTS] < 0
        charged = stage == len(path) - 1 and len(grid.charges) > 0
        least = repeated(HUGE)
        end = 0
        # Most of a solve's time goes here, so the common case has loops of its own.
        whole = size - WIDTH if simple and not charged else -1
        if whole >= 0 and sums[np.uint64(at + size - 1)] == sums[np.uint64(at - held)]:
            while end <= whole:  # at no price, the row above falls already
                least = load(table, above_row + min(skip + end, above_size))
                store(table, row + end, least)
                end += WIDTH
            least = last_repeated(least)
        while end <= whole:
            paid = _block(sums, table, at + end, held, above_row + min(skip + end, above_size))
            least = _keep_least(table, row + end, paid, least)
            end += WIDTH
        while end < size:
            if simple:
                paid = _block(sums, table, at + end, held, above_row + min(skip + end, above_size))
            else:
                paid = repeated(HUGE)
                for index in range(begin, begin + count):
                    option = options[np.uint64(index)]
                    unreached = option[FIRST] - end
                    if unreached < WIDTH:
                        above = above_row + min(option[SKIP] + end, above_size)
                        if option[COSTS] < 0:
                            way = _block(sums, table, option[AT] + end, option[HELD], above)
                        else:
                            way = plus(load(grid.costs, option[COSTS] + end), load(table, above))
                        paid = smaller(paid, trailing(way, unreached))
            if charged:
                paid = plus(paid, load(grid.charges, grid.charge_at[job] + path[stage, LOW] + end))
            least = _keep_least(table, row + end, leading(paid, size - end), least)
            end += WIDTH
        store(table, row + end, least)  # the next stage may look past this window's end
        above_row, above_size = row, size


@hot_inline
def _first_at_most(table: Cells, row: int, limit: int) -> int:
    """The first place in a non-increasing row whose value is `limit` or less. There must be one."""
    place, above, limits = -WIDTH, WIDTH, repeated(limit)
    while above == WIDTH:
        place += WIDTH
        above = count_above(load(table, row + place), limits)
    return place + above


@hot_inline
def payments(shop: PosedShop, node: Node, grid: TimeGrid, job: int) -> tuple[int, int]:
    """The job's least payment if it is on time, and if it is late, from its filled table."""
    row, size = grid.operations[job, -1, ROW], grid.operations[job, -1, SIZE]
    on_time, late = NEVER, grid.fine[job]
    if node.state[job] != LATE:
        on_time = _payment(grid.table[row + min(size, grid.on_time_ends[job]) - 1])
    return on_time, late + (_payment(grid.table[row + size - 1]) if shop.stays else 0)


@hot_inline
def _payment(entry: int) -> int:
    return entry if entry < _UNREACHED else NO_PATH


@hot_inline
def own_price(grid: TimeGrid, option: Ints, end: int) -> int:
    if option[COSTS] >= 0:
        return int(grid.costs[option[COSTS] + end])
    at = option[AT] + end
    return int(grid.price_sum[np.uint64(at)] - grid.price_sum[np.uint64(at - option[HELD])])


@hot
def choose_paths(
    shop: PosedShop, node: Node, grid: TimeGrid, multipliers: Multipliers, choice: Ints
) -> tuple[int, int]:
    """Let each job take its cheapest choice at `grid.price`: (all payments, machines × prices).

    It leaves the chosen paths in the grid, and machines in use less machines in `grid.usage`.
    """
    price_sum, usage = grid.price_sum, grid.usage
    cells = multipliers.offset[-1]
    total = repeated(0)
    for cell in range(0, cells, WIDTH):
        within = running_sum(load(grid.price, cell))
        store(price_sum, cell + 1, plus(within, total))
        total = plus(total, last_repeated(within))
        store(usage, cell, repeated(0))
    rent = all_paid = 0
    for pool, machines in enumerate(shop.pool_machines):
        begin, end = multipliers.offset[pool], multipliers.offset[pool + 1]
        rent += machines * (price_sum[end] - price_sum[begin])
        usage[begin] -= machines
        usage[end] += machines
    for job in range(len(node.state)):
        if has_left(shop, node, job):
            continue
        fill_table(shop, grid, job)
        if_on_time, if_late = payments(shop, node, grid, job)
        grid.paid[job] = paid = min(if_on_time, if_late, grid.escape[job])
        all_paid += paid
        choice[job] = LEAVES
        if paid == if_on_time < NO_PATH:
            choice[job] = ON_TIME_PATH
        elif paid == if_late < NO_PATH and shop.stays:
            choice[job] = LATE_PATH
        if choice[job] != LEAVES:
            _trace(shop, grid, job, grid.on_time_ends[job] - 1 if paid == if_on_time else NEVER)
    total = repeated(0)
    for cell in range(0, cells, WIDTH):
        within = running_sum(load(usage, cell))
        store(usage, cell, plus(within, total))
        total = plus(total, last_repeated(within))
    return all_paid, rent


@hot_inline
def _trace(shop: PosedShop, grid: TimeGrid, job: int, latest: int) -> None:
    """Follow the job's filled table back from its best last end up to `latest`."""
    path, options, table = grid.operations[job], grid.options[job], grid.table
    for stage in range(len(path) - 1, -1, -1):
        row, taken = path[stage, ROW], shop.first_pool[stage]
        end = _first_at_most(table, row, table[np.uint64(row + min(latest, path[stage, SIZE] - 1))])
        if path[stage, OPTIONS] > 1:
            above_row, above_size = (
                (path[stage - 1, ROW], path[stage - 1, SIZE]) if stage else (0, 0)
            )
            least = NEVER
            for index in range(taken, taken + path[stage, OPTIONS]):
                option = options[np.uint64(index)]
                if option[FIRST] <= end:
                    paid = table[np.uint64(above_row + min(option[SKIP] + end, above_size))]
                    paid += own_price(grid, option, end)
                    if paid < least:
                        least, taken = paid, index
        option = options[np.uint64(taken)]
        path[stage, TAKEN], path[stage, CHOSEN] = taken, end
        grid.usage[np.uint64(option[AT] + end - option[HELD])] += 1
        grid.usage[np.uint64(option[AT] + end)] -= 1
        latest = end + option[SKIP]


@hot
def on_time_payments(shop: PosedShop, node: Node, grid: TimeGrid, payment: Floats) -> None:
    """Each job's least payment if it is on time, at the prices last chosen with."""
    for job in range(len(node.state)):
        if node.state[job] != LATE:
            fill_table(shop, grid, job)
            payment[job] = payments(shop, node, grid, job)[0]
