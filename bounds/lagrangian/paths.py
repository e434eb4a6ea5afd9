"""Each job's cheapest path through the stages at given prices: a dynamic program."""

import numpy as np

from flowcert.bounds.lagrangian.sheet import AT, CHOSEN, HELD, ROW, SIZE, SKIP, Cells, Prices, Sheet
from flowcert.bounds.windows import LATE, NEVER, Node, Shop, has_left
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
)


@hot_inline
def fill_table(path: Ints, price_sum: Cells, table: Cells) -> None:
    """Row by stage: the least that the job pays to end that stage by each cell of its window."""
    above_row = above_size = 0
    for stage in range(len(path)):
        at, size, held = path[stage, AT], path[stage, SIZE], path[stage, HELD]
        skip, row = path[stage, SKIP], path[stage, ROW]
        least = repeated(HUGE)
        end = 0
        while end < size:
            paid = minus(load(price_sum, at + end), load(price_sum, at + end - held))
            if stage:
                paid = plus(paid, load(table, above_row + min(skip + end, above_size)))
            paid = running_minimum(leading(paid, size - end))
            store(table, row + end, smaller(paid, least))
            least = smaller(least, last_repeated(paid))
            end += WIDTH
        store(table, row + end, least)  # the next stage may look past this window's end
        above_row, above_size = row, size


@hot_inline
def first_at_most(table: Cells, row: int, limit: int) -> int:
    """The first place in a non-increasing row whose value is `limit` or less. There must be one."""
    place, above, limits = -WIDTH, WIDTH, repeated(limit)
    while above == WIDTH:
        place += WIDTH
        above = count_above(load(table, row + place), limits)
    return place + above


@hot_inline
def payments(shop: Shop, node: Node, sheet: Sheet, job: int) -> tuple[int, int]:
    """The job's least payment if it is on time, and if it is late, from its filled table."""
    row, size = sheet.operations[job, -1, ROW], sheet.operations[job, -1, SIZE]
    on_time = NEVER
    if node.state[job] != LATE:
        on_time = sheet.table[row + min(size, sheet.on_time_ends[job]) - 1]
    return on_time, sheet.fine[job] + (sheet.table[row + size - 1] if shop.horizon >= 0 else 0)


@hot
def choose_paths(
    shop: Shop, node: Node, sheet: Sheet, prices: Prices, on_time: Ints
) -> tuple[int, int]:
    """Let each job take its cheapest choice at `sheet.price`: (all payments, machines × prices).

    It leaves the chosen ends in the sheet, and machines in use less machines in `sheet.usage`.
    """
    price_sum, usage, table = sheet.price_sum, sheet.usage, sheet.table
    cells = prices.offset[-1]
    total = repeated(0)
    for cell in range(0, cells, WIDTH):
        within = running_sum(load(sheet.price, cell))
        store(price_sum, cell + 1, plus(within, total))
        total = plus(total, last_repeated(within))
        store(usage, cell, repeated(0))
    rent = all_paid = 0
    for stage, machines in enumerate(shop.machines):
        begin, end = prices.offset[stage], prices.offset[stage + 1]
        rent += machines * (price_sum[end] - price_sum[begin])
        usage[begin] -= machines
        usage[end] += machines
    for job in range(len(node.state)):
        if has_left(shop, node, job):
            continue
        path = sheet.operations[job]
        fill_table(path, price_sum, table)
        if_on_time, if_late = payments(shop, node, sheet, job)
        on_time[job] = if_on_time <= if_late
        sheet.paid[job] = min(if_on_time, if_late)
        all_paid += sheet.paid[job]
        if not on_time[job] and shop.horizon < 0:
            continue
        latest = sheet.on_time_ends[job] - 1 if on_time[job] else NEVER
        for stage in range(len(path) - 1, -1, -1):
            row = path[stage, ROW]
            end = first_at_most(
                table, row, table[np.uint64(row + min(latest, path[stage, SIZE] - 1))]
            )
            path[stage, CHOSEN] = end
            usage[np.uint64(path[stage, AT] + end - path[stage, HELD])] += 1
            usage[np.uint64(path[stage, AT] + end)] -= 1
            latest = end + path[stage, SKIP]
    total = repeated(0)
    for cell in range(0, cells, WIDTH):
        within = running_sum(load(usage, cell))
        store(usage, cell, plus(within, total))
        total = plus(total, last_repeated(within))
    return all_paid, rent


@hot
def on_time_payments(shop: Shop, node: Node, sheet: Sheet, payment: Floats) -> None:
    """Each job's least payment if it is on time, at the prices last chosen with."""
    for job in range(len(node.state)):
        if node.state[job] != LATE:
            fill_table(sheet.operations[job], sheet.price_sum, sheet.table)
            payment[job] = payments(shop, node, sheet, job)[0]
