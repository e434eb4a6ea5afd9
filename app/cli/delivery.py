"""Showing a result and writing the files that were asked for."""

from typing import NamedTuple

import typer

from flowcert.api.outputs import GANTT_SUFFIXES, SCHEDULE_SUFFIXES, Outputs
from flowcert.api.result import Result
from flowcert.api.solving import certify
from flowcert.cli import INTERRUPTED
from flowcert.cli.console import remark, show_json, show_summary
from flowcert.shop.errors import InputError
from flowcert.shop.instance import Instance
from flowcert.views.summary import Summary, machine_facts, result_summary

_MOST_PRINTED_OPERATIONS = 60


class Wanted(NamedTuple):
    """Where the user wants each file, if at all."""

    schedule: str | None
    gantt: str | None
    certificate: str | None = None

    def claim(self, instance: Instance, *other_inputs: str | None) -> None:
        """Refuse now what could not be written after the run."""
        outputs = Outputs(instance, *other_inputs)
        outputs.claim(self.schedule, SCHEDULE_SUFFIXES)
        outputs.claim(self.gantt, GANTT_SUFFIXES)
        outputs.claim(self.certificate)

    def write(self, result: Result) -> None:
        """Write every file that can be written, even if another cannot."""
        failures = []
        for path, write in (
            (self.schedule, result.write_schedule),
            (self.certificate, lambda path: certify(result._outcome, path)),
            (self.gantt, result.write_gantt),
        ):
            try:
                if path is not None:
                    write(path)
                    remark(f"Wrote {path}")
            except InputError as error:
                failures.append(str(error))
        if failures:
            raise InputError("; ".join(failures))


def deliver(result: Result, wanted: Wanted, as_json: bool) -> None:
    try:
        if as_json:
            show_json(result.to_dict())
        else:
            show_summary(result_summary(result))
            show_schedule(result, wanted)
    finally:  # a closed pipe, as after `| head`, must not cost the files
        wanted.write(result)
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)


def show_schedule(result: Result, wanted: Wanted, title: str = "Schedule") -> None:
    if len(result.schedule) <= _MOST_PRINTED_OPERATIONS:
        print(Summary("good", title, machine_facts(result)), flush=True)
    elif not (wanted.schedule or wanted.gantt):
        remark(f"For the {title.lower()}, add --schedule plan.xlsx, --gantt plan.html or --json.")
