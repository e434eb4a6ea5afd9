"""The tree of one question, shared between workers."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from flowcert.bounds.lagrangian.sheet import Prices, choose_grid, lay_out, new_sheet
from flowcert.bounds.steps import Transcript
from flowcert.bounds.windows import Node, Questions, Shop, is_impossible
from flowcert.exact.bnb.dominance import find_pairs
from flowcert.exact.bnb.explorer import (
    EXHAUSTED,
    FOUND,
    PAUSED,
    Bench,
    Frame,
    explore,
    give_away,
    new_bench,
    root_frame,
)
from flowcert.exact.outcome import Rules
from flowcert.proofs.relaxation import Question
from flowcert.shop.schedule import Schedule


@dataclass
class _Part:
    """A subtree with its steps. Parts are linked in the order that the proof needs."""

    frame: Frame | None
    steps: list[bytes] = field(default_factory=list)
    next: "_Part | None" = None


class Slice(NamedTuple):
    effort: float
    nodes: int
    price_steps: int


class Tree:
    """Ends as `refuted`, with a `schedule` that answers the question, or `abandoned`."""

    def __init__(
        self,
        questions: Questions,
        question: Question,
        start_prices: Callable[[Shop, Node, int], Prices],
        rules: Rules,
        proof_room: int,
        *,
        shared: bool,
    ) -> None:
        self.question, self._shared = question, shared
        self._shop, self._root = shop, root = questions.pose(question)
        self.refuted, self.abandoned = is_impossible(shop, root), False
        self.schedule: Schedule | None = None
        self.effort = 0.0
        self.closed_share = 0.0  # if each branch were half of its node: a rough measure of progress
        self._transcript = Transcript(proof_room)
        self._grid = choose_grid(shop, root) if rules.prices and not self.refuted else 0
        self._pairs = find_pairs(shop, root, easier=rules.easier_jobs, twins=rules.twins)
        sheet, prices = new_sheet(shop, root, self._grid)
        if self._grid:
            lay_out(shop, root, sheet, start_prices(shop, root, self._grid), prices)
        self._first = _Part(root_frame(root, prices))
        self._waiting = [self._first]
        self._taken: dict[int, _Part] = {}
        self._benches: dict[int, Bench] = {}
        self._lock = threading.Lock()

    @property
    def ended(self) -> bool:
        return self.refuted or self.abandoned or self.schedule is not None

    def steps(self) -> list[bytes] | None:
        """The proof of a refuted tree; None if it outgrew its room."""
        pieces: list[bytes] = []
        part: _Part | None = self._first
        while part:
            pieces += part.steps
            part = part.next
        return pieces if self._transcript.complete else None

    def work(self, worker: int, effort: float) -> Slice | None:
        """Search on for this worker; None if there is nothing for it now."""
        with self._lock:
            if self.ended or not (worker in self._taken or self._waiting):
                return None
            if worker not in self._taken:
                self._taken[worker] = self._waiting.pop()
        part = self._taken[worker]
        if worker not in self._benches:
            record = self._transcript.recording
            self._benches[worker] = new_bench(
                self._shop, self._root, self._grid, self._pairs, record
            )
        bench = self._benches[worker]
        if part.frame:
            bench.whole[:], bench.real[:] = part.frame
            part.frame = None
        status = explore(self._shop, bench, float(effort))
        nodes, steps, spent, closed = bench.tally[0].tolist()
        with self._lock:
            self.effort += spent
            self.closed_share += closed
            if text := self._transcript.take(bench.log):
                part.steps.append(text)
            if status == EXHAUSTED:
                del self._taken[worker]
                self.refuted = not self._taken and not self._waiting
            elif status == FOUND:
                draft = bench.draft
                self.schedule = Schedule(draft.machine.tolist(), draft.start.tolist())
            elif status != PAUSED:
                self.abandoned = True
            elif self._shared and not self._waiting and (frame := give_away(bench)):
                part.next = _Part(frame, next=part.next)
                self._waiting.append(part.next)
        return Slice(spent, nodes, steps)
