"""What the public functions find, as plain data in the user's names and units.

`api` fills these in and adds the methods; `views` shows them, and knows nothing of `api`.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from flowcert.exact.outcome import Outcome
from flowcert.shop.schedule import Row

Number = int | float


@dataclass(frozen=True)
class SecondObjective:
    """How a schedule does among those that are no worse in the first objective."""

    objective_name: str
    status: Literal["optimal", "feasible"]
    objective: Number
    lower_bound: Number
    gap: float
    proved_by: str
    proof: Literal["checkable", "solver"]

    def __getitem__(self, key: str) -> object:
        """So that it reads alike in a result and in the result's dictionary."""
        return vars(self)[key]


@dataclass(frozen=True, repr=False)
class ResultData:
    instance_name: str
    objective_name: str
    method: str
    status: Literal["optimal", "feasible"]
    objective: Number
    lower_bound: Number
    gap: float  # (objective - lower_bound) / objective
    proved_by: str
    proof: Literal["checkable", "solver"]
    checkable_bound: Number  # the best bound that does not rest on a solver's word
    then: SecondObjective | None
    makespan: Number
    max_tardiness: Number
    total_tardiness: Number  # both sums are weighted
    total_completion: Number
    tardy_jobs: int
    tardy_job_names: list[str]
    tardiness: dict[str, Number]  # how late each tardy job is
    seconds: float
    interrupted: bool
    counts: dict[str, int]  # such as "nodes"
    notes: list[str]
    input_notes: list[str]  # how the shop's file was read
    warnings: list[str]  # guesses about that file which change the problem
    schedule: list[Row]
    _outcome: Outcome = field(compare=False)


@dataclass(frozen=True)
class CheckData:
    status: Literal["optimal", "feasible", "infeasible"]
    feasible: bool
    violations: list[str]
    objective_name: str
    objective: Number | None = None
    lower_bound: Number | None = None
    gap: float | None = None
    proved_by: str | None = None
    proof: str | None = None
    then: SecondObjective | None = None  # None too if the first objective can be improved
    makespan: Number | None = None
    max_tardiness: Number | None = None
    total_tardiness: Number | None = None
    total_completion: Number | None = None
    tardy_jobs: int | None = None
    tardy_job_names: list[str] | None = None
    tardiness: dict[str, Number] | None = None
    notes: list[str] = field(default_factory=list)
    input_notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    best: ResultData | None = None


class LowerBound(NamedTuple):
    name: str
    value: Number
    seconds: float
    checkable: bool  # whether `verify` could confirm it


@dataclass(frozen=True)
class BoundsData:
    objective_name: str
    lower_bound: Number  # the best of them
    proved_by: str
    bounds: list[LowerBound]
    interrupted: bool
    input_notes: list[str]
    warnings: list[str]
