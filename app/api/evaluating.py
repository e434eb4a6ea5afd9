"""The value of a job order in microseconds, for users' own searches."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from flowcert.api.arguments import Shop, problem_of
from flowcert.heuristics.decoders import decoder_code, job_numbers
from flowcert.heuristics.decoding.evaluation import NO_PERMUTATION, OrderDecoder
from flowcert.shop.numbers import plain
from flowcert.shop.problem import Problem


def evaluator(
    instance: Shop, *, objective: str | None = None, decoder: str = "fifo"
) -> Callable[[Iterable[int | str]], int | float]:
    """A fast function from a job order to its value, as `check` would report it.

    An order holds every job once, by its number from 0 or by its name; anything else raises
    `InputError`. The first stage serves the jobs in that order, and later stages as they arrive
    ("fifo") or in the same order ("permutation").

    >>> import flowcert
    >>> value = flowcert.evaluator(flowcert.Instance(times=[[5, 2], [1, 4]], machines=[1, 1]))
    >>> value([0, 1]), value([1, 0])
    (11, 8)
    """
    code = decoder_code(str(decoder).strip().lower())
    return _Evaluator(problem_of(instance, objective), code)


class _Evaluator(threading.local):
    """Each thread that calls it runs `__init__` again, and so has arrays of its own."""

    def __init__(self, problem: Problem, code: int) -> None:
        self._problem, self._code = problem, code
        self._numbers: dict[object, int] = {
            name: j for j, name in enumerate(problem.instance.job_names)
        }
        unit = problem.objective.unit
        self._unit = unit.numerator if unit.denominator == 1 else unit
        self._cost = OrderDecoder(problem, code).cost
        self(range(len(self._numbers)))  # compile now, and not within the user's timed loop

    def __call__(self, order: Iterable[int | str]) -> int | float:
        cost = self._quick_cost(order)
        if cost == NO_PERMUTATION:  # or merely in an unusual form; this explains what is wrong
            cost = self._cost(job_numbers(self._problem.instance, order))
        return plain(cost * self._unit)

    def _quick_cost(self, order: Any) -> int:
        if isinstance(order, list | tuple | range):
            with suppress(KeyError, TypeError, ValueError):
                named = order and isinstance(order[0], str)
                order = np.array([self._numbers[name] for name in order] if named else order)
        whole = isinstance(order, np.ndarray) and order.ndim == 1 and order.dtype.kind in "iu"
        return self._cost(order) if whole else NO_PERMUTATION

    def __reduce__(self) -> tuple[Any, ...]:
        """For process pools: the arrays are known to the kernel by address, so build them anew."""
        return type(self), (self._problem, self._code)

    def __repr__(self) -> str:
        return f"<evaluator of {self._problem.objective.name} on {self._problem.instance!r}>"
