"""Short ways through numba for what kernels mostly consist of: indexing and scalar arithmetic.

numba tries every overload of an operator at each use, and emits dozens of instructions for one
array element, only for LLVM to remove them. Both happen in Python, and were most of the time to
compile. Anything not recognised here goes numba's own way, and the results are the same.
"""

import copy
import operator
from functools import cache, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.lowering import Lower
from numba.core.registry import cpu_target
from numba.core.typing.templates import signature

_WORD = ir.IntType(64)
_SCALARS = types.Integer, types.Float, types.Boolean
_BEATS = {min: operator.lt, max: operator.gt}
_COMMON_CALLS = range, len, bool, int, float


@cache
def typing_context() -> Any:
    """numba's, but remembering the types of operators and of the commonest calls."""
    context = copy.copy(cpu_target.typing_context)
    resolve = cpu_target.typing_context.resolve_function_type
    remembered = cache(lambda function, kinds: resolve(function, kinds, {}))

    def resolve_function_type(function: Any, kinds: Any, named: Any) -> Any:
        if not named and all(isinstance(kind, types.Type) for kind in kinds):
            if _is_extreme(function, kinds):
                common = context.unify_types(*map(types.unliteral, kinds))
                return signature(common, *[common] * len(kinds))
            if not isinstance(function, types.Type) or _called(function) in _COMMON_CALLS:
                return remembered(function, tuple(kinds))
        return resolve(function, kinds, named)

    context.resolve_function_type = resolve_function_type
    return context


def _called(function: Any) -> object:
    return function.typing_key if isinstance(function, types.Function) else None


def _is_extreme(function: Any, kinds: Any) -> bool:
    """Whether this is `min` or `max` of several numbers."""
    numbers = all(isinstance(kind, types.Integer | types.Float) for kind in kinds)
    return _called(function) in (min, max) and len(kinds) > 1 and numbers


@cache
def _operator(function: Any, kinds: tuple[Any, ...]) -> tuple[Any, Any]:
    """The key of an operator's implementation, and its signature."""
    context = cpu_target.typing_context
    overloads = context.resolve_value_type(function)
    found = overloads.get_call_type(context, kinds, {})
    return overloads.get_impl_key(found), found


class Emitter(Lower):  # type: ignore[misc]
    def lower_binop(self, result: Any, expression: Any, function: Any) -> Any:
        called = self.fndesc.calltypes[expression]
        is_power = function in (operator.pow, operator.ipow)  # constant exponents are unrolled
        if is_power or not all(isinstance(kind, _SCALARS) for kind in called.args):
            return super().lower_binop(result, expression, function)
        operands = map(self._read, (expression.lhs, expression.rhs), called.args)
        value = self._apply(function, called.args, tuple(operands))
        return self.context.cast(self.builder, value, called.return_type, result)

    def lower_call(self, result: Any, expression: Any) -> Any:
        function, called = self.typeof(expression.func.name), self.fndesc.calltypes[expression]
        if expression.kws or expression.vararg:
            return super().lower_call(result, expression)
        if _is_extreme(function, called.args):

            def better(best: Any, other: Any) -> Any:
                beats = self._apply(_BEATS[function.typing_key], called.args[:2], (other, best))
                return self.builder.select(beats, other, best)

            value = reduce(better, map(self._read, expression.args, called.args))
        elif _called(function) is len and isinstance(called.args[0], types.Array):
            array = self.loadvar(expression.args[0].name)
            value = self._part(array, called.args[0], "shape", 0)
        else:
            return super().lower_call(result, expression)
        return self.context.cast(self.builder, value, called.return_type, result)

    def lower_getitem(
        self, result: Any, expression: Any, array: Any, index: Any, called: Any
    ) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_getitem(result, expression, array, index, called)
        element = self.typeof(array.name).dtype
        value = self.context.unpack_value(self.builder, element, address)
        return self.context.cast(self.builder, value, element, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, called: Any) -> Any:
        is_scalar = isinstance(self.typeof(value.name), _SCALARS)
        if not is_scalar or (address := self._address(array, index)) is None:
            return super().lower_setitem(array, index, value, called)
        element = self.typeof(array.name).dtype
        return self.context.pack_value(self.builder, element, self._read(value, element), address)

    def _address(self, array: Any, index: Any) -> Any:
        """Of one number in a C-contiguous array; None for any other kind of indexing."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = list(index_kind) if is_tuple else [index_kind]
        if (
            self.context.enable_boundscheck
            or not isinstance(kind, types.Array)
            or not (kind.layout == "C" and kind.aligned and isinstance(kind.dtype, _SCALARS))
            or not 0 < len(kinds) == kind.ndim
            or not all(isinstance(each, types.Integer) for each in kinds)
        ):
            return None
        builder, array, index = self.builder, self.loadvar(array.name), self.loadvar(index.name)
        offset = None
        for axis, each in enumerate(kinds):
            at = self._extract(index, axis) if is_tuple else index
            at = self.context.cast(builder, at, each, types.int64 if each.signed else types.uint64)
            length = self._part(array, kind, "shape", axis)
            if each.signed and getattr(each, "literal_value", -1) < 0:  # counts from the end
                negative = builder.icmp_signed("<", at, _WORD(0))
                at = builder.add(at, builder.select(negative, length, _WORD(0)))
            offset = at if offset is None else builder.add(builder.mul(offset, length), at)
        return builder.gep(self._part(array, kind, "data"), [offset])

    def _part(self, array: Any, kind: Any, name: str, *axis: int) -> Any:
        position = self.context.data_model_manager[kind].get_field_position(name)
        return self._extract(array, position, *axis)

    def _extract(self, whole: Any, *path: int) -> Any:
        """A member of an aggregate, taken from where it was put in if that is at hand."""
        source = whole
        while isinstance(source, ir.InsertValue):
            if tuple(source.indices) == path:
                return source.value
            if source.indices[0] == path[0] and len(source.indices) != len(path):
                break
            source = source.aggregate
        return self.builder.extract_value(whole, list(path))

    def _read(self, variable: Any, kind: Any) -> Any:
        value = self.loadvar(variable.name)
        return self.context.cast(self.builder, value, self.typeof(variable.name), kind)

    def _apply(self, function: Any, kinds: tuple[Any, ...], operands: tuple[Any, ...]) -> Any:
        return self.context.get_function(*_operator(function, kinds))(self.builder, operands)
