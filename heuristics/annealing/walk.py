"""The state of one annealing walk: a plan, and the times that it decodes to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowcert.heuristics.annealing.identical_stage import FEW_MACHINES, Jobs
from flowcert.heuristics.annealing.images import ShopArrays
from flowcert.heuristics.annealing.machines import Offsets
from flowcert.runtime.jit.decorators import Floats, Ints, hot_inline
from flowcert.runtime.jit.random_numbers import RandomState, seeded
from flowcert.runtime.jit.structs import Struct

NOBODY = -1
# In place of a job's machine: the decoder chooses one. Added to a machine: the decoder must not.
OPEN, PINNED = 0x8000, 0x4000
MACHINE = PINNED - 1  # the bits of the machine itself
TRIAL, SETTLED = 0, 1

_STATE = np.dtype(
    [
        ("selecting", np.bool_),  # whether the orders hold only an on-time set
        ("by_excess", np.bool_),  # whether the energy is the excess, or else the cost
        ("typical", np.float64),  # the ticks of a mean operation
        ("count", np.int64),  # of the jobs in the orders
        ("candidates", np.int64),  # of those and the jobs that may join them
        ("left_out", np.int64),  # the weight of all jobs that are not in the orders
        ("stale", np.bool_),  # whether the plan has yet to be decoded
        ("energy", np.float64),
        ("waste", np.float64),  # the energy's part for setups and slow machines
        ("cost", np.int64),  # of the plan decoded last, if that is a schedule which counts
        ("past_cap", np.bool_),  # whether that plan breaks a cap
        ("on_time", np.bool_),  # whether it is an on-time set without excess
        ("culprit", np.int64),  # its job with the largest lateness
        ("target", np.int64),  # lateness above this is excess
        ("record", np.int64),  # the cost to beat
        ("best_count", np.int64),
        ("penalty", np.float64),  # the energy of a tick past a cap
        ("waste_weight", np.float64),  # the energy of a tick of waste on a stage's every machine
        ("most_removed", np.int64),  # jobs, by one move that inserts them again
        ("any_firm", np.bool_),  # whether an insertion has firm deadlines to keep
        ("misfits", np.int64),  # the jobs in a row that found no room in the on-time set
        ("pull_share", np.float64),  # of the moves, those that pull a tardy job forward
        ("rebuild_share", np.float64),  # of the work, that for moves which insert jobs
        ("rebuild_credit", np.float64),  # the work that such moves are behind their share
        ("work", np.int64),  # operations decoded so far
        ("turn_at", np.int64),  # the work at which to turn to the mirror image, or to tidy up
        ("turn_every", np.int64),
        ("temperature", np.float64),
        ("cooling", np.float64),  # the temperature's relative fall per unit of work
        ("turning", np.bool_),  # whether a turn goes to the mirror image
        ("dispatching", np.bool_),  # whether it also rebuilds the orders
        ("mirrored", np.bool_),
        ("first_come", np.bool_),  # whether every stage after the first serves jobs as they come
    ],
    align=True,
)


_SLOT = np.dtype(
    [
        ("earlier", np.int32),  # the neighbouring slots on its machine, or NOBODY
        ("later", np.int32),
        ("above", np.int64),  # it serves the cuts above this rank, and up to the next
        ("up_to", np.int64),
        ("ready", np.int64),  # the job's end if it arrives early
        ("span", np.int64),  # from its arrival to its end, if it arrives late
        ("by", np.int64),  # its latest end that keeps every soft deadline
        ("firmly_by", np.int64),
        ("unfelt", np.int64),  # its latest end that delays no job at all
        ("waste", np.float64),
    ]
)


class GeneralWorkspace(Struct):
    """What a walk needs only in a shop with general stages."""

    waste: Floats  # [TRIAL or SETTLED, stage]
    overrun: (
        Ints  # [TRIAL or SETTLED, stage]: in the mirror image, the lateness of `available_from`
    )
    free: Ints  # [machine]
    row: Offsets  # [machine]: where the setups after its last job begin
    last: Ints  # [machine]: a job
    marks: Jobs  # [job]
    spare: Jobs
    queue: Ints  # of jobs to insert
    home: Ints  # [job]: the position that it was taken from, or NOBODY
    deadline: Ints  # [SOFT or FIRM, job]
    slots: NDArray[Any]  # [stage, position], of `_SLOT`
    cursor: Ints  # [stage, machine]: the first slot of the cut that was looked at last
    need: Ints  # [stage]: the latest end there of the job that is being inserted


class Walk(Struct):
    """A plan's row is a stage's job order and, in a shop with general stages, each job's machine.

    Where the orders hold only some of the jobs, that of row 0 goes on with the candidates.
    """

    state: NDArray[Any]  # one record of `_STATE`
    rng: RandomState
    jobs: int
    plan: Jobs
    saved: Jobs  # the plan before the move on trial
    best: Jobs  # the plan that set the record, forwards in time
    leave: Ints  # [stage + 1, job]: stamps
    settled: Ints  # `leave` of the saved plan; row 0 holds the heads
    weight: Ints
    price: Floats  # by job: the energy of having it in the on-time set
    done: Ints  # scratch
    arrive: Ints  # scratch, [job]
    general: GeneralWorkspace


def _workspace(stages: int, jobs: int, machines: int) -> GeneralWorkspace:
    return GeneralWorkspace(
        waste=np.zeros((2, stages)),
        overrun=np.zeros((2, stages), np.int64),
        free=np.zeros(machines, np.int64),
        row=np.zeros(machines, np.uint32),
        last=np.zeros(machines, np.int64),
        marks=np.zeros(jobs, np.uint16),
        spare=np.zeros(3 * jobs, np.uint16),
        queue=np.zeros(jobs, np.int64),
        home=np.zeros(jobs, np.int64),
        deadline=np.zeros((2, jobs), np.int64),
        slots=np.zeros((stages, jobs + machines), _SLOT),
        cursor=np.zeros((stages, machines), np.int64),
        need=np.zeros(stages, np.int64),
    )


_NO_WORKSPACE = _workspace(0, 0, 0)


def new_walk(arrays: ShopArrays, weight: Ints, seed: int) -> Walk:
    stages, jobs = arrays.likely.shape
    machines = max(arrays.machines.tolist())
    plans = np.zeros((3, stages, 2 * jobs if arrays.tables else jobs), np.uint16)
    return Walk(
        state=np.zeros(1, _STATE),
        rng=seeded(seed),
        jobs=jobs,
        plan=plans[0],
        saved=plans[1],
        best=plans[2],
        leave=np.zeros((stages + 1, jobs), np.int64),
        settled=np.zeros((stages + 1, jobs), np.int64),
        weight=weight,
        price=np.zeros(jobs),
        done=np.zeros(3 * jobs + machines + FEW_MACHINES, np.int64),
        arrive=np.zeros(jobs, np.int64),
        general=_workspace(stages, jobs, machines) if arrays.tables else _NO_WORKSPACE,
    )


@hot_inline
def copy_rows(source: NDArray[Any], copy: NDArray[Any], first: int, stop: int) -> None:
    cells, copied = source[first:stop].flat, copy[first:stop].flat
    for i in range((stop - first) * source.shape[1]):
        copied[i] = cells[i]
