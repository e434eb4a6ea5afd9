"""Named arrays that kernels pass as one pointer.

numba spreads a named tuple over seven machine words per array at every call, which is slow to run
and far slower to compile. A `Struct` reads the same way in Python and in a kernel, but its arrays'
addresses and shapes are written to memory once.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox

_WORD = ir.IntType(64)


class StructType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, tuple[Any, int]]) -> None:
        self.fields = fields  # each one's type and first word
        super().__init__(name=name)


@dataclass_transform(frozen_default=True)
class Struct:
    """Subclass it with fields that are ints, C-contiguous arrays or structs.

    Every instance of a subclass must have arrays of the same types. Kernels cannot create structs.
    """

    _numba_type_: ClassVar[StructType]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        words: list[int] = []
        places = {}
        for name, value in vars(self).items():
            places[name] = len(words)
            if isinstance(value, np.ndarray):
                assert value.flags.c_contiguous, name
                words += value.ctypes.data, *value.shape
            else:
                words.append(value._address if isinstance(value, Struct) else value)  # type: ignore[attr-defined]
        kind = type(self)
        if not hasattr(kind, "_numba_type_"):
            fields = {name: (numba.typeof(getattr(self, name)), at) for name, at in places.items()}
            kind._numba_type_ = StructType(f"{kind.__module__}.{kind.__name__}", fields)
        memory = np.array(words, np.int64)
        vars(self).update(_memory=memory, _address=memory.ctypes.data)


register_model(StructType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _WORD.as_pointer())
)


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields[name][0] if name in struct.fields else None


def _from_python(_kind: StructType, struct: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(struct, "_address")
    pointer = call.builder.bitcast(call.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    call.pyapi.decref(address)
    return NativeValue(pointer)


def _read_field(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    kind, first = struct.fields[name]

    def word(offset: int) -> Any:
        value = builder.load(builder.gep(pointer, [_WORD(first + offset)]))
        # The words never change, so loops need not read them again after each store.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, StructType):
        return builder.inttoptr(word(0), _WORD.as_pointer())
    if not isinstance(kind, types.Array):
        return word(0)
    array = context.make_array(kind)(context, builder)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(word(0), array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


infer_getattr(_Fields)
unbox(StructType)(_from_python)
lower_getattr_generic(StructType)(_read_field)
