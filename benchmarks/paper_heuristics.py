"""Rerun the papers' experiments on their heuristics, against proved optima.

    python benchmarks/paper_heuristics.py EXPERIMENT [--count N] [--jobs 20,50] [--data DIR]

Each prints the Markdown tables of docs/replications.md. Results are logged as they come, so a run
that is stopped, or repeated with a larger count, goes on from there. A gap to an optimum and a gap
to a bound never share a mean.
"""

import argparse
import csv
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain, pairwise, product
from pathlib import Path
from typing import Any
from unittest.mock import patch

from paper_runs import RunLog, in_rounds
from paper_tables import Gaps, equal, excess, interval, mean, percent, share, show, show_tests

from flowcert.formats.instances import read_instance
from flowcert.heuristics.catalogue import run_heuristic
from flowcert.heuristics.papers import stage_search
from flowcert.shop.errors import InputError
from flowcert.shop.generators.families import generate_family
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.study.reporting.explanations import p_text
from flowcert.study.reporting.inference import holm, ranking_of

RULES = ("spt", "lpt", "erd", "edd", "mst", "sp", "pal", "cds", "gup", "dan", "neh")
DISPATCHING = RULES[:6]
# Jungwattanakit et al.'s five weights of the makespan, from 0 to 1.
BLENDS = ("tardy", "blend:0.05", "blend:0.1", "blend:0.5", "makespan")
SEARCHES = tuple(f"{method}{number}" for method in ("ts", "sa") for number in range(4))
KEY_SEARCHES = ("key-anneal", "genetic")
Options = argparse.Namespace
Gap = Callable[[Iterable[int], Iterable[int]], Gaps]


def problems_of(family: str, options: Options, objective: str, **design: Any) -> list[Problem]:
    shops = generate_family(family, count=options.count, **design)
    return [Problem.of(shop, objective) for shop in shops]


def optima_of(log: RunLog, problems: Iterable[Problem]) -> dict[Problem, int]:
    """Those that are proved within the time limit."""
    brackets = {problem: log.bracket(problem) for problem in problems}
    return {problem: found.cost for problem, found in brackets.items() if found.proved}


def references_of(
    log: RunLog, problems: Sequence[Problem], names: Sequence[str]
) -> dict[str, dict[Problem, int]]:
    """The optima, met by a solve or by one of the heuristics, and the other problems' bounds."""
    found: dict[str, dict[Problem, int]] = {"optimum": {}, "bound": {}}
    for problem in in_rounds(problems):
        best = min(log.cost(name, problem) for name in names)
        bracket = log.bracket(problem, best)
        found["optimum" if bracket.proved else "bound"][problem] = bracket.bound
    return found


def grouped(problems: Iterable[Problem]) -> dict[str, list[Problem]]:
    """By size, as jobs × stages."""
    groups: dict[str, list[Problem]] = {}
    for problem in problems:
        shop = problem.instance
        groups.setdefault(f"{len(shop.jobs)} × {len(shop.stages)}", []).append(problem)
    return groups


def costs_on(log: RunLog, problems: Iterable[Problem], name: str, **parameters: Any) -> list[int]:
    return [log.cost(name, problem, **parameters) for problem in problems]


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


def gaps_to_best(
    log: RunLog, problems: Sequence[Problem], names: Sequence[str], gap: Gap
) -> dict[str, Gaps]:
    costs = {name: costs_on(log, problems, name) for name in names}
    best = list(map(min, *costs.values()))
    return {name: gap(costs[name], best) for name in names}


def show_distances(
    log: RunLog, problems: Sequence[Problem], names: Sequence[str], gap: Gap, shown: Sequence[str]
) -> None:
    """By size, how far the best of the heuristics, and some of them, are above each reference."""
    references = references_of(log, problems, names)

    def row(size: str, shops: list[Problem], kind: str) -> list[object]:
        values = [references[kind][shop] for shop in shops]
        costs = {name: costs_on(log, shops, name) for name in names}
        best = list(map(min, *costs.values()))
        gaps = (gap(each, values) for each in (best, *map(costs.__getitem__, shown)))
        return [size, kind, len(shops), equal(best, values), *map(interval, gaps)]

    rows = (
        row(size, shops, kind)
        for kind, known in references.items()
        for size, group in (grouped(problems) | {"all": list(problems)}).items()
        if (shops := [shop for shop in group if shop in known])
    )
    show(["Size", "Above the", "Shops", "Met", "Best", *(f"`{name}`" for name in shown)], rows)


def surrogates(log: RunLog, options: Options) -> None:
    """The searches with and without each surrogate, against the best of them, as in the paper."""
    problems = problems_of("multi-stage", options, "tardy", jobs=options.jobs)
    log.run_all(problems, SEARCHES)
    groups = grouped(problems) | {"all": problems}
    gaps = {size: gaps_to_best(log, shops, SEARCHES, percent) for size, shops in groups.items()}
    header = ["Size", "Shops", *(f"`{name}`" for name in SEARCHES)]
    show(header, ([size, len(groups[size]), *map(interval, gaps[size].values())] for size in gaps))
    pairs = [(name[:2] + digit, name) for name in SEARCHES for digit in "03"]
    pairs += zip(SEARCHES[:4], SEARCHES[4:])
    for size, found in gaps.items():
        show_tests(size, ranking_of(found), pairs)


def surrogates_to_optimum(log: RunLog, options: Options) -> None:
    """The same searches against optima and bounds, in tardy jobs and then in per cent."""
    problems = problems_of("multi-stage", options, "tardy", jobs=options.jobs)
    for gap in (excess, percent):
        show_distances(log, problems, SEARCHES, gap, ("ts3", "sa3"))


def rules(log: RunLog, options: Options) -> None:
    """The rules on setup shops, against the best of them, as in the paper."""
    names = [*RULES, *(f"i{rule}" for rule in RULES)]
    problems = {objective: setup_problems(options, objective) for objective in BLENDS}
    log.run_all(chain(*problems.values()), names)
    gaps = {each: gaps_to_best(log, problems[each], names, gap_in(each)) for each in BLENDS}
    show(["Rule", *gaps], ([f"`{n}`", *(interval(g[n]) for g in gaps.values())] for n in names))
    for objective, found in gaps.items():
        ranking = ranking_of({rule: found[rule] for rule in RULES})
        first, second, third, *_ = ranking.mean_ranks
        leader, runner_up, *_ = (rule for rule in ranking.mean_ranks if rule in DISPATCHING)
        pairs = (first, second), (second, third), (leader, runner_up), (leader, "lpt")
        show_tests(objective, ranking, pairs)

    def shifts(objective: str) -> list[object]:
        found = gaps[objective]
        removed = [1 - sum(found[f"i{r}"]) / sum(found[r]) for r in RULES[:-1] if any(found[r])]
        (test,) = ranking_of({name: found[name] for name in ("ineh", "neh")}).pairs
        span = f"{float(min(removed, default=0)):.0%} to {float(max(removed, default=0)):.0%}"
        return [objective, span, test.wins, p_text(test.p_value)]

    show(["Shifts", "Remove of the gap, but for NEH", "Improve NEH on", "p"], map(shifts, BLENDS))


def rules_to_optimum(log: RunLog, options: Options) -> None:
    """Some of the rules, and the paper's annealing, against optima and bounds."""
    names = ("spt", "cds", "icds", "neh", "ineh", "anneal")
    for objective in BLENDS:
        print(f"\n`{objective}`:")
        show_distances(log, setup_problems(options, objective), names, gap_in(objective), names)


def setup_problems(options: Options, objective: str) -> list[Problem]:
    return problems_of("setups", options, objective, jobs=options.jobs, tightness="tight")


def gap_in(objective: str) -> Gap:
    return excess if objective == "tardy" else percent


def batches(log: RunLog, options: Options) -> None:
    """The genetic algorithm against annealing, on Ghafari and Sahraeian's classes."""
    problems = problems_of("batches", options, "makespan", jobs=options.jobs)
    log.run_all(problems, KEY_SEARCHES)
    classes: dict[str, list[Problem]] = {}
    for problem in problems:
        classes.setdefault(problem.instance.name.rpartition("-")[0], []).append(problem)

    def rows(groups: Mapping[str, Sequence[Problem]]) -> Iterator[list[object]]:
        costs = [[costs_on(log, shops, n) for n in KEY_SEARCHES] for shops in groups.values()]
        gaps = [percent(genetic, anneal) for anneal, genetic in costs]
        tests = [ranking_of({"anneal": [0] * len(g), "genetic": g}).pairs[0] for g in gaps]
        for label, longer, p_value in zip(groups, gaps, holm([test.p_value for test in tests])):
            wins, losses = sum(gap > 0 for gap in longer), sum(gap < 0 for gap in longer)
            outcomes = wins, longer.count(0), losses
            yield [label, len(longer), *outcomes, interval(longer), p_text(p_value)]

    outcomes = "`key-anneal` wins", "Ties", "`genetic` wins", "`genetic`, % longer", "p (Holm)"
    for groups in (grouped(problems) | {"all": problems}, classes):
        show(["Class", "Shops", *outcomes], rows(groups))


def batches_to_optimum(log: RunLog, options: Options) -> None:
    """The same two against optima and bounds, in per cent."""
    problems = problems_of("batches", options, "makespan", jobs=options.jobs)
    show_distances(log, problems, KEY_SEARCHES, percent, KEY_SEARCHES)


EXPERIMENTS: dict[str, Callable[[RunLog, Options], None]] = {
    "su-yi": su_yi,
    "two-stage": two_stage,
    "readings": readings,
    "surrogates": surrogates,
    "surrogates-to-optimum": surrogates_to_optimum,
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
