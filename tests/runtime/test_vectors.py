"""The vector operations agree with numpy."""

import numpy as np
import pytest

from flowcert.runtime.jit import vectors as v
from flowcert.runtime.jit.decorators import hot


@hot
def every_operation(numbers, count, results):
    first, second = v.load(numbers, 1), v.load(numbers, 18)
    v.store(results[0], 0, v.plus(first, second))
    v.store(results[1], 0, v.minus(first, v.repeated(count)))
    v.store(results[2], 0, v.smaller(first, second))
    v.store(results[3], 0, v.last_repeated(first))
    v.store(results[4], 0, v.leading(first, count))
    v.store(results[5], 0, v.trailing(first, count))
    v.store(results[6], 0, v.running_minimum(first))
    v.store(results[7], 0, v.running_sum(first))
    v.store(results[8], 0, v.larger(first, second))
    v.store(results[9], 0, v.product(first, second))
    return v.count_above(first, second)


def test_each_operation():
    rng, results = np.random.default_rng(0), np.zeros((10, v.WIDTH), np.int32)
    for count in range(-2, v.WIDTH + 3):
        numbers = rng.integers(-20, 20, 40, np.int32)
        first, second, leads = numbers[1:17], numbers[18:34], np.arange(v.WIDTH) < count
        assert every_operation(numbers, count, results) == (first > second).sum()
        expected = [
            first + second,
            first - count,
            np.minimum(first, second),
            np.full(v.WIDTH, first[-1]),
            np.where(leads, first, v.HUGE),
            np.where(leads, v.HUGE, first),
            np.minimum.accumulate(first),
            first.cumsum(),
            np.maximum(first, second),
            first * second,
        ]
        assert np.array_equal(results, expected)


def test_an_array_of_another_type_is_refused():
    with pytest.raises(TypeError, match="int32"):
        every_operation(np.zeros(40, np.int64), 0, np.zeros((10, v.WIDTH), np.int32))
