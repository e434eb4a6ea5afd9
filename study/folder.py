"""The study folder, and the names of its files."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from flowcert.shop.errors import InputError
from flowcert.shop.storage import require_writable

STORE_NAME = "study.sqlite"
OUTPUTS: tuple[str, ...] = (
    "runs.csv",
    "instances.csv",
    "summary.csv",
    "summary.md",
    "summary.tex",
    "report.html",
)
OUTPUTS += ("shared.csv", "pairs.csv")
FIGURES, CERTIFICATES = "figures", "certificates"
FIGURE_CREATOR = "flowcert compare"  # in a PDF file's metadata, to tell ours from the user's


def prepare_folder(folder: Path, inputs: Iterable[Path]) -> None:
    """Make the folder, and see first that its files can be written and replace nothing."""
    make_folder(folder)
    for inner in (folder / FIGURES, folder / CERTIFICATES):
        if inner.is_file():
            raise InputError(f"{inner}: the study needs this name for a folder; move the file")
    read = {os.path.realpath(path) for path in inputs}
    for target in (folder / name for name in OUTPUTS):
        require_writable(target)
        if os.path.realpath(target) in read:
            raise InputError(f"{target}: the study would replace this input; choose another folder")
        if target.exists() and not (folder / STORE_NAME).exists():
            raise InputError(
                f"{target}: no study wrote this file; move it or choose another folder"
            )


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot make the study folder: {cause}") from None


def remove_figures(folder: Path) -> None:
    """Those that a study wrote, so that none outlives the results which it shows."""
    for file in (folder / FIGURES).glob("*.pdf"):
        with suppress(OSError):
            if f"/Creator ({FIGURE_CREATOR})".encode() in file.read_bytes():
                file.unlink()
