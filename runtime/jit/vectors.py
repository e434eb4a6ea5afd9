"""Sixteen 32-bit integers at a time, for kernels.

Running minima and running sums carry a value from each element to the next, so the compiler does
not vectorise them by itself. These operations are portable LLVM vector code: one instruction each
on AVX-512, and a few on narrower processors. They exist only inside kernels, and check no bounds.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

WIDTH = 16
HUGE = 2**30
_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_INT, WIDTH)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="flowcert_lanes")


_LANES = LanesType()
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
_operation: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _emitting(signature: Any, emit: Callable[..., Any]) -> Any:
    return signature, lambda _context, builder, _signature, values: emit(builder, *values)


def _shuffled(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(_VECTOR, picks))


def _smaller(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_signed("<", first, second), first, second)


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_signed(">", first, second), first, second)


def _everywhere(builder: Any, number: Any) -> Any:
    one = builder.insert_element(_VECTOR(None), builder.trunc(number, _INT), _INT(0))
    return _shuffled(builder, one, one, [0] * WIDTH)


def _kept(relation: str, builder: Any, vector: Any, number: Any) -> Any:
    positions = ir.Constant(_VECTOR, list(range(WIDTH)))
    kept = builder.icmp_signed(relation, positions, _everywhere(builder, number))
    return builder.select(kept, vector, ir.Constant(_VECTOR, [HUGE] * WIDTH))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    if (kind.dtype, kind.layout) != (types.int32, "C"):
        raise TypeError(f"vectors need a C-contiguous array of int32, not {kind}")
    data = builder.extract_value(array, context.data_model_manager[kind].get_field_position("data"))
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


@_operation
def load(_typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _LANES(array, types.int64), emit


@_operation
def store(_typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.int64, _LANES), emit


@_operation
def repeated(_typing: Any, number: Any) -> Any:
    return _emitting(_LANES(types.int64), _everywhere)


@_operation
def plus(_typing: Any, first: Any, second: Any) -> Any:
    return _emitting(_LANES(_LANES, _LANES), ir.IRBuilder.add)


@_operation
def minus(_typing: Any, first: Any, second: Any) -> Any:
    return _emitting(_LANES(_LANES, _LANES), ir.IRBuilder.sub)


@_operation
def product(_typing: Any, first: Any, second: Any) -> Any:
    return _emitting(_LANES(_LANES, _LANES), ir.IRBuilder.mul)


@_operation
def larger(_typing: Any, first: Any, second: Any) -> Any:
    return _emitting(_LANES(_LANES, _LANES), _larger)


@_operation
def smaller(_typing: Any, first: Any, second: Any) -> Any:
    return _emitting(_LANES(_LANES, _LANES), _smaller)


@_operation
def last_repeated(_typing: Any, lanes: Any) -> Any:
    return _emitting(_LANES(_LANES), lambda b, v: _shuffled(b, v, v, [WIDTH - 1] * WIDTH))


@_operation
def leading(_typing: Any, lanes: Any, count: Any) -> Any:
    """The first `count` lanes, and `HUGE` in the others."""
    return _emitting(_LANES(_LANES, types.int64), partial(_kept, "<"))


@_operation
def trailing(_typing: Any, lanes: Any, skipped: Any) -> Any:
    """`HUGE` in the first `skipped` lanes, and the others as they are."""
    return _emitting(_LANES(_LANES, types.int64), partial(_kept, ">="))


@_operation
def running_minimum(_typing: Any, lanes: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        for span in (1, 2, 4, 8):  # the upper half of each block takes in the lower half's result
            picks = [i // span * span - 1 if i & span else i for i in range(WIDTH)]
            vector = _smaller(builder, vector, _shuffled(builder, vector, vector, picks))
        return vector

    return _emitting(_LANES(_LANES), emit)


@_operation
def running_sum(_typing: Any, lanes: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        for span in (1, 2, 4, 8):
            picks = [WIDTH - span + i for i in range(WIDTH)]
            vector = builder.add(vector, _shuffled(builder, _VECTOR(None), vector, picks))
        return vector

    return _emitting(_LANES(_LANES), emit)


@_operation
def count_above(_typing: Any, lanes: Any, limit: Any) -> Any:
    def emit(builder: Any, vector: Any, limits: Any) -> Any:
        bits = ir.IntType(WIDTH)
        above = builder.bitcast(builder.icmp_signed(">", vector, limits), bits)
        count = get_or_insert_function(
            builder.module, ir.FunctionType(bits, [bits]), "llvm.ctpop.i16"
        )
        return builder.zext(builder.call(count, [above]), ir.IntType(64))

    return _emitting(types.int64(_LANES, _LANES), emit)
