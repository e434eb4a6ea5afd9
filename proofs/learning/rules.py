"""Tests that some bounds leave no schedule. Each is declared once, then applied to distinct jobs.

Arguments are named as in `constraints.py`. Tighter bounds never make a test fail.
"""

from collections.abc import Callable
from math import inf

from flowcert.proofs.case import require
from flowcert.proofs.learning.variables import Condition, Quantity, Variables

Test = Callable[[list[int], list[int]], bool]  # of the known bounds and the jobs


def stage_full(v: Variables, k: int) -> Test:
    return _full(v, k, {j: v.present(j) for j in v.start[k]}, v.stages[k].machines)


def pool_full(v: Variables, k: int, p: int) -> Test:
    return _full(v, k, {j: v.on(k, j, p) for j in v.start[k]}, len(v.shop.pools[k][p].machines))


def _full(v: Variables, k: int, there: dict[int, Condition], machines: int) -> Test:
    """The other jobs hold every machine during a period that the first job overlaps."""
    rows = {j: (*there[j], *-v.start[k][j], *v.end[k][j]) for j in there}

    def test(known: list[int], jobs: list[int]) -> bool:
        begin, end = -inf, inf
        for j in reversed(jobs):
            side, bound, start_side, start_origin, end_side, end_origin = rows[j]
            latest_start = -known[start_side] - start_origin
            earliest_end = known[end_side] + end_origin
            if known[side] < bound:
                return False
            if j == jobs[0]:
                overlaps = latest_start < end and begin < earliest_end
                return overlaps and begin < end and len(jobs) > machines
            begin = latest_start if latest_start > begin else begin
            end = earliest_end if earliest_end < end else end
        return False

    return test


def stage_load(v: Variables, k: int, *n: int) -> Test:
    """With a weight for each pool, the jobs bring more work than the machines have time for.

    Each machine in use has its own first job and its own last job, so u machines offer at most the
    u latest ends less the u earliest starts, the widest span on the heaviest machine.
    """
    pools, changeovers = v.shop.pools[k], v.changeovers(k, None)
    require(len(n) == len(pools), "each pool needs a weight")
    weights = sorted((w for w, pool in zip(n, pools) for _ in pool.machines), reverse=True)
    present = {j: v.present(j) for j in v.start[k]}
    options = {
        j: [(n[p] * pools[p].time[j], *v.on(k, j, p)) for p in v.shop.eligible[k][j]]
        for j in present
    }

    def test(known: list[int], jobs: list[int]) -> bool:
        work: float = weights[-1] * changeovers.least(jobs, len(weights))
        for j in jobs:
            left = [own for own, side, bound in options[j] if bound + known[side ^ 1] <= 0]
            work += min(left, default=inf)
        starts = sorted(v.start[k][j].least(known) for j in jobs)
        ends = sorted((-(-v.end[k][j]).least(known) for j in jobs), reverse=True)
        room = sum(w * max(0, end - start) for w, start, end in zip(weights, starts, ends))
        return work > room and _all_hold(known, [present[j] for j in jobs])

    return test


def machine_load(v: Variables, k: int, p: int) -> Test:
    """The jobs are on one machine, and do not fit from their earliest start to their latest end."""
    changeovers, time = v.changeovers(k, v.table(k, p)), v.shop.pools[k][p].time
    on = {j: v.on(k, j, p) for j in v.start[k]}
    starts, ends = v.start[k], {j: -end for j, end in v.end[k].items()}

    def test(known: list[int], jobs: list[int]) -> bool:
        span = _earliest(known, starts, jobs) + _earliest(known, ends, jobs)
        work = sum([time[j] for j in jobs]) + changeovers.least(jobs, 1)
        return span + work > 0 and _all_hold(known, [on[j] for j in jobs])

    return test


def queue_ahead(v: Variables, k: int, t: int) -> Test:
    """The other jobs are before the first one, and cannot be done by its latest start."""
    return _queue(v, k, t, v.start[k], lambda job, other: v.before(k, t, other, job))


def queue_behind(v: Variables, k: int, t: int) -> Test:
    """The same with time running backwards."""
    ends = {j: -end for j, end in v.end[k].items()}
    return _queue(v, k, t, ends, lambda job, other: v.before(k, t, job, other))


def _queue(
    v: Variables, k: int, t: int, starts: dict[int, Quantity], waits: Callable[..., Condition]
) -> Test:
    changeovers = v.changeovers(k, t)
    times = {j: v.time(k, j) for j in changeovers.class_of}
    waits_for = {j: {other: waits(j, other) for other in times if other != j} for j in times}

    def test(known: list[int], jobs: list[int]) -> bool:
        job, *others = jobs
        work = sum([times[j].least(known) for j in others]) + changeovers.least(jobs, 1)
        too_late = _earliest(known, starts, others) + work + (-starts[job]).least(known) > 0
        return too_late and _all_hold(known, [waits_for[job][other] for other in others])

    return test


def budget(v: Variables) -> Test:
    """The late jobs weigh more than the budget."""
    late = [(weight, v.late(j)[0]) for j, weight in enumerate(v.terms.weight)]
    return lambda known, _: sum([weight * known[side] for weight, side in late]) > v.terms.budget


def total(v: Variables, n: int) -> Test:
    """The earliest ends pass the limit of one of the sums."""
    limit = v.terms.sums[n]
    charged = [(w, side, origin - due) for (side, origin), due, w in zip(v.completion, *limit[:2])]

    def test(known: list[int], _: list[int]) -> bool:
        return sum([w * max(0, known[side] + over) for w, side, over in charged]) > limit.limit

    return test


def table_entries(v: Variables, rule: str, k: int = 0) -> int:
    """At most how many entries declaring a rule builds. `k` is its first argument."""
    jobs = len(v.completion if rule in ("budget", "total") else v.start[k])
    if rule.startswith("queue"):
        return jobs**2
    return jobs * len(v.shop.pools[k]) if rule == "stage-load" else jobs


def _earliest(known: list[int], quantities: dict[int, Quantity], jobs: list[int]) -> int:
    return min([known[side] + origin for side, origin in map(quantities.__getitem__, jobs)])


def _all_hold(known: list[int], conditions: list[Condition]) -> bool:
    return all([known[side] >= bound for side, bound in conditions])  # noqa: C419


RULES: dict[str, Callable[..., Test]] = {
    rule.__name__.replace("_", "-"): rule
    for rule in (
        *(stage_full, pool_full, stage_load, machine_load),
        *(queue_ahead, queue_behind, budget, total),
    )
}
