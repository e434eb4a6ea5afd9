"""Signs of life on standard error: a live line on a terminal, and a notice of compilation."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from flowcert.cli.console import remark
from flowcert.runtime.jit import clock
from flowcert.runtime.progress import Progress
from flowcert.shop.numbers import plain
from flowcert.shop.problem import Problem
from flowcert.views.summary import percent


@contextmanager
def live_progress(problem: Problem) -> Iterator[Callable[[Progress], None]]:
    """A watcher for a solve. Its line is wiped at the end."""

    def watch(progress: Progress) -> None:
        if progress.compiling:
            _announce_compilation()
        best, bound = (plain(problem.value(cost)) for cost in (progress.cost, progress.bound))
        gap = percent((best - bound) / best if best else 0)
        doing = "  compiling" * progress.compiling
        _redraw(f"{progress.seconds:6.1f} s  best {best}  bound {bound}  gap {gap}{doing}")

    try:
        yield watch
    finally:
        _redraw("")


@contextmanager
def live_count(doing: str) -> Iterator[Callable[[int, int], None]]:
    """A watcher of how many steps are done, out of how many."""
    try:
        yield lambda done, total: _redraw(f"{doing}: {done} of {total} steps done")
    finally:
        _redraw("")


@contextmanager
def compilation_notice() -> Iterator[None]:
    """Give the notice for code that compiles outside a solve."""
    with clock.listening(on_miss=_announce_compilation):
        yield


@cache
def _announce_compilation() -> None:
    _redraw("")
    remark("Compiling flowcert for this computer. That happens once; later runs start at once.")


def _redraw(line: str) -> None:
    if sys.stderr.isatty():
        width = min(79, shutil.get_terminal_size().columns - 1)
        print(f"\r{line:<{width}.{width}}\r", end="", file=sys.stderr, flush=True)
