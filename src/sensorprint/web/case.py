"""One case as the workbench has it open: its lists, its job, and the camera that it works on."""

import secrets
import zlib
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

from sensorprint.api.info import with_thumbnails
from sensorprint.errors import UsageError
from sensorprint.report.notices import first_few
from sensorprint.report.text import count
from sensorprint.results.cameras import CameraInfo
from sensorprint.store.layout import INDEX, SPARE_INDEX, has_index
from sensorprint.web.bounds import Bounds
from sensorprint.web.hashes import Hashes, stamp
from sensorprint.web.jobs import Jobs
from sensorprint.web.stored.records import Records
from sensorprint.web.stored.state import Listing, State


class Case:
    """The camera folder alone says what is enrolled, so the command line can take turns with this."""

    def __init__(self, bounds: Bounds, records: Records) -> None:
        self.bounds, self.records, self.jobs = bounds, records, Jobs(records)
        self.hashes = Hashes(bounds, records.state.items.values())
        self._run = secrets.token_hex(4)
        self._opened = lru_cache(maxsize=1)(lambda path, hashes: with_thumbnails(bounds.whole(path)))

    @property
    def state(self) -> State:
        return self.records.state

    def sources(self) -> list[str]:
        """The paths of the camera and then of its siblings."""
        return [self.state.camera, *(item.path for item in self.state.listed("siblings"))]

    def hashes_of(self, source: str) -> tuple[str | None, ...]:
        """The hashes, read anew, that stand for all that a camera or a fingerprint file holds."""
        self.hashes.forget(files := _defining(source))
        return tuple(map(self.hashes.of, files))

    def revision(self) -> str:
        """A text that changes whenever a page would, also if another program has changed a file."""
        revision, running = self.records.revision, self.jobs.running
        files = [item.path for item in self.state.items.values() if item.sha256 or item.verdict]
        files += [path for source in self.sources() for path in _defining(source)]
        return f"{self._run} {revision} {running} {zlib.crc32(' '.join(map(stamp, files)).encode())}"

    def opened(self) -> tuple[CameraInfo, Callable[[int], bytes]] | None:
        """The camera and its thumbnails, once it has been enrolled."""
        path = self.state.camera
        return self._opened(path, self.hashes_of(path)) if has_index(self.bounds.check(path)) else None

    def camera(self) -> CameraInfo | None:
        return opened[0] if (opened := self.opened()) else None

    def add(self, listing: Listing, paths: Sequence[str]) -> list[str]:
        """List the photos at or under the paths, or the siblings that they are. Says how that went."""
        if not paths:
            raise UsageError("Nothing is selected. Tick at least one.")
        if listing == "siblings":
            return [f"Added {count(self.records.add(listing, map(self.bounds.whole, paths)), 'sibling')}."]
        found = self.bounds.photos(paths)
        skipped = f" Skipped {count(len(found.skipped), 'other file')}." if found.skipped else ""
        added = f"Added {count(self.records.add(listing, found.photos), 'photo')}.{skipped}"
        return [added, *first_few(problem.message for problem in found.problems)]


def _defining(source: str) -> list[str]:
    """The files that define a source. A camera's index names each of its arrays by its digest."""
    return [str(Path(source, name)) for name in (INDEX, SPARE_INDEX)] if Path(source).is_dir() else [source]
