"""A CP-SAT model in which every variable is made with its value in the warm start."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from ortools.sat.python.cp_model import CpModel, Domain, IntervalVar, IntVar

from flowcert.shop.schedule import Schedule

Literal = Any  # a Boolean variable or its negation
Values = Callable[[Any], int]  # reads an expression in a solution


class HintedModel(CpModel):
    """CP-SAT starts from a hint at once only if it is complete, which this ensures."""

    def number(self, low: int, high: int, hint: int) -> IntVar:
        return self._hinted(self.new_int_var(low, high, ""), hint)

    def one_of(self, values: Sequence[int], hint: int) -> IntVar:
        return self._hinted(self.new_int_var_from_domain(Domain.from_values(values), ""), hint)

    def flag(self, hint: bool) -> IntVar:
        return self.number(0, 1, hint)

    def add_machines(self, intervals: Sequence[IntervalVar], machines: int) -> None:
        """No more than `machines` of the intervals run at once."""
        if machines == 1:
            self.add_no_overlap(intervals)
        elif machines < len(intervals):
            self.add_cumulative(intervals, [1] * len(intervals), machines)

    def _hinted(self, variable: IntVar, hint: int) -> IntVar:
        self.add_hint(variable, int(hint))
        return variable


class ShopModel(Protocol):
    """A model whose optimum is at most the shop's, and whose solutions lead to schedules."""

    model: HintedModel

    def schedule(self, value: Values) -> Schedule: ...
