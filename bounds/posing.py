"""The relaxation as arrays, and a decision problem posed on it."""

from functools import cached_property
from itertools import accumulate

import numpy as np

from flowcert.bounds.pool_weights import changeover_entries, pool_weights
from flowcert.bounds.windows import LATE, ON_TIME, OPEN, Node, PosedShop
from flowcert.proofs.decisions import DecisionProblem, terms_of
from flowcert.proofs.relaxation import Pool, relax
from flowcert.runtime.jit.decorators import Ints
from flowcert.shop.problem import Problem

# Beyond this many pairs of a job and a pool, every stage is taken as one pool, to save memory.
_MOST_PAIRS = 3_000_000


class RelaxedProblem:
    """Poses decision problems about one problem. Tables are `[job, stage]` or `[job, pool]`.

    A stage has the relaxation's pools, or else is *merged* into one pool with the least times,
    which proof steps also allow. Like machines with setups are merged unless they are `named`.
    """

    def __init__(self, problem: Problem, *, named: bool = False) -> None:
        self.problem, instance = problem, problem.instance
        self.relaxation = shop = relax(instance)
        self.machines, self.release = _array(shop.machines), _array(shop.release)
        self.duration, self.work = _array(shop.duration).T.copy(), _array(shop.work).T.copy()
        apart = [named or len(stage.pools) > 1 for stage in instance.stages]
        pairs = len(shop.release) * sum(len(own) for own, kept in zip(shop.pools, apart) if kept)
        self.sees_every_pool = pairs <= _MOST_PAIRS
        self.pools = [
            own if kept and self.sees_every_pool else [self._merged(k)]
            for k, (own, kept) in enumerate(zip(shop.pools, apart))
        ]
        flat = [pool for stage in self.pools for pool in stage]
        self.first_pool = _array([0, *accumulate(map(len, self.pools))])
        self.pool_machines = _array([len(pool.machines) for pool in flat])
        self.pool_available = _array([pool.available for pool in flat])
        self.pool_time = _array([pool.time for pool in flat]).T.copy()
        self.pool_duration = _array([pool.duration for pool in flat]).T.copy()
        self.pool_work = _array([pool.work for pool in flat]).T.copy()
        done = self.duration.cumsum(axis=1)
        self.tail = done[:, -1:] - done
        self.earliest_end = done + self.release[:, None]
        if "availability" in instance.complications:
            delay = np.maximum.accumulate(self._available_ends() - done, axis=1)
            self.earliest_end = np.maximum(self.earliest_end, done + delay)

    def pose(self, decision: DecisionProblem) -> tuple[PosedShop, Node]:
        """The problem's arrays and its root node, which `is_impossible` may already close."""
        terms = terms_of(self.problem.instance, decision)
        stays, sums = terms.deadline is not None, terms.sums
        rows = [terms.due, terms.weight, terms.deadline or terms.due]
        table = _array([*rows, *(each.due for each in sums), *(each.weight for each in sums)])
        due, weight, deadline = table[0], table[1], table[2]
        state = _array([OPEN] * len(due))
        state[self.earliest_end[:, -1] > due] = LATE
        state[weight > terms.budget] = ON_TIME
        last = due
        if stays:
            state[due == deadline] = ON_TIME
            last = np.where(state == ON_TIME, due, deadline)
        shop = PosedShop(
            machines=self.machines,
            release=self.release,
            duration=self.duration,
            work=self.work,
            first_pool=self.first_pool,
            pool_machines=self.pool_machines,
            pool_available=self.pool_available,
            pool_time=self.pool_time,
            pool_duration=self.pool_duration,
            pool_work=self.pool_work,
            pool_weight=self.pool_weight,
            setup_class=self.changeovers[0],
            changeover=self.changeovers[1],
            due=due,
            weight=weight,
            budget=terms.budget,
            stays=int(stays),
            deadline=deadline,
            sum_due=table[3 : 3 + len(sums)],
            sum_weight=table[3 + len(sums) :],
            sum_limit=_array([each.limit for each in sums]),
        )
        low, high = self.earliest_end.copy(), last[:, None] - self.tail
        allowed = (self.pool_time > 0).astype(np.int64)
        return shop, Node(low, high, state, self.duration.copy(), self.work.copy(), allowed)

    @cached_property
    def typical(self) -> float:
        """The ticks of a mean operation."""
        return positive_mean(self.work)

    @cached_property
    def pool_weight(self) -> Ints:
        horizon = self.problem.instance.horizon
        return _array([weight for stage in self.pools for weight in pool_weights(stage, horizon)])

    @cached_property
    def changeovers(self) -> tuple[Ints, Ints]:
        """By job and stage: its setup class, and the weighted time that entering the class adds."""
        classes, entries = np.zeros(self.work.shape, np.int64), np.zeros(self.work.shape, np.int64)
        for k, stage in enumerate(self.problem.instance.stages):
            if stage.setup_tables and (len(stage.pools) == 1 or self.sees_every_pool):
                weights = self.pool_weight[self.first_pool[k] : self.first_pool[k + 1]]
                classes[:, k] = stage.setup_class
                entries[:, k] = changeover_entries(stage, self.pools[k], weights)
        return classes, entries

    @cached_property
    def weighted_stages(self) -> list[int]:
        """The stages at which the weighted load bounds see more than the plain ones."""
        differ = (np.diff(self.first_pool) > 1) | self.changeovers[1].any(axis=0)
        return [int(k) for k in np.flatnonzero(differ)]

    def weights_of(self, stage: int) -> list[int]:
        """The weights of a stage's pools, as a proof step lists them."""
        weights = self.pool_weight[self.first_pool[stage] : self.first_pool[stage + 1]].tolist()
        return [*weights] * (len(self.relaxation.pools[stage]) // len(weights))

    def _merged(self, k: int) -> Pool:
        shop = self.relaxation
        time = shop.pools[k][0].time if len(shop.pools[k]) == 1 else None
        available = min(pool.available for pool in shop.pools[k])
        time = time or list(shop.instance.stages[k].shortest)
        return Pool(tuple(range(shop.machines[k])), available, time, shop.duration[k], shop.work[k])

    def _available_ends(self) -> Ints:
        """When each operation could end if it had only to wait for a machine to be available."""
        ends = np.zeros_like(self.duration)
        for k, pools in enumerate(self.relaxation.pools):
            if any(pool.available for pool in pools):
                ends[:, k] = [
                    min((pools[p].available + pools[p].time[j] for p in allowed), default=0)
                    for j, allowed in enumerate(self.relaxation.eligible[k])
                ]
        return ends


def is_impossible(shop: PosedShop, root: Node) -> bool:
    """Whether single jobs, each alone in the shop, already answer with no. That takes no step."""
    present = (root.state == ON_TIME) | bool(shop.stays)
    too_long = present & (root.low[:, -1] > root.high[:, -1])
    return bool(too_long.any() or shop.weight[root.state == LATE].sum() > shop.budget)


def positive_mean(numbers: Ints) -> float:
    """Zeros are left out: they stand for a skipped stage, or for a job that does not count."""
    return float(numbers[numbers > 0].mean())


def _array(numbers: object) -> Ints:
    return np.array(numbers, np.int64)
