"""What the workbench remembers: its lists of files, the results and a few settings, in one SQLite file."""

import os
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from sensorprint.errors import SensorprintError
from sensorprint.web import codec

FORMAT = 1
Listing = Literal["album", "questioned", "siblings"]

_SCHEMA = f"""
    BEGIN;
    CREATE TABLE IF NOT EXISTS items (
        id INTEGER PRIMARY KEY AUTOINCREMENT, listing, path, real, change, sensor, sha256, note, stamp,
        verdict, p_value, pce, share, thumbnail, result, UNIQUE (listing, real)
    );
    CREATE TABLE IF NOT EXISTS settings (name PRIMARY KEY, value);
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""


@dataclass(frozen=True)
class Item:
    """One file of a list.

    Attributes:
        change: What the next enrolment is to do with it: give it a role, "keep" it, or leave it "unused".
        sensor: Its group; 0 if it stands alone, -1 if it cannot be used, and None until it is sorted.
        note: Why it was left out of the sorting or of an enrolment.
        stamp: The file's size and time when it was examined.
    """

    id: int
    path: str
    change: str | None
    sensor: int | None
    sha256: str | None
    note: str | None
    stamp: str | None
    verdict: str | None
    p_value: float | None
    pce: float | None
    share: float | None


_COLUMNS = ", ".join(each.name for each in fields(Item))
# A file's name need not be valid text, and SQLite's must be.
_NAMING = ("path", "note")


class Records:
    """Safe to use from threads. Each change is one transaction, and raises the `revision`."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock, self.revision = path, threading.RLock(), 0
        with self._explained():
            self._db = sqlite3.connect(path, check_same_thread=False)
            if self._db.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
                raise SensorprintError(f"{path} was written by a newer sensorprint. Upgrade to open it.")
            self._db.executescript(_SCHEMA)

    def close(self) -> None:
        with self._lock:
            self._db.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise SensorprintError(
                f"{self._path} cannot be used ({error}). Check the free space and your rights. If it is "
                "damaged, move it away: that loses the lists and results, but no photo and no camera."
            ) from error

    def _read(self, query: str, *values: object) -> list[tuple[Any, ...]]:
        with self._lock, self._explained():
            return self._db.execute(query, values).fetchall()

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._explained(), self._db:
            yield self._db
            self.revision += 1

    def items(self, listing: Listing) -> list[Item]:
        """In the order in which they were added."""
        rows = self._read(f"SELECT {_COLUMNS} FROM items WHERE listing = ? ORDER BY id", listing)
        return list(map(_item, rows))

    def item(self, number: int) -> Item | None:
        return next(map(_item, self._read(f"SELECT {_COLUMNS} FROM items WHERE id = ?", number)), None)

    def content(self, number: int, column: Literal["thumbnail", "result"]) -> bytes | None:
        return next((row[0] for row in self._read(f"SELECT {column} FROM items WHERE id = ?", number)), None)

    def add(self, listing: Listing, paths: Iterable[str | Path]) -> int:
        """List those files that are not listed yet, under any name, and count them."""
        rows = [(listing, os.fsencode(path), os.fsencode(os.path.realpath(path))) for path in paths]
        with self._writing() as db:
            return db.executemany(
                "INSERT OR IGNORE INTO items (listing, path, real) VALUES (?, ?, ?)", rows
            ).rowcount

    def update(self, changes: Mapping[int, Mapping[str, Any]], **settings: Any) -> None:
        """Set columns of some items, by their ids, and settings, all at once."""
        with self._writing() as db:
            for number, columns in changes.items():
                values = (os.fsencode(v) if v and name in _NAMING else v for name, v in columns.items())
                assignments = ", ".join(f"{name} = ?" for name in columns)
                db.execute(f"UPDATE items SET {assignments} WHERE id = ?", (*values, number))
            encoded = [(name, codec.encode(value)) for name, value in settings.items()]
            db.executemany("REPLACE INTO settings VALUES (?, ?)", encoded)

    def remove(self, numbers: Iterable[int]) -> None:
        with self._writing() as db:
            db.executemany("DELETE FROM items WHERE id = ?", [(number,) for number in numbers])

    def clear(self) -> None:
        with self._writing() as db:
            db.execute("DELETE FROM items")
            db.execute("DELETE FROM settings")

    def setting(self, name: str, default: Any = None) -> Any:
        rows = self._read("SELECT value FROM settings WHERE name = ?", name)
        return codec.decode(rows[0][0]) if rows else default


def _item(row: tuple[Any, ...]) -> Item:
    values: list[Any] = [os.fsdecode(value) if isinstance(value, bytes) else value for value in row]
    return Item(*values)
