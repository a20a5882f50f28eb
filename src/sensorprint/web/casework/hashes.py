"""The SHA-256 of the files that results belong to, without reading every one for every page."""

import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sensorprint.errors import SensorprintError
from sensorprint.photos.read import file_sha256
from sensorprint.web.casework.bounds import Bounds

BYTES_FOR_A_LIST = 100_000_000
"""How much a page that lists many photos reads anew, of those whose stamps have not changed."""


def stamp(path: str | Path) -> str:
    """A text that changes when the file does. It starts with the size."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return "0"
    # Any program can set the time of modification back. Only the system sets that of the last change.
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}:{status.st_ino}"


class Hashes:
    """Remembers each file's hash for as long as its stamp stays the same."""

    def __init__(self, bounds: Bounds) -> None:
        self._bounds = bounds
        self.known: dict[str, tuple[str, str]] = {}
        """The stamp and the hash of each file. Those that were read longest ago come first."""

    def of(self, path: str) -> str | None:
        """The file's hash, or None if it cannot or may not be read."""
        now = stamp(path)
        if (known := self.known.get(path)) and known[0] == now:
            return known[1]
        self.known.pop(path, None)
        with suppress(SensorprintError):
            sha256 = file_sha256(self._bounds.check(path))
            self.known[path] = now, sha256
            return sha256
        return None

    def forget(self, paths: Iterable[str], most_bytes: float = math.inf) -> None:
        """Have the files read anew, up to `most_bytes` of them and those read longest ago first.

        Windows and FAT keep no time of the last change, so a stamp can stay though the bytes do not.
        """
        wanted = set(paths)
        for path, (stamped, _) in self.known.copy().items():
            if path in wanted and most_bytes > 0:
                most_bytes -= int(stamped.partition(":")[0])
                self.known.pop(path, None)
