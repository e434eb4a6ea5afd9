"""The lemmas: sets of literals that cannot all hold. Each watches two that do not hold yet."""

from typing import Any

from flowcert.exact.lcg.state import (
    MOST_LEMMAS,
    MOST_LITERALS,
    State,
    at,
    delay_of,
    establish,
    holds,
    opposite,
)
from flowcert.runtime.jit.decorators import hot, hot_inline

# A lemma is forgotten after about this many conflicts without use; later if it spans few levels.
MEMORY = 1_200


@hot_inline
def _bucket(literal: int, width: int) -> Any:
    return at((literal >> 16) * width + delay_of(literal))


@hot
def remember(state: State, size: int, levels: int, used_at: int, name: int) -> int:
    """Make a lemma of the `size` literals that follow the last lemma's, and return its index."""
    dials = state.dials[0]
    index, start = dials.lemmas, dials.literals
    dials.lemmas, dials.literals = index + 1, start + size
    lemma = state.lemmas[index]
    lemma.levels, lemma.used_at, lemma.name = levels, used_at, name
    for slot in range(2):
        watch, bucket = (
            state.watches[2 * index + slot],
            _bucket(state.literals[start + slot], dials.width),
        )
        watch.start, watch.size = start, size
        watch.blocker = opposite(state.literals[start + 1 - slot])
        watch.next, state.buckets[bucket] = state.buckets[bucket], 2 * index + slot
    return int(index)


@hot
def apply_lemmas(state: State) -> bool:
    """Where all but one of a lemma's literals hold, establish that one's opposite."""
    dials, known, literals = state.dials[0], state.known, state.literals
    watches, buckets, width = state.watches, state.buckets, state.dials[0].width
    visits = 0
    while dials.propagated < dials.changes:
        change = state.changes[at(dials.propagated)]
        dials.propagated += 1
        visits += 2
        for literal in range(change.old + 1, change.new + 1):
            bucket = _bucket(literal, width)
            index, previous = buckets[bucket], -1
            while index >= 0:
                watch = watches[at(index)]
                following, stays = watch.next, True
                visits += 1
                # A blocker that holds shows, without a look at the lemma, that it is satisfied.
                if not holds(known, watch.blocker):
                    other = literals[at(watch.start + 1 - (index & 1))]
                    place, end = watch.start + 2, watch.start + watch.size
                    watch.blocker = opposite(other)
                    if not holds(known, watch.blocker):
                        while place < end and holds(known, literals[at(place)]):
                            place += 1
                        if place == end:
                            if not establish(state, opposite(other), index >> 1, 0, 0, 0):
                                dials.effort += 25 * visits
                                return False
                        elif holds(known, opposite(literals[at(place)])):
                            watch.blocker = opposite(literals[at(place)])
                        else:
                            stays, fresh = False, literals[at(place)]
                            literals[at(place)], literals[at(watch.start + (index & 1))] = (
                                literal,
                                fresh,
                            )
                            watch.next = buckets[_bucket(fresh, width)]
                            buckets[_bucket(fresh, width)] = index
                if stays:
                    previous = index
                elif previous < 0:
                    buckets[bucket] = following
                else:
                    watches[at(previous)].next = following
                index = following
    dials.effort += 25 * visits
    return True


@hot
def is_crowded(state: State) -> bool:
    dials = state.dials[0]
    return bool(dials.lemmas > 0.9 * MOST_LEMMAS or dials.literals > 0.9 * MOST_LITERALS)


@hot
def forget(state: State) -> None:
    """At a settled root, drop the lemmas that are stale or satisfied, and shorten the others."""
    dials, literals = state.dials[0], state.literals
    count = dials.lemmas
    oldest_kept = count // 2 if is_crowded(state) else 0
    dials.lemmas = dials.literals = 0
    dials.forgot_at = dials.conflicts
    for bucket in range(len(state.buckets)):
        state.buckets[bucket] = -1
    for index in range(oldest_kept, count):
        lemma, watch = state.lemmas[index], state.watches[2 * index]
        if dials.conflicts - lemma.used_at > MEMORY * (1 + 100 / lemma.levels**2):
            continue
        size, satisfied = 0, False
        for literal in literals[watch.start : watch.start + watch.size]:
            satisfied |= holds(state.known, opposite(literal))
            if not holds(state.known, literal):
                literals[dials.literals + size] = literal
                size += 1
        if size > 1 and not satisfied:
            remember(state, size, lemma.levels, lemma.used_at, lemma.name)
