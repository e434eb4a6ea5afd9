"""Decoding a walk's orders, scoring them, and reading them backwards."""

from flowcert.heuristics.plain.decoder import JOB, JOB_BITS, Jobs, run_any_stage, run_stage
from flowcert.heuristics.plain.layout import Layout
from flowcert.heuristics.plain.walk import Walk, variable
from flowcert.runtime.jit.decorators import hot, inline

HOPELESS = 1e300
_NO_LATENESS = -(1 << 62)
_LAST_FEW = 3


@hot
def decode(shop: Layout, walk: Walk, first: int, stop: int, last_fixed: int, limit: float) -> bool:
    """Schedule a range of stages; those after `last_fixed` serve jobs as they come.

    It gives up, and returns False, once the jobs that leave a stage last would have an excess above
    `limit` even if they never waited again.
    """
    state, done = walk.state[0], walk.done
    count = state.count
    for k in range(first, stop):
        order, machines = walk.order[k][:count], shop.machines[k]
        if k > last_fixed:
            arrivals = done[shop.machines[k - 1] :]
            for i in range(count):
                order[i] = arrivals[i] & JOB
        if shop.simple[k]:
            run_stage(order, walk.leave[k], shop.work[k], machines, walk.leave[k + 1], done)
            state.work += count + 6  # in units of one such operation
        else:
            run_any_stage(order, walk.leave[k], shop.work[k], machines, walk.leave[k + 1], done)
            state.work += (count + 6) * (5 if machines < 32 else 12)
        excess = 0
        for i in range(min(count, _LAST_FEW)):
            stamp = done[machines + count - 1 - i]
            excess += max(0, (stamp >> JOB_BITS) + shop.tail[k, stamp & JOB] - state.target)
        if excess > limit:
            return False
    return True


@hot
def score(shop: Layout, walk: Walk) -> float:
    """The energy of the decoded orders: the total by which lateness exceeds the target.

    Unlike the largest lateness, it rewards progress on every job that is in the way.
    """
    state = walk.state[0]
    if state.time_rate and state.tardy_rate:
        return _score_blend(shop, walk)
    leave, tail, target = walk.leave[-1], shop.tail[-1], state.target
    excess, worst, culprit = 0, _NO_LATENESS, 0
    for i in range(state.count):
        job = walk.order[0, i]
        lateness = (leave[job] >> JOB_BITS) + tail[job]
        excess += max(0, lateness - target)
        culprit = i if lateness > worst else culprit
        worst = max(worst, lateness)
    state.culprit = walk.order[0, culprit]
    if state.time_rate:
        state.cost = max(worst, 0)
    else:
        state.cost = state.record if excess else state.left_out
    state.work += state.count // 2
    return float(excess)


@inline
def _score_blend(shop: Layout, walk: Walk) -> float:
    """The cost in ticks, with a job that is only just tardy charged about half of its weight."""
    state = walk.state[0]
    makespan, tardy, charged = 0, 0, 0.0
    for job in range(state.count):
        end = walk.leave[-1, job] >> JOB_BITS
        tardiness = max(0, end + shop.tail[-1, job])
        weight = walk.weight[job] if tardiness else 0
        makespan, tardy = max(makespan, end), tardy + weight
        charged += weight * (1 - 0.5 * state.typical / (tardiness + state.typical))
    state.cost = state.time_rate * makespan + state.tardy_rate * tardy
    state.culprit = walk.order[-1, state.count - 1]
    state.work += state.count
    return float(makespan + charged * state.tardy_rate / state.time_rate)


@inline
def evaluate(shop: Layout, walk: Walk) -> None:
    """Decode the current orders from scratch."""
    state, stages = walk.state[0], len(shop.machines)
    for job in range(len(shop.head)):
        walk.leave[0, job] = shop.head[job] << JOB_BITS | job
    first = variable(0)
    decode(shop, walk, first, stages, first if state.first_come else stages, HOPELESS)
    state.energy, state.clean = score(shop, walk), stages


@inline
def mirror_orders(shop: Layout, walk: Walk, mirrored: Jobs) -> None:
    """Write each decoded stage's jobs, last to leave first, as the orders of the mirror image.

    List scheduling in order of start starts nothing later, so the largest lateness cannot grow.
    """
    count, stages = walk.state[0].count, len(shop.machines)
    for k in range(stages):
        decode(shop, walk, k, k + 1, stages, HOPELESS)
        for i in range(count):
            mirrored[stages - 1 - k, count - 1 - i] = walk.done[shop.machines[k] + i] & JOB
