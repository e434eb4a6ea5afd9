"""Narrowing a node by price: no job can pay more than its least payment plus the slack."""

from flowcert.bounds.lagrangian.paths import fill_table, payments
from flowcert.bounds.lagrangian.sheet import AT, CHOSEN, HELD, ROW, SIZE, SKIP, Sheet
from flowcert.bounds.windows import OPEN, Node, Shop, has_left, make_late, make_on_time, narrow
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.vectors import HUGE


@hot
def trim(shop: Shop, node: Node, sheet: Sheet, slack: int) -> bool:
    """Remove the states and the outer ends that cost too much; False if no schedule is left.

    The sheet must hold the payments at the prices that left this slack.
    """
    for job in range(len(node.state)):
        if has_left(shop, node, job):
            continue
        most = sheet.paid[job] + slack
        fill_table(sheet.operations[job], sheet.price_sum, sheet.table)
        for stage in range(len(shop.machines)):  # narrowing moves `low`, so note it first
            sheet.operations[job, stage, CHOSEN] = node.low[job, stage] // sheet.grid
        if node.state[job] == OPEN:
            if_on_time, if_late = payments(shop, node, sheet, job)
            if if_on_time > most and not make_late(shop, node, job):
                return False
            if if_late > most and not make_on_time(shop, node, job):
                return False
        if not has_left(shop, node, job) and not _trim_windows(shop, node, sheet, job, most):
            return False
    return True


@hot
def _trim_windows(shop: Shop, node: Node, sheet: Sheet, job: int, most: int) -> bool:
    """Go back through the stages, joining the cheapest way to each end with the cheapest onward."""
    path, table, price_sum = sheet.operations[job], sheet.table, sheet.price_sum
    last_stage = len(path) - 1
    for stage in range(last_stage, -1, -1):
        size, at, held = path[stage, SIZE], path[stage, AT], path[stage, HELD]
        here = table[path[stage, ROW] :]  # overwritten with the least payment from here onward
        below = table[path[min(stage + 1, last_stage), ROW] :]
        above = table[path[max(stage - 1, 0), ROW] :]
        to_end, to_start = price_sum[at:], price_sum[at - held :]
        first, last, least = size, -1, HUGE
        for end in range(size - 1, -1, -1):
            paid = to_end[end] - to_start[end]
            if stage < last_stage:
                paid += below[max(0, end - path[stage + 1, SKIP])]
            here[end] = least = min(least, paid)
            if stage:
                paid += above[min(end + path[stage, SKIP], path[stage - 1, SIZE])]
            if paid <= most:
                first, last = end, max(last, end)
        cell = path[stage, CHOSEN]
        since, until = (cell + first) * sheet.grid, (cell + last + 1) * sheet.grid - 1
        if not narrow(shop, node, job, stage, since, until):
            return False
    return True
