"""The MILP engine.

HiGHS can overrun its time limit by minutes and ignores interrupts in presolve and in long linear
programs. So the model is built and solved in a process of its own, which is ended when time is up.
"""

import atexit
import threading
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import NamedTuple

from flowcert.models.network import model_size
from flowcert.runtime import processes
from flowcert.runtime.processes import ChildDied, ChildProcess
from flowcert.runtime.state import SearchState
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule

SOURCE = "milp"
MOST_VARIABLES = 250_000  # a larger model takes longer to build and load than a solve lasts
_POLL_SECONDS = 0.02  # between two looks at the search state

Report = Schedule | int | str  # a schedule, a bound, or a note for the user


class Request(NamedTuple):
    problem: Problem
    start: Schedule
    floor: int
    seconds: float
    workers: int
    seed: int


def run_milp(state: SearchState, workers: int, seed: int) -> None:
    """Search until the search state is finished or the solver has had its last word."""
    if state.finished:
        return
    if (size := model_size(state.problem.instance, arcs_everywhere=True)) > MOST_VARIABLES:
        state.note(
            f"the MILP was not built: it would have about {size:,} variables, "
            f"and the limit is {MOST_VARIABLES:,}"
        )
        return
    try:
        process = _SolverProcess.take()
    except OSError as error:
        state.note(f"the process for HiGHS could not be started: {error}")
        return
    best = state.best.schedule
    request = Request(state.problem, best, state.bound.cost, state.seconds_left, workers, seed)
    answered = False
    try:
        answered = _follow(state, process.ask(request))
    finally:
        if answered and not _idle:
            _idle.append(process)
        else:
            process.end()


def _follow(state: SearchState, reports: SimpleQueue[Report | None]) -> bool:
    """Put reports on the search state; say whether the last one came."""
    explained = False
    while not state.expired:
        optimal = state.optimal  # the solver's last report is then usually a moment away
        try:
            report = reports.get(timeout=_POLL_SECONDS)
        except Empty:
            if optimal:
                break
            continue
        if isinstance(report, Schedule):
            state.offer(report, SOURCE)
        elif isinstance(report, int):
            state.raise_bound(report, SOURCE, checkable=False)
        elif isinstance(report, str):
            state.note(report)
            explained = True
        else:
            if not (state.finished or explained):
                state.note("HiGHS ended within its tolerances, which are too wide for a proof here")
            return True
    return False


class _SolverProcess(ChildProcess):
    """One that has answered is kept, to spare the next solve its imports."""

    @classmethod
    def take(cls) -> "_SolverProcess":
        with suppress(IndexError):
            if (process := _idle.pop()).alive:
                return process
        return cls()

    def ask(self, request: Request) -> SimpleQueue[Report | None]:
        """None ends the reports."""
        reports: SimpleQueue[Report | None] = SimpleQueue()

        def talk() -> None:
            try:
                self.perform(partial(_search, request), reports.put)
            except ChildDied as death:
                reports.put(f"the process for HiGHS ended early ({death})")
            finally:
                reports.put(None)

        threading.Thread(target=talk, daemon=True).start()
        return reports


def _search(request: Request) -> None:
    """In the solver's process, which alone imports HiGHS."""
    try:
        from flowcert.models.highs_search import search

        search(request, processes.report)
    except Exception as error:
        processes.report(f"the MILP could not be solved: {str(error) or type(error).__name__}")


_idle: list[_SolverProcess] = []


@atexit.register
def _end_idle_processes() -> None:
    while _idle:
        _idle.pop().end()
