"""What each method proves, by family, on two cores.

    python benchmarks/methods.py [--sets reach setups batches]

`reach` climbs a ladder of sizes, one shop a size, until a method fails to prove one in a minute.
`setups` and `batches` give the proved share and the gap of the default method.
"""

import sys
from statistics import fmean

from sets import header, options, row, warm_up

import flowcert

LADDERS = {
    "two stages, tardy": ("two-stage", "tardy", {"machines": (2, 2), "tightness": "loose"}),
    "five stages, makespan": ("multi-stage", "makespan", {"stages": 5, "machines": 3}),
    "setups, makespan": ("setups", "makespan", {"stages": 5}),
}
SIZES = (6, 8, 10, 12, 15, 20, 30, 50, 100, 200)


def solved(shop: flowcert.Instance, **settings: object) -> flowcert.Result:
    result = flowcert.solve(shop, workers=2, **settings)
    facts = result.objective, result.lower_bound, result.proved_by, round(result.seconds, 2)
    print(shop.name, settings, *facts, sep="\t", file=sys.stderr)
    return result


def reach() -> None:
    methods = ("auto", "cpsat", "milp", "choi-lee")
    header("Family", *methods)
    for title, (family, objective, design) in LADDERS.items():
        cells = []
        for method in methods:
            largest = "none"
            for jobs in SIZES:
                shop = flowcert.generate(family, jobs=jobs, count=1, **design)[0]
                try:
                    result = solved(shop, objective=objective, method=method, time_limit=60)
                except flowcert.InputError:
                    largest = "–"
                    break
                if result.status != "optimal":
                    break
                largest = f"{jobs} ({result.seconds:.1f} s, {result.proved_by})"
            cells.append(largest)
        row(title, *cells)


def share(title: str, shops: list[flowcert.Instance], objective: str, limit: float) -> None:
    results = [solved(shop, objective=objective, time_limit=limit) for shop in shops]
    proved = [result.seconds for result in results if result.status == "optimal"]
    gaps = [result.gap for result in results]
    slowest = f"{max(proved):.1f}" if proved else "–"
    count = f"{len(proved)} of {len(shops)}"
    row(title, objective, limit, count, slowest, f"{fmean(gaps):.2%}", f"{max(gaps):.2%}")


def main() -> None:
    chosen = options(__doc__, ("reach", "setups", "batches")).parse_args()
    warm_up()
    if "reach" in chosen.sets:
        reach()
    print()
    header("Family", "Objective", "Limit, s", "Proved", "Slowest proof, s", "Mean gap", "Most")
    if "setups" in chosen.sets:
        for objective in ("tardy", "makespan", "blend:0.05"):
            share("setups 10×5", flowcert.generate("setups", jobs=10, count=10), objective, 60)
        for jobs, size in ((30, "30×10"), (50, "50×20")):
            for objective in ("tardy", "makespan"):
                share(
                    f"setups {size}", flowcert.generate("setups", jobs=jobs, count=1), objective, 10
                )
    if "batches" in chosen.sets:
        share("batches, 18 classes", flowcert.generate("batches", count=1), "makespan", 10)


if __name__ == "__main__":
    main()
