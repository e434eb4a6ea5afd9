"""The work at one node: narrow it, bound it, try to round it, and choose how to branch."""

from typing import Any, NamedTuple

import numpy as np

from flowcert.bounds.capacity import Desk, moore_weight, overloading_jobs, worst_overload
from flowcert.bounds.prices.ascent import Ascent, ascend, begin_ascent, return_to_best
from flowcert.bounds.prices.sheet import Prices, Sheet, lay_out
from flowcert.bounds.prices.trimming import trim
from flowcert.bounds.prices.witness import write_prices
from flowcert.bounds.steps import IF_LATE, LOAD, MOORE, Log, begin_step, close_list, has_room, write_numbers, write_step
from flowcert.bounds.windows import LATE, NEVER, ON_TIME, OPEN, Node, Shop, budget_left, has_left, is_present, make_on_time
from flowcert.exact.tree.branching import (
    NO_RULE,
    Assumption,
    first_conflict,
    most_doubtful_end,
    most_doubtful_job,
)
from flowcert.exact.tree.dominance import Pairs, apply_easier, apply_twins
from flowcert.exact.tree.rounding import Draft, answers_question
from flowcert.exact.tree.timetable import IMPOSSIBLE, NARROWED, avoid_full_periods
from flowcert.shop.compiled import Floats, Ints, hot

SOLVED, CLOSED = -2, -3


class Bench(NamedTuple):
    """One worker's node and scratch space."""

    node: Node
    handed: Prices  # the prices that the node inherits, and then hands on
    prices: Prices
    sheet: Sheet
    ascent: Ascent
    desk: Desk
    draft: Draft
    pairs: Pairs
    log: Log
    blame: Floats
    counts: Ints


@hot
def propagate(shop: Shop, node: Node, desk: Desk, pairs: Pairs, log: Log, P: Floats) -> bool:
    """Apply the combinatorial rules until they settle; False, with its step, if the node closes."""
    stages = len(shop.machines)
    possible = apply_easier(shop, node, pairs, log) and apply_twins(shop, node, pairs, log)
    left = budget_left(shop, node)
    for job in range(len(node.state)):
        if possible and node.state[job] == OPEN and shop.weight[job] > left:
            write_step(log, IF_LATE, job, 0, 0, 0)  # which closes at once
            possible = make_on_time(shop, node, job)
    stage = quiet = 0
    while possible and quiet < stages:
        outcome = avoid_full_periods(shop, node, desk, stage, log)
        possible = outcome != IMPOSSIBLE
        quiet = 0 if outcome == NARROWED else quiet + 1
        stage = (stage + 1) % stages
    if not possible:
        return False
    left, any_open = budget_left(shop, node), False
    for job in range(len(node.state)):
        any_open |= node.state[job] == OPEN
    for stage in range(stages):
        if any_open and moore_weight(shop, node, desk, stage, True) > left:
            write_step(log, MOORE, stage, 0, 0, 0)
            return False
        if P[20]:
            excess, since, until = worst_overload(shop, node, desk, stage, int(P[20]))
            if excess > 0:
                size = overloading_jobs(shop, node, desk, stage, since, until)
                if has_room(log, size):
                    begin_step(log, LOAD, stage, 0, 0, 0)
                    write_numbers(log, desk.other_order[:size])
                    close_list(log)
                return False
    return True


@hot
def room(shop: Shop, node: Node) -> float:
    total = 0.0
    for job in range(len(node.state)):
        if not has_left(shop, node, job):
            for stage in range(len(shop.machines)):
                total += node.high[job, stage] - node.low[job, stage] + 1
    return total


@hot
def copy_prices(source: Prices, target: Prices) -> None:
    for cell in range(source.offset[-1]):
        target.best[cell], target.overload[cell] = source.best[cell], source.overload[cell]
    for stage in range(len(source.offset)):
        target.first_cell[stage], target.offset[stage] = source.first_cell[stage], source.offset[stage]


@hot
def visit(shop: Shop, bench: Bench, depth: int) -> Assumption:
    node, sheet, prices, ascent, log = bench.node, bench.sheet, bench.prices, bench.ascent, bench.log
    P = ascent.P
    dials = ascent.dials[0]
    closed = (CLOSED, 0, 0, 0)
    if not propagate(shop, node, bench.desk, bench.pairs, log, P):
        return closed
    choice = (NO_RULE, 0, 0, 0)
    while sheet.grid:
        lay_out(shop, node, sheet, bench.handed, prices)
        begin_ascent(shop, node, sheet, prices, ascent)
        most = P[24] if depth else 1000
        while dials.slack >= 0 and dials.steps < most:
            before = dials.slack
            ascend(shop, node, sheet, prices, ascent, int(P[25]) if depth else 200)
            if (before - dials.slack) * P[26] < dials.slack:
                break
        before = room(shop, node)
        bench.counts[0] += dials.steps
        bench.counts[1] += int((dials.steps + 8) * (before / sheet.grid * 0.25 + 25 * node.low.size + prices.offset[-1]))
        if dials.slack < 0:
            write_prices(log, sheet, prices)
            return closed
        copy_prices(prices, bench.handed)
        slack = return_to_best(shop, node, sheet, prices, ascent)
        for job in range(len(node.state)):
            late = shop.horizon < 0 and (node.state[job] == LATE or ascent.on_time_share[job] < 0.5)
            for stage in range(len(shop.machines)):
                start = node.low[job, stage] - shop.work[job, stage] + ascent.mean_end[job, stage] * sheet.grid
                bench.draft.wish[stage, job] = NEVER if late else int(16 * start)
        if answers_question(shop, bench.draft):
            return (SOLVED, 0, 0, 0)
        choice = most_doubtful_end(shop, node, sheet, prices, ascent, bench.blame)
        if P[21] == 0:
            break
        write_prices(log, sheet, prices)
        if not trim(shop, node, sheet, slack):
            return closed
        if not propagate(shop, node, bench.desk, bench.pairs, log, P):
            return closed
        rule, job, stage, tick = choice
        if rule != NO_RULE and not node.low[job, stage] <= tick < node.high[job, stage]:
            continue
        if room(shop, node) >= P[21] * before:
            break
    job_choice = most_doubtful_job(shop, node, ascent)
    if job_choice[0] != NO_RULE:
        return job_choice
    if choice[0] == NO_RULE:
        choice = first_conflict(shop, node, bench.desk)
    if choice[0] == NO_RULE:
        for job in range(len(node.state)):
            for stage in range(len(shop.machines)):
                start = node.low[job, stage] - shop.work[job, stage]
                bench.draft.wish[stage, job] = start if is_present(shop, node, job) else NEVER
        answers_question(shop, bench.draft)
        return (SOLVED, 0, 0, 0)
    return choice
