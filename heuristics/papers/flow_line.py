"""NEH as Su and Yi run it: on a line with one machine a stage, as fast as the stage's together.

The pooled times are floating-point numbers, added in a fixed order. Their rounding decides some
ties, the same way on every platform, and the same way as in the published table. A pooled
machine is available from the mean of its machines' times.
"""

import numpy as np

from flowcert.heuristics.decoding.plan import LIST
from flowcert.heuristics.decoding.tables import COUNT, MAX, SUM
from flowcert.heuristics.moves import shift
from flowcert.heuristics.papers.insertion import longest_first
from flowcert.heuristics.papers.run import HeuristicRun, RunMemory
from flowcert.runtime.jit.decorators import Floats, kernel

_ROUNDING = 1e-6  # of a tick: an end that is no further past its due date is on time


def flow_line_neh(run: HeuristicRun, times: Floats) -> None:
    """Leave the order in the plan's list. A tie between the first two keeps the longer first."""
    memory = run.memory
    pooled = times / memory.shop.machines[:, None]
    longest_first(run, pooled)
    by_job = np.ascontiguousarray(pooled.T)
    opens = memory.shop.available.sum(axis=1, dtype=float) / memory.shop.machines
    for source in range(1, memory.entries):
        tried = [_costs(memory, by_job, opens, source, *span) for span in run.portions(source + 1)]
        if not tried:
            return
        costs = np.concatenate(tried)
        if source > 1 or costs[0] < costs[-1]:
            shift(memory.plan.order[LIST], source, int(costs.argmin()))


@kernel
def _costs(
    memory: RunMemory, pooled: Floats, opens: Floats, source: int, first: int, end: int
) -> Floats:
    """The cost of the list up to `source`, with that entry moved to each place of the span."""
    shop, entries, member = memory.shop, memory.plan.order[LIST], memory.plan.member
    rate, due, weight = shop.terms.rate, shop.terms.due, shop.terms.weight
    jobs, stages = pooled.shape
    costs, free = np.empty(end - first), np.empty(stages)
    for target in range(first, end):
        shift(entries, source, target)
        for k in range(stages):
            free[k] = opens[k]
        largest = count = total = 0.0
        for position in range(source + 1):
            lead = entries[position]
            leaves = float(shop.release[lead])
            if pooled[lead, 0]:
                leaves = free[0] = max(leaves, free[0]) + pooled[lead, 0]
            j = member[lead]
            while j >= 0:
                clock = leaves + shop.onward[0, j]
                for k in range(1, stages):
                    if pooled[j, k]:
                        free[k] = max(clock, free[k]) + pooled[j, k]
                        clock = free[k] + shop.onward[k, j]
                largest = max(largest, clock - due[MAX, j])
                count += weight[COUNT, j] * (clock > due[COUNT, j] + _ROUNDING)
                total += weight[SUM, j] * max(0.0, clock - due[SUM, j])
                j = member[jobs + j]
        shift(entries, target, source)
        costs[target - first] = rate[MAX] * largest + rate[COUNT] * count + rate[SUM] * total
    return costs
