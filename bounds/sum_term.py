"""Instant bounds on the total tardiness or total completion time."""

from flowcert.bounds.ledger import Refutation, one_step, refutation_below
from flowcert.bounds.posing import RelaxedProblem
from flowcert.shop.objectives import Term


def jobs_alone(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """No job ends sooner than it would alone in the shop."""
    least = term.value(relaxed.earliest_end[:, -1].tolist())
    return refutation_below(term, least, "jobs-alone", one_step("sum", 0, 0))
