"""How the multipliers have moved after each kind of branch, as a guide to how they will move.

A tree makes the same assumption under many others, and prices respond to it in much the same way
each time. A node has too few steps to get all the way there. So it starts part of the way, and its
steps go further along that response and the latest ones. This only steers: any prices are valid.
"""

import numpy as np

from flowcert.bounds.lagrangian.grid import Multipliers, Singles, TimeGrid, shared_cells
from flowcert.bounds.lagrangian.volume import AXES, Volume, weigh_axes
from flowcert.exact.bnb.branching import ASSUMPTIONS, IF_AFTER, Assumption
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

_MOST_SLOTS, _MOST_BYTES = 1021, 64 * 2**20
_HEAD_START = 0.5  # the share of its response that a node starts with
_RENEWAL = 0.5  # the latest response's share in the one that is kept
_MOST_GROWTH = 1.1  # in the number of multipliers, from a table's first tree to a later one
_KEY, _NUMBER = range(2)
_NO_SLOT = -1


class Responses(Struct):
    """A hash table, in which a later assumption takes the slot of an earlier one.

    Workers share it without a lock; a torn row is only a poor guess.
    """

    cell: int
    root: Multipliers  # only for where each pool's cells lie in a row of `moves`
    moves: Singles  # [slot, cell]
    keys: Ints  # [slot, column]


class Latest(Struct):
    """The responses that one worker has last used."""

    slots: Ints  # for each axis: the node's own, then those of the nodes before it
    before: Singles  # the node's multipliers, as it inherited them


def new_responses(root: Multipliers, cell: int) -> Responses:
    size = int(root.offset[-1])
    slots = min(_MOST_SLOTS, _MOST_BYTES // (4 * size + 1) | 1)
    moves = np.zeros((slots, size), np.float32)  # untouched rows take no memory
    return Responses(cell, root, moves, np.full((slots, 2), -1, np.int64))


def suits(responses: Responses, root: Multipliers, cell: int) -> bool:
    """Whether an earlier tree's table serves a tree with this root."""
    return responses.cell == cell and root.offset[-1] <= _MOST_GROWTH * responses.root.offset[-1]


def new_latest(size: int) -> Latest:
    return Latest(np.full(AXES, _NO_SLOT, np.int64), np.zeros(size, np.float32))


@hot
def recall(
    responses: Responses,
    latest: Latest,
    assumption: Assumption,
    grid: TimeGrid,
    multipliers: Multipliers,
    volume: Volume,
) -> None:
    """Give a new node its axes and its head start."""
    for axis in range(AXES - 1, 0, -1):
        latest.slots[axis] = latest.slots[axis - 1]
    slot, key = _place(responses, assumption, grid)
    near = grid.typical * grid.cell if assumption[0] <= IF_AFTER else 0.0
    known = responses.keys[slot]
    alike = known[_KEY] == key and abs(known[_NUMBER] - assumption[3]) <= near
    latest.slots[0] = slot if alike else _NO_SLOT
    lay_out_axes(responses, latest, multipliers, volume)
    best, before, own = multipliers.best, latest.before, volume.axes[0]
    for cell in range(multipliers.offset[-1]):
        before[cell] = best[cell]
        best[cell] = max(best[cell] + np.float32(_HEAD_START) * own[cell], np.float32(0))


@hot
def lay_out_axes(
    responses: Responses, latest: Latest, multipliers: Multipliers, volume: Volume
) -> None:
    for axis, slot in enumerate(latest.slots):
        row = volume.axes[axis]
        for cell in range(multipliers.offset[-1]):
            row[cell] = 0
        for pool in range(len(multipliers.offset) - 1 if slot != _NO_SLOT else 0):
            own, kept, count = shared_cells(multipliers, responses.root, pool)
            target, move = row[own:], responses.moves[slot, kept:]
            for cell in range(count):
                target[cell] = move[cell]
    weigh_axes(volume, multipliers.offset[-1])


@hot
def remember(
    responses: Responses,
    latest: Latest,
    assumption: Assumption,
    grid: TimeGrid,
    multipliers: Multipliers,
) -> None:
    """Keep how the multipliers have moved since `recall`."""
    slot, key = _place(responses, assumption, grid)
    row = responses.moves[slot]
    share = np.float32(1 if latest.slots[0] == _NO_SLOT else _RENEWAL)
    for cell in range(len(row)):
        row[cell] *= np.float32(1) - share
    for pool in range(len(multipliers.offset) - 1):
        own, kept, count = shared_cells(multipliers, responses.root, pool)
        move, best, before = row[kept:], multipliers.best[own:], latest.before[own:]
        for cell in range(count):
            move[cell] += share * (best[cell] - before[cell])
    responses.keys[slot, _KEY], responses.keys[slot, _NUMBER] = key, assumption[3]
    latest.slots[0] = slot


@hot_inline
def _place(responses: Responses, assumption: Assumption, grid: TimeGrid) -> tuple[int, int]:
    """The slot and the key."""
    rule, job, stage, _ = assumption
    key = (job * grid.operations.shape[1] + stage) * len(ASSUMPTIONS) + rule
    return key % len(responses.keys), key
