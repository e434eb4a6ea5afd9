"""flowcert beside PyJobShop and a plain CP-SAT model, one at a time on two cores.

    python benchmarks/time_to_proof.py --data DIR [--sets NAME...] [--solvers NAME...]

It prints a table, and one line per run to standard error. It stops if two results contradict.
"""

import sys
from statistics import fmean

from peers import SOLVERS, Run
from sets import NAMES, Entry, header, load, options, row, spread, warm_up


def report(name: str, solver: str, runs: list[tuple[Entry, Run]]) -> None:
    def gap(run: Run) -> float:
        return 0 if run.proved else 1 - run.bound / run.value

    above = [run.value / entry.published - 1 for entry, run in runs if entry.published]
    row(
        name,
        solver,
        f"{sum(run.proved for _, run in runs)} of {len(runs)}",
        f"{sum(run.seconds for _, run in runs):.2f}",
        f"{max(run.seconds for _, run in runs):.2f}",
        f"{fmean(gap(run) for _, run in runs):.2%}",
        f"{max(run.value - run.bound for _, run in runs):g}",
        f"{fmean(above):+.2%}" if above else "",
    )


def main() -> None:
    parser = options(__doc__, NAMES)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    chosen = parser.parse_args()
    warm_up()
    header("Set", "Solver", "Proved", "Total s", "Most s", "Mean gap", "Most open", "To published")
    for name in chosen.sets:
        entries, limit, peer_sample = load(name, chosen.data)
        sample = spread(entries, peer_sample)
        known = {entry.shop.name: (0, float("inf")) for entry in entries}
        for solver in chosen.solvers:
            runs = []
            for entry in entries if solver == "flowcert" else sample:
                shop, run = entry.shop.name, SOLVERS[solver](entry.shop, limit)
                print(name, solver, shop, entry.published, *run, sep="\t", file=sys.stderr)
                known[shop] = max(known[shop][0], run.bound), min(known[shop][1], run.value)
                if known[shop][0] > known[shop][1]:
                    raise SystemExit(f"{shop}: a bound is above a value after {solver}'s run")
                if entry.published and run.bound > entry.published:
                    print(f"{shop}: the bound is above the published value", file=sys.stderr)
                runs.append((entry, run))
            report(name, solver, runs)
            if len(runs) > len(sample):
                report(name, f"{solver}, peers' sample", spread(runs, peer_sample))


if __name__ == "__main__":
    main()
