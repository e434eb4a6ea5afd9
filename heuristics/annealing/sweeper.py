"""Sweeps as a walker uses them: orders go in, the temperature falls, and orders come out."""

import math
from collections.abc import Iterator

import numpy as np

from flowcert.heuristics.annealing.identical_stage import ABSENT
from flowcert.heuristics.annealing.orders import orders_by_start
from flowcert.heuristics.annealing.sweep import link, new_chains, sweep
from flowcert.heuristics.annealing.walker import Walker
from flowcert.runtime.jit.decorators import Ints

_WORK_PER_OPERATION = 15  # and one more for every third machine of its stage
_WORK_PER_STEP, _LEAST_STEPS = 1_000_000, 20  # the temperature falls between steps
_COOLING = 7  # the first temperature over the last
# One attempt to fit an on-time set. Its heat is in typical operations, like all others.
_FITTING_SWEEPS, _FITTING_HEAT, _MOST_FITTING_WORK = 200, 0.05, 10_000_000


class Sweeper:
    """For a walker with a mirror image and identical machines."""

    def __init__(self, walker: Walker, seed: int) -> None:
        self._walker, self._chains = walker, new_chains(walker.shop, seed)
        self._work_per_job = int((_WORK_PER_OPERATION + walker.arrays.machines // 3).sum())
        self._jobs = walker.candidates
        self.lateness = ABSENT  # the largest, in the best plan

    def affordable(self, sweeps: float, work: int) -> float:
        """These sweeps, or as many as that work pays for."""
        return min(sweeps, work / self._work_per_job / self._walker.walk.jobs)

    def anneal(self, orders: Ints, sweeps: float, heat: float) -> Iterator[int]:
        """Yields the work of each short step.

        The best plan is forgotten halfway, or the search might only lead back to its start.
        """
        walker, chains, self._jobs = self._walker, self._chains, orders[0]
        link(walker.shop, chains, orders)
        pair_work = 2 * self._work_per_job * max(1, len(self._jobs))
        pairs = max(1, min(int(sweeps / 2 / _LEAST_STEPS), _WORK_PER_STEP // pair_work))
        hot, steps = heat * walker.arrays.typical, math.ceil(sweeps / 2 / pairs)
        for step, temperature in enumerate(np.geomspace(hot, hot / _COOLING, steps)):
            best = ABSENT if step in (0, steps // 2) else self.lateness
            self.lateness = sweep(
                walker.shop, walker.mirror, chains, self._jobs, temperature, pairs, best
            )
            yield pairs * pair_work

    def load_best(self) -> None:
        self._walker.load(orders_by_start(self._chains.best_starts, self._jobs))

    def fit_on_time_set(self) -> int:
        """Load orders in which the walker's set is on time, if any turn up. Returns the work."""
        work, sweeps = 0, self.affordable(_FITTING_SWEEPS, _MOST_FITTING_WORK)
        for step in self.anneal(self._walker.orders(), sweeps, _FITTING_HEAT):
            work += step
            if self.lateness <= 0:
                self.load_best()
                break
        return work
