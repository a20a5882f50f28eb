"""What the workbench remembers of a case, in one SQLite file of named parts.

The parts are the "state", each item's "thumbnail ID" and "result ID", and the "examination" that the results
share. SQLite checks only its own structure, so each part is compressed, which gives it a checksum.
"""

import os
import sqlite3
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from sensorprint.errors import SensorprintError
from sensorprint.files import atomic_file
from sensorprint.web.stored import codec, format_1
from sensorprint.web.stored.state import Item, Listing, State

FORMAT = 2

_SCHEMA = f"CREATE TABLE parts (name PRIMARY KEY, content); PRAGMA user_version = {FORMAT};"
_PUT = "REPLACE INTO parts VALUES (?, ?)"


class Records:
    """Safe to use from threads. Each change is one transaction, gives a new `state`, and raises `revision`.

    A new case, or one of an earlier format, is held in memory until its first change, so reading writes
    nothing. While a thread holds the `lock`, no other can change anything.
    """

    def __init__(self, path: Path) -> None:
        self._path, self.lock, self.revision = path, threading.RLock(), 0
        self._unwritten = self._converted() if os.path.lexists(path) else {"state": codec.encode(State())}
        self.state: State = self.read("state", State)

    def _converted(self) -> dict[str, bytes]:
        """Check the file. Returns all its parts if it has an earlier format, and else none."""
        with self._explained(), self._connected() as db:
            (version,) = db.execute("PRAGMA user_version").fetchone()
            if version > FORMAT:
                raise SensorprintError(
                    f"{self._path} was written by a newer sensorprint, or is damaged. Upgrade to open it."
                )
            if version < 1 or db.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
                raise codec.Damaged("it is not whole")
            return format_1.parts(db) if version == 1 else {}

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(f"file:{self._path.as_posix()}?mode=rw", uri=True)) as db, db:
            # No thumbnail lingers once its photo is off the list, or passes through the temporary folder.
            db.executescript("PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY;")
            yield db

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

    def read(self, name: str, kind: Any, *, needed: bool = True) -> Any:
        """The part of this name, as a `kind`. An absent one is damage if it is `needed`, and else None."""
        with self._explained():
            if self._unwritten:
                content = self._unwritten.get(name, b"")
            else:
                with self._connected() as db:
                    (content,) = next(db.execute("SELECT content FROM parts WHERE name = ?", [name]), [b""])
            return codec.decode(content, kind) if content or needed else None

    def add(self, listing: Listing, paths: Iterable[str | Path]) -> int:
        """List those files that are not listed yet, under any name, and count them."""
        with self.lock:
            listed, last, added = self.state.listed(listing), self.state.last_id, {}
            # The real paths that were stored are those of the case's place at that time.
            known = {name for item in listed for name in (item.path, item.real)}
            for path in map(str, paths):
                if known.isdisjoint((path, real := os.path.realpath(path))):
                    known.add(real)
                    last += 1
                    added[str(last)] = Item(str(last), listing, path, real)
            self._store(replace(self.state, items=self.state.items | added, last_id=last), {})
        return len(added)

    def update(
        self, changes: Mapping[str, Mapping[str, Any]], parts: Mapping[str, Any] = {}, **settings: Any
    ) -> None:
        """Set fields of some items, by their ids, other parts than the state, and settings, all at once."""
        with self.lock:
            items = {key: replace(item, **changes.get(key, {})) for key, item in self.state.items.items()}
            # A photo may have been taken off its list while a job worked on it.
            gone = dict.fromkeys(_parts_of(changes.keys() - items.keys()))
            self._store(replace(self.state, items=items, **settings), {**parts, **gone})

    def remove(self, ids: Collection[str]) -> None:
        """Take items off their lists, with their thumbnails and results."""
        with self.lock:
            items = {key: item for key, item in self.state.items.items() if key not in ids}
            self._store(replace(self.state, items=items), dict.fromkeys(_parts_of(ids)))

    def clear(self) -> None:
        """Forget all lists, results and settings. No id is given again, as an open tab may still show it."""
        with self.lock:
            parts = ["examination", *_parts_of(self.state.items)]
            self._store(State(last_id=self.state.last_id), dict.fromkeys(parts))

    def _store(self, state: State, parts: Mapping[str, Any]) -> None:
        """Write the state and the parts in one transaction. A part that is None is deleted."""
        kept = {name: codec.encode(part) for name, part in {**parts, "state": state}.items() if part}
        with self._explained():
            if self._unwritten:
                self._create()
            with self._connected() as db:
                db.executemany("DELETE FROM parts WHERE name = ?", zip(parts))
                db.executemany(_PUT, kept.items())
            self.state, self.revision = state, self.revision + 1

    def _create(self) -> None:
        # SQLite would apply the journal of a file that was moved away to its successor.
        Path(f"{self._path}-journal").unlink(missing_ok=True)
        with closing(sqlite3.connect(":memory:")) as db, atomic_file(self._path, sync=True) as file:
            db.executescript(_SCHEMA).executemany(_PUT, self._unwritten.items())
            db.commit()
            file.write(db.serialize())
        self._unwritten = {}


def _parts_of(ids: Iterable[str]) -> list[str]:
    return [f"{kind} {key}" for key in ids for kind in ("thumbnail", "result")]
