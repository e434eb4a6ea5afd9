"""An encoding, laid out in the arrays that the kernels read."""

from typing import Any, NamedTuple

import numpy as np

from flowcert.exact.lcg import layout
from flowcert.exact.lcg.branching import candidates_of, is_long_line
from flowcert.exact.lcg.encoding import Encoding
from flowcert.exact.lcg.layout import AXIOM, Formula
from flowcert.exact.lcg.literals import SHIFT, TRUE, packed
from flowcert.exact.lcg.propagators import PropagatorTables
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.learning.derivations import pushes
from flowcert.proofs.learning.variables import Variables
from flowcert.runtime.jit.decorators import Floats, Ints

_BUCKET_BITS = 6  # a side's watches are spread over about two to the power of this many lists
_FIRST_ACTIVITY = 1e-3  # of the longest operations, where one conflict gives 1


class Encoded(NamedTuple):
    """What the searches of all problems within the `widest` one have in common."""

    widest: DecisionProblem
    exact: bool
    decides_orders: bool  # for the most part, rather than splitting windows
    variables: Variables
    declared: list[tuple[Any, ...]]
    formula: Formula
    root: Ints
    axioms: Ints  # the nogoods, in a packet as workers exchange them
    activity: Floats


def root_literals(known: list[int]) -> Ints:
    literals: Ints = packed(np.arange(len(known)), np.array(known, np.int64))
    return literals


def laid_out(encoding: Encoding) -> Encoded:
    v = encoding.variables
    tables = PropagatorTables(v)
    for name, (rule, arguments) in encoding.rules.items():
        tables.add(name, rule, *arguments)
    candidates = candidates_of(encoding)
    axioms: list[int] = []
    for name, nogood in encoding.nogoods.items():
        literals = {(side << SHIFT) + TRUE + bound for side, bound in nogood}
        axioms += name, AXIOM, len(literals), *literals
    # An empty range is widened here, so that the search meets it as a conflict.
    known = [min(0, bound) for bound in v.known]
    sides, buckets = _sides(v, known)
    by_slot = np.argsort(tables.slots, kind="stable")
    formula = Formula(
        stages=len(v.stages),
        sides=sides,
        arcs=_arcs(encoding, sides),
        slots=np.searchsorted(sorted(tables.slots), range(2 * len(v.stages) + 2)).astype(np.int32),
        propagators=np.array(tables.propagators, layout.PROPAGATOR)[by_slot],
        members=np.array(tables.members, layout.MEMBER),
        numbers=np.array(tables.numbers, np.int64),
        candidates=candidates,
        bucket_count=buckets,
        only_delays=not v.named,
        axiom_count=len(encoding.nogoods),
        axiom_words=len(axioms),
    )
    activity, scales = np.zeros(len(known) // 2), candidates["scale"]
    activity[candidates["side"] // 2] = _FIRST_ACTIVITY * scales / scales.max(initial=1)
    arrays = root_literals(known), np.array(axioms, np.int64), activity
    about = encoding.decision, encoding.exact, not encoding.timetabled and not is_long_line(v)
    return Encoded(*about, v, encoding.declared, formula, *arrays)


def _sides(v: Variables, known: list[int]) -> tuple[Any, int]:
    """The table of sides, all but their arcs, and the number of buckets."""
    sides = np.zeros(len(known), layout.SIDE)
    root, widths = root_literals(known), -np.repeat(known[1::2], 2)
    sides["shift"] = shifts = np.maximum(0, np.frexp(widths)[1] - _BUCKET_BITS)
    counts = (root + widths >> shifts) - (root >> shifts) + 1
    sides["base"] = np.cumsum(counts) - counts - (root >> shifts)
    sides["onward"] = np.array(v.onward) - np.arange(len(known))
    sides["chain"], sides["stage"] = -1, 2 * len(v.stages)
    for k, (starts, ends) in enumerate(zip(v.start, v.end)):
        for j in starts:
            for side in starts[j].side, ends[j].side:
                sides["chain"][side : side + 2] = 2 * j, 2 * j + 1
                sides["stage"][side : side + 2] = k
    for name, side in v.named.items():
        if name[0] in ("on", "before", "time"):
            sides["stage"][side : side + 2] = name[1]
    return sides, int(counts.sum())


def _arcs(encoding: Encoding, sides: Any) -> Any:
    """Each push twice, under its source and under its condition; `sides` gets their places."""
    listed = [
        (*push, sign * name)
        for name, arc in encoding.arcs.items()
        for sign, push in zip((1, -1), pushes(arc))
    ]
    side, bound, source, target, length, name = np.array(listed, np.int64).reshape(-1, 6).T
    arcs = np.zeros(len(listed), layout.ARC)
    arcs["condition"], arcs["step"] = packed(side, bound), (target - source << SHIFT) + length
    arcs["source"], arcs["name"] = source, name
    keys = np.concatenate([2 * source, 2 * side + 1])
    order = np.argsort(keys, kind="stable")
    places = np.searchsorted(keys[order], range(2 * len(sides) + 1))
    sides["first"], sides["middle"], sides["last"] = places[:-1:2], places[1::2], places[2::2]
    return np.tile(arcs, 2)[order]
