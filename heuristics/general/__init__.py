"""The warm start for shops with unrelated machines, setups or batches."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flowcert.heuristics.general.search import GeneralSearch

__all__ = ["GeneralSearch"]


def __getattr__(name: str) -> Any:
    """Import numba only when the search is asked for."""
    if name not in __all__:
        raise AttributeError(name)
    from flowcert.heuristics.general.search import GeneralSearch

    return GeneralSearch
