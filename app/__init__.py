"""Optimal schedules for hybrid flow shops, with proofs that anyone can check.

>>> import flowcert
>>> shop = flowcert.Instance(times=[[3, 6], [5, 2], [1, 2]], machines=[1, 1])
>>> result = flowcert.solve(shop)
>>> result.status, result.objective
('optimal', 12)

Each name is imported on first use, so that the verifier never loads a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_HOMES = {
    "InputError": "shop.errors",
    "Instance": "shop.instance",
    "Result": "api.result",
    "bound": "api.bounding",
    "check": "api.checking",
    "compare": "api.comparing",
    "convert": "api.shops",
    "demo": "api.solving",
    "evaluator": "api.evaluating",
    "export": "api.shops",
    "generate": "api.shops",
    "heuristic": "api.heuristic_runs",
    "read": "api.shops",
    "solve": "api.solving",
    "verify": "api.verifying",
}
__all__ = [
    "InputError",
    "Instance",
    "Result",
    "bound",
    "check",
    "compare",
    "convert",
    "demo",
    "evaluator",
    "export",
    "generate",
    "heuristic",
    "read",
    "solve",
    "verify",
]
__version__: str

if TYPE_CHECKING:
    from flowcert.api.bounding import bound
    from flowcert.api.checking import check
    from flowcert.api.comparing import compare
    from flowcert.api.evaluating import evaluator
    from flowcert.api.heuristic_runs import heuristic
    from flowcert.api.result import Result
    from flowcert.api.shops import convert, export, generate, read
    from flowcert.api.solving import demo, solve
    from flowcert.api.verifying import verify
    from flowcert.shop.errors import InputError
    from flowcert.shop.instance import Instance
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("flowcert")
        if name not in _HOMES:
            raise AttributeError(f"module 'flowcert' has no attribute {name!r}")
        return getattr(import_module(f"flowcert.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
