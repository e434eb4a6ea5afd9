"""Reduced-cost fixing in a tree, kept only where it is worth the verifier's time.

A search prices a node dozens of times in compiled code, and the verifier takes longer than all of
them for one. So small gains are given up. The node's children find them again, with less slack.
"""

from flowcert.bounds.lagrangian.fixing import fix_by_reduced_cost
from flowcert.bounds.lagrangian.grid import Multipliers, TimeGrid
from flowcert.bounds.lagrangian.witness import NO_CUT, write_prices, write_prices_for
from flowcert.bounds.steps import Log
from flowcert.bounds.windows import Node, PosedShop, pools_left, total_room
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline

# Fixing must decide a job, or leave less than this share of the job's choices and of the node's.
# Trees take no more effort with 0.9 than with 1, and have two fifths fewer steps with prices.
_WORTH_A_STEP = 0.9


@hot_inline
def narrow_by_prices(
    shop: PosedShop,
    node: Node,
    grid: TimeGrid,
    multipliers: Multipliers,
    slack: int,
    before: Node,
    jobs: Ints,
    log: Log,
) -> bool:
    """False if no schedule is left. `before` and `jobs` are scratch space."""
    room = total_room(shop, node)
    for job in range(len(node.state)):
        _copy_job(node, before, job)
    if not fix_by_reduced_cost(shop, node, grid, slack):
        write_prices(log, shop, grid, multipliers, NO_CUT)
        return False
    count, decided = 0, False
    for job in range(len(node.state)):
        changed = node.state[job] != before.state[job]
        decided |= changed
        if changed or _share_kept(shop, before, node, job) < _WORTH_A_STEP:
            jobs[count] = job
            count += 1
        else:
            _copy_job(before, node, job)
    if decided or total_room(shop, node) < _WORTH_A_STEP * room:
        write_prices_for(log, shop, grid, multipliers, jobs[:count])
    else:
        for job in jobs[:count]:
            _copy_job(before, node, job)
    return True


@hot_inline
def _share_kept(shop: PosedShop, before: Node, node: Node, job: int) -> float:
    """Of the job's ends on all pools."""
    old = new = 0.0
    for stage in range(len(shop.machines)):
        old += _choices(shop, before, job, stage)
        new += _choices(shop, node, job, stage)
    return new / old if old > 0 else 1.0


@hot_inline
def _choices(shop: PosedShop, node: Node, job: int, stage: int) -> float:
    ends = node.high[job, stage] - node.low[job, stage] + 1
    return float(ends * max(1.0, pools_left(shop, node, job, stage)))


@hot
def _copy_job(source: Node, target: Node, job: int) -> None:
    target.state[job] = source.state[job]
    for stage in range(source.low.shape[1]):
        target.low[job, stage] = source.low[job, stage]
        target.high[job, stage] = source.high[job, stage]
        target.duration[job, stage] = source.duration[job, stage]
        target.work[job, stage] = source.work[job, stage]
    for pool in range(source.allowed.shape[1]):
        target.allowed[job, pool] = source.allowed[job, pool]
