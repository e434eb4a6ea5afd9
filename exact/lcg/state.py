"""The learning search's state: limits on ends, and the trail of why each holds.

An operation's delay is its end less its earliest end. Delays never fall along a job, so a lower
limit holds for all later stages too, and an upper limit for all earlier ones.

A literal packs one limit into an integer: `(2 * operation + is_upper) << 16 | strength`, where the
strength is the least delay, or `0xFFFF` less the most. It holds when the strongest known literal
of that side is at least as large.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowcert.bounds.windows import LATE, Node, PosedShop
from flowcert.runtime.jit.decorators import hot, hot_inline
from flowcert.runtime.jit.structs import Struct

Small = NDArray[np.int32]
STRENGTH = 0xFFFF
# An event's cause is a lemma's index, or one of these.
CHOICE, BUSY_PERIOD = -1, -2
MOST_LEMMAS, MOST_LITERALS = 100_000, 4_000_000
_MOST_JOBS = _MOST_STAGES = 62  # sets of either are the bits of an integer
_MOST_TICKS = 2**22
_MOST_BUCKETS = 2_000_000


def _record(small: str, large: str = "", real: str = "") -> np.dtype[Any]:
    kinds = (small, np.int32), (large, np.int64), (real, np.float64)
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# `needed` is the part of the literal that the conflict in hand depends on; `holders` is a job set.
_EVENT = _record("literal level cause begin end needed mark first_change", "holders")
_CHANGE = _record("old new earlier event")
_WATCH = _record("next blocker start size")  # two for each lemma
_LEMMA = _record("levels used_at", "name")
_DIALS = _record(
    "",
    "jobs stages width events changes propagated written level unsettled lemmas literals "
    "refuted conflicts choices restarted_at forgot_at stamp next_name "
    "overloaded_stage overloaded_jobs effort",
    "bump recent_levels usual_levels",
)


class State(Struct):
    """Operations are numbered `stage * jobs + job`. `dials` is one record of counters."""

    dials: Any
    machines: Small
    work: Small  # 0 for a skipped stage, and for a job without a limit
    earliest: Small
    stage_of: Small
    known: Small  # by side of an operation: its strongest literal
    last_change: Small
    events: Any
    changes: Any
    level_start: Small
    buckets: Small  # by literal: the first watch that waits for it
    watches: Any
    lemmas: Any
    literals: Small
    activity: NDArray[np.float32]
    last_blamed: Small  # by operation: its literal in the latest conflict
    target: Small  # by operation: its end in the best schedule
    load_checks: Small  # by stage: how many, then how many found an overload
    reasons: Small  # the remaining arrays are scratch space
    causes: Small
    level_stamp: Small
    rows: Small


def within_reach(shop: PosedShop, root: Node) -> bool:
    jobs, stages = shop.work.shape
    width = _width(root)
    return bool(
        jobs <= _MOST_JOBS
        and stages <= _MOST_STAGES
        and max(root.low.max(), root.high.max()) < _MOST_TICKS
        and width < STRENGTH
        and width * jobs * stages <= _MOST_BUCKETS
    )


def _width(root: Node) -> int:
    return int((root.high - root.low).max(initial=0)) + 2


def root_literals(root: Node) -> Small:
    """The strongest literal of each side at a root node."""
    most_delay = np.maximum(root.high - root.low, 0).T.ravel()
    strengths = np.column_stack([np.zeros_like(most_delay), STRENGTH - most_delay]).ravel()
    literals: Small = (strengths + (np.arange(len(strengths)) << 16)).astype(np.int32)
    return literals


def new_state(shop: PosedShop, root: Node, first_name: int) -> State:
    jobs, stages = shop.work.shape
    size, width = jobs * stages, _width(root)
    dials = np.zeros(1, _DIALS)
    dials[["jobs", "stages", "width", "unsettled"]] = jobs, stages, width, 2**stages - 1
    dials[["next_name", "bump"]] = first_name, 1.0
    work = np.where(root.state[:, None] == LATE, 0, shop.work).T.ravel()
    longest_trail = size * width + 2  # each event takes a tick off some window

    def small(values: Any) -> Small:
        return np.ascontiguousarray(values, np.int32)

    return State(
        dials=dials,
        machines=small(shop.machines),
        work=small(work),
        earliest=small(root.low.T.ravel()),
        stage_of=small(np.repeat(np.arange(stages), jobs)),
        known=root_literals(root),
        last_change=np.full(2 * size, -1, np.int32),
        events=np.empty(longest_trail, _EVENT),
        changes=np.empty(longest_trail, _CHANGE),
        level_start=np.empty(longest_trail, np.int32),
        buckets=np.full(2 * size * width, -1, np.int32),
        watches=np.empty(2 * MOST_LEMMAS, _WATCH),
        lemmas=np.empty(MOST_LEMMAS, _LEMMA),
        literals=np.empty(MOST_LITERALS, np.int32),
        activity=(1e-3 * work / np.repeat(shop.machines, jobs)).astype(np.float32),
        last_blamed=np.zeros(size, np.int32),
        target=small(root.low.T.ravel()),
        load_checks=np.zeros((2, stages), np.int32),
        reasons=np.empty(40 * size + 100, np.int32),
        causes=np.empty((2, longest_trail), np.int32),
        level_stamp=np.zeros(longest_trail, np.int32),
        rows=np.zeros((6, 128), np.int32),
    )


@hot_inline
def at(index: int) -> Any:
    """An index that is known not to be negative, which spares numba's test for that."""
    return np.uint64(index)


@hot_inline
def opposite(literal: int) -> int:
    return (literal ^ 0x1FFFF) + 1


@hot_inline
def is_upper(literal: int) -> bool:
    return literal >> 16 & 1 == 1


@hot_inline
def holds(known: Small, literal: int) -> bool:
    return bool(known[at(literal >> 16)] >= literal)


@hot_inline
def delay_of(literal: int) -> int:
    return STRENGTH - (literal & STRENGTH) if is_upper(literal) else literal & STRENGTH


@hot_inline
def earliest_end(state: State, operation: int) -> int:
    return int(state.earliest[at(operation)] + (state.known[at(2 * operation)] & STRENGTH))


@hot_inline
def latest_end(state: State, operation: int) -> int:
    strength = state.known[at(2 * operation + 1)] & STRENGTH
    return int(state.earliest[at(operation)] + STRENGTH - strength)


@hot_inline
def ends_from(state: State, operation: int, tick: int) -> int:
    delay = tick - state.earliest[at(operation)]
    return int((2 * operation << 16) + min(max(0, delay), STRENGTH))


@hot_inline
def ends_by(state: State, operation: int, tick: int) -> int:
    delay = tick - state.earliest[at(operation)]
    return int((2 * operation + 1 << 16) + max(0, STRENGTH - delay))


@hot_inline
def both(first: int, second: int) -> int:
    """The weakest literal that implies two on the same side of one job."""
    sides = first >> 16, second >> 16
    side = max(sides[0], sides[1]) if is_upper(first) else min(sides[0], sides[1])
    return side << 16 | max(first & STRENGTH, second & STRENGTH)


@hot
def establish(state: State, literal: int, cause: int, begin: int, end: int, holders: int) -> bool:
    """Record an event and pass it along the job. On a contradiction, record it and return False."""
    dials, known = state.dials[0], state.known
    event = state.events[at(dials.events)]
    event.literal, event.level, event.first_change = literal, dials.level, dials.changes
    event.cause, event.begin, event.end, event.holders = cause, begin, end, holders
    event.needed = event.mark = 0
    dials.events += 1
    if holds(known, opposite(literal)):
        return False
    stage, onward = state.stage_of[at(literal >> 17)], -1 if is_upper(literal) else 1
    while 0 <= stage < dials.stages and not holds(known, literal):
        side = at(literal >> 16)
        change = state.changes[at(dials.changes)]
        change.old, change.new = known[side], literal
        change.earlier, change.event = state.last_change[side], dials.events - 1
        known[side], state.last_change[side] = literal, dials.changes
        dials.changes += 1
        dials.unsettled |= 1 << stage
        stage, literal = stage + onward, literal + (onward * dials.jobs << 17)
    return True


@hot_inline
def event_behind(state: State, literal: int) -> int:
    """The event that first made a literal hold; -1 if it held from the start."""
    change = state.last_change[at(literal >> 16)]
    while change >= 0 and state.changes[at(change)].old >= literal:
        change = state.changes[at(change)].earlier
    return int(state.changes[at(change)].event if change >= 0 else -1)


@hot
def back_to(state: State, level: int) -> None:
    dials = state.dials[0]
    if level >= dials.level:
        return
    dials.events = state.level_start[level]
    first = state.events[dials.events].first_change
    for index in range(dials.changes - 1, first - 1, -1):
        change = state.changes[at(index)]
        state.known[at(change.old >> 16)] = change.old
        state.last_change[at(change.old >> 16)] = change.earlier
    dials.changes = dials.propagated = first
    dials.level, dials.unsettled = level, 0
