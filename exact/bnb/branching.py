"""What to assume next at a node that stays open. The other branch assumes the opposite."""

import math

from flowcert.bounds.capacity import Desk
from flowcert.bounds.lagrangian.ascent import Ascent
from flowcert.bounds.lagrangian.sheet import AT, HELD, SIZE, Prices, Sheet
from flowcert.bounds.steps import IF_BY, IF_LATE, IF_ON_TIME
from flowcert.bounds.windows import (
    NEVER,
    OPEN,
    Node,
    Shop,
    has_left,
    is_present,
    make_late,
    make_on_time,
    narrow,
    sort_by,
)
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline

Assumption = tuple[int, int, int, int]  # rule, job, stage, tick
NO_RULE = -1


@hot
def assume(shop: Shop, node: Node, rule: int, job: int, stage: int, tick: int) -> bool:
    """False if no schedule is left."""
    if rule == NO_RULE:
        return True
    if rule == IF_ON_TIME:
        return make_on_time(shop, node, job)
    if rule == IF_LATE:
        return make_late(shop, node, job)
    first, last = (-NEVER, tick) if rule == IF_BY else (tick + 1, NEVER)
    return narrow(shop, node, job, stage, first, last)


@hot
def most_doubtful_job(shop: Shop, node: Node, ascent: Ascent) -> Assumption:
    """Decide the open job whose state the prices settle least, weighted by what is at stake."""
    best, choice = -1.0, (NO_RULE, 0, 0, 0)
    for job in range(len(node.state)):
        if node.state[job] == OPEN:
            share = ascent.on_time_share[job]
            score = (share + 1e-3) * (1.001 - share) * shop.weight[job]
            if score > best:
                best, choice = score, (IF_ON_TIME if share >= 0.5 else IF_LATE, job, 0, 0)
    return choice


@hot
def most_doubtful_end(
    shop: Shop, node: Node, sheet: Sheet, prices: Prices, ascent: Ascent
) -> Assumption:
    """Split, at its mean, the end that varied most among long operations that pay high prices."""
    best, choice = 0.0, (NO_RULE, 0, 0, 0)
    for stage in range(len(shop.machines)):
        begin, end = prices.offset[stage], prices.offset[stage + 1]
        mean_price = (sheet.price_sum[end] - sheet.price_sum[begin]) / max(1, end - begin)
        for job in range(len(node.state)):
            operation, mean = sheet.operations[job, stage], ascent.mean_end[job, stage]
            share = 1.0 if is_present(shop, node, job) else ascent.on_time_share[job]
            variance, held = ascent.mean_square[job, stage] - mean * mean, operation[HELD]
            if has_left(shop, node, job) or share < 0.3 or variance < 0.05 or not held:
                continue
            spread = math.sqrt(variance)
            here, later = int(mean), min(int(mean + spread), operation[SIZE] - 1)
            paid = _payment(sheet, operation, here)
            swing = abs(_payment(sheet, operation, later) - paid)
            stake = (share * held) ** 2 * (1 + paid + 0.02 * mean_price * held)
            score = stake * math.sqrt(spread * (1 + swing))
            if score > best:
                tick = (node.low[job, stage] // sheet.grid + here + 1) * sheet.grid - 1
                if tick < node.high[job, stage]:
                    best, choice = score, (IF_BY, job, stage, tick)
    return choice


@hot_inline
def _payment(sheet: Sheet, operation: Ints, end: int) -> int:
    at = operation[AT] + end
    return int(sheet.price_sum[at] - sheet.price_sum[at - operation[HELD]])


@hot
def first_conflict(shop: Shop, node: Node, desk: Desk) -> Assumption:
    """Branch where the earliest ends first need too many machines; `NO_RULE` if they never do.

    Of the jobs that overlap then, one starts either before the first of the others ends, or after.
    Either way the node moves by a whole operation and not by a tick, so the size of the tree does
    not depend on the unit of time. This alone makes the search complete.
    """
    soonest, choice = NEVER, (NO_RULE, 0, 0, 0)
    for stage, machines in enumerate(shop.machines):
        count = 0
        for job in range(len(node.state)):
            if shop.work[job, stage] and is_present(shop, node, job):
                desk.end[job] = node.low[job, stage]
                desk.start[job] = desk.end[job] - shop.work[job, stage]
                desk.order[count] = desk.other_order[count] = job
                count += 1
        sort_by(desk.order[:count], desk.start)
        sort_by(desk.other_order[:count], desk.end)
        ended = 0
        for started in range(count):
            moment = desk.start[desk.order[started]]
            while desk.end[desk.other_order[ended]] <= moment:
                ended += 1
            if started - ended >= machines:
                if moment < soonest:
                    soonest = moment
                    choice = _untangle(shop, node, desk, stage, count, moment)
                break
    return choice


@hot
def _untangle(
    shop: Shop, node: Node, desk: Desk, stage: int, count: int, moment: int
) -> Assumption:
    """Of the jobs that overlap at `moment` and could wait, start the most urgent early.

    One of them can wait, or the time-table rule would have closed the node.
    """
    first_end = NEVER
    for job in desk.order[:count]:
        if desk.start[job] <= moment < desk.end[job]:
            first_end = min(first_end, desk.end[job])
    urgent, choice = NEVER, (NO_RULE, 0, 0, 0)
    for job in desk.order[:count]:
        latest_start = node.high[job, stage] - shop.work[job, stage]
        if desk.start[job] <= moment < desk.end[job] and first_end <= latest_start < urgent:
            urgent, choice = (
                latest_start,
                (IF_BY, job, stage, first_end - 1 + shop.work[job, stage]),
            )
    return choice
