"""A proof of each optimum, kept in the study folder.

It takes a solve of its own, which starts from the best schedule. So the study's results and times
are the same with and without proofs, and an optimum that a heuristic found is proved too.
"""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from flowcert.shop.storage import written_whole
from flowcert.study.folder import CERTIFICATES, make_folder
from flowcert.study.results import Reference
from flowcert.study.running.experiment import Experiment
from flowcert.study.running.fingerprints import digest
from flowcert.study.running.pool import Task
from flowcert.study.running.records import Record
from flowcert.study.running.store import Store
from flowcert.study.running.tasks import certify_once

_LONGEST_STEM = 100  # letters; file systems allow 255 bytes


class Certification(NamedTuple):
    reference: Reference
    file: str  # within the study folder


class Certificates:
    """The store has a record of each attempt, whose `details` is the digest of the file."""

    def __init__(
        self, experiment: Experiment, store: Store, folder: Path, references: Sequence[Reference]
    ) -> None:
        self._experiment, self._store, self._folder = experiment, store, folder
        files = _file_names([reference.instance.name for reference in references])
        self._wanted = {
            digest("certificate", experiment.trials[known.instance.name][0].key, file): (
                Certification(known, file)
            )
            for known, file in zip(references, files)
            if known.against == "optimum"
        }

    def pending(self) -> list[str]:
        return [key for key in self._wanted if not self._is_settled(key)]

    def task(self, key: str, threads: int) -> Task:
        instance = self._wanted[key].reference.instance
        keys = (trial.key for trial in self._experiment.trials[instance.name])
        costs = {k: r.cost for k in keys if (r := self._store.get(k)) and r.cost is not None}
        best = self._store.schedule(min(costs, key=costs.__getitem__))
        # Whatever method the study solved with, "auto" picks those that give proofs.
        settings = replace(
            self._experiment.settings, method="auto", workers=threads, record_proof=True
        )
        return partial(certify_once, instance.problem, settings, best)

    def save(self, key: str, record: Record) -> None:
        solve = self._experiment.trials[self._wanted[key].reference.instance.name][0].key
        if record.schedule and (solved := self._store.get(solve)):
            # The optimum was false. Beside this schedule, the stored bound is no longer trusted.
            self._store.save(solve, solved._replace(cost=record.cost, schedule=record.schedule))
            return
        if record.certificate:
            make_folder(self._folder / CERTIFICATES)
            with written_whole(self._folder / self._wanted[key].file) as scratch:
                scratch.write_bytes(record.certificate)
            record = record._replace(details=hashlib.sha256(record.certificate).hexdigest())
        self._store.save(key, record)

    def noted_in(self, references: Sequence[Reference]) -> list[Reference]:
        """The references, each with its certificate's file or the reason why it has none."""
        noted = {reference.instance.name: reference for reference in references}
        for key, (wanted, file) in self._wanted.items():
            if (record := self._store.get(key)) and self._is_settled(key):
                known = noted[wanted.instance.name]
                lack = record.failure and f"its optimum has no certificate: {record.message}"
                message = "; ".join(filter(None, (known.message, lack)))
                kept = None if lack else file
                noted[known.instance.name] = known._replace(certificate=kept, message=message)
        return list(noted.values())

    def _is_settled(self, key: str) -> bool:
        """Whether the attempt failed, or its file is still as it was written."""
        if (record := self._store.get(key)) is None or record.failure:
            return record is not None
        try:
            with (self._folder / self._wanted[key].file).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest() == record.details
        except OSError:
            return False


def _file_names(names: Sequence[str]) -> list[str]:
    """Safe on every system, and distinct even where letter case is ignored."""
    stems = [re.sub(r"[^A-Za-z0-9_.-]+", "_", name).strip("._")[:_LONGEST_STEM] for name in names]
    uses = Counter(stem.lower() for stem in stems)
    distinct = (
        stem if stem and uses[stem.lower()] == 1 else f"{stem}_{digest(name)[:8]}"
        for name, stem in zip(names, stems)
    )
    return [f"{CERTIFICATES}/{stem}.json.gz" for stem in distinct]
