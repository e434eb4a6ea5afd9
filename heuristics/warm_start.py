"""The search that supplies the exact methods with good schedules."""

from typing import TYPE_CHECKING

from flowcert.runtime.state import SearchState

if TYPE_CHECKING:
    from flowcert.heuristics.general import GeneralSearch
    from flowcert.heuristics.plain.search import PlainSearch
    from flowcert.runtime.jit.decorators import Floats


class WarmStart:
    """An anytime search for any shop and objective, which offers what it finds to the state."""

    def __init__(self, state: SearchState, seed: int = 0) -> None:
        self._plain: PlainSearch | None = None
        self._search: PlainSearch | GeneralSearch
        if state.problem.instance.complications:
            from flowcert.heuristics import general

            self._search = general.GeneralSearch(state, seed)
        else:
            from flowcert.heuristics.plain import search

            self._search = self._plain = search.PlainSearch(state, seed)

    def advance(self, effort: float) -> None:
        """Search on, until `effort` is spent, the bound is met or the search state is finished.

        Effort is counted in decoded operations, never by the clock, so runs can be repeated.
        A unit takes roughly a millisecond.
        """
        self._search.advance(effort)

    def guide(
        self,
        on_time_share: "Floats | None" = None,
        job_cost: "Floats | None" = None,
        mean_end: "Floats | None" = None,
    ) -> None:
        """Take hints from a relaxation. They steer the search and need not be right.

        Per job, `on_time_share` is the fraction of the relaxed solution in which it is on time, and
        `job_cost` the price of its cheapest on-time path over its weight. `mean_end[job, stage]`
        is in ticks.
        """
        if self._plain:
            self._plain.guide(on_time_share, job_cost, mean_end)
