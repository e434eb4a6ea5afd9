"""The solves and heuristic runs of the replications, logged so that none is made twice."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from flowcert.bounds.catalogue import quick_bound
from flowcert.exact.outcome import Settings
from flowcert.exact.solve import solve
from flowcert.heuristics.catalogue import run_heuristic
from flowcert.shop.checker import violations
from flowcert.shop.problem import Problem
from flowcert.study.running.revisions import revision_of

FORMAT = "flowcert-replication-log/1"


class Bracket(NamedTuple):
    """What solves of up to `time_limit` seconds have shown of an optimum."""

    bound: int
    cost: int
    time_limit: float

    @property
    def proved(self) -> bool:
        return self.bound == self.cost


class RunLog:
    """A line of JSON for each result. A shop goes by its name, which decides its draws."""

    def __init__(self, path: Path, time_limit: float) -> None:
        self._path, self._time_limit = path, time_limit
        self._results: dict[str, list[int]] = {}
        path.parent.mkdir(parents=True, exist_ok=True)
        for line in path.read_text().splitlines() if path.exists() else ():
            with suppress(ValueError):  # a line that an interruption cut short
                version, key, result = json.loads(line)
                if version == FORMAT:
                    self._results[key] = result

    def bracket(self, problem: Problem, reached: int | None = None) -> Bracket:
        """An open shop is solved again only under a longer limit.

        `reached` is the cost of a heuristic's checked schedule, which may meet the bound.
        """
        known = self._known(problem)
        if reached is not None:
            known = known or Bracket(quick_bound(problem).cost, reached, 0)
            known = known._replace(cost=min(known.cost, reached))
        if known and (known.proved or known.time_limit >= self._time_limit):
            return known
        outcome = solve(problem, Settings(time_limit=self._time_limit))
        if outcome.interrupted:
            raise KeyboardInterrupt
        # A solve with a very short limit may end before even the instant bounds are known.
        bound = outcome.cost if outcome.optimal else quick_bound(problem).cost
        bound = max(bound, outcome.bound.cost, known.bound if known else 0)
        cost = min(outcome.cost, known.cost if known else outcome.cost)
        if cost < bound:
            raise AssertionError(f"{_key(problem)}: a schedule beats the bound")
        found = Bracket(bound, cost, self._time_limit)
        self._keep(_key(problem, "solve"), list(found))
        return found

    def run_all(self, problems: Iterable[Problem], names: Sequence[str]) -> None:
        for problem in in_rounds(problems):
            for name in names:
                self.cost(name, problem)

    def cost(self, name: str, problem: Problem, seed: int = 0, **parameters: object) -> int:
        """Heuristics stop by counted steps, or at a known bound, so no result depends on load."""
        key = _key(problem, name, revision_of(name), seed, sorted(parameters.items()))
        bound = known.bound if (known := self._known(problem)) else 0
        if key not in self._results:
            schedule = run_heuristic(name, problem, seed, parameters, bound=bound)
            if faults := violations(problem.instance, schedule):
                raise AssertionError(f"{key}: {faults[0]}")
            self._keep(key, [problem.cost(schedule)])
        (cost,) = self._results[key]
        if cost < bound:
            raise AssertionError(f"{key}: it beats the bound")
        return cost

    def _known(self, problem: Problem) -> Bracket | None:
        result = self._results.get(_key(problem, "solve"))
        return Bracket(*result) if result else None

    def _keep(self, key: str, result: list[int]) -> None:
        self._results[key] = result
        with self._path.open("a") as log:
            log.write("\n" + json.dumps([FORMAT, key, result]))


def in_rounds(problems: Iterable[Problem]) -> list[Problem]:
    """Every class's first shop, then its second: a run that is stopped has a balanced sample."""
    return sorted(problems, key=lambda problem: int(problem.instance.name.rpartition("-")[2]))


def _key(problem: Problem, *run: object) -> str:
    return " ".join(map(str, (problem.instance.name, problem.objective.name, *run)))
