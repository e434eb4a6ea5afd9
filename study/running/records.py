"""What one solve or one run of a heuristic leaves behind."""

from fractions import Fraction
from typing import Literal, NamedTuple

from flowcert.runtime.state import Bound
from flowcert.shop.schedule import Schedule

Failure = Literal["infeasible", "error", "timeout"]


class Record(NamedTuple):
    """Either a checked schedule and its cost, or a failure and its message."""

    # In the problem's units. A fraction only where a user's schedule starts between two ticks.
    cost: Fraction | None = None
    seconds: float | None = None
    schedule: Schedule | None = None  # in whole ticks, and no worse than `cost`
    bound: Bound | None = None  # of a solve
    failure: Failure | None = None
    message: str = ""
    details: str = ""  # such as a traceback
    certificate: bytes = b""  # on its way to its file; the store does not keep it
