"""Compiled code on disk: one file for each fingerprint, with a checksum.

A file is written under another name and then renamed, so nobody reads half of one. Whatever goes
wrong here, the cost is only that something is compiled again.
"""

import hashlib
import os
import pickle
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

_KEEP_UNUSED_SECONDS = 30 * 24 * 3600
# How long to wait for another process that compiles the same code. It may have been suspended.
_PATIENCE_SECONDS = 120
_POLL_SECONDS = 0.02
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    chosen = os.environ.get("FLOWCERT_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    return (Path(chosen) if chosen else user_cache_path("flowcert")) / "flowcert-code"


def is_writable() -> bool:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        (probe := _draft()).touch()
        probe.unlink()
    except OSError:
        return False
    return True


def fetch(key: str) -> Any:
    """What was stored under `key`; None if it is missing or damaged."""
    path = cache_folder() / key
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if checksum != _checksum(key, pickled):
        return None
    with suppress(OSError):
        path.touch()  # marks it as in use
    with suppress(ImportError, AttributeError):  # it names a class that this process lacks
        return pickle.loads(pickled)
    return None


def store(key: str, value: object) -> None:
    folder, draft = cache_folder(), _draft()
    try:
        pickled = pickle.dumps(value)
        folder.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(key, pickled) + pickled)
        draft.replace(folder / key)
    except (OSError, pickle.PicklingError, AttributeError):  # the last: a class with no global name
        with suppress(OSError):
            draft.unlink()
    _drop_unused(folder)


@contextmanager
def claimed(key: str, meanwhile: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Let one process at a time compile `key`. The others call `meanwhile`, and then wait."""
    from filelock import FileLock, Timeout

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # a timeout, or a disk without locks
            lock = FileLock(cache_folder() / f"{key}.lock")
            try:
                stack.enter_context(lock.acquire(0))
            except Timeout:
                if is_writable():  # on Windows, a read-only folder looks like a claim
                    meanwhile()
                    stack.enter_context(lock.acquire(_PATIENCE_SECONDS, _POLL_SECONDS))
        yield


def _draft() -> Path:
    """Not from `tempfile`, whose files only their owner may read."""
    return cache_folder() / f"{uuid.uuid4().hex}.part"


def _checksum(key: str, pickled: bytes) -> bytes:
    return hashlib.sha256(key.encode() + pickled).digest()


@cache
def _drop_unused(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.iterdir():
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _KEEP_UNUSED_SECONDS:
                    path.unlink()
