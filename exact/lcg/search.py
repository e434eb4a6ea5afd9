"""The learning search's loop: narrow, learn from a conflict or else choose, restart, and forget."""

from flowcert.bounds.steps import RECALL, Log, write_step
from flowcert.exact.lcg.analysis import learn
from flowcert.exact.lcg.derivations import write_root_events
from flowcert.exact.lcg.lemmas import MEMORY, apply_lemmas, forget, is_crowded, remember
from flowcert.exact.lcg.stages import avoid_full_periods, find_overload
from flowcert.exact.lcg.state import (
    CHOICE,
    Small,
    State,
    back_to,
    earliest_end,
    ends_by,
    ends_from,
    establish,
    holds,
    is_upper,
    latest_end,
    opposite,
)
from flowcert.runtime.jit.bits import trailing_zeros
from flowcert.runtime.jit.decorators import Ints, hot

PAUSED, REFUTED, FOUND = range(3)
_CONFLICTS_PER_RUN = 20
# A stage's load is checked while one check in this many finds an overload, and else now and then.
_CHECKS_PER_FIND = 100


@hot
def search(state: State, log: Log, effort: int, seeks_schedule: bool) -> int:
    """Search for about `effort` nanoseconds of counted work. It pauses at the root."""
    dials = state.dials[0]
    dials.effort, first_conflict = 0, dials.conflicts
    while not dials.refuted:
        if not _settle(state):
            dials.conflicts += 1
            learn(state, log)
            continue
        # A pause undoes every choice, so a slice that has learnt nothing yet would be lost.
        spent = dials.effort >= effort and dials.conflicts > first_conflict
        tired = spent or 2 * log.used[0] > len(log.text) > 0
        cluttered = dials.conflicts - dials.forgot_at >= MEMORY // 2 or is_crowded(state)
        lost = dials.recent_levels > dials.usual_levels
        if (
            tired
            or cluttered
            or (lost and dials.conflicts - dials.restarted_at >= _CONFLICTS_PER_RUN)
        ):
            back_to(state, 0)
            dials.restarted_at = dials.conflicts
            write_root_events(state, log)
            if cluttered:
                forget(state)
            if tired:
                return PAUSED
        if not _choose(state, seeks_schedule):
            write_root_events(state, log)  # before another worker can finish the proof
            return FOUND
    write_root_events(state, log)
    return REFUTED


@hot
def _settle(state: State) -> bool:
    """Apply lemmas and rules until nothing changes; False at a conflict."""
    dials, checks, finds = state.dials[0], state.load_checks[0], state.load_checks[1]
    dials.overloaded_jobs = stage = touched = 0
    while apply_lemmas(state):
        if not dials.unsettled:
            for stage in range(dials.stages):
                promising = checks[stage] < _CHECKS_PER_FIND * (finds[stage] + 2)
                if touched >> stage & 1 and (promising or dials.choices % 32 == 0):
                    checks[stage] += 1
                    if find_overload(state, stage):
                        finds[stage] += 1
                        return False
            return True
        onward = dials.unsettled >> stage << stage
        stage = trailing_zeros(onward if onward else dials.unsettled)
        dials.unsettled &= ~(1 << stage)
        touched |= 1 << stage
        if not avoid_full_periods(state, stage):
            return False
        stage += 1
    return False


@hot
def _choose(state: State, seeks_schedule: bool) -> bool:
    """Halve a wide window that was in recent conflicts; False if every end is fixed.

    To refute, take the half that was blamed last. To find a schedule, stay near the best one.
    """
    dials = state.dials[0]
    best, chosen = -1.0, -1
    for operation, work in enumerate(state.work):
        width = latest_end(state, operation) - earliest_end(state, operation)
        score = state.activity[operation] * width / (width + 1.5 * work + 1e-9)
        if score > best and width and work:
            best, chosen = score, operation
    if chosen < 0:
        return False
    middle = (earliest_end(state, chosen) + latest_end(state, chosen)) // 2
    early = (
        state.target[chosen] <= middle if seeks_schedule else is_upper(state.last_blamed[chosen])
    )
    state.level_start[dials.level] = dials.events
    dials.level, dials.choices = dials.level + 1, dials.choices + 1
    dials.effort += 3 * len(state.work)
    literal = ends_by(state, chosen, middle) if early else ends_from(state, chosen, middle + 1)
    return establish(state, literal, CHOICE, 0, 0, 0)


@hot
def accept_limits(state: State, literals: Small) -> None:
    """Take up literals that the proof's root has: from a tighter question, or another worker."""
    back_to(state, 0)
    for literal in literals:
        if not state.dials[0].refuted and not holds(state.known, literal):
            state.dials[0].refuted = not establish(state, literal, CHOICE, 0, 0, 0)


@hot
def export_lemmas(state: State, first_name: int, most_levels: int, packet: Ints) -> int:
    """Pack own lemmas from `first_name` on as (name, levels, size, literals); return the length."""
    length = 0
    for index in range(state.dials[0].lemmas):
        lemma, watch = state.lemmas[index], state.watches[2 * index]
        fresh = first_name <= lemma.name < state.dials[0].next_name
        if fresh and lemma.levels <= most_levels and length + watch.size + 3 <= len(packet):
            packet[length], packet[length + 1], packet[length + 2] = (
                lemma.name,
                lemma.levels,
                watch.size,
            )
            for place in range(watch.size):
                packet[length + 3 + place] = state.literals[watch.start + place]
            length += watch.size + 3
    return length


@hot
def import_lemmas(state: State, log: Log, packet: Ints) -> None:
    """At the root, take up another worker's lemmas. They are already in the proof."""
    dials, place = state.dials[0], 0
    while place < len(packet) and not dials.refuted and not is_crowded(state):
        name, levels, end = packet[place], packet[place + 1], place + 3 + packet[place + 2]
        lemma, size, satisfied = state.literals[dials.literals :], 0, False
        for literal in packet[place + 3 : end]:
            satisfied |= holds(state.known, opposite(literal))
            lemma[size] = literal
            size += not holds(state.known, literal)
        place = end
        if size > 1 and not satisfied:
            remember(state, size, levels, dials.conflicts, name)
        elif not satisfied:
            write_root_events(state, log)
            write_step(log, RECALL, name, 0, 0, 0)
            dials.refuted = size == 0 or not establish(state, opposite(lemma[0]), CHOICE, 0, 0, 0)
