"""Wrapping the subtrees of a large proof in `part` steps, which the verifier shares among cores.

Only the search knows where a subtree ends. It leaves a mark after each node, in JSON's white space.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from flowcert.bounds.steps import Log, has_room
from flowcert.runtime.jit.decorators import hot_inline

BRANCHED, CLOSED = b" \t"
# A kilobyte takes about a millisecond to verify. Starting processes takes as long as 200 of them,
# and handing one a part as long as 2.
_LEAST_PROOF_BYTES, _LEAST_PART_BYTES = 2**19, 2**12
# A part is at most this share of the proof. Smaller ones would balance better, but leave more
# nodes above them, which one process replays alone.
_LARGEST_SHARE = 1 / 32


@hot_inline
def mark_node(log: Log, mark: int) -> None:
    if has_room(log, 0):
        log.text[log.used[0]] = mark
        log.used[0] += 1


def in_parts(pieces: list[bytes]) -> list[bytes]:
    """The marked steps of a tree, as a `Refutation` holds them. Most pieces are not copied."""
    cuts, inside, start = deque(_cuts(pieces)), False, 0
    wrapped: list[bytes] = []
    for piece in pieces:
        done = 0
        while cuts and (cut := cuts[0] - start) <= len(piece):
            wrapped.append(piece[done:cut])
            if inside:
                _end_last_step(wrapped, b"]],\n")
            else:
                wrapped.append(b'["part",[\n')
            done, inside = cut, not inside
            cuts.popleft()
        wrapped.append(piece[done:])
        start += len(piece)
    _end_last_step(wrapped, b",\n")
    return wrapped


def _end_last_step(pieces: list[bytes], ending: bytes) -> None:
    """Put this in place of the comma and marks that follow it."""
    while pieces:
        if last := pieces.pop().rstrip(b", \t\n"):
            pieces.append(last + ending)
            return


def _cuts(pieces: list[bytes]) -> Iterator[int]:
    """Where each part begins and ends, in bytes from the start."""
    total = sum(map(len, pieces))
    if total < _LEAST_PROOF_BYTES:
        return
    found, start = [], 0
    for text in (np.frombuffer(piece, np.uint8) for piece in pieces):
        places = np.flatnonzero((text == BRANCHED) | (text == CLOSED))
        found.append((start + places + 1, np.where(text[places] == BRANCHED, 1, -1)))
        start += len(text)
    ends, changes = map(np.concatenate, zip(*found))  # by node, in the order of the proof
    # A subtree ends with its first node after which one case fewer is open than before it.
    count, open_after = len(ends), np.cumsum(changes)
    by_open_cases = np.sort(open_after * count + np.arange(count))
    node = 0
    while node < count:
        wanted = (open_after[node] - changes[node] - 1) * count + node
        last = by_open_cases[np.searchsorted(by_open_cases, wanted)] % count
        begin, end = int(ends[node - 1]) if node else 0, int(ends[last])
        if end - begin > _LARGEST_SHARE * total:
            node += 1
            continue
        if end - begin >= _LEAST_PART_BYTES:
            yield from (begin, end)
        node = last + 1
