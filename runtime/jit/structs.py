"""Named arrays that kernels pass as one pointer.

numba spreads a named tuple over seven machine words per array at every call, which is slow to run
and far slower to compile. A `Struct` reads the same way in Python and in a kernel, but its arrays'
addresses and shapes are written to memory once.
"""

import ctypes
import hashlib
from array import array as packed
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, ClassVar, dataclass_transform, get_args, get_origin

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox
from numba.np.numpy_support import as_dtype
from numpy.typing import NDArray

_WORD = ir.IntType(64)
_WHOLE = int, np.integer, np.bool_
# `ndarray.ctypes.data` is slow. In numpy's C interface, that address follows the object header.
_DATA_OFFSET, _word_at = object.__basicsize__, ctypes.c_int64.from_address


class StructType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, tuple[Any, int]]) -> None:
        self.fields = fields  # each one's type and first word
        # numba and the cache tell types apart by name, so the name stands for the layout.
        layout = repr([(field, str(kind)) for field, (kind, _) in fields.items()])
        super().__init__(name=f"{name}_{hashlib.sha256(layout.encode()).hexdigest()[:16]}")


@dataclass_transform(frozen_default=True)
class Struct:
    """Subclass it with fields that are ints, floats, C-contiguous arrays or structs.

    An array must have the element type of its annotation, and each field the same type and number
    of dimensions in every instance. Kernels cannot create structs.
    """

    _numba_type_: ClassVar[StructType]
    _forms: ClassVar[list[object]]
    _annotations: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        made: Any = dataclass(frozen=True, eq=False, init=False)(cls)
        cls._forms = []  # until the first instance
        cls._annotations = {field.name: field.type for field in fields(made)}

    def __init__(self, *values: Any, **named: Any) -> None:
        """Written for speed, since a good part of an easy solve goes into making structs."""
        kind, own = type(self), self.__dict__
        own.update(zip(kind._annotations, values), **named)
        if own.keys() != kind._annotations.keys() or len(values) + len(named) != len(own):
            raise TypeError(f"{kind.__name__} takes {', '.join(kind._annotations)}, each once")
        words: list[int] = []
        forms: list[object] = []
        for name, annotation in kind._annotations.items():
            value = own[name]
            if isinstance(value, np.ndarray):
                if not value.flags.c_contiguous:
                    raise TypeError(f"{kind.__name__}.{name} is not C-contiguous")
                words.append(_word_at(id(value) + _DATA_OFFSET).value)
                words += value.shape
                forms.append((value.dtype, value.ndim))
            elif isinstance(value, Struct):
                words.append(value.__dict__["_address"])
                forms.append(type(value))
            elif annotation is float:
                words += packed("q", packed("d", [value]).tobytes())
                forms.append(float)
            elif isinstance(value, _WHOLE):
                words.append(int(value))
                forms.append(int)
            else:
                raise TypeError(f"{kind.__name__}.{name} cannot be a {type(value).__name__}")
        if not kind._forms:
            kind._numba_type_ = _type_of(self, forms)
            kind._forms = forms
        if forms != kind._forms:
            for name, form, first in zip(kind._annotations, forms, kind._forms):
                if form != first:
                    raise TypeError(f"{kind.__name__}.{name} must be {first}, not {form}")
        own["_memory"] = memory = packed("q", words)
        own["_address"] = memory.buffer_info()[0]


def _type_of(struct: Any, forms: list[object]) -> StructType:
    """A class's type for numba, from its first instance."""
    name, layout, word = type(struct).__name__, {}, 0
    for field, form in zip(fields(struct), forms):
        value = getattr(struct, field.name)
        if not _fits(value, field.type):
            found = value.dtype if isinstance(value, np.ndarray) else type(value).__name__
            raise TypeError(
                f"{type(struct).__name__}.{field.name} must be {field.type}, not {found}"
            )
        if isinstance(value, np.ndarray):
            layout[field.name] = types.Array(numba.from_dtype(value.dtype), value.ndim, "C"), word
            word += value.ndim
        else:
            scalar = types.float64 if form is float else types.int64
            layout[field.name] = getattr(value, "_numba_type_", scalar), word
        word += 1
    return StructType(name, layout)


def _fits(value: Any, annotation: Any) -> bool:
    if annotation in (int, float):
        return not isinstance(value, np.ndarray | Struct)
    if get_origin(annotation) not in (np.ndarray, NDArray):
        return True
    element = get_args(annotation)[-1]  # `NDArray[T]` is `ndarray[shape, dtype[T]]`, or an alias
    element = (get_args(element) or [element])[0]
    return isinstance(value, np.ndarray) and (element is Any or np.issubdtype(value.dtype, element))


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
    if kind == types.float64:
        return builder.bitcast(word(0), ir.DoubleType())
    if not isinstance(kind, types.Array):
        return word(0)
    model = context.data_model_manager[kind]
    array = context.get_constant_null(kind)  # which leaves it without an owner

    def put(value: Any, part: str, *axis: int) -> None:
        nonlocal array
        array = builder.insert_value(array, value, [model.get_field_position(part), *axis])

    size = _WORD(_item_size(kind.dtype))
    put(size, "itemsize")
    put(builder.inttoptr(word(0), context.get_data_type(kind.dtype).as_pointer()), "data")
    items = None
    for axis in reversed(range(kind.ndim)):
        put(length := word(1 + axis), "shape", axis)
        put(size if items is None else builder.mul(items, size), "strides", axis)
        items = length if items is None else builder.mul(items, length)
    put(_WORD(1) if items is None else items, "nitems")
    return array


@cache
def _item_size(element: Any) -> int:
    return int(as_dtype(element).itemsize)


infer_getattr(_Fields)
unbox(StructType)(_from_python)
lower_getattr_generic(StructType)(_read_field)
