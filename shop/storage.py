"""Writing files whole or not at all."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flowcert.shop.errors import InputError

PathLike = str | os.PathLike[str]


def require_writable(path: PathLike) -> None:
    """Fail now, rather than after a long solve, if `path` cannot be written."""
    with _write_errors(Path(path)):
        if target := _file_behind(Path(path)):
            tempfile.TemporaryFile(dir=target.parent, buffering=0).close()


@contextmanager
def written_whole(path: PathLike) -> Iterator[Path]:
    """Give a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    given = Path(path)
    with _write_errors(given):
        target = _file_behind(given)
        if target is None:
            yield given
            return
        scratch = target.with_name(f".{secrets.token_hex(6)}.part{given.suffix}")
        scratch.touch(exist_ok=False)  # so that no library has to report a missing folder
        try:
            yield scratch
            scratch.replace(target)
        except BaseException:
            scratch.unlink(missing_ok=True)
            raise


def write_text(path: PathLike, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_bytes(text.encode())


def _file_behind(path: Path) -> Path | None:
    """The file to replace; None for a device, such as /dev/stdout, which is written as it is."""
    if not os.path.lexists(path):
        return path
    if path.is_dir():
        raise InputError(f"{path}: cannot write there: it is a folder")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path}: cannot write there: the file is read-only")
    return None if path.exists() and not path.is_file() else path.resolve()


@contextmanager
def _write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: cannot write there: the folder does not exist") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write there: {error.strerror or error}") from None
