"""Learning searches, one a worker, that share their best lemmas and write one proof."""

import threading
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from flowcert.bounds.ledger import Refutation
from flowcert.bounds.posing import RelaxedProblem, is_impossible
from flowcert.bounds.steps import Log, Transcript, new_log
from flowcert.bounds.windows import LATE, NEVER
from flowcert.exact.bnb.rounding import new_rounding, rounded_schedule, solves_decision
from flowcert.exact.lcg.search import (
    FOUND,
    PAUSED,
    REFUTED,
    accept_limits,
    export_lemmas,
    import_lemmas,
    search,
)
from flowcert.exact.lcg.state import Small, State, new_state, root_literals, within_reach
from flowcert.proofs.decisions import DecisionProblem
from flowcert.runtime.jit.decorators import Ints
from flowcert.runtime.state import SearchState
from flowcert.shop.schedule import Schedule, end_times

SOURCE = "bnb with lemmas"
_NAMES_PER_WORKER = 10**7
_SHARED_LEVELS = 6  # lemmas that span more levels of choices are rarely of use to another worker
_MOST_UNREAD = 64
_LOG_BYTES = 16 * 2**20


def _within(state: SearchState, time: int) -> DecisionProblem:
    return DecisionProblem(**{state.problem.objective.terms[0].measure: time})


@dataclass
class _Member:
    state: State
    log: Log
    unread: list[Ints] = field(default_factory=list)
    aimed_at: int = -1  # the cost of the schedule that its targets come from


class Team:
    """Always asks for a schedule better than the best.

    What refutes a limit refutes any tighter one, so lemmas and proof outlive each improvement.
    """

    @classmethod
    def if_within_reach(
        cls, shared: SearchState, questions: RelaxedProblem, proof_room: int
    ) -> Self | None:
        time = shared.best.cost - 1
        shop, root = questions.pose(_within(shared, time))
        usable = time >= 0 and within_reach(shop, root) and not is_impossible(shop, root)
        return cls(shared, questions, time, proof_room) if usable else None

    def __init__(
        self, shared: SearchState, questions: RelaxedProblem, time: int, proof_room: int
    ) -> None:
        self._shared, self._questions, self._time = shared, questions, time
        self._shop, self._root = questions.pose(_within(shared, time))
        self._known: Small = root_literals(self._root)  # by any member, without a choice
        self._members: dict[int, _Member] = {}
        self._transcript = Transcript(proof_room)
        self._steps: list[bytes] = []
        self._lock = threading.Lock()

    def work(self, worker: int, effort: float) -> Refutation | None:
        """Search on for this worker, and return the proof if there is no better schedule."""
        with self._lock:
            member = self._members.get(worker) or self._join(worker)
            if self._time >= self._shared.best.cost:
                self._time = self._shared.best.cost - 1
                shop, root = self._questions.pose(_within(self._shared, self._time))
                if self._time < 0 or is_impossible(shop, root):
                    return None  # the instant bounds have shown that already
                self._known = np.maximum(self._known, root_literals(root))
            known, unread, member.unread = self._known, member.unread, []
        state, dials = member.state, member.state.dials[0]
        self._aim(member)
        accept_limits(state, known)
        for packet in unread:
            import_lemmas(state, member.log, packet)
        first_name, choices = int(dials["next_name"]), int(dials["choices"])
        # Every worker refutes, but for a part of its slices it looks near the best schedule.
        seeks_schedule = (first_name // 500 + 3 * worker) % 6 == 0
        status = search(state, member.log, int(effort * 1e6), seeks_schedule)
        self._shared.count("nodes", int(dials["choices"]) - choices)
        self._shared.count("lemmas", int(dials["next_name"]) - first_name)
        if status == FOUND:
            self._shared.offer(self._schedule(state), SOURCE)
        with self._lock:
            self._steps.append(self._transcript.take(member.log))
            if status == REFUTED:
                steps = list(self._steps) if self._transcript.complete else None
                return Refutation(_within(self._shared, self._time), SOURCE, steps)
            if status == PAUSED and len(self._members) > 1:
                self._share(member, first_name)
            if not self._transcript.recording:
                self._steps.clear()
        return None

    def _join(self, worker: int) -> _Member:
        state = new_state(self._shop, self._root, worker * _NAMES_PER_WORKER)
        log = new_log(_LOG_BYTES if self._transcript.recording else 0)
        self._members[worker] = _Member(state, log)
        return self._members[worker]

    def _aim(self, member: _Member) -> None:
        best = self._shared.best
        if member.aimed_at != best.cost:
            member.aimed_at = best.cost
            ends = np.array(end_times(self._shared.problem.instance, best.schedule))
            member.state.target[:] = np.minimum(ends, 2**30).T.ravel()

    def _share(self, member: _Member, first_name: int) -> None:
        self._known = np.maximum(self._known, member.state.known)
        packet = np.empty(50_000, np.int64)
        packet = packet[: export_lemmas(member.state, first_name, _SHARED_LEVELS, packet)].copy()
        for other in self._members.values():
            if other is not member and len(other.unread) < _MOST_UNREAD:
                other.unread.append(packet)

    def _schedule(self, state: State) -> Schedule:
        shop, draft = self._shop, new_rounding(self._shop)
        starts = state.earliest + (state.known[::2] & 0xFFFF) - state.work
        draft.wish[:] = starts.reshape(draft.wish.shape)
        draft.wish[:, self._root.state == LATE] = NEVER
        solves_decision(shop, draft)
        return rounded_schedule(self._questions, draft)
