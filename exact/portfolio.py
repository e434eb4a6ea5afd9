"""Which engines each method runs, and on how many workers."""

from collections.abc import Sequence
from functools import partial

from flowcert.bounds.ledger import Refutation
from flowcert.exact.outcome import Settings
from flowcert.exact.prover import Prover
from flowcert.exact.worker import Worker
from flowcert.runtime.state import SearchState
from flowcert.runtime.threads import Supervisor

# Up to this size CP-SAT proves most shops with batches, and gets every worker.
_FEW_JOBS = 15
# Most shops of that size are proved within this effort, and further threads would only delay them.
_HEAD_START = 8.0
_FEW_PAIRS = 3_000  # of a job and a machine
# The effort after which `auto` lets CP-SAT try a shop that does not suit our own search.
_SECOND_OPINION = 2_000.0
# The effort for bounds and a warm start before a solver begins: a least amount, more for each
# operation, and several times that for a lone worker, who will not come back to it. It takes at
# most about a quarter of the time limit.
_LEAST_OPENING, _OPENING_PER_OPERATION, _LONE_OPENING, _OPENING_PER_SECOND = 200.0, 4, 5, 250


class Portfolio:
    def __init__(
        self,
        state: SearchState,
        settings: Settings,
        supervisor: Supervisor,
        known: Sequence[Refutation],
    ) -> None:
        self._state, self._settings, self._supervisor = state, settings, supervisor
        self._known = known
        self._branches = settings.branches(state.problem)
        self._prover: Prover | None = None
        self._workers: list[Worker] = []  # the lead comes first

    @property
    def effort(self) -> float:
        """What the first worker has spent."""
        return self._workers[0].spent if self._workers else 0.0

    @property
    def opens_quickly(self) -> bool:
        """Whether `open` is due, and takes only milliseconds once its kernels are loaded."""
        small = self._state.problem.instance.pairs <= _FEW_PAIRS
        return small and self._settings.method != "choi-lee"

    def refutations(self) -> tuple[Refutation, ...]:
        """The proof of the checkable bound, if one was asked for."""
        if self._prover and self._settings.record_proof:
            known = set(map(id, self._known))
            return tuple(each for each in self._prover.ledger.checkable if id(each) not in known)
        return ()

    @property
    def done(self) -> bool:
        """Whether `open` has left nothing to `run`."""
        return self._prover is not None and self._state.finished

    def open(self) -> Prover:
        """What one worker does alone: the instant bounds, a glance, and any head start."""
        state = self._state
        self._prover = prover = Prover(state, self._settings, self._known, searches=self._branches)
        if not state.finished:
            lead = self._new_worker(prover, 0)
            lead.glance()
            if self._branches and len(state.problem.instance.jobs) <= _FEW_JOBS:
                lead.work(until=_HEAD_START)
        return prover

    def run(self) -> None:
        state, settings = self._state, self._settings
        if settings.method == "choi-lee":  # the reference gets no help from our bounds or schedules
            from flowcert.exact.choi_lee import run_choi_lee

            run_choi_lee(state)
            return
        prover = self._prover or self.open()
        if state.finished:
            return
        if self._branches:
            for index in range(1, settings.workers):
                self._supervisor.start(partial(self._assist, prover, index))
            self._workers[0].work()
        else:
            self._run_model(prover, self._workers[0])

    def close(self) -> None:
        """Free the engines' arrays now. Their parts refer to each other, and would linger."""
        for engine in *self._workers, self._prover:
            if engine:
                engine.close()

    def _new_worker(self, prover: Prover, index: int) -> Worker:
        self._workers.append(worker := Worker(self._state, prover, index, self._settings.seed))
        return worker

    def _assist(self, prover: Prover, index: int) -> None:
        state, settings = self._state, self._settings
        worker = self._new_worker(prover, index)
        if index == 1 and settings.method == "auto" and not settings.record_proof:
            worker.work(until=_SECOND_OPINION)
            if not state.finished and not prover.suits_shop:
                from flowcert.models.cpsat import run_cpsat

                run_cpsat(state, 1, settings.seed)
        worker.work()

    def _run_model(self, prover: Prover, lead: Worker) -> None:
        """Bounds and a warm start, then a solver; under `auto`, beside a continuing warm start."""
        state, settings, instance = self._state, self._settings, self._state.problem.instance
        auto, large = settings.method == "auto", len(instance.jobs) > _FEW_JOBS
        searchers = settings.workers // 2 if auto and large else 0
        for index in range(1, searchers):
            self._supervisor.start(self._new_worker(prover, index).work)
        opening = _LEAST_OPENING + _OPENING_PER_OPERATION * len(instance.jobs) * len(
            instance.stages
        )
        if auto and large and not searchers:
            opening *= _LONE_OPENING
        lead.work(until=min(opening, _OPENING_PER_SECOND * settings.time_limit))
        if state.finished:
            return
        if settings.method == "milp":
            from flowcert.models.milp import run_milp as run_solver
        else:
            from flowcert.models.cpsat import run_cpsat as run_solver
        if searchers:
            self._supervisor.start(lead.work)
        run_solver(state, settings.workers - searchers, settings.seed)
        if auto:  # the solver may have declined the model
            (self._new_worker(prover, searchers) if searchers else lead).work()
