"""An encoding, laid out in the arrays that the kernels read."""

from collections.abc import Callable
from typing import Any

import numpy as np

from flowcert.exact.lcg import layout
from flowcert.exact.lcg.encoding import Encoding
from flowcert.exact.lcg.layout import FULL, MACHINE_LOAD, QUEUE, STAGE_LOAD, SUM, Formula
from flowcert.exact.lcg.literals import FALSE, SHIFT, TRUE, packed
from flowcert.exact.lcg.nogoods import AXIOM
from flowcert.proofs.learning import rules
from flowcert.proofs.learning.changeovers import MOST_CLASSES_TO_ORDER, Changeovers
from flowcert.proofs.learning.derivations import pushes
from flowcert.proofs.learning.variables import Quantity, Variables
from flowcert.runtime.jit.decorators import Ints

_BUCKET_BITS = 6  # a side's watches are spread over at most two to the power of this many lists
DELAY, SPARE_DELAY, LATENESS, POOL, PAIR, ORDER, NEIGHBOUR = range(7)
_KINDS = {
    "late": LATENESS,
    "on": POOL,
    "together": PAIR,
    "before": ORDER,
    "follows": NEIGHBOUR,
    "first": NEIGHBOUR,
}
TUNING = dict(
    give=0.5,
    memory=1200,
    bump=1,
    decay=0.97,
    lost=1,
    run=20,
    full=10,
    sload=30,
    mload=10,
    queue=100,
    _=0,
    width=1.5,
    ops=1,
    dom=1,
    delay=1,
    spare=0,
    late=1,
    pool=1,
    pair=1,
    order=1,
    nb=1,
)


def root_literals(known: list[int]) -> Ints:
    literals: Ints = packed(np.arange(len(known)), np.array(known, np.int64))
    return literals


def open_root(v: Variables) -> Ints:
    """The root's literals, with any empty range widened: the search finds that out as news."""
    return root_literals([min(0, bound) for bound in v.known])


def axiom_packet(encoding: Encoding) -> Ints:
    """The nogoods, in the form in which workers pass theirs on."""
    words: list[int] = []
    for name, nogood in encoding.nogoods.items():
        literals = {(side << SHIFT) + TRUE + bound for side, bound in nogood}
        words += name, AXIOM, len(literals), *literals
    return np.array(words, np.int64)


def build_formula(encoding: Encoding) -> Formula:
    v = encoding.variables
    tables = _Propagators(v)
    for name, (rule, arguments) in encoding.rules.items():
        tables.add(name, rule, *arguments)
    order = np.argsort(tables.slots, kind="stable")
    sides, buckets = _sides(v)
    return Formula(
        stages=len(v.stages),
        sides=sides,
        arcs=_arcs(encoding, sides),
        slots=np.searchsorted(sorted(tables.slots), range(2 * len(v.stages) + 2)).astype(np.int32),
        propagators=np.array(tables.propagators, layout.PROPAGATOR)[order],
        members=np.array(tables.members, layout.MEMBER),
        numbers=np.array(tables.numbers, np.int64),
        candidates=_candidates(encoding),
        bucket_count=buckets,
        tuning=np.array([*TUNING.values()], float),
    )


def _sides(v: Variables) -> tuple[Any, int]:
    """The table of sides, all but their arcs, and the number of buckets."""
    sides, numbers = np.zeros(len(v.known), layout.SIDE), np.arange(len(v.known))
    root, widths = open_root(v), np.maximum(0, -np.repeat(v.known[1::2], 2))
    sides["shift"] = shifts = np.maximum(0, np.frexp(widths)[1] - _BUCKET_BITS)
    counts = (root + widths >> shifts) - (root >> shifts) + 1
    sides["base"] = np.cumsum(counts) - counts - (root >> shifts)
    sides["onward"] = np.array(v.onward) - numbers
    sides["chain"], sides["stage"] = -1, 2 * len(v.stages)
    for k, (starts, ends) in enumerate(zip(v.start, v.end)):
        for j in starts:
            for side in starts[j].side, ends[j].side:
                sides["chain"][side : side + 2] = 2 * j, 2 * j + 1
                sides["stage"][side : side + 2] = k
    for name, side in v.named.items():
        if name[0] in ("on", "before", "time"):
            sides["stage"][side : side + 2] = name[1]
    return sides, int(counts.sum())


def _arcs(encoding: Encoding, sides: Any) -> Any:
    """Each push twice, under its source and under its condition; `sides` gets their places."""
    listed = [
        (*push, sign * name)
        for name, arc in encoding.arcs.items()
        for sign, push in zip((1, -1), pushes(arc))
    ]
    side, bound, source, target, length, name = np.array(listed, np.int64).reshape(-1, 6).T
    arcs = np.zeros(len(listed), layout.ARC)
    arcs["condition"], arcs["step"] = packed(side, bound), (target - source << SHIFT) + length
    arcs["source"], arcs["name"] = source, name
    keys = np.concatenate([2 * source, 2 * side + 1])
    order = np.argsort(keys, kind="stable")
    places = np.searchsorted(keys[order], range(2 * len(sides) + 1))
    sides["first"], sides["middle"], sides["last"] = places[:-1:2], places[1::2], places[2::2]
    return np.tile(arcs, 2)[order]


def _candidates(encoding: Encoding) -> Any:
    """The variables to decide. Once they are fixed, the lower bounds of all others fit."""
    v, listed = encoding.variables, []
    timetabled = set(encoding.timetabled)
    for k, stage in enumerate(v.stages):
        for j in stage.visitors:
            kind = DELAY if (k, j) in timetabled else SPARE_DELAY
            for side in (
                {v.start[k][j].side, v.end[k][j].side} if kind == DELAY or TUNING["spare"] else ()
            ):
                listed.append((packed(*v.present(j)), side, 0, 0, kind, stage.shortest[j]))
    for name, side in v.named.items():
        if name[0] == "late":
            last = v.completion[name[1]].side
            listed.append((TRUE, side, last, last, LATENESS, 2 * v.completion[name[1]].origin))
        elif name[0] in _KINDS:
            k = name[1]
            a, b = (name[2], name[2]) if name[0] in ("on", "first") else name[3:]
            scale = v.stages[k].shortest[a] + v.stages[k].shortest[b]
            listed.append(
                (TRUE, side, v.start[k][a].side, v.start[k][b].side, _KINDS[name[0]], scale)
            )
    return np.array(listed, layout.CANDIDATE)


def _zero(quantity: Quantity) -> int:
    return int(packed(*quantity.at_least(0)))


class _Propagators:
    """Collects the rows of the rules' tables."""

    def __init__(self, variables: Variables) -> None:
        self.v = variables
        self.slots: list[int] = []
        self.propagators: list[tuple[int, ...]] = []
        self.members: list[tuple[int, ...]] = []
        self.numbers: list[int] = [0]  # the least setups where there are none
        self._setup_tables: dict[tuple[Changeovers, int], int] = {}

    def add(self, name: int, rule: Callable[..., rules.Test], *arguments: int) -> None:
        v, stages = self.v, len(self.v.stages)
        if rule in (rules.budget, rules.total):
            self._add_sum(name, *arguments)
            return
        k, *rest = arguments
        stage, pools = v.stages[k], v.shop.pools[k]
        if rule is rules.pool_full:
            pool = pools[rest[0]]
            rows = {j: (v.on(k, j, *rest), 0, 0) for j in stage.visitors if pool.time[j]}
            self._add(k, k, FULL, name, len(pool.machines), rows)
        elif rule is rules.stage_full:
            rows = {j: (v.present(j), 0, 0) for j in stage.visitors}
            self._add(stages + k, k, FULL, name, stage.machines, rows)
        elif rule is rules.stage_load:
            rows = {j: (v.present(j), 0, self._options(k, j, rest)) for j in stage.visitors}
            weights = [weight for weight, pool in zip(rest, pools) for _ in pool.machines]
            extra, setups = self._store(sorted(weights, reverse=True)), v.changeovers(k, None)
            self._add(
                stages + k, k, STAGE_LOAD, name, stage.machines, rows, setups, extra, min(rest)
            )
        elif rule is rules.machine_load:
            time, setups = pools[rest[0]].time, v.changeovers(k, v.table(k, *rest))
            rows = {j: (v.on(k, j, *rest), time[j], 0) for j in stage.visitors if time[j]}
            self._add(stages + k, k, MACHINE_LOAD, name, 1, rows, setups)
        elif rule is rules.queue_ahead:  # and `queue_behind`, which has the next name
            setups = v.changeovers(k, *rest)
            rows = {j: (v.present(j), _zero(v.time(k, j)), 0) for j in setups.class_of}
            behind = [[self._order(k, rest[0], a, b) for b in rows] for a in rows]
            extra = self._store([literal for row in [*zip(*behind), *behind] for literal in row])
            self._add(stages + k, k, QUEUE, name, 1, rows, setups, extra)

    def _add(self, slot, k, kind, name, machines, rows, setups=None, extra=0, rate=1) -> None:
        v, entered = self.v, set()
        classes = len(setups.entries) if setups else 0
        tabled = 1 < classes <= MOST_CLASSES_TO_ORDER
        if tabled and (setups, machines) not in self._setup_tables:
            self._setup_tables[setups, machines] = self._store(
                _least_routes(setups.distances, machines).tolist()
            )
        table = self._setup_tables[setups, machines] if tabled else 0
        self.slots.append(slot)
        self.propagators.append(
            (rate, kind, name, machines, len(self.members), len(rows), table, extra)
        )
        for j, (there, time, options) in rows.items():
            own = setups.class_of[j] if setups else 0
            entry = setups.entries[own] if setups and not tabled and own not in entered else 0
            entered.add(own)
            head, tail = _zero(v.start[k][j]), _zero(-v.end[k][j])
            self.members.append(
                (packed(*there), head, tail, time, tabled << own, entry, j, options)
            )

    def _add_sum(self, name: int, which: int | None = None) -> None:
        v, first = self.v, len(self.members)
        for j, end in enumerate(v.completion):
            if which is None:
                weight, charged = v.terms.weight[j], packed(v.late(j)[0], 0)
            else:
                total = v.terms.sums[which]
                weight, charged = total.weight[j], packed(*end.at_least(total.due[j]))
            if weight:
                self.members.append((TRUE, charged, 0, weight, 0, 0, j, 0))
        self.slots.append(2 * len(v.stages))
        self.propagators.append((1, SUM, name, 0, first, len(self.members) - first, 0, 0))

    def _options(self, k: int, j: int, weights: list[int]) -> int:
        pools, eligible = self.v.shop.pools[k], self.v.shop.eligible[k][j]
        options = sorted(
            (weights[p] * pools[p].time[j], packed(*self.v.on(k, j, p))) for p in eligible
        )
        return self._store([*(number for option in options for number in option), 0, TRUE])

    def _order(self, k: int, t: int, a: int, b: int) -> int:
        may_meet = ("before", k, t, min(a, b), max(a, b)) in self.v.named
        return int(packed(*self.v.before(k, t, a, b))) if may_meet else FALSE

    def _store(self, numbers: list[int]) -> int:
        self.numbers += numbers
        return len(self.numbers) - len(numbers)


def _least_routes(distances: list[list[int]], routes: int) -> Ints:
    """For every set of classes, the least length of at most this many routes that visit them all."""
    count, far = len(distances), 2**SHIFT
    sets, steps = np.arange(2**count), np.array(distances)
    has = sets[:, None] >> np.arange(count) & 1
    layers = [np.nonzero(has * (has.sum(axis=1) == size)[:, None]) for size in range(1, count + 1)]
    least = np.where(sets, far, 0)
    for _ in range(min(routes, count)):
        by_last = np.full((len(sets), count), far)
        for members, last in layers:
            rest = members ^ 1 << last
            onward = (by_last[rest] + steps.T[last]).min(axis=1)
            by_last[members, last] = np.minimum(onward, least[rest])
        least = np.where(sets, by_last.min(axis=1), 0)
    return least
