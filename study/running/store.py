"""The study folder's memory: an SQLite file in which each record is saved as its run ends."""

import json
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

from flowcert.runtime.state import Bound
from flowcert.shop.errors import InputError
from flowcert.shop.schedule import Schedule
from flowcert.study.folder import STORE_NAME
from flowcert.study.running.records import Record

VERSION = 2  # format 1 has the same table, with other keys: see format1.py


class Store:
    """Records by key. One study at a time holds the file; the lock ends with its process."""

    def __init__(self, folder: Path | None) -> None:
        self._path = ":memory:" if folder is None else folder.resolve() / STORE_NAME
        self._lock = threading.Lock()
        with self._guarded():
            self._database = sqlite3.connect(
                self._path, timeout=1, isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare()
            except BaseException:
                self._database.close()
                raise

    def save(self, key: str, record: Record) -> None:
        cost = None if record.cost is None else str(record.cost)
        fields = record._asdict() | {"cost": cost}
        del fields["certificate"]
        schedule = json.dumps(fields.pop("schedule"), separators=(",", ":"))
        with self._guarded():
            self._database.execute(
                "INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)",
                (key, record.failure is not None, json.dumps(fields), schedule),
            )

    def get(self, key: str) -> Record | None:
        """The record without its schedule, which is large and seldom needed."""
        text = self._column("record", key)
        if text is None:
            return None
        record = Record(**json.loads(text))
        return record._replace(
            cost=None if record.cost is None else Fraction(record.cost),
            bound=None if record.bound is None else Bound(*record.bound),
        )

    def schedule(self, key: str) -> Schedule:
        """The schedule of a record that has a cost."""
        return Schedule(*json.loads(self._column("schedule", key) or ""))

    def rename(self, keys: Mapping[str, str]) -> None:
        """File records under new keys, unless those are taken."""
        self._for_each(
            "UPDATE OR IGNORE records SET key = ? WHERE key = ?", zip(keys.values(), keys)
        )

    def forget(self, keys: Iterable[str]) -> None:
        self._for_each("DELETE FROM records WHERE key = ?", [(key,) for key in keys])

    def forget_all(self) -> None:
        with self._guarded():
            self._database.execute("DELETE FROM records")

    def forget_failures(self) -> None:
        with self._guarded():
            self._database.execute("DELETE FROM records WHERE failed")

    def close(self) -> None:
        with self._guarded():
            self._database.close()

    def _for_each(self, statement: str, rows: Iterable[tuple[str, ...]]) -> None:
        with self._guarded(), self._database:
            self._database.execute("BEGIN")
            self._database.executemany(statement, rows)

    def _column(self, column: str, key: str) -> str | None:
        with self._guarded():
            query = f"SELECT {column} FROM records WHERE key = ?"
            row = self._database.execute(query, (key,)).fetchone()
        return None if row is None else str(row[0])

    def _prepare(self) -> None:
        # With an exclusive lock the write-ahead log needs no shared memory, so network drives work.
        self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if not 0 <= version <= VERSION:
            raise InputError(
                f"{self._path}: the study has format {version}, and this flowcert reads formats "
                f"up to {VERSION}; upgrade flowcert or choose another folder"
            )
        self._database.executescript(f"""
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = NORMAL;
            BEGIN EXCLUSIVE;
            CREATE TABLE IF NOT EXISTS records
                (key TEXT PRIMARY KEY, failed INTEGER, record TEXT, schedule TEXT);
            PRAGMA user_version = {VERSION};
            COMMIT;
        """)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.DatabaseError as error:
            cause = {
                "SQLITE_BUSY": "another study is running in this folder",
                "SQLITE_NOTADB": "this is not a flowcert study; choose another folder",
                "SQLITE_CORRUPT": "the file is damaged; move it away to start afresh",
            }.get(getattr(error, "sqlite_errorname", ""), f"cannot save the study: {error}")
            raise InputError(f"{self._path}: {cause}") from None
