"""A digest of everything that a kernel's machine code depends on, and of nothing else.

That is its bytecode, the constants and kernels that it names, the types of its arguments, the
compiler and the processor. Paths, dates, comments and the rest of its module play no part.
"""

import dis
import hashlib
import sys
from bisect import bisect_left
from collections.abc import Iterator
from enum import EnumMeta
from functools import cache
from importlib.util import find_spec
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import types
from numba.core.registry import cpu_target

# The modules of this folder that decide what code is generated.
_GENERATORS = ("lowering", "shortcuts", "linking", "structs", "vectors")
_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT")
_NO_EFFECT = {"NOP", "EXTENDED_ARG"}


def fingerprint(kernel: Any, kinds: tuple[Any, ...]) -> str:
    return _digest(_compiler(), _function(kernel), [_kind(kind) for kind in kinds])


def require_unchanged(kernel: Any) -> None:
    """Or code for the new value of a constant would be kept under the old one's fingerprint."""
    if _function.__wrapped__(kernel) != _function(kernel):
        raise RuntimeError(
            f"a constant that {kernel.__name__} reads was changed after its first use"
        )


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@cache
def _compiler() -> str:
    versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
    settings = [repr(getattr(numba.config, name)) for name in _SETTINGS]
    processor = cpu_target.target_context.codegen().magic_tuple()
    specs: list[Any] = [find_spec(f"{__package__}.{name}") for name in _GENERATORS]
    ours = [_code(spec.loader.get_code(spec.name)) for spec in specs]
    return _digest(versions, settings, processor, ours)


def _kind(kind: Any) -> object:
    if isinstance(kind, types.BaseTuple):  # numba's name for a named tuple leaves out its fields
        return _value(getattr(kind, "instance_class", None)), [_kind(item) for item in kind]
    return str(kind)


@cache
def _function(wrapper: Any) -> str:
    """Of a kernel or a plain function. numba treats the globals that it reads as constants."""
    function = getattr(wrapper, "py_func", wrapper)
    names = sorted(set(_names(function.__code__)))
    scope = function.__globals__
    named = [scope[name] for name in names if name in scope]
    named += [cell.cell_contents for cell in function.__closure__ or ()]
    for module in named:  # grows, so as to follow `package.module.name`
        if isinstance(module, ModuleType) and not _is_library(module.__name__):
            found = [vars(module)[name] for name in names if name in vars(module)]
            named += [value for value in found if not any(value is other for other in named)]
    return _digest(
        _code(function.__code__),
        [name for name in names if name in scope],
        [_value(value) for value in named if value is not wrapper],
        _value(function.__defaults__),
        getattr(wrapper, "targetoptions", None),
    )


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _code(code: CodeType) -> object:
    """Instructions with their constants in place, so that a docstring shifts nothing."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in _NO_EFFECT]
    offsets = [step.offset for step in steps]
    described: list[tuple[str, object]] = []
    for step, following in zip(steps, [*steps[1:], steps[-1]]):
        if "__doc__" in (step.argval, following.argval):
            continue
        if step.opcode in dis.hasjrel:
            described.append((step.opname, bisect_left(offsets, step.argval)))
        elif step.opcode in dis.hasconst:  # `argval` lacks the names of keyword arguments
            described.append((step.opname, _value(code.co_consts[step.arg or 0])))
        else:
            described.append((step.opname, _value(step.argval)))
    return code.co_varnames[: code.co_argcount], described


def _value(value: Any) -> object:
    if isinstance(value, CodeType):
        return _code(value)
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple | list):
        return _value(type(value)), [_value(item) for item in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, EnumMeta):
        return repr(dict(value.__members__))
    if hasattr(value, "py_func"):
        return _function(value)
    if callable(value) and hasattr(value, "__name__"):
        home = str(getattr(value, "__module__", ""))
        if isinstance(value, FunctionType) and not _is_library(home):
            return _function(value)
        return home, value.__name__, getattr(value, "_fields", None)
    return repr(value)


def _is_library(module: str) -> bool:
    """Whether its version is part of `_compiler`."""
    return module.partition(".")[0] in {"numba", "numpy", *sys.stdlib_module_names}
