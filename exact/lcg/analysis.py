"""From a dead end to a lemma: trace the conflict back to one literal of the last level."""

from flowcert.bounds.steps import Log
from flowcert.exact.lcg.derivations import busy_period, write_lemma
from flowcert.exact.lcg.lemmas import remember
from flowcert.exact.lcg.state import (
    CHOICE,
    State,
    at,
    back_to,
    both,
    ends_by,
    ends_from,
    establish,
    event_behind,
    is_upper,
    opposite,
)
from flowcert.runtime.jit.bits import trailing_zeros
from flowcert.runtime.jit.decorators import hot, hot_inline

_DECAY = 0.97
_DEEPEST_DETOUR = 8


@hot
def _reason(state: State, index: int, count: int) -> int:
    """Append to `reasons` the literals that an event follows from, and return their new count."""
    event, reasons = state.events[at(index)], state.reasons
    if event.cause >= 0:
        watch = state.watches[at(2 * event.cause)]
        for literal in state.literals[watch.start : watch.start + watch.size]:
            reasons[at(count)] = literal
            count += literal != opposite(event.literal)
        return count
    operation, holders = event.literal >> 17, event.holders
    begin, end = busy_period(state, index)
    if is_upper(event.literal):
        reasons[at(count)] = ends_by(state, operation, end + state.work[at(operation)] - 1)
    else:
        reasons[at(count)] = ends_from(state, operation, begin + 1)
    first = state.stage_of[at(operation)] * state.dials[0].jobs
    while holders:
        holder = first + trailing_zeros(holders)
        holders &= holders - 1
        reasons[at(count + 1)] = ends_by(state, holder, begin + state.work[at(holder)])
        reasons[at(count + 2)] = ends_from(state, holder, end)
        count += 2
    return count + 1


@hot
def learn(state: State, log: Log) -> None:
    """Learn a lemma from the conflict, jump back to where it applies, and apply it.

    Events that the lemma is derived through are marked with this conflict's stamp.
    """
    dials, events, earlier = state.dials[0], state.events, state.causes[0]
    dials.stamp += 2
    index, count = dials.events, 2 * dials.overloaded_jobs
    if not count:
        index -= 1
        count = _reason(state, index, 0) + 1
        state.reasons[count - 1] = opposite(events[index].literal)
        _mark_used(state, index)
    level = 0
    for literal in state.reasons[:count]:  # a check that is not always run may find an old conflict
        behind = event_behind(state, literal)
        level = max(level, events[behind].level if behind >= 0 else 0)
    pending = others = 0
    while level:
        for literal in state.reasons[:count]:
            behind = event_behind(state, literal)
            if behind < 0 or events[at(behind)].level == 0:
                continue
            event = events[at(behind)]
            if event.level == level:
                pending += not event.needed
                state.activity[at(literal >> 17)] += dials.bump
            elif not event.needed:
                earlier[others] = behind
                others += 1
                state.level_stamp[event.level] = dials.stamp
            event.needed = both(event.needed, literal) if event.needed else literal
            state.last_blamed[at(literal >> 17)] = literal
        index -= 1
        while not events[at(index)].needed:
            index -= 1
        pending -= 1
        if not pending:
            break
        count = _reason(state, index, 0)
        _mark_used(state, index)
    size = _gather(state, events[index].needed, others) if level else 0
    dials.effort += 300 * (size + others) + 10 * (dials.events - index)
    write_lemma(state, log, size)
    for behind in earlier[:others]:
        events[behind].needed = 0
    _apply(state, size)


@hot_inline
def _mark_used(state: State, index: int) -> None:
    dials, event = state.dials[0], state.events[at(index)]
    event.mark = dials.stamp
    if event.cause >= 0:
        state.lemmas[at(event.cause)].used_at = dials.conflicts


@hot
def _gather(state: State, last: int, others: int) -> int:
    """Put the new lemma after the stored ones, without literals that its others imply."""
    dials, earlier, kept = state.dials[0], state.causes[0], state.causes[1]
    kept[0], count = last, 1
    for index in earlier[:others]:
        if not _is_implied(state, index):
            kept[count] = state.events[index].needed
            count += 1
    lemma, size = state.literals[dials.literals :], 0
    for place in range(count):
        literal, covered = kept[place], False
        for other in range(count):  # along a job, one limit can imply another
            same_side = ((kept[other] >> 16) - (literal >> 16)) % (2 * dials.jobs) == 0
            covered |= other != place and both(kept[other], literal) == kept[other] and same_side
        if place == 0 or not covered:
            lemma[size] = literal
            size += 1
    return size


@hot
def _is_implied(state: State, root: int) -> bool:
    """Whether what is needed of an event follows from the lemma's earlier literals."""
    dials, events = state.dials[0], state.events
    derived, underivable = dials.stamp, dials.stamp + 1
    if events[root].cause == CHOICE:
        return False
    path, next_reason, last_reason = state.rows[0], state.rows[1], state.rows[2]
    depth, path[0], next_reason[0], last_reason[0] = 0, root, 0, _reason(state, root, 0)
    while depth >= 0:
        if next_reason[depth] == last_reason[depth]:
            events[path[depth]].mark = derived
            depth -= 1
            continue
        literal = state.reasons[next_reason[depth]]
        next_reason[depth] += 1
        behind = event_behind(state, literal)
        if behind < 0 or events[at(behind)].level == 0:
            continue
        event = events[at(behind)]
        if both(event.needed, literal) == event.needed if event.needed else event.mark == derived:
            continue
        hopeless = event.needed or event.mark == underivable or event.cause == CHOICE
        if hopeless or state.level_stamp[event.level] != dials.stamp or depth == _DEEPEST_DETOUR:
            for index in path[: depth + 1]:
                events[index].mark = underivable
            return False
        depth += 1
        path[depth], next_reason[depth] = behind, last_reason[depth - 1]
        last_reason[depth] = _reason(state, behind, next_reason[depth])
    return True


@hot
def _apply(state: State, size: int) -> None:
    """Store the gathered lemma, go back to its second-latest level and deny its first literal."""
    dials, lemma = state.dials[0], state.literals[state.dials[0].literals :]
    dials.stamp += 2
    back, levels = 0, 1
    for place in range(1, size):
        level = state.events[event_behind(state, lemma[place])].level
        levels += state.level_stamp[level] != dials.stamp
        state.level_stamp[level] = dials.stamp
        if level > back:
            back, lemma[1], lemma[place] = level, lemma[place], lemma[1]
    back_to(state, back)
    dials.refuted = size == 0
    if size:
        cause = (
            remember(state, size, levels, dials.conflicts, dials.next_name) if size > 1 else CHOICE
        )
        establish(state, opposite(lemma[0]), cause, 0, 0, 0)
    dials.next_name += 1
    dials.recent_levels += (levels - dials.recent_levels) / 32
    dials.usual_levels += (levels - dials.usual_levels) / min(dials.conflicts, 4096)
    dials.bump /= _DECAY
    if dials.bump > 1e25:
        for operation in range(len(state.activity)):
            state.activity[operation] /= dials.bump
        dials.bump = 1.0
