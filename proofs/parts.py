"""Parts of a proof. Each closes one case on its own, so any process can replay it at any time."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from flowcert.proofs.case import Case, Steps, require

# Starts a task elsewhere. What it returns waits for the task, and says whether that returned.
Delegate = Callable[[Callable[[], None]], Callable[[], bool]]
_MOST_AWAITED = 1000  # each holds a case in memory


class Parts:
    """With a delegate, a part counts as sound for the time being, and `confirm` must follow."""

    def __init__(self, close: Callable[[Case, list[Any]], None], delegate: Delegate | None) -> None:
        self._close, self._delegate = close, delegate
        self._awaited: deque[Callable[[], bool]] = deque()
        self.delegated = False
        self.steps: Steps = {"part": ("S", self.part)}

    def part(self, case: Case, steps: list[Any]) -> None:
        task = partial(self._close, case.fork(), steps)
        if self._delegate:
            self.delegated = True
            self._awaited.append(self._delegate(task))
            self.confirm(but=_MOST_AWAITED)
        else:
            task()
        case.impossible = True

    def confirm(self, but: int = 0) -> None:
        """Wait for the delegated parts, `but` for so many of the latest."""
        while len(self._awaited) > but:
            require(self._awaited.popleft()(), "a part was not confirmed")
