"""The search loop: propagate, learn from a conflict or else decide, restart, and drop nogoods."""

from flowcert.exact.lcg.analysis import learn
from flowcert.exact.lcg.branching import decide
from flowcert.exact.lcg.layout import AXIOM, FULL, MACHINE_LOAD, QUEUE, STAGE_LOAD, Learner
from flowcert.exact.lcg.literals import SHIFT, at, holds
from flowcert.exact.lcg.loads import check_stage_load, keep_to_sum
from flowcert.exact.lcg.machines import find_edges, push_queues
from flowcert.exact.lcg.nogoods import (
    MEMORY,
    adopt,
    follow_arc,
    is_crowded,
    propagate_units,
    reduce,
)
from flowcert.exact.lcg.proof_log import log_derivation
from flowcert.exact.lcg.timetable import avoid_full_periods
from flowcert.exact.lcg.trail import NO_ORIGIN, backjump, establish
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline

PAUSED, REFUTED, FOUND, OVERFLOWED = range(4)
_SHORTEST_RUN = (
    20  # conflicts between restarts, which come when nogoods span more levels than usual
)
_NOW_AND_THEN = 32  # decisions between the runs of a propagator that rarely helps


@hot
def search(learner: Learner, facts: Ints, packet: Ints, effort: int, seeks_schedule: bool) -> int:
    """Take up any news, then search for about `effort` nanoseconds of counted work."""
    counters = learner.counters[0]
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
        cluttered = counters.conflicts - counters.reduced_at >= MEMORY // 2 or is_crowded(learner)
        lost = counters.recent_levels > counters.usual_levels
        if cluttered or (lost and counters.conflicts - counters.restarted_at >= _SHORTEST_RUN):
            backjump(learner, 0)
            counters.restarted_at = counters.conflicts
            if cluttered:
                reduce(learner)
                continue
        if not decide(learner, seeks_schedule):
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
    """Adopt what the proof has: literals, and nogoods as name, levels, count and literals."""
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
        kind, patience = formula.propagators[which].kind, formula.propagators[which].patience
        if patience:
            promising = usage[0, which] < patience * (usage[1, which] + 2)
            if not promising and counters.decisions % _NOW_AND_THEN:
                continue
            usage[0, which] += 1
        if kind == FULL:
            consistent = avoid_full_periods(learner, which)
        elif kind == STAGE_LOAD:
            consistent = check_stage_load(learner, which)
        elif kind == MACHINE_LOAD:
            consistent = find_edges(learner, which, False) and find_edges(learner, which, True)
        elif kind == QUEUE:
            consistent = push_queues(learner, which, False) and push_queues(learner, which, True)
        else:
            consistent = keep_to_sum(learner, which)
        if not consistent:
            return False
    return True
