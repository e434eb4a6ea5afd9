"""Large shops, the time limit, the second core and start-up, on two cores.

python benchmarks/scale.py --data DIR [--sets large limit slower cores start]
"""

import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from sets import header, load, options, row, warm_up

import flowcert
from flowcert.exact.outcome import Settings
from flowcert.exact.solve import solve
from flowcert.shop.generators.factory_design import factory_shop
from flowcert.shop.problem import Problem

MONTH = 30 * 24 * 3600
TARDY = {"objective": "tardy", "time_limit": 10}


def show(title: str, shop: flowcert.Instance, **settings: object) -> None:
    began = time.perf_counter()
    result = flowcert.solve(shop, workers=2, **settings)
    seconds = time.perf_counter() - began
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # KiB on Linux
    numbers = result.objective, result.lower_bound, result.proved_by
    row(title, *settings.values(), *numbers, f"{seconds:.1f}", f"{memory:.0f} MB")


def large() -> None:
    rng = random.Random(0)
    times = [[rng.randint(3_600, 120_000) for _ in range(5)] for _ in range(100)]
    due = [rng.randint(MONTH // 5, MONTH) for _ in times]
    shops = {
        "1,000 × 5, factory": factory_shop(1000, 5, 0, "identical"),
        "100 × 5, seconds over a month": flowcert.Instance(times, [2, 3, 2, 3, 2], due=due),
    }
    header("Shop", "Objective", "Limit", "Value", "Bound", "From", "Seconds", "Peak memory")
    for title, shop in shops.items():
        for objective in ("tardy", "makespan"):
            show(title, shop, objective=objective, time_limit=10)


def limit() -> None:
    shops = {
        "100 × 7": flowcert.generate("multi-stage", jobs=100, stages=7, machines=3, count=1)[0],
        "100 × 7, setups": flowcert.generate("setups", jobs=100, stages=7, count=1)[0],
    }
    header("Shop", "Method", "Objective", "Limit", "Value", "Bound", "From", "Seconds", "Memory")
    for (title, shop), methods in zip(shops.items(), (("bnb",), ("auto",))):
        for method in (*methods, "cpsat", "milp"):
            show(title, shop, method=method, objective="makespan", time_limit=4)
    for kind in ("identical", "unrelated"):
        shop = factory_shop(1000, 3, 0, kind, machines=[500] * 3)
        show(f"1,000 × 3 × 500, {kind}", shop, method="auto", objective="makespan", time_limit=4)


def slower() -> None:
    """One job takes one unit longer on one machine, which should cost next to nothing."""
    header("Shop", "Objective", "Limit", "Value", "Bound", "From", "Seconds", "Peak memory")
    for seed in range(2):
        document = factory_shop(100, 5, seed, "identical").to_dict()
        show(f"{seed}, identical", flowcert.Instance.from_dict(document), **TARDY)
        times, machines = document["jobs"][0]["times"], document["stages"][0]["machines"]
        times[0] = [times[0] + 1] + [times[0]] * (machines - 1)
        show(f"{seed}, one slower", flowcert.Instance.from_dict(document), **TARDY)


def cores(data: Path) -> None:
    """The searches that take longest among the quick ones, so that start-up does not dominate."""
    others = load("fernandez-viagas-20", data)
    groups = {
        "Carlier–Néron, j15c5d": [
            e for e in load("carlier-neron", data) if e.shop.name.startswith("j15c5d")
        ],
        "Fernández-Viagas, 10 jobs": [e for e in others if len(e.shop.job_names) == 10],
        "… 15 jobs on 5 stages": [
            e for e in others if (len(e.shop.job_names), len(e.shop.stage_names)) == (15, 5)
        ],
    }
    header("Set", "Workers", "Seconds", "Nodes/s", "Price steps/s", "Lemmas/s")
    for title, entries in groups.items():
        for workers in (1, 2):
            outcomes = [
                solve(Problem.of(e.shop), Settings(time_limit=30, workers=workers)) for e in entries
            ]
            seconds = sum(outcome.seconds for outcome in outcomes)
            counts = sum((Counter(outcome.counts) for outcome in outcomes), Counter())
            rates = (
                f"{counts[what] / seconds:,.0f}" for what in ("nodes", "price_steps", "lemmas")
            )
            row(title, workers, f"{seconds:.2f}", *rates)


def start(data: Path) -> None:
    def seconds(cache: str, *arguments: object) -> str:
        command = [sys.executable, "-m", "flowcert", *map(str, arguments)]
        began = time.perf_counter()
        environment = {**os.environ, "FLOWCERT_CACHE_DIR": cache}
        subprocess.run(command, env=environment, check=True, capture_output=True)
        return f"{time.perf_counter() - began:.2f}"

    header("Command", "First run, s", "Later, s")
    shops = [data / "carlier-neron" / f"{name}.txt" for name in ("j10c5a2", "j15c5d4")]
    for arguments in (["--help"], ["demo"], *(["solve", shop] for shop in shops)):
        with tempfile.TemporaryDirectory() as cache:
            title = " ".join(getattr(word, "stem", word) for word in arguments)
            row(title, seconds(cache, *arguments), seconds(cache, *arguments))


def main() -> None:
    chosen = options(__doc__, ("large", "limit", "slower", "cores", "start")).parse_args()
    warm_up()
    parts = {"large": large, "limit": limit, "slower": slower}
    parts |= {"cores": lambda: cores(chosen.data), "start": lambda: start(chosen.data)}
    for name in chosen.sets:
        parts[name]()
        print()


if __name__ == "__main__":
    main()
