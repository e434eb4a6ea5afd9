"""Annealing of single operations on identical machines, each move judged in constant time.

A sweep goes through the stages, and through each stage in order of time. What it has passed has
exact heads. What lies ahead has exact tails, which are the heads of the previous sweep, since that
ran through the mirror image. So at the cut between them the longest path through a few operations
is known at once, and making a move updates nothing else.
"""

import math

import numpy as np

from flowcert.heuristics.annealing.identical_stage import ABSENT, JOB_BITS, Jobs
from flowcert.heuristics.annealing.images import ShopImage
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.random_numbers import RandomState, below, seeded, tolerance
from flowcert.runtime.jit.structs import Struct

_FINE = 64  # energies are in this part of a tick, and their last two bits name a move
_NOISES, _NOISES_PER_STEP = 512, 6
_index = np.uint64  # spares the test for a negative index


class Chains(Struct):
    """A schedule as a chain of jobs on each machine, in the direction of the next sweep.

    Rows are the stages of the shop itself. The job after the last one ends every chain.
    """

    first: Jobs  # [stage, machine]
    after: Jobs  # [stage, job]
    reach: Ints  # [stage, job]: the longest path from the operation's start to the end
    best_starts: Ints  # [stage, job]: forwards in time, and up to a constant
    rng: RandomState
    noise: Ints
    arrive: Ints  # the rest is scratch, by job or by machine
    time: Ints
    onward: Ints
    free: Ints
    last: Jobs


def new_chains(shop: ShopImage, seed: int) -> Chains:
    stages, jobs = shop.work.shape
    machines = int(shop.machines.max())
    return Chains(
        first=np.zeros((stages, machines), np.uint16),
        after=np.full((stages, jobs + 1), jobs, np.uint16),
        reach=np.zeros((stages, jobs + 1), np.int64),
        best_starts=np.zeros((stages, jobs), np.int64),
        rng=seeded(seed),
        noise=np.zeros(_NOISES + _NOISES_PER_STEP, np.int64),
        arrive=np.zeros(jobs + 1, np.int64),
        time=np.zeros(jobs + 1, np.int64),
        onward=np.zeros(jobs + 1, np.int64),
        free=np.zeros(machines, np.int64),
        last=np.zeros(machines, np.uint16),
    )


@hot
def link(forward: ShopImage, chains: Chains, orders: Ints) -> None:
    """Chain up the list schedule of these orders, for a sweep through the mirror image."""
    free, jobs = chains.free, len(forward.head)
    for k in range(len(orders)):
        for machine in range(forward.machines[k]):
            free[machine], chains.first[k, machine] = forward.earliest, jobs
        for job in orders[k]:
            end = (chains.reach[k - 1, job] if k else forward.head[job]) + (
                forward.lag[k, job] >> JOB_BITS
            )
            time = forward.work[k, job] >> JOB_BITS
            if time:
                machine = 0
                for other in range(1, forward.machines[k]):
                    machine = other if free[other] < free[machine] else machine
                end = free[machine] = max(end, free[machine]) + time
                chains.after[k, job], chains.first[k, machine] = chains.first[k, machine], job
            chains.reach[k, job] = end


@hot
def sweep(
    forward: ShopImage,
    backward: ShopImage,
    chains: Chains,
    jobs: Ints,
    temperature: float,
    pairs: int,
    best: int,
) -> int:
    """Sweep back and forth so often. Returns the least largest lateness seen, or else `best`."""
    stages = len(chains.reach)
    for i in range(len(chains.noise)):  # Gumbel's, with which the least energy wins as by Boltzmann
        chains.noise[i] = int(_FINE / 4 * temperature * math.log(tolerance(chains.rng, 1.0))) * 4
    for turn in range(2 * pairs):
        shop, other = (forward, backward) if turn & 1 else (backward, forward)
        for k in range(stages):
            _sweep_stage(shop, other, chains, k)
        ends, lateness = chains.reach[0 if shop.mirrored else stages - 1], -ABSENT
        for job in jobs:
            lateness = max(lateness, ends[job] + other.head[job])
        if lateness < best:
            best = lateness
            for k in range(stages):
                for job in jobs:
                    reach, time = chains.reach[k, job], forward.work[k, job] >> JOB_BITS
                    chains.best_starts[k, job] = -reach if shop.mirrored else reach - time
    return best


@hot
def _sweep_stage(shop: ShopImage, other: ShopImage, chains: Chains, k: int) -> None:
    """Fix one operation after another, on the machine that is free first.

    Its next two jobs may swap. Then the next job of a second machine competes with its own, the
    loser goes next on either machine, and the one that is free sooner gets the longer chain.
    """
    stages, none, machines = len(chains.reach), _index(len(shop.head)), shop.machines[k]
    row, step = (stages - 1 - k, -1) if shop.mirrored else (k, 1)
    first, after, reach = chains.first[row], chains.after[row], chains.reach[row]
    arrive, time, onward = chains.arrive, chains.time, chains.onward
    free, last, noise = chains.free, chains.last, chains.noise
    heads = chains.reach[row - step] if k else shop.head
    tails = chains.reach[row + step] if k < stages - 1 else other.head
    lags, later_lags, work = shop.lag[k], other.lag[stages - 1 - k], shop.work[k]
    for job in range(len(shop.head)):
        time[job] = work[job] >> JOB_BITS
        arrive[job] = heads[job] + (lags[job] >> JOB_BITS)
        onward[job] = tails[job] + (later_lags[job] >> JOB_BITS)
        reach[job] = reach[job] if time[job] else arrive[job]
    reach[none] = other.earliest
    for machine in range(machines):
        free[machine], last[machine] = shop.earliest, none
    while True:
        a, free_a = _index(0), ABSENT
        for machine in range(machines):
            since = ABSENT if first[machine] == none else free[machine]
            a, free_a = (_index(machine) if since < free_a else a), min(since, free_a)
        if free_a == ABSENT:
            break
        draw = _index(below(chains.rng, _NOISES * max(1, machines - 1)))
        luck = noise[draw % _index(_NOISES) :]
        x = _index(first[a])
        rest_a = _index(after[x])
        if rest_a != none:
            z, beyond = rest_a, _index(after[rest_a])
            kept = _in_turn(chains, free_a, x, z, reach[beyond])
            swapped = _in_turn(chains, free_a, z, x, reach[beyond])
            if _FINE * swapped + luck[4] < _FINE * kept + luck[5]:
                after[x], reach[x] = beyond, time[x] + max(onward[x], reach[beyond])
                x, rest_a = z, x
        end = max(free_a, arrive[x]) + time[x]
        if machines > 1:
            b = a + _index(1) + draw // _index(_NOISES)
            b = b - _index(machines) if b >= _index(machines) else b
            y, free_b = _index(first[b]), free[b]
            if y == none:
                if free_b < free_a:
                    first[a], a, b, free_b = none, b, a, free_a
                    end = max(free[a], arrive[x]) + time[x]
                if free_b < end:
                    first[b], rest_a = rest_a, none
            else:
                rest_b = _index(after[y])
                longer = reach[rest_a] > reach[rest_b]
                long, short = (rest_a, rest_b) if longer else (rest_b, rest_a)
                tail_pair = reach[long], reach[short]
                end_y = max(free_a, arrive[y]) + time[y]
                y_on_b = max(free_b, arrive[y]) + time[y]
                x_on_b = max(free_b, arrive[x]) + time[x]
                y_behind = max(end, arrive[y]) + time[y]
                x_behind = max(end_y, arrive[x]) + time[x]
                out_x, out_y = end + onward[x], end_y + onward[y]
                move = 3 & min(
                    _energy(end, y_on_b, tail_pair, out_x, y_on_b + onward[y]) + luck[0],
                    _energy(end_y, x_on_b, tail_pair, out_y, x_on_b + onward[x]) + luck[1] + 1,
                    _energy(y_behind, free_b, tail_pair, out_x, y_behind + onward[y]) + luck[2] + 2,
                    _energy(x_behind, free_b, tail_pair, out_y, x_behind + onward[x]) + luck[3] + 3,
                )
                x, y, end = (y, x, end_y) if move & 1 else (x, y, end)
                behind = move > 1
                end_y = max(end if behind else free_b, arrive[y]) + time[y]
                sooner = end_y < (free_b if behind else end)
                follows, remains = (long, short) if sooner else (short, long)
                after[y], reach[y] = follows, time[y] + max(onward[y], reach[follows])
                rest_a, first[b] = (y, remains) if behind else (remains, y)
        first[a], after[x], last[a] = rest_a, last[a], x
        free[a] = reach[x] = end
    for machine in range(machines):
        first[machine] = last[machine]


@hot_inline
def _in_turn(chains: Chains, free: int, job: np.uint64, second: np.uint64, tail: int) -> int:
    """The longest path through two jobs that a machine takes next."""
    end = max(free, chains.arrive[job]) + chains.time[job]
    later = max(end, chains.arrive[second]) + chains.time[second]
    path: int = max(end + chains.onward[job], later + max(chains.onward[second], tail))
    return path


@hot_inline
def _energy(free: int, also_free: int, tails: tuple[int, int], path: int, also_path: int) -> int:
    """The longest of two paths that leave the stage and two that go on along its machines."""
    along = max(min(free, also_free) + tails[0], max(free, also_free) + tails[1])
    return _FINE * max(along, path, also_path)
