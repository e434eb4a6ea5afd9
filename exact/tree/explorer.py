"""One worker's depth-first search. Its memory is its stack, which has a fixed size."""

from typing import NamedTuple

import numpy as np

from flowcert.bounds.capacity import new_desk
from flowcert.bounds.prices.ascent import new_ascent
from flowcert.bounds.prices.sheet import Prices, Singles, new_sheet
from flowcert.bounds.prices.witness import room_for_prices
from flowcert.bounds.steps import new_log, write_step
from flowcert.bounds.windows import Node, Shop
from flowcert.exact.tree.branching import NO_RULE, assume
from flowcert.exact.tree.dominance import Pairs
from flowcert.exact.tree.rounding import new_draft
from flowcert.exact.tree.visit import CLOSED, SOLVED, Bench, visit
from flowcert.shop.compiled import Ints, hot

PAUSED, EXHAUSTED, FOUND, TOO_DEEP = range(4)
_STACK_BYTES = 192 * 2**20
_DEEPEST = 20_000
_LOG_BYTES = 4 * 2**20
# A frame's whole numbers begin with the assumption that is still to be made, and the depth.
_RULE, _JOB, _STAGE, _TICK, _DEPTH, _HEADER = range(6)


class Frame(NamedTuple):
    """A node with its prices, flat, so that setting it aside is two copies."""

    whole: Ints
    real: Singles


class Stack(NamedTuple):
    current: Frame  # the bench's node and handed prices are views of it
    whole: Ints  # the frames set aside, one a row
    real: Singles
    height: Ints  # one number


def root_frame(root: Node, prices: Prices) -> Frame:
    header = [NO_RULE, 0, 0, 0, 0]
    parts = header, root.low.ravel(), root.high.ravel(), root.state, prices.first_cell, prices.offset
    return Frame(np.concatenate(parts), np.concatenate([prices.best, prices.overload]))


class Explorer:
    def __init__(self, shop: Shop, root: Node, grid: int, pairs: Pairs, record: bool) -> None:
        jobs, stages = shop.work.shape
        sheet, prices = new_sheet(shop, root, grid)
        frame = root_frame(root, prices)
        sizes = np.cumsum([_HEADER, jobs * stages, jobs * stages, jobs, stages + 1])
        _, low, high, state, first_cell, offset = np.split(frame.whole, sizes)
        best, overload = np.split(frame.real, 2)
        rows = min(_DEEPEST, _STACK_BYTES // (frame.whole.nbytes + frame.real.nbytes) + 1)
        self.shop = shop
        self.bench = Bench(
            Node(low.reshape(jobs, stages), high.reshape(jobs, stages), state),
            Prices(best, overload, first_cell, offset),
            prices,
            sheet,
            new_ascent(shop),
            new_desk(jobs),
            new_draft(shop),
            pairs,
            new_log(_LOG_BYTES + 32 * room_for_prices(sheet, prices) if record else 0),
            np.ones(shop.work.shape),
            np.zeros(4, np.int64),
        )
        self._stack = Stack(
            frame,
            np.empty((rows, len(frame.whole)), np.int64),  # untouched rows take no memory
            np.empty((rows, len(frame.real)), np.float32),
            np.zeros(1, np.int64),
        )

    def take(self, frame: Frame) -> None:
        self._stack.current.whole[:], self._stack.current.real[:] = frame

    def give_away(self) -> Frame | None:
        """The oldest frame set aside: the largest piece of work, and the last in the proof."""
        _, whole, real, height = self._stack
        if not height[0]:
            return None
        frame = Frame(whole[0].copy(), real[0].copy())
        height[0] -= 1
        whole[: height[0]], real[: height[0]] = whole[1 : height[0] + 1], real[1 : height[0] + 1]
        return frame

    def explore(self, effort: float) -> int:
        self.bench.counts[:] = 0
        return _explore(self.shop, self.bench, self._stack, int(effort * 1e6))


@hot
def _explore(shop: Shop, bench: Bench, stack: Stack, effort: int) -> int:
    whole, real = stack.current
    log = bench.log
    while bench.counts[1] < effort and (not len(log.text) or log.used[0] < _LOG_BYTES // 2):
        bench.counts[2] += 1
        bench.counts[1] += 2000 + 20 * len(whole)
        pending = whole[_RULE], whole[_JOB], whole[_STAGE], whole[_TICK]
        possible = pending[0] == NO_RULE or assume(shop, bench.node, pending)
        rule, job, stage, tick = visit(shop, bench, whole[_DEPTH]) if possible else (CLOSED, 0, 0, 0)
        top = stack.height[0]
        if rule == SOLVED:
            return FOUND
        if rule == CLOSED:
            bench.counts[3] += 1 << max(0, 60 - whole[_DEPTH])
            if not top:
                return EXHAUSTED
            _copy(Frame(stack.whole[top - 1], stack.real[top - 1]), stack.current)
            stack.height[0] -= 1
        else:
            if top == len(stack.whole):
                return TOO_DEEP
            write_step(log, rule, job, stage, tick, 0)
            whole[_RULE], whole[_JOB], whole[_STAGE], whole[_TICK] = rule, job, stage, tick
            whole[_DEPTH] += 1
            _copy(stack.current, Frame(stack.whole[top], stack.real[top]))
            stack.whole[top, _RULE] = rule ^ 1
            stack.height[0] += 1
    return PAUSED


@hot
def _copy(source: Frame, target: Frame) -> None:
    for index in range(len(source.whole)):
        target.whole[index] = source.whole[index]
    for index in range(len(source.real)):
        target.real[index] = source.real[index]
