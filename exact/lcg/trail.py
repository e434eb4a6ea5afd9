"""The trail: each event is a literal with its reason, and changes the bounds along one job."""

from flowcert.exact.lcg.layout import Learner
from flowcert.exact.lcg.literals import SHIFT, at, fails, holds
from flowcert.runtime.jit.decorators import hot, hot_inline

NO_ORIGIN = -(2**31)
_MARGIN = 10_000  # more than one event's changes


@hot
def establish(
    learner: Learner, literal: int, name: int, first: int, count: int, origin: int
) -> bool:
    """Record an event and pass it along the job. On a contradiction, record it and return False.

    `name` is the constraint that it follows from; 0 for a decision, or for what a proof knows.
    """
    counters, known, sides = learner.counters[0], learner.known, learner.formula.sides
    event = learner.events[at(counters.events)]
    event.literal, event.level, event.name = literal, counters.level, name
    event.first, event.count, event.origin = first, count, origin
    event.needed = event.mark = event.lifted = 0
    event.jobs = -1
    counters.events += 1
    if fails(known, literal):
        return False
    while not holds(known, literal):
        side = at(literal >> SHIFT)
        change = learner.changes[at(counters.changes)]
        change.old, change.new = known[side], literal
        change.earlier, change.event = learner.last_change[side], counters.events - 1
        known[side], learner.last_change[side] = literal, counters.changes
        counters.changes += 1
        learner.unsettled[at(sides[side].stage)] = True
        literal += sides[side].onward << SHIFT
    counters.overflowed |= max(counters.events, counters.changes) + _MARGIN > len(learner.events)
    counters.overflowed |= counters.notes > learner.last_note
    return not counters.overflowed


@hot
def conclude(
    learner: Learner, literal: int, name: int, count: int, lifted: int, jobs: int, origin: int
) -> bool:
    """Establish a literal whose reason, and the jobs of its rule, have just been noted."""
    counters = learner.counters[0]
    first, counters.effort = counters.notes, counters.effort + 40
    counters.notes += count + max(0, jobs)
    consistent = establish(learner, literal, name, first, count, origin)
    event = learner.events[at(counters.events - 1)]
    event.lifted, event.jobs = lifted, jobs
    return consistent


@hot_inline
def note(learner: Learner, place: int, value: int) -> None:
    learner.literals[at(learner.counters[0].notes + place)] = value


@hot_inline
def event_behind(learner: Learner, literal: int) -> int:
    """The event that first made a literal hold; -1 if it is a fact."""
    if holds(learner.facts, literal):
        return -1
    change = learner.changes[at(learner.last_change[at(literal >> SHIFT)])]
    while change.old >= literal:
        change = learner.changes[at(change.earlier)]
    return int(change.event)


@hot
def backjump(learner: Learner, level: int) -> None:
    counters = learner.counters[0]
    if level >= counters.level:
        return
    then = learner.levels[level]
    for index in range(counters.changes - 1, then.changes - 1, -1):
        change = learner.changes[at(index)]
        learner.known[at(change.old >> SHIFT)] = change.old
        learner.last_change[at(change.old >> SHIFT)] = change.earlier
    counters.changes = counters.propagated = then.changes
    counters.events, counters.notes, counters.level = then.events, then.notes, level
    for slot in range(len(learner.unsettled)):
        learner.unsettled[slot] = False
