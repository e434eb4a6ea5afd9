"""The one clock of compilation, which time limits and reported times leave out.

It runs while any thread compiles our kernels or loads them from the cache. The user's own numba
code does not move it. Importing this module does not import numba.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Listener = Callable[[], None]


class _CompileClock:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.depth = 0  # a kernel compiles its callees on the way, and threads overlap
        self.misses = 0  # how many of those are not in the cache
        self.since = self.total = 0.0
        self.on_switch: list[Listener] = []
        self.on_miss: list[Listener] = []


_CLOCK = _CompileClock()
_REFUSING: set[int] = set()  # the threads within `refusing_to_load`


class NotLoaded(Exception):
    """A kernel would have to be loaded or compiled, within `refusing_to_load`."""


def seconds_compiling() -> float:
    with _CLOCK.lock:
        return _CLOCK.total + (time.perf_counter() - _CLOCK.since if _CLOCK.depth else 0.0)


def search_time() -> float:
    """Seconds from an arbitrary origin, standing still during compilation."""
    with _CLOCK.lock:
        return (_CLOCK.since if _CLOCK.depth else time.perf_counter()) - _CLOCK.total


def is_paused() -> bool:
    """Whether `search_time` stands still."""
    return _CLOCK.depth > 0


def is_compiling() -> bool:
    """Whether it does so for code that is not in the cache, which takes seconds."""
    return _CLOCK.misses > 0


def pause() -> None:
    with _CLOCK.lock:
        _CLOCK.depth += 1
        if _CLOCK.depth == 1:
            _CLOCK.since = time.perf_counter()
            _tell(_CLOCK.on_switch)


def resume() -> None:
    with _CLOCK.lock:
        _CLOCK.depth -= 1
        if _CLOCK.depth == 0:
            _CLOCK.total += time.perf_counter() - _CLOCK.since
            _tell(_CLOCK.on_switch)


@contextmanager
def paused(*, compiling: bool) -> Iterator[None]:
    pause()
    with _CLOCK.lock:
        _CLOCK.misses += compiling
    try:
        if compiling:
            _tell(_CLOCK.on_miss)
        yield
    finally:
        with _CLOCK.lock:
            _CLOCK.misses -= compiling
        resume()


@contextmanager
def listening(
    *, on_switch: Listener | None = None, on_miss: Listener | None = None
) -> Iterator[None]:
    """Call `on_switch` when the clock pauses or resumes, and `on_miss` when compilation begins."""
    wanted = ((_CLOCK.on_switch, on_switch), (_CLOCK.on_miss, on_miss))
    added = [(listeners, listener) for listeners, listener in wanted if listener]
    for listeners, listener in added:
        listeners.append(listener)
    try:
        yield
    finally:
        with _CLOCK.lock:
            for listeners, listener in added:
                listeners.remove(listener)


@contextmanager
def refusing_to_load() -> Iterator[None]:
    """For a thread that has to stay awake to Ctrl-C."""
    try:
        _REFUSING.add(threading.get_ident())
        yield
    finally:
        _REFUSING.discard(threading.get_ident())


def require_leave_to_load() -> None:
    if threading.get_ident() in _REFUSING:
        raise NotLoaded


def _tell(listeners: list[Listener]) -> None:
    for listener in tuple(listeners):
        listener()
