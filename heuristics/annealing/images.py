"""A shop as arrays, forwards and mirrored in time."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from flowcert.heuristics.annealing.identical_stage import FEW_MACHINES, JOB_BITS
from flowcert.heuristics.annealing.machines import MachineTables, machine_tables
from flowcert.runtime.jit.decorators import Flags, Ints
from flowcert.runtime.jit.structs import Struct
from flowcert.shop.instance import Instance
from flowcert.shop.parts import Stage

# The kinds of stage. The first two have identical machines, and the first no job that skips them.
FEW, IDENTICAL, GENERAL = 0, 1, 2


class ShopArrays(NamedTuple):
    """What every search of an instance reads. Tables are by `[stage, job]`."""

    likely: Ints  # the time; at a general stage only an estimate, which is 0 just for a skip
    shortest: Ints
    lag: Ints  # the transport before the stage
    release: Ints
    machines: Ints
    kind: Ints
    typical: float  # the ticks of a mean operation
    tables: MachineTables | None  # None without a general stage, whose code is then not compiled
    images: dict[tuple[bytes, bool], "ShopImage"]  # those made so far, by due dates and direction


class ShopImage(Struct):
    """Job `j` enters at `head[j]`, and its lateness is its last end plus `tail[-1, j]`.

    That tail is minus a due date. Heads and tails trade places in the mirror image, which has the
    same schedules read backwards and the same largest lateness.
    """

    work: Ints  # [stage, job]: stamps of the likely times
    lag: Ints  # [stage, job]: the transport before the stage, in a stamp's time bits
    tail: Ints  # [stage, job]: the last tail plus the least time that the job needs afterwards
    head: Ints
    machines: Ints
    kind: Ints
    lagged: Flags  # by stage
    earliest: int  # of the heads
    mirrored: int


_known: WeakKeyDictionary[Instance, ShopArrays] = WeakKeyDictionary()


def arrays_of(instance: Instance) -> ShopArrays:
    """Built once for all workers, since setups can take many megabytes."""
    if (arrays := _known.get(instance)) is None:
        arrays = _known[instance] = _build_arrays(instance)
    return arrays


def image_of(arrays: ShopArrays, due: Ints, *, mirrored: bool = False) -> ShopImage:
    """Searches with the same due dates share it."""
    if (image := arrays.images.get(key := (due.tobytes(), mirrored))) is None:
        image = arrays.images[key] = _build_image(arrays, due, mirrored)
    return image


def _build_image(arrays: ShopArrays, due: Ints, mirrored: bool) -> ShopImage:
    likely, shortest, lag, head, machines, kind, *_ = arrays
    tail = -due
    if mirrored:
        likely, shortest, lag = likely[::-1], shortest[::-1], lag[-np.arange(len(lag))]
        head, tail, machines, kind = tail, head, machines[::-1].copy(), kind[::-1].copy()
    so_far = (shortest + lag).cumsum(axis=0)
    return ShopImage(
        work=likely << JOB_BITS | np.arange(len(head)),
        lag=lag << JOB_BITS,
        tail=tail + so_far[-1] - so_far,
        head=head,
        machines=machines,
        kind=kind,
        lagged=lag.max(axis=1) > 0,
        earliest=min(head.tolist()),
        mirrored=int(mirrored),
    )


def _build_arrays(instance: Instance) -> ShopArrays:
    stages, jobs = instance.stages, len(instance.jobs)
    kind = [_kind(stage) for stage in stages]
    if "batches" in instance.complications:
        kind[0] = GENERAL
    if GENERAL in kind:
        tables, (shortest, likely) = machine_tables(instance)
    else:
        tables = None
        shortest = likely = np.array([stage.times for stage in stages], np.int64)
    machines = [s.machines if k == GENERAL else min(s.machines, jobs) for s, k in zip(stages, kind)]
    release = np.array([job.release for job in instance.jobs], np.int64)
    for members in instance.batches.values():
        release[members] = release[members].max()
    return ShopArrays(
        likely=likely,
        shortest=shortest,
        lag=np.array(instance.lags, np.int64),
        release=release,
        machines=np.array(machines, np.int64),
        kind=np.array(kind, np.int64),
        typical=float(likely.sum()) / np.count_nonzero(likely),
        tables=tables,
        images={},
    )


def _kind(stage: Stage) -> int:
    if not stage.identical or stage.has_setups or any(stage.available_from):
        return GENERAL
    return FEW if stage.machines <= FEW_MACHINES and all(stage.times) else IDENTICAL
