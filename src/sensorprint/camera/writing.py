"""Write to a camera so that a kill, a power cut or a full disk at any moment loses nothing.

Arrays are only ever added; the index that names them is replaced last; and only then are the arrays
that it no longer names removed. Meanwhile each finished piece of work leaves a receipt for a rerun.
"""

import errno
import json
import shutil
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from sensorprint.camera.blobs import Blob, Blobs, sync_to_disk, write_whole
from sensorprint.camera.index import Index, is_sealed, seal, write_index
from sensorprint.camera.layout import ARRAYS, INDEX, LOCK, UNFINISHED, is_camera
from sensorprint.camera.store import has_index
from sensorprint.errors import CameraError

_SYNCING_THREADS = 8
"""They wait for the disk and use no core; together they let it commit several files at once."""


@contextmanager
def sole_writer(camera: Path) -> Iterator[None]:
    """Create the folder if need be, keep other writers out, and explain any failure to write."""
    try:
        _check_folder(camera)
        camera.mkdir(parents=True, exist_ok=True)
        with FileLock(camera / LOCK, timeout=0):
            yield
    except Timeout:
        raise CameraError(
            f"Another process is enrolling the camera {camera}. Wait until it has finished, and try again."
        ) from None
    except OSError as error:
        # A lost connection to a cluster is an OSError too, and no fault of the folder's.
        if error.errno is None or isinstance(error, ConnectionError):
            raise
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Make room on the disk" if full else "Make the folder writable"
        raise CameraError(
            f"Cannot write to the camera {camera}: {error.strerror}. Nothing that was enrolled is lost. "
            f"{remedy}, and run the same command again."
        ) from error


def _check_folder(camera: Path) -> None:
    if is_camera(camera) or not camera.exists():
        return
    if not camera.is_dir():
        raise CameraError(f"{camera} is a file, not a camera. Name a camera folder, or a new folder.")
    if any(path.name != LOCK for path in camera.iterdir()):
        raise CameraError(
            f"{camera} is not empty and is not a camera (it holds no {INDEX}), so nothing was written to "
            "it. Name a camera folder, or a new or empty one."
        )


@dataclass(frozen=True)
class Draft(Blobs):
    """A camera that is being written. Workers get a copy, and write their own arrays and receipts."""

    def begin(self) -> None:
        """Mark the enrolment as unfinished. This comes before anything else is written."""
        (self.camera / UNFINISHED).mkdir(exist_ok=True)
        (self.camera / ARRAYS).mkdir(exist_ok=True)

    def note(self, key: str, arrays: Mapping[str, Blob], **facts: Any) -> None:
        """Leave a receipt for the work whose inputs have the digest `key`."""
        write_whole(self._receipt(key), [seal({"arrays": arrays, **facts})])

    def recall(self, key: str) -> dict[str, Any] | None:
        """What `note` was given under `key`, if those arrays are still whole: a power cut may tear them."""
        try:
            content = self._receipt(key).read_bytes()
        except FileNotFoundError:
            return None
        if not is_sealed(content):
            return None
        facts = json.loads(content)
        del facts["checksum"]
        facts["arrays"] = {name: Blob(*blob) for name, blob in facts["arrays"].items()}
        return None if any(self.fault(blob, thorough=True) for blob in facts["arrays"].values()) else facts

    def _receipt(self, key: str) -> Path:
        return self.camera / UNFINISHED / f"{key}.json"

    def publish(self, index: Index, syncer: "Syncer") -> None:
        """Make `index` the camera's state, once all its arrays are on the disk."""
        needed = {blob for blob, _ in index.blobs()}
        syncer.add(needed)
        syncer.wait()
        sync_to_disk(self.camera / ARRAYS)
        write_index(self.camera, index)
        for path in [*self.leftovers(needed), *self.camera.glob(f"{'?' * 32}.partial")]:
            path.unlink(missing_ok=True)
        shutil.rmtree(self.camera / UNFINISHED)

    def abandon(self, *, keep_folder: bool) -> None:
        """Remove the traces of an enrolment that was refused, unless it did work that a rerun can use."""
        with suppress(OSError):
            if has_index(self.camera):
                (self.camera / UNFINISHED).rmdir()
                return
            if (self.camera / UNFINISHED).exists():
                (self.camera / ARRAYS).rmdir()
                shutil.rmtree(self.camera / UNFINISHED)
            (self.camera / LOCK).unlink(missing_ok=True)
            if not keep_folder:
                self.camera.rmdir()


class Syncer(ThreadPoolExecutor):
    """Sends arrays to the disk while the cores go on with the next photos. Those in `safe` are there."""

    def __init__(self, blobs: Blobs, safe: Iterable[Blob]) -> None:
        super().__init__(_SYNCING_THREADS)
        self._blobs, self._seen = blobs, set(safe)
        self._jobs: list[Future[None]] = []

    def add(self, blobs: Iterable[Blob]) -> None:
        """Begin with those of `blobs` that are not on their way yet."""
        new = set(blobs) - self._seen
        self._seen |= new
        self._jobs += [self.submit(sync_to_disk, self._blobs.path(blob)) for blob in new]

    def wait(self) -> None:
        """Return once all have arrived. A disk may report only now that it is full."""
        for job in self._jobs:
            job.result()
