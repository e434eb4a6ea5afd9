"""The combinatorial rules of a node, applied until they have nothing more to say."""

from flowcert.bounds.capacity import Desk, moore_weight, overloading_jobs, worst_overload
from flowcert.bounds.steps import (
    IF_LATE,
    LOAD,
    MOORE,
    Log,
    begin_step,
    close_list,
    has_room,
    write_numbers,
    write_step,
)
from flowcert.bounds.windows import OPEN, Node, Shop, budget_left, make_on_time
from flowcert.exact.bnb.dominance import Pairs, apply_easier, apply_twins
from flowcert.exact.bnb.timetable import IMPOSSIBLE, NARROWED, avoid_full_periods
from flowcert.runtime.jit.decorators import hot

_LOAD_TRIES = 4


@hot
def propagate(shop: Shop, node: Node, desk: Desk, pairs: Pairs, log: Log) -> bool:
    """False, with its steps written, if no schedule is left."""
    if not (apply_easier(shop, node, pairs, log) and apply_twins(shop, node, pairs, log)):
        return False
    left = budget_left(shop, node)
    for job in range(len(node.state)):
        if node.state[job] == OPEN and shop.weight[job] > left:
            write_step(log, IF_LATE, job, 0, 0, 0)  # which closes at once, leaving "on time"
            make_on_time(shop, node, job)
    stages = len(shop.machines)
    stage = quiet = 0
    while quiet < stages:
        outcome = avoid_full_periods(shop, node, desk, stage, log)
        if outcome == IMPOSSIBLE:
            return False
        quiet = 0 if outcome == NARROWED else quiet + 1
        stage = (stage + 1) % stages
    left, any_open = budget_left(shop, node), False
    for job in range(len(node.state)):
        any_open |= node.state[job] == OPEN
    for stage in range(stages):
        if any_open and moore_weight(shop, node, desk, stage, True) > left:
            write_step(log, MOORE, stage, 0, 0, 0)
            return False
        excess, since, until = worst_overload(shop, node, desk, stage, _LOAD_TRIES)
        if excess > 0:
            size = overloading_jobs(shop, node, desk, stage, since, until)
            if has_room(log, size):
                begin_step(log, LOAD, stage, 0, 0, 0)
                write_numbers(log, desk.other_order[:size])
                close_list(log)
            return False
    return True
