"""The published heuristics by name, with their parameters. Importing this compiles nothing."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import MappingProxyType

from flowcert.heuristics.decoders import DECODERS
from flowcert.heuristics.parameters import Choice, Number, Parameter, Value
from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule


@dataclass(frozen=True)
class Heuristic:
    name: str
    summary: str
    source: str
    entry: str  # "module.function" under `papers`; it takes a run and the parameters by name
    variant: Mapping[str, Value] = field(default_factory=dict)  # the arguments that the name fixes
    accepts: Mapping[str, Parameter] = field(default_factory=dict)
    seeded: bool = False
    needs_due_dates: bool = False

    @property
    def parameters(self) -> dict[str, Value]:
        """The defaults."""
        return {key: parameter.default for key, parameter in self.accepts.items()}

    def checked(self, given: Mapping[str, object] | None) -> dict[str, Value]:
        """Every parameter's value: the user's, validated, or else the default."""
        values = self.parameters
        with located(self.name):
            for spelling, value in (given or {}).items():
                if not values:
                    raise InputError(f"it has no parameters, found {quoted(spelling)}")
                if (key := str(spelling).strip().lower().replace("-", "_")) not in values:
                    raise unknown("parameter", spelling, values)
                with located(key):
                    values[key] = self.accepts[key].checked(value)
        return values


def run_heuristic(
    name: str,
    problem: Problem,
    seed: int = 0,
    parameters: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    stop: Callable[[], bool] | None = None,
    *,
    bound: int = 0,
) -> Schedule:
    """The heuristic's schedule, or its best so far once the time is up or `stop()` is true.

    Compilation does not count against the limit. A search also ends at the cost `bound`, which
    the caller knows that no schedule beats. The caller checks the schedule.
    """
    if name not in HEURISTICS:
        raise unknown("heuristic", name, HEURISTICS)
    heuristic = HEURISTICS[name]
    values = heuristic.checked(parameters)
    start = HEURISTICS.get(str(values.get("start")), heuristic)
    if start.needs_due_dates and not problem.instance.has_due_dates:
        raise InputError(f"the heuristic {start.name!r} needs due dates, and no job has one")

    from flowcert.heuristics.papers.run import new_run

    module, function = heuristic.entry.split(".")
    search = getattr(import_module(f"flowcert.heuristics.papers.{module}"), function)
    run = new_run(problem, seed, time_limit, stop, bound)
    search(run, **heuristic.variant, **values)
    return run.schedule()


def _choi_lee() -> Iterator[Heuristic]:
    for name, summary in (
        ("medd", "list scheduling by due date less the work after the first stage"),
        ("slack", "list scheduling by due date less all of the job's work"),
    ):
        source, variant = "Choi and Lee (2007)", {"rule": name}
        yield Heuristic(name, summary, source, "lists.by_due_date", variant, needs_due_dates=True)


def _choi_kim_lee() -> Iterator[Heuristic]:
    surrogates = ("no surrogate", "least tardiness", "mean tardiness", "mean earliness")
    shared = {"insertions": Number(50, 0, 10**4), "patience": Number(500, 1)}
    tabu = {"tabu_size": Number(50, 0, 10**5), "candidates": Number(50, 1), **shared}
    anneal = {"temperature": Number(1.0, 0), "epoch": Number(20, 1), "ratio": Number(0.99, 0, 1)}
    accepting = {"acceptance": Choice(("cost", "surrogate"))}
    for prefix, method, entry, accepts in (
        ("ts", "tabu search", "stage_search.tabu_search", tabu),
        ("sa", "annealing", "stage_search.anneal", anneal | shared),
    ):
        for number, surrogate in enumerate(surrogates):
            yield Heuristic(
                f"{prefix}{number}",
                f"{method} over an order per stage, guided by {surrogate}",
                "Choi, Kim and Lee (2009)",
                entry,
                {"surrogate": number},
                {**accepts, **accepting} if prefix == "sa" and number else accepts,
                seeded=True,
                needs_due_dates=number > 0,
            )


def _jungwattanakit() -> Iterator[Heuristic]:
    source = "Jungwattanakit, Reodecha, Chaovalitwongse and Werner"
    rules = {
        "spt": "shortest total time first",
        "lpt": "longest total time first",
        "erd": "earliest release first",
        "edd": "earliest due date first",
        "mst": "least slack first",
        "sp": "least slack per unit of work first",
        "pal": "Palmer's slope index",
        "cds": "Campbell, Dudek and Smith's two-stage reductions",
        "gup": "Gupta's index",
        "dan": "Dannenbring's weighted two-stage reduction",
        "neh": "Nawaz, Enscore and Ham's insertion",
    }
    representative, decoder = Choice(("all", "min", "max", "mean")), Choice(("both", *DECODERS))
    for prefix in ("", "i"):
        for rule, summary in rules.items():
            accepts = {"speed": representative, "setup": representative, "decoder": decoder}
            if rule == "neh":
                accepts["form"] = Choice(("shop", "flow-line"))
            if prefix:
                accepts["movers"] = Choice(("tardy", "all"))
            yield Heuristic(
                prefix + rule,
                f"{rule}, then the best shift of each tardy job" if prefix else summary,
                source,
                "lists.by_rule",
                {"rule": rule},
                accepts,
                needs_due_dates=rule in ("edd", "mst", "sp"),
            )
    starts = dict.fromkeys(["neh", *rules, *(f"i{rule}" for rule in rules), "random"])
    anneal: dict[str, Parameter] = {
        "start": Choice(tuple(starts)),
        "neighbourhood": Choice(("auto", "shift", "interchange")),
        "cooling": Choice(("geometric", "lundy-mees")),
        "temperature": Number(100.0, 0),
        "ratio": Number(0.85, 0, 1),
        "beta": Number(0.001, 0),
        "epoch": Number(200, 1),
        "epochs": Number(100, 0),
        "decoder": decoder,
    }
    summary = "annealing over the first stage's order"
    yield Heuristic("anneal", summary, source, "list_anneal.anneal", {}, anneal, seeded=True)


def _ghafari_sahraeian() -> Iterator[Heuristic]:
    source = "Ghafari and Sahraeian (2014)"
    anneal: dict[str, Parameter] = {
        "epochs": Number(200, 1),
        "epoch": Number(60, 1),
        "temperature": Number(15.0, 0),
        "final_temperature": Number(1.0, 0),
        "cooling": Choice(("exponential", "linear", "hyperbolic")),
        "neighbourhood": Choice(("shift", "swap", "inversion")),
        "patience": Number(20, 0),
        "migrants": Number(50, 0),
        "local_search": Choice(("on", "off")),
    }
    summary = "annealing over random keys, with migration and local search"
    yield Heuristic("key-anneal", summary, source, "key_anneal.anneal", {}, anneal, seeded=True)
    genetic = {
        "generations": Number(100, 0),
        "population": Number(25, 2, 10**4),
        "crossover": Number(0.9, 0, 1),
        "mutation": Number(0.5, 0, 1),
    }
    summary = "a genetic algorithm over random keys"
    yield Heuristic("genetic", summary, source, "genetic.evolve", {}, genetic, seeded=True)


def _su_yi() -> Iterator[Heuristic]:
    summary = "NEH, then local search over active schedules"
    accepts = {"rounds": Number(1000, 0)}
    yield Heuristic("active-search", summary, "Su and Yi", "active.search", {}, accepts)


HEURISTICS: Mapping[str, Heuristic] = MappingProxyType(
    {
        heuristic.name: heuristic
        for paper in (_choi_lee, _choi_kim_lee, _jungwattanakit, _ghafari_sahraeian, _su_yi)
        for heuristic in paper()
    }
)
