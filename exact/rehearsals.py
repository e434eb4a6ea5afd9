"""A short run of each engine by itself, which makes it compile whatever a problem needs.

A solve reaches its engines one after another. Other processes can rehearse the later ones
meanwhile, since each starts here from the first schedule and waits for no other.
"""

from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING

from flowcert.exact.outcome import Settings
from flowcert.runtime.rehearsing import Rehearsal
from flowcert.runtime.state import SearchState
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem

if TYPE_CHECKING:
    from flowcert.exact.prover import Prover

_TURN = 3.0  # of effort: enough for an engine to call all of its code
_MOST_TURNS_AT_ROOT = 100  # a large shop's tree is then left to the solve itself
_SHORT_TURN = 0.1  # so that two workers exchange nogoods before either is done
_SMALL_LINE = [[1 + (7 * job + 3) * (5 * stage + 2) % 17 for stage in range(5)] for job in range(6)]
_LINE_ROUND_WORK = 5_000_000  # enough for the first, on twice that line's jobs
_NO_LIMIT_SECONDS = 3600.0  # effort ends a rehearsal; its compilation must not


def rehearsals(problem: Problem, settings: Settings) -> list[Rehearsal]:
    """Those that help most come first. The solve itself begins with the warm start."""
    steps = _tree, _learning, _warm_start, _sweeps, _ends
    return [partial(each, problem, settings) for each in steps]


def long_line() -> None:
    """The code that the warm start adds for long lines. It is the same for every shop."""
    from flowcert.heuristics.annealing.annealer import Annealer

    annealer = Annealer(Problem.of(Instance(2 * _SMALL_LINE, [2] * len(_SMALL_LINE[0]))), 0)
    annealer.run(1, 0)
    annealer.begin_sweeps()
    annealer.run(_LINE_ROUND_WORK, 0)


def bottleneck_ends() -> None:
    """The search on a bottleneck's ends. Its code is the same for every shop."""
    from flowcert.bounds.ends.bound import Bottleneck
    from flowcert.bounds.posing import RelaxedProblem

    small = Problem.of(Instance(_SMALL_LINE, [2] * len(_SMALL_LINE[0])))
    makespan = _state(small).best.cost
    next(Bottleneck(RelaxedProblem(small), 0, makespan).settle(0, makespan), None)


def _tree(problem: Problem, settings: Settings) -> None:
    prover = _prover(_state(problem), settings)
    for _ in range(_MOST_TURNS_AT_ROOT):
        was_done = prover.root_done
        prover.price(0, _TURN)
        if was_done:
            return


def _learning(problem: Problem, settings: Settings) -> None:
    """Its code is the same for every shop. A small one reaches the end of a shared proof."""
    if settings.branches(problem):
        small = Problem.of(Instance(_SMALL_LINE, [1] * len(_SMALL_LINE[0])))
        state = _state(small)
        prover = _prover(state, settings)
        for worker in cycle(range(2)):
            if state.finished or not prover.can_learn():
                return
            prover.learn(worker, _SHORT_TURN)


def _warm_start(problem: Problem, settings: Settings) -> None:
    from flowcert.heuristics.warm_start import WarmStart

    WarmStart(_state(problem), settings.seed).advance(_TURN)


def _sweeps(problem: Problem, settings: Settings) -> None:
    from flowcert.heuristics.warm_start import WarmStart

    if WarmStart(_state(problem), settings.seed).will_sweep:
        long_line()


def _ends(problem: Problem, settings: Settings) -> None:
    from flowcert.bounds.ends.bound import applies

    if applies(problem):
        bottleneck_ends()


def _prover(state: SearchState, settings: Settings) -> "Prover":
    from flowcert.exact.prover import Prover

    return Prover(state, settings, (), searches=settings.branches(state.problem))


def _state(problem: Problem) -> SearchState:
    return SearchState(problem, first_schedule(problem.instance), _NO_LIMIT_SECONDS)
