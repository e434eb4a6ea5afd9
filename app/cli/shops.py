"""`flowcert generate`, `template`, `convert` and `export`."""

import re
import shlex
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from flowcert.cli import options
from flowcert.cli.console import read_shop, remark, show_json
from flowcert.cli.options import option
from flowcert.formats.options import ReadingOptions
from flowcert.shop.errors import InputError, quoted

if TYPE_CHECKING:
    from flowcert.shop.instance import Instance

Family = Annotated[
    str,
    typer.Argument(metavar="FAMILY", help="two-stage, multi-stage, setups, batches or factory."),
]
Text = str | None


def generate_command(
    family: Family,
    out: Annotated[
        Text, option("--out", "PATH", "A folder; or a .json file, for a single shop.", "-o")
    ] = None,
    count: Annotated[int | None, option("--count", "N", "Shops of each class.")] = None,
    jobs: Annotated[Text, option("--jobs", "N,...", "Numbers of jobs.")] = None,
    stages: Annotated[Text, option("--stages", "N,...", "Numbers of stages.")] = None,
    machines: Annotated[
        Text, option("--machines", "N,...", "One count for every stage, or one per stage.")
    ] = None,
    tightness: Annotated[Text, option("--tightness", "NAME", "Due dates: loose or tight.")] = None,
    batch_size: Annotated[
        Text, option("--batch-size", "N[,N]", "One size, or the least and the greatest.")
    ] = None,
    setup_mode: Annotated[
        Text, option("--setup-mode", "NAME", "anticipatory or on-arrival.")
    ] = None,
    machine_kind: Annotated[
        Text, option("--machine-kind", "NAME", "In a factory: unrelated, speeds or identical.")
    ] = None,
    setups: Annotated[
        Text, option("--setups", "NAME", "In a factory: none, families or pairs.")
    ] = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
) -> None:
    """Make seeded shops of a paper's design, or of a factory's.

    Whatever is not set takes every level that the paper used. A single shop is printed if there
    is no --out.
    """
    from flowcert.api.arguments import path_of
    from flowcert.api.shops import convert, generate, write_shops
    from flowcert.views.summary import counted

    shops = generate(
        family,
        seed=seed,
        count=count,
        jobs=_counts("--jobs", jobs),
        stages=_counts("--stages", stages),
        machines=_counts("--machines", machines),
        tightness=tightness,
        batch_size=_counts("--batch-size", batch_size),
        setup_mode=setup_mode,
        machine_kind=machine_kind,
        setups=setups,
    )
    if out is not None:
        paths = write_shops(shops, path_of(out))
        _report([str(path) for path in paths], f"{counted(len(paths), 'shop')} to {out}", as_json)
    elif len(shops) == 1:
        _print_utf8(convert(shops[0]))
    else:
        raise InputError(f"that makes {len(shops):,} shops; name a folder for them with --out")


def template_command(
    file: Annotated[str, typer.Argument(metavar="FILE.xlsx", help="The workbook to write.")],
    as_json: options.AsJson = False,
) -> None:
    """Write an example workbook of a whole shop, to fill with your own."""
    from flowcert.api.shops import write_template

    write_template(file)
    _report([file], f"{file}. Fill it in, then run: flowcert solve {shlex.quote(file)}", as_json)


@options.reads_a_shop
def convert_command(
    file: options.File,
    out: Annotated[Text, option("--out", "PATH", "Write here instead of printing.", "-o")] = None,
    as_json: options.AsJson = False,
    *,
    reading: ReadingOptions,
) -> None:
    """Give any shop as instance JSON."""
    from flowcert.api.shops import convert

    text = convert(_read(file, reading), out)
    if out is None:
        _print_utf8(text)
    else:
        _report([out], out, as_json)


@options.reads_a_shop
def export_command(
    file: options.File,
    out: Annotated[str, option("--out", "PATH", "The model's file (.lp or .mps).", "-o")],
    objective: options.Objective = None,
    as_json: options.AsJson = False,
    *,
    reading: ReadingOptions,
) -> None:
    """Write the shop's MILP as LP or MPS, for any other solver."""
    from flowcert.api.shops import export

    export(_read(file, reading), out, objective=objective)
    _report([out], out, as_json)


def _read(file: str, reading: ReadingOptions) -> "Instance":
    """The shop, with its warnings shown at once, as there will be no result to carry them."""
    from flowcert.formats.source import source_of

    instance = read_shop(file, reading)
    for warning in source_of(instance).warnings:
        remark(f"Warning: {warning}")
    return instance


def _counts(name: str, text: str | None) -> list[int] | None:
    if text is not None and not re.fullmatch(r" *[0-9]{1,9}( *, *[0-9]{1,9})* *", text):
        raise InputError(f"{name} needs whole numbers between commas, found {quoted(text)}")
    return None if text is None else [int(count) for count in text.split(",")]


def _report(paths: list[str], what: str, as_json: bool) -> None:
    remark(f"Wrote {what}")
    if as_json:
        show_json({"format": "flowcert-files/1", "files": paths})


def _print_utf8(text: str) -> None:
    """JSON is UTF-8, whatever the terminal's encoding."""
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()
