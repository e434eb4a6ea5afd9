"""The search loop: propagate, learn from a conflict or else decide, restart, and drop nogoods."""

from flowcert.exact.lcg.analysis import learn
from flowcert.exact.lcg.layout import FULL, MACHINE_LOAD, QUEUE, STAGE_LOAD, Learner
from flowcert.exact.lcg.literals import SHIFT, at, holds, opposite
from flowcert.exact.lcg.loads import check_stage_load, keep_to_sum
from flowcert.exact.lcg.machines import find_edges, wait_for_queues
from flowcert.exact.lcg.nogoods import AXIOM, adopt, follow_arc, is_crowded, propagate_units, reduce
from flowcert.exact.lcg.proof_log import log_derivation
from flowcert.exact.lcg.timetable import avoid_full_periods
from flowcert.exact.lcg.trail import NO_ORIGIN, backjump, establish
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline

PAUSED, REFUTED, FOUND, OVERFLOWED = range(4)


@hot
def search(learner: Learner, facts: Ints, packet: Ints, effort: int, seeks_schedule: bool) -> int:
    """Take up any news, then search for about `effort` nanoseconds of counted work."""
    counters, tuning = learner.counters[0], learner.formula.tuning
    counters.effort = 0
    if len(facts):
        _take_up(learner, facts, packet)
    while not counters.refuted:
        full = 2 * counters.logged > len(learner.log) > 0
        if full or counters.effort >= effort or counters.next_name >= counters.last_name:
            return PAUSED
        if not _propagate(learner):
            counters.refuted = counters.overflowed or not counters.level
            if not counters.refuted:
                counters.conflicts += 1
                learn(learner)
            continue
        if not counters.level:
            _keep_facts(learner)
        cluttered = counters.conflicts - counters.reduced_at >= tuning[1] // 2 or is_crowded(
            learner
        )
        lost = counters.recent_levels > counters.usual_levels * tuning[4]
        if cluttered or (lost and counters.conflicts - counters.restarted_at >= tuning[5]):
            backjump(learner, 0)
            counters.restarted_at = counters.conflicts
            if cluttered:
                reduce(learner)
                continue
        if not _decide(learner, seeks_schedule):
            return FOUND
    if counters.overflowed:
        return OVERFLOWED
    _keep_facts(learner)
    return REFUTED


@hot
def _keep_facts(learner: Learner) -> None:
    """Move the root's events from the trail to the proof."""
    counters = learner.counters[0]
    if counters.events:
        log_derivation(learner, 0, 0)
        for change in learner.changes[: counters.changes]:
            learner.facts[change.new >> SHIFT] = change.new
        counters.events = counters.changes = counters.propagated = 0
        counters.notes = learner.first_note


@hot_inline
def _take_up(learner: Learner, facts: Ints, packet: Ints) -> None:
    """Adopt literals and nogoods that the proof has; a packet holds name, levels, count, literals."""
    counters, place = learner.counters[0], 0
    backjump(learner, 0)
    for literal in facts:
        if not counters.refuted and not holds(learner.known, literal):
            counters.refuted = not establish(learner, literal, 0, 0, 0, NO_ORIGIN)
    while place < len(packet) and not counters.refuted and not is_crowded(learner):
        name, levels, end = packet[place], packet[place + 1], place + 3 + packet[place + 2]
        adopt(learner, packet[place + 3 : end], levels, counters.conflicts, name)
        place = end
    for arc in learner.formula.arcs[: 0 if counters.decisions else len(learner.formula.arcs)]:
        counters.refuted = counters.refuted or not follow_arc(learner, arc)
    counters.effort += len(facts) + 5 * len(packet)


@hot
def export_nogoods(learner: Learner, first_name: int, most_levels: int, packet: Ints) -> int:
    """Pack the nogoods learnt since `first_name`, and return the packet's length."""
    counters, length = learner.counters[0], 0
    for index in range(counters.nogoods - 1, -1, -1):
        levels, watch = learner.nogoods[index].levels, learner.watches[2 * index]
        if levels == AXIOM or not first_name <= watch.name < counters.next_name:
            break
        if levels <= most_levels and length + watch.count + 3 <= len(packet):
            packet[length], packet[length + 1], packet[length + 2] = watch.name, levels, watch.count
            for place in range(watch.count):
                packet[length + 3 + place] = learner.literals[watch.first + place]
            length += watch.count + 3
    return length


@hot_inline
def _propagate(learner: Learner) -> bool:
    """Run the propagators, the cheap ones first, until nothing changes; False at a conflict."""
    counters, unsettled, stages = learner.counters[0], learner.unsettled, learner.formula.stages
    stage = 0
    while propagate_units(learner):
        if not _run_slot(learner, 2 * stages):
            return False
        if counters.propagated < counters.changes:
            continue
        slot = -1
        for tier in range(2):
            for _ in range(stages if slot < 0 else 0):
                stage = stage + 1 if stage + 1 < stages else 0
                if unsettled[at(tier * stages + stage)]:
                    slot = tier * stages + stage
                    break
        if slot < 0:
            return True
        unsettled[stages + stage], unsettled[slot] = True, False
        if not _run_slot(learner, slot):
            return False
    return False


@hot
def _run_slot(learner: Learner, slot: int) -> bool:
    formula, counters, usage = learner.formula, learner.counters[0], learner.usage
    for which in range(formula.slots[slot], formula.slots[slot + 1]):
        kind = formula.propagators[which].kind
        if formula.stages <= slot < 2 * formula.stages:
            promising = usage[0, which] < formula.tuning[6 + kind] * (usage[1, which] + 2)
            if not promising and counters.decisions % 32:
                continue
            usage[0, which] += 1
        if kind == FULL:
            consistent = avoid_full_periods(learner, which)
        elif kind == STAGE_LOAD:
            consistent = check_stage_load(learner, which)
        elif kind == MACHINE_LOAD:
            consistent = find_edges(learner, which, False) and find_edges(learner, which, True)
        elif kind == QUEUE:
            consistent = wait_for_queues(learner, which, False) and wait_for_queues(
                learner, which, True
            )
        else:
            consistent = keep_to_sum(learner, which)
        if not consistent:
            return False
    return True


@hot_inline
def _decide(learner: Learner, seeks_schedule: bool) -> bool:
    """Halve the range of a variable that was in recent conflicts; False if all are fixed.

    To refute, take the half that was blamed last. To find a schedule, stay near the best one.
    """
    counters, known, activity = learner.counters[0], learner.known, learner.activity
    tuning = learner.formula.tuning
    best, chosen = -1.0, -1
    for candidate in learner.formula.candidates:
        width = _width(known, candidate.side)
        if width and holds(known, candidate.there):
            score = activity[at(candidate.side >> 1)]
            if candidate.kind <= 1:
                score *= width / (width + tuning[11] * candidate.scale)
            else:
                score += tuning[12] * (
                    activity[at(candidate.one >> 1)] + activity[at(candidate.other >> 1)]
                )
                score /= (
                    1
                    + tuning[13]
                    * (_width(known, candidate.one) + _width(known, candidate.other))
                    / candidate.scale
                )
            score *= tuning[14 + candidate.kind]
            if score > best:
                best, chosen = score, candidate.side
    counters.effort += 3 * len(learner.formula.candidates)
    if chosen < 0:
        return False
    high_half = known[chosen] + _width(known, chosen) // 2 + 1
    if seeks_schedule:
        goes_high = learner.target[chosen >> 1] >= high_half
    else:
        goes_high = learner.blamed[chosen >> 1] >> SHIFT == chosen
        goes_high = not goes_high if tuning[10] == 1 else goes_high
        goes_high = True if tuning[10] == 2 and learner.formula.sides[chosen].chain < 0 else goes_high
    level = learner.levels[counters.level]
    level.events, level.changes, level.notes = counters.events, counters.changes, counters.notes
    counters.level, counters.decisions = counters.level + 1, counters.decisions + 1
    establish(learner, high_half if goes_high else opposite(high_half), 0, 0, 0, NO_ORIGIN)
    return True


@hot_inline
def _width(known: Ints, side: int) -> int:
    return int(opposite(known[at(side + 1)]) - known[at(side)] - 1)
