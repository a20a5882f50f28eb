"""Write to a camera so that a kill, a power cut or a full disk at any moment loses nothing.

Arrays are only ever added; the index that names them is replaced last; and only then are the arrays
that it no longer names removed. Meanwhile each finished piece of work leaves a receipt for a rerun.
"""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from sensorprint.errors import CameraError, PhotoError, SensorprintError, UsageError
from sensorprint.files import PARTIAL, exclusive, private_folder, sync_to_disk
from sensorprint.store.folder import Folder
from sensorprint.store.index import Index, open_index, write_index
from sensorprint.store.layout import ARRAYS, INDEX, LOCK, UNFINISHED, Blob, has_index, is_camera
from sensorprint.store.scratch import remove_folder

_SYNCING_THREADS = 8
"""They wait for the disk and use no core; together they let it commit several files at once."""


@contextmanager
def sole_writer(camera: Path) -> Iterator[None]:
    """Create the folder if need be, keep other writers out, and explain any failure to write.

    An enrolment that is refused leaves things as it found them.
    """
    try:
        with _locked(camera):
            interrupted = (camera / UNFINISHED).exists()
            try:
                yield
            except SensorprintError as error:
                with suppress(OSError, CameraError):
                    if not interrupted:
                        _discard(camera, refused=isinstance(error, CameraError | PhotoError | UsageError))
                raise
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


@contextmanager
def _locked(camera: Path) -> Iterator[None]:
    _check_folder(camera)
    made = [folder for folder in (camera, *camera.parents) if not os.path.lexists(folder)]
    busy = CameraError(
        f"Another process is enrolling the camera {camera}. Wait until it has finished, and try again."
    )
    try:
        private_folder(camera)
        with exclusive(camera / LOCK, busy=busy):
            yield
    except BaseException as error:
        if error is not busy:
            _remove_if_unused(camera, made)
        raise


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


class Transaction(ThreadPoolExecutor):
    """One change of a folder. Its threads send arrays to the disk while the cores go on with the next photos.

    The arrays in `safe` are on the disk already.
    """

    def __init__(self, folder: Folder, safe: Iterable[Blob]) -> None:
        super().__init__(_SYNCING_THREADS)
        self._folder, self._seen = folder, set(safe)
        self._jobs: list[Future[None]] = []
        folder.begin()

    def secure(self, blobs: Iterable[Blob]) -> None:
        """Begin to sync those of `blobs` that are not on their way yet."""
        new = set(blobs) - self._seen
        self._seen |= new
        self._jobs += [self.submit(self._sync, new)] if new else []

    def _sync(self, blobs: Iterable[Blob]) -> None:
        for path in map(self._folder.path, blobs):
            # A folder beneath is never opened for writing, which a sync needs.
            if self._folder.beneath is None or path.parents[1] == self._folder.root:
                sync_to_disk(path)

    def publish(self, index: Index) -> None:
        """Make `index` the folder's state, once all its arrays are on the disk."""
        root, needed = self._folder.root, {blob for blob, _ in index.blobs()}
        self.secure(needed)
        for job in self._jobs:
            # A disk may report only now that it is full.
            job.result()
        sync_to_disk(root / ARRAYS)
        self._folder.make_private()
        write_index(root, index)
        list(self.map(_remove, [*self._folder.leftovers(needed), *root.glob(PARTIAL)]))
        shutil.rmtree(root / UNFINISHED)


def _remove(path: Path) -> None:
    # Windows refuses while a reader has the file open. The next enrolment then removes it.
    with suppress(PermissionError):
        path.unlink(missing_ok=True)


def _discard(camera: Path, *, refused: bool) -> None:
    """Remove the work of an enrolment that has failed. Unless it was `refused`, keep what a rerun can use."""
    if not (camera / UNFINISHED).exists():
        return
    finished = open_index(camera)[0].blobs() if has_index(camera) else ()
    leftovers = list(Folder(camera).leftovers(blob for blob, _ in finished))
    if refused or not (leftovers or any((camera / UNFINISHED).iterdir())):
        for path in leftovers:
            _remove(path)
        if not has_index(camera):
            remove_folder(camera / ARRAYS)
        remove_folder(camera / UNFINISHED)


def _remove_if_unused(camera: Path, made: Iterable[Path]) -> None:
    """Take the lock from a folder that has not become a camera, and remove the folders `made` for it."""
    with suppress(OSError):
        if not is_camera(camera):
            (camera / LOCK).unlink(missing_ok=True)
            for folder in made:
                folder.rmdir()
