"""What every schedule obeys, as nogoods and arcs. A proof declares the ones that it uses.

Arguments are named by their kinds: `k` a stage, `a`, `b`, `c` and `j` distinct jobs that visit it,
`p` and `q` its pools, `t` one of its setup tables, `job` any job and `n` any whole number.
"""

from collections.abc import Callable
from typing import NamedTuple

from flowcert.proofs.case import require
from flowcert.proofs.learning.variables import Condition, Quantity, Variables, negation

Nogood = list[Condition]  # they cannot all hold
Options = list[tuple[Condition, int]]  # one holds for a present job, and gives a length this value


class Arc(NamedTuple):
    """If the condition holds, `later` is at least `length` after `earlier`."""

    condition: Condition
    earlier: Quantity
    later: Quantity
    length: int


# Lateness


def due(v: Variables, job: int) -> Nogood:
    return [negation(v.late(job)), v.completion[job].at_least(v.terms.due[job] + 1)]


def overdue(v: Variables, job: int) -> Nogood:
    require(v.terms.deadline, "late jobs leave the shop")
    return [v.late(job), v.completion[job].at_most(v.terms.due[job])]


# Pools and processing times


def some_pool(v: Variables, k: int, j: int) -> Nogood:
    return [v.present(j), *(negation(on) for on, _ in time_options(v, k, j))]


def one_pool(v: Variables, k: int, j: int, p: int, q: int) -> Nogood:
    require(p != q, "the pools are the same")
    return [v.on(k, j, p), v.on(k, j, q)]


def absent(v: Variables, k: int, j: int, p: int) -> Nogood:
    return [v.on(k, j, p), negation(v.present(j))]


def time_on(v: Variables, k: int, j: int, p: int) -> Nogood:
    return [v.on(k, j, p), v.time(k, j).at_most(v.shop.pools[k][p].time[j] - 1)]


def time_step(v: Variables, k: int, j: int, n: int) -> Nogood:
    return [v.present(j), *_not_stopping_at(n, v.time(k, j), time_options(v, k, j))]


def takes(v: Variables, k: int, j: int, n: int) -> Arc:
    return Arc(v.time(k, j).at_least(n), v.start[k][j], v.end[k][j], n)


def ready(v: Variables, k: int, j: int, p: int) -> Arc:
    pool, lead_in = v.shop.pools[k][p], 0
    if v.stages[k].has_setups:
        lead_in = v.changeovers(k, v.table(k, p)).lead_in(v.machine(k, p), j)
    return Arc(v.on(k, j, p), Quantity(0, pool.available), v.start[k][j], lead_in)


def time_options(v: Variables, k: int, j: int) -> Options:
    return [(v.on(k, j, p), v.shop.pools[k][p].time[j]) for p in v.shop.eligible[k][j]]


def _not_stopping_at(value: int, length: Quantity, options: Options) -> Nogood:
    """A length lies from this value to below the next only if an option of this value holds."""
    greater = sorted(own for _, own in options if own > value)
    ruled_out = [negation(option) for option, own in options if own == value]
    return [length.at_least(value), *(length.at_most(own - 1) for own in greater[:1]), *ruled_out]


# The order on a machine


def meet(v: Variables, k: int, a: int, b: int, p: int) -> Nogood:
    return [v.on(k, a, p), v.on(k, b, p), negation(v.together(k, v.table(k, p), a, b))]


def share(v: Variables, k: int, t: int, a: int, b: int, p: int) -> Nogood:
    machine, *others = v.shop.pools[k][p].machines
    may_meet_here = not others and v.stages[k].table_of[machine] == t
    elsewhere = [negation(v.on(k, b, p))] if may_meet_here else []
    return [v.together(k, t, a, b), v.on(k, a, p), *elsewhere]


def both_present(v: Variables, k: int, t: int, a: int, b: int) -> Nogood:
    return [v.together(k, t, a, b), negation(v.present(a))]


def some_order(v: Variables, k: int, t: int, a: int, b: int) -> Nogood:
    return [v.together(k, t, a, b), negation(v.before(k, t, a, b)), negation(v.before(k, t, b, a))]


def one_order(v: Variables, k: int, t: int, a: int, b: int) -> Nogood:
    return [v.before(k, t, a, b), v.before(k, t, b, a)]


def apart(v: Variables, k: int, t: int, a: int, b: int) -> Nogood:
    return [v.before(k, t, a, b), negation(v.together(k, t, a, b))]


def gap(v: Variables, k: int, t: int, a: int, b: int) -> Arc:
    return Arc(v.before(k, t, a, b), v.end[k][a], v.start[k][b], v.changeovers(k, t).gap(a, b))


# Direct neighbours


def some_predecessor(v: Variables, k: int, j: int) -> Nogood:
    return [negation(option) for option, _ in setup_options(v, k, j)]


def follows_before(v: Variables, k: int, t: int, a: int, b: int) -> Nogood:
    return [v.follows(k, t, a, b), negation(v.before(k, t, a, b))]


def between(v: Variables, k: int, t: int, a: int, b: int, c: int) -> Nogood:
    return [v.follows(k, t, a, c), v.before(k, t, a, b), v.before(k, t, b, c)]


def first_on(v: Variables, k: int, j: int, p: int) -> Nogood:
    return [v.first(k, j, p), negation(v.on(k, j, p))]


def first_before(v: Variables, k: int, a: int, b: int, p: int) -> Nogood:
    return [v.first(k, b, p), v.before(k, v.table(k, p), a, b)]


def changeover(v: Variables, k: int, t: int, a: int, b: int) -> Arc:
    return Arc(v.follows(k, t, a, b), v.end[k][a], v.start[k][b], _setup(v, k, t, a, b))


def first_changeover(v: Variables, k: int, j: int, p: int) -> Arc:
    available = Quantity(0, v.shop.pools[k][p].available)
    return Arc(v.first(k, j, p), available, v.start[k][j], v.stages[k].setup(None, j, p))


def setup_after(v: Variables, k: int, t: int, a: int, b: int) -> Nogood:
    return [v.follows(k, t, a, b), v.setup(k, b).at_most(_setup(v, k, t, a, b) - 1)]


def setup_first(v: Variables, k: int, j: int, p: int) -> Nogood:
    return [v.first(k, j, p), v.setup(k, j).at_most(v.stages[k].setup(None, j, p) - 1)]


def setup_step(v: Variables, k: int, j: int, n: int) -> Nogood:
    return _not_stopping_at(n, v.setup(k, j), setup_options(v, k, j))


def waits(v: Variables, k: int, j: int, n: int) -> Arc:
    return Arc(v.setup(k, j).at_least(n), v.arrival[k][j], v.start[k][j], n)


def predecessors(v: Variables, k: int, j: int) -> list[tuple[int, int]]:
    """Each (table, job) that the job could follow."""
    eligible = v.shop.eligible[k]
    others = ((p, a) for p in eligible[j] for a in v.start[k] if a != j and p in eligible[a])
    return sorted({(v.table(k, p), a) for p, a in others})


def setup_options(v: Variables, k: int, j: int) -> Options:
    firsts = [(v.first(k, j, p), v.stages[k].setup(None, j, p)) for p in v.shop.eligible[k][j]]
    return firsts + [
        (v.follows(k, t, a, j), _setup(v, k, t, a, j)) for t, a in predecessors(v, k, j)
    ]


def _setup(v: Variables, k: int, t: int, a: int, b: int) -> int:
    return v.stages[k].setup(a, b, v.stages[k].table_of.index(t))


# Symmetry and dominance: if any schedule solves the problem, one obeys all of these.


def like_machines(v: Variables, k: int, j: int, p: int, q: int) -> Nogood:
    """Like machines can trade their sequences, so sort them by the best-ranked job of each."""
    first, second = v.machine(k, p), v.machine(k, q)
    alike = any(first in pool and second in pool for pool in v.stages[k].pools)
    require(alike and p < q, "the first machine is not an earlier like one")
    better = [other for other in v.ranking[: v.ranking.index(j)] if other in v.start[k]]
    return [v.on(k, j, q), *(negation(v.on(k, other, p)) for other in better)]


def same_order(v: Variables, k: int, a: int, b: int) -> Nogood:
    require(keeps_order(v, k), "overtaking may pay after this stage")
    return [v.before(k, 0, a, b), v.before(k + 1, 0, b, a)]


def keeps_order(v: Variables, k: int) -> bool:
    """The first stage can take up the second one's order, and the last that of the one before."""
    pair, terms = v.stages[k : k + 2], v.terms
    plain = [s.machines == 1 and not s.has_setups and all(s.times) for s in pair] == [True, True]
    common_start = k == 0 and len({*v.shop.release}) == 1
    common_end = k + 2 == len(v.stages) and len({*terms.due, *(terms.deadline or ())}) == 1
    return plain and bool(terms.deadline) and (common_start or (common_end and not terms.sums))


CONSTRAINTS: dict[str, Callable[..., Nogood | Arc]] = {
    constraint.__name__.replace("_", "-"): constraint
    for constraint in (
        *(due, overdue, some_pool, one_pool, absent, time_on, time_step, takes, ready),
        *(meet, share, both_present, some_order, one_order, apart, gap),
        *(some_predecessor, follows_before, between, first_on, first_before),
        *(changeover, first_changeover, setup_after, setup_first, setup_step, waits),
        *(like_machines, same_order),
    )
}
