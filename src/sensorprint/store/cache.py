"""Where a call keeps what it derives from a camera: in a scratch folder, or in a cache if one is named."""

import atexit
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path

from sensorprint.files import exclusive, private_folder
from sensorprint.store.layout import LOCK, enclosing_camera
from sensorprint.store.scratch import is_held, remove_folder, scratch_folder

VARIABLE = "SENSORPRINT_CACHE"
MOST_BYTES = 20 * 10**9
"""Beyond this, or beyond the room that is left on the disk, the entries used longest ago are deleted."""

_ENTRY, _LEASE = "[0-9a-f]" * 64, ".lease"


class Cache(ExitStack):
    """The entries of one call. No call deletes an entry on which a running one has a lease."""

    def __init__(self, named: str | os.PathLike[str] | None) -> None:
        super().__init__()
        self._named, self._passing = named, ExitStack()

    @cached_property
    def lasting(self) -> Path | None:
        """The folder that outlives the call, if one is named and can be used."""
        if named := self._named or os.environ.get(VARIABLE):
            with suppress(OSError):
                if not enclosing_camera(folder := Path(named).absolute()):
                    private_folder(folder / "derived")
                    return folder
        return None

    @cached_property
    def _entries(self) -> Path:
        entries = (self.lasting or self.enter_context(scratch_folder())) / "derived"
        private_folder(entries)
        self.callback(self._passing.close)
        return entries

    def entry(self, key: str, *, passing: bool) -> Path:
        """The folder for the SHA-256 `key`. Raises `OSError` if it cannot be made.

        It is leased until the call ends or, if it is `passing`, until the next such entry is asked for.
        """
        entry = self._entries / key
        if passing:
            self._passing.close()
        leases, lease = self._passing if passing else self, entry / f"{secrets.token_hex(8)}{_LEASE}"
        with exclusive(self._entries.parent / LOCK, busy=None):
            private_folder(entry)
            leases.callback(lease.unlink, missing_ok=True)
            leases.enter_context(exclusive(lease, busy=None))
            os.utime(entry)
        self.trim()
        return entry

    def trim(self) -> None:
        """Bring the entries within the limit, as far as they are not in use."""
        with suppress(OSError), exclusive(self._entries.parent / LOCK, busy=None):
            total, free = sum(map(_size, self._entries.glob(_ENTRY))), shutil.disk_usage(self._entries).free
            for entry in sorted(self._entries.glob(_ENTRY), key=lambda entry: entry.stat().st_mtime):
                if total > min(MOST_BYTES, free) and not any(map(is_held, entry.glob(f"*{_LEASE}"))):
                    size = _size(entry)
                    remove_folder(entry)
                    total, free = total - size, free + size


def _size(entry: Path) -> int:
    total = 0
    for path in entry.rglob("*.npy"):
        with suppress(FileNotFoundError):
            total += path.stat().st_size
    return total


_CURRENT: ContextVar[Cache | None] = ContextVar("cache", default=None)


@contextmanager
def caching(folder: str | os.PathLike[str] | None = None) -> Iterator[None]:
    """The span of one call, as a block or a decorator.

    What is derived within it is gone at its end, unless `folder` or `SENSORPRINT_CACHE` names a cache.
    """
    with Cache(folder) as cache:
        token = _CURRENT.set(cache)
        try:
            yield
        finally:
            _CURRENT.reset(token)


def current_cache() -> Cache:
    """That of the call in progress. Outside any, one that ends with the process."""
    if (cache := _CURRENT.get()) is None:
        atexit.register((cache := Cache(None)).close)
    return cache
