"""Random edits of a walk's orders."""

from flowcert.heuristics.plain.decoder import Jobs
from flowcert.heuristics.plain.layout import Layout
from flowcert.heuristics.plain.walk import Walk, below, chance, variable
from flowcert.runtime.jit.decorators import hot

NOBODY = -1

_NEARBY = 5  # positions
# The shares of moves that start from the job with the largest lateness, that may reach any
# position, and that swap.
_CULPRIT, _FAR, _SWAP = 0.08, 0.45, 0.4
# The shares of joining jobs that go anywhere and, of the rest, that take the place left free.
_ANYWHERE, _IN_VACANCY = 0.15, 0.35


@hot
def reorder(walk: Walk, first: int, last: int) -> None:
    """Swap two jobs, or move one past another, at every stage from `first` to `last`."""
    state = walk.state[0]
    count = state.count
    order = walk.order[first + below(state, last - first + 1)]
    source = below(state, count)
    if chance(state, _CULPRIT):
        source = _position(order, count, state.culprit)
    reach = count if chance(state, _FAR) else _NEARBY
    low = max(0, source - reach)
    target = low + below(state, min(count - 1, source + reach) - low)
    target += target >= source
    job, other = variable(order[source]), variable(order[target])
    swap = chance(state, _SWAP)
    for k in range(first, last + 1):
        row = walk.order[k]
        here, there = _position(row, count, job), _position(row, count, other)
        if swap:
            row[here], row[there] = other, job
        elif (here < there) == (source < target):
            _shift(row, here, there)
    state.work += (last - first + 1) * (8 + count // 4)


@hot
def draw_exchange(walk: Walk) -> tuple[int, int, int, int]:
    """Up to two jobs to leave the on-time set and up to two to join it; the rest are `NOBODY`.

    The set keeps enough weight to beat the record, or at least its own weight.
    """
    state, pool, weight = walk.state[0], walk.order[0], walk.weight
    count, outside = state.count, state.candidates - state.count
    spare = max(0, state.record - 1 - state.left_out)
    old = state.culprit if chance(state, _CULPRIT) else variable(pool[below(state, count)])
    if weight[old] <= spare:
        return old, NOBODY, NOBODY, NOBODY
    if outside:
        new = variable(pool[count + below(state, outside)])
        spare += weight[new] - weight[old]
        if spare >= 0:
            other = variable(pool[below(state, count)])
            return old, other if other != old and weight[other] <= spare else NOBODY, new, NOBODY
        other = variable(pool[count + below(state, outside)])
        if other != new and spare + weight[other] >= 0:
            return old, NOBODY, new, other
    return NOBODY, NOBODY, NOBODY, NOBODY


@hot
def dismiss(walk: Walk, last: int, job: int) -> int:
    """Take a job out of the orders up to stage `last`, and return its position at the first."""
    state = walk.state[0]
    place = 0
    for k in range(last, -1, -1):
        place = _position(walk.order[k], state.count, job)
        _shift(walk.order[k], place, state.count - 1)
    state.count -= 1
    state.left_out += walk.weight[job]
    state.work += (last + 1) * (6 + state.count // 4)
    return place


@hot
def admit(shop: Layout, walk: Walk, last: int, job: int, vacancy: int) -> None:
    """Put a job into the orders: near its place by date, at `vacancy`, or anywhere."""
    state, first_order, tail = walk.state[0], walk.order[0], shop.tail[-1]
    count, place = state.count, vacancy
    if chance(state, _ANYWHERE):
        place = below(state, count + 1)
    elif vacancy == NOBODY or not chance(state, _IN_VACANCY):
        place = below(state, variable(7)) - 3
        for i in range(count):
            other = first_order[i]
            place += shop.head[other] - tail[other] < shop.head[job] - tail[job]
    place = max(0, min(count, place))
    first_order[_position(first_order, state.candidates, job)] = first_order[count]
    follower = variable(first_order[place])
    for k in range(last + 1):
        row = walk.order[k]
        row[count] = job
        if place < count:
            _shift(row, count, _position(row, count, follower))
    state.count += 1
    state.left_out -= walk.weight[job]
    state.work += (last + 2) * (6 + count // 4)


@hot
def cheapest_candidate(walk: Walk) -> int:
    """The job outside the on-time set with the least price for its weight."""
    state, pool = walk.state[0], walk.order[0]
    chosen = pool[state.count]
    for i in range(state.count, state.candidates):
        job = pool[i]
        if walk.price[job] * walk.weight[chosen] < walk.price[chosen] * walk.weight[job]:
            chosen = job
    return variable(chosen)


@hot
def _position(order: Jobs, count: int, job: int) -> int:
    place = 0
    for i in range(count):  # no early exit: this form runs in vector instructions
        place |= i if order[i] == job else 0
    return place


@hot
def _shift(order: Jobs, source: int, target: int) -> None:
    job = order[source]
    step = 1 if source < target else -1
    while source != target:
        order[source] = order[source + step]
        source += step
    order[target] = job
