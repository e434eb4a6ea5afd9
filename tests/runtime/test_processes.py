"""A child process answers, reports, ignores Ctrl-C, and explains its death."""

import os
import signal
import subprocess
import sys
from functools import partial

import pytest
from studies import has_ended, wait_until

from flowcert.runtime.processes import ChildDied, ChildProcess, report


@pytest.fixture
def child():
    yield (process := ChildProcess())
    process.end()


def test_reports_come_before_the_answer_and_printing_disturbs_neither(child):
    reports = []
    assert child.perform(partial(print, "noise", flush=True)) is None
    assert child.perform(partial(report, "half way"), reports.append) is None
    assert (child.perform(partial(pow, 2, 5)), reports) == (32, ["half way"])


def test_standard_input_is_not_the_pipe_that_a_thread_waits_on(child):
    """On Windows, importing numpy would hang."""
    assert child.perform(partial(os.read, 0, 1)) == b""


def test_ctrl_c_does_not_stop_a_task(child):
    assert child.perform(partial(signal.raise_signal, signal.SIGINT)) is None
    assert child.perform(os.getpid) != os.getpid()


def test_an_exception_ends_the_child_with_its_traceback(child):
    with pytest.raises(ChildDied, match="exit code 1") as death:
        child.perform(partial(divmod, 1, 0))
    assert "ZeroDivisionError" in death.value.log
    assert not child.alive


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_busy_child_follows_its_parent():
    program = """
import functools, os
from flowcert.runtime.processes import ChildProcess
busy = "import os, time, flowcert.runtime.processes as p; p.report(os.getpid()); time.sleep(600)"
leave = lambda pid: (print(pid, flush=True), os._exit(0))
ChildProcess().perform(functools.partial(exec, busy, {}), leave)
"""
    pid = int(subprocess.check_output([sys.executable, "-c", program]))
    wait_until(lambda: has_ended(pid))
