"""Replaying a `nogoods` step: read its declarations, then follow each derivation's hints."""

from collections.abc import Callable
from functools import cache
from inspect import signature
from typing import Any

from flowcert.proofs.case import Case, InvalidStep, Steps, require
from flowcert.proofs.learning.constraints import CONSTRAINTS, Arc, Nogood
from flowcert.proofs.learning.rules import RULES, Test, table_entries
from flowcert.proofs.learning.variables import Condition, Variables
from flowcert.shop.errors import InputError, quoted

Push = tuple[int, int, int, int, int]  # a condition's side and bound, source, target and length
_DECLARABLE: dict[str, Callable[..., Any]] = CONSTRAINTS | RULES
_KINDS = {name: [*signature(each).parameters][1:] for name, each in _DECLARABLE.items()}
# A declaration of a few bytes can unfold into a table of all jobs, or of all pairs of them. These
# many entries may be built in all, besides a few for each declaration.
MOST_ENTRIES, _FREE_ENTRIES = 1_000_000, 16


def nogoods(
    case: Case, ranking: list[int], names: list[Any], declared: list[Any], derivations: list[Any]
) -> None:
    place: object = "the variables"
    try:
        variables = Variables(case.shop, case.terms, ranking)
        for name in names:
            variables.side_of(*name)
        replay = Derivations(variables)
        for place in declared:
            replay.declare(*place)
        case.impossible = replay.is_contradictory()
        for number, derivation in enumerate(() if case.impossible else derivations, 1):
            place = f"derivation {number}"
            if replay.derive(*derivation):
                case.impossible = True
                break
    except InvalidStep as fault:
        raise InvalidStep(f"{quoted(place)}: {fault}") from None
    except InputError:
        raise
    except (TypeError, ValueError, LookupError, ArithmeticError):
        raise InvalidStep(f"{quoted(place)}: it is malformed, or names nothing") from None
    require(case.impossible, "the derivations end without a contradiction")


def pushes(arc: Arc) -> tuple[Push, Push]:
    """An arc raises the later quantity's lower bound, and lowers the earlier one's upper bound."""
    condition, earlier, later, length = arc
    length += earlier.origin - later.origin
    forward = (*condition, earlier.side, later.side, length)
    return forward, (*condition, later.side ^ 1, earlier.side ^ 1, length)


class Derivations:
    """Declarations and derived nogoods are numbered together, from 1."""

    def __init__(self, variables: Variables) -> None:
        self._variables, self._count = variables, 0
        self._entries = 0
        self._nogoods: dict[int, Nogood] = {}
        self._pushes: dict[int, Push] = {}
        self._tests: dict[int, Test] = {}
        sides = len(variables.known)

        @cache
        def condition(number: int) -> Condition:
            require(type(number) is int, "a literal is not a whole number")
            return number % sides, number // sides

        self._condition = condition

    def declare(self, name: str, *arguments: int) -> None:
        self._require_kinds(_KINDS[name], arguments)
        if name in RULES:
            self._count_entries(table_entries(self._variables, name, *arguments[:1]))
        made = _DECLARABLE[name](self._variables, *arguments)
        self._count += 1
        if isinstance(made, Arc):
            self._pushes[self._count], self._pushes[-self._count] = pushes(made)
        elif isinstance(made, list):
            self._count_entries(len(made))
            self._nogoods[self._count] = made
        else:
            self._tests[self._count] = made

    def _count_entries(self, entries: int) -> None:
        self._entries += max(0, entries - _FREE_ENTRIES)
        if self._entries > MOST_ENTRIES:
            raise InputError(f"the declarations unfold past the limit of {MOST_ENTRIES:,} entries")

    def _require_kinds(self, kinds: list[str], arguments: tuple[int, ...]) -> None:
        """A number too large for its list fails where it is used, but a negative one would not."""
        require(all(type(n) is int and n >= 0 for n in arguments), "an argument is no whole number")
        shop, given = self._variables.shop, dict(zip(kinds, arguments))
        if "k" in given:
            stage, pools = shop.instance.stages[given["k"]], shop.pools[given["k"]]
            jobs = [given[kind] for kind in "abcj" if kind in given]
            require(len({*jobs}) == len(jobs), "a job is listed twice")
            require(all(stage.times[j] for j in jobs), "a job skips the stage")
            require(given.get("t", 0) in stage.table_of, "no such setup table")
            require(max(given.get("p", 0), given.get("q", 0)) < len(pools), "no such pool")

    def is_contradictory(self) -> bool:
        known = self._variables.known
        return any(low + negated_high > 0 for low, negated_high in zip(known[::2], known[1::2]))

    def derive(self, hints: list[Any], literals: list[int] | None = None) -> bool:
        """Add a nogood; or, without literals, narrow for good and say if no schedule is left."""
        known, onward = self._variables.known, self._variables.onward
        if literals is None:
            return self._follow(known, hints)
        supposed, nogood = known[:], [*map(self._condition, literals)]
        for side, bound in nogood:
            if bound + supposed[side ^ 1] > 0:
                break
            while supposed[side] < bound:
                supposed[side], side = bound, onward[side]
        else:
            require(self._follow(supposed, hints), "the hints lead to no contradiction")
        self._count += 1
        self._nogoods[self._count] = nogood
        return False

    def _follow(self, known: list[int], hints: list[Any]) -> bool:
        """Raise one bound for each hint, and say whether that leads to a contradiction.

        Verification spends nearly all of its time in this loop, so it calls no helpers.
        """
        nogoods, arcs, tests = self._nogoods, self._pushes, self._tests
        onward, condition = self._variables.onward, self._condition
        for hint in hints:
            if type(hint) is list:
                side, bound = condition(hint[1])
                jobs, held = hint[2:], known[side]
                known[side] = bound if bound > held else held
                if len({*jobs}) < len(jobs) or not tests[hint[0]](known, jobs):
                    raise InvalidStep(f"the rule in {quoted(hint)} leaves room for a schedule")
                known[side], side, bound = held, side ^ 1, 1 - bound
            elif hint in arcs:
                side, bound, source, target, length = arcs[hint]
                reached = known[source] + length
                if reached + known[target ^ 1] > 0:
                    side, bound = side ^ 1, 1 - bound
                elif known[side] >= bound:
                    side, bound = target, reached
                else:
                    raise InvalidStep(f"the condition of arc {hint} may fail")
            else:
                side = -1
                for own_side, own_bound in nogoods[hint]:
                    if known[own_side] < own_bound:
                        if side >= 0 and (side, bound) != (own_side ^ 1, 1 - own_bound):
                            raise InvalidStep(f"more than one literal of nogood {hint} may fail")
                        side, bound = own_side ^ 1, 1 - own_bound
                if side < 0:
                    return True
            if bound + known[side ^ 1] > 0:
                return True
            while known[side] < bound:
                known[side], side = bound, onward[side]
        return False


STEPS: Steps = {"nogoods": ("JSSS", nogoods)}
