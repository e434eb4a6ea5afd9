"""A study on a Dask cluster. Each Dask worker hands its tasks to a pool of its own.

So a heuristic that crashes or hangs is treated as it is on one machine, and Dask has only to run
again the tasks of a worker that is lost.
"""

import logging
import pickle
import threading
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache
from importlib import import_module
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from flowcert.shop.errors import InputError, quoted
from flowcert.study.running.fingerprints import digest
from flowcert.study.running.pool import Save, Task, WorkerPool
from flowcert.study.running.records import Record

_CONNECT_SECONDS = 10
_TASKS_AHEAD = 4  # sent per thread of the cluster; the scheduler need not hold the whole study
_SHARED_PACKAGES = ("shop", "proofs", "runtime", "bounds", "heuristics", "models", "exact", "study")
_pools: dict[str, WorkerPool] = {}  # on a Dask worker, by study
_pools_lock = threading.Lock()


def perform_on_cluster(
    tasks: Mapping[str, Task], save: Save, address: str, say: Callable[[str], None]
) -> None:
    client, study = _connect(address), uuid.uuid4().hex
    code = _source_digest()
    waiting = iter(tasks)
    running: dict[Any, str] = {}
    ended: SimpleQueue[Any] = SimpleQueue()
    try:
        if not client.nthreads():
            say("The cluster has no workers yet; waiting for one.")
        while True:
            threads = max(1, sum(client.nthreads().values()))
            for key in islice(waiting, max(0, _TASKS_AHEAD * threads - len(running))):
                task = pickle.dumps(tasks[key])
                future = client.submit(_perform, task, study, code, key=f"flowcert-{study}-{key}")
                running[future] = key
                future.add_done_callback(ended.put)
            if not running:
                return
            with suppress(Empty):  # look up every second, as workers may have joined
                for future in [ended.get(timeout=1), *(ended.get() for _ in range(ended.qsize()))]:
                    save(running[future], _record(future))
                    del running[future]
    except KeyboardInterrupt:
        for future in [future for future in running if future.status == "finished"]:
            save(running[future], _record(future))
        raise
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise InputError(
            f"lost the Dask scheduler at {quoted(address)}; "
            "the finished runs are saved, and the same command goes on from there"
        ) from None
    finally:
        _leave(client, study, list(running))


def _leave(client: Any, study: str, futures: list[Any]) -> None:
    """End this study's tasks and processes on the cluster, if it is still there."""
    with suppress(Exception):
        if client.status == "running":
            client.cancel(futures)
            client.run(_close_pool, study, on_error="ignore", callback_timeout=5)
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True  # it logs a traceback if it was reconnecting
    with suppress(Exception):
        client.close(timeout=2)
    log.disabled = was_disabled


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'flowcert[dask]'") from None
    dask: Any = distributed
    try:
        return dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {quoted(address)}: {error}") from None


def _record(future: Any) -> Record:
    try:
        record: Record = future.result()
    except (InputError, OSError, CancelledError):
        raise
    except Exception as error:  # such as a task that was on one lost worker after another
        return Record(failure="error", message=f"Dask gave up: {type(error).__name__}: {error}")
    return record


def _perform(task: bytes, study: str, code: str) -> Record:
    if code != _source_digest():
        raise InputError("a Dask worker has another version of flowcert; install the same on all")
    with _pools_lock:
        if study not in _pools:
            for pool in _pools.values():  # a study that was killed could not close its own
                pool.release_idle()
            _pools[study] = WorkerPool()
    loaded: Task = pickle.loads(task)
    return _pools[study].perform(loaded)


def _close_pool(study: str) -> None:
    with _pools_lock:
        _pools.setdefault(study, WorkerPool()).close()


@cache
def _source_digest() -> str:
    """Tasks are pickled, so both ends need the same code; a version number would miss an edit."""
    folders = [Path(import_module(f"flowcert.{name}").__path__[0]) for name in _SHARED_PACKAGES]
    files = [file for folder in folders for file in sorted(folder.rglob("*.py"))]
    return digest([file.read_text(encoding="utf-8") for file in files])
