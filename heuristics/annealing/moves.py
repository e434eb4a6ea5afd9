"""Random edits of a plan's orders, and of its on-time set."""

from flowcert.heuristics.annealing.identical_stage import JOB_BITS, Jobs
from flowcert.heuristics.annealing.images import ShopImage
from flowcert.heuristics.annealing.walk import NOBODY, Walk
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.literals import any_int
from flowcert.runtime.jit.random_numbers import below, chance

EXCHANGE = 0.5  # the share of moves that change the on-time set
_NEARBY = 5  # positions
# The shares of moves that start from the job with the largest lateness, that may reach any
# position, and that swap.
_CULPRIT, _FAR, SWAP = 0.08, 0.45, 0.4
# The shares of joining jobs that go anywhere and, of the rest, that take the place left free.
_ANYWHERE, _IN_VACANCY = 0.15, 0.35


@hot
def draw_source(walk: Walk, k: int) -> int:
    """The position of a job to move."""
    state = walk.state[0]
    if chance(walk.rng, _CULPRIT):
        return position(walk.plan[k], state.count, state.culprit)
    return below(walk.rng, state.count)


@hot
def draw_target(walk: Walk, source: int) -> int:
    """Another position."""
    count = walk.state[0].count
    reach = count if chance(walk.rng, _FAR) else _NEARBY
    low = max(0, source - reach)
    target = low + below(walk.rng, min(count - 1, source + reach) - low)
    return target + (target >= source)


@hot
def draw_pull(shop: ShopImage, walk: Walk, k: int) -> tuple[int, int]:
    """The position of a tardy job, if there is one, and an earlier position."""
    count = walk.state[0].count
    source = 1 + below(walk.rng, count - 1)
    for _ in range(count):
        job = walk.plan[k, source]
        if (walk.settled[-1, job] >> JOB_BITS) + shop.tail[-1, job] > 0:
            break
        source = source + 1 if source + 1 < count else 1
    return source, below(walk.rng, source)


@hot
def reorder(
    walk: Walk, first: int, last: int, job: int, other: int, later: bool, swap: bool
) -> None:
    """Swap two jobs, or move one past the other, at every stage from `first` to `last`."""
    state = walk.state[0]
    count = state.count
    for k in range(first, last + 1):
        row = walk.plan[k]
        here, there = position(row, count, job), position(row, count, other)
        if swap:
            row[here], row[there] = other, job
        elif (here < there) == later:
            shift(row, here, there)
    state.work += (last - first + 1) * (8 + count // 4)


@hot
def draw_exchange(walk: Walk) -> tuple[int, int, int, int]:
    """Up to two jobs to leave the on-time set and up to two to join it; the rest are `NOBODY`.

    The set keeps enough weight to beat the record, or at least its own weight.
    """
    state, pool, weight, rng = walk.state[0], walk.plan[0], walk.weight, walk.rng
    count, outside = state.count, state.candidates - state.count
    spare = max(0, state.record - 1 - state.left_out)
    old = any_int(pool[draw_source(walk, 0)])
    if weight[old] <= spare:
        return old, NOBODY, NOBODY, NOBODY
    if outside:
        new = any_int(pool[count + below(rng, outside)])
        spare += weight[new] - weight[old]
        if spare >= 0:
            other = any_int(pool[below(rng, count)])
            return old, other if other != old and weight[other] <= spare else NOBODY, new, NOBODY
        other = any_int(pool[count + below(rng, outside)])
        if other != new and spare + weight[other] >= 0:
            return old, NOBODY, new, other
    return NOBODY, NOBODY, NOBODY, NOBODY


@hot
def price_rise(walk: Walk, exchange: tuple[int, int, int, int]) -> float:
    rise = 0.0
    for i in range(4):
        if exchange[i] != NOBODY:
            rise += walk.price[exchange[i]] * (1 if i > 1 else -1)
    return rise


@hot
def dismiss(walk: Walk, last: int, job: int) -> int:
    """Take a job out of the orders up to stage `last`, and return its position at the first."""
    state = walk.state[0]
    place = 0
    for k in range(last, -1, -1):
        place = position(walk.plan[k], state.count, job)
        shift(walk.plan[k], place, state.count - 1)
    state.count -= 1
    state.left_out += walk.weight[job]
    state.work += (last + 1) * (6 + state.count // 4)
    return place


@hot
def admit(shop: ShopImage, walk: Walk, last: int, job: int, vacancy: int) -> None:
    """Put a job into the orders: near its place by date, at `vacancy`, or anywhere."""
    state, first_order, tail, rng = walk.state[0], walk.plan[0], shop.tail[-1], walk.rng
    count, place = state.count, vacancy
    if chance(rng, _ANYWHERE):
        place = below(rng, count + 1)
    elif vacancy == NOBODY or not chance(rng, _IN_VACANCY):
        place = below(rng, 7) - 3
        for i in range(count):
            other = first_order[i]
            place += shop.head[other] - tail[other] < shop.head[job] - tail[job]
    place = max(0, min(count, place))
    first_order[position(first_order, state.candidates, job)] = first_order[count]
    follower = any_int(first_order[place])
    for k in range(last + 1):
        row = walk.plan[k]
        row[count] = job
        if place < count:
            shift(row, count, position(row, count, follower))
    state.count += 1
    state.left_out -= walk.weight[job]
    state.work += (last + 2) * (6 + count // 4)


@hot
def cheapest_candidate(walk: Walk, tried: int) -> int:
    """Of this many jobs outside the on-time set, the one with the least price for its weight."""
    state, chosen = walk.state[0], NOBODY
    outside = walk.plan[0, state.count : state.candidates]
    for i in range(tried):
        job = any_int(outside[i if tried == len(outside) else below(walk.rng, len(outside))])
        if not i or walk.price[job] * walk.weight[chosen] < walk.price[chosen] * walk.weight[job]:
            chosen = job
    return chosen


@hot
def position(order: Jobs, count: int, job: int) -> int:
    place = 0
    for i in range(count):  # no early exit: this form runs in vector instructions
        place |= i if order[i] == job else 0
    return place


@hot
def shift(order: Jobs, source: int, target: int) -> None:
    job = order[source]
    step = 1 if source < target else -1
    while source != target:
        order[source] = order[source + step]
        source += step
    order[target] = job
