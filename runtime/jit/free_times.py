"""When each of a few identical machines is free, kept in order in two vector registers.

List scheduling then takes three cycles a job and has no branch, where a search for the earliest
machine takes several times as long. Times are 32-bit. The operations exist only inside kernels,
and check no bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

MOST_MACHINES = 5
NO_MACHINE = 2**31 - 1  # the free time of the machines that a stage lacks
# In an array they take this many entries: the earliest time in half of them, then the others.
ENTRIES = 2 * (MOST_MACHINES - 1)

_INT = ir.IntType(32)
_HALF = ir.VectorType(_INT, ENTRIES // 2)
_HALVES = ir.LiteralStructType([_HALF, _HALF])


class FreeTimesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="flowcert_free_times")


_FREE = FreeTimesType()
register_model(FreeTimesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _HALVES))
_operation: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _addresses(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> list[Any]:
    if (kind.dtype, kind.layout) != (types.int32, "C"):
        raise TypeError(f"free times need a C-contiguous array of int32, not {kind}")
    data = builder.extract_value(array, context.data_model_manager[kind].get_field_position("data"))
    first = builder.bitcast(builder.gep(data, [index]), _HALF.as_pointer())
    return [first, builder.gep(first, [_INT(1)])]


def _joined(builder: Any, earliest: Any, others: Any) -> Any:
    return builder.insert_value(builder.insert_value(_HALVES(None), earliest, 0), others, 1)


@_operation
def load(_typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, array, *values)
        return _joined(builder, *(builder.load(address, align=4) for address in addresses))

    return _FREE(array, types.int64), emit


@_operation
def store(_typing: Any, array: Any, index: Any, free: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        for half, address in enumerate(_addresses(context, builder, array, *values[:2])):
            builder.store(builder.extract_value(values[2], half), address, align=4)

    return types.void(array, types.int64, _FREE), emit


@_operation
def serve(_typing: Any, free: Any, arrival: Any, time: Any) -> Any:
    """Give a job to the machine that is free first. Returns the new free times, and its end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def first_repeated(lanes: Any) -> Any:
            return builder.shuffle_vector(lanes, lanes, _HALF([0] * _HALF.count))

        def pick(relation: str, one: Any, other: Any) -> Any:
            return builder.select(builder.icmp_signed(relation, one, other), one, other)

        earliest, others = (builder.extract_value(values[0], half) for half in range(2))
        arrives, takes = (
            first_repeated(builder.insert_element(_HALF(None), number, _INT(0)))
            for number in values[1:]
        )
        end = builder.add(pick(">", earliest, arrives), takes)
        blank, onward = _HALF([NO_MACHINE] * _HALF.count), _HALF(list(range(1, _HALF.count + 1)))
        later = builder.shuffle_vector(others, blank, onward)
        after = _joined(
            builder,
            pick("<", first_repeated(others), end),
            pick("<", later, pick(">", others, end)),
        )
        results = after, builder.extract_element(end, _INT(0))
        return context.make_tuple(builder, signature.return_type, results)

    return types.Tuple([_FREE, types.int32])(_FREE, types.int32, types.int32), emit
