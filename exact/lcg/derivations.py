"""What the learning search has found, written as proof steps."""

from flowcert.bounds.steps import (
    BUSY,
    LEMMA,
    LOAD,
    RECALL,
    Log,
    begin_step,
    close_list,
    has_room,
    open_list,
    write_number,
    write_step,
)
from flowcert.exact.lcg.state import BUSY_PERIOD, STRENGTH, State, delay_of, is_upper
from flowcert.runtime.jit.decorators import hot, hot_inline


@hot_inline
def busy_period(state: State, index: int) -> tuple[int, int]:
    """The period behind an event. On a lone machine it shrinks when less than all is needed."""
    event = state.events[index]
    spare = 0
    if event.needed and state.machines[state.stage_of[event.literal >> 17]] == 1:
        spare = (event.literal & STRENGTH) - (event.needed & STRENGTH)
    if is_upper(event.literal):
        return event.begin + spare, event.end
    return event.begin, event.end - spare


@hot
def write_root_events(state: State, log: Log) -> None:
    """Write the events that hold without any choice, and have not been written yet."""
    dials = state.dials[0]
    last = state.level_start[0] if dials.level else dials.events
    for index in range(dials.written, last):
        _write_event(state, log, index)
    dials.written = last


@hot
def write_lemma(state: State, log: Log, size: int) -> None:
    """Write the gathered lemma with the marked events, which lead from it to the conflict."""
    dials = state.dials[0]
    write_root_events(state, log)
    if not has_room(log, 3 * size + dials.jobs + 12 * dials.events):
        return
    begin_step(log, LEMMA, dials.next_name, 0, 0, 0)
    for upper in (True, False):
        open_list(log)
        for literal in state.literals[dials.literals : dials.literals + size]:
            if is_upper(literal) == upper:
                operation = literal >> 17
                write_number(log, operation % dials.jobs)
                write_number(log, operation // dials.jobs)
                write_number(log, state.earliest[operation] + delay_of(literal) - (not upper))
        close_list(log)
    open_list(log)
    for index in range(dials.written, dials.events):
        if state.events[index].mark == dials.stamp:
            _write_event(state, log, index)
    if dials.overloaded_jobs:
        begin_step(log, LOAD, dials.overloaded_stage, 0, 0, 0)
        open_list(log)
        for job in state.rows[4][: dials.overloaded_jobs]:
            write_number(log, job)
        close_list(log)
        close_list(log)
    close_list(log)
    close_list(log)
    if size <= 1:  # the search keeps no such lemma, only its consequence
        write_step(log, RECALL, dials.next_name, 0, 0, 0)


@hot
def _write_event(state: State, log: Log, index: int) -> None:
    event, jobs = state.events[index], state.dials[0].jobs
    if event.cause >= 0:
        write_step(log, RECALL, state.lemmas[event.cause].name, 0, 0, 0)
    elif event.cause == BUSY_PERIOD:
        begin, end = busy_period(state, index)
        write_step(
            log, BUSY, (event.literal >> 17) % jobs, (event.literal >> 17) // jobs, begin, end
        )
