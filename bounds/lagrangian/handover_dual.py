"""The Lagrangian dual with handover multipliers at the stages where time is scarce."""

import json
from dataclasses import replace

import numpy as np

from flowcert.bounds.lagrangian.dual import Dual, DualStart
from flowcert.bounds.lagrangian.grid import COSTS, OPTIONS, POOL, SIZE, Multipliers
from flowcert.bounds.lagrangian.handover import Handover, ascend_with_handover
from flowcert.bounds.posing import RelaxedProblem, positive_mean
from flowcert.bounds.windows import LATE, NEVER, Node, PosedShop
from flowcert.proofs.handover import ANY_CLASS, predecessors
from flowcert.runtime.jit.vectors import HUGE, WIDTH

_NEAREST = 32  # predecessors with their own setups; all others count as the next nearest
_BLOCK = 0.5  # of a mean operation: how long one own price holds
_SCARCE = 0.1  # a stage is left out if its prices add up to less than this share of the dearest's
_OWN_MOBILITY = 2  # as a common price of mean size has
_EFFORT_PER_CELL = 1.5e-7
_MOST_CLASSES = 200
_MOST_COSTS = 12_000_000  # cells of the operations' windows on the listed pools


class HandoverLayout:
    """Which pools have own prices, and in what blocks. It is the same for all decision problems."""

    def __init__(self, relaxed: RelaxedProblem, start: DualStart, last_tick: int) -> None:
        stages, offset = relaxed.problem.instance.stages, start.multipliers.offset
        sums = np.concatenate([[0], start.multipliers.best.cumsum(dtype=np.float64)])
        by_pool = np.diff(sums[offset[: len(relaxed.pool_machines) + 1]]) * relaxed.pool_machines
        scarcity = np.add.reduceat(by_pool, relaxed.first_pool[:-1]) / relaxed.machines
        self.listed: list[tuple[int, int]] = []  # (stage, pool of that stage)
        room = _MOST_COSTS // (len(relaxed.release) * (last_tick // start.cell + WIDTH))
        for k in np.argsort(-scarcity, kind="stable").tolist():
            tables, pools = stages[k].setup_tables, len(relaxed.pools[k])
            wanted = tables and len(tables[0]) <= _MOST_CLASSES and relaxed.sees_every_pool
            if wanted and scarcity[k] >= _SCARCE * scarcity.max() and pools <= room:
                self.listed += [(k, p) for p in range(pools)]
                room -= pools
        if not self.listed:
            return
        self.stage = np.array([k for k, _ in self.listed], np.int64)
        self.pool = np.array([relaxed.first_pool[k] + p for k, p in self.listed], np.int64)
        self.classes = [len(stages[k].setup_tables[0]) for k in self.stage]
        times = relaxed.pool_time[:, self.pool]
        self.block = max(1, round(_BLOCK * positive_mean(times) / start.cell))
        self.shape = len(self.listed), max(self.classes), last_tick // start.cell // self.block + 1
        self.size = self.shape[0] * (self.shape[1] * self.shape[2] + 1)
        self.nearest = min(_NEAREST, self.shape[1])
        self.predecessors = np.full((*self.shape[:2], self.nearest + 1), -1, np.int64)
        self.gaps = np.zeros_like(self.predecessors)
        for listed, (k, p) in enumerate(self.listed):
            for own, near in predecessors(stages[k], relaxed.pools[k][p], self.nearest).items():
                for place, (gap, before) in enumerate(near):
                    self.gaps[listed, own, place] = gap
                    self.predecessors[listed, own, place] = (
                        self.shape[1] if before == ANY_CLASS else before
                    )


class HandoverDual(Dual):
    def __init__(
        self,
        shop: PosedShop,
        root: Node,
        cut: int,
        start: DualStart,
        layout: HandoverLayout,
        aim: float,
    ) -> None:
        self._layout, self._aim = layout, aim
        super().__init__(shop, root, cut, start, extra=layout.size)

    @property
    def effort_of_step(self) -> float:
        cells = len(self.grid.costs) * (
            self._layout.nearest + 3
        ) + 3 * self._handover.worth.size * len(self._layout.pool)
        return super().effort_of_step + _EFFORT_PER_CELL * cells

    def ascend(self, steps: int) -> None:
        self._ascend(steps)

    def best_slack(self) -> int:
        return self._ascend(0)

    def step(self) -> bytes:
        layout = self._layout
        _, *arguments = json.loads(super().step().rstrip(b","))
        own = self.grid.price[self.multipliers.offset[-2] :][: layout.size].astype(np.int64)
        entries = []
        for listed, prices in enumerate(own.reshape(len(layout.listed), -1)):
            by_class = prices[:-1].reshape(layout.shape[1:])[: layout.classes[listed]].tolist()
            sizes = layout.nearest, layout.block, int(prices[-1])
            entries.append([*layout.listed[listed], *sizes, by_class])
        step = ["handover", self.cut, *arguments[-4:], entries]
        return json.dumps(step, separators=(",", ":")).encode() + b",\n"

    def _ascend(self, steps: int) -> int:
        arrays = self.shop, self.node, self.grid, self.multipliers, self.volume, self._handover
        return ascend_with_handover(*arrays, steps)

    def _extend(self, start: DualStart | None) -> None:
        """Put the own prices after the common ones, and give the listed pools their costs."""
        shop, layout, old = self.shop, self._layout, self.multipliers
        common = old.offset[-1]
        offset = np.append(old.offset, common + layout.size)
        self.multipliers = Multipliers(old.best, old.overload, np.append(old.first_cell, 0), offset)
        if start and len(start.multipliers.offset) == len(offset):
            since = start.multipliers.offset[-2]
            own, was = slice(common, common + layout.size), slice(since, since + layout.size)
            old.best[own], old.overload[own] = (
                start.multipliers.best[was],
                start.multipliers.overload[was],
            )
        staying = np.flatnonzero((self.node.state != LATE) | bool(shop.stays))
        earliest, at = np.full(layout.shape[:2], NEVER), 0
        for listed, (k, pool) in enumerate(zip(layout.stage, layout.pool)):
            for job in staying[shop.pool_time[staying, pool] > 0]:
                own_class, operation = shop.setup_class[job, k], self.grid.operations[job, k]
                low = self.node.low[job, k] // self.cell
                earliest[listed, own_class] = min(earliest[listed, own_class], low)
                for option in self.grid.options[job, shop.first_pool[k] :][: operation[OPTIONS]]:
                    if option[POOL] == pool:
                        option[COSTS], at = at, at + operation[SIZE] + WIDTH
        costs, aim = np.zeros(at + WIDTH, np.int32), self._aim * self.grid.typical_charge
        self.grid = replace(self.grid, costs=costs, typical_charge=int(aim))
        self.grid.mobility[common:] = _OWN_MOBILITY
        widest = int(np.diff(offset)[layout.pool].max()) + 4 * WIDTH
        self._handover = Handover(
            stage=layout.stage,
            pool=layout.pool,
            predecessors=layout.predecessors,
            gaps=layout.gaps,
            earliest=np.maximum(earliest, old.first_cell[layout.pool, None]),
            block=layout.block,
            later=np.zeros(layout.shape, np.int64),
            worth=np.full((layout.shape[1] + 2, widest), HUGE, np.int32),
            margin=2 * WIDTH,
        )
