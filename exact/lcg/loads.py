"""The load of a whole stage, and the limits on sums over the jobs."""

from typing import Any

from flowcert.exact.lcg.layout import Learner
from flowcert.exact.lcg.literals import FALSE, at, fails, holds, least, most, opposite
from flowcert.exact.lcg.timetable import FAR
from flowcert.exact.lcg.trail import conclude, note
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline

MOST_MEMBERS = 1024
NO_CLASSES = 0, 0, 0


@hot
def sort_places(values: Ints, count: int, order: Ints) -> None:
    """The places of the values in rising order. Counting has no branch to mispredict."""
    for index in range(count):
        rank, key = 0, values[index] * MOST_MEMBERS + index
        for other in range(count):
            rank += values[other] * MOST_MEMBERS + other < key
        order[at(rank)] = index


@hot_inline
def with_class(classes: tuple[int, int, int], member: Any) -> tuple[int, int, int]:
    """A set of setup classes is kept as its bits, and the sum and the largest of its entries."""
    return classes[0] | member.bit, classes[1] + member.entry, max(classes[2], member.entry)


@hot_inline
def least_setups(learner: Learner, rule: Any, classes: tuple[int, int, int]) -> int:
    ordered = learner.formula.numbers[at(rule.setups + classes[0])]
    return int(ordered + max(0, classes[1] - rule.machines * classes[2]))


@hot
def check_stage_load(learner: Learner, which: int) -> bool:
    """Look for a small set of jobs that overloads the stage; False if there is one."""
    formula, known, rows = learner.formula, learner.known, learner.rows
    rule, numbers = formula.propagators[which], formula.numbers
    starts, ends, work, places, count = rows[0], rows[1], rows[2], rows[3], 0
    for index in range(rule.first, rule.first + rule.count):
        member = formula.members[at(index)]
        option = member.options
        while fails(known, numbers[at(option + 1)]):
            option += 2
        starts[at(count)], ends[at(count)] = least(known, member.head), -least(known, member.tail)
        work[at(count)], places[at(count)] = numbers[at(option)], index
        count += holds(known, member.there)
    learner.counters[0].effort += (4 + rule.machines) * count * count
    sort_places(ends, count, rows[4])
    fewest, since = count + 1, 0
    for start in starts[:count]:
        size, excess = _first_overload(learner, rule, count, start)
        if excess > 0 and size < fewest:
            fewest, since = size, start
    if fewest > count:
        return True
    size, excess = _first_overload(learner, rule, count, since)
    chosen, used, noted = rows[5][:size], min(size, rule.machines), 0
    # Capacity counts only the outermost starts and ends, and the excess lets all give a little.
    give = (excess - 1) // (used * numbers[rule.extra])
    for i in chosen:
        member = formula.members[places[i]]
        note(learner, noted, member.head + min(starts[i], rows[6, used - 1]) - give // 2)
        note(learner, noted + 1, member.tail - max(ends[i], ends[chosen[-used]]) - (give + 1) // 2)
        note(learner, noted + 2, member.there)
        noted, option = noted + 3, member.options
        while numbers[option] < work[i]:
            note(learner, noted, opposite(numbers[option + 1]))
            noted, option = noted + 1, option + 2
    for place in range(size):
        note(learner, noted + place, formula.members[places[chosen[place]]].job)
    return conclude(learner, FALSE, rule.name, noted, 0, size, ~which)


@hot
def _first_overload(learner: Learner, rule: Any, count: int, since: int) -> tuple[int, int]:
    """Take jobs that start from `since`, by latest end, until they overload: (how many, excess)."""
    rows, weights = learner.rows, learner.formula.numbers[rule.extra :]
    starts, ends, chosen, first_starts = rows[0], rows[1], rows[5], rows[6]
    size = total = 0
    classes = NO_CLASSES
    for rank in range(count):
        i = at(rows[4, rank])
        if starts[i] < since:
            continue
        chosen[at(size)] = i
        first_starts[at(min(size, rule.machines))] = FAR
        total += rows[2, i]
        classes = with_class(classes, learner.formula.members[at(rows[3, i])])
        room, carried = 0, starts[i]
        for machine in range(min(size + 1, rule.machines)):
            held = first_starts[machine]
            first_starts[machine], carried = min(held, carried), max(held, carried)
            span = ends[at(chosen[at(size - machine)])] - first_starts[machine]
            room += weights[machine] * max(0, span)
        size += 1
        excess = total + rule.rate * least_setups(learner, rule, classes) - room
        if excess > 0:
            return size, excess
    return size, 0


@hot
def keep_to_sum(learner: Learner, which: int) -> bool:
    """Charge each job at most what the others leave of the limit; False at a conflict."""
    rule, known = learner.formula.propagators[which], learner.known
    members = learner.formula.members[rule.first : rule.first + rule.count]
    spare = learner.limits[which]
    for member in members:
        spare -= member.time * max(0, least(known, member.head))
    learner.counters[0].effort += 8 * len(members)
    if spare < 0:
        return _blame_others(learner, which, -1, FALSE, -spare - 1)
    for index in range(len(members)):
        member = members[index]
        charged = max(0, least(known, member.head))
        if member.time * (most(known, member.head) - charged) > spare:
            more = spare // member.time + 1
            literal = opposite(member.head + charged + more)
            if not _blame_others(learner, which, index, literal, more * member.time - spare - 1):
                return False
    return True


@hot
def _blame_others(learner: Learner, which: int, own: int, literal: int, give: int) -> bool:
    """Conclude from the other jobs' charges, of which `give` need not be named."""
    rule, count = learner.formula.propagators[which], 0
    for index in range(rule.count):
        member = learner.formula.members[at(rule.first + index)]
        charged = least(learner.known, member.head)
        if index != own and charged > 0:
            waived = min(charged - max(0, least(learner.facts, member.head)), give // member.time)
            give -= waived * member.time
            note(learner, count, member.head + charged - waived)
            count += waived < charged
    learner.counters[0].effort += 10 * rule.count
    return conclude(learner, literal, rule.name, count, 0, 0, ~which)
