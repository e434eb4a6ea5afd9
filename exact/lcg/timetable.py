"""The time-table rule: no operation runs while others surely hold every machine."""

from flowcert.exact.lcg.layout import Learner
from flowcert.exact.lcg.literals import at, fails, holds, least, most, opposite
from flowcert.exact.lcg.trail import conclude, note
from flowcert.runtime.jit.decorators import hot

FAR = 2**50


@hot
def avoid_full_periods(learner: Learner, which: int) -> bool:
    """One pass over the periods in which all machines are held; False at a conflict."""
    rule, known, rows = learner.formula.propagators[which], learner.known, learner.rows
    members = learner.formula.members[rule.first : rule.first + rule.count]
    first_start, last_start, first_end, last_end = rows[0], rows[1], rows[2], rows[3]
    begins, ends, owners, holders = rows[4], rows[5], rows[6], rows[7]
    parts = 0  # the compulsory ones, from the latest start to the earliest end
    for i in range(len(members)):
        member = members[i]
        first_start[i], last_start[i] = least(known, member.head), most(known, member.head)
        first_end[i], last_end[i] = -most(known, member.tail), -least(known, member.tail)
        begins[at(parts)], ends[at(parts)], owners[at(parts)] = last_start[i], first_end[i], i
        parts += (last_start[i] < first_end[i]) & holds(known, member.there)
    learner.counters[0].effort += 30 + 6 * len(members) + 2 * parts * parts
    for part in range(parts if parts >= rule.machines else 0):
        begin, count = begins[part], 0
        for other in range(parts):
            holders[at(count)] = other
            count += (begins[other] <= begin) & (begin < ends[other])
        if count < rule.machines:
            continue
        end = FAR
        for place in range(rule.machines):
            end = min(end, ends[at(holders[place])])
            holders[place] = owners[at(holders[place])]
        learner.counters[0].effort += 3 * len(members)
        for i in range(len(members)):
            early = (first_start[i] < end) & (begin < first_end[i])
            late = (last_start[i] < end) & (begin < last_end[i])
            if early | late:
                held = False
                for place in range(rule.machines):
                    held |= holders[place] == i
                if not held and not _step_aside(learner, which, i, begin, end):
                    return False
    return True


@hot
def _step_aside(learner: Learner, which: int, index: int, begin: int, end: int) -> bool:
    """Move an operation out of a full period, naming as little of the period as suffices."""
    rule, known = learner.formula.propagators[which], learner.known
    members = learner.formula.members[rule.first :]
    member = members[index]
    first_end, last_start = -most(known, member.tail), most(known, member.head)
    if fails(known, member.there):
        return True
    if not holds(known, member.there):
        if first_end <= begin or last_start >= end:
            return True
        begin = min(first_end, end) - 1
        end = max(last_start, begin) + 1
        literal, one, other = (
            opposite(member.there),
            opposite(member.tail - begin),
            opposite(member.head + end),
        )
    elif first_end > begin:
        begin = min(first_end, end) - 1
        literal, one, other = member.head + end, opposite(member.tail - begin), member.there
    else:
        end = max(last_start, begin) + 1
        literal, one, other = member.tail - begin, opposite(member.head + end), member.there
    if holds(known, literal):
        return True
    note(learner, 0, one)
    note(learner, 1, other)
    count = 2 + 3 * rule.machines
    note(learner, count, member.job)
    for place in range(rule.machines):
        holder = members[at(learner.rows[7, place])]
        note(learner, 2 + 3 * place, opposite(holder.head + begin + 1))
        note(learner, 3 + 3 * place, opposite(holder.tail - end + 1))
        note(learner, 4 + 3 * place, holder.there)
        note(learner, count + 1 + place, holder.job)
    return conclude(learner, literal, rule.name, count, 0, rule.machines + 1, ~which)
