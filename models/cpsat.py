"""The CP-SAT engine: builds a model around the best schedule, and reports what the solver finds."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count

from ortools.sat.python import cp_model

from flowcert.models.cpsat_settings import pools_for, solver_for
from flowcert.models.hinted import ShopModel
from flowcert.models.interval_model import MOST_TASKS_WITH_ORDERS, IntervalModel
from flowcert.models.lot_model import LotModel, suits_lots
from flowcert.models.network import Abandoned, TaskNetwork, model_size
from flowcert.runtime.state import SearchState
from flowcert.shop.objectives import Objective, Term
from flowcert.shop.schedule import Schedule

SOURCE = "cpsat"
MOST_VARIABLES = 250_000  # a larger model takes longer to build and load than a solve lasts
MOST_MAGNITUDE = 10**15  # the solver reports bounds as floats: up to here, off by under half a unit
_POLL_SECONDS = 0.02  # between two looks at the search state
_PART_EFFORT = 3.0  # in the solver's deterministic time, for each part of a blend
# Hints, and so the windows of a model, are renewed when others have long had a better schedule.
_LEAST_PATIENCE_SECONDS = 2.0

Builder = Callable[[TaskNetwork, Schedule, int], ShopModel]  # from a network, a hint and a bound


def run_cpsat(state: SearchState, workers: int, seed: int) -> None:
    """Search until the state is finished. One worker, on a state of its own, is deterministic."""
    if state.finished:
        return
    problem = state.problem
    if (size := model_size(problem.instance, arcs_everywhere=False)) > MOST_VARIABLES:
        state.note(
            f"the CP-SAT model was not built: it would have about {size:,} variables, "
            f"and the limit is {MOST_VARIABLES:,}"
        )
        return
    with suppress(Abandoned):
        if suits_lots(problem):
            _alternate_lot_models(state, workers, seed)
            return
        build: Builder = IntervalModel
        terms = problem.objective.terms
        if len(terms) > 1 and len(problem.instance.jobs) <= MOST_TASKS_WITH_ORDERS:
            least = {t.measure: _bound_part(state, t, workers, seed) for t in reversed(terms)}
            cost = sum(term.rate * least[term.measure] for term in terms)
            if cost > state.bound.cost:
                state.raise_bound(cost, SOURCE, checkable=False)
            build = partial(IntervalModel, least=least)
        for attempt in count():
            if CpSatSearch(state, build, workers, seed + attempt).run():
                return


def _bound_part(state: SearchState, term: Term, workers: int, seed: int) -> int:
    """A bound on one part of a blend. Each has a far tighter model alone than the two together."""
    part = _PartSearchState(state, term)
    with suppress(Abandoned):
        CpSatSearch(part, IntervalModel, workers, seed).run(_PART_EFFORT)
    return part.bound.cost


class _PartSearchState(SearchState):
    """A state for one term of the objective, which ends when the whole solve does."""

    def __init__(self, whole: SearchState, term: Term) -> None:
        self.whole = whole
        alone = Objective(term.measure, (replace(term, rate=1),), term.unit)
        problem = replace(whole.problem, objective=alone)
        super().__init__(problem, whole.best.schedule, whole.seconds_left)

    def offer(self, schedule: Schedule, source: str, *, wins_ties: bool = False) -> bool:
        self.whole.offer(schedule, source)
        return super().offer(schedule, source, wins_ties=wins_ties)

    @property
    def expired(self) -> bool:
        return self.whole.finished


def _alternate_lot_models(state: SearchState, workers: int, seed: int) -> None:
    """Give the relaxation and the exact model ever longer turns, until the first is solved."""
    relaxed, exact = partial(LotModel, relaxed=True), partial(LotModel, relaxed=False)
    solved = False
    for turn in count():
        effort = 2.0**turn
        if not solved:
            solved = CpSatSearch(state, relaxed, workers, seed + turn).run(effort)
        if CpSatSearch(state, exact, workers, seed + turn).run(math.inf if solved else effort):
            return


class CpSatSearch(cp_model.CpSolverSolutionCallback):
    """One run of the solver, on a model of the search state as it stands."""

    def __init__(self, state: SearchState, build: Builder, workers: int, seed: int) -> None:
        super().__init__()
        self.state = state
        self._poll()
        start, self.floor = state.best, state.bound.cost
        self.known = start.cost  # the best cost that the solver has been given or has found
        pools = partial(pools_for, state.problem)
        network = TaskNetwork(state.problem, start.cost, self._poll, pools)
        if network.magnitude > MOST_MAGNITUDE:
            state.note(
                f"the CP-SAT model was not built: its costs reach {network.magnitude:,} in their "
                f"smallest unit, and the limit is {MOST_MAGNITUDE:,}"
            )
            raise Abandoned
        self.built = build(network, start.schedule, self.floor)
        self.solver = solver_for(state.problem, workers, seed)
        self.solver.best_bound_callback = self._on_bound
        self.failure: Exception | None = None

    def run(self, effort: float = math.inf) -> bool:
        """Spend at most `effort`, in deterministic time; say whether that was its last word."""
        self._poll()
        self.solver.parameters.max_deterministic_time = effort
        ended, stopped = threading.Event(), threading.Event()
        watcher = threading.Thread(target=self._watch, args=(ended, stopped), daemon=True)
        watcher.start()
        try:
            status = self.solver.solve(self.built.model, self)
        finally:
            ended.set()
            watcher.join()
        if self.failure:
            raise self.failure
        if status == cp_model.MODEL_INVALID:
            self.state.note("CP-SAT refused the model: the shop's numbers are too large for it")
        elif status == cp_model.INFEASIBLE:
            if not self.state.optimal:
                self.state.note("CP-SAT ruled out a checked schedule, and its answer was ignored")
        elif status != cp_model.UNKNOWN:
            self._on_bound(self.solver.best_objective_bound)
        cut_short = status in (cp_model.UNKNOWN, cp_model.FEASIBLE)
        return not (cut_short and (stopped.is_set() or effort < math.inf))

    def on_solution_callback(self) -> None:
        try:
            schedule = self.built.schedule(self.value)
            self.known = min(self.known, self.state.problem.cost(schedule))
            self.state.offer(schedule, SOURCE)
        except Exception as error:  # it must not unwind through the solver's threads
            self.failure = error
        if self.failure or self.state.finished:
            self.stop_search()

    def _on_bound(self, bound: float) -> None:
        # The floor is the search state's own bound: the solver gets no credit for repeating it.
        if math.isfinite(bound) and (cost := math.floor(bound + 0.25)) > self.floor:
            self.state.raise_bound(cost, SOURCE, checkable=False)

    def _poll(self) -> None:
        if self.state.finished:
            raise Abandoned

    def _watch(self, ended: threading.Event, stopped: threading.Event) -> None:
        began = level = time.monotonic()
        while not ended.wait(_POLL_SECONDS):
            now = time.monotonic()
            if self.known <= self.state.best.cost:
                level = now
            # What the solver has learnt is lost, so the longer it has run, the longer it may lag.
            outrun = now - level > max(_LEAST_PATIENCE_SECONDS, level - began)
            if self.state.finished or (outrun and self.state.seconds_left > now - began):
                stopped.set()
                self.solver.stop_search()  # again and again: a solver not yet started misses it
