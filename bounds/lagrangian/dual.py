"""The Lagrangian dual of one decision problem at its root, driven from Python."""

from typing import NamedTuple

import numpy as np

from flowcert.bounds.lagrangian.grid import (
    OPTIONS,
    POOL,
    Multipliers,
    choose_cell,
    count_multipliers,
    lay_out,
    new_grid,
    new_multipliers,
    step_effort,
)
from flowcert.bounds.lagrangian.paths import on_time_payments
from flowcert.bounds.lagrangian.rates import Rates, choose_rates
from flowcert.bounds.lagrangian.volume import ascend, begin_ascent, new_volume, return_to_best
from flowcert.bounds.lagrangian.witness import NO_CUT, prices_step
from flowcert.bounds.windows import LATE, NEVER, Node, PosedShop
from flowcert.runtime.jit.decorators import Floats, Ints

# The rate of the first of two limits is searched for by this factor, which shrinks at each turn.
_FIRST_FACTOR, _FACTOR_DECAY = 3.0, 0.6
_BUSIEST_STAGES = 8  # the power of a stage's load that its first prices follow


class DualStart(NamedTuple):
    """Multipliers to start from, with what they were found for."""

    cell: int
    rates: Rates
    emphasis: float
    cut: int
    multipliers: Multipliers


class Hints(NamedTuple):
    """What the relaxation suggests about good schedules."""

    on_time_share: Floats
    job_cost: Floats  # of the cheapest on-time path, over the job's fine
    mean_end: Floats
    mean_duration: Floats


class Dual:
    """With a `cut`, the windows end there, and a job may escape past it as in `latest-ends`.

    There is nothing to price if `cell` is 0.
    """

    def __init__(
        self,
        shop: PosedShop,
        root: Node,
        cut: int,
        start: DualStart | None,
        *,
        priced: bool = True,
        extra: int = 0,
    ) -> None:
        self.shop, self.cut, self._root = shop, cut, root
        self.node = root if cut == NO_CUT else _cut_short(root, cut)
        self.cell = choose_cell(shop, self.node) if priced else 0
        self._size = count_multipliers(shop, self.node, self.cell) + extra
        self._emphasis, self._factor, self._rising = start.emphasis if start else 1.0, 0.0, False
        self.volume = new_volume(shop)
        self.scalars = self.volume.scalars[0]
        self._lay_out(start if start and start.cell == self.cell else None)

    @property
    def as_start(self) -> DualStart:
        return DualStart(self.cell, self.rates, self._emphasis, self.cut, self.multipliers)

    @property
    def effort_of_step(self) -> float:
        return step_effort(self.shop, self.node, self.grid, self.multipliers)

    def begin(self) -> None:
        begin_ascent(self.shop, self.node, self.grid, self.multipliers, self.volume)

    def ascend(self, steps: int) -> None:
        ascend(self.shop, self.node, self.grid, self.multipliers, self.volume, steps)

    def best_slack(self) -> int:
        """Go back to the best multipliers, which `step` and `hints` then speak of."""
        return return_to_best(self.shop, self.node, self.grid, self.multipliers, self.volume)

    def step(self) -> bytes:
        return prices_step(self.shop, self.grid, self.multipliers, self.cut)

    def rebalance(self) -> bool:
        """With two limits, raise the first one's rate if it is passed, else lower it."""
        shop = self.shop
        if shop.weight.any() + len(shop.sum_limit) < 2:
            return False
        if shop.weight.any():
            passed = shop.weight @ (1 - self.volume.on_time_share) > shop.budget
        else:
            lateness = np.maximum(self._mean_ends()[:, -1] - shop.sum_due[0], 0)
            passed = shop.sum_weight[0] @ lateness > shop.sum_limit[0]
        turned = passed != self._rising
        self._factor = self._factor ** (_FACTOR_DECAY if turned else 1) or _FIRST_FACTOR
        self._emphasis *= self._factor if passed else 1 / self._factor
        self._rising = bool(passed)
        self._lay_out(self.as_start)
        return True

    def hints(self) -> Hints:
        shop, grid, volume = self.shop, self.grid, self.volume
        cost = np.full(len(shop.due), np.inf)
        on_time_payments(shop, self.node, grid, cost)
        fines = np.maximum(shop.weight * (self.rates.ups[0] / self.rates.down), 1.0)
        share = np.where(self.node.state == LATE, 0.0, volume.on_time_share)
        pools = np.diff(shop.first_pool)
        rank = np.arange(shop.first_pool[-1]) - shop.first_pool[:-1].repeat(pools)
        taken = volume.option_share * (rank < grid.operations[:, :, OPTIONS].repeat(pools, axis=1))
        times = np.take_along_axis(shop.pool_time, grid.options[:, :, POOL], axis=1)
        time, total = (np.add.reduceat(x, shop.first_pool[:-1], 1) for x in (taken * times, taken))
        mean_time = np.where(total > 0, time / np.maximum(total, 1e-12), shop.work)
        return Hints(share, np.minimum(cost / fines, 1e6), self._mean_ends(), mean_time)

    def _mean_ends(self) -> Floats:
        return self.node.low + self.volume.mean_end * self.cell

    def _lay_out(self, start: DualStart | None) -> None:
        shop, node = self.shop, self.node
        self.rates = choose_rates(shop, node, self.cell, self._size, self._emphasis)
        self.grid = new_grid(shop, node, self.cell, self.rates, self._size)
        self.multipliers = new_multipliers(shop, self._size)
        if not self.cell:
            return
        inherited = start.multipliers if start else new_multipliers(shop, 0)
        lay_out(shop, node, self.grid, inherited, self.multipliers)
        if shop.budget and not self.multipliers.best.any():
            self._guess_prices()
        self._extend(start)
        both_fine = start and start.rates.only_fines and self.rates.only_fines
        if start and (len(shop.sum_limit) or both_fine) and start.rates.scale:
            self.multipliers.best[:] *= self.rates.scale / start.rates.scale
        if self.cut != NO_CUT:
            escapes = node.high[:, -1] < self._root.high[:, -1]
            charges = self.rates.charges(shop, node.high[:, -1:] + escapes[:, None])
            self.grid.escape[:] = np.where(escapes, charges[:, 0], NEVER)

    def _extend(self, start: DualStart | None) -> None:
        """For a subclass, whose `extra` multipliers follow the common ones."""

    def _guess_prices(self) -> None:
        """Level prices on the busiest stages, at which an average job pays as much as its fine."""
        shop, offset = self.shop, self.multipliers.offset
        cells = shop.work.mean(axis=0) / self.cell
        load = cells / shop.machines
        level = (load / load.max()) ** _BUSIEST_STAGES
        level *= self.rates.typical_charge / (level @ cells)
        pools = np.diff(shop.first_pool)
        heaviest = np.maximum.reduceat(shop.pool_weight, shop.first_pool[:-1])
        by_pool = (level / heaviest).repeat(pools) * shop.pool_weight
        self.multipliers.best[: offset[-1]] = by_pool.repeat(np.diff(offset))


def _cut_short(root: Node, cut: int) -> Node:
    return with_latest_ends(root, np.maximum(cut, root.low[:, -1]))


def with_latest_ends(root: Node, latest: Ints) -> Node:
    """A root in which no job ends after its entry in `latest`."""
    earlier = np.maximum(root.high[:, -1] - latest, 0)
    return Node(
        root.low, root.high - earlier[:, None], root.state, root.duration, root.work, root.allowed
    )
