"""Which of the verifier's constraints and rules the search uses for a shop."""

from collections.abc import Callable
from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np

from flowcert.exact.lcg.propagators import may_meet
from flowcert.proofs.decisions import DecisionProblem, terms_of
from flowcert.proofs.learning import constraints, rules
from flowcert.proofs.learning.constraints import Arc, Nogood
from flowcert.proofs.learning.variables import Variables
from flowcert.proofs.relaxation import Relaxation

# Without setups, order literals are a choice: they pay up to this many jobs.
_MOST_JOBS_TO_ORDER = 60
_MOST_JOBS_TO_ORDER_IN_PARALLEL = 30


def is_ordered(shop: Relaxation, k: int) -> bool:
    """Whether the stage's pools of one machine get order literals."""
    stage = shop.instance.stages[k]
    most = _MOST_JOBS_TO_ORDER if stage.machines == 1 else _MOST_JOBS_TO_ORDER_IN_PARALLEL
    singles = any(len(pool.machines) == 1 for pool in shop.pools[k])
    return stage.has_setups or (singles and len(stage.visitors) <= most)


def size_of(shop: Relaxation, exact: bool) -> int:
    """About how many constraints an encoding has, at most."""
    size = 0
    for k, stage in enumerate(shop.instance.stages):
        jobs, pools = len(stage.visitors), len(shop.pools[k])
        tables = max(1, len(stage.setup_tables))
        size += jobs * pools * (pools + 8) // 2
        size += jobs * jobs * tables * (pools + 3) * is_ordered(shop, k)
        size += jobs**3 * tables * (exact and stage.has_setups)
    return size


class Encoding:
    """A constraint's name is its place in `declared`, from 1.

    Unless it is `exact`, a setup counts only as far as no job in between could shorten it. That is
    a relaxation, and a much smaller one.
    """

    def __init__(
        self, shop: Relaxation, decision: DecisionProblem, exact: bool, stops: Callable[[], bool]
    ) -> None:
        """If `stops` ever says so, the encoding is left unfinished."""
        self.decision, self.exact = decision, exact
        terms, jobs = terms_of(shop.instance, decision), range(len(shop.release))
        work = [sum(row[j] for row in shop.work) for j in jobs]
        # Symmetry is broken by the jobs that surely matter: those that are heavy, or else long.
        ranking = sorted(jobs, key=lambda j: (-terms.weight[j], -work[j]))
        self.variables = v = Variables(shop, terms, ranking)
        self.declared: list[tuple[Any, ...]] = []
        self.nogoods: dict[int, Nogood] = {}
        self.arcs: dict[int, Arc] = {}
        self.rules: dict[int, tuple[Callable[..., rules.Test], tuple[int, ...]]] = {}
        self.timetabled: list[tuple[int, int]] = []  # operations that no order keeps apart
        if any(terms.weight) or not terms.deadline:
            self._rule(rules.budget)
            for j in jobs:
                self._post(constraints.due, j)
                if terms.deadline:
                    self._post(constraints.overdue, j)
        for which in range(len(terms.sums)):
            self._rule(rules.total, which)
        for k, stage in enumerate(v.stages):
            if not stage.visitors or stops():
                continue
            self._pools(k)
            self._capacities(k)
            if is_ordered(shop, k):
                self._orders(k)
            for j in stage.visitors if exact and stage.has_setups else ():
                if not stops() and self._has_uncounted_setups(k, j):
                    self._neighbours(k, j)
            only_makespan = [*decision.limits] == ["makespan"]  # else dues may come to differ
            if only_makespan and is_ordered(shop, k) and constraints.keeps_order(v, k):
                for a, b in permutations(jobs, 2):
                    self._post(constraints.same_order, k, a, b)

    def _post(self, constraint: Callable[..., Nogood | Arc], *arguments: int) -> None:
        made = constraint(self.variables, *arguments)
        self.declared.append((constraint.__name__.replace("_", "-"), *arguments))
        if isinstance(made, Arc):
            self.arcs[len(self.declared)] = made
        else:
            self.nogoods[len(self.declared)] = made

    def _rule(self, rule: Callable[..., rules.Test], *arguments: int) -> None:
        self.declared.append((rule.__name__.replace("_", "-"), *arguments))
        self.rules[len(self.declared)] = rule, arguments

    def _pools(self, k: int) -> None:
        v, post = self.variables, self._post
        stage, pools = v.stages[k], v.shop.pools[k]
        for j in stage.visitors:
            eligible = v.shop.eligible[k][j]
            for p in eligible:
                if pools[p].available or stage.first_setups:
                    post(constraints.ready, k, j, p)
            if len(eligible) == 1:
                continue
            post(constraints.some_pool, k, j)
            for p, q in combinations(eligible, 2):
                post(constraints.one_pool, k, j, p, q)
            for p in () if v.terms.deadline else eligible:
                post(constraints.absent, k, j, p)
            times = sorted({pools[p].time[j] for p in eligible}, reverse=True)
            for p in eligible if len(times) > 1 else ():
                post(constraints.time_on, k, j, p)
            for time in times if len(times) > 1 else ():
                post(constraints.time_step, k, j, time)
                if time > times[-1]:
                    post(constraints.takes, k, j, time)
        for alike in stage.pools if stage.has_setups else ():
            for p, q in pairwise(alike):
                for j in stage.visitors:
                    post(constraints.like_machines, k, j, p, q)

    def _capacities(self, k: int) -> None:
        shop, stage = self.variables.shop, self.variables.stages[k]
        unordered = set()
        for p, pool in enumerate(shop.pools[k]):
            if len(pool.machines) == 1 and any(pool.time):
                self._rule(rules.machine_load, k, p)
            if len(pool.machines) > 1 or not is_ordered(shop, k):
                self._rule(rules.pool_full, k, p)
                unordered.add(p)
        self.timetabled += [(k, j) for j in stage.visitors if unordered & {*shop.eligible[k][j]}]
        if len(shop.pools[k]) > 1:
            self._rule(rules.stage_full, k)
        if stage.machines > 1:
            self._rule(rules.stage_load, k, *_load_weights(shop, k))

    def _orders(self, k: int) -> None:
        v, post = self.variables, self._post
        stage, eligible = v.stages[k], v.shop.eligible[k]
        singles = [p for p, pool in enumerate(v.shop.pools[k]) if len(pool.machines) == 1]
        for t in sorted({v.table(k, p) for p in singles}):
            own = {p for p in singles if v.table(k, p) == t}
            self._rule(rules.queue_ahead, k, t)
            self._rule(rules.queue_behind, k, t)
            for a, b in combinations(stage.visitors, 2):
                if not (common := sorted(own.intersection(eligible[a], eligible[b]))):
                    continue
                post(constraints.gap, k, t, a, b)
                post(constraints.gap, k, t, b, a)
                if stage.machines == 1 and v.terms.deadline:
                    continue  # one variable says which is first
                post(constraints.some_order, k, t, a, b)
                post(constraints.one_order, k, t, a, b)
                for p in common:
                    post(constraints.meet, k, a, b, p)
                for one, other in (a, b), (b, a):
                    post(constraints.apart, k, t, one, other)
                    for p in eligible[one] if stage.machines > 1 else ():
                        post(constraints.share, k, t, one, other, p)
                    if not v.terms.deadline:
                        post(constraints.both_present, k, t, one, other)

    def _has_uncounted_setups(self, k: int, j: int) -> bool:
        """Whether some setup before the job is longer than the relaxation takes it to be."""
        v, stage = self.variables, self.variables.stages[k]
        waited = v.start[k][j].origin - v.arrival[k][j].origin
        for p in v.shop.eligible[k][j]:
            changeovers = v.changeovers(k, v.table(k, p))
            for a in None, *changeovers.class_of:
                setup = 0 if a == j else stage.setup(a, j, p)
                counted = changeovers.lead_in(p, j) if a is None else changeovers.gap(a, j)
                if setup > (min(counted, waited) if v.shop.instance.on_arrival else counted):
                    return True
        return False

    def _neighbours(self, k: int, j: int) -> None:
        v, post = self.variables, self._post
        on_arrival, others = v.shop.instance.on_arrival, constraints.predecessors(v, k, j)
        post(constraints.some_predecessor, k, j)
        for t, a in others:
            post(constraints.follows_before, k, t, a, j)
            post(constraints.changeover, k, t, a, j)
            if on_arrival:
                post(constraints.setup_after, k, t, a, j)
            for table, b in others:
                if table == t and b != a and may_meet(v, k, t, a, b):
                    post(constraints.between, k, t, a, b, j)
        for p in v.shop.eligible[k][j]:
            post(constraints.first_on, k, j, p)
            post(constraints.first_changeover, k, j, p)
            if on_arrival:
                post(constraints.setup_first, k, j, p)
            for t, a in others:
                if t == v.table(k, p):
                    post(constraints.first_before, k, a, j, p)
        if on_arrival:
            least = v.setup(k, j).origin
            setups = {least, *(setup for _, setup in constraints.setup_options(v, k, j))}
            for setup in sorted(setups, reverse=True):
                post(constraints.setup_step, k, j, setup)
                if setup > least:
                    post(constraints.waits, k, j, setup)


def _load_weights(shop: Relaxation, k: int) -> list[int]:
    """Weights on the pools under which the jobs' least weighted times add up to about the most.

    Each round lets every job take its cheapest pool, and makes the pools that get too much dearer.
    """
    pools, visitors = shop.pools[k], shop.instance.stages[k].visitors
    times = np.array([[pool.time[j] or np.inf for j in visitors] for pool in pools])
    if (times == times[0]).all():
        return [1] * len(pools)
    sizes = np.array([len(pool.machines) for pool in pools])
    weights = best = np.ones(len(pools))
    most = 0.0
    for step in range(1, 60):
        costs = weights[:, None] * times
        if (bound := costs.min(axis=0).sum() / (weights @ sizes)) > most:
            most, best = bound, weights
        chosen = costs.argmin(axis=0)
        loads = np.bincount(chosen, times[chosen, range(len(visitors))], len(pools)) / sizes
        weights = weights * np.exp(np.clip(loads / loads.mean() - 1, -1, 1) / (1 + step))
    return [max(1, round(64 * weight / best.max())) for weight in best]
