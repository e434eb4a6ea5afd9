"""Rerun the papers' experiments on their heuristics, against proved optima.

    python benchmarks/paper_heuristics.py EXPERIMENT [--count N] [--jobs 20,50] [--data DIR]

Each prints the Markdown tables of docs/replications.md. A gap to an optimum and a gap to a bound
never share a mean.
"""

import argparse
import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from statistics import fmean

import sets

from flowcert.bounds.catalogue import quick_bound
from flowcert.exact.outcome import Outcome, Settings
from flowcert.exact.solve import solve
from flowcert.formats.instances import read_instance
from flowcert.heuristics.catalogue import run_heuristic
from flowcert.shop.checker import violations
from flowcert.shop.errors import InputError
from flowcert.shop.generators.families import generate_family
from flowcert.shop.problem import Problem

RULES = ("spt", "lpt", "erd", "edd", "mst", "sp", "pal", "cds", "gup", "dan", "neh")
Options = argparse.Namespace


def cost_of(name: str, problem: Problem, bound: int = 0, **parameters: object) -> int:
    schedule = run_heuristic(name, problem, parameters=parameters, bound=bound)
    if faults := violations(problem.instance, schedule):
        raise AssertionError(f"{name} on {problem.instance.name}: {faults[0]}")
    if (cost := problem.cost(schedule)) < bound:
        raise AssertionError(f"{name} beats the bound on {problem.instance.name}")
    return cost


def solved(family: str, options: Options, objective: str, **design: object) -> list[Outcome]:
    shops = generate_family(family, count=options.count, **design)  # type: ignore[arg-type]
    settings = Settings(time_limit=options.time_limit)
    return [solve(Problem.of(shop, objective), settings) for shop in shops]


def costs_on(outcomes: Iterable[Outcome], name: str, **parameters: object) -> list[int]:
    return [cost_of(name, each.problem, each.bound.cost, **parameters) for each in outcomes]


def best_bound(outcome: Outcome) -> int:
    """A solve with a very short limit may end before even the instant bounds are known."""
    return max(outcome.bound.cost, quick_bound(outcome.problem).cost)


def percent(costs: Sequence[int], references: Sequence[int]) -> str:
    gaps = [100 * (cost / reference - 1) for cost, reference in zip(costs, references)]
    return f"{fmean(gaps):.2f}%" if gaps else "–"


def excess(costs: Sequence[int], references: Sequence[int]) -> str:
    """For tardy jobs, whose optimum may be 0: the mean number too many."""
    return f"{fmean(c - r for c, r in zip(costs, references)):.2f}" if costs else "–"


def equal(costs: Sequence[int], references: Sequence[int]) -> int:
    return sum(cost == reference for cost, reference in zip(costs, references))


def show(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print()
    sets.header(*header)
    for row in rows:
        sets.row(*row)


def su_yi(options: Options) -> None:
    """NEH and the local search on Carlier and Néron's shops, whose optima are in known.csv."""
    if options.data is None or not (options.data / "known.csv").is_file():
        raise InputError("--data must name a folder with Carlier and Néron's shops and known.csv")
    known = list(csv.DictReader((options.data / "known.csv").read_text().splitlines()))
    problems = [Problem.of(read_instance(options.data / f"{row['instance']}.txt")) for row in known]

    def column(name: str) -> list[int]:
        return [int(row[name]) for row in known]

    def ours(name: str, **parameters: object) -> list[int]:
        return [int(each.value(cost_of(name, each, 0, **parameters))) for each in problems]

    neh, search, optima = column("su_yi_neh"), column("su_yi_local_search"), column("optimum")
    bounds = column("su_yi_lower_bound")
    show(
        [
            f"{len(known)} shops",
            "Same as the paper",
            "Above its bounds",
            "Above optimum",
            "Optimal",
        ],
        (
            [
                label,
                equal(values, paper),
                percent(values, bounds),
                percent(values, optima),
                equal(values, optima),
            ]
            for label, values, paper in (
                ("NEH, the paper", neh, neh),
                ("`neh`, `form=flow-line`", ours("neh", form="flow-line"), neh),
                ("`neh`", ours("neh"), neh),
                ("Local search, the paper", search, search),
                ("`active-search`", ours("active-search"), search),
            )
        ),
    )


def two_stage(options: Options) -> None:
    """How often ts3 and sa3 are optimal on Choi and Lee's design."""

    def row(tightness: str, jobs: int) -> list[object]:
        outcomes = solved("two-stage", options, "tardy", jobs=jobs, tightness=tightness)
        proved = [each for each in outcomes if each.optimal]
        optima = [each.cost for each in proved]
        runs = costs_on(proved, "ts3"), costs_on(proved, "sa3")
        narrow = costs_on(proved, "ts3", candidates=1)
        hits = [equal(costs, optima) for costs in (*runs, narrow)]
        return [tightness, jobs, len(outcomes), len(proved), *hits]

    show(
        ["Due dates", "Jobs", "Shops", "Proved", "`ts3`", "`sa3`", "`ts3`, `candidates=1`"],
        (row(*each) for each in product(options.tightness, options.jobs or (10, 12, 14, 15))),
    )


def surrogates(options: Options) -> None:
    """Tardy jobs above the optimum, with and without each surrogate, on the multi-stage design."""
    names = [f"{method}{number}" for method in ("ts", "sa") for number in range(4)]

    def row(jobs: int, stages: int) -> list[object]:
        outcomes = solved("multi-stage", options, "tardy", jobs=jobs, stages=stages)
        proved = [each for each in outcomes if each.optimal]
        optima = [each.cost for each in proved]
        gaps = [excess(costs_on(proved, name), optima) for name in ("edd", *names)]
        mean = excess(optima, [0] * len(optima))
        return [f"{jobs} × {stages}", f"{len(proved)} of {len(outcomes)}", mean, *gaps]

    show(
        ["Size", "Proved", "Mean optimum", *(f"`{name}`" for name in ("edd", *names))],
        (row(*size) for size in product(options.jobs or (20, 50, 100), (5, 7))),
    )


def rules(options: Options) -> None:
    """The rules on setup shops: against each other, as in the paper, and against the optimum."""
    objectives = ("tardy", "blend:0.05", "makespan")
    names = [*RULES, *(f"i{rule}" for rule in RULES)]
    shops = generate_family("setups", count=options.count, jobs=options.jobs, tightness="tight")
    columns: dict[str, Mapping[str, str]] = {}
    for objective in objectives:
        gap = excess if objective == "tardy" else percent
        problems = [Problem.of(shop, objective) for shop in shops]
        costs = {name: [cost_of(name, each) for each in problems] for name in names}
        best = [min(values) for values in zip(*costs.values())]
        columns[f"{objective}: best rule, {len(shops)} shops"] = {
            name: gap(costs[name], best) for name in names
        }
        outcomes = solved("setups", options, objective, jobs=10, tightness="tight")
        proved = [each for each in outcomes if each.optimal]
        columns[f"{objective}: optimum, {len(proved)} shops"] = {
            name: gap(costs_on(proved, name), [each.cost for each in proved]) for name in names
        }
    show(
        ["Rule", *columns], ([f"`{name}`", *(c[name] for c in columns.values())] for name in names)
    )


def batches(options: Options) -> None:
    """The genetic algorithm against annealing, on Ghafari and Sahraeian's classes."""

    def row(jobs: int) -> list[object]:
        outcomes = solved("batches", options, "makespan", jobs=jobs)
        anneal, genetic = costs_on(outcomes, "key-anneal"), costs_on(outcomes, "genetic")
        wins = sum(a < g for a, g in zip(anneal, genetic))
        ties = equal(anneal, genetic)
        cells: list[object] = [jobs, wins, ties, len(outcomes) - wins - ties]
        for optimal in (True, False):
            part = [index for index, each in enumerate(outcomes) if each.optimal == optimal]
            bounds = [best_bound(outcomes[index]) for index in part]
            gaps = [
                percent([costs[index] for index in part], bounds) for costs in (anneal, genetic)
            ]
            cells += [len(part), *gaps]
        return cells

    proved = ["Proved", "`key-anneal` above optimum", "`genetic` above optimum"]
    unproved = ["Open", "`key-anneal` above bound", "`genetic` above bound"]
    show(
        ["Jobs", "`key-anneal` wins", "Ties", "`genetic` wins", *proved, *unproved],
        map(row, options.jobs or (100, 300, 500)),
    )


EXPERIMENTS: dict[str, Callable[[Options], None]] = {
    "su-yi": su_yi,
    "two-stage": two_stage,
    "surrogates": surrogates,
    "rules": rules,
    "batches": batches,
}


def main() -> None:
    def sizes(text: str) -> list[int]:
        return [int(part) for part in text.split(",")]

    parser = argparse.ArgumentParser(description="Rerun a paper's experiment on its heuristics.")
    parser.add_argument("experiment", choices=EXPERIMENTS)
    parser.add_argument("--count", type=int, help="shops per class; by default, the paper's")
    parser.add_argument("--jobs", type=sizes, help="sizes such as 20,50; by default, the paper's")
    both = ["loose", "tight"]
    parser.add_argument("--tightness", nargs="+", choices=both, default=both, help="two-stage only")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each optimum")
    parser.add_argument("--data", type=Path, help="the folder of Carlier and Néron's shops")
    options = parser.parse_args()
    try:
        EXPERIMENTS[options.experiment](options)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
