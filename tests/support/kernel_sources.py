"""Small kernels from source text, and a record of compilation."""

from collections import namedtuple
from contextlib import contextmanager
from types import SimpleNamespace

from flowcert.runtime.jit import clock
from flowcert.runtime.jit.decorators import hot


def kernels_of(source, path="kernels.py"):
    """Each call makes new functions, as a new process would."""
    scope = {"__name__": __name__, "hot": hot, "namedtuple": namedtuple}
    exec(compile(source, path, "exec"), scope)
    return SimpleNamespace(**scope)


@contextmanager
def compilations():
    """A list that gains an entry whenever code is not found in the cache."""
    found = []
    with clock.listening(on_miss=lambda: found.append(1)):
        yield found
