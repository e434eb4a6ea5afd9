"""Which variables the search decides, and how it chooses the next one."""

from typing import Any

import numpy as np

from flowcert.exact.lcg.encoding import Encoding
from flowcert.exact.lcg.layout import CANDIDATE, Learner
from flowcert.exact.lcg.literals import SHIFT, TRUE, at, holds, opposite, packed
from flowcert.exact.lcg.trail import NO_ORIGIN, establish
from flowcert.proofs.learning.variables import Variables
from flowcert.runtime.jit.decorators import Ints, hot_inline

# A delay has half its score when its window is this many times as long as its operation, and a
# truth value when its operations' windows are that many times as long as they.
_NARROW, _WIDE = 1.5, 3.0
# Orders decide the neighbours too, so those matter less. Pools decide which jobs are together.
_WEIGHTS = {"on": 1.0, "before": 1.0, "follows": 0.3, "first": 0.3}
# Orders settle an operation's delay. But on a line of many jobs, it takes many to say "early".
_MANY_JOBS, _ORDERED, _ORDERED_ON_LONG_LINE = 18, 0.3, 3.0
# Without orders, a delay's weight grows with these powers of its stage's load and its own length.
_LOAD_POWER, _LENGTH_POWER = 2.5, 0.6


def is_long_line(v: Variables) -> bool:
    return len(v.ranking) >= _MANY_JOBS and all(map(v.all_meet, range(len(v.stages))))


def candidates_of(encoding: Encoding) -> Any:
    """Once these variables are fixed, the lower bounds of all others fit."""
    v, timetabled = encoding.variables, _timetable_weights(encoding)
    ordered = _ORDERED_ON_LONG_LINE if is_long_line(v) else _ORDERED
    listed: list[tuple[float, ...]] = []
    for k, stage in enumerate(v.stages):
        for j in stage.visitors:
            there, scale = packed(*v.present(j)), _NARROW * stage.shortest[j]
            if (k, j) in timetabled:
                sides = sorted({v.start[k][j].side, v.end[k][j].side})
                listed += [(there, side, 0, 0, scale, timetabled[k, j]) for side in sides]
            else:
                listed.append((there, v.start[k][j].side, 0, 0, scale, ordered))
    for (kind, *numbers), side in v.named.items():
        if kind == "late":
            last = v.completion[numbers[0]]
            listed.append((TRUE, side, last.side, last.side, 2 * last.origin, 1.0))
        elif kind in _WEIGHTS:
            k, jobs = numbers[0], numbers[2:] if len(numbers) == 4 else [numbers[1]] * 2
            scale = _WIDE * sum(v.stages[k].shortest[j] for j in jobs)
            listed.append((TRUE, side, *(v.start[k][j].side for j in jobs), scale, _WEIGHTS[kind]))
    return np.array(listed, CANDIDATE)


def _timetable_weights(encoding: Encoding) -> dict[tuple[int, int], float]:
    """By stage and job, with a mean of 1. Placing a long operation at a busy stage decides most."""
    stages = encoding.variables.stages
    loads = [sum(stage.shortest[j] for j in stage.visitors) / stage.machines for stage in stages]
    weights = {
        (k, j): loads[k] ** _LOAD_POWER * stages[k].shortest[j] ** _LENGTH_POWER
        for k, j in encoding.timetabled
    }
    total = sum(weights.values())
    return {operation: weight * len(weights) / total for operation, weight in weights.items()}


@hot_inline
def decide(learner: Learner, seeks_schedule: bool) -> bool:
    """Halve the range of a variable that was in recent conflicts; False if all are fixed.

    A delay counts for more while its window is wide. A truth value shares in the activity of its
    operations, and counts for more as their windows narrow. To refute, take the half that was
    blamed last. To find a schedule, stay near the best one. At the levels that are the bits of
    `contrary`, do the opposite, so that workers do not repeat each other.
    """
    counters, known, activity = learner.counters[0], learner.known, learner.activity
    best, chosen = -1.0, -1
    for candidate in learner.formula.candidates:
        width = _width(known, candidate.side)
        if width and holds(known, candidate.there):
            score = activity[at(candidate.side >> 1)]
            if candidate.one:
                score += activity[at(candidate.one >> 1)] + activity[at(candidate.other >> 1)]
                widths = _width(known, candidate.one) + _width(known, candidate.other)
                score *= candidate.weight * candidate.scale / (widths + candidate.scale)
            else:
                score *= candidate.weight * width / (width + candidate.scale)
            if score > best:
                best, chosen = score, candidate.side
    counters.effort += 3 * len(learner.formula.candidates)
    if chosen < 0:
        return False
    high_half = known[chosen] + _width(known, chosen) // 2 + 1
    if seeks_schedule:
        goes_high = learner.target[chosen >> 1] >= high_half
    else:
        goes_high = learner.blamed[chosen >> 1] >> SHIFT == chosen
    goes_high ^= counters.contrary >> min(counters.level, 63) & 1 == 1
    level = learner.levels[counters.level]
    level.events, level.changes, level.notes = counters.events, counters.changes, counters.notes
    counters.level, counters.decisions = counters.level + 1, counters.decisions + 1
    establish(learner, high_half if goes_high else opposite(high_half), 0, 0, 0, NO_ORIGIN)
    return True


@hot_inline
def _width(known: Ints, side: int) -> int:
    return int(opposite(known[at(side + 1)]) - known[at(side)] - 1)
