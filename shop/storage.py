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
    target = Path(path)
    with _write_errors(target):
        _require_replaceable(target)
        if not _is_device(target):
            tempfile.TemporaryFile(dir=target.resolve().parent).close()


@contextmanager
def written_whole(path: PathLike) -> Iterator[Path]:
    """Give a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    with _write_errors(Path(path)):
        _require_replaceable(Path(path))
        if _is_device(Path(path)):  # such as /dev/stdout, which must not be replaced
            yield Path(path)
            return
        target = Path(path).resolve()
        scratch = target.with_name(f".{secrets.token_hex(6)}.part{Path(path).suffix}")
        scratch.touch()  # so that a missing folder is reported here, and not by some library
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_bytes(text.encode())


def _require_replaceable(target: Path) -> None:
    if target.is_dir():
        raise InputError(f"{target}: cannot write there: it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{target}: cannot write there: the file is read-only")


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file()


@contextmanager
def _write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: cannot write there: the folder does not exist") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write there: {error.strerror or error}") from None
