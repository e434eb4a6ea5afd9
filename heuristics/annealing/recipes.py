"""The settings of the annealing: its phases, and what each kind of problem changes in them."""

from typing import NamedTuple

from flowcert.heuristics.annealing.walker import Walker
from flowcert.shop.objectives import Objective


class Phase(NamedTuple):
    length: float  # in sweeps of its round; a sweep is one move per job
    hot: float  # temperatures, as shares of a typical operation
    cold: float
    first_come: bool = False
    dispatching: bool = False
    moves_per_turn: int = 100


ROUGH = Phase(1, 0.15, 0.02, first_come=True)
FINE = Phase(4, 0.06, 0.015)
FROM_BEST = Phase(2, 0.04, 0.015)
HINTED = Phase(4, 0.05, 0.015)
AFTER_SWEEPS = Phase(0.3, 0.025, 0.012, moves_per_turn=20)  # its length is a share of their work
DESCENT = Phase(0.25, 0.02, 0.01, moves_per_turn=40)
DISPATCH = Phase(10, 0.02, 0.01, moves_per_turn=8, dispatching=True)


class Recipe(NamedTuple):
    hot: float = 1.0  # factors on the temperatures of every phase
    cold: float = 1.0
    rough: float = 1.0  # a factor on the length of the rough phase
    sweeps: float = 20.0  # of the first round
    waste_weight: float = 0.2  # the energy of a tick of waste on every machine of a stage
    pull_share: float = 0.0  # of the moves, those that pull a tardy job forward
    rebuild_share: float = 0.0  # of the work, that for ruin and recreate
    most_removed: int = 2  # jobs, by one such move
    most_reheating: float = 1.0  # a factor on the heat of a round, when the search is stuck
    dispatching: bool = True  # where the mirror image allows it
    keeps_best_orders: bool = False  # whether rounds from the best skip the rough phase
    sweeping: bool = False  # whether a long search also uses `sweep.py`


# A pair is for shops without ruin and recreate, and with it. That moves further at each step, and
# has more to lose in a rough phase.
_REBUILDING = Recipe(rebuild_share=0.9, most_reheating=15, keeps_best_orders=True)
_MAXIMUM = Recipe(), _REBUILDING._replace(hot=1.5, cold=0.6, rough=0.5)
# An on-time set has more jobs at their limit, so it needs less heat.
_ON_TIME_SET = (
    Recipe(hot=0.4, cold=0.4, rough=0.2),
    _REBUILDING._replace(cold=0.35, rough=0.2, sweeps=40, waste_weight=0.15),
)
# In a sum every delay counts for many jobs, and the job list matters most.
_ANY_SUM = Recipe(hot=3, rough=3, waste_weight=1.5, pull_share=0.1, most_reheating=15)
_SUM = _ANY_SUM, _ANY_SUM._replace(rough=10, sweeps=5, rebuild_share=0.25, most_removed=4)
_STAGES_OF_WASTE = 6  # on a longer line, waste weighs no more in all than on one of this length
_JOBS_FOR_SWEEPS = 30  # with fewer, the other moves do as well
_ROUGH_FOR_BATCHES = 6  # their list matters most, and dispatching tears them apart


def recipe_for(objective: Objective, walker: Walker) -> Recipe:
    pair = _ON_TIME_SET if walker.state["selecting"] else _SUM if objective.sum_term else _MAXIMUM
    recipe, tables = pair[walker.rebuilds], walker.arrays.tables
    if (count := objective.count_term) and not walker.by_excess:
        # It must be hot enough to make a job tardy, which is worth this many operations.
        job = 1.0
        if longest := objective.max_term:
            ticks = sum(count.weight) / len(count.weight) * count.rate / longest.rate
            job = ticks / walker.arrays.typical
        recipe = recipe._replace(hot=max(recipe.hot, 2 * job))
    if walker.reversible and not tables:
        recipe = recipe._replace(sweeping=walker.walk.jobs >= _JOBS_FOR_SWEEPS)
    if tables and (stages := len(tables.spread)) > _STAGES_OF_WASTE:
        recipe = recipe._replace(waste_weight=recipe.waste_weight * _STAGES_OF_WASTE / stages)
    if tables and tables.batched:  # most moves take whole batches: they are fewer, and larger
        size = len(tables.batch) / len(set(tables.batch.tolist()))
        recipe = recipe._replace(
            hot=recipe.hot * size,
            cold=recipe.cold * size**0.5,
            rough=_ROUGH_FOR_BATCHES,
            sweeps=recipe.sweeps / size,
            dispatching=False,
        )
    return recipe
