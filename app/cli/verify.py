"""`flowcert verify`."""

from typing import Annotated

import typer

from flowcert.cli import options
from flowcert.cli.console import read_shop, show_json, show_summary
from flowcert.formats.options import ReadingOptions, given
from flowcert.shop.errors import InputError

Certificate = Annotated[
    str, typer.Argument(metavar="CERTIFICATE", help="A file from `solve --certificate`.")
]
Shop = Annotated[
    str | None, options.option("--instance", "FILE", "Confirm that it is about this shop.")
]
Workers = Annotated[
    int | None, options.option("--workers", "N", "Processes to use; default: all cores.")
]


@options.reads_a_shop
def verify_command(
    certificate: Certificate,
    instance: Shop = None,
    workers: Workers = None,
    as_json: options.AsJson = False,
    *,
    reading: ReadingOptions,
) -> None:
    """Check a certificate in exact arithmetic, with no solver."""
    from flowcert.api.verifying import verify
    from flowcert.views.summary import Summary

    if instance is None and (named := given(reading)):
        raise InputError(f"--{named[0]} and the other reading options describe the --instance file")
    shop = None if instance is None else read_shop(instance, reading)
    verdict = verify(certificate, instance=shop, workers=workers)
    if as_json:
        show_json(verdict.to_dict())
    else:
        headline, *rest = verdict.message.split("\n")
        summary = Summary("good" if verdict.optimal else "open", headline, notes=rest)
        show_summary(summary if verdict.valid else summary._replace(tone="bad"))
    raise typer.Exit(0 if verdict.valid else 1)
