"""The list of commands."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from flowcert.cli.bound import bound_command
from flowcert.cli.check import check_command
from flowcert.cli.compare import compare_command
from flowcert.cli.compile import compile_command
from flowcert.cli.endings import Escaped, exit_code
from flowcert.cli.heuristic import heuristic_command
from flowcert.cli.shops import convert_command, export_command, generate_command, template_command
from flowcert.cli.solve import demo_command, solve_command
from flowcert.cli.verify import verify_command

_PACKAGES = ("flowcert", "numba", "ortools", "highspy", "pulp")


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (EOFError, BrokenPipeError, KeyboardInterrupt) as error:
            raise Escaped from error


# Plain help text: rich's would double the time that `--help` takes.
app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command("solve")(solve_command)
app.command("bound")(bound_command)
app.command("heuristic")(heuristic_command)
app.command("check")(check_command)
app.command("verify")(verify_command)
app.command("compare")(compare_command)
app.command("generate")(generate_command)
app.command("template")(template_command)
app.command("convert")(convert_command)
app.command("export")(export_command)
app.command("demo")(demo_command)
app.command("compile")(compile_command)


def _show_versions(asked: bool) -> None:
    if asked:
        from importlib.metadata import PackageNotFoundError, version

        for package in _PACKAGES:
            try:
                print(package, version(package))
            except PackageNotFoundError:
                print(package, "is not installed")
        print("python", sys.version.split()[0])
        raise typer.Exit


@app.callback()
def _flowcert(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_versions,
            is_eager=True,
            help="Show the versions of flowcert and its solvers.",
        ),
    ] = False,
) -> None:
    """Optimal schedules for hybrid flow shops, with proofs that anyone can check.

    Try `flowcert demo`. Exit codes: 0 a result, 1 a schedule or certificate that does not hold,
    2 bad input or usage, 70 an internal error, 71 out of memory, 130 interrupted.
    """


def run(arguments: Sequence[str]) -> int:
    """Run one command line and give its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal cannot encode
    return exit_code(lambda: app(list(arguments), prog_name="flowcert"))
