"""Unit propagation: nogoods, each with two watched literals that do not hold yet, and arcs."""

from typing import Any

from flowcert.exact.lcg.layout import AXIOM, Learner
from flowcert.exact.lcg.literals import SHIFT, at, fails, holds, opposite
from flowcert.exact.lcg.trail import NO_ORIGIN, conclude, establish, note
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.literals import any_int

# A nogood is dropped after about this many conflicts without use; later if it spans few levels.
MEMORY = 1_200


@hot_inline
def _bucket(learner: Learner, literal: int) -> int:
    side = learner.formula.sides[at(literal >> SHIFT)]
    return int(side.base + (literal >> side.shift))


@hot
def store(learner: Learner, count: int, levels: int, used_at: int, name: int) -> int:
    """Make a nogood of the `count` literals that follow the last one's, and return its index."""
    counters, literals = learner.counters[0], learner.literals
    index, first = counters.nogoods, counters.literals
    counters.nogoods, counters.literals = index + 1, first + count
    learner.nogoods[index].levels, learner.nogoods[index].used_at = levels, used_at
    for slot in range(2):
        watch = learner.watches[2 * index + slot]
        watch.first, watch.count, watch.name = first, count, name
        watch.literal, watch.blocker = literals[first + slot], opposite(literals[first + 1 - slot])
        bucket = _bucket(learner, watch.literal)
        watch.next, learner.buckets[bucket] = learner.buckets[bucket], 2 * index + slot
    return int(index)


@hot
def propagate_units(learner: Learner) -> bool:
    """Take up every change of a bound; False at a conflict."""
    counters, known, arcs = learner.counters[0], learner.known, learner.formula.arcs
    while counters.propagated < counters.changes:
        change = learner.changes[at(counters.propagated)]
        counters.propagated += 1
        old, new = change.old, change.new
        side = learner.formula.sides[at(new >> SHIFT)]
        for bucket in range((old + 1) >> side.shift, (new >> side.shift) + 1):
            watched = learner.buckets[at(side.base + bucket)] >= 0
            if watched and not _visit_watches(learner, side.base + bucket, old, new):
                return False
        counters.effort += 60 + 4 * (side.last - side.first)
        for index in range(side.middle, side.last):
            arc = arcs[at(index)]
            if old < arc.condition <= new and not follow_arc(learner, arc):
                return False
        if known[at(new >> SHIFT)] == new:  # else a later change will do this
            for index in range(side.first, side.middle):
                if not follow_arc(learner, arcs[at(index)]):
                    return False
    return True


@hot_inline
def follow_arc(learner: Learner, arc: Any) -> bool:
    known = learner.known
    source = known[at(arc.source)]
    reached = source + arc.step
    slack = known[at(reached >> SHIFT ^ 1)] - opposite(reached)
    denies = (slack >= 0) & ~fails(known, arc.condition)
    if not denies | (holds(known, arc.condition) & ~holds(known, reached)):  # one branch, not four
        return True
    if denies:
        # The slack weakens both literals by half, or one so far that it is a fact.
        give, to_fact = slack // 2, source - learner.facts[at(arc.source)]
        beyond_fact = learner.facts[at(reached >> SHIFT ^ 1)] - opposite(reached)
        give = to_fact if to_fact <= slack else beyond_fact if beyond_fact >= 0 else give
        note(learner, 0, source - give)
        note(learner, 1, opposite(reached) + give)
        literal, lifted = opposite(arc.condition), 0
    else:
        note(learner, 0, source)
        note(learner, 1, arc.condition)
        literal, lifted = reached, 1
    return conclude(learner, literal, arc.name, 2, lifted, -1, NO_ORIGIN)


@hot_inline
def _visit_watches(learner: Learner, bucket: int, old: int, new: int) -> bool:
    """Where all but one of a nogood's literals hold, establish that one's opposite."""
    known, literals, watches = learner.known, learner.literals, learner.watches
    index, previous, visits, consistent = learner.buckets[at(bucket)], -1, 0, True
    while index >= 0 and consistent:
        watch = watches[at(index)]
        following, stays = watch.next, True
        visits += 1
        # A blocker that holds shows, without a look at the nogood, that it is satisfied.
        if not holds(known, watch.blocker) and old < watch.literal <= new:
            other = literals[at(watch.first + 1 - (index & 1))]
            place, end = watch.first + 2, watch.first + watch.count
            watch.blocker = opposite(other)
            if not holds(known, watch.blocker):
                while place < end and holds(known, literals[at(place)]):
                    place += 1
                if place == end:
                    consistent = establish(
                        learner, watch.blocker, watch.name, watch.first, watch.count, index >> 1
                    )
                elif fails(known, literals[at(place)]):
                    watch.blocker = opposite(literals[at(place)])
                else:
                    fresh = literals[at(place)]
                    literals[at(place)] = watch.literal
                    literals[at(watch.first + (index & 1))] = watch.literal = fresh
                    home = _bucket(learner, fresh)
                    stays = home == bucket
                    if not stays:
                        watch.next, learner.buckets[at(home)] = learner.buckets[at(home)], index
        if stays:
            previous = index
        elif previous < 0:
            learner.buckets[at(bucket)] = following
        else:
            watches[at(previous)].next = following
        index = following
    learner.counters[0].effort += 25 * visits
    return consistent


@hot
def is_crowded(learner: Learner) -> bool:
    counters = learner.counters[0]
    full = counters.nogoods / len(learner.nogoods), counters.literals / learner.first_note
    return bool(max(full[0], full[1]) > 0.9)


@hot
def adopt(learner: Learner, nogood: Ints, levels: int, used_at: int, name: int) -> None:
    """At the root, store a nogood without the literals that hold, or draw its conclusion."""
    counters, literals, count = learner.counters[0], learner.literals, any_int(0)
    for literal in nogood:
        if fails(learner.known, literal):
            return
        if not holds(learner.known, literal):
            literals[counters.literals + count] = literal
            count += 1
    if count > 1:
        store(learner, count, levels, used_at, name)
    else:
        last = literals[counters.literals] if count else learner.known[0]
        counters.refuted |= not establish(learner, opposite(last), name, 0, 0, NO_ORIGIN)


@hot
def reduce(learner: Learner) -> None:
    """At a settled root, drop the nogoods that are stale or satisfied, and shorten the others."""
    counters = learner.counters[0]
    count = counters.nogoods
    oldest_kept = count * 3 // 4 if is_crowded(learner) else 0
    counters.nogoods = counters.literals = 0
    counters.reduced_at = counters.conflicts
    counters.effort += 50 * count + len(learner.buckets)
    for bucket in range(len(learner.buckets)):
        learner.buckets[bucket] = -1
    for index in range(count):
        nogood, watch = learner.nogoods[index], learner.watches[2 * index]
        idle = counters.conflicts - nogood.used_at
        fresh = index >= oldest_kept and idle <= MEMORY * (1 + 100 / nogood.levels**2)
        if nogood.levels == AXIOM or fresh:
            literals = learner.literals[watch.first : watch.first + watch.count]
            adopt(learner, literals, nogood.levels, nogood.used_at, watch.name)
