"""A kernel: called from Python it runs machine code, and called from a kernel it is linked in.

Both forms come from the cache if they can. So each function is translated once, whoever calls it
and in whichever process.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, get_args, get_origin

import numba
from numba import types
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AbstractTemplate, signature
from numba.extending import lower_builtin

from flowcert.runtime.jit import cache, clock
from flowcert.runtime.jit.fingerprints import fingerprint, require_unchanged
from flowcert.runtime.jit.linking import link, load, prepare_runtime
from flowcert.runtime.jit.lowering import Lowered, infer_types, lower
from flowcert.shop.errors import InputError

Code = TypeVar("Code")
_Calls = dict[tuple["Kernel", tuple[Any, ...]], None]  # as a set that keeps its order

# Sums may be reordered, and no value is NaN. Infinities keep their meaning.
_FAST_MATH = ("arcp", "contract", "nnan", "nsz", "reassoc")


LOADED: set[str] = set()  # the cache's name for all machine code that this process has used
_surveys: list[_Calls] = []  # under way in `_lower_callees`, which holds numba's lock


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Any, *, hot: bool, **options: object) -> None:
        if numba.config.DISABLE_JIT:
            raise InputError(
                "flowcert's searches run only as compiled code: unset NUMBA_DISABLE_JIT"
            )
        # Every option is given, since numba would take a missing one from the caller.
        usual = {"nopython": True, "nogil": True, "error_model": "numpy", "forceinline": False}
        fast_math = _FAST_MATH if hot else ()
        super().__init__(
            function, targetoptions=usual | {"_nrt": not hot, "fastmath": fast_math} | options
        )
        self._lowered: dict[tuple[Any, ...], Lowered] = {}
        self._entry_points: dict[tuple[Any, ...], Any] = {}

        def resolve(_template: Any, kinds: Any, named: Any) -> Any:
            usual = tuple(map(_usual, kinds))
            return None if named else signature(self._result_type(usual), *usual)

        def call(context: Any, builder: Any, called: Any, values: Any) -> Any:
            return self.lowered(called.args).call(context, builder, values)

        template = type(function.__name__, (AbstractTemplate,), {"key": self, "generic": resolve})
        self._as_callee = types.Function(template)
        lower_builtin(self, types.VarArg(types.Any))(call)

    @property
    def _numba_type_(self) -> Any:
        return self._as_callee

    def lowered(self, kinds: tuple[Any, ...]) -> Lowered:
        if kinds not in self._lowered:
            key = fingerprint(self, kinds)
            require_unchanged(self)
            make = functools.partial(lower, self.py_func, self.targetoptions, kinds, key)
            assist = functools.partial(self._lower_callees, kinds)
            self._lowered[kinds] = _cached(f"{self.__name__}-{key}.ir", make, assist)
        return self._lowered[kinds]

    def _result_type(self, kinds: tuple[Any, ...]) -> Any:
        if _surveys and kinds not in self._lowered:
            _surveys[-1][self, kinds] = None
            return _annotated(self.py_func.__annotations__.get("return"))
        return self.lowered(kinds).descriptor.restype

    def _lower_callees(self, kinds: tuple[Any, ...]) -> None:
        """Help the process that is lowering this function, by taking its callees from the end.

        Their arguments are guessed from annotations. A wrong guess only wastes the effort.
        """
        calls: _Calls = {}
        _surveys.append(calls)
        try:
            with suppress(NumbaError):
                infer_types(self.py_func, self.targetoptions, kinds)
        finally:
            _surveys.pop()
        for callee, arguments in reversed(calls):
            with suppress(NumbaError):
                callee.lowered(arguments)

    def compile(self, kinds: tuple[Any, ...]) -> Any:
        """numba calls this when Python passes arguments of types that it has not seen."""
        clock.require_leave_to_load()
        _prepare()
        with clock.paused(compiling=False):
            key = f"{self.__name__}-{fingerprint(self, kinds)}.code"
            code = cache.fetch(key)
        # Waiting here for the user's own compilation must not stop the clock.
        if code is None:
            code = _cached(key, functools.partial(link, self.lowered(kinds), self.targetoptions))
        with clock.paused(compiling=False):
            LOADED.add(key)
            loaded = load(code, self.py_func)
            if self._entry_points.setdefault(kinds, loaded) is loaded:  # threads may race
                self._insert([kind._code for kind in kinds], loaded, False)
        return self._entry_points[kinds]


@functools.cache
def _prepare() -> None:
    with global_compiler_lock, clock.paused(compiling=False):
        prepare_runtime()


def _cached(
    key: str, make: Callable[[], Code], meanwhile: Callable[[], None] = lambda: None
) -> Code:
    # Claims are taken under numba's lock and from caller to callee, so no two wait for each other.
    with global_compiler_lock, clock.paused(compiling=False):
        code: Code | None = cache.fetch(key)
        if code is None:
            with clock.paused(compiling=True), cache.claimed(key, meanwhile):
                if (code := cache.fetch(key)) is None:
                    cache.store(key, code := make())
        return code


def _annotated(annotation: Any) -> Any:
    if get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([_annotated(item) for item in get_args(annotation)])
    return {None: types.none, bool: types.boolean, float: types.float64}.get(
        annotation, types.int64
    )


def _usual(kind: Any) -> Any:
    """An argument's type, so that a callee is not lowered again for each constant or int width."""
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind


class _AnyCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.pauses: list[None] = []

    def on_start(self, _event: object) -> None:
        clock.pause()
        self.pauses.append(None)

    def on_end(self, _event: object) -> None:
        with suppress(IndexError):  # it began before we listened
            self.pauses.pop()
            clock.resume()


@contextmanager
def pausing_for_any_compilation() -> Iterator[None]:
    """Let the user's numba code stop the clock too, for timing their heuristics."""
    listener = _AnyCompilation()
    try:
        with event.install_listener("numba:compiler_lock", listener):
            yield
    finally:
        while listener.pauses:  # another thread is still compiling
            listener.on_end(None)
