"""Whether a folder is a camera, and whether every byte of it is as it was written."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from sensorprint.errors import CameraError
from sensorprint.runtime.executor import Work
from sensorprint.store.index import Index, read_index
from sensorprint.store.layout import INDEX, SPARE_INDEX, has_index, is_camera
from sensorprint.store.shelf import Blob, DamageError, Shelf


def open_index(folder: Path) -> tuple[Index, str | None]:
    """A camera's last finished index; and, if that had to be the spare copy, why.

    Raises:
        CameraError: The folder is no camera, is too new, or has lost both copies of its index.
    """
    if not is_camera(folder):
        raise CameraError(_no_camera(folder))
    if not has_index(folder):
        raise CameraError(
            f"The first enrolment of the camera {folder} is unfinished. If it is no longer running, run the "
            "same `sensorprint enroll` command again: it goes on where it stopped."
        )
    try:
        return read_index(folder / INDEX), None
    except DamageError as fault:
        try:
            return read_index(folder / SPARE_INDEX), str(fault)
        except DamageError as spare_fault:
            raise DamageError(
                f"The camera {folder} is damaged: {fault}, and {spare_fault}. Restore the folder from a "
                "backup, or enrol the photos in a new one."
            ) from None


def _no_camera(folder: Path) -> str:
    try:
        next(folder.iterdir(), None)
    except FileNotFoundError:
        return f"There is no camera at {folder}. Check the path, or create it with `sensorprint enroll`."
    except PermissionError:
        return f"The camera {folder} cannot be read: permission denied. Give this user access to it."
    except (OSError, ValueError):
        pass
    return f"{folder} is not a camera: it holds no {INDEX}. Give a folder that `sensorprint enroll` made."


def index_faults(folder: Path) -> Iterator[str]:
    """What is wrong with either copy of the index."""
    for name in (INDEX, SPARE_INDEX):
        try:
            read_index(folder / name)
        except DamageError as fault:
            yield f"{fault}."


def array_faults(index: Index, shelf: Shelf, work: Work | None = None) -> dict[Blob, str]:
    """Name each array that is missing or of the wrong size; with `work` to read them, changed ones too."""
    labels = dict(index.blobs())
    check = partial(shelf.fault, thorough=work is not None)
    faults = work.local.map("Verifying", check, list(labels), together=32) if work else map(check, labels)
    pairs = zip(faults, labels, strict=True)
    return {blob: f"{blob.name} ({labels[blob]}) {fault}." for fault, blob in pairs if fault}
