"""No failure is mistaken for "does not hold", and none shows a traceback unasked."""

import tempfile
from pathlib import Path

import pytest

from flowcert.api import solving
from flowcert.cli.commands import run


class Panic(BaseException):
    pass


@pytest.fixture
def demo_failing_with(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delenv("FLOWCERT_DEBUG", raising=False)

    def demo(error):
        def fail():
            raise error

        monkeypatch.setattr(solving, "demo_shop", fail)
        return run(["demo"]), capsys.readouterr().err

    return demo


@pytest.mark.parametrize("kind", [AssertionError, EOFError, Panic])
def test_an_internal_error_has_its_own_code_and_keeps_the_details(demo_failing_with, kind):
    code, message = demo_failing_with(kind("boom\nand more"))
    first, second = message.splitlines()
    assert (code, first) == (70, f"Internal error in flowcert: {kind.__name__}: boom")
    assert "in fail" in Path(second.partition(" details in ")[2]).read_text()


def test_the_traceback_is_shown_on_request(demo_failing_with, monkeypatch):
    monkeypatch.setenv("FLOWCERT_DEBUG", "1")
    assert "Traceback" in demo_failing_with(KeyError())[1]


@pytest.mark.parametrize(
    ("kind", "ending"),
    [
        (MemoryError, (71, "Error: there is not enough memory for this.\n")),
        (KeyboardInterrupt, (130, "")),
        (BrokenPipeError, (141, "")),
    ],
)
def test_other_endings(demo_failing_with, kind, ending):
    assert demo_failing_with(kind()) == ending
