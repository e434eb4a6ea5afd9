"""The questions that have been answered with no, and the lower bound that follows from them."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from flowcert.proofs.relaxation import Question, cheapest_open_corner
from flowcert.shop.problem import Problem


class Refutation(NamedTuple):
    question: Question
    source: str
    # Pieces of JSON text, in which every step is followed by a comma. It is empty if no proof was
    # asked for, and None if one was but could not be kept.
    steps: Sequence[bytes] | None

    def json_pieces(self) -> list[bytes]:
        """The entry as a certificate holds it."""
        pieces = [piece for piece in self.steps or () if piece] or [b""]
        opening = json.dumps(self.question._asdict())[:-1] + ', "steps": [\n'
        return [opening.encode(), *pieces[:-1], pieces[-1].rstrip(b",\n"), b"]}"]

    def to_dict(self) -> dict[str, Any]:
        entry: dict[str, Any] = json.loads(b"".join(self.json_pieces()))
        return entry


def one_step(*step: object) -> list[bytes]:
    return [json.dumps(step).encode() + b",\n"]


def bound_from(problem: Problem, refutations: Iterable[Refutation]) -> int:
    return cheapest_open_corner(problem, [refutation.question for refutation in refutations])[0]


class Ledger:
    """Keeps only the refutations that no other one covers."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.entries: list[Refutation] = []
        # The cheapest outcome that is not yet ruled out.
        self.cost = self.time = self.tardy_weight = 0

    def add(self, new: Refutation) -> None:
        if any(_covers(old, new) for old in self.entries):
            return
        self.entries = [*(old for old in self.entries if not _covers(new, old)), new]
        questions = [entry.question for entry in self.entries]
        self.cost, self.time, self.tardy_weight = cheapest_open_corner(self.problem, questions)

    @property
    def checkable(self) -> list[Refutation]:
        return [entry for entry in self.entries if entry.steps is not None]

    def first_open(self, axis: int) -> int:
        """The least time (axis 0) or tardy weight (axis 1) that is not ruled out by itself."""
        pure = (e.question[axis] for e in self.entries if e.question[1 - axis] is None)
        return max((limit + 1 for limit in pure if limit is not None), default=0)


def _covers(wide: Refutation, narrow: Refutation) -> bool:
    return (wide.steps is not None or narrow.steps is None) and all(
        outer is None or (inner is not None and inner <= outer)
        for outer, inner in zip(wide.question, narrow.question)
    )
