"""What the workbench remembers: its lists of files, the results and a few settings, in one SQLite file.

SQLite checks only its own structure. So each item has a checksum, and all else is compressed, which has one.
"""

import os
import sqlite3
import threading
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from sensorprint.api.results import PhotoResult
from sensorprint.errors import SensorprintError
from sensorprint.files import atomic_file
from sensorprint.web.stored import codec, format_1
from sensorprint.web.stored.items import Item, Listing

FORMAT = 2

_COLUMNS = ", ".join(each.name for each in fields(Item))
_CHECKSUM = f"checksum_of({_COLUMNS})"
_SCHEMA = f"""
    CREATE TABLE items (
        {_COLUMNS.replace("id", "id INTEGER PRIMARY KEY AUTOINCREMENT", 1)},
        checksum, real, thumbnail, result, UNIQUE (listing, real)
    );
    CREATE TABLE settings (name PRIMARY KEY, value);
    PRAGMA user_version = {FORMAT};
"""


class Records:
    """Safe to use from threads. Each change is one transaction, and raises the `revision`.

    A new case, or one of an earlier format, is held in memory until its first change, so reading writes
    nothing. While a thread holds the `lock`, no other can change anything.
    """

    def __init__(self, path: Path) -> None:
        self._path, self.lock, self.revision = path, threading.RLock(), 0
        self._items: dict[int, Item] | None = None
        self._on_disk = False
        with self._explained(), ExitStack() as failed:
            self._db = failed.enter_context(closing(_connect(":memory:")))
            self._db.executescript(_SCHEMA)
            if os.path.lexists(path):
                self._open()
            failed.pop_all()

    def _open(self) -> None:
        with closing(_connect(self._path)) as stored:
            (version,) = stored.execute("PRAGMA user_version").fetchone()
            if version > FORMAT:
                raise SensorprintError(
                    f"{self._path} was written by a newer sensorprint, or is damaged. Upgrade to open it."
                )
            if version < 1 or stored.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
                raise sqlite3.DatabaseError("it is not whole")
            if version == 1:
                with self._db:
                    for columns in format_1.items(stored):
                        _insert(self._db, columns)
                    _set(self._db, format_1.settings(stored))
                return
        self._use_file()

    def _use_file(self) -> None:
        memory, self._db, self._on_disk = self._db, _connect(self._path), True
        memory.close()

    def close(self) -> None:
        with self.lock:
            self._db.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with self.lock:
                yield
        # SQLite's own message quotes the damaged text, which may not be valid.
        except (sqlite3.Error, codec.Damaged, UnicodeDecodeError) as error:
            raise SensorprintError(
                f"{self._path} cannot be used ({error}). Check the free space and your rights. If it is "
                "damaged, stop the workbench and move the file away: that loses the lists and results, but "
                "no photo and no camera."
            ) from error

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._explained():
            if not self._on_disk:
                # SQLite would apply the journal of a file that was moved away to its successor.
                Path(f"{self._path}-journal").unlink(missing_ok=True)
                with atomic_file(self._path, sync=True) as file:
                    file.write(self._db.serialize())
                self._use_file()
            self._items = None
            with self._db:
                yield self._db
            self.revision += 1

    def _by_id(self) -> dict[int, Item]:
        with self._explained():
            if self._items is None:
                rows = self._db.execute(f"SELECT checksum, {_COLUMNS} FROM items ORDER BY id").fetchall()
                if any(checksum != _checksum(*values) for checksum, *values in rows):
                    raise codec.Damaged
                self._items = {item.id: item for item in (Item.of(row[1:]) for row in rows)}
            return self._items

    def items(self, listing: Listing) -> list[Item]:
        """Those of one list, in the order in which they were added."""
        return [item for item in self._by_id().values() if item.listing == listing]

    def item(self, number: int) -> Item | None:
        return self._by_id().get(number)

    def thumbnail(self, number: int) -> bytes | None:
        return self._decoded("SELECT thumbnail FROM items WHERE id = ? AND thumbnail NOT NULL", number)

    def result(self, number: int) -> PhotoResult:
        """That of an item that has a verdict."""
        return self._decoded("SELECT result FROM items WHERE id = ?", number)

    def setting(self, name: str, default: Any = None) -> Any:
        return self._decoded("SELECT value FROM settings WHERE name = ?", name, default)

    def _decoded(self, query: str, key: object, default: Any = None) -> Any:
        with self._explained():
            row = self._db.execute(query, [key]).fetchone()
            return codec.decode(row[0]) if row else default

    def add(self, listing: Listing, paths: Iterable[str | Path]) -> int:
        """List those files that are not listed yet, under any name, and count them."""
        # The real paths that were stored are those of the case's place at that time.
        listed = {item.path for item in self.items(listing)}
        rows = [
            {"listing": listing, "path": str(path), "real": os.path.realpath(path)}
            for path in paths
            if str(path) not in listed
        ]
        with self._writing() as db:
            return sum(_insert(db, columns) for columns in rows)

    def update(self, changes: Mapping[int, Mapping[str, Any]], **settings: Any) -> None:
        """Set columns of some items, by their ids, and settings, all at once."""
        with self._writing() as db:
            for number, columns in changes.items():
                assignments = ", ".join(f"{name} = ?" for name in columns)
                # A damaged item stays as it is, since a new checksum would hide the damage.
                query = f"UPDATE items SET {assignments} WHERE id = ? AND checksum = {_CHECKSUM}"
                if db.execute(query, (*_stored(columns), number)).rowcount:
                    _seal(db, number)
            _set(db, settings)

    def remove(self, numbers: Iterable[int]) -> None:
        with self._writing() as db:
            db.executemany("DELETE FROM items WHERE id = ?", [(number,) for number in numbers])

    def clear(self) -> None:
        with self._writing() as db:
            db.execute("DELETE FROM items")
            db.execute("DELETE FROM settings")


def _connect(path: str | Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, check_same_thread=False)
    db.create_function("checksum_of", -1, _checksum, deterministic=True)
    # No thumbnail lingers in the file once its photo is off the list, or passes through the temporary folder.
    db.executescript("PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY;")
    return db


def _checksum(*values: object) -> int:
    return zlib.crc32(ascii(values).encode())


def _seal(db: sqlite3.Connection, number: int | None) -> None:
    db.execute(f"UPDATE items SET checksum = {_CHECKSUM} WHERE id = ?", [number])


def _stored(columns: Mapping[str, Any]) -> Iterator[object]:
    for name, value in columns.items():
        if value is not None and name in ("thumbnail", "result"):
            yield codec.encode(value)
        else:
            # A file's name need not be valid text, and SQLite's must be.
            yield os.fsencode(value) if isinstance(value, str) else value


def _insert(db: sqlite3.Connection, columns: Mapping[str, Any]) -> int:
    names, places = ", ".join(columns), ", ".join("?" * len(columns))
    done = db.execute(f"INSERT OR IGNORE INTO items ({names}) VALUES ({places})", list(_stored(columns)))
    if done.rowcount:
        _seal(db, done.lastrowid)
    return done.rowcount


def _set(db: sqlite3.Connection, settings: Mapping[str, Any]) -> None:
    encoded = [(name, codec.encode(value)) for name, value in settings.items()]
    db.executemany("REPLACE INTO settings VALUES (?, ?)", encoded)
