"""Branch and bound on how the machines of a bottleneck begin, within a budget of idle time.

A node gives each machine a chain of first jobs, and each of those an earliest start at every stage
up to the bottleneck. Where these starts overload a stage, it branches on which job waits; else on
the next job of the machine that is free first. The tree is logged as `proofs/ends.py` reads it.
"""

from flowcert.bounds.windows import NEVER
from flowcert.proofs.ends import DEEPEST, LAST, LEAF, NEXT
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

PAUSED, FOUND, CLOSED, FULL = 0, 1, 2, 3
COUNTERS, NODE_WIDTH = 7, 8
OPEN_NODES, DEPTH, CHOSEN, TRAILED, LOGGED, SPENT, IDLE = range(COUNTERS)
# The columns of an open node: its depth, its parent's numbers of chosen jobs and of trail entries,
# and how it differs. The job starts a stage no sooner than the time, or is next on a machine.
# Of a node's children, that with the least key is visited first.
_DEPTH, _CHOSEN, _TRAILED, _KIND, _JOB, _PLACE, _TIME, _KEY = range(NODE_WIDTH)
_STEPS_A_NODE, _STEPS_A_JOB = 80, 4  # a basic step takes a nanosecond or two


class EndTree(Struct):
    """Jobs are numbered in order of arrival at the bottleneck, which is the last stage here."""

    machines: Ints
    work: Ints  # [job, stage]
    gap: Ints  # [job, stage]: from its start to that of the next stage
    start: Ints  # [job, stage]: the earliest
    dislike: Ints  # [job]: added to a job's start, it decides which is tried first
    split: int  # idling counts up to this tick
    chosen: Ints  # the jobs in the chains, in order of choice; it is full at a solution
    machine_of: Ints  # [job]: -1 if it is in no chain
    nodes: Ints  # [open node, column]: a stack
    trail: Ints  # [entry, (job, stage, its earlier start)]
    log: Ints
    counters: Ints
    # The rest is scratch, by machine, by chosen job or for the jobs of a conflict.
    free: Ints
    lost: Ints  # how long a machine idles before it is free
    ranked: Ints
    arrival: Ints
    allowed: Ints  # how much longer a machine may idle
    leeway: Ints  # how much later than its earliest a job may reach the bottleneck
    clash: Ints


@hot
def explore(tree: EndTree, budget: int, until: int) -> int:
    """Search on until so many basic steps are spent in all. At a solution, `tree` describes it."""
    counters, nodes = tree.counters, tree.nodes
    room = len(tree.work) + len(tree.chosen) + tree.work.shape[1] + 3  # the most that a node adds
    while counters[SPENT] < until:
        top = counters[OPEN_NODES] - 1
        if top < 0:
            return CLOSED
        used = counters[LOGGED] + room > len(tree.log) or counters[TRAILED] + room > len(tree.trail)
        if used or top + room > len(nodes) or nodes[top, _DEPTH] >= DEEPEST:
            return FULL
        _enter(tree, nodes[top])
        count = counters[CHOSEN]
        counters[SPENT] += _STEPS_A_NODE + _STEPS_A_JOB * count
        counters[IDLE] = _idle(tree)
        counters[OPEN_NODES] = top
        if counters[IDLE] > budget:
            _log(tree, LEAF)
            continue
        counters[SPENT] += 2 * _STEPS_A_NODE + count * count * (tree.work.shape[1] - 1)
        _share_out(tree, budget)
        kind, place = LAST, _worst_conflict(tree)
        if place >= 0:
            _push_waits(tree, place)
        else:
            kind, place = NEXT, tree.ranked[0]
            latest = tree.lost[place] + tree.allowed[place] + _done(tree, place)
            if count == len(tree.chosen) or latest >= tree.split:
                return FOUND
            _push_successors(tree, place, latest)
        children = counters[OPEN_NODES] - top
        counters[SPENT] += children * children  # for their order
        _log(tree, kind)
        _log(tree, place)
        _log(tree, children)
        for child in range(counters[OPEN_NODES] - 1, top - 1, -1):
            _log(tree, nodes[child, _JOB])
    return PAUSED


@hot_inline
def _log(tree: EndTree, number: int) -> None:
    tree.log[tree.counters[LOGGED]] = number
    tree.counters[LOGGED] += 1


@hot
def _enter(tree: EndTree, node: Ints) -> None:
    """Go back to the node's parent, and make its change."""
    counters, start, trail = tree.counters, tree.start, tree.trail
    for entry in range(counters[TRAILED] - 1, node[_TRAILED] - 1, -1):
        start[trail[entry, 0], trail[entry, 1]] = trail[entry, 2]
    for place in range(node[_CHOSEN], counters[CHOSEN]):
        tree.machine_of[tree.chosen[place]] = -1
    count, entry, job, time = node[_CHOSEN], node[_TRAILED], node[_JOB], node[_TIME]
    if node[_KIND] == NEXT:
        tree.chosen[count], tree.machine_of[job] = job, node[_PLACE]
        count += 1
    elif node[_KIND] == LAST:
        for k in range(node[_PLACE], start.shape[1]):
            trail[entry, 0], trail[entry, 1], trail[entry, 2] = job, k, start[job, k]
            start[job, k] = max(start[job, k], time)
            time, entry = start[job, k] + tree.gap[job, k], entry + 1
    counters[DEPTH], counters[CHOSEN], counters[TRAILED] = node[_DEPTH], count, entry


@hot
def _idle(tree: EndTree) -> int:
    """The least idle time before the split, as the verifier counts it.

    It leaves the machines `ranked` by when they are free, with the `arrival` of their next jobs.
    """
    free, lost, ranked, split = tree.free, tree.lost, tree.ranked, tree.split
    machines, count, last = len(free), tree.counters[CHOSEN], tree.work.shape[1] - 1
    for machine in range(machines):
        free[machine] = lost[machine] = 0
    for place in range(count):
        job = tree.chosen[place]
        machine = tree.machine_of[job]
        start = min(split, max(free[machine], tree.start[job, last]))
        lost[machine] += start - free[machine]
        free[machine] = min(split, start + tree.work[job, last])
    for machine in range(machines):  # one with an empty chain is free at 0, and so first
        rank = machine
        while rank and free[ranked[rank - 1]] > free[machine]:
            ranked[rank] = ranked[rank - 1]
            rank -= 1
        ranked[rank] = machine
    idle, job = 0, _first_candidate(tree)
    for rank in range(machines):
        while job < len(tree.work) and tree.machine_of[job] >= 0:
            job += 1
        arrival = min(split, tree.start[job, last]) if job < len(tree.work) else split
        tree.arrival[rank] = arrival if rank < _waiting(tree) else 0
        idle += lost[ranked[rank]] + max(0, tree.arrival[rank] - free[ranked[rank]])
        job += 1
    return idle


@hot_inline
def _waiting(tree: EndTree) -> int:
    """The number of machines that wait for a next job: those with empty chains, or else all."""
    empty: int = len(tree.free) - tree.counters[CHOSEN]
    return empty if empty > 0 else len(tree.free)


@hot_inline
def _first_candidate(tree: EndTree) -> int:
    """The machines' first jobs are chosen in order of arrival."""
    count = tree.counters[CHOSEN]
    first: int = tree.chosen[count - 1] + 1 if 0 < count < len(tree.free) else 0
    return first


@hot
def _share_out(tree: EndTree, budget: int) -> None:
    """Find what each machine is `allowed`, if the others get the earliest jobs, and the leeways."""
    free, ranked, last = tree.free, tree.ranked, tree.work.shape[1] - 1
    for rank in range(len(free)):
        spare = budget
        for other in range(len(free)):
            moves_up = rank < other < _waiting(tree)
            wait = max(0, tree.arrival[other - moves_up] - free[ranked[other]])
            spare -= tree.lost[ranked[other]] + (0 if other == rank else wait)
        tree.allowed[ranked[rank]] = spare
    for machine in range(len(free)):
        latest = tree.lost[machine] + tree.allowed[machine]
        for place in range(tree.counters[CHOSEN]):
            job = tree.chosen[place]
            if tree.machine_of[job] == machine:
                tree.leeway[place] = latest - tree.start[job, last]
                latest += tree.work[job, last]


@hot_inline
def _done(tree: EndTree, machine: int) -> int:
    done: int = tree.free[machine] - tree.lost[machine]
    return done


@hot
def _worst_conflict(tree: EndTree) -> int:
    """The stage of the overload with the fewest ways out, whose jobs are left in `clash`; or -1."""
    least, stage, when = NEVER, -1, 0
    for k in range(tree.work.shape[1] - 1):
        for place in range(tree.counters[CHOSEN]):
            time = tree.start[tree.chosen[place], k]
            if _clashes(tree, k, time):
                ways = spare = 0
                for member in range(tree.machines[k] + 1):
                    left = tree.leeway[tree.clash[member]] - _wait(tree, k, member)
                    ways, spare = ways + (left >= 0), spare + max(0, left)
                if not ways:
                    return k
                freedom = (ways - 1) * len(tree.chosen) * tree.split + spare
                if freedom < least:
                    least, stage, when = freedom, k, time
    if stage >= 0:
        _clashes(tree, stage, when)
    return stage


@hot_inline
def _clashes(tree: EndTree, k: int, time: int) -> bool:
    """Whether too many chosen jobs run then. If so, `clash` has the places of just enough."""
    size = 0
    for place in range(tree.counters[CHOSEN]):
        job = tree.chosen[place]
        tree.clash[size] = place
        size += (tree.start[job, k] <= time) & (time < tree.start[job, k] + tree.work[job, k])
    return bool(size > tree.machines[k])


@hot
def _wait(tree: EndTree, k: int, member: int) -> int:
    """How long one job of the clash must wait for another to end."""
    end = NEVER
    for other in range(tree.machines[k] + 1):
        job = tree.chosen[tree.clash[other]]
        end = min(end, NEVER if other == member else tree.start[job, k] + tree.work[job, k])
    wait: int = end - tree.start[tree.chosen[tree.clash[member]], k]
    return wait


@hot
def _push_waits(tree: EndTree, k: int) -> None:
    base = tree.counters[OPEN_NODES]
    for member in range(tree.machines[k] + 1):
        place, wait = tree.clash[member], _wait(tree, k, member)
        job = tree.chosen[place]
        _push(tree, base, LAST, job, k, tree.start[job, k] + wait, wait - tree.leeway[place])


@hot
def _push_successors(tree: EndTree, machine: int, latest: int) -> None:
    base, last = tree.counters[OPEN_NODES], tree.work.shape[1] - 1
    is_first = tree.counters[CHOSEN] < len(tree.free)
    for job in range(_first_candidate(tree), len(tree.work)):
        if tree.machine_of[job] < 0 and tree.start[job, last] <= latest:
            key = max(tree.free[machine], tree.start[job, last]) + tree.dislike[job]
            _push(tree, base, NEXT, job, machine, 0, job if is_first else key)


@hot
def _push(tree: EndTree, base: int, kind: int, job: int, place: int, time: int, key: int) -> None:
    """Add a child to those from `base` on, of which the least key is on top."""
    nodes, counters = tree.nodes, tree.counters
    at = counters[OPEN_NODES]
    while at > base and nodes[at - 1, _KEY] <= key:
        for column in range(NODE_WIDTH):
            nodes[at, column] = nodes[at - 1, column]
        at -= 1
    node = nodes[at]
    node[_CHOSEN], node[_TRAILED], node[_KIND] = counters[CHOSEN], counters[TRAILED], kind
    node[_JOB], node[_PLACE], node[_TIME], node[_KEY] = job, place, time, key
    node[_DEPTH] = counters[DEPTH] + 1
    counters[OPEN_NODES] += 1
