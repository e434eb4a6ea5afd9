"""What a watcher is told about a solve under way."""

from collections.abc import Callable
from typing import NamedTuple


class Progress(NamedTuple):
    """Costs are in the problem's whole units."""

    cost: int
    bound: int
    seconds: float
    compiling: bool


Watch = Callable[[Progress], None]
