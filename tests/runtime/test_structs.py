"""A struct reads the same in a kernel as in Python, or is refused."""

from typing import Any

import numpy as np
import pytest

from flowcert.runtime.jit.decorators import Flags, Ints, hot
from flowcert.runtime.jit.structs import Struct

RECORD = np.dtype([("count", np.int32), ("share", np.float64)], align=True)


class Inner(Struct):
    flags: Flags
    scale: float


class Outer(Struct):
    offset: int
    table: Ints
    inner: Inner
    counters: Any


def fields(**changed):
    inner = Inner(np.array([False, True]), 0.25)
    table = np.arange(24).reshape(2, 3, 4)
    return {"offset": -7, "table": table, "inner": inner, "counters": np.zeros(2, RECORD)} | changed


@hot
def describe(outer):
    table, counters = outer.table, outer.counters[1]
    table[1, 2, 3] += outer.offset
    counters.count += outer.inner.flags[1]
    counters.share = outer.inner.scale
    return table.shape, table.strides, table.size, table[1][:, 2][1]


def test_a_kernel_reads_and_writes_the_arrays_themselves():
    outer = Outer(**fields())
    assert describe(outer) == ((2, 3, 4), (96, 32, 8), 24, 18)
    assert outer.table[1, 2, 3] == 16
    assert outer.counters.tolist() == [(0, 0.0), (1, 0.25)]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("table", np.zeros((2, 3, 4), np.int32)),
        ("table", np.zeros((2, 3), np.int64)),
        ("table", np.zeros((2, 3, 4), np.int64).T),
        ("table", [1, 2]),
        ("offset", 1.5),
        ("offset", np.zeros(1, np.int64)),
        ("inner", 3),
        ("counters", np.zeros(2)),
    ],
)
def test_a_field_unlike_that_of_other_instances_is_refused(name, value):
    Outer(**fields())
    with pytest.raises(TypeError, match=f"Outer.{name}"):
        Outer(**fields(**{name: value}))


def test_every_field_must_be_given_once():
    flags = np.array([True])
    for values, named in ((flags,), {}), ((flags, 1, 2), {}), ((flags, 1), {"scale": 1}):
        with pytest.raises(TypeError, match="Inner takes flags, scale"):
            Inner(*values, **named)


def test_even_the_first_instance_must_fit_the_annotations():
    class Fresh(Struct):
        numbers: Ints

    with pytest.raises(TypeError, match=r"Fresh\.numbers .* not int32"):
        Fresh(np.zeros(3, np.int32))
    assert len(Fresh(np.zeros(3, np.int64)).numbers) == 3
