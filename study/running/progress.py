"""A study's progress on standard error: a bar on a terminal, and a line now and then elsewhere."""

import threading
import time
from contextlib import suppress
from typing import Self

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.text import Text

from flowcert.formats.names import printable

_SECONDS_BETWEEN_LINES = 5


class Meter:
    """Safe to use from several threads."""

    def __init__(self, total: int, done: int, *, shown: bool) -> None:
        self._console = Console(stderr=True, force_jupyter=False, quiet=not shown)
        self._total, self._done, self._failed = total, done, 0
        self._lock = threading.Lock()
        self._last_line = time.monotonic()
        # Jupyter sets FORCE_COLOR, which rich takes for a terminal.
        self._live = shown and self._console.is_interactive and self._console.file.isatty()
        self._bar = Progress(
            TextColumn("Solves and runs"),
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TimeRemainingColumn(),
            TextColumn("{task.description}", style="red"),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            speed_estimate_period=600,
        )
        self._task = self._bar.add_task("", total=total, completed=done)

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._live:
            self._bar.stop()

    def say(self, text: str) -> None:
        with suppress(OSError):  # a closed terminal must not end the study
            self._console.print(Text(printable(text)), soft_wrap=True)

    def extend(self, more: int) -> None:
        self._total += more
        self._bar.update(self._task, total=self._total)

    def advance(self, *, failed: bool) -> None:
        with self._lock:
            self._done += 1
            self._failed += failed
            failures = f"{self._failed:,} failed" if self._failed else ""
            self._bar.update(self._task, advance=1, description=failures)
            due = time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES
            if not self._live and (due or self._done == self._total):
                self._last_line = time.monotonic()
                self.say(f"{self._done:,} of {self._total:,} done{', ' * bool(failures)}{failures}")
