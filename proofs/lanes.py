"""Rows of whole numbers, packed side by side in one `int`.

Python works through a long integer many times faster than through a list. A row's entry `i` lies in
*lane* `i`, counted from the low end. Entries are 0 or more, and leave the top bit of their lane
free. Then `+` and `-` act lane by lane, as long as the results are such entries too, and shifts by
whole lanes move a row along, bringing in zeros.
"""

from functools import cache

packed = int.from_bytes  # looked up once, for the innermost loop
_MOST_KEPT_BYTES = 2**11  # of a row


def lane_size(largest: int) -> int:
    """The bytes of a lane for entries up to `largest`."""
    return largest.bit_length() // 8 + 1


def part(row: bytes, size: int, begin: int, end: int) -> int:
    """The entries from `begin` to before `end`, of a row that is kept as bytes."""
    return int.from_bytes(row[begin * size : end * size], "little")


class Lanes:
    """Arithmetic on the first `count` lanes of rows. Its results have no further lanes."""

    __slots__ = "_all", "_tops", "bits", "count", "ones", "size"

    def __init__(self, size: int, count: int) -> None:
        self.size, self.bits, self.count = size, 8 * size, count
        self.ones = int.from_bytes((1).to_bytes(size, "little") * count, "little")
        self._tops = self.ones << self.bits - 1
        self._all = (1 << count * self.bits) - 1

    def cut(self, row: int) -> int:
        return row & self._all

    def entry(self, row: int, lane: int) -> int:
        return row >> lane * self.bits & (1 << self.bits) - 1

    def nonzero_span(self, row: int) -> tuple[int, int]:
        """The first and the last lane that is not 0. There must be one."""
        return ((row & -row).bit_length() - 1) // self.bits, (row.bit_length() - 1) // self.bits

    def excess(self, row: int, other: int) -> int:
        """`max(0, a - b)` in each lane. A top bit that is lent survives just where `a >= b`."""
        difference = (row | self._tops) - other
        survived = difference & self._tops
        return difference & survived - (survived >> self.bits - 1)

    def running_max(self, row: int, *, backwards: bool = False) -> int:
        """Each entry raised to the largest before it, or after it. `row` has no further lanes.

        Each round doubles how far the entries have seen. If one raises nothing, nor will the rest.
        """
        seen, whole, tops, top = self.bits, self.count * self.bits, self._tops, self.bits - 1
        while seen < whole:
            difference = ((row >> seen if backwards else row << seen) | tops) - row
            survived = difference & tops
            if not (gain := difference & survived - (survived >> top)):  # as in `excess`
                break
            row, seen = row + gain, 2 * seen
        return row

    def ramp(self, start: int, slope: int, down: int) -> int:
        """`(start + slope * i) // down` in lane `i`. Every `down` lanes add exactly `slope`."""
        known = min(down, self.count)
        entries = (
            ((start + slope * i) // down).to_bytes(self.size, "little") for i in range(known)
        )
        row = int.from_bytes(b"".join(entries), "little")
        while known < self.count:
            rise = slope * known // down * (self.ones >> (self.count - known) * self.bits)
            row, known = row + (row + rise << known * self.bits), 2 * known
        return self.cut(row)


class LanesByCount(dict[int, Lanes]):
    """The `Lanes` of one size. Short ones are kept: they take longer to make than to use."""

    def __init__(self, size: int) -> None:
        self.size = size

    def __missing__(self, count: int) -> Lanes:
        lanes = Lanes(self.size, count)
        return self.setdefault(count, lanes) if count * self.size <= _MOST_KEPT_BYTES else lanes


lanes_of_size = cache(LanesByCount)
