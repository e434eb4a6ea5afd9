"""The arrays that the kernels work on: a formula that workers share, and each one's learner."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowcert.runtime.jit.decorators import Floats, Ints
from flowcert.runtime.jit.structs import Struct

Small = NDArray[np.int32]
FULL, STAGE_LOAD, MACHINE_LOAD, QUEUE, SUM = range(5)  # the kinds of propagator
AXIOM = 0  # in place of its levels, for a nogood that is never dropped
_MOST_LEARNT, _MOST_LEARNT_LITERALS = 100_000, 4_000_000
_NOTES_PER_EVENT = 6
_LOG_BYTES = 16 * 2**20


def _record(large: str, small: str = "", real: str = "") -> np.dtype[Any]:
    kinds = (large, np.int64), (small, np.int32), (real, np.float64)
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# A literal's watches are in bucket `base + (literal >> shift)`. A stronger bound passes `onward`
# sides further along its `chain`. The side's arcs run from `first` to `last`: before `middle` those
# that it is the source of, then those that it is the condition of.
SIDE = _record("base", "shift onward chain stage first middle last")
# If the condition holds, so does the source's strongest literal plus `step`.
ARC = _record("condition step", "source name")
# `setups` and `extra` point into `Formula.numbers`: at the least setups of each set of classes, and
# at the machines' weights or the matrix of order literals.
PROPAGATOR = _record("rate", "kind name machines patience first count setups extra")
# `there` says that the operation takes part. `head` is its start and `tail` its end negated, both
# as quantities. So is `time` in a queue; it is a plain number in a load, and a weight in a sum.
# `bit` or `entry` stands for its setup class. From `options` on, `numbers` holds its weighted times
# in rising order, each followed by the literal of its pool.
MEMBER = _record("there head tail time bit entry", "job options")
# `one` and `other` are the delays of the operations that a truth value is about; else 0.
CANDIDATE = _record("there", "side one other", "scale weight")
# The reason is `count` literals from `first` on, of which the first `lifted` may weaken with the
# conclusion. A rule's `jobs` follow them. `needed` is what the conflict in hand uses of `literal`.
# `origin` is a nogood's index, or the complement of a propagator's.
_EVENT = _record("literal needed", "name first count lifted jobs origin level mark")
_CHANGE = _record("old new", "earlier event")
_LEVEL = _record("", "events changes notes")
_WATCH = _record("literal blocker", "next first count name")  # two for each nogood
_NOGOOD = _record("levels used_at")
_COUNTERS = _record(
    "events changes propagated notes level nogoods literals refuted overflowed conflicts decisions "
    "restarted_at reduced_at stamp next_name last_name effort logged contrary",
    real="bump recent_levels usual_levels",
)


class Formula(Struct):
    """Propagators are sorted into slots: one a stage for the cheap ones, then one for the dear."""

    stages: int
    sides: Any
    arcs: Any
    slots: Small  # where each begins; the sums come last
    propagators: Any
    members: Any
    numbers: Ints
    candidates: Any
    only_delays: bool  # whether there are no truth values to decide
    bucket_count: int
    axiom_count: int
    axiom_words: int  # that they take in a packet


class Learner(Struct):
    formula: Formula
    counters: Any  # one record
    known: Ints
    facts: Ints  # by side: the strongest literal that rests on no decision
    limits: Ints  # by propagator, for the sums
    last_change: Small  # by side
    events: Any
    changes: Any
    levels: Any
    unsettled: NDArray[np.bool_]  # by slot
    buckets: Small  # the first watch of each
    watches: Any
    nogoods: Any
    literals: Ints  # those of the nogoods; from `first_note` on, the reasons of other events
    first_note: int
    last_note: int  # where the last reason may begin
    activity: Floats  # by variable
    blamed: Ints  # by variable: its literal in the latest conflict
    target: Ints  # by variable: its literal in the best schedule
    usage: Ints  # by propagator: its runs, then the conflicts that it had a part in
    log: NDArray[np.uint8]  # empty if no proof is kept
    rows: Ints  # the remaining arrays are scratch space
    earlier: Small
    level_stamp: Small


def new_learner(formula: Formula, root: Ints, trail: int, *, logs: bool) -> Learner:
    """A learner that has yet to be given the axioms, with room for `trail` events of delays."""
    sides, propagators = len(root), formula.propagators
    events, axioms = trail + 2 * sides, formula.axiom_count
    first_note = 2 * formula.axiom_words + _MOST_LEARNT_LITERALS
    last_note = first_note + _NOTES_PER_EVENT * events
    longest_reason = 4 * len(formula.members) + len(formula.numbers) + 2
    counters = np.zeros(1, _COUNTERS)
    counters[["notes", "bump"]] = first_note, 1.0
    return Learner(
        formula=formula,
        counters=counters,
        known=root.copy(),
        facts=root.copy(),
        limits=np.zeros(len(propagators), np.int64),
        last_change=np.full(sides, -1, np.int32),
        events=np.empty(events, _EVENT),
        changes=np.empty(events, _CHANGE),
        levels=np.empty(events, _LEVEL),
        unsettled=np.ones(2 * formula.stages + 1, np.bool_),
        buckets=np.full(formula.bucket_count, -1, np.int32),
        watches=np.empty(2 * (2 * axioms + _MOST_LEARNT), _WATCH),
        nogoods=np.empty(2 * axioms + _MOST_LEARNT, _NOGOOD),
        literals=np.empty(last_note + longest_reason, np.int64),
        first_note=first_note,
        last_note=last_note,
        activity=np.zeros(sides // 2),
        blamed=root[1::2].copy(),
        target=root[::2].copy(),
        usage=np.zeros((2, len(propagators)), np.int64),
        log=np.empty(_LOG_BYTES * logs, np.uint8),
        rows=np.zeros((10, max(16, propagators["count"].max(initial=0) + 1)), np.int64),
        earlier=np.empty(events, np.int32),
        level_stamp=np.zeros(events, np.int32),
    )
