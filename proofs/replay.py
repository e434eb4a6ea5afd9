"""Replaying the steps that refute one question."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from flowcert.proofs import rules
from flowcert.proofs.batches import least_makespan
from flowcert.proofs.case import Case, InvalidStep, require
from flowcert.proofs.prices import prices
from flowcert.proofs.relaxation import Question, relax, terms_of
from flowcert.shop.errors import InputError, quoted
from flowcert.shop.problem import Problem

MOST_OPEN_CASES = 25_000
MOST_OPEN_JOBS = 20_000_000  # open cases × jobs
_OPPOSITE = {"if-by": "if-after", "if-on-time": "if-late"}
_OPPOSITE |= {second: first for first, second in _OPPOSITE.items()}
_least_makespan = lru_cache(maxsize=1)(least_makespan)
Limit = tuple[int, int, int]  # job, stage, tick


def refute(problem: Problem, question: Question, steps: list[Any]) -> None:
    """Return only if the steps close every case, so that the answer to the question is no."""
    replay = Replay(problem, question)
    replay.close(replay.root, steps)


class Replay:
    def __init__(self, problem: Problem, question: Question) -> None:
        self.problem = problem
        self.root = root = Case(relax(problem.instance), terms_of(problem, question))
        self.deepest = min(MOST_OPEN_CASES, MOST_OPEN_JOBS // len(root.jobs))
        self.lemmas: dict[int, tuple[list[Limit], list[Limit]]] = {}
        self.ranges = {"j": root.jobs, "s": root.stages, "n": range(-(2**63), 2**63)}
        # The arguments of each rule: j a job, s a stage, n a whole number, J a list of jobs,
        # L a flat list of limits, P rows of prices, S steps.
        self.rules: dict[str, tuple[str, Callable[..., None]]] = {
            "if-by": ("jsn", lambda case, j, k, tick: case.narrow(j, k, high=tick)),
            "if-after": ("jsn", lambda case, j, k, tick: case.narrow(j, k, low=tick + 1)),
            "if-on-time": ("j", lambda case, j: case.decide(j, on_time=True)),
            "if-late": ("j", lambda case, j: case.decide(j, on_time=False)),
            "load": ("sJ", rules.load),
            "moore": ("s", rules.moore),
            "busy": ("jsnn", rules.busy),
            "dominates": ("jj", rules.dominates),
            "twins": ("jj", rules.twins),
            "prices": ("nnnP", prices),
            "batches": ("", self.batches),
            "lemma": ("nLLS", self.lemma),
            "recall": ("n", self.recall),
        }

    def close(self, start: Case, steps: list[Any]) -> None:
        cases = [] if start.impossible else [start]
        for number, step in enumerate(steps, 1):
            if not cases:
                return
            try:
                self.take(cases, step)
            except InvalidStep as fault:
                raise InvalidStep(f"step {number}, {quoted(step)}: {fault}") from None
        require(not cases, f"the steps end with {len(cases)} case(s) still open")

    def take(self, cases: list[Case], step: Any) -> None:
        """Apply a step to the last open case.

        An assumption sets its opposite aside, to be taken up once this case is closed. So the open
        cases always cover every schedule that the first one did.
        """
        require(type(step) is list and step and str(step[0]) in self.rules, "no such rule")
        (kinds, rule), arguments = self.rules[step[0]], step[1:]
        well_formed = len(arguments) == len(kinds) and all(map(self.fits, kinds, arguments))
        require(well_formed, "an argument is missing, out of range or not a whole number")
        if step[0] in _OPPOSITE:
            if len(cases) == self.deepest:
                raise InputError(f"the proof is deeper than the limit of {len(cases):,} open cases")
            cases.append(cases[-1].fork())
            self.rules[_OPPOSITE[step[0]]][1](cases[-2], *arguments)
        rule(cases[-1], *arguments)
        while cases and cases[-1].impossible:
            cases.pop()

    def fits(self, kind: str, value: Any) -> bool:
        if kind in self.ranges:
            return type(value) is int and value in self.ranges[kind]
        if type(value) is not list:
            return False
        if kind == "P":
            return all(type(row) is list and [*map(type, row)] == [int, list] for row in value)
        if kind == "L":
            return len(value) % 3 == 0 and all(map(self.fits, "jsn" * len(value), value))
        return kind == "S" or all(self.fits("j", job) for job in value)

    def batches(self, case: Case) -> None:
        horizon = case.terms.horizon
        case.impossible = horizon is not None and horizon < _least_makespan(self.problem.instance)
        require(case.impossible, "the batches may fit")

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
