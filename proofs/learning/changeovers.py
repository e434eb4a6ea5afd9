"""The least setup time between jobs of one machine, whichever jobs stand between them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from operator import add

from flowcert.proofs.case import require
from flowcert.shop.parts import Stage

MOST_CLASSES = 200  # shortest paths take the cube of this
MOST_CLASSES_TO_ORDER = 13  # the best order of every set takes two to the power of this


class Changeovers:
    """For some machines of a stage, each setup and time being the least among those machines.

    The setup classes of the jobs that they take are numbered from 0, in `class_of`.
    """

    def __init__(self, stage: Stage, machines: Sequence[int]) -> None:
        self._stage = stage
        times = {j: [t for m in machines if (t := stage.time(j, m))] for j in stage.visitors}
        self._time = {j: min(own) for j, own in times.items() if own}
        labels = {j: stage.setup_class[j] if stage.setup_tables else 0 for j in self._time}
        classes = sorted({*labels.values()})
        require(len(classes) <= MOST_CLASSES, "the stage has too many setup classes")
        self.class_of = {j: classes.index(label) for j, label in labels.items()}
        tables = [stage.setup_tables[stage.table_of[m]] for m in machines if stage.setup_tables]
        self._direct = [
            [min((table[a][b] for table in tables), default=0) for b in classes] for a in classes
        ]
        self._quickest = [0] * len(classes)
        for j in sorted(self._time, key=self._time.__getitem__, reverse=True):
            self._quickest[self.class_of[j]] = self._time[j]
        self._routes = cache(self._routes_by_last_class)

    def gap(self, before: int, after: int) -> int:
        """The least time from one job's end to the start of a later one."""
        return self._gaps[self.class_of[before]][self.class_of[after]]

    def lead_in(self, machine: int, job: int) -> int:
        """The least time from when the machine is available to the job's start."""
        return min(
            self._stage.setup(None, first, machine)
            + (0 if first == job else time + self.gap(first, job))
            for first, time in self._time.items()
        )

    def least(self, jobs: Iterable[int], machines: int) -> int:
        """The least total of the gaps between these jobs, if that many machines share them."""
        classes = {self.class_of[j] for j in jobs}
        if len(classes) <= machines:
            return 0
        if len(self._direct) > MOST_CLASSES_TO_ORDER:
            # Each class is entered from another, except that of each machine's first job.
            return sum(sorted(self.entries[c] for c in classes)[:-machines])
        return int(min(self._routes(sum(1 << c for c in classes), machines)))

    @cached_property
    def entries(self) -> list[int]:
        """Each class's shortest setup after another class."""
        columns = enumerate(zip(*self._direct))
        return [min(column[:c] + column[c + 1 :], default=0) for c, column in columns]

    @cached_property
    def distances(self) -> list[list[int]]:
        """Gaps for routes that visit each class once. A real route may pass through a class again
        by another of its jobs, whose time is counted elsewhere, so that passage is free.
        """
        sizes = Counter(self.class_of.values())
        return self._shortest([0 if sizes[c] > 1 else t for c, t in enumerate(self._quickest)])

    @cached_property
    def _gaps(self) -> list[list[int]]:
        return self._shortest(self._quickest)

    def _shortest(self, passage: list[int]) -> list[list[int]]:
        """Floyd and Warshall's shortest paths, where passing through a class takes some time."""
        paths = self._direct
        for via, time in enumerate(passage):
            onward = [time + rest for rest in paths[via]]
            paths = [[min(old, row[via] + new) for old, new in zip(row, onward)] for row in paths]
        return paths

    @cached_property
    def _distances_to(self) -> list[tuple[int, ...]]:
        return list(zip(*self.distances))

    def _routes_by_last_class(self, classes: int, routes: int) -> list[float]:
        """Held and Karp's recursion over a set of bits, for at most this many routes."""
        lengths = [float("inf")] * len(self._direct)
        for last, arrivals in enumerate(self._distances_to):
            if classes == 1 << last:
                lengths[last] = 0
            elif classes >> last & 1:
                rest = classes ^ 1 << last
                lengths[last] = min(map(add, self._routes(rest, routes), arrivals))
                if routes > 1:
                    lengths[last] = min(lengths[last], *self._routes(rest, routes - 1))
        return lengths
