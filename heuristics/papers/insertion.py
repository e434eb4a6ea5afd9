"""Trying a job at every place in the list: NEH, and the shift improvement."""

import numpy as np

from flowcert.heuristics.decoding.dispatch import FIFO, PERMUTATION, decode
from flowcert.heuristics.decoding.plan import LIST, order_of, set_list
from flowcert.heuristics.moves import shift
from flowcert.heuristics.papers.run import WORST, HeuristicRun, RunMemory, record
from flowcert.runtime.jit.decorators import Floats, hot
from flowcert.runtime.jit.literals import any_bool, any_int

Decoders = tuple[int, int]  # the first and the last to try
DECODER_SPANS = {
    "both": (FIFO, PERMUTATION),
    "fifo": (FIFO, FIFO),
    "permutation": (PERMUTATION, PERMUTATION),
}


@hot
def list_cost(memory: RunMemory, decoders: Decoders) -> int:
    """The cost of the list under the best of the decoders."""
    lowest = WORST
    for decoder in range(decoders[0], decoders[1] + 1):
        cost = decode(memory.shop, memory.plan, decoder, any_int(0), any_bool(False))
        record(memory, cost)
        lowest = min(lowest, cost)
    return lowest


@hot
def try_places(
    memory: RunMemory, decoders: Decoders, source: int, first: int, end: int
) -> tuple[int, int]:
    """The least cost of moving one list entry to a place in the span, and the first such place."""
    entries, lowest, place = memory.plan.order[LIST], WORST, source
    for target in range(first, end):
        shift(entries, source, target)
        cost = list_cost(memory, decoders)
        shift(entries, target, source)
        if cost < lowest:
            lowest, place = cost, target
    return lowest, place


def _best_place(run: HeuristicRun, decoders: Decoders, source: int) -> int:
    spans = run.portions(int(run.memory.plan.filled[LIST]))
    tried = (try_places(run.memory, decoders, source, *span) for span in spans)
    return min(tried, default=(WORST, source))[1]


def longest_first(run: HeuristicRun, times: Floats) -> None:
    """List the entries by total time. A batch adds up the later work of all of its jobs."""
    shop = run.memory.shop
    total = times[0].copy()
    for row in times[1:]:
        total += np.bincount(shop.lead, row)[shop.lead]
    set_list(shop, run.memory.plan, np.argsort(-total, kind="stable"))


def neh(run: HeuristicRun, times: Floats, decoders: Decoders) -> None:
    """Insert the entries, longest first, each at the first place where the partial list is best.

    If the run ends first, the remaining entries stay last.
    """
    plan = run.memory.plan
    longest_first(run, times)
    for size in range(2, run.memory.entries + 1):
        plan.filled[LIST] = size
        shift(plan.order[LIST], size - 1, _best_place(run, decoders, size - 1))


def shift_improve(run: HeuristicRun, decoders: Decoders, everyone: bool) -> None:
    """From left to right, move each tardy entry of the best list to its best place, if better."""
    shop, plan = run.memory.shop, run.memory.plan
    run.restore()
    for entry in order_of(plan, LIST).tolist():
        if run.over:
            return
        if everyone or (plan.ready[-1] > shop.due)[shop.lead == entry].any():
            _best_place(run, decoders, order_of(plan, LIST).tolist().index(entry))
            run.restore()
