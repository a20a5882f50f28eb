"""One case as the workbench has it open: its lists, its job, and the camera that it works on."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from pathlib import Path

from sensorprint.api.info import with_thumbnails
from sensorprint.api.results import CameraInfo
from sensorprint.errors import UsageError
from sensorprint.report.text import count
from sensorprint.store.layout import INDEX, SPARE_INDEX, has_index
from sensorprint.web.bounds import Bounds
from sensorprint.web.jobs import Jobs
from sensorprint.web.records import Listing, Records

_MOST_SAID = 10


class Case:
    """The camera folder alone says what is enrolled, so the command line can take turns with this."""

    def __init__(self, bounds: Bounds, records: Records) -> None:
        self.bounds, self.records, self.jobs = bounds, records, Jobs(records)
        self._opened = lru_cache(maxsize=1)(lambda path, stamp: with_thumbnails(bounds.whole(path)))

    @property
    def camera_path(self) -> str:
        return str(self.records.setting("camera", "camera"))

    @property
    def camera_stamp(self) -> str:
        """Changes with each enrolment."""
        return " ".join(stamp(Path(self.camera_path, name)) for name in (INDEX, SPARE_INDEX))

    def opened(self) -> tuple[CameraInfo, Callable[[int], bytes]] | None:
        """The camera and its thumbnails, once it has been enrolled."""
        path = self.camera_path
        return self._opened(path, self.camera_stamp) if has_index(self.bounds.check(path)) else None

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


def stamp(path: str | Path) -> str:
    """Changes when the file does."""
    try:
        status = Path(path).stat()
    except OSError:
        return "absent"
    return f"{status.st_size}:{status.st_mtime_ns}"


def first_few(sentences: Iterable[str]) -> list[str]:
    """So that a thousand bad files do not fill the page."""
    listed = list(sentences)
    more = len(listed) - _MOST_SAID
    return listed[:_MOST_SAID] + [f"The same goes for {count(more, 'more file')}."] * (more > 0)
