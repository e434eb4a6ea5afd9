"""Doing the trials of an experiment that are not stored yet."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from flowcert.formats.names import listed
from flowcert.study.results import Tally
from flowcert.study.running.certificates import Certificates
from flowcert.study.running.experiment import Experiment, Trial
from flowcert.study.running.pool import Save, Task, WorkerPool
from flowcert.study.running.progress import Meter
from flowcert.study.running.rechecking import contradicted, recheck
from flowcert.study.running.records import Record
from flowcert.study.running.store import Store
from flowcert.study.wording import counted


class Execution:
    """One start of a study, on this machine or on the Dask cluster at `scheduler`."""

    def __init__(
        self, experiment: Experiment, store: Store, pool: WorkerPool, scheduler: str | None
    ) -> None:
        self.notes: list[str] = []
        self._experiment, self._store = experiment, store
        self._pool, self._scheduler = pool, scheduler
        self._performed: set[str] = set()
        self._failed: set[str] = set()  # the algorithms whose first failure has been told

    def run(self, remarks: Sequence[str], *, progress: bool) -> Tally:
        """Do what is left. With `progress`, show the `remarks` first. Ctrl-C ends it early."""
        trials, store = self._experiment.by_key, self._store
        self._distrust(recheck(self._experiment, store), "did not pass the check")
        pending = {key: trial for key, trial in trials.items() if store.get(key) is None}
        reused, interrupted = trials.keys() - pending.keys(), False
        try:
            with Meter(len(trials), len(reused), shown=progress) as meter:
                for remark in (*remarks, *self.notes):
                    meter.say(remark)
                meter.say(
                    f"{counted(len(self._experiment.instances), 'instance')}: {len(pending):,} "
                    f"solves and runs to do, {len(reused):,} saved earlier."
                )
                self._perform_trials(pending, meter)
                # Only now are all the schedules there that could contradict a stored bound.
                if again := {t.key: t for t in contradicted(self._experiment, store, reused)}:
                    store.forget(again)
                    reused -= again.keys()
                    self._distrust([*again.values()], "had a bound above a checked schedule")
                    meter.say(self.notes[-1])
                    meter.extend(len(again))
                    self._perform_trials(again, meter)
        except KeyboardInterrupt:
            interrupted = True
        done = len(self._performed)
        return Tally(done, len(reused), len(trials) - len(reused) - done, interrupted)

    def certify(self, certificates: Certificates, *, progress: bool) -> bool:
        """Prove the optima that have no certificate yet, and say whether Ctrl-C ended that."""

        def save(key: str, record: Record) -> None:
            certificates.save(key, record)
            meter.advance(failed=record.failure is not None)

        try:
            keys = certificates.pending()
            with Meter(len(keys), 0, shown=progress) as meter:
                meter.say(f"{counted(len(keys), 'certificate')} to make.")
                tasks = {key: partial(certificates.task, key) for key in keys}
                self._perform(tasks, keys, save, meter)
        except KeyboardInterrupt:
            return True
        return False

    def _distrust(self, trials: Sequence[Trial], cause: str) -> None:
        if trials:
            names = listed(dict.fromkeys(trial.instance.name for trial in trials))
            self.notes.append(
                f"Done again: {counted(len(trials), 'stored result')} that {cause} ({names})."
            )

    def _perform_trials(self, trials: Mapping[str, Trial], meter: Meter) -> None:
        def save(key: str, record: Record) -> None:
            self._store.save(key, record)
            self._performed.add(key)
            algorithm, name = trials[key].algorithm, trials[key].instance.name
            who = algorithm.label if algorithm else "The solver"
            if record.failure and who not in self._failed:  # so that the user can stop and mend it
                self._failed.add(who)
                meter.say(f"{who} failed on {name}: {record.message}")
            meter.advance(failed=record.failure is not None)

        tasks = {key: partial(self._experiment.task, trial) for key, trial in trials.items()}
        solves = [key for key, trial in trials.items() if trial.algorithm is None]
        self._perform(tasks, solves, save, meter)

    def _perform(
        self,
        tasks: Mapping[str, Callable[[int], Task]],
        solves: Sequence[str],
        save: Save,
        meter: Meter,
    ) -> None:
        """A core to each task, unless a few solves would leave cores idle: those share them all.

        Each of `tasks` takes its number of threads.
        """
        cores, rest = self._experiment.settings.workers, dict(tasks)
        if self._scheduler is None and 0 < 2 * len(solves) <= cores:
            shared = {key: rest.pop(key)(cores // len(solves)) for key in solves}
            self._pool.perform_all(shared, save, cores)
        single = {key: task(1) for key, task in rest.items()}
        if self._scheduler is None:
            self._pool.perform_all(single, save, cores)
        elif single:
            from flowcert.study.running.cluster import perform_on_cluster

            perform_on_cluster(single, save, self._scheduler, meter.say)
