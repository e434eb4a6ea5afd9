"""A comparison study from start to end."""

import os
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from importlib.metadata import version
from numbers import Integral
from pathlib import Path
from typing import Unpack

from flowcert.api.arguments import path_of, seconds_of, seed_of, settings_of
from flowcert.formats.options import ReadingOptions
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.objectives import parse_objective
from flowcert.shop.storage import PathLike
from flowcert.study.folder import prepare_folder
from flowcert.study.reporting.comparison import Comparison
from flowcert.study.reporting.findings import Findings
from flowcert.study.reporting.report import write_reports
from flowcert.study.running.algorithms import algorithm_of
from flowcert.study.running.certificates import Certificates
from flowcert.study.running.execution import Execution
from flowcert.study.running.experiment import Experiment
from flowcert.study.running.instances import Gathered, Instances, gather
from flowcert.study.running.outside import read_outside
from flowcert.study.running.pool import WorkerPool
from flowcert.study.running.published import read_published
from flowcert.study.running.scoring import collect
from flowcert.study.running.specs import AlgorithmChoices, parse_specs
from flowcert.study.running.store import Store

MAX_SEEDS = 10_000


def compare(
    instances: Instances,
    heuristics: AlgorithmChoices = (),
    out: PathLike | None = None,
    *,
    results: PathLike | Iterable[PathLike] = (),
    best_known: PathLike | Iterable[PathLike] = (),
    certificates: bool = False,
    objective: str | None = None,
    seeds: int = 5,
    seed: int = 0,
    method: str = "auto",
    time_limit: float = 60,
    heuristic_time_limit: float = 60,
    group: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    progress: bool = False,
    **reading: Unpack[ReadingOptions],
) -> Comparison:
    """Solve each instance once, run each heuristic on it, and report how far from optimal it is.

    `instances` are files, folders and `Instance`s. `heuristics` is a list, or a dictionary by
    label, of names, "module:function" texts and functions; a pair such as
    `("ts3", {"tabu_size": 5})` sets parameters. A function takes an `Instance`, and `seed`,
    `objective` and `time_limit` if it has such arguments, and returns a job order or schedule rows.
    `results` are tables of instance, heuristic and value, made elsewhere, and `best_known` tables
    of instance and published value. `certificates` keeps a proof of each optimum in `out`.

    `out` is the folder for the report. It also keeps every run, so that the same call goes on
    where it stopped, unless `fresh` forgets them first. `progress` reports on standard error.
    `time_limit` is for each solve. `seeds` counts the seeds, from `seed` up.
    `group` is a regular expression that picks an instance's group from its name, and `scheduler`
    the address of a Dask cluster. The other keywords are those of `read`.
    """
    settings = settings_of(method, time_limit, workers, seed, record_proof=False)
    with located("heuristic time limit"):
        if not (limit := seconds_of(heuristic_time_limit)):
            raise InputError("it must be above 0 seconds")
    seed_list = _seeds(seeds, settings.seed)
    if objective is not None:
        parse_objective(objective)
    specs, tables = parse_specs(heuristics), _paths(results)
    if not specs and not tables:
        raise InputError("there is nothing to compare: name heuristics, outside results or both")
    folder = None if out is None else path_of(out).absolute()
    if certificates and folder is None:
        raise InputError("certificates are kept in the study folder: give one as `out`")
    literature = _paths(best_known)

    with closing(WorkerPool()) as pool:
        algorithms = [algorithm_of(spec, limit, pool) for spec in specs]
        found = _some(gather(instances, objective, group, reading, tables + literature))
        outside = read_outside(tables, found.instances, [spec.label for spec in specs])
        published = read_published(literature, found.instances)
        problems = found.problems + outside.problems
        notes = found.notes + outside.notes + published.notes
        if folder is not None:
            prepare_folder(
                folder, [*tables, *literature, *filter(None, (s.path for s in found.instances))]
            )
        experiment = Experiment(found.instances, algorithms, settings, seed_list)
        with closing(Store(folder)) as store:
            if fresh:
                store.forget_all()
            execution = Execution(experiment, store, pool, scheduler)
            tally = execution.run(notes + found.warnings + problems, progress=progress)
            notes += execution.notes
            scored = partial(collect, experiment, store, outside.results, published.by_instance)
            references, runs = scored()
            if certificates and folder is not None and not tally.interrupted:
                proofs = Certificates(experiment, store, folder, references)
                tally = tally._replace(interrupted=execution.certify(proofs, progress=progress))
                references, runs = scored()  # a proof may have met a better schedule instead
                references = proofs.noted_in(references)
            findings = Findings(
                references,
                runs,
                _method(experiment, limit),
                problems,
                notes,
                *tally,
                found.warnings,
            )
            if folder is not None:
                write_reports(findings, folder)
            if not tally.interrupted:  # the next start tries them again; a resumed one does not
                store.forget_failures()
    return Comparison(findings)


def _seeds(count: object, first: int) -> range:
    if (
        isinstance(count, bool)
        or not isinstance(count, Integral)
        or not 0 < int(count) <= MAX_SEEDS
    ):
        raise InputError(f"seeds must be a count from 1 to {MAX_SEEDS:,}, found {quoted(count)}")
    return range(first, seed_of(first + int(count) - 1) + 1)


def _paths(given: PathLike | Iterable[PathLike] | None) -> list[Path]:
    if isinstance(given, str | os.PathLike) or not isinstance(given, Iterable):
        return [] if given is None else [path_of(given)]
    return list(dict.fromkeys(map(path_of, given)))


def _some(found: Gathered) -> Gathered:
    if not found.instances:
        causes = found.problems[:3] or found.notes
        raise InputError("; ".join(["found no instance to compare on", *causes]))
    return found


def _method(experiment: Experiment, limit: float) -> list[tuple[str, str]]:
    first, last, solver = experiment.seeds[0], experiment.seeds[-1], experiment.settings
    seeds = f"seed {first}" if first == last else f"seeds {first} to {last}"
    method = [
        ("Solver", f"flowcert {version('flowcert')}, method {solver.method}"),
        ("Time limits", f"{solver.time_limit:g} s for a solve, {limit:g} s for a heuristic's run"),
    ]
    return method + [
        (each.label, f"{each.description}; {seeds if each.seeded else 'one run'}")
        for each in experiment.algorithms
    ]
