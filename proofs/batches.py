"""A lower bound on the makespan of a shop with serial batches."""

from functools import lru_cache
from heapq import heappop, heappush
from itertools import accumulate

from flowcert.proofs.case import Case, Steps, require
from flowcert.shop.instance import Instance

Block = tuple[int, int, int]  # a batch or lone job: first-stage length, second-stage work, tail
_EFFORT = 50_000  # a node with n blocks left costs n * n; certificates rely on at least this


def batches(case: Case) -> None:
    deadline = case.terms.deadline
    case.impossible = deadline is not None and max(deadline) < least_makespan(case.shop.instance)
    require(case.impossible, "the batches may fit")


STEPS: Steps = {"batches": ("", batches)}


@lru_cache(maxsize=1)
def least_makespan(instance: Instance) -> int:
    """No schedule ends sooner, in ticks.

    Take shortest times, no setups, and the least release and least time after the second stage.
    Count time back from the end, and take the first stage's blocks from last to first. Each
    needs a free machine, its tail, and time for the second stage to do its work and that of all
    later blocks. A best-first search tries the orders; the least open node bounds them all.
    """
    first, *later = instance.stages
    times, second = (later[0].shortest, later[0].machines) if later else ([0] * len(first.times), 1)
    members: dict[str | int, list[int]] = {}
    for j in first.visitors:
        members.setdefault(instance.jobs[j].batch or j, []).append(j)
    if not members:
        return 0
    margin = min(max(instance.jobs[j].release for j in jobs) for jobs in members.values())
    margin += min(sum(stage.shortest[j] for stage in later[1:]) for j in first.visitors)
    blocks = []
    for jobs in members.values():
        own = [times[j] for j in jobs]
        blocks.append((sum(first.shortest[j] for j in jobs), sum(own), packed(own, second)))
    # Johnson's order for the two stages as one fast machine each.
    blocks.sort(key=lambda b: (0, b[1]) if b[1] * first.machines < b[0] * second else (1, -b[0]))
    free, effort = [0] * first.machines, _EFFORT
    nodes = [(_bound(free, 0, blocks, second), len(blocks), free, 0, blocks)]
    while nodes[0][1] and (effort := effort - nodes[0][1] ** 2) >= 0:
        bound, _, free, done, blocks = heappop(nodes)
        for i, (length, work, tail) in enumerate(blocks):
            busy = sorted([max(free[0], tail, _up(done + work, second)) + length, *free[1:]])
            rest = blocks[:i] + blocks[i + 1 :]
            least = max(bound, _bound(busy, done + work, rest, second))
            heappush(nodes, (least, len(rest), busy, done + work, rest))
    return margin + nodes[0][0]


def packed(times: list[int], machines: int) -> int:
    """Some machine has the mean load, and one has r + 1 of the r * machines + 1 longest times."""
    sums = [0, *accumulate(sorted(times, reverse=True))]
    crowded = [sums[n + 1] - sums[n - n // machines] for n in range(0, len(times), machines)]
    return max([_up(sums[-1], machines), *crowded])


def _bound(free: list[int], done: int, blocks: list[Block], second: int) -> int:
    """The least end, given the machines' sorted free times and the second-stage work done."""
    if not blocks:
        return free[-1]
    lengths, works, tails = zip(*blocks)
    load, first = sum(lengths), len(free)
    best = max(free[-1], *(max(free[0], tail) + length for length, _, tail in blocks))
    # The i-th machine to take a block waits for i blocks' work and tails; any number may be used.
    waits = zip(free, sorted(tails), (_up(done + w, second) for w in accumulate(sorted(works))))
    best = max(best, min(_up(load + w, i) for i, w in enumerate(accumulate(map(max, waits)), 1)))
    waiting = done  # one of the blocks of a length or more comes after the work of them all
    for length, work, _ in sorted(blocks, reverse=True):
        waiting += work
        best = max(best, length + _up(waiting, second))
    for length, work, _ in blocks:  # no order beats Johnson's on the two fast machines
        done += work
        best, load = max(best, _up(done * first + load * second, first * second)), load - length
    return best


def _up(amount: int, parts: int) -> int:
    return -(-amount // parts)
