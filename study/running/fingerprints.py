"""Digests of all that a run depends on, so that a saved run is reused only while it still holds."""

import dis
import hashlib
import io
import json
import pickle
import sys
from functools import cache, cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

CACHED_FUNCTION: Any = type(cache(len))


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()


def object_digest(value: object) -> tuple[str, set[str]]:
    """A digest of a live object that is the same in every session, and the modules it refers to."""
    describer = _Describer()
    describer.dump(value)
    return hashlib.sha256(describer.stream.getvalue()).hexdigest(), describer.modules


class _Describer(pickle.Pickler):
    """Pickles what a callable does, less what changes by session: file names, lines, set order."""

    def __init__(self) -> None:
        self.stream = io.BytesIO()
        self.modules: set[str] = set()
        self._described: dict[int, tuple[int, object]] = {}
        super().__init__(self.stream, protocol=4)

    def persistent_id(self, value: Any) -> object:
        if isinstance(value, ModuleType):
            inside = [name for name in list(sys.modules) if name.startswith(f"{value.__name__}.")]
            self.modules.update([value.__name__, *inside])
            return "module", value.__name__
        if type(value) in (set, frozenset):
            members = [object_digest(member) for member in value]
            self.modules.update(*(modules for _, modules in members))
            return "set", sorted(text for text, _ in members)
        if isinstance(value, CodeType):
            return self._code(value)
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        if isinstance(value, staticmethod | classmethod):
            return type(value).__name__, value.__func__
        if isinstance(value, cached_property):
            return "cached property", value.func
        if isinstance(value, property):
            return "property", value.fget, value.fset
        compiled = type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__")
        if compiled or type(value) is CACHED_FUNCTION:
            return "wrapper", getattr(value, "targetoptions", None), value.__wrapped__
        return None

    def _definition(self, value: Any) -> object:
        if id(value) in self._described:  # as in recursion
            return "again", self._described[id(value)][0]
        self._described[id(value)] = len(self._described), value
        module = sys.modules.get(value.__module__)
        if module is not None and value.__module__ != "__main__":
            self.modules.add(value.__module__)
            found: object = module
            for name in value.__qualname__.split("."):
                found = getattr(found, name, None)
            if found is value or value.__module__ == "builtins":
                return "imported", value.__module__, value.__qualname__
        if isinstance(value, type):
            members = {k: v for k, v in vars(value).items() if _is_behaviour(k, v)}
            return "class", value.__bases__, members
        scope = value.__globals__
        used = [(name, scope[name]) for name in _global_names(value.__code__) if name in scope]
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, value.__kwdefaults__, cells, used, vars(value)

    def _code(self, code: CodeType) -> object:
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":  # `from a import b` may name the module a.b
                self.modules.update([step.argval, *(f"{step.argval}.{n}" for n in code.co_names)])
        shape = code.co_argcount, code.co_kwonlyargcount, code.co_exceptiontable
        return code.co_code, code.co_consts, code.co_names, code.co_varnames, shape


def _global_names(code: CodeType) -> list[str]:
    steps = dis.get_instructions(code)
    names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            names += _global_names(inner)
    return names


def _is_behaviour(name: str, member: object) -> bool:
    """False for Python's own bookkeeping in a class, such as `__dict__` and `_abc_impl`."""
    if name.startswith("__") and name.endswith("__"):
        return isinstance(member, FunctionType | staticmethod | classmethod)
    return name != "_abc_impl" and type(member).__name__ != "member_descriptor"
