"""The MILP as an LP or MPS file, for any solver."""

from pathlib import Path
from tempfile import TemporaryDirectory

from flowcert.models.network import TaskNetwork, model_size
from flowcert.shop.errors import InputError, unknown
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.numbers import decimal_text
from flowcert.shop.problem import Problem
from flowcert.shop.storage import PathLike, require_writable, written_whole

FORMATS = ("lp", "mps")
MOST_VARIABLES = 1_000_000
_MOST_EXACT = 10**12  # PuLP writes twelve digits


def export_milp(problem: Problem, path: PathLike, format: str | None = None) -> None:
    """Write the model whose optimum is the problem's, in the user's terms. Times are in ticks.

    `format` is "lp" or "mps"; by default, the suffix of `path` says which.
    """
    from flowcert.models.arc_model import ArcModel

    chosen = _format(Path(path), format)
    require_writable(path)
    instance = problem.instance
    if (size := model_size(instance, arcs_everywhere=True)) > MOST_VARIABLES:
        raise InputError(
            f"the MILP would have about {size:,} variables, past the limit of {MOST_VARIABLES:,}"
        )
    start = first_schedule(instance)
    network = TaskNetwork(problem, problem.cost(start))
    if max(network.magnitude, 2 * instance.horizon) >= _MOST_EXACT:
        raise InputError(
            "the MILP needs more than the 12 digits of its file; "
            "use fewer decimals, or larger units of time and weight"
        )
    model = ArcModel(network, start, 0, scale=float(problem.objective.unit)).model
    mark = "\\" if chosen == "lp" else "*"
    header = (
        f"{mark} flowcert-milp/1, objective {problem.objective.name}\n"
        f"{mark} A time of 1 here is {decimal_text(instance.time_unit)} in the shop's own unit.\n"
    )
    with written_whole(path) as scratch, TemporaryDirectory() as folder:
        body = Path(folder, "model")
        (model.writeLP if chosen == "lp" else model.writeMPS)(str(body))
        scratch.write_bytes(header.encode() + body.read_bytes())


def _format(path: Path, format: str | None) -> str:
    chosen = str(path.suffix[1:] if format is None else format).lower()
    if chosen in FORMATS:
        return chosen
    if format is None:
        raise InputError(f"{path}: the name must end in .lp or .mps, unless the format is given")
    raise unknown("format", format, FORMATS)
