"""One machine: edge finding, and the queue of operations that are known to be ahead of another.

Both count the least setups of the set. `mirrored` runs them with time going backwards.
"""

from typing import Any

from flowcert.exact.lcg.layout import Learner
from flowcert.exact.lcg.literals import FALSE, at, fails, holds, least, most, opposite
from flowcert.exact.lcg.loads import NO_CLASSES, least_setups, sort_places, with_class
from flowcert.exact.lcg.timetable import FAR
from flowcert.exact.lcg.trail import conclude, note
from flowcert.runtime.jit.decorators import hot, hot_inline


@hot_inline
def _head(member: Any, mirrored: bool) -> int:
    return int(member.tail if mirrored else member.head)


@hot
def find_edges(learner: Learner, which: int, mirrored: bool) -> bool:
    """Where one more operation would overload a window, it ends later or runs elsewhere."""
    formula, known, rows = learner.formula, learner.known, learner.rows
    rule, members = formula.propagators[which], formula.members
    starts, ends, sure, places, by_end, by_start = (
        rows[0],
        rows[1],
        rows[2],
        rows[3],
        rows[4],
        rows[5],
    )
    count = certain = 0
    for index in range(rule.first, rule.first + rule.count):
        member, slot = members[at(index)], at(count)
        starts[slot] = least(known, _head(member, mirrored))
        ends[slot] = -least(known, _head(member, not mirrored))
        sure[slot], places[slot] = holds(known, member.there), index
        certain += sure[slot]
        count += sure[slot] or not (mirrored or fails(known, member.there))
    learner.counters[0].effort += 5 * rule.count
    if not certain:
        return True
    learner.counters[0].effort += 5 * count * count
    sort_places(ends, count, by_end)
    sort_places(starts, count, by_start)
    for rank in range(count - 1, -1, -1):
        since = starts[at(by_start[rank])]
        if rank and starts[at(by_start[rank - 1])] == since:
            continue
        # The tightest window so far has `taken` places, `filled` time and `slack` to spare.
        done, classes, optional = since, NO_CLASSES, -1
        slack, taken, filled, tight_classes = FAR, 0, 0, NO_CLASSES
        for place in range(count):
            i = at(by_end[place])
            if starts[i] < since:
                continue
            member = members[at(places[i])]
            if sure[i]:
                finish = filled + member.time
                finish += least_setups(learner, rule, with_class(tight_classes, member))
                tail = _head(member, not mirrored)
                if taken and finish > max(ends[at(by_end[taken - 1])], -most(known, tail)):
                    literal = opposite(tail - finish + 1)
                    window = since, finish - 1
                    if not _overloads(learner, which, mirrored, taken, since, i, literal, window):
                        return False
                done, classes = done + member.time, with_class(classes, member)
                spare = ends[i] - done - least_setups(learner, rule, classes)
                if spare < 0:
                    window = since + (spare + 1) // 2, ends[i] - (spare + 2) // 2
                    return _overloads(learner, which, mirrored, place, since, i, FALSE, window)
                if spare < slack:
                    slack, taken, filled, tight_classes = spare, place + 1, done, classes
            elif optional < 0 or member.time > members[at(places[at(optional)])].time:
                optional = by_end[place]
            if optional >= 0:
                member = members[at(places[at(optional)])]
                give = done + member.time - ends[i] - 1
                give += least_setups(learner, rule, with_class(classes, member))
                if give >= 0:
                    literal, window = (
                        opposite(member.there),
                        (since - give // 2, ends[i] + (give + 1) // 2),
                    )
                    if not holds(known, literal) and not _overloads(
                        learner, which, mirrored, place + 1, since, at(optional), literal, window
                    ):
                        return False
                    optional = -1
    return True


@hot
def _overloads(
    learner: Learner,
    which: int,
    mirrored: bool,
    taken: int,
    since: int,
    extra: int,
    literal: int,
    window: tuple[int, int],
) -> bool:
    """Conclude from one operation and the certain ones, from `since`, among the first by end."""
    rule, rows, size = learner.formula.propagators[which], learner.rows, 0
    for place in range(taken + 1):
        i = at(rows[4, place]) if place < taken else at(extra)
        if place == taken or (rows[2, i] and rows[0, i] >= since):
            member = learner.formula.members[at(rows[3, i])]
            note(learner, 3 * size, _head(member, mirrored) + window[0])
            note(learner, 3 * size + 1, _head(member, not mirrored) - window[1])
            note(learner, 3 * size + 2, member.there)
            rows[6, size] = member.job
            size += 1
    for place in range(size):
        note(learner, 3 * size + place, rows[6, place])
    return conclude(learner, literal, rule.name, 3 * size, 0, size, ~which)


@hot
def push_queues(learner: Learner, which: int, mirrored: bool) -> bool:
    """An operation starts once any set of those before it can be done; False at a conflict."""
    formula, known, rows = learner.formula, learner.known, learner.rows
    rule = formula.propagators[which]
    members, count = formula.members[rule.first :], rule.count
    starts, times, by_start, ahead = rows[0], rows[1], rows[2], rows[3]
    for i in range(count):
        starts[i], times[i] = (
            least(known, _head(members[i], mirrored)),
            least(known, members[i].time),
        )
    sort_places(starts, count, by_start)
    learner.counters[0].effort += 4 * count * count
    for own in range(count):
        orders = formula.numbers[rule.extra + (mirrored * count + own) * count :]
        found = 0
        for rank in range(count - 1, -1, -1):
            ahead[at(found)] = by_start[rank]
            found += holds(known, orders[at(by_start[rank])])
        best, size, total, classes = starts[own], 0, 0, with_class(NO_CLASSES, members[own])
        for place in range(found):
            i = at(ahead[place])
            total, classes = total + times[i], with_class(classes, members[i])
            done = starts[i] + total + least_setups(learner, rule, classes)
            if done > best:
                best, size = done, place + 1
        if not size:
            continue
        note(learner, 3 * size, members[own].job)
        for place in range(size):
            i = at(ahead[place])
            note(learner, place, _head(members[i], mirrored) + starts[at(ahead[size - 1])])
            note(learner, size + place, orders[i])
            note(learner, 2 * size + place, members[i].time + times[i])
            note(learner, 3 * size + 1 + place, members[i].job)
        literal = _head(members[own], mirrored) + best
        if not conclude(learner, literal, rule.name + mirrored, 3 * size, size, size + 1, ~which):
            return False
    return True
