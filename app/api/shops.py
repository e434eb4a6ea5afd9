"""Reading, generating, converting and exporting shops."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from flowcert.api.arguments import Shop, instance_of, path_of, problem_of
from flowcert.api.outputs import Outputs
from flowcert.formats.instances import instance_json, read_instance
from flowcert.formats.options import ColumnRoles, Holidays, Machines
from flowcert.formats.orders.template import template_workbook
from flowcert.shop.errors import InputError
from flowcert.shop.instance import Instance
from flowcert.shop.storage import PathLike, require_writable, write_text, written_whole

Counts = int | Sequence[int] | None


def read(
    path: PathLike,
    *,
    format: str | None = None,
    machines: Machines | None = None,
    start: str | date | None = None,
    unit: str | None = None,
    column: ColumnRoles | None = None,
    sheet: str | None = None,
    transpose: bool = False,
    encoding: str | None = None,
    shop: str | int | None = None,
    shifts: str | None = None,
    holidays: Holidays | None = None,
) -> Instance:
    """The shop in a JSON, CSV, TSV, xlsx or benchmark text file, or in a folder of CSV files.

    Its repr tells how it was read. `machines` gives an order list's machine counts, in order or by
    stage name. `start` and `unit` say when time 0 is and what times are counted in; calendar dates
    need both, as do `shifts` ("Mon-Fri 06:00-22:00") and `holidays` (dates).

    `column` says what a column is, as in `{"due": "Termin"}` or `["due=Termin", "ignore=Pallets"]`.
    `sheet` names the sheet of orders, and `transpose` says that its rows are stages. `shop` picks
    one shop, by name or number from 1, of a file that holds several.
    """
    return read_instance(
        path_of(path),
        format=format,
        machines=machines,
        start=start,
        unit=unit,
        column=column,
        sheet=sheet,
        transpose=transpose,
        encoding=encoding,
        shop=shop,
        shifts=shifts,
        holidays=holidays,
    )


def convert(instance: Shop, out: PathLike | None = None) -> str:
    """The shop as instance JSON, which is also written to `out` if that is given."""
    shop = instance_of(instance)
    Outputs(shop).claim(out, (".json",))
    text = instance_json(shop)
    if out is not None:
        write_text(out, text)
    return text


def write_template(out: PathLike) -> None:
    """Write a filled workbook of a whole shop. A file that is there may be a planner's work."""
    path = path_of(out)
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the name must end in .xlsx")
    require_writable(path)
    if path.exists():
        raise InputError(f"{path}: this file exists; choose another name, or delete it first")
    with written_whole(path) as scratch:
        scratch.write_bytes(template_workbook())


def export(instance: Shop, out: PathLike, *, objective: str | None = None) -> None:
    """Write the shop's MILP for another solver, as LP or MPS by the suffix of `out`."""
    problem = problem_of(instance, objective)
    Outputs(problem.instance).claim(path_of(out), (".lp", ".mps"))
    from flowcert.models.export import export_milp

    export_milp(problem, out)


def generate(
    family: str,
    *,
    seed: int = 0,
    count: int | None = None,
    jobs: Counts = None,
    stages: Counts = None,
    machines: Counts = None,
    tightness: str | None = None,
    batch_size: Counts = None,
    setup_mode: str | None = None,
    machine_kind: str | None = None,
    setups: str | None = None,
    out: PathLike | None = None,
) -> list[Instance]:
    """`count` seeded shops of each class of a family; by default, its paper's whole design.

    The families are "two-stage", "multi-stage", "setups", "batches" and "factory". `out` is a
    folder to write them to, or for a single shop a name that ends in .json.
    """
    from flowcert.shop.generators.families import generate_family

    shops = generate_family(
        family,
        seed=seed,
        count=count,
        jobs=jobs,
        stages=stages,
        machines=machines,
        tightness=tightness,
        batch_size=batch_size,
        setup_mode=setup_mode,
        machine_kind=machine_kind,
        setups=setups,
    )
    if out is not None:
        write_shops(shops, path_of(out))
    return shops


def write_shops(shops: Sequence[Instance], out: Path) -> list[Path]:
    if out.suffix.lower() == ".json" and not out.is_dir():
        if len(shops) > 1:
            raise InputError(f"{out}: there are {len(shops)} shops; name a folder for them")
        paths = [out]
    else:
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{out}: cannot make the folder: {error.strerror}") from None
        paths = [out / f"{shop.name}.json" for shop in shops]
    for shop, path in zip(shops, paths):
        write_text(path, instance_json(shop))
    return paths
