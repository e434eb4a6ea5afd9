"""NEH as Su and Yi run it: on a line with one machine a stage, as fast as the stage's together.

The pooled times are floating-point numbers, added in a fixed order. Their rounding decides some
ties, the same way on every platform, and the same way as in the published table.
"""

import numpy as np

from flowcert.heuristics.moves import shift
from flowcert.heuristics.papers.insertion import longest_first
from flowcert.heuristics.papers.run import Desk, Run
from flowcert.heuristics.plan import LIST
from flowcert.runtime.jit.decorators import Floats, kernel

_ROUNDING = 1e-6  # of a tick


def flow_line_neh(run: Run, times: Floats) -> None:
    """Leave the order in the plan's list. A tie between the first two keeps the longer first."""
    desk = run.desk
    pooled = times / desk.shop.machines[:, None]
    longest_first(run, pooled)
    by_job = np.ascontiguousarray(pooled.T)
    for source in range(1, desk.entries):
        tried = [_costs(desk, by_job, source, *span) for span in run.portions(source + 1)]
        if not tried:
            return
        costs = np.concatenate(tried)
        if source > 1 or costs[0] < costs[-1]:
            shift(desk.plan.order[LIST], source, int(costs.argmin()))


@kernel
def _costs(desk: Desk, pooled: Floats, source: int, first: int, end: int) -> Floats:
    """The cost of the list up to `source`, with that entry moved to each place of the span."""
    shop, entries, member = desk.shop, desk.plan.order[LIST], desk.plan.member
    jobs, stages = pooled.shape
    costs, free = np.empty(end - first), np.empty(stages)
    for target in range(first, end):
        shift(entries, source, target)
        for k in range(stages):
            free[k] = 0.0
        time = tardy = 0.0
        for position in range(source + 1):
            lead = entries[position]
            leaves = float(shop.release[lead])
            if pooled[lead, 0]:
                leaves = free[0] = max(leaves, free[0]) + pooled[lead, 0]
            j = member[lead]
            while j >= 0:
                clock = leaves
                for k in range(1, stages):
                    if pooled[j, k]:
                        clock = free[k] = max(clock, free[k]) + pooled[j, k]
                time = max(time, clock - shop.origin[j])
                tardy += shop.weight[j] * (clock > shop.due[j] + _ROUNDING)
                j = member[jobs + j]
        shift(entries, target, source)
        costs[target - first] = shop.time_rate * time + shop.tardy_rate * tardy
    return costs
