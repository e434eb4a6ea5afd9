"""One decision problem under search, by workers that share their best nogoods and one proof."""

import threading
from dataclasses import dataclass

import numpy as np

from flowcert.bounds.ledger import Refutation
from flowcert.exact.lcg.formula import Encoded, root_literals
from flowcert.exact.lcg.layout import SUM, Learner, new_learner
from flowcert.exact.lcg.literals import SHIFT, STRENGTH, TRUE
from flowcert.exact.lcg.schedules import literals_of, schedule_of
from flowcert.exact.lcg.search import FOUND, OVERFLOWED, REFUTED, export_nogoods, search
from flowcert.exact.lcg.trimming import Bytes, proof_step
from flowcert.proofs.decisions import DecisionProblem, terms_of
from flowcert.proofs.learning.variables import Variables
from flowcert.runtime.jit.decorators import Ints
from flowcert.runtime.state import SearchState
from flowcert.shop.objectives import term_of
from flowcert.shop.schedule import Schedule, completions

SOURCE = "bnb with lemmas"
_NAMES_AT_A_TIME = 4_096  # that a worker reserves for its nogoods
_SHARED_LEVELS = (
    10  # nogoods that span more levels of decisions are rarely of use to another worker
)
_CONFLICTS_BETWEEN_READS, _MOST_UNREAD, _PACKET_WORDS = 150, 256, 50_000
# Staying near the best schedule finds better ones. It slows a refutation that splits windows, and
# not one that decides orders. One in so many stretches of conflicts takes the less suitable way.
_STRETCH, _OTHER_WAY_ONE_IN = 500, 6
_NOTHING = np.empty(0, np.int64)


def is_within(inner: DecisionProblem, outer: DecisionProblem) -> bool:
    """Whether both limit the same measures, and the first one no less tightly."""
    ours, theirs = inner.limits, outer.limits
    return ours.keys() == theirs.keys() and all(ours[each] <= theirs[each] for each in ours)


@dataclass
class _Seat:
    """A worker's learner, and what it has yet to take up."""

    learner: Learner
    unread: list[Ints]
    decision: DecisionProblem | None = None
    aimed_at: Schedule | None = None
    next_read: int = 0  # in its conflicts


class Attempt:
    """What refutes a limit refutes any tighter one, so nogoods and proof outlive a tightening.

    Any schedule that solves `decision` costs at most `cost`. It is `misled` once a solution of its
    encoding has turned out to be no such schedule.
    """

    def __init__(
        self,
        state: SearchState,
        encoded: Encoded,
        decision: DecisionProblem,
        cost: int,
        proof_room: int,
        trail: int,
        earlier: "Attempt | None",
    ) -> None:
        self.encoded, self._state, self._room, self._trail = encoded, state, proof_room, trail
        self.refuted = self.overflowed = self.misled = False
        self._facts = encoded.root
        self._activity = encoded.activity
        if earlier and earlier.encoded is encoded and earlier._seats:
            learner = next(iter(earlier._seats.values())).learner  # the same variables will matter
            self._activity = self._activity + learner.activity / learner.counters[0]["bump"]
        self._seats: dict[int, _Seat] = {}
        self._names = len(encoded.declared) + 1
        self._log: list[Bytes] | None = []  # None once it has outgrown the room
        self._logged = 0
        self._lock = threading.Lock()
        self.tighten(decision, cost)

    def tighten(self, decision: DecisionProblem, cost: int) -> None:
        v, propagators = self.encoded.variables, self.encoded.formula.propagators
        terms = terms_of(v.shop.instance, decision)
        facts = np.zeros_like(self._facts)
        delays = root_literals(Variables(v.shop, terms, v.ranking).known)
        facts[: len(delays)] = delays
        limits, sums = np.zeros(len(propagators), np.int64), propagators["kind"] == SUM
        if sums.any():  # the budget comes first, if there is one
            limits[sums] = [terms.budget, *(total.limit for total in terms.sums)][-sums.sum() :]
        with self._lock:
            self.decision, self.cost, self._limits = decision, cost, limits
            self._facts = np.maximum(self._facts, facts)

    def work(self, worker: int, effort: float) -> Refutation | None:
        """Search on for this worker, offer any schedule, and return the refutation once done."""
        with self._lock:
            if self.refuted or self.overflowed:
                return None
            seat = self._seats.get(worker) or self._join(worker)
            learner, counters = seat.learner, seat.learner.counters[0]
            facts, packet = self._news(seat)
            if counters["next_name"] >= counters["last_name"]:
                counters["next_name"], self._names = self._names, self._names + _NAMES_AT_A_TIME
                counters["last_name"] = self._names
        self._aim(seat)
        first_name, decisions = int(counters["next_name"]), int(counters["decisions"])
        stretch = int(counters["conflicts"]) // _STRETCH + worker * _OTHER_WAY_ONE_IN // 2
        ordered = self.encoded.decides_orders
        seeks_schedule = ((stretch + ordered) % _OTHER_WAY_ONE_IN == 0) != ordered
        status = search(learner, facts, packet, int(effort * 1e6), seeks_schedule)
        self._state.count("nodes", int(counters["decisions"]) - decisions)
        self._state.count("lemmas", int(counters["next_name"]) - first_name)
        if status == FOUND:
            self._offer(seat)
        with self._lock:
            self.overflowed |= status == OVERFLOWED and not self.refuted
            if self.refuted or self.overflowed:
                return None
            self._keep_log(learner)
            self.refuted = status == REFUTED
            if not self.refuted:
                self._share(seat, first_name)
                return None
            decision = self.decision
        return Refutation(decision, SOURCE, self._steps())

    def _join(self, worker: int) -> _Seat:
        encoded = self.encoded
        learner = new_learner(encoded.formula, encoded.root, self._trail, logs=self._room > 0)
        # Each of up to 64 workers gets its own pattern; the second differs in the first four.
        learner.counters[0]["contrary"] = 15 * worker % 64
        learner.activity[:] = self._activity
        self._seats[worker] = _Seat(learner, [encoded.axioms])
        return self._seats[worker]

    def _news(self, seat: _Seat) -> tuple[Ints, Ints]:
        """Facts and nogoods to take up. That undoes all decisions, so it is not done often."""
        conflicts = int(seat.learner.counters[0]["conflicts"])
        if seat.decision == self.decision and not (seat.unread and conflicts >= seat.next_read):
            return _NOTHING, _NOTHING
        seat.learner.limits[:], packet = self._limits, np.concatenate([_NOTHING, *seat.unread])
        seat.decision, seat.unread = self.decision, []
        seat.next_read = conflicts + _CONFLICTS_BETWEEN_READS
        return self._facts, packet

    def _aim(self, seat: _Seat) -> None:
        best, learner = self._state.best.schedule, seat.learner
        if seat.aimed_at is not best:
            learner.target[:] = literals_of(self.encoded.variables, best)
            if seat.aimed_at is None:  # until it is in a conflict, a variable leans to its target
                learner.blamed[:] = learner.target + ((learner.target & STRENGTH == TRUE) << SHIFT)
            seat.aimed_at = best

    def _offer(self, seat: _Seat) -> None:
        instance = self._state.problem.instance
        schedule = schedule_of(self.encoded.variables, seat.learner.known)
        self._state.offer(schedule, SOURCE)
        ends, limits = completions(instance, schedule), (seat.decision or self.decision).limits
        if any(term_of(instance, each).value(ends) > limit for each, limit in limits.items()):
            self.misled = True

    def _keep_log(self, learner: Learner) -> None:
        counters = learner.counters[0]
        length, counters["logged"] = int(counters["logged"]), 0
        self._logged += length
        if length > len(learner.log) or self._logged > self._room:
            self._log = None
        if self._log is not None and length:
            self._log.append(learner.log[:length].copy())

    def _share(self, seat: _Seat, first_name: int) -> None:
        """What is shared is in the log by now, so whatever others derive from it comes later."""
        if others := [other for other in self._seats.values() if other is not seat]:
            self._facts = np.maximum(self._facts, seat.learner.facts)
            room = np.empty(_PACKET_WORDS, np.int64)
            packet = room[: export_nogoods(seat.learner, first_name, _SHARED_LEVELS, room)].copy()
            for other in others:
                if len(other.unread) < _MOST_UNREAD:
                    other.unread.append(packet)

    def _steps(self) -> list[bytes] | None:
        if not self._room or self._log is None:
            return None if self._room else []
        log, self._log = np.concatenate([np.empty(0, np.uint8), *self._log]), None
        return proof_step(self.encoded, log, self._names, self._room)
