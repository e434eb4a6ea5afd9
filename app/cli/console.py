"""Results go to standard output; everything else goes to standard error."""

import json
import sys
from typing import TYPE_CHECKING

import typer

from flowcert.formats.names import printable
from flowcert.formats.options import ReadingOptions

if TYPE_CHECKING:
    from flowcert.shop.instance import Instance
    from flowcert.views.summary import Summary

_COLOURS = {"good": "green", "open": "yellow", "bad": "red"}


def remark(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def show_json(document: object) -> None:
    print(json.dumps(document, indent=2), flush=True)


def show_summary(summary: "Summary") -> None:
    headline, *rest = summary.lines()
    typer.secho(headline, fg=_COLOURS[summary.tone], bold=True)
    for line in rest:
        print(line)
    sys.stdout.flush()


def read_shop(path: str, reading: ReadingOptions) -> "Instance":
    """Read a shop, and say how it was read."""
    from flowcert.api.shops import read

    return announced(read(path, **reading))


def announced(instance: "Instance") -> "Instance":
    from flowcert.formats.source import source_of

    for note in source_of(instance).notes:
        remark(note)
    return instance
