"""The combinatorial rules of a node, applied until they have nothing more to say."""

from flowcert.bounds.capacity import StageWorkspace, moore_weight, take_demand, worst_overload
from flowcert.bounds.steps import (
    Log,
    StepName,
    begin_step,
    close_list,
    has_room,
    step_name,
    write_numbers,
    write_step,
)
from flowcert.bounds.windows import (
    NEVER,
    OPEN,
    Node,
    PosedShop,
    budget_left,
    is_pooled,
    make_on_time,
    narrow,
)
from flowcert.exact.bnb.branching import ASSUMPTIONS, IF_LATE
from flowcert.exact.bnb.dominance import Pairs, apply_easier, apply_emmons, apply_ordered
from flowcert.exact.bnb.timetable import (
    IMPOSSIBLE,
    NARROWED,
    UNCHANGED,
    avoid_full_periods,
    drop_slow_pools,
)
from flowcert.runtime.jit.decorators import hot, hot_inline

_LOAD_TRIES = 4  # earliest starts at which the load bound cuts off its sets
_LOAD, _MOORE, _SUM = step_name("load", 1), step_name("moore", 1), step_name("sum", 2)
_WEIGHTED_LOAD, _WEIGHTED_MOORE = step_name("weighted-load", 1), step_name("weighted-moore", 1)


@hot
def propagate(shop: PosedShop, node: Node, space: StageWorkspace, pairs: Pairs, log: Log) -> bool:
    """False, with its steps written, if no schedule is left."""
    if not (apply_easier(shop, node, pairs, log) and apply_ordered(shop, node, pairs, log)):
        return False
    left = budget_left(shop, node)
    for job in range(len(node.state)):
        if node.state[job] == OPEN and shop.weight[job] > left:
            write_step(log, ASSUMPTIONS[IF_LATE], job, 0, 0, 0)  # it closes, leaving "on time"
            make_on_time(shop, node, job)
    stages = len(shop.machines)
    stage = quiet = 0
    while quiet < stages:
        outcome = drop_slow_pools(shop, node, stage, log)
        for pool in range(shop.first_pool[stage], shop.first_pool[stage + 1]):
            if outcome != IMPOSSIBLE:
                outcome |= avoid_full_periods(shop, node, space, stage, pool, log)
        if outcome == UNCHANGED and stage == stages - 1:
            outcome = _keep_within_sums(shop, node, log)
        if outcome == UNCHANGED:
            outcome = apply_emmons(shop, node, pairs, log)
        if outcome == IMPOSSIBLE:
            return False
        quiet = quiet + 1 if outcome == UNCHANGED else 0
        stage = (stage + 1) % stages
    return _stages_have_time(shop, node, space, log)


@hot_inline
def _keep_within_sums(shop: PosedShop, node: Node, log: Log) -> int:
    """No job is charged more than the earliest ends of all jobs leave of a sum's limit."""
    outcome, last = UNCHANGED, len(shop.machines) - 1
    for which, spare in enumerate(shop.sum_limit):
        due, weight = shop.sum_due[which], shop.sum_weight[which]
        for job in range(len(due)):
            spare -= weight[job] * max(0, node.low[job, last] - due[job])
        if spare < 0:
            write_step(log, _SUM, which, 0, 0, 0)
            return IMPOSSIBLE
        for job in range(len(due)):
            charged_from = max(node.low[job, last], due[job])
            if weight[job] * (node.high[job, last] - charged_from) > spare:
                write_step(log, _SUM, which, job, 0, 0)
                narrow(shop, node, job, last, -NEVER, charged_from + spare // weight[job])
                outcome = NARROWED
    return outcome


@hot_inline
def _stages_have_time(shop: PosedShop, node: Node, space: StageWorkspace, log: Log) -> bool:
    left, any_open = budget_left(shop, node), False
    for job in range(len(node.state)):
        any_open |= node.state[job] == OPEN
    for stage in range(len(shop.machines)):
        weighted = is_pooled(shop, stage)
        take_demand(shop, node, space, stage, weighted)
        if any_open and moore_weight(shop, node, space, stage, True) > left:
            if _begin_closing(shop, log, stage, _WEIGHTED_MOORE if weighted else _MOORE):
                close_list(log)
            return False
        excess, size = worst_overload(shop, node, space, stage, _LOAD_TRIES)
        if excess > 0:
            if _begin_closing(shop, log, stage, _WEIGHTED_LOAD if weighted else _LOAD):
                write_numbers(log, space.other_order[:size])
                close_list(log)
            return False
    return True


@hot
def _begin_closing(shop: PosedShop, log: Log, stage: int, rule: StepName) -> bool:
    if not has_room(log, len(shop.due) + len(shop.pool_weight) + 2):
        return False
    begin_step(log, rule, stage, 0, 0, 0)
    if is_pooled(shop, stage):
        write_numbers(log, shop.pool_weight[shop.first_pool[stage] : shop.first_pool[stage + 1]])
    return True
