"""From a conflict to a nogood: trace it back to one literal of the last level (the first UIP)."""

from typing import Any

from flowcert.exact.lcg.layout import Learner
from flowcert.exact.lcg.literals import SHIFT, STRENGTH, TRUE, at, opposite
from flowcert.exact.lcg.nogoods import store
from flowcert.exact.lcg.proof_log import log_derivation
from flowcert.exact.lcg.trail import NO_ORIGIN, backjump, establish, event_behind
from flowcert.runtime.jit.decorators import hot, hot_inline

_DECAY, _DECAY_OF_DELAYS = 0.97, 0.98  # of the variables' activity, at each conflict
_DEEPEST_DETOUR = 8  # events between a literal and those that may make it redundant


@hot_inline
def _reason(learner: Learner, event: Any, place: int) -> int:
    """One literal of an event's reason. The place after the last is that of what it contradicts."""
    if place == event.count:
        return int(opposite(event.literal))
    literal = int(learner.literals[at(event.first + place)])
    if place < event.lifted and event.needed:
        return int(literal - (event.literal & STRENGTH) + (event.needed & STRENGTH))
    return TRUE if literal == opposite(event.literal) else literal


@hot_inline
def _both(first: int, second: int) -> int:
    """The weakest literal that implies two of one chain and one direction."""
    one, other = first >> SHIFT, second >> SHIFT
    side = max(one, other) if one & 1 else min(one, other)
    return int(side << SHIFT | max(first & STRENGTH, second & STRENGTH))


@hot
def learn(learner: Learner) -> None:
    """Learn a nogood from the last event, jump back to where it applies, and apply it.

    The events that it is derived through get this conflict's stamp as their mark.
    """
    counters, events = learner.counters[0], learner.events
    counters.stamp += 2
    index, level = counters.events - 1, 0
    count = events[index].count + 1
    for place in range(count):  # a propagator that is not always run may find an old conflict
        behind = event_behind(learner, _reason(learner, events[index], place))
        level = max(level, events[behind].level if behind >= 0 else 0)
    pending = others = visits = 0
    while True:
        resolved = events[at(index)]
        resolved.mark = counters.stamp
        if resolved.origin >= 0:
            learner.nogoods[at(resolved.origin)].used_at = counters.conflicts
        elif resolved.origin != NO_ORIGIN:
            learner.usage[1, ~resolved.origin] += 1
        visits += count
        first_use = reuse = counters.bump
        if learner.formula.only_delays:
            # Most events just pass a delay on. What matters is where several short reasons meet.
            first_use, reuse = 0.0, counters.bump / max(1, count)
        for place in range(count):
            literal = _reason(learner, resolved, place)
            behind = event_behind(learner, literal)
            if behind < 0:
                continue
            event, variable = events[at(behind)], at(literal >> SHIFT + 1)
            if event.level == level:
                pending += not event.needed
                learner.activity[variable] += reuse if event.needed else first_use
            elif not event.needed:
                learner.earlier[others] = behind
                others += 1
                learner.level_stamp[event.level] = counters.stamp
                if learner.formula.sides[at(literal >> SHIFT)].chain < 0:  # it is no delay
                    learner.activity[variable] += counters.bump
            event.needed = _both(event.needed, literal) if event.needed else literal
            learner.blamed[variable] = literal
        if not level:
            break
        index -= 1
        while not events[at(index)].needed:
            index -= 1
        pending -= 1
        if not pending:
            break
        count = events[at(index)].count
    size = _gather(learner, events[index].needed, others) if level else 0
    counters.effort += 20 * visits + 150 * (size + others) + 2 * counters.events
    log_derivation(learner, counters.next_name, size)
    for behind in learner.earlier[:others]:
        events[behind].needed = 0
    _apply(learner, size)


@hot_inline
def _gather(learner: Learner, last: int, others: int) -> int:
    """Put the new nogood after the stored ones, without the literals that its others imply."""
    nogood, sides = learner.literals[learner.counters[0].literals :], learner.formula.sides
    nogood[0], count = last, 1
    for index in learner.earlier[:others]:
        if not _is_implied(learner, index):
            nogood[count] = learner.events[index].needed
            count += 1
    for place in range(count - 1, 0, -1):  # along a job, one bound can imply another
        literal = nogood[place]
        chain = sides[at(literal >> SHIFT)].chain
        for other in range(count if chain >= 0 else 0):
            along = sides[at(nogood[other] >> SHIFT)].chain == chain and other != place
            if along and _both(nogood[other], literal) == nogood[other]:
                count -= 1
                nogood[place] = nogood[count]
                break
    return count


@hot
def _is_implied(learner: Learner, root: int) -> bool:
    """Whether what is needed of an event follows from the nogood's earlier literals."""
    counters, events = learner.counters[0], learner.events
    derived, underivable = counters.stamp, counters.stamp + 1
    if not events[root].name:
        return False
    path, places = learner.rows[0], learner.rows[1]
    depth, path[0], places[0] = 0, root, 0
    while depth >= 0:
        current = events[at(path[depth])]
        if places[depth] == current.count:
            current.mark = derived
            depth -= 1
            continue
        literal = _reason(learner, current, places[depth])
        places[depth] += 1
        behind = event_behind(learner, literal)
        if behind < 0:
            continue
        event = events[at(behind)]
        if _both(event.needed, literal) == event.needed if event.needed else event.mark == derived:
            continue
        hopeless = event.needed or event.mark == underivable or not event.name
        if hopeless or learner.level_stamp[event.level] != derived or depth == _DEEPEST_DETOUR:
            for index in path[: depth + 1]:
                events[index].mark = underivable
            return False
        depth += 1
        path[depth], places[depth] = behind, 0
    return True


@hot_inline
def _apply(learner: Learner, size: int) -> None:
    """Store the gathered nogood, go back to its second-latest level and deny its first literal."""
    counters = learner.counters[0]
    first, name = counters.literals, counters.next_name
    nogood = learner.literals[first:]
    counters.stamp += 2
    back, levels = 0, 1
    for place in range(1, size):
        level = learner.events[event_behind(learner, nogood[place])].level
        levels += learner.level_stamp[level] != counters.stamp
        learner.level_stamp[level] = counters.stamp
        if level > back:
            back, nogood[1], nogood[place] = level, nogood[place], nogood[1]
    backjump(learner, back)
    origin = store(learner, size, levels, counters.conflicts, name) if size > 1 else NO_ORIGIN
    denied = opposite(nogood[0] if size else TRUE)
    counters.refuted = not establish(learner, denied, name, first, size, origin)
    counters.next_name += 1
    counters.recent_levels += (levels - counters.recent_levels) / 32
    counters.usual_levels += (levels - counters.usual_levels) / min(counters.conflicts, 4096)
    counters.bump /= _DECAY_OF_DELAYS if learner.formula.only_delays else _DECAY
    if counters.bump > 1e100:
        for variable in range(len(learner.activity)):
            learner.activity[variable] /= counters.bump
        counters.bump = 1.0
