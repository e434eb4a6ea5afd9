"""Replaying the steps that refute one decision problem."""

from functools import partial
from typing import Any

from flowcert.proofs import batches, capacity, dominance, ends, handover, multipliers, rules
from flowcert.proofs.case import Case, InvalidStep, Steps, require
from flowcert.proofs.decisions import DecisionProblem, terms_of
from flowcert.proofs.learning import derivations
from flowcert.proofs.nogoods import Nogoods
from flowcert.proofs.parts import Delegate, Parts
from flowcert.proofs.relaxation import Relaxation
from flowcert.shop.errors import InputError, quoted

MOST_OPEN_CASES = 25_000
MOST_OPEN_JOBS = 20_000_000  # open cases × jobs


def _on(case: Case, job: int, stage: int, pool: int, *, wanted: bool = True) -> None:
    case.confine(job, stage, tuple(p for p in case.pools[stage][job] if (p == pool) == wanted))


ASSUMPTIONS: Steps = {
    "if-by": ("jsn", lambda case, j, k, tick: case.narrow(j, k, high=tick)),
    "if-after": ("jsn", lambda case, j, k, tick: case.narrow(j, k, low=tick + 1)),
    "if-on-time": ("j", lambda case, j: case.decide(j, on_time=True)),
    "if-late": ("j", lambda case, j: case.decide(j, on_time=False)),
    "if-on": ("jsn", _on),
    "if-off": ("jsn", lambda case, j, k, pool: _on(case, j, k, pool, wanted=False)),
}
_OPPOSITE = {"if-by": "if-after", "if-on-time": "if-late", "if-on": "if-off"}
_OPPOSITE |= {second: first for first, second in _OPPOSITE.items()}


def refute(
    shop: Relaxation, decision: DecisionProblem, steps: list[Any], delegate: Delegate | None = None
) -> None:
    """Return only if the steps close every case, so that the answer is no.

    Other processes can only confirm parts. If anything fails, this one starts again alone. So the
    verdict and its message never depend on them.
    """
    replay, parts = Replay(shop, decision), Parts(partial(_close_part, decision), delegate)
    replay.rules |= parts.steps
    try:
        replay.close(replay.root, steps)
        parts.confirm()
    except (InvalidStep, InputError):
        if not parts.delegated:
            raise
        refute(shop, decision, steps)


def _close_part(decision: DecisionProblem, case: Case, steps: list[Any]) -> None:
    """A fresh replay knows no lemmas, takes none in a case that is not its root, and no parts."""
    Replay(case.shop, decision).close(case, steps)


class Replay:
    def __init__(self, shop: Relaxation, decision: DecisionProblem) -> None:
        self.root = root = Case(shop, terms_of(shop.instance, decision))
        self.deepest = min(MOST_OPEN_CASES, MOST_OPEN_JOBS // len(root.jobs))
        # The kinds of argument: j a job, s a stage, n a whole number, J a list of jobs, N a list
        # of whole numbers, L a flat list of limits, S a list that the rule itself checks.
        self.ranges = {"j": root.jobs, "s": root.stages, "n": range(-(2**63), 2**63)}
        self.rules = ASSUMPTIONS | Nogoods(root, self.close).steps
        for module in (
            rules,
            capacity,
            dominance,
            multipliers,
            handover,
            batches,
            ends,
            derivations,
        ):
            self.rules |= module.STEPS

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
        if kind == "L":
            return len(value) % 3 == 0 and all(map(self.fits, "jsn" * len(value), value))
        return kind == "S" or all(self.fits(kind.lower(), entry) for entry in value)
