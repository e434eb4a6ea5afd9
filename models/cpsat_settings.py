"""How CP-SAT is set up for a shop: for a proof on small ones, for better schedules on the rest."""

from collections.abc import Sequence

from ortools.sat.python.cp_model import CpSolver

from flowcert.models.interval_model import MOST_TASKS_WITH_ORDERS
from flowcert.models.network import task_count
from flowcert.shop.parts import Stage
from flowcert.shop.problem import Problem

# The largest stage whose like machines are modelled one by one; beyond it, symmetry costs more.
_MOST_TASKS_APART = 12
_MOST_MACHINES_APART = 4
_LONG_TICKS = 500  # a mean time from which branching on start times is slower than on orders
# Clause learning without a linear relaxation is the quickest to prove small shops.
_PROVERS = ("no_lp", "default_lp", "quick_restart_no_lp", "max_lp", "pseudo_costs", "quick_restart")
# A sum gets its bound from the fullest relaxation's cuts on completion times, and from cores.
_SUM_PROVERS = ("max_lp", "no_lp", "core", "quick_restart_no_lp", "pseudo_costs", "default_lp")


def pools_for(problem: Problem, stage: Stage) -> Sequence[tuple[int, ...]]:
    """Without setups, machines that differ only in when they open are one cumulative resource."""
    if machines_apart(problem, stage):
        return [(machine,) for machine in range(stage.machines)]
    if stage.identical and not stage.has_setups:
        return [tuple(range(stage.machines))]
    return stage.pools


def machines_apart(problem: Problem, stage: Stage) -> bool:
    """Whether to model like machines one by one, in spite of their symmetry.

    The solver can then branch on the order of two jobs, where on a pool it branches on start
    times. On a small stage that pays with setups, and when times have many ticks.
    """
    tasks = task_count(problem.instance, stage)
    small = tasks <= _MOST_TASKS_APART and stage.machines <= _MOST_MACHINES_APART
    by_order = stage.has_setups or sum(stage.shortest) > _LONG_TICKS * tasks
    return small and by_order


def solver_for(problem: Problem, workers: int, seed: int) -> CpSolver:
    solver = CpSolver()
    settings = solver.parameters
    settings.num_workers = workers
    settings.random_seed = seed % 2**31
    settings.catch_sigint_signal = False
    settings.absolute_gap_limit = 0
    # On these models, probing and inprocessing take longer than they save.
    settings.cp_model_probing_level = 0
    settings.use_sat_inprocessing = False
    instance = problem.instance
    # With setups, the relaxation of the routes costs more than those cuts gain.
    cuts_pay = problem.objective.sum_term is not None and "setups" not in instance.complications
    if len(instance.jobs) > MOST_TASKS_WITH_ORDERS:
        settings.symmetry_level = 0  # the models have removed it, and looking for it is slow
        settings.max_presolve_iterations = 1
        if workers == 1:  # neighbourhood search takes turns with the full one, in a fixed order
            settings.interleave_search = True
            settings.subsolvers.append("max_lp" if cuts_pay else "default_lp")
        elif cuts_pay:  # it goes first; by default, only many workers include it
            settings.extra_subsolvers.append("max_lp")
    elif workers > 1:
        provers = _SUM_PROVERS if cuts_pay else _PROVERS
        settings.subsolvers.extend(provers)
        # A third of the workers are left to the neighbourhood search.
        settings.num_full_subsolvers = min(len(provers), max(2, workers * 2 // 3))
    elif cuts_pay:
        settings.linearization_level = 2
    elif instance.complications or not problem.objective.is_only("tardy_weight"):
        settings.linearization_level = 0  # the LP pays only where the capacity cuts are tight
    return solver
