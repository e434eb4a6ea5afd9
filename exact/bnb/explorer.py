"""One worker's depth-first search. Its memory is its stack, which has a fixed size."""

from typing import Any, NamedTuple

import numpy as np

from flowcert.bounds.capacity import Desk, new_desk
from flowcert.bounds.lagrangian.ascent import (
    Ascent,
    ascend,
    begin_ascent,
    new_ascent,
    return_to_best,
    round_length,
)
from flowcert.bounds.lagrangian.sheet import (
    Prices,
    Sheet,
    Singles,
    copy_prices,
    lay_out,
    new_sheet,
    step_effort,
)
from flowcert.bounds.lagrangian.trimming import trim
from flowcert.bounds.lagrangian.witness import room_for_prices, write_prices
from flowcert.bounds.steps import Log, new_log, write_step
from flowcert.bounds.windows import Node, Shop, total_room
from flowcert.exact.bnb.branching import (
    NO_RULE,
    assume,
    first_conflict,
    most_doubtful_end,
    most_doubtful_job,
)
from flowcert.exact.bnb.dominance import Pairs
from flowcert.exact.bnb.propagation import propagate
from flowcert.exact.bnb.rounding import Draft, answers_question, new_draft, wish_for_means
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

PAUSED, EXHAUSTED, FOUND, TOO_DEEP = range(4)
_CLOSED, _SOLVED = -2, -3  # in place of a rule
_STACK_BYTES = 192 * 2**20
_DEEPEST = 20_000
# Branch once the last round's pace would need more than `_PATIENCE` rounds to close the node.
_MOST_ROUNDS, _PATIENCE = 10, 4
_WORTH_REPRICING = 0.8  # price a node again when trimming leaves less than this of its windows
_REAL_DOUBT = 0.02  # a job with less variance in its state is decided after the doubtful ends
_LOG_BYTES = 4 * 2**20
# A frame's whole numbers begin with the assumption that is still to be made, and the depth.
_RULE, _JOB, _STAGE, _TICK, _DEPTH, _HEADER = range(6)
_TALLY = np.dtype([("nodes", "i8"), ("steps", "i8"), ("effort", "f8"), ("closed_share", "f8")])


class Frame(NamedTuple):
    """A node with its prices, flat, so that setting it aside is two copies."""

    whole: Ints
    real: Singles


class Bench(Struct):
    """One worker's node, stack and scratch space."""

    whole: Ints  # the frame in hand, of which `node` and `handed` are views
    real: Singles
    whole_stack: Ints  # the frames set aside, one a row
    real_stack: Singles
    height: Ints  # one number
    node: Node
    handed: Prices  # the prices that the node inherits, and then hands on
    prices: Prices
    sheet: Sheet
    ascent: Ascent
    desk: Desk
    draft: Draft
    pairs: Pairs
    log: Log
    tally: Any  # one record of `_TALLY`


def root_frame(root: Node, prices: Prices) -> Frame:
    header = np.array([NO_RULE, 0, 0, 0, 0], np.int64)
    parts = (
        header,
        root.low.ravel(),
        root.high.ravel(),
        root.state,
        prices.first_cell,
        prices.offset,
    )
    return Frame(np.concatenate(parts), np.concatenate([prices.best, prices.overload]))


def new_bench(shop: Shop, root: Node, grid: int, pairs: Pairs, record: bool) -> Bench:
    jobs, stages = shop.work.shape
    sheet, prices = new_sheet(shop, root, grid)
    whole, real = root_frame(root, prices)
    sizes = np.cumsum([_HEADER, jobs * stages, jobs * stages, jobs, stages + 1])
    _, low, high, state, first_cell, offset = np.split(whole, sizes)
    rows = min(_DEEPEST, _STACK_BYTES // (whole.nbytes + real.nbytes) + 1)
    return Bench(
        whole,
        real,
        np.empty((rows, len(whole)), np.int64),  # untouched rows take no memory
        np.empty((rows, len(real)), np.float32),
        np.zeros(1, np.int64),
        Node(low.reshape(jobs, stages), high.reshape(jobs, stages), state),
        Prices(real[: len(real) // 2], real[len(real) // 2 :], first_cell, offset),
        prices,
        sheet,
        new_ascent(shop),
        new_desk(jobs),
        new_draft(shop),
        pairs,
        new_log(_LOG_BYTES + 32 * room_for_prices(sheet, prices) if record else 0),
        np.zeros(1, _TALLY),
    )


def give_away(bench: Bench) -> Frame | None:
    """The oldest frame set aside: the largest piece of work, and the last in the proof."""
    if not (height := int(bench.height[0])):
        return None
    frame = Frame(bench.whole_stack[0].copy(), bench.real_stack[0].copy())
    for stack in bench.whole_stack, bench.real_stack:
        stack[: height - 1] = stack[1:height]
    bench.height[0] -= 1
    return frame


@hot
def explore(shop: Shop, bench: Bench, effort: float) -> int:
    """Search on from the frame in hand, and leave in the tally what this call did."""
    whole, log, tally = bench.whole, bench.log, bench.tally[0]
    tally.nodes = tally.steps = 0
    tally.effort = tally.closed_share = 0.0
    while tally.effort < effort and (not len(log.text) or log.used[0] < _LOG_BYTES // 2):
        tally.nodes += 1
        tally.effort += 0.002 + 4e-5 * len(whole)
        rule, job, stage, tick = _visit(shop, bench)
        top = bench.height[0]
        if rule == _SOLVED:
            return FOUND
        if rule == _CLOSED:
            tally.closed_share += 1 / (1 << min(whole[_DEPTH], 62))
            if not top:
                return EXHAUSTED
            _copy(bench.whole_stack[top - 1], bench.real_stack[top - 1], whole, bench.real)
            bench.height[0] -= 1
        elif top == len(bench.whole_stack):
            return TOO_DEEP
        else:
            write_step(log, rule, job, stage, tick, 0)
            whole[_RULE], whole[_JOB], whole[_STAGE], whole[_TICK] = rule, job, stage, tick
            whole[_DEPTH] += 1
            _copy(whole, bench.real, bench.whole_stack[top], bench.real_stack[top])
            bench.whole_stack[top, _RULE] = rule ^ 1
            bench.height[0] += 1
    return PAUSED


@hot
def _copy(whole: Ints, real: Singles, to_whole: Ints, to_real: Singles) -> None:
    for index in range(len(whole)):
        to_whole[index] = whole[index]
    for index in range(len(real)):
        to_real[index] = real[index]


@hot_inline
def _visit(shop: Shop, bench: Bench) -> tuple[int, int, int, int]:
    """Narrow and bound the node, try to round it, and return how to branch."""
    node, sheet, prices, ascent, log = (
        bench.node,
        bench.sheet,
        bench.prices,
        bench.ascent,
        bench.log,
    )
    whole, tally, dials = bench.whole, bench.tally[0], ascent.dials[0]
    if not assume(shop, node, whole[_RULE], whole[_JOB], whole[_STAGE], whole[_TICK]):
        return _CLOSED, 0, 0, 0
    choice, room = (NO_RULE, 0, 0, 0), np.inf
    while True:
        if not propagate(shop, node, bench.desk, bench.pairs, log):
            return _CLOSED, 0, 0, 0
        before, room = room, total_room(shop, node)
        rule, job, stage, tick = choice
        still_splits = rule == NO_RULE or node.low[job, stage] <= tick < node.high[job, stage]
        if not sheet.grid or (room >= _WORTH_REPRICING * before and still_splits):
            break
        lay_out(shop, node, sheet, bench.handed, prices)
        begin_ascent(shop, node, sheet, prices, ascent)
        ascend(shop, node, sheet, prices, ascent, 1)
        for _ in range(_MOST_ROUNDS):
            slack = dials.least_slack
            if slack >= 0:
                ascend(shop, node, sheet, prices, ascent, round_length(prices))
            if dials.slack < 0 or (slack - dials.least_slack) * _PATIENCE <= dials.least_slack:
                break
        tally.steps += dials.steps
        tally.effort += (dials.steps + 6) * step_effort(shop, node, sheet, prices)
        if dials.slack < 0:
            write_prices(log, sheet, prices)
            return _CLOSED, 0, 0, 0
        wish_for_means(shop, node, ascent, sheet.grid, bench.draft)
        if answers_question(shop, bench.draft):
            return _SOLVED, 0, 0, 0
        copy_prices(prices, bench.handed)
        slack = return_to_best(shop, node, sheet, prices, ascent)
        choice = most_doubtful_end(shop, node, sheet, prices, ascent)
        write_prices(log, sheet, prices)
        if not trim(shop, node, sheet, slack):
            return _CLOSED, 0, 0, 0
    undecided = most_doubtful_job(shop, node, ascent)
    share = ascent.on_time_share[undecided[1]]
    if undecided[0] != NO_RULE and (choice[0] == NO_RULE or share * (1 - share) >= _REAL_DOUBT):
        return undecided
    if choice[0] == NO_RULE:
        choice = first_conflict(shop, node, bench.desk)
    if choice[0] != NO_RULE:
        return choice
    wish_for_means(shop, node, ascent, 0, bench.draft)  # the earliest ends fit as they are
    answers_question(shop, bench.draft)
    return _SOLVED, 0, 0, 0
