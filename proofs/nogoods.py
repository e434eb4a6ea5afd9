"""Nogoods: conditions that cannot all hold, shown once and then used in every later case."""

from collections.abc import Callable
from typing import Any

from flowcert.proofs.case import Case, Steps, require

Limit = tuple[int, int, int]  # job, stage, tick


class Nogoods:
    def __init__(self, root: Case, close: Callable[[Case, list[Any]], None]) -> None:
        self.root, self.close = root, close
        self.lemmas: dict[int, tuple[list[Limit], list[Limit]]] = {}
        self.steps: Steps = {"lemma": ("nLLS", self.lemma), "recall": ("n", self.recall)}

    def lemma(
        self, case: Case, name: int, by: list[int], after: list[int], steps: list[Any]
    ) -> None:
        """Show that these limits cannot all hold, for use in every case still to come."""
        # The root case is the last to be taken up, so all later cases are parts of it.
        require(case is self.root, "a lemma may not rest on an assumption")
        ends_by, ends_after = ([*zip(flat[::3], flat[1::3], flat[2::3])] for flat in (by, after))
        supposed = case.fork()
        for job, stage, tick in ends_by:
            supposed.narrow(job, stage, high=tick)
        for job, stage, tick in ends_after:
            supposed.narrow(job, stage, low=tick + 1)
        self.close(supposed, steps)
        self.lemmas[name] = ends_by, ends_after

    def recall(self, case: Case, name: int) -> None:
        """If all of a lemma's limits but one hold, that one fails."""
        require(name in self.lemmas, "no such lemma")
        ends_by, ends_after = self.lemmas[name]
        unmet: list[tuple[int, int, int | None, int | None]] = []
        unmet += [(j, k, tick + 1, None) for j, k, tick in ends_by if case.high[j][k] > tick]
        unmet += [(j, k, None, tick) for j, k, tick in ends_after if case.low[j][k] <= tick]
        require(len(unmet) <= 1, "more than one of the lemma's limits may fail")
        if unmet:
            case.narrow(*unmet[0])
        else:
            case.impossible = True
