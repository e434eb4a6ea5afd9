"""Decoding a walk's plan, scoring it, and reading it backwards."""

from flowcert.heuristics.annealing.general_stage import (
    CHOOSE_ANEW,
    KEEP,
    NO_LATENESS,
    real_stage,
    run_general_stage,
    sort_jobs,
)
from flowcert.heuristics.annealing.goal import Goal, charge
from flowcert.heuristics.annealing.identical_stage import (
    JOB,
    JOB_BITS,
    Jobs,
    run_any_machines,
    run_few_machines,
)
from flowcert.heuristics.annealing.images import FEW, GENERAL, IDENTICAL, ShopImage
from flowcert.heuristics.annealing.machines import NEARLY_IDENTICAL, MachineTables
from flowcert.heuristics.annealing.walk import SETTLED, TRIAL, Walk, copy_rows
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.random_numbers import chance

HOPELESS = 1e300
_LAST_FEW = 3
# The share of moves after which a nearly identical stage chooses machines anew, as an identical
# one always does.
_ANEW_IF_ALIKE = 0.9


@hot
def decode(
    shop: ShopImage,
    tables: MachineTables | None,
    walk: Walk,
    first: int,
    stop: int,
    last_fixed: int,
    patience: int,
    limit: float,
) -> bool:
    """Schedule a range of stages; those after `last_fixed` serve jobs as they come.

    It gives up, and returns False, once the jobs that leave a stage last would have an excess above
    `limit` even if they never waited again.
    """
    state, done = walk.state[0], walk.done
    count = state.count
    for k in range(first, stop):
        order, machines, leave = walk.plan[k, :count], shop.machines[k], walk.leave[k + 1]
        arrive = walk.leave[k] if k > first else walk.settled[k]
        if k > last_fixed:
            if tables is not None and shop.kind[k - 1] == GENERAL:
                sort_jobs(shop, tables, walk, k - 1, False)
            arrivals = done[shop.machines[k - 1] :]
            for i in range(count):
                order[i] = arrivals[i] & JOB
        if shop.lagged[k]:
            for job in range(walk.jobs):
                walk.arrive[job] = arrive[job] + shop.lag[k, job]
            arrive = walk.arrive
        if shop.kind[k] == FEW:
            run_few_machines(order, arrive, shop.work[k], machines, leave, done)
            state.work += count + 6  # in units of one such operation
        elif shop.kind[k] == IDENTICAL:
            run_any_machines(order, arrive, shop.work[k], machines, leave, done)
            state.work += (count + 6) * (5 if machines < 32 else 12)
        elif tables is not None:
            alike = tables.spread[real_stage(shop, k)] < NEARLY_IDENTICAL and limit < HOPELESS
            own_patience = CHOOSE_ANEW if alike and chance(walk.rng, _ANEW_IF_ALIKE) else patience
            if not run_general_stage(shop, tables, walk, k, arrive, own_patience, limit):
                return False
            continue
        excess = 0
        for i in range(min(count, _LAST_FEW)):
            stamp = done[machines + count - 1 - i]
            excess += max(0, (stamp >> JOB_BITS) + shop.tail[k, stamp & JOB] - state.target)
        if excess > limit:
            return False
    return True


@hot
def score(
    shop: ShopImage, tables: MachineTables | None, goal: Goal, walk: Walk, first: int
) -> float:
    """The energy of a plan that was decoded from stage `first` on. It also sets `state.cost`.

    The excess is the total by which lateness exceeds the target. Unlike the largest lateness, it
    rewards progress on every job that is in the way.
    """
    state = walk.state[0]
    leave, tail, target = walk.leave[-1], shop.tail[-1], state.target
    excess, worst, culprit = 0, NO_LATENESS, 0
    for i in range(state.count):
        job = walk.plan[0, i]
        lateness = (leave[job] >> JOB_BITS) + tail[job]
        excess += max(0, lateness - target)
        culprit = i if lateness > worst else culprit
        worst = max(worst, lateness)
    state.culprit = walk.plan[0, culprit]
    energy = 0.0
    if tables is not None:
        for k in range(len(shop.kind)):
            if shop.kind[k] == GENERAL:
                version = SETTLED if k < first else TRIAL
                energy += walk.general.waste[version, k]
                excess += max(0, walk.general.overrun[version, k] - target)
                worst = max(worst, walk.general.overrun[version, k])
        state.waste = energy
    state.work += state.count // 2
    if state.selecting:
        state.on_time = not excess
        state.cost = state.record + 1 if excess else state.left_out
    else:
        state.cost = max(worst, 0) if state.count == walk.jobs else state.record + 1
    energy += excess
    state.past_cap = False
    for row in range(state.by_excess, len(goal.limit)):
        cost, discount = charge(goal, row, leave, state.typical)
        if row == 0:
            state.cost = cost
            energy += (cost - discount) / goal.tick[0]
        elif cost > goal.limit[row]:
            state.cost, state.past_cap = state.record + 1, True
            energy += state.penalty * (cost - goal.limit[row]) / goal.tick[row]
        state.work += state.count // 2
    return energy


@hot
def settle(tables: MachineTables | None, walk: Walk, first: int, last: int) -> None:
    """Accept the plan, which was edited from stage `first` to `last`."""
    stages = len(walk.plan)
    copy_rows(walk.plan, walk.saved, first, last + 1)
    copy_rows(walk.leave, walk.settled, first + 1, stages + 1)
    if tables is not None:
        for k in range(first, stages):
            walk.general.waste[SETTLED, k] = walk.general.waste[TRIAL, k]
            walk.general.overrun[SETTLED, k] = walk.general.overrun[TRIAL, k]


@hot
def evaluate(shop: ShopImage, tables: MachineTables | None, goal: Goal, walk: Walk) -> None:
    """Decode the plan from scratch."""
    state, stages = walk.state[0], len(shop.machines)
    for job in range(walk.jobs):
        walk.settled[0, job] = shop.head[job] << JOB_BITS | job
    decode(shop, tables, walk, 0, stages, 0 if state.first_come else stages, KEEP, HOPELESS)
    state.energy, state.stale = score(shop, tables, goal, walk, 0), False
    settle(tables, walk, 0, stages - 1)


@hot
def mirror_plan(shop: ShopImage, tables: MachineTables | None, walk: Walk, mirrored: Jobs) -> None:
    """Write each stage's jobs, last to leave first, as the orders of the mirror image.

    List scheduling in order of start starts nothing later, so the largest lateness cannot grow.
    """
    state, stages = walk.state[0], len(shop.machines)
    for k in range(stages):
        decode(shop, tables, walk, k, k + 1, stages, KEEP, HOPELESS)
        if tables is not None and shop.kind[k] == GENERAL:
            sort_jobs(shop, tables, walk, k, False)
        row = mirrored[stages - 1 - k]
        for i in range(state.count):
            row[state.count - 1 - i] = walk.done[shop.machines[k] + i] & JOB
        for i in range(state.count, len(row)):  # the candidates stay in row 0
            row[i] = walk.plan[0 if i < walk.jobs else k, i]


@hot
def tidy_plan(shop: ShopImage, tables: MachineTables, walk: Walk) -> None:
    """Sort the general stages by start. No time changes, and moves find their true neighbours."""
    copy_rows(walk.settled, walk.leave, 0, len(walk.leave))
    for k in range(len(shop.kind)):
        if shop.kind[k] == GENERAL:
            sort_jobs(shop, tables, walk, k, True)
            for i in range(walk.state[0].count):
                walk.plan[k, i] = walk.done[shop.machines[k] + i] & JOB
