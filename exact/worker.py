"""How one worker divides its time between finding schedules and raising the bound.

Time is handed out as effort, which engines count and never measure (a unit is about a millisecond).
So with one worker, a run that ends by proof takes the same path every time.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from flowcert.exact.prover import Prover
from flowcert.heuristics.warm_start import WarmStart
from flowcert.runtime.state import SearchState
from flowcert.shop.objectives import CountTerm, MaxTerm, SumTerm, Term

_SHORTEST_TURN, _LONGEST_TURN = 2.0, 40.0
_GLANCE_AT_A_COUNT = 0.25  # an on-time set that meets the instant bounds turns up early, or never
_TURN_GROWTH = 1 / 8  # a turn is longer by this share of the effort so far
_SEED_STRIDE = 7919  # between workers
_EFFORT_BEFORE_LEARNING = 20.0  # most shops are proved sooner, and need not load that search
_EFFORT_BEFORE_PROBING = 150.0  # a second search takes milliseconds to set up
_LEARNS_WELL_UP_TO_JOBS = 22
_LEARNS_WELL_ON_A_LINE_UP_TO_JOBS = 60  # with one machine a stage, no setups and only a maximum
# The tree's end is in sight if it needs less than this effort, plus this many times that so far.
_SOON, _SOON_TIMES = 2_000.0, 5
# The longer no better schedule has turned up, the likelier it is that none exists. So the warm
# start's share is cut to this part once the effort has doubled since; less so with many jobs.
_STALE_WARM_START, _STALE_WITH_MANY_JOBS = 0.3, 0.6


class Shares(NamedTuple):
    """The parts of a turn."""

    warm_start: float
    multipliers: float
    nogoods: float  # on the best cost less one
    probes: float  # nogoods on lower costs, which raise the bound of a run that is cut short


_AT_THE_ROOT = Shares(0.3, 0.7, 0.0, 0.0)
# With few jobs and many stages, nogoods often end the search before the multipliers have settled.
# They also give the other workers something to do, since the root is for one at a time.
_LEARNING_AT_THE_ROOT = Shares(0.2, 0.35, 0.45, 0.0)
_TREE_ENDS_SOON = Shares(0.45, 0.45, 0.1, 0.0)
# Clause learning finds schedules too. It is the better prover with few jobs on a flow line, and
# with setups, which the trees relax. Multipliers are the better for a count, and far so for a sum.
_FEW_JOBS: dict[type[Term], Shares] = {
    MaxTerm: Shares(0.15, 0.06, 0.76, 0.03),
    CountTerm: Shares(0.2, 0.4, 0.4, 0.0),
    SumTerm: Shares(0.25, 0.7, 0.05, 0.0),
}
# For a maximum on parallel machines, trees win while the root's gap is within the first of these
# shares of an operation, and clause learning from the second on. Past this many stages, a node
# costs more and the gaps shrink in proportion.
_ROOT_GAPS, _STAGES_OF_ROOT_GAPS = (0.2, 0.35), 5
_FEW_JOBS_NEAR_THE_ROOT = Shares(0.15, 0.76, 0.08, 0.01)
# Where the gap favours trees and yet their end is not in sight, the schedule is often at fault.
_FEW_JOBS_AND_NO_END = Shares(0.48, 0.25, 0.26, 0.01)
_FEW_JOBS_WITH_SETUPS = Shares(0.12, 0.03, 0.81, 0.04)
_FEW_JOBS_ON_UNLIKE_MACHINES = Shares(0.15, 0.4, 0.45, 0.0)  # trees bound, nogoods find schedules
_MANY_JOBS: dict[type[Term], Shares] = {
    MaxTerm: Shares(0.75, 0.06, 0.14, 0.05),
    CountTerm: Shares(0.55, 0.37, 0.08, 0.0),
    SumTerm: Shares(0.55, 0.4, 0.05, 0.0),
}
# For the tardy weight of this many jobs, without setups, nogoods gain nothing. An open shop lacks
# a schedule about as often as a proof, so the others share evenly.
_TOO_MANY_TO_LEARN_A_COUNT, _COUNT_OF_MANY = 50, Shares(0.55, 0.45, 0.0, 0.0)


class Worker:
    def __init__(self, state: SearchState, prover: Prover, index: int, seed: int) -> None:
        self._state, self._prover, self._index = state, prover, index
        self._warm_start = WarmStart(state, seed + _SEED_STRIDE * index)
        self.spent = self._improved_at = 0.0
        self._best_seen = state.best.cost
        self._hints_seen: object = None

    def glance(self) -> None:
        """A first, short search. On most small shops it meets the instant bounds."""
        counts = self._state.problem.objective.count_term
        self._warm_start.advance(_GLANCE_AT_A_COUNT if counts else _SHORTEST_TURN)

    def work(self, until: float = inf) -> None:
        """Take turns until the state is finished, or this worker has spent that much in all."""
        state, prover = self._state, self._prover
        while not state.finished and self.spent < until:
            turn = min(_LONGEST_TURN, _SHORTEST_TURN + self.spent * _TURN_GROWTH)
            shares = self._shares()
            prover.price(self._index, turn * shares.multipliers)
            prover.learn(self._index, turn * shares.nogoods)
            prover.learn(self._index, turn * shares.probes, probing=True)
            if (hints := prover.hints) and hints is not self._hints_seen:
                self._hints_seen = hints
                self._warm_start.guide(*hints)
            self._warm_start.advance(turn * shares.warm_start)
            self.spent += turn
            if state.best.cost < self._best_seen:
                self._best_seen, self._improved_at = state.best.cost, self.spent

    def close(self) -> None:
        self._warm_start.close()

    def _shares(self) -> Shares:
        """The plan for this kind of shop, among the engines that have work."""
        prover = self._prover
        stale = prover.root_done and self.spent > 2 * self._improved_at + _EFFORT_BEFORE_LEARNING
        plan = self._plan()
        learning = plan.nogoods > 0 and self.spent > _EFFORT_BEFORE_LEARNING and prover.can_learn()
        probing = learning and self.spent > _EFFORT_BEFORE_PROBING
        many = len(self._state.problem.instance.jobs) > _LEARNS_WELL_UP_TO_JOBS
        cut = _STALE_WITH_MANY_JOBS if many else _STALE_WARM_START
        factors = cut if stale else 1, prover.can_price, learning, probing
        parts = [share * factor for share, factor in zip(plan, factors)]
        return Shares(*(part / sum(parts) for part in parts))

    def _plan(self) -> Shares:
        problem, prover = self._state.problem, self._prover
        instance, shape = problem.instance, type(problem.objective.terms[0])
        setups = "setups" in instance.complications
        unlike = "unrelated machines" in instance.complications
        only_maximum = not setups and problem.objective.terms == (problem.objective.max_term,)
        line = only_maximum and all(stage.machines == 1 for stage in instance.stages)
        most = _LEARNS_WELL_ON_A_LINE_UP_TO_JOBS if line else _LEARNS_WELL_UP_TO_JOBS
        few = len(instance.jobs) <= most
        if not prover.root_done:
            early = few and only_maximum and not unlike and self.spent > _EFFORT_BEFORE_LEARNING
            return _LEARNING_AT_THE_ROOT if early else _AT_THE_ROOT
        in_sight = not setups and prover.tree_outlook() < _SOON + _SOON_TIMES * self.spent
        if few and only_maximum and not (line or unlike):
            gap = prover.root_gap * max(1, len(instance.stages) / _STAGES_OF_ROOT_GAPS)
            if not in_sight and gap < sum(_ROOT_GAPS) / 2:
                return _FEW_JOBS_AND_NO_END
            pairs = zip(_FEW_JOBS_NEAR_THE_ROOT, _FEW_JOBS[MaxTerm])
            return Shares(*(float(np.interp(gap, _ROOT_GAPS, pair)) for pair in pairs))
        only_count = not setups and problem.objective.terms == (problem.objective.count_term,)
        if only_count and len(instance.jobs) >= _TOO_MANY_TO_LEARN_A_COUNT and prover.can_price:
            return _COUNT_OF_MANY
        if in_sight:
            return _TREE_ENDS_SOON
        if not few:
            return _MANY_JOBS[CountTerm if prover.has_handover else shape]
        if setups:
            return _FEW_JOBS_WITH_SETUPS
        return _FEW_JOBS_ON_UNLIKE_MACHINES if unlike else _FEW_JOBS[shape]
