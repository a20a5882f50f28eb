"""One case as the workbench has it open: its records, its job, and the cameras and files that it reads."""

import hashlib
import os
import secrets
import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from sensorprint.api.info import with_thumbnails
from sensorprint.errors import SensorprintError, UsageError
from sensorprint.examination.library import fingerprints_within
from sensorprint.lab import demo
from sensorprint.photos.inputs import Found
from sensorprint.report.notices import first_few
from sensorprint.report.text import count
from sensorprint.results.cameras import CameraInfo
from sensorprint.store.layout import INDEX, SPARE_INDEX, UNFINISHED, has_index, is_camera
from sensorprint.web.casework.bounds import CAMERAS, STATE, Bounds, listed_as
from sensorprint.web.casework.hashes import Hashes, stamp
from sensorprint.web.casework.jobs import Jobs
from sensorprint.web.stored.records import Records
from sensorprint.web.stored.state import HASHES, Camera, Exhibit, State

Opened = tuple[CameraInfo, Callable[[int], bytes]]


class Case:
    """A camera's folder alone says what is enrolled, so the command line can take turns with this."""

    def __init__(self, bounds: Bounds) -> None:
        self.bounds, self.hashes = bounds, Hashes(bounds)
        # The manual enrols a folder of this name.
        new = State(cameras={"0": Camera("0", "camera")} if is_camera("camera") else {})
        self.records = Records(STATE / "records.sqlite", new, self.hashes.of)
        self.hashes.known |= self.records.read(HASHES, dict[str, tuple[str, str]], needed=False) or {}
        self.jobs, self._run = Jobs(self.records, self.hashes), secrets.token_hex(4)
        self._opened: dict[str, tuple[object, Opened]] = {}

    @property
    def state(self) -> State:
        return self.records.state

    def files_of(self, sources: Iterable[str]) -> list[str]:
        """The files that define cameras, fingerprints and libraries. An index has its arrays' digests."""
        files = []
        for source in sources:
            if is_camera(source):
                files += [str(Path(source, name)) for name in (INDEX, SPARE_INDEX)]
            elif Path(source).is_dir():
                with suppress(SensorprintError, OSError):
                    files += self.files_of(fingerprints_within(self.bounds.check(source)))
            else:
                files.append(source)
        return files

    def digest(self, source: str) -> str:
        """Stands for all that a camera, a fingerprint file or a library holds."""
        files = self.files_of([source])
        hashes = [(listed_as(os.path.relpath(path, source)), self.hashes.of(path)) for path in files]
        return hashlib.sha256(ascii(hashes).encode()).hexdigest()

    def source_files(self) -> list[str]:
        """All the files that answers depend on, besides the exhibits."""
        state = self.state
        return self.files_of(
            [*(each.path for each in state.cameras.values()), *state.siblings, *state.library]
        )

    def revision(self) -> str:
        """A text that changes whenever a page would, also if another program has changed a file."""
        revision, running = self.records.revision, self.jobs.running
        files = [*(each.path for each in self.state.exhibits.values() if each.sha256), *self.source_files()]
        return f"{self._run} {revision} {running} {zlib.crc32(' '.join(map(stamp, files)).encode())}"

    def opened(self, path: str) -> Opened | None:
        """A camera's `info` and its thumbnails, once it has been enrolled."""
        if not has_index(self.bounds.check(path)):
            return None
        key = self.digest(path), Path(path, UNFINISHED).exists()
        if not (known := self._opened.get(path)) or known[0] != key:
            self._opened[path] = known = key, with_thumbnails(self.bounds.whole(path))
        return known[1]

    def _listed(self) -> list[str]:
        state = self.state
        cameras = [each.path for each in state.cameras.values() if Path(each.path).parent != CAMERAS]
        photos = [
            file
            for each in state.cameras.values()
            for photo in each.photos.values()
            for file in photo.files[:1]
        ]
        return [*cameras, *(each.path for each in state.exhibits.values()), *state.library, *photos]

    @property
    def simulated(self) -> bool:
        """Whether it holds the demo."""
        return any(map(_of_the_demo, self._listed()))

    def check_new(self, paths: Sequence[str | Path]) -> None:
        """Raise unless these may join the case. What is simulated never meets what is real."""
        if not paths:
            raise UsageError("Nothing is selected. Tick at least one.")
        if (
            len({_of_the_demo(str(each)) for each in (*self._listed()[:1], *map(self.bounds.check, paths))})
            > 1
        ):
            raise UsageError(
                "The demo is simulated, so it is a case of its own, and nothing was added. "
                + ("Close the demo first." if self.simulated else f"Leave out the folder {demo.FOLDER}.")
            )

    def add_exhibits(self, paths: Sequence[str]) -> list[str]:
        """List the photos and clips at or under the paths, if no other name of theirs is listed."""
        found = self.bounds.photos(paths, clips=True)
        self.check_new(found.photos or paths)
        with self.records.editing() as state:
            # The real paths that were stored are those of the case's place at that time.
            known = {name for each in state.exhibits.values() for name in (listed_as(each.path), each.real)}
            before = len(state.exhibits)
            for path in map(listed_as, found.photos):
                if known.isdisjoint((path, real := os.path.realpath(path))):
                    number = state.new_id()
                    state.exhibits[number] = Exhibit(number, path, real)
        return [f"Added {count(len(state.exhibits) - before, 'exhibit')}.", *passed_over(found)]


def passed_over(found: Found) -> list[str]:
    """Names what a search of folders did not take."""
    skipped = first_few(f"{listed_as(path)}: skipped, since it is no photo." for path in found.skipped)
    return [*first_few(problem.message for problem in found.problems), *skipped]


def _of_the_demo(path: str) -> bool:
    return f"{path}/".startswith((f"{demo.FOLDER}/", f"{demo.FOLDER}{os.sep}"))
