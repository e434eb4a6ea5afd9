"""The time-price bound without branching: the highest question that prices alone refute."""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from flowcert.bounds.lagrangian.ascent import (
    Ascent,
    ascend,
    begin_ascent,
    new_ascent,
    return_to_best,
    round_length,
)
from flowcert.bounds.lagrangian.paths import on_time_payments
from flowcert.bounds.lagrangian.sheet import (
    Prices,
    Sheet,
    choose_grid,
    lay_out,
    new_sheet,
    step_effort,
)
from flowcert.bounds.lagrangian.witness import room_for_prices, write_prices
from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.bounds.steps import new_log
from flowcert.bounds.windows import LATE, Node, Questions, Shop, is_impossible
from flowcert.proofs.relaxation import Question
from flowcert.runtime.jit.decorators import Floats

SOURCE = "time-prices"
_MOST_ROUNDS = 20
# Give up on a question that would take this many more rounds at the pace of the last one.
_PATIENCE = 12
_LONGEST_SLICE = 20.0


class Hints(NamedTuple):
    """What the relaxation suggests about good schedules."""

    on_time_share: Floats
    job_cost: Floats  # of the cheapest on-time path, over the job's fine
    mean_end: Floats


class RootPrices:
    """Raises the ledger's bound by prices, in slices of work."""

    def __init__(self, questions: Questions, ledger: Ledger, *, record: bool) -> None:
        self._questions, self._ledger, self._record = questions, ledger, record
        self.latest: tuple[int, Prices] | None = None  # a grid, and prices to start from on it
        self.hints: Hints | None = None
        self.steps = 0

    def run(self, reachable: Callable[[int], int]) -> Iterator[float]:
        """Yield the effort of each slice. `reachable(axis)` is a possible time or weight."""
        problem = self._questions.problem
        for axis, rate in ((1, problem.tardy_rate), (0, problem.time_rate)):
            unrefuted, stride = reachable(axis), 1
            while rate and (floor := self._ledger.first_open(axis)) < unrefuted:
                # Failures cost most, so climb from below and bisect only after the first one.
                limit = floor + min(stride - 1, (unrefuted - floor) // 2)
                question = Question(None, limit) if axis else Question(limit, None)
                steps = yield from self._probe(question)
                if steps is None:
                    unrefuted = limit
                else:
                    self._ledger.add(Refutation(question, SOURCE, steps))
                    stride = max(2 * stride, floor // 100)
                    yield 0.0
                unrefuted = min(unrefuted, reachable(axis))

    def _probe(self, question: Question) -> Generator[float, None, list[bytes] | None]:
        shop, root = self._questions.pose(question)
        if is_impossible(shop, root):
            return []
        if not (grid := choose_grid(shop, root)):
            return None
        sheet, prices = new_sheet(shop, root, grid)
        lay_out(shop, root, sheet, self.start_for(shop, root, grid), prices)
        if question.tardy_weight and not prices.best.any():
            _guess_prices(shop, sheet, prices)
        ascent = new_ascent(shop)
        begin_ascent(shop, root, sheet, prices, ascent)
        ascend(shop, root, sheet, prices, ascent, 1)
        dials, effort = ascent.dials[0], step_effort(shop, root, sheet, prices)
        steps = 3 * round_length(prices)
        at_once = int(np.clip(_LONGEST_SLICE / effort, 1, steps))
        for round_number in range(_MOST_ROUNDS):
            before = dials["least_slack"]
            for _ in range(0, steps, at_once):
                if dials["slack"] >= 0:
                    ascend(shop, root, sheet, prices, ascent, at_once)
                    yield at_once * effort
            slack = dials["least_slack"]
            if slack < 0 or (round_number and (before - slack) * _PATIENCE < slack):
                break
        self.steps += int(dials["steps"])
        self.latest = grid, prices
        if dials["slack"] >= 0:
            self.hints = _hints(shop, root, sheet, prices, ascent)
            return None
        if not self._record:
            return []
        log = new_log(room_for_prices(sheet, prices))
        write_prices(log, sheet, prices)
        return [log.text[: log.used[0]].tobytes()]

    def start_for(self, shop: Shop, root: Node, grid: int) -> Prices:
        """The latest prices if they are on this grid, and else none."""
        if self.latest and self.latest[0] == grid:
            return self.latest[1]
        return new_sheet(shop, root, 0)[1]


def _guess_prices(shop: Shop, sheet: Sheet, prices: Prices) -> None:
    """Level prices on the busiest stages, at which an average job pays as much as its fine."""
    cells = shop.work.mean(axis=0) / sheet.grid
    load = cells / shop.machines
    level = (load / load.max()) ** 8
    level *= sheet.typical_fine / (level @ cells)
    prices.best[: prices.offset[-1]] = np.repeat(level, np.diff(prices.offset))


def _hints(shop: Shop, root: Node, sheet: Sheet, prices: Prices, ascent: Ascent) -> Hints:
    return_to_best(shop, root, sheet, prices, ascent)
    cost = np.full(len(shop.due), np.inf)
    on_time_payments(shop, root, sheet, cost)
    fines = np.maximum(shop.weight * (sheet.up / sheet.down), 1.0)
    share = np.where(root.state == LATE, 0.0, ascent.on_time_share)
    return Hints(share, np.minimum(cost / fines, 1e6), root.low + ascent.mean_end * sheet.grid)
