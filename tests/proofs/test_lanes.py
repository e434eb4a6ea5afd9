"""Arithmetic on packed rows, against the same on lists."""

import random
from itertools import accumulate

from flowcert.proofs.lanes import Lanes, lane_size, part


def packed(entries, size):
    return sum(entry * 256 ** (size * lane) for lane, entry in enumerate(entries))


def test_rows_in_lanes_behave_as_lists():
    for seed in range(400):
        rng = random.Random(seed)
        largest = rng.choice((1, 127, 128, 255, 2**15 - 1, 2**15, 2**31 - 1, 2**70))
        size, count = lane_size(largest), rng.randint(1, 40)
        lanes, rare = Lanes(size, count), rng.choice((0.05, 0.5, 1))
        a, b, more = (
            [
                rng.choice((largest, largest - 1, rng.randint(0, largest))) * (rng.random() < rare)
                for _ in range(count)
            ]
            for _ in range(3)
        )
        row, longer = packed(a, size), packed(a + more, size)
        assert lanes.ones == packed([1] * count, size) and lanes.cut(longer) == row
        assert [lanes.entry(longer, lane) for lane in range(count)] == a
        excess = packed([max(0, x - y) for x, y in zip(a, b)], size)
        assert lanes.excess(longer, packed(b, size)) == excess
        assert lanes.excess(row, packed(b + more, size)) == excess
        assert lanes.running_max(row) == packed(accumulate(a, max), size)
        onward = [max(a[lane:]) for lane in range(count)]
        assert lanes.running_max(row, backwards=True) == packed(onward, size)
        if used := [lane for lane in range(count) if a[lane]]:
            assert lanes.nonzero_span(row) == (used[0], used[-1])
        begin, end = sorted(rng.choices(range(count + 1), k=2))
        as_bytes = row.to_bytes(size * count, "little")
        assert part(as_bytes, size, begin, end) == packed(a[begin:end], size)


def test_a_ramp_is_rounded_down_in_every_lane():
    for seed in range(400):
        rng = random.Random(seed)
        start, slope, count = rng.randrange(200), rng.randrange(60), rng.randint(1, 40)
        down = rng.choice((1, 2, 3, 7, 16, 50))
        entries = [(start + slope * lane) // down for lane in range(count)]
        size = lane_size(entries[-1])
        assert Lanes(size, count).ramp(start, slope, down) == packed(entries, size)
