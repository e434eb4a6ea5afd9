"""The tables from which kernels apply an encoding's rules."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from flowcert.exact.lcg.layout import FULL, MACHINE_LOAD, QUEUE, STAGE_LOAD, SUM
from flowcert.exact.lcg.literals import FALSE, SHIFT, TRUE, packed
from flowcert.proofs.learning import rules
from flowcert.proofs.learning.changeovers import MOST_CLASSES_TO_ORDER, Changeovers
from flowcert.proofs.learning.variables import Condition, Quantity, Variables
from flowcert.runtime.jit.decorators import Ints

# A dear propagator runs only now and then once it has run this often per conflict that it helped.
_FULL_PATIENCE, _STAGE_LOAD_PATIENCE, _MACHINE_LOAD_PATIENCE, _QUEUE_PATIENCE = 10, 100, 10, 100


class _Part(NamedTuple):
    """What differs between the members of different rules; see `layout.MEMBER`."""

    there: Condition
    time: int = 0
    options: int = 0


class _Kind(NamedTuple):
    """A propagator but for its members; see `layout.PROPAGATOR`. Cheap ones need no patience."""

    kind: int
    machines: int
    patience: int = 0
    changeovers: Changeovers | None = None
    extra: int = 0
    rate: int = 1


class PropagatorTables:
    """Rows for `Formula`, and the slot of each propagator."""

    def __init__(self, variables: Variables) -> None:
        self._v = variables
        self.slots: list[int] = []
        self.propagators: list[tuple[int, ...]] = []
        self.members: list[tuple[int, ...]] = []
        self.numbers: list[int] = [0]  # the least setups where there are none
        self._route_tables: dict[tuple[Changeovers, int], int] = {}

    def add(self, name: int, rule: Callable[..., rules.Test], *arguments: int) -> None:
        if rule in (rules.budget, rules.total):
            self._add_sum(name, *arguments)
        elif rule is not rules.queue_behind:  # that has the next name after its `queue_ahead`
            describe: dict[object, Callable[..., tuple[_Kind, dict[int, _Part]]]] = {
                rules.pool_full: self._pool_full,
                rules.stage_full: self._stage_full,
                rules.stage_load: self._stage_load,
                rules.machine_load: self._machine_load,
                rules.queue_ahead: self._queue,
            }
            self._add(name, arguments[0], *describe[rule](*arguments))

    def _pool_full(self, k: int, p: int) -> tuple[_Kind, dict[int, _Part]]:
        v, pool = self._v, self._v.shop.pools[k][p]
        parts = {j: _Part(v.on(k, j, p)) for j in v.start[k] if pool.time[j]}
        return _Kind(FULL, len(pool.machines)), parts

    def _stage_full(self, k: int) -> tuple[_Kind, dict[int, _Part]]:
        v = self._v
        parts = {j: _Part(v.present(j)) for j in v.start[k]}
        return _Kind(FULL, v.stages[k].machines, _FULL_PATIENCE), parts

    def _stage_load(self, k: int, *weights: int) -> tuple[_Kind, dict[int, _Part]]:
        v, pools, parts = self._v, self._v.shop.pools[k], {}
        for j in v.start[k]:
            eligible = v.shop.eligible[k][j]
            options = [(weights[p] * pools[p].time[j], packed(*v.on(k, j, p))) for p in eligible]
            # The last option is that of a job that has left.
            parts[j] = _Part(v.present(j), options=self._store([*sorted(options), (0, TRUE)]))
        machines = sorted(
            (w for w, pool in zip(weights, pools) for _ in pool.machines), reverse=True
        )
        changeovers, extra = v.changeovers(k, None), self._store([machines])
        patience = _STAGE_LOAD_PATIENCE
        return _Kind(STAGE_LOAD, len(machines), patience, changeovers, extra, machines[-1]), parts

    def _machine_load(self, k: int, p: int) -> tuple[_Kind, dict[int, _Part]]:
        v, time = self._v, self._v.shop.pools[k][p].time
        parts = {j: _Part(v.on(k, j, p), time[j]) for j in v.start[k] if time[j]}
        changeovers = v.changeovers(k, v.table(k, p))
        return _Kind(MACHINE_LOAD, 1, _MACHINE_LOAD_PATIENCE, changeovers), parts

    def _queue(self, k: int, t: int) -> tuple[_Kind, dict[int, _Part]]:
        v, changeovers = self._v, self._v.changeovers(k, t)
        parts = {j: _Part(v.present(j), _zero(v.time(k, j))) for j in changeovers.class_of}
        behind = [
            [packed(*v.before(k, t, a, b)) if may_meet(v, k, t, a, b) else FALSE for b in parts]
            for a in parts
        ]
        extra = self._store([*zip(*behind), *behind])
        return _Kind(QUEUE, 1, _QUEUE_PATIENCE, changeovers, extra), parts

    def _add(self, name: int, k: int, kind: _Kind, parts: dict[int, _Part]) -> None:
        v, changeovers, entered = self._v, kind.changeovers, set()
        routes = self._route_table(changeovers, kind.machines) if changeovers else 0
        self.slots.append(k + len(v.stages) * bool(kind.patience))
        places = len(self.members), len(parts), routes, kind.extra
        self.propagators.append((kind.rate, kind.kind, name, kind.machines, kind.patience, *places))
        for j, (there, time, options) in parts.items():
            bit = entry = 0
            if changeovers and routes:
                bit = 1 << changeovers.class_of[j]
            elif changeovers and (own := changeovers.class_of[j]) not in entered:
                entry = changeovers.entries[own]  # one job stands for its class
                entered.add(own)
            head, tail = _zero(v.start[k][j]), _zero(-v.end[k][j])
            self.members.append((packed(*there), head, tail, time, bit, entry, j, options))

    def _add_sum(self, name: int, which: int | None = None) -> None:
        v, first = self._v, len(self.members)
        for j, end in enumerate(v.completion):
            if which is None:
                weight, charged = v.terms.weight[j], packed(v.late(j)[0], 0)
            else:
                total = v.terms.sums[which]
                weight, charged = total.weight[j], packed(*end.at_least(total.due[j]))
            if weight:
                self.members.append((TRUE, charged, 0, weight, 0, 0, j, 0))
        self.slots.append(2 * len(v.stages))
        self.propagators.append((1, SUM, name, 0, 0, first, len(self.members) - first, 0, 0))

    def _route_table(self, changeovers: Changeovers, machines: int) -> int:
        """Where the least setups of every set of classes are; 0 if there are too many or none."""
        if not machines < len(changeovers.entries) <= MOST_CLASSES_TO_ORDER:
            return 0
        if (changeovers, machines) not in self._route_tables:
            least = _least_routes(changeovers.distances, machines)
            self._route_tables[changeovers, machines] = self._store([least.tolist()])
        return self._route_tables[changeovers, machines]

    def _store(self, rows: Iterable[Iterable[int]]) -> int:
        first = len(self.numbers)
        for row in rows:
            self.numbers += row
        return first


def may_meet(v: Variables, k: int, t: int, a: int, b: int) -> bool:
    """Whether the encoding orders these two jobs."""
    return ("before", k, t, min(a, b), max(a, b)) in v.named


def _zero(quantity: Quantity) -> int:
    return int(packed(*quantity.at_least(0)))


def _least_routes(distances: list[list[int]], routes: int) -> Ints:
    """For every set of classes, the least length of at most this many routes that visit all."""
    count, far = len(distances), 2 ** (SHIFT + 4)
    sets, arrivals = np.arange(2**count), np.transpose(distances)
    has = sets[:, None] >> np.arange(count) & 1
    sizes = has.sum(axis=1, keepdims=True)
    layers = [np.nonzero(has * (sizes == size)) for size in range(1, count + 1)]
    least: Ints = np.where(sets, far, 0)
    for _ in range(routes):
        by_last = np.full((len(sets), count), far)
        for members, last in layers:
            rest = members ^ 1 << last
            onward = (by_last[rest] + arrivals[last]).min(axis=1)
            by_last[members, last] = np.minimum(onward, least[rest])
        least = np.where(sets, by_last.min(axis=1), 0)
    return least
