"""Fresh plans for the makespan of a long line: both ends by annealing, the middle by beam search.

Times are rounded and transport is ignored, since only the orders are used. Generators yield the
work of each short step. A side is 0 for forwards in time, and 1 for the mirror image.
"""

import random
from collections.abc import Container, Generator, Iterator

import numpy as np

from flowcert.heuristics.annealing.beam import grow, joined, line_of, new_beam, run_list
from flowcert.heuristics.annealing.ends import LineEnd, anneal_end
from flowcert.heuristics.annealing.identical_stage import ABSENT, JOB_BITS, Jobs
from flowcert.heuristics.annealing.orders import orders_by_start
from flowcert.heuristics.annealing.walk import new_walk
from flowcert.heuristics.annealing.walker import Walker
from flowcert.runtime.jit.decorators import Floats, Ints
from flowcert.runtime.jit.vectors import HUGE

_TYPICAL = 256  # the rounded time of a mean operation, which is the unit of the settings below
_STEPS = 1, -1  # through the stages, by side
# No one setting suits every shop, so each plan draws its own from these ranges.
_JOBS_PER_MACHINE = (3.0, 6.0)  # at one end, for the stage with the most machines
_PACES, _SOFTNESSES = (0.8, 1.1), (0.12, 0.35)
_FAR_PACES, _NEAR_SHARES = (1.3, 1.6), (0.4, 0.5)
_LAST_RELEASE = 0.4  # as a share of the largest load
_LEAST_END, _MOST_AT_AN_END = 8, 0.35  # jobs, and as a share of all
_END_HEATS = np.geomspace(0.06, 0.008, 20) * _TYPICAL
_MOVES_PER_HEAT = 200  # for each job of an end
_PASSES, _WIDTH = 30, 7
_MOST_WORK_PER_PASS = 10_000_000  # the beam is narrowed to keep to it
_KEPT = 0.25, 0.55  # the share of the middle that a pass leaves as it is
# After a pass, a stage's weight grows by this rate for each typical operation that it needs more
# than the others. The second number is spread over all stages, so that none is forgotten.
_WEIGHT_RATE, _LEAST_WEIGHTS = 0.15, 0.03
_ALL_WEIGHTS = 2048  # as a whole number


def suits(walker: Walker) -> bool:
    """Whether only the stages' loads decide, as here assumed, and a pass is quick enough."""
    shop, (stages, jobs) = walker.shop, walker.arrays.likely.shape
    times = walker.arrays.likely
    early = np.ptp(shop.head) <= _LAST_RELEASE * (times.sum(axis=1) / shop.machines).max()
    level = early and not np.ptp(walker.due) and times.all()
    queues = stages > 1 and jobs >= 4 * shop.machines.max()
    return bool(level and queues and _pass_work(jobs, shop.machines) <= _MOST_WORK_PER_PASS)


def _pass_work(jobs: int, machines: Ints) -> int:
    """For each node of the beam's width."""
    return jobs * (jobs + 60) * int(machines.sum()) // 9


class LinePlanner:
    def __init__(self, walker: Walker, seed: int) -> None:
        self._walker, self._random = walker, random.Random(seed)
        arrays = walker.arrays
        self._times = np.ceil(arrays.likely * (_TYPICAL / arrays.typical)).astype(np.int64)
        self._loads = self._times.sum(axis=1) / arrays.machines
        release = np.rint((arrays.release - arrays.release.min()) * (_TYPICAL / arrays.typical))
        self._releases = release.astype(np.int64), np.zeros(len(release), np.int64)  # by side
        self._lines = [
            line_of(self._times[::step], release, arrays.machines[::step])
            for step, release in zip(_STEPS, self._releases)
        ]
        width = _MOST_WORK_PER_PASS // _pass_work(walker.walk.jobs, arrays.machines)
        self._beam = new_beam(self._lines[0], min(_WIDTH, width))
        self._weights: Floats = np.full(len(self._times), 1 / len(self._times))

    def plan(self, *, with_ends: bool, kept_sides: Container[int] = ()) -> Iterator[int]:
        """Load the walker with a new plan. Ends may be kept from the plan that it has."""
        stages, jobs = self._times.shape
        leave = np.zeros((2, stages, jobs), np.int64)  # 0 for the jobs of the other side
        middle = np.arange(jobs, dtype=np.uint16)
        if with_ends:
            middle = yield from self._anneal_ends(leave, kept_sides)
        yield from self._fill(leave, middle)
        starts = np.where(leave[0], leave[0] - self._times, 2 * HUGE - leave[1, ::-1])
        self._walker.load(orders_by_start(starts, np.arange(jobs)))

    def _anneal_ends(self, leave: Ints, kept_sides: Container[int]) -> Generator[int, None, Jobs]:
        """Enter the ends' jobs in `leave`, and return the others."""
        walker, draw = self._walker, self._random.uniform
        (stages, jobs), machines = self._times.shape, walker.arrays.machines
        count = max(_LEAST_END, int(draw(*_JOBS_PER_MACHINE) * machines.max()))
        count = min(count, int(_MOST_AT_AN_END * jobs))
        ranked = walker.orders().argsort(axis=1).sum(axis=0).argsort(kind="stable")
        middle: Jobs = ranked[count:-count].astype(np.uint16)
        pace, softness = int(draw(*_PACES) * _TYPICAL), draw(*_SOFTNESSES) * _TYPICAL
        ends = []
        for step, release in zip(_STEPS, self._releases):
            rows = walker.orders(mirrored=step < 0)
            own = rows[np.isin(rows, ranked[::step][:count])].reshape(stages, count)
            ends.append(self._end(own, self._times[::step], release, pace, softness))
        images, spare = (walker.shop, walker.mirror), self._loads - self._loads.max()
        for heat in _END_HEATS:
            for side, step in enumerate(_STEPS):
                moves = 0 if side in kept_sides else _MOVES_PER_HEAT * count
                rest = spare[::step] + ends[1 - side].idle[::-1]
                rest -= (rest + ends[side].idle).max()  # so that no exponential overflows
                anneal_end(images[side], ends[side], middle, rest, heat, moves)
                yield moves * stages * (count + 12)
        for side, end in enumerate(ends):
            members = end.walk.plan[0]
            leave[side][:, members] = end.leave[1:, members] >> JOB_BITS
        needs = spare + ends[0].idle + ends[1].idle[::-1]
        self._weights = np.exp((needs - needs.max()) / _TYPICAL)
        return middle

    def _end(self, orders: Ints, times: Ints, release: Ints, pace: int, softness: float) -> LineEnd:
        (stages, jobs), arrays = times.shape, self._walker.arrays
        few = arrays._replace(likely=orders)
        walk = new_walk(few, self._walker.walk.weight, self._random.getrandbits(32))
        walk.plan[:], walk.state["count"] = orders, orders.shape[1]
        return LineEnd(
            walk=walk,
            work=times << JOB_BITS | np.arange(jobs),
            leave=np.tile(release << JOB_BITS | np.arange(jobs), (stages + 1, 1)),
            idle=np.zeros(stages),
            fed=np.zeros(arrays.machines.max(), np.int64),
            pace=pace,
            softness=softness,
        )

    def _fill(self, leave: Ints, middle: Jobs) -> Iterator[int]:
        """Add the middle to `leave`, by the best of some passes from alternate sides."""
        beam, lines, draw = self._beam, self._lines, self._random.uniform
        machines = lines[0].machines
        openings = [line.front_after(ends) for line, ends in zip(lines, leave)]
        far = int(draw(*_FAR_PACES) * _TYPICAL)
        near, side = int(draw(*_NEAR_SHARES) * far), self._random.randrange(2)
        # The mirror image knows no releases, so a pass through it keeps the jobs up to the last.
        released = self._releases[0].max() / self._loads.max()
        side = 0 if released else side
        least, best = ABSENT, [middle, middle]
        lists = [middle[:0], middle[:0]]
        lists[side] = middle
        for turn in range(_PASSES):
            line, step, other = lines[side], _STEPS[side], 1 - side
            kept = int(max(draw(*_KEPT), side * released) * len(middle)) if turn else 0
            order = np.concatenate((lists[other], lists[side][::-1]))
            count, back = len(order) - kept, openings[other].copy()
            run_list(lines[other], beam, back, order[:kept])
            self._weights /= self._weights.sum()
            line.weight[:] = np.rint(_ALL_WEIGHTS * self._weights / machines)[::step]
            beam.lists[0, :count], beam.fronts[0], beam.idle[0] = order[kept:], openings[side], 0
            node = grow(line, beam, count, back, near, far)
            front = beam.fronts[node]
            lists[side], lists[other] = beam.lists[node, :count].copy(), order[:kept]
            if (makespan := joined(line, front, back)) < least:
                least, best = makespan, lists.copy()
            spans = (front % HUGE).sum(axis=1) + (back % HUGE).sum(axis=1)[::-1]
            self._reweigh(spans[::step] / machines)
            side = other
            yield len(beam.idle) // 2 * _pass_work(count, machines)
        for line, opening, jobs, ends in zip(lines, openings, best, leave):
            run_list(line, beam, opening, jobs)
            ends[:, jobs] = beam.ends[:, jobs]

    def _reweigh(self, needs: Floats) -> None:
        excess = (needs - self._weights @ needs) / _TYPICAL
        self._weights *= np.exp((_WEIGHT_RATE * excess).clip(-1, 1))
        self._weights += _LEAST_WEIGHTS / len(needs)
