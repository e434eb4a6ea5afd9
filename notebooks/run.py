"""Execute the notebooks at a small size, as CI does, and leave them unchanged."""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from traitlets.config import Config

CELL_SECONDS = 1800  # the first cell to use an engine also compiles it


def execute(path: Path, *, full: bool, save: Path | None) -> None:
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    if any(cell.get("outputs") for cell in notebook.cells):
        sys.exit(f"{path} holds outputs; clear them before committing it.")
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()) and not full:
            cell.source += "\nQUICK = True"
    with tempfile.TemporaryDirectory() as scratch:
        sockets = {"transport": "ipc", "ip": f"{scratch}/kernel"} if os.name == "posix" else {}
        config = Config(KernelManager=sockets)  # no network port, where files will do
        client = NotebookClient(notebook, timeout=None if full else CELL_SECONDS, config=config)
        try:
            client.execute(cwd=scratch)
        except CellExecutionError as error:
            sys.exit(f"{path} failed:\n{error}")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    if not any("image/png" in output.get("data", ()) for output in outputs):
        sys.exit(f"{path} drew no plot.")
    if save is not None:
        save.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, save / path.name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="default: all of them")
    parser.add_argument("--full", action="store_true", help="at the size that they are written for")
    parser.add_argument("--save", type=Path, metavar="DIR", help="keep executed copies here")
    arguments = parser.parse_args()
    # The kernel is started as `python`, which must be this one.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"
    for path in arguments.notebooks or sorted(Path(__file__).parent.glob("*.ipynb")):
        began = time.monotonic()
        execute(path, full=arguments.full, save=arguments.save)
        print(f"{path.name}: {time.monotonic() - began:.0f} s", flush=True)


if __name__ == "__main__":
    main()
