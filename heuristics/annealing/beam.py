"""Beam search for a job list that keeps the busiest stages of a long line from idling.

A schedule is built from both ends: a front list runs forwards, and a back list runs through the
mirror image. Each pass keeps the start of one list, and builds the other from all remaining jobs.
"""

import numpy as np
from numpy.typing import NDArray

from flowcert.heuristics.annealing.identical_stage import ABSENT, Jobs
from flowcert.heuristics.annealing.walk import copy_rows
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.literals import any_int
from flowcert.runtime.jit.structs import Struct
from flowcert.runtime.jit.vectors import (
    HUGE,
    WIDTH,
    larger,
    load,
    minus,
    plus,
    product,
    repeated,
    smaller,
    store,
)

Ticks = NDArray[np.int32]


class BeamShop(Struct):
    """The shop in one direction."""

    times: Ticks  # [job, stage]
    release: Ticks
    machines: Ints
    weight: Ints  # [stage]: of a tick for which one machine idles

    def front_after(self, ends: Ints) -> Ticks:
        """The front of a list schedule with these `ends[stage, job]`, 0 for jobs not in it."""
        front = np.full((len(ends), self.machines.max() + 1), HUGE, np.int32)
        for row, machines, last in zip(front, self.machines, np.sort(ends)):
            row[:machines] = last[-machines:]
        return front


class Beam(Struct):
    """Partial lists. Those of even and of odd length take turns in the two halves of the rows.

    A front holds, for each stage, the times at which its machines are free, in rising order and
    followed by `HUGE`.
    """

    lists: Jobs  # [node, position]: the list, and then the jobs that it lacks
    fronts: Ticks  # [node, stage, machine]
    idle: Ints  # [node]: weighted
    ranking: Ints  # [rank, (guide, parent, position)]: the best children
    ends: Ints  # [stage, job]: of the list that was run last
    columns: Ticks  # [stage, position]: the times of one node's missing jobs, then their releases
    lanes: Ticks  # scratch


def line_of(times: Ints, release: Ints, machines: Ints) -> BeamShop:
    by_job = np.ascontiguousarray(times.T, np.int32)
    return BeamShop(by_job, release.astype(np.int32), machines.copy(), 0 * machines)


def new_beam(line: BeamShop, width: int) -> Beam:
    (jobs, stages), room = line.times.shape, line.machines.max() + 1
    return Beam(
        lists=np.zeros((2 * width, jobs), np.uint16),
        fronts=np.zeros((2 * width, stages, room), np.int32),
        idle=np.zeros(2 * width, np.int64),
        ranking=np.zeros((width + 1, 3), np.int64),
        ends=np.zeros((stages, jobs), np.int64),
        columns=np.zeros((stages + 1, jobs + WIDTH), np.int32),
        lanes=np.zeros(4 * WIDTH * room + WIDTH, np.int32),
    )


@hot
def run_list(line: BeamShop, beam: Beam, front: Ticks, jobs: Jobs) -> int:
    """Give each job the machines that are free first. Returns the weighted idle time added."""
    idle = 0
    for job in jobs:
        end = any_int(line.release[job])
        for k in range(len(front)):
            start = max(end, front[k, 0])
            idle += line.weight[k] * (start - front[k, 0])
            end = beam.ends[k, job] = start + line.times[job, k]
            for i in range(line.machines[k]):
                front[k, i] = min(front[k, i + 1], max(front[k, i], end))
    return idle


@hot
def grow(line: BeamShop, beam: Beam, count: int, back: Ticks, near: int, far: int) -> int:
    """Order the first `count` jobs of node 0. Returns the node that best meets the front `back`."""
    width, ranking, stages = len(beam.idle) // 2, beam.ranking, len(back)
    begin, size = 0, 1
    for level in range(count):
        ranked = 0
        for node in range(begin, begin + size):
            jobs = beam.lists[node, level:count]
            for i in range(len(jobs)):
                for k in range(stages):
                    beam.columns[k, i] = line.times[jobs[i], k]
                beam.columns[stages, i] = line.release[jobs[i]]
            for block in range(0, len(jobs), WIDTH):
                _judge(line, beam, beam.fronts[node], block, near, far)
                for i in range(min(WIDTH, len(jobs) - block)):
                    guide = 2 * beam.idle[node] + beam.lanes[i]
                    if ranked < width or guide < ranking[width - 1, 0]:
                        ranked = _rank(ranking, ranked, guide, node, level + block + i)
        begin, size = width - begin, ranked
        for rank in range(size):
            node, parent, place = begin + rank, ranking[rank, 1], ranking[rank, 2]
            copy_rows(beam.fronts[parent], beam.fronts[node], 0, stages)
            jobs = beam.lists[node]
            for i in range(count):
                jobs[i] = beam.lists[parent, i]
            jobs[level], jobs[place] = jobs[place], jobs[level]
            added = run_list(line, beam, beam.fronts[node], jobs[level : level + 1])
            beam.idle[node] = beam.idle[parent] + added
    best, least = begin, ABSENT
    for node in range(begin, begin + size):
        makespan = joined(line, beam.fronts[node], back)
        if makespan < least:
            best, least = node, makespan
    return best


@hot
def joined(line: BeamShop, front: Ticks, back: Ticks) -> int:
    """The makespan, if the machines that are free first get the longest chains of the back."""
    makespan = 0
    for k in range(len(front)):
        for i in range(line.machines[k]):
            makespan = max(makespan, front[k, i] + back[-1 - k, line.machines[k] - 1 - i])
    return makespan


@hot
def _judge(line: BeamShop, beam: Beam, front: Ticks, block: int, near: int, far: int) -> None:
    """For `WIDTH` jobs, write twice the weighted idle time of appending each to `beam.lanes`.

    That includes the idling to come, where a stage is free too soon after the one before it: once
    if later jobs were all to take the time `near`, and once for `far`.
    """
    lanes, room = beam.lanes, 2 * WIDTH * front.shape[1]
    end = load(beam.columns, len(front) * beam.columns.shape[1] + block)
    guide, feeders = repeated(0), 1
    before, here = WIDTH, WIDTH + room
    store(lanes, before, repeated(0))
    store(lanes, before + WIDTH, repeated(0))
    for k in range(len(front)):
        time = load(beam.columns, k * beam.columns.shape[1] + block)
        end = plus(larger(end, repeated(front[k, 0])), time)
        total, already = minus(repeated(0), plus(time, time)), 0
        for i in range(line.machines[k]):
            already += front[k, i]
            free = smaller(repeated(front[k, i + 1]), larger(repeated(front[k, i]), end))
            feeder = before + 2 * WIDTH * min(i, feeders - 1)
            soon = larger(free, load(lanes, feeder))
            late = larger(free, load(lanes, feeder + WIDTH))
            store(lanes, here + 2 * WIDTH * i, plus(soon, repeated(near)))
            store(lanes, here + 2 * WIDTH * i + WIDTH, plus(late, repeated(far)))
            total = plus(total, plus(soon, late))
        guide = plus(guide, product(minus(total, repeated(2 * already)), repeated(line.weight[k])))
        before, here, feeders = here, before, line.machines[k]
    store(lanes, 0, guide)


@hot
def _rank(ranking: Ints, ranked: int, guide: int, parent: int, position: int) -> int:
    """Insert a child, unless one has the same guide, which is most likely its twin."""
    place = ranked
    while place and ranking[place - 1, 0] > guide:
        place -= 1
    if place and ranking[place - 1, 0] == guide:
        return ranked
    for rank in range(ranked, place, -1):
        for field in range(3):
            ranking[rank, field] = ranking[rank - 1, field]
    ranking[place, 0], ranking[place, 1], ranking[place, 2] = guide, parent, position
    return min(ranked + 1, len(ranking) - 1)
