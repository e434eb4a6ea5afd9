"""One decision problem under search, by workers that share their best nogoods and write one proof."""

import threading
from dataclasses import dataclass, field

import numpy as np

from flowcert.bounds.ledger import Refutation
from flowcert.exact.lcg.encoding import Encoding
from flowcert.exact.lcg.formula import axiom_packet, build_formula, open_root, root_literals
from flowcert.exact.lcg.layout import SUM, Learner, new_learner
from flowcert.exact.lcg.literals import SHIFT, TRUE
from flowcert.exact.lcg.schedules import literals_of, schedule_of
from flowcert.exact.lcg.search import FOUND, OVERFLOWED, REFUTED, export_nogoods, search
from flowcert.exact.lcg.trimming import Bytes, proof_step
from flowcert.proofs.decisions import DecisionProblem, terms_of
from flowcert.proofs.learning.variables import Variables
from flowcert.proofs.relaxation import Relaxation
from flowcert.runtime.jit.decorators import Ints
from flowcert.runtime.state import SearchState
from flowcert.shop.schedule import Schedule

SOURCE = "bnb with lemmas"
_NAMES_AT_A_TIME = 4_096
_SHARED_LEVELS = 6  # nogoods that span more levels of decisions are rarely of use to another worker
_MOST_UNREAD, _PACKET_WORDS = 64, 50_000
# Every worker refutes, but for one in so many stretches of conflicts it looks near the best schedule.
_STRETCH, _SEEKS_ONE_IN = 500, 6
_NOTHING = np.empty(0, np.int64)


def is_within(inner: DecisionProblem, outer: DecisionProblem) -> bool:
    """Whether both limit the same measures, and the first one no less tightly."""
    ours, theirs = inner.limits, outer.limits
    return ours.keys() == theirs.keys() and all(ours[each] <= theirs[each] for each in ours)


class Encoded:
    """What the searches of all problems within the `widest` one have in common."""

    def __init__(self, shop: Relaxation, widest: DecisionProblem, exact: bool) -> None:
        self.widest, self.exact = widest, exact
        terms = terms_of(shop.instance, widest)
        self.encoding = Encoding(shop, terms, exact, [*widest.limits] == ["makespan"])
        self.formula, self.axioms = build_formula(self.encoding), axiom_packet(self.encoding)
        self.root = open_root(self.encoding.variables)


@dataclass
class _Seat:
    """A worker's learner, and what it has yet to take up."""

    learner: Learner
    unread: list[Ints]
    decision: DecisionProblem | None = None
    aimed_at: Schedule | None = None
    read_at: int = field(default=-1)  # its conflicts when it last took up news


class Attempt:
    """What refutes a limit refutes any tighter one, so nogoods and proof outlive a tightening."""

    def __init__(
        self, state: SearchState, encoded: Encoded, decision: DecisionProblem, proof_room: int
    ) -> None:
        self.encoded, self._state, self._room = encoded, state, proof_room
        self.refuted = self.overflowed = self.misled = False
        self.spent = 0.0
        self._facts = encoded.root
        self._seats: dict[int, _Seat] = {}
        self._names = len(encoded.encoding.declared) + 1
        self._log: list[Bytes] | None = []  # None once it has outgrown the room
        self._logged = 0
        self._lock = threading.Lock()
        self.tighten(decision)

    def tighten(self, decision: DecisionProblem) -> None:
        v, formula = self.encoded.encoding.variables, self.encoded.formula
        terms = terms_of(v.shop.instance, decision)
        delays = root_literals(Variables(v.shop, terms, v.ranking).known)
        sums = np.flatnonzero(formula.propagators["kind"] == SUM)
        limits = np.zeros(len(formula.propagators), np.int64)
        limits[sums] = [terms.budget, *(total.limit for total in terms.sums)][-len(sums) :]
        with self._lock:
            self.decision, self._limits = decision, limits
            self._facts = np.maximum(
                self._facts, np.pad(delays, (0, len(self._facts) - len(delays)))
            )

    def work(self, worker: int, effort: float) -> Refutation | None:
        """Search on for this worker, offer any schedule, and return the refutation if it is done."""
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
        seeks_schedule = (int(counters["conflicts"]) // _STRETCH + 3 * worker) % _SEEKS_ONE_IN == 0
        status = search(learner, facts, packet, int(effort * 1e6), seeks_schedule)
        self._state.count("nodes", int(counters["decisions"]) - decisions)
        self._state.count("lemmas", int(counters["next_name"]) - first_name)
        if status == FOUND:
            self._offer(seat)
        with self._lock:
            self.spent += int(counters["effort"]) / 1e6
            self.overflowed |= status == OVERFLOWED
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
        axioms, words = len(encoded.encoding.nogoods), len(encoded.axioms)
        learner = new_learner(encoded.formula, encoded.root, axioms, words, self._room > 0)
        candidates = encoded.formula.candidates
        learner.activity[candidates["side"] // 2] = (
            1e-3 * candidates["scale"] / candidates["scale"].max(initial=1)
        )
        self._seats[worker] = _Seat(learner, [encoded.axioms])
        return self._seats[worker]

    def _news(self, seat: _Seat) -> tuple[Ints, Ints]:
        """Facts and nogoods to take up. That undoes all decisions, so it waits for a conflict."""
        conflicts = int(seat.learner.counters[0]["conflicts"])
        if seat.decision == self.decision and not (seat.unread and conflicts > seat.read_at):
            return _NOTHING, _NOTHING
        seat.learner.limits[:], packet = self._limits, np.concatenate([_NOTHING, *seat.unread])
        seat.decision, seat.unread, seat.read_at = self.decision, [], conflicts
        return self._facts, packet

    def _aim(self, seat: _Seat) -> None:
        best, learner = self._state.best.schedule, seat.learner
        if seat.aimed_at is not best:
            learner.target[:] = literals_of(self.encoded.encoding.variables, best)
            if seat.aimed_at is None:
                is_zero = learner.target & (1 << SHIFT) - 1 == TRUE
                learner.blamed[:] = learner.target + (is_zero << SHIFT)
            seat.aimed_at = best

    def _offer(self, seat: _Seat) -> None:
        schedule = schedule_of(self.encoded.encoding.variables, seat.learner.known)
        self._state.offer(schedule, SOURCE)
        self.misled |= not _solves(self._state, schedule, seat.decision)

    def _keep_log(self, learner: Learner) -> None:
        counters = learner.counters[0]
        length, counters["logged"] = int(counters["logged"]), 0
        self._logged += length
        if length > len(learner.log) or self._logged > self._room:
            self._log = None
        if self._log is not None and length:
            self._log.append(learner.log[:length].copy())

    def _share(self, seat: _Seat, first_name: int) -> None:
        others = [other for other in self._seats.values() if other is not seat]
        if others:
            self._facts = np.maximum(self._facts, seat.learner.facts)
            packet = np.empty(_PACKET_WORDS, np.int64)
            length = export_nogoods(seat.learner, first_name, _SHARED_LEVELS, packet)
            for other in others:
                if len(other.unread) < _MOST_UNREAD:
                    other.unread.append(packet[:length].copy())

    def _steps(self) -> list[bytes] | None:
        if not self._room or self._log is None:
            return None if self._room else []
        log, self._log = np.concatenate([np.empty(0, np.uint8), *self._log]), None
        return proof_step(self.encoded.encoding, log, self._names, self._room)


def _solves(state: SearchState, schedule: Schedule, decision: DecisionProblem) -> bool:
    from flowcert.shop.objectives import term_of
    from flowcert.shop.schedule import completions

    instance = state.problem.instance
    ends = completions(instance, schedule)
    return all(term_of(instance, m).value(ends) <= limit for m, limit in decision.limits.items())
