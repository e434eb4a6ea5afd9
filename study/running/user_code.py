"""The user's heuristic, packed so that a worker on any machine can call it."""

import io
import pickle
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import cloudpickle

from flowcert.shop.errors import InputError, quoted, unknown
from flowcert.study.running.fingerprints import CACHED_FUNCTION, digest, object_digest
from flowcert.study.running.snapshot import Snapshot

_loaded: dict[str, dict[str, ModuleType]] = {}  # in a worker, by fingerprint
_functions: dict[str, Callable[..., Any]] = {}


@dataclass(frozen=True)
class UserCode:
    target: tuple[str, str] | bytes  # a module and a name in it, or a pickled callable
    snapshot: Snapshot
    behaviour: tuple[str, ...]  # with the snapshot, it decides what the function does

    @cached_property
    def fingerprint(self) -> str:
        return digest(*self.behaviour, self.snapshot.versions)

    @property
    def format1_fingerprint(self) -> str:
        return digest(*self.behaviour, {**self.snapshot.versions, **self.snapshot.installed_at})

    @classmethod
    def named(cls, text: str) -> Self:
        """From `module:function` or `path/to/file.py:function`."""
        module, _, function = (part.strip() for part in text.rpartition(":"))
        if not module or not function:
            raise InputError("write your own heuristic as module:function or file.py:function")
        folder = Path.cwd()
        if module.endswith(".py") or Path(module).name != module:
            folder, module = _module_of(Path(module).expanduser())
        home = module.partition(".")[0]
        if home in sys.stdlib_module_names and (folder / f"{home}.py").exists():
            raise InputError(f"Python has a module {home!r} of its own; rename your file")
        snapshot = Snapshot([module], home, folder)
        if module not in snapshot.versions and home != "flowcert":
            raise InputError(f"there is no module {quoted(module)} in {folder} or installed")
        return cls((module, function), snapshot, (module, function))

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Self:
        """From the callable itself, which may have been defined in a notebook."""
        try:
            pickled = _Packer.packed(function)
        except Exception as error:  # pickling runs the user's own methods
            raise InputError(
                f"it cannot be sent to a worker process ({error}); "
                "create open files, locks and the like inside the function"
            ) from None
        try:
            behaviour, modules = object_digest(function)
        except Exception:  # nothing then shows that it is unchanged, so no run is reused
            behaviour, modules = secrets.token_hex(), set()
        home = getattr(function, "__module__", None) or ""
        snapshot = Snapshot([home, *modules], home.partition(".")[0], None)
        return cls(pickled, snapshot, (behaviour,))

    @contextmanager
    def importable(self) -> Iterator[None]:
        """The block in which a worker may load and call the function."""
        with self.snapshot.importable(_loaded.setdefault(self.fingerprint, {})):
            yield

    def load(self) -> Callable[..., Any]:
        if self.fingerprint not in _functions:
            _functions[self.fingerprint] = (
                pickle.loads(self.target)
                if isinstance(self.target, bytes)
                else _imported(*self.target)
            )
        return _functions[self.fingerprint]


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle, which sends a notebook's functions whole, but its cached ones only by name."""

    @classmethod
    def packed(cls, function: object) -> bytes:
        stream = io.BytesIO()
        cls(stream).dump(function)
        return stream.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if type(value) is CACHED_FUNCTION and value.__module__ == "__main__":
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return lru_cache(**settings)(function)


def _module_of(file: Path) -> tuple[Path, str]:
    """The folder to import a file from, and its name there. A package is imported whole."""
    file = file if file.suffix == ".py" else file.with_name(f"{file.name}.py")
    if not file.is_file():
        raise InputError(f"there is no file {file}")
    if "." in file.stem:
        raise InputError(f"Python cannot import {file.name}: take the dots out of its name")
    folder, names = file.resolve().parent, [file.resolve().stem]
    while (folder / "__init__.py").is_file() and folder.name.isidentifier():
        folder, names = folder.parent, [folder.name, *names]
    return folder, ".".join(names)


def _imported(module_name: str, name: str) -> Callable[..., Any]:
    module: Any = import_module(module_name)
    try:
        function: Callable[..., Any] = reduce(getattr, name.split("."), module)
    except AttributeError:
        choices = [key for key, value in vars(module).items() if callable(value)]
        if not choices:
            raise InputError(f"the module {quoted(module_name)} has no function") from None
        raise unknown("function", name, choices) from None
    if not callable(function):
        raise InputError(f"{quoted(name)} is not a function")
    return function
