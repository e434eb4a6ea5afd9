"""Kernels that call kernels, optimised once.

numba optimises a callee and generates its machine code again inside every caller, so the time to
compile grows with the depth of the calls. Here a callee is only lowered and linked; the kernel that
Python calls is optimised as a whole.
"""

from collections.abc import Callable
from functools import cache, update_wrapper
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, signature
from numba.extending import lower_builtin


class Linked:
    """Called from Python, it runs `dispatcher`. Called from a kernel, it is linked in."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        update_wrapper(self, dispatcher.py_func)
        lowered: Callable[..., Any] = cache(lambda *kinds: _lowered(dispatcher, kinds))

        def resolve(_template: Any, kinds: Any, named: Any) -> Any:
            usual = tuple(map(_usual, kinds))
            return None if named else signature(lowered(*usual).signature.return_type, *usual)

        def call(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
            callee = lowered(*kinds.args)
            context.add_linking_libs([callee.library])
            return context.call_internal(builder, callee.fndesc, callee.signature, values)

        template = type(dispatcher.__name__, (AbstractTemplate,), {"key": self, "generic": resolve})
        self._numba_type_ = types.Function(template)
        lower_builtin(self, types.VarArg(types.Any))(call)

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)


def _usual(kind: Any) -> Any:
    """An argument's type, so that a callee is not lowered again for each constant or int width."""
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind


def _lowered(dispatcher: Any, kinds: tuple[Any, ...]) -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, dispatcher.targetoptions)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = target.codegen().create_library(dispatcher.__name__)
    # Should numba rename these two steps, they run again: slower, but no less correct.
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    return compiler.compile_extra(
        typing, target, dispatcher.py_func, kinds, None, flags, {}, library=library
    )
