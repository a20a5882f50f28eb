"""What the workbench remembers of a case, in one SQLite file of named parts.

The parts are the "state", and those that `State.parts` names. SQLite checks only its own structure, so each
part is compressed, which gives it a checksum.
"""

import os
import sqlite3
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import msgspec

from sensorprint.errors import SensorprintError
from sensorprint.files import atomic_file
from sensorprint.web.stored import codec, format_1
from sensorprint.web.stored.state import State

FORMAT = 2

_SCHEMA = f"CREATE TABLE parts (name PRIMARY KEY, content); PRAGMA user_version = {FORMAT};"
_PUT = "REPLACE INTO parts VALUES (?, ?)"


class Records:
    """Safe to use from threads. Each change is one transaction, gives a new `state`, and raises `revision`.

    A new case, or one of an earlier format, is held in memory until its first change, so reading writes
    nothing. While a thread holds the `lock`, no other can change anything.
    """

    def __init__(self, path: Path, new: State, hash_of: Callable[[str], str | None]) -> None:
        self._path, self.lock, self.revision = path, threading.RLock(), 0
        self._unwritten = self._converted(hash_of) if os.path.lexists(path) else {"state": codec.encode(new)}
        self.state: State = self.read("state", State)

    def _converted(self, hash_of: Callable[[str], str | None]) -> dict[str, bytes]:
        """Check the file. Returns all its parts if it has an earlier format, and else none."""
        with self._explained(), self._connected() as db:
            (version,) = db.execute("PRAGMA user_version").fetchone()
            if version > FORMAT:
                raise SensorprintError(
                    f"{self._path} was written by a newer sensorprint, or is damaged. Upgrade to open it."
                )
            if version < 1 or db.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
                raise codec.Damaged("it is not whole")
            return format_1.parts(db, hash_of) if version == 1 else {}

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

    @contextmanager
    def editing(self, parts: Mapping[str, Any] = {}) -> Iterator[State]:
        """A copy of the state to change. It is stored along with the `parts`, unless the block raises.

        A part that no longer belongs to the state is deleted, or is never written.
        """
        with self.lock:
            yield (state := msgspec.convert(msgspec.to_builtins(self.state), State))
            alive = state.parts()
            kept = [(name, codec.encode(part)) for name, part in parts.items() if name in alive]
            with self._explained():
                if self._unwritten:
                    self._create()
                with self._connected() as db:
                    db.executemany("DELETE FROM parts WHERE name = ?", zip(self.state.parts() - alive))
                    db.executemany(_PUT, [*kept, ("state", codec.encode(state))])
            self.state, self.revision = state, self.revision + 1

    def _create(self) -> None:
        # SQLite would apply the journal of a file that was moved away to its successor.
        Path(f"{self._path}-journal").unlink(missing_ok=True)
        with closing(sqlite3.connect(":memory:")) as db, atomic_file(self._path, sync=True) as file:
            db.executescript(_SCHEMA).executemany(_PUT, self._unwritten.items())
            db.commit()
            file.write(db.serialize())
        self._unwritten = {}
