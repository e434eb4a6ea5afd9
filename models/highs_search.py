"""One HiGHS run on the arc model. PuLP only builds: start, status and bound are highspy's own."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from flowcert.models.arc_model import ArcModel
from flowcert.models.milp import Report, Request
from flowcert.models.network import TaskNetwork
from flowcert.models.solutions import chains_from_arcs, schedule_of

# The largest time or cost, in whole units, at which the solver's floats may still prove a bound.
MOST_TRUSTED = 10**7
# A binary that is off by this frees its row by that times big-M, which can only lower a bound.
# Tighter is worse: on times in the millions, HiGHS then cuts off optimal schedules.
TOLERANCE = 1e-6
_NOISE = 0.01  # of a unit of cost: a bound no further above a whole number is that number


class Loaded(NamedTuple):
    highs: highspy.Highs
    built: ArcModel
    columns: dict[str, int]


def search(request: Request, report: Callable[[Report], None]) -> None:
    """Report each schedule, each bound and anything that the user should know, as they come."""
    deadline = time.monotonic() + request.seconds
    highs, built, columns = load(request)
    arc_columns = np.array([columns[used.name] for used in built.arcs.values()], dtype=int)
    arcs = list(built.arcs)
    network = built.network
    trusted = network.magnitude <= MOST_TRUSTED
    if not trusted:
        report(
            f"times or costs reach {network.magnitude:,} in their smallest unit, and a bound from "
            f"HiGHS is trusted only up to {MOST_TRUSTED:,}"
        )
    scale = network.ceiling if network.limits.only_counts else network.magnitude
    reported = request.floor

    def on_solution(values: ArrayLike) -> None:
        chosen = np.flatnonzero(np.asarray(values)[arc_columns] > 0.5)
        report(schedule_of(built.network, chains_from_arcs(arcs[index] for index in chosen)))

    def on_bound(bound: float) -> None:
        nonlocal reported
        if trusted and math.isfinite(bound) and whole_bound(bound, scale) > reported:
            report(reported := whole_bound(bound, scale))

    highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: on_bound(event.data_out.mip_dual_bound))
    highs.setOptionValue("time_limit", max(0.0, deadline - time.monotonic()))
    highs.run()
    status = highs.getModelStatus()
    if status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        if (solution := highs.getSolution()).value_valid:
            on_solution(solution.col_value)
        on_bound(highs.getInfo().mip_dual_bound)
    else:  # the warm start is a solution, so even "infeasible" is the solver's fault
        report(f"HiGHS ended with '{highs.modelStatusToString(status)}', which was ignored")


def whole_bound(bound: float, scale: int) -> int:
    """Costs are whole, so a bound rounds up, less the solver's error on numbers up to `scale`."""
    return math.ceil(bound - _NOISE - TOLERANCE * scale)


def load(request: Request) -> Loaded:
    """A solver that holds the model and the warm start."""
    problem, start = request.problem, request.start
    built = ArcModel(TaskNetwork(problem, problem.cost(start)), start, request.floor)
    highspy.Highs.resetGlobalScheduler(True)  # or the thread count could not change between runs
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    options: dict[str, Any] = {
        "output_flag": False,
        "threads": request.workers,
        "random_seed": request.seed % 2**31,
        "mip_rel_gap": 0.0,
        "mip_feasibility_tolerance": TOLERANCE,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    columns = _pass_model(highs, built.model.toDataclass())
    hint = highspy.HighsSolution()
    hint.col_value = [float(built.hint[name]) for name in columns]
    highs.setSolution(hint)
    return Loaded(highs, built, columns)


def _pass_model(highs: highspy.Highs, data: Any) -> dict[str, int]:
    """Copy PuLP's plain description of a model, the same in PuLP 3 and 4; return its columns."""
    columns = {variable.name: index for index, variable in enumerate(data.variables)}
    costs = {term.name: term.value for term in data.objective.coefficients}
    kinds = {
        "Integer": highspy.HighsVarType.kInteger,
        "Continuous": highspy.HighsVarType.kContinuous,
    }
    rows = data.constraints
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = len(columns), len(rows)
    model.col_cost_ = np.array([costs.get(name, 0) for name in columns], dtype=float)
    model.col_lower_ = [variable.lowBound for variable in data.variables]
    model.col_upper_ = [variable.upBound for variable in data.variables]
    model.integrality_ = [kinds[variable.cat] for variable in data.variables]
    model.row_lower_ = [-row.constant if row.sense >= 0 else -math.inf for row in rows]
    model.row_upper_ = [-row.constant if row.sense <= 0 else math.inf for row in rows]
    matrix = model.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_ = np.cumsum([0, *(len(row.coefficients) for row in rows)]).tolist()
    matrix.index_ = [columns[term.name] for row in rows for term in row.coefficients]
    matrix.value_ = [term.value for row in rows for term in row.coefficients]
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise OverflowError("the shop's numbers are too large for HiGHS")
    return columns
