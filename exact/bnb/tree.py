"""The search tree of one decision problem, shared between workers."""

import threading
from dataclasses import dataclass, field
from typing import NamedTuple

from flowcert.bounds.lagrangian.dual import Dual
from flowcert.bounds.lagrangian.root import RootBound
from flowcert.bounds.lagrangian.witness import NO_CUT
from flowcert.bounds.posing import RelaxedProblem
from flowcert.bounds.steps import Transcript
from flowcert.exact.bnb.dominance import find_pairs
from flowcert.exact.bnb.explorer import (
    EXHAUSTED,
    FOUND,
    PAUSED,
    Experience,
    Explorer,
    Frame,
    experience_for,
    explore,
    give_away,
    new_explorer,
    root_frame,
)
from flowcert.exact.bnb.parts import in_parts
from flowcert.exact.bnb.rounding import rounded_schedule
from flowcert.exact.outcome import Rules
from flowcert.proofs.decisions import DecisionProblem
from flowcert.shop.schedule import Schedule


@dataclass
class _Subtree:
    """A subtree with its steps. Parts are linked in the order that the proof needs."""

    frame: Frame | None
    steps: list[bytes] = field(default_factory=list)
    next: "_Subtree | None" = None


class Slice(NamedTuple):
    effort: float
    nodes: int
    price_steps: int


class SearchTree:
    """Ends as `refuted`, with a `schedule` or `abandoned`.

    The schedule has the sequences of a solution of the relaxation. So it solves the decision
    problem unless the shop has setups.
    """

    def __init__(
        self,
        relaxed: RelaxedProblem,
        decision: DecisionProblem,
        root_bound: RootBound,
        rules: Rules,
        proof_room: int,
        *,
        shared: bool,
        earlier: Experience | None = None,
    ) -> None:
        self.decision, self._relaxed, self._shared = decision, relaxed, shared
        shop, root, self._root_steps, self.refuted = root_bound.narrowed(decision)
        self.abandoned = False
        self.schedule: Schedule | None = None
        self.effort = 0.0
        self.closed_share = 0.0  # if each branch were half of its node: a rough measure of progress
        self._transcript = Transcript(proof_room)
        priced = rules.multipliers and not self.refuted
        self._dual = Dual(shop, root, NO_CUT, root_bound.start, priced=priced)
        if "setups" in relaxed.problem.instance.complications:  # no two jobs can trade places
            rules = Rules(easier_jobs=False, twins=False, sums=False)
        self._pairs = find_pairs(shop, root, rules)
        self.experience = experience_for(self._dual, earlier)
        self._first = _Subtree(root_frame(self._dual))
        self._waiting = [self._first]
        self._taken: dict[int, _Subtree] = {}
        self._explorers: dict[int, Explorer] = {}
        self._lock = threading.Lock()

    @property
    def ended(self) -> bool:
        return self.refuted or self.abandoned or self.schedule is not None

    def steps(self) -> list[bytes] | None:
        """The proof of a refuted tree; None if it outgrew its room."""
        pieces: list[bytes] = []
        part: _Subtree | None = self._first
        while part:
            pieces += part.steps
            part = part.next
        return self._root_steps + in_parts(pieces) if self._transcript.complete else None

    def work(self, worker: int, effort: float) -> Slice | None:
        """Search on for this worker; None if there is nothing for it now."""
        with self._lock:
            if self.ended or not (worker in self._taken or self._waiting):
                return None
            if worker not in self._taken:
                self._taken[worker] = self._waiting.pop()
        part = self._taken[worker]
        if worker not in self._explorers:
            record = self._transcript.recording
            self._explorers[worker] = new_explorer(self._dual, self._pairs, self.experience, record)
        explorer = self._explorers[worker]
        if part.frame:
            explorer.whole[:], explorer.real[:] = part.frame
            part.frame = None
        status = explore(self._dual.shop, explorer, float(effort))
        nodes, steps, spent, closed = explorer.tally[0].tolist()
        with self._lock:
            self.effort += spent
            self.closed_share += closed
            if text := self._transcript.take(explorer.log):
                part.steps.append(text)
            if status == EXHAUSTED:
                del self._taken[worker]
                self.refuted = not self._taken and not self._waiting
            elif status == FOUND:
                self.schedule = rounded_schedule(self._relaxed, explorer.rounding)
            elif status != PAUSED:
                self.abandoned = True
            elif self._shared and not self._waiting and (frame := give_away(explorer)):
                part.next = _Subtree(frame, next=part.next)
                self._waiting.append(part.next)
        return Slice(spent, nodes, steps)
