"""Compiling everything ahead, by using every engine and heuristic on small shops of each kind.

So there is no list of kernels or of their arguments' types to keep up to date.
"""

import random
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from typing import Any

import flowcert
from flowcert.api.arguments import problem_of, settings_of
from flowcert.exact.rehearsals import bottleneck_ends, long_line, rehearsals
from flowcert.heuristics.catalogue import HEURISTICS
from flowcert.heuristics.decoders import DECODERS
from flowcert.runtime.jit import cache
from flowcert.runtime.rehearsing import Rehearsal, Rehearsals
from flowcert.shop.errors import InputError
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import OBJECTIVES

_JOBS = 12  # few enough to be quick, and too many for the instant bounds to settle
_SECONDS = 0.05  # for each run; compilation does not count
_MOST_PROCESSES = 8  # each takes some 300 MB, and more would only wait for each other
_OBJECTIVES = [name.replace(":L", ":0.5") for name in OBJECTIVES]


def compile_all(
    workers: int | None = None, watch: Callable[[int, int], None] = lambda done, total: None
) -> set[str]:
    """Fill the cache, and name the machine code in it that flowcert uses."""
    settings = settings_of("auto", _SECONDS, workers, 0, record_proof=True)
    if not cache.is_writable():
        raise InputError(
            f"cannot write to {cache.cache_folder()}; set FLOWCERT_CACHE_DIR to another folder"
        )
    shops = [_shop(kind) for kind in ("identical", "unrelated", "setups", "families", "batches")]
    problems = [problem_of(shop, objective) for shop in shops for objective in _OBJECTIVES]
    steps: list[Rehearsal] = [partial(_heuristics, shops[0]), _two_stages, long_line]
    steps += [bottleneck_ends]
    steps += [step for problem in problems for step in rehearsals(problem, settings)]
    steps += [partial(_searches, shop) for shop in shops]
    steps += [partial(_heuristics, shop) for shop in shops[-2:]]
    with closing(Rehearsals(steps, min(settings.workers, _MOST_PROCESSES))) as team:
        team.start()
        team.wait(lambda: watch(team.done, len(steps)))
    for death in team.failures:
        raise RuntimeError(f"a compiling process died ({death})\n{death.log}")
    return team.used


def _searches(shop: Instance) -> None:
    for objective in _OBJECTIVES:
        flowcert.solve(shop, objective=objective, time_limit=_SECONDS, workers=1)
        flowcert.bound(shop, objective=objective, time_limit=_SECONDS)


def _two_stages() -> None:
    shop = flowcert.generate("two-stage", jobs=8, machines=2, tightness="tight", count=1)[0]
    flowcert.solve(shop, objective="tardy", method="choi-lee")  # to the proof, which is quick


def _heuristics(shop: Instance) -> None:
    from flowcert.heuristics.catalogue import run_heuristic

    problem = problem_of(shop, "tardy")
    for name in HEURISTICS:
        with suppress(InputError):  # it is not meant for this kind of shop
            run_heuristic(name, problem, time_limit=_SECONDS)
    for decoder in DECODERS:
        flowcert.evaluator(shop, decoder=decoder)(range(_JOBS))
        flowcert.check(shop, list(shop.job_names), decoder=decoder, time_limit=0)


def _shop(kind: str) -> Instance:
    draw, jobs = random.Random(0).randint, range(_JOBS)
    machines = [2, 1, 3]
    times: list[list[Any]] = [[draw(m, 9 * m) for m in machines] for _ in jobs]
    more: dict[str, Any] = {"due": [draw(10, 50) for _ in jobs]}
    if kind != "batches":
        more |= {"release": [draw(0, 9) for _ in jobs], "weight": [draw(1, 3) for _ in jobs]}
    if kind in ("unrelated", "families"):
        times = [[[t + draw(0, 5) for _ in range(m)] for t, m in zip(r, machines)] for r in times]
        more |= {"transport": [1, 2, None], "available_from": [[0, 3], None, None]}
    if kind == "setups":
        more["setups"] = [[[draw(1, 5) for _ in jobs] for _ in jobs] for _ in machines]
    if kind == "families":
        more["family"] = ["ab"[job % 2] for job in jobs]
        more["changeovers"] = [{"a": {"b": 4}, "b": {"a": 2}} for _ in machines]
    if kind == "batches":
        more["batch"] = [f"B{job // 2}" for job in jobs]
    return Instance(times, machines, **more)
