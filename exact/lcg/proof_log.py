"""Every derivation, logged in a few bytes a number as the search goes.

An entry is the nogood's name (0 for facts), its hints, a 0, and its literals after their count. A
hint is twice a name; for a rule it is one more, and a literal and counted jobs follow.
"""

from flowcert.exact.lcg.layout import Learner
from flowcert.exact.lcg.literals import SHIFT, STRENGTH, TRUE, at, opposite
from flowcert.runtime.jit.decorators import hot, hot_inline

_LONGEST_NUMBER = 10


@hot
def _put(learner: Learner, number: int) -> None:
    """Seven bits a byte, the sign lowest. Past the log's end, it only counts."""
    counters, log = learner.counters[0], learner.log
    place, rest = counters.logged, number << 1 ^ number >> 63
    if place + _LONGEST_NUMBER > len(log):
        counters.logged = len(log) + 1
        return
    while rest > 127:
        log[at(place)] = rest | 128
        place, rest = place + 1, rest >> 7
    log[at(place)] = rest
    counters.logged = place + 1


@hot_inline
def _put_literal(learner: Learner, literal: int) -> None:
    _put(learner, ((literal & STRENGTH) - TRUE) * len(learner.known) + (literal >> SHIFT))


@hot
def log_derivation(learner: Learner, name: int, size: int) -> None:
    """Log the gathered nogood with the marked events; or with no name, all events as facts."""
    counters, literals = learner.counters[0], learner.literals
    if not len(learner.log):
        return
    _put(learner, name)
    for event in learner.events[: counters.events]:
        if event.mark == counters.stamp if name else event.name != 0:
            _put(learner, 2 * event.name + (event.jobs >= 0))
            if event.jobs >= 0:
                needed = event.needed if event.lifted and event.needed else event.literal
                _put_literal(learner, opposite(event.literal & ~STRENGTH | needed & STRENGTH))
                _put(learner, event.jobs)
                for place in range(event.jobs):
                    _put(learner, literals[event.first + event.count + place])
    _put(learner, 0)
    _put(learner, size)
    for place in range(size):
        _put_literal(learner, literals[counters.literals + place])
