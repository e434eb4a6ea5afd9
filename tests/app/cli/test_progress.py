"""Progress is drawn on a terminal only, in the user's unit."""

import sys

import pytest

from flowcert import Instance
from flowcert.cli.progress import live_progress
from flowcert.runtime.progress import Progress
from flowcert.shop.problem import Problem


@pytest.mark.parametrize("terminal", [True, False])
def test_the_live_line_shows_best_bound_and_time_and_is_wiped(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with live_progress(Problem.of(Instance([[0.5]], [1]))) as watch:
        watch(Progress(cost=8, bound=5, seconds=1.5, compiling=False))
    out, err = capsys.readouterr()
    drawn = [line.strip() for line in err.split("\r") if line]
    assert (out, drawn) == ("", ["1.5 s  best 4  bound 2.5  gap 37.5%", ""] * terminal)
