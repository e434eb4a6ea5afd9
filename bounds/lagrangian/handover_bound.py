"""The Lagrangian bound, carried further with handover multipliers."""

from collections.abc import Callable
from itertools import cycle

from flowcert.bounds.lagrangian.dual import Dual
from flowcert.bounds.lagrangian.handover_dual import HandoverDual, HandoverLayout
from flowcert.bounds.lagrangian.root import RootBound, Work
from flowcert.bounds.windows import Node, PosedShop
from flowcert.shop.schedule import Schedule, completions

# Own prices need longer steps than common ones, by a factor that varies, so attempts take turns.
_AIMS = 10, 4, 25, 2
_MOST_STALLS = 8  # attempts in a row that gain nothing


class HandoverBound(RootBound):
    """Starts from the multipliers of a bound that has run, and leaves those as they are."""

    source, patience = "handover", 60

    def __init__(self, common: RootBound, most_stalls: int = _MOST_STALLS) -> None:
        super().__init__(common.relaxed, common.ledger, record=common.record)
        self._common, self._most_stalls = common, most_stalls

    def run(self, best: Callable[[], Schedule]) -> Work:
        self.start = start = self._common.start
        if start is None:
            return
        last_tick = max(start.cut, *completions(self.relaxed.problem.instance, best()))
        self._layout = HandoverLayout(self.relaxed, start, last_tick)
        stalls, aims = 0, cycle(_AIMS)
        while self._layout.listed and stalls < self._most_stalls:
            bound, self._aim = self.ledger.cost, next(aims)
            yield from super().run(best)
            stalls = 0 if self.ledger.cost > bound else stalls + 1

    def _new_dual(self, shop: PosedShop, root: Node, cut: int) -> Dual:
        assert self.start
        return HandoverDual(shop, root, cut, self.start, self._layout, self._aim)
