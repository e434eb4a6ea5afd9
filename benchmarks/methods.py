"""What each method proves, by family, on two cores.

    python benchmarks/methods.py

It climbs a ladder of sizes, one shop a size, until a method fails to prove one in ten seconds.
"""

import sys

from sets import header, row, warm_up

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
                    result = solved(shop, objective=objective, method=method, time_limit=10)
                except flowcert.InputError:
                    largest = "–"
                    break
                if result.status != "optimal":
                    break
                largest = f"{jobs} ({result.seconds:.1f} s, {result.proved_by})"
            cells.append(largest)
        row(title, *cells)


if __name__ == "__main__":
    warm_up()
    reach()
