"""Rerun the papers' experiments on their heuristics, against proved optima.

    python benchmarks/paper_heuristics.py EXPERIMENT [--count N] [--jobs 20,50] [--data DIR]

Each prints the Markdown tables of docs/replications.md. Results are logged as they come, so a run
that is stopped, or repeated with a larger count, goes on from there. A gap to an optimum and a gap
to a bound never share a mean.
"""

import argparse
import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise, product
from pathlib import Path
from statistics import fmean
from typing import Any
from unittest.mock import patch

import sets
from paper_runs import RunLog
from scipy.stats import binomtest

from flowcert.formats.instances import read_instance
from flowcert.heuristics.catalogue import run_heuristic
from flowcert.heuristics.papers import stage_search
from flowcert.shop.errors import InputError
from flowcert.shop.generators.families import generate_family
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.study.reporting.explanations import p_text
from flowcert.study.reporting.inference import Ranking, estimate, ranking_of

RULES = ("spt", "lpt", "erd", "edd", "mst", "sp", "pal", "cds", "gup", "dan", "neh")
Options = argparse.Namespace
Gaps = Sequence[Fraction]


def problems_of(family: str, options: Options, objective: str, **design: Any) -> list[Problem]:
    shops = generate_family(family, count=options.count, **design)
    return [Problem.of(shop, objective) for shop in shops]


def optima_of(log: RunLog, problems: Iterable[Problem]) -> dict[Problem, int]:
    """Those that are proved within the time limit."""
    brackets = {problem: log.bracket(problem) for problem in problems}
    return {problem: found.cost for problem, found in brackets.items() if found.proved}


def costs_on(log: RunLog, problems: Iterable[Problem], name: str, **parameters: Any) -> list[int]:
    return [log.cost(name, problem, **parameters) for problem in problems]


def percent(costs: Iterable[int], references: Iterable[int]) -> Gaps:
    return [Fraction(100 * (cost - best), best) for cost, best in zip(costs, references)]


def excess(costs: Iterable[int], references: Iterable[int]) -> Gaps:
    """For tardy jobs, whose optimum may be 0: the number too many."""
    return [Fraction(cost - best) for cost, best in zip(costs, references)]


def equal(costs: Iterable[int], references: Iterable[int]) -> int:
    return sum(cost == reference for cost, reference in zip(costs, references))


def mean(gaps: Gaps) -> str:
    return f"{fmean(gaps):.2f}" if gaps else "–"


def interval(gaps: Gaps) -> str:
    """The mean, and half the width of its 95% interval."""
    found = estimate(gaps)
    return mean(gaps) + ("" if found.high is None else f" ± {found.high - fmean(gaps):.2f}")


def share(hits: int, shops: int) -> str:
    if not shops:
        return "–"
    low, high = binomtest(hits, shops).proportion_ci(method="wilson")
    return f"{hits} ({hits / shops:.0%}; {low:.0%} to {high:.0%})"


def show(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print()
    sets.header(*header)
    for row in rows:
        sets.row(*row)


def show_tests(title: str, ranking: Ranking, pairs: Iterable[tuple[str, str]]) -> None:
    """Mean ranks, and some of the paired tests; Holm's correction counts every pair."""
    ranks = ", ".join(f"`{name}` {rank:.1f}" for name, rank in ranking.mean_ranks.items())
    friedman = f" Friedman p {p_text(ranking.friedman.p_value)}." if ranking.friedman else ""
    print(f"\n{title}, {ranking.instances} shops. Mean ranks: {ranks}.{friedman}")
    wanted = set(map(frozenset, pairs))
    show(
        ["Pair", "Wins", "Ties", "Losses", "p", "p (Holm)"],
        (
            [f"`{first}`, `{second}`", wins, ties, losses, p_text(p), p_text(corrected)]
            for first, second, wins, ties, losses, p, corrected, _ in ranking.pairs
            if {first, second} in wanted
        ),
    )


def su_yi(log: RunLog, options: Options) -> None:
    """NEH and the local search on Carlier and Néron's shops, whose optima are in known.csv."""
    if options.data is None or not (options.data / "known.csv").is_file():
        raise InputError("--data must name a folder with Carlier and Néron's shops and known.csv")
    known = list(csv.DictReader((options.data / "known.csv").read_text().splitlines()))
    problems = [Problem.of(read_instance(options.data / f"{row['instance']}.txt")) for row in known]

    def column(name: str) -> list[int]:
        return [int(row[name]) for row in known]

    def ours(name: str, **parameters: object) -> list[int]:
        return [int(each.value(log.cost(name, each, 0, **parameters))) for each in problems]

    def row(label: str, values: list[int], paper: list[int]) -> list[object]:
        above = mean(percent(values, bounds)), interval(percent(values, optima))
        return [label, equal(values, paper), *above, equal(values, optima)]

    neh, search, optima = column("su_yi_neh"), column("su_yi_local_search"), column("optimum")
    bounds = column("su_yi_lower_bound")
    values = {"flow-line": ours("neh", form="flow-line")}
    values |= {name: ours(name) for name in ("neh", "active-search")}
    show(
        ["Method", "Same as the paper", "% above its bounds", "% above optimum", "Optimal"],
        [
            row("`neh`, `form=flow-line`", values["flow-line"], neh),
            row("`neh`", values["neh"], neh),
            row("`active-search`", values["active-search"], search),
        ],
    )
    ranking = ranking_of({name: percent(costs, optima) for name, costs in values.items()})
    show_tests("Makespan", ranking, product(values, values))


def two_stage(log: RunLog, options: Options) -> None:
    """How often ts3 and sa3 are optimal on Choi and Lee's design."""
    names = ("ts3", "sa3")
    gaps: dict[str, list[Fraction]] = {name: [] for name in names}

    def row(tightness: str, jobs: int) -> list[object]:
        problems = problems_of("two-stage", options, "tardy", jobs=jobs, tightness=tightness)
        optima = optima_of(log, problems)
        found = {name: excess(costs_on(log, optima, name), optima.values()) for name in names}
        for name in names:
            gaps[name] += found[name]
        return [tightness, jobs, len(problems), len(optima), *(found[n].count(0) for n in names)]

    classes = product(("loose", "tight"), options.jobs or (10, 12, 14, 15))
    show(["Due dates", "Jobs", "Shops", "Proved", "`ts3`", "`sa3`"], (row(*c) for c in classes))
    show(
        ["Search", "Optimal", "Jobs above optimum", "At most"],
        ([f"`{n}`", share(g.count(0), len(g)), interval(g), max(g)] for n, g in gaps.items()),
    )
    show_tests("Tardy jobs", ranking_of(gaps), [names])


def readings(log: RunLog, options: Options) -> None:
    """Whether another reading of Choi, Kim and Lee, or more effort, closes the gap to the paper."""
    optima = optima_of(log, problems_of("two-stage", options, "tardy", jobs=options.jobs))

    def row(name: str, parameters: Mapping[str, Any], seeds: int = 1) -> list[object]:
        hits = sum(
            any(log.cost(name, problem, seed, **parameters) == best for seed in range(seeds))
            for problem, best in optima.items()
        )
        label = ", ".join(f"`{part}`" for part in (name, *map("=".join, parameters.items())))
        return [label + f", best of {seeds} seeds" * (seeds > 1), share(hits, len(optima))]

    variants: list[tuple[Any, ...]] = [
        ("ts3", {}),
        ("ts3", {"candidates": "1"}),
        ("ts3", {"patience": "10"}),
        ("ts3", {"patience": "1500"}),
        ("ts3", {}, 3),
        ("ts0", {}),
        ("ts1", {}),
        ("sa3", {}),
        ("sa3", {"acceptance": "surrogate"}),
        ("sa1", {"acceptance": "surrogate"}),
        ("sa0", {}),
    ]
    show(["Search", f"Optimal, of {len(optima)}"], (row(*variant) for variant in variants))
    missed = [problem for problem, best in optima.items() if log.cost("ts3", problem) > best]
    steps = [step for problem in missed for step in tabu_steps(problem)]
    show(
        [
            "`ts3` misses",
            "Proposition 1 applies",
            "Iterations",
            "Costlier",
            "Same cost and earliness",
        ],
        [
            [
                len(missed),
                sum(meets_proposition_1(problem.instance) for problem in missed),
                len(steps),
                sum(after[0] > before[0] for before, after in steps),
                sum(after == before for before, after in steps),
            ]
        ],
    )


def tabu_steps(problem: Problem) -> list[tuple[Any, Any]]:
    """The (cost, surrogate) before and after each iteration of `ts3`, on a small shop."""
    explore, path = stage_search.explore, []

    def watched(memory: Any, around: Any, chosen: Any, candidates: int) -> None:
        explore(memory, around, chosen, candidates)
        path.append((int(chosen.cost[0]), float(chosen.surrogate[0])))

    with patch.object(stage_search, "explore", watched):
        run_heuristic("ts3", problem)
    return list(pairwise(path))


def meets_proposition_1(shop: Instance) -> bool:
    """Whether Choi and Lee's false rule would put some job last, and so could miss the optimum."""
    first, second = shop.stages
    emptied = Fraction(
        sum(first.shortest) + (first.machines - 1) * max(first.shortest), first.machines
    )
    return any((job.due or 0) - time >= emptied for job, time in zip(shop.jobs, second.shortest))


def surrogates(log: RunLog, options: Options) -> None:
    """The searches with and without each surrogate, on the multi-stage design."""
    names = [f"{method}{number}" for method in ("ts", "sa") for number in range(4)]
    gaps: dict[str, list[Fraction]] = {name: [] for name in names}

    def row(jobs: int, stages: int) -> list[object]:
        problems = problems_of("multi-stage", options, "tardy", jobs=jobs, stages=stages)
        optima = optima_of(log, problems)
        costs = {name: costs_on(log, problems, name) for name in names}
        best = dict(zip(problems, map(min, *costs.values())))
        found = {name: excess(costs[name], best.values()) for name in names}
        for name in names:
            gaps[name] += found[name]
        above = mean(excess((best[problem] for problem in optima), optima.values()))
        solved = mean(excess(best.values(), (log.bracket(problem).cost for problem in problems)))
        counts = len(problems), len(optima)
        return [f"{jobs} × {stages}", *counts, above, solved, *map(mean, found.values())]

    references = ["Proved", "Best above optimum", "Best above `solve`"]
    show(
        ["Size", "Shops", *references, *(f"`{name}`" for name in names)],
        (row(*size) for size in product(options.jobs or (20, 50, 100), (5, 7))),
    )
    pairs = [(name[:2] + "0", name) for name in names] + [("ts3", "sa3")]
    show_tests("Tardy jobs", ranking_of(gaps), pairs)


def rules(log: RunLog, options: Options) -> None:
    """The rules on setup shops, against the best of them, as in the paper."""
    names = [*RULES, *(f"i{rule}" for rule in RULES)]
    gaps = {}
    for objective in ("tardy", "blend:0.05", "makespan"):
        problems = problems_of("setups", options, objective, jobs=options.jobs, tightness="tight")
        costs = {name: costs_on(log, problems, name) for name in names}
        best, gap = list(map(min, *costs.values())), excess if objective == "tardy" else percent
        gaps[objective] = {name: gap(costs[name], best) for name in names}
    show(["Rule", *gaps], ([f"`{n}`", *(interval(g[n]) for g in gaps.values())] for n in names))
    for objective, found in gaps.items():
        ranking = ranking_of({rule: found[rule] for rule in RULES})
        first, second, third, *_ = ranking.mean_ranks
        show_tests(objective, ranking, [(first, second), (second, third)])


def rules_to_optimum(log: RunLog, options: Options) -> None:
    """Some of the rules, and the paper's annealing, against the optimum of the smallest shops."""
    names = ("edd", "spt", "lpt", "cds", "icds", "neh", "ineh", "anneal")
    columns = {}
    for objective in ("tardy", "blend:0.05", "makespan"):
        jobs, gap = options.jobs or 10, excess if objective == "tardy" else percent
        problems = problems_of("setups", options, objective, jobs=jobs, tightness="tight")
        optima = optima_of(log, problems)
        columns[f"`{objective}`, {len(optima)} of {len(problems)} proved"] = {
            name: interval(gap(costs_on(log, optima, name), optima.values())) for name in names
        }
    show(["Heuristic", *columns], ([f"`{n}`", *(c[n] for c in columns.values())] for n in names))


def batches(log: RunLog, options: Options) -> None:
    """The genetic algorithm against annealing, on Ghafari and Sahraeian's classes."""

    def row(jobs: int) -> list[object]:
        problems = problems_of("batches", options, "makespan", jobs=jobs)
        anneal, genetic = (costs_on(log, problems, name) for name in ("key-anneal", "genetic"))
        longer = percent(genetic, anneal)
        (test,) = ranking_of({"anneal": [0] * len(longer), "genetic": longer}).pairs
        outcomes = sum(gap > 0 for gap in longer), longer.count(0), sum(gap < 0 for gap in longer)
        return [jobs, len(problems), *outcomes, interval(longer), p_text(test.p_value)]

    show(
        [
            "Jobs",
            "Shops",
            "`key-anneal` wins",
            "Ties",
            "`genetic` wins",
            "`genetic`, % longer",
            "p",
        ],
        map(row, options.jobs or (100, 300, 500)),
    )


def batches_to_optimum(log: RunLog, options: Options) -> None:
    """The same two against the optimum where it is proved, and against the bound elsewhere."""
    problems = problems_of("batches", options, "makespan", jobs=options.jobs)
    optima = optima_of(log, problems)
    bounds = {each: log.bracket(each).bound for each in problems if each not in optima}
    names = ("key-anneal", "genetic")

    def row(label: str, references: Mapping[Problem, int]) -> list[object]:
        gaps = (percent(costs_on(log, references, name), references.values()) for name in names)
        return [label, len(references), *map(interval, gaps)]

    rows = row("the optimum", optima), row("the bound", bounds)
    show(["% above", "Shops", *(f"`{name}`" for name in names)], rows)


EXPERIMENTS: dict[str, Callable[[RunLog, Options], None]] = {
    "su-yi": su_yi,
    "two-stage": two_stage,
    "readings": readings,
    "surrogates": surrogates,
    "rules": rules,
    "rules-to-optimum": rules_to_optimum,
    "batches": batches,
    "batches-to-optimum": batches_to_optimum,
}


def main() -> None:
    def sizes(text: str) -> list[int]:
        return [int(part) for part in text.split(",")]

    parser = argparse.ArgumentParser(description="Rerun a paper's experiment on its heuristics.")
    parser.add_argument("experiment", choices=EXPERIMENTS)
    parser.add_argument("--count", type=int, help="shops per class; by default, the paper's")
    parser.add_argument("--jobs", type=sizes, help="sizes such as 20,50; by default, the paper's")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each optimum")
    parser.add_argument("--data", type=Path, help="the folder of Carlier and Néron's shops")
    parser.add_argument("--log", type=Path, default=Path("build/replications.jsonl"))
    options = parser.parse_args()
    try:
        EXPERIMENTS[options.experiment](RunLog(options.log, options.time_limit), options)
    except InputError as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        raise SystemExit(f"Interrupted. The same command goes on from {options.log}.") from None


if __name__ == "__main__":
    main()
