"""What is derived from a camera without a write to its folder, which may be read-only and sealed."""

import atexit
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sensorprint._version import method_digest
from sensorprint.camera import provenance
from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling.building import Secure
from sensorprint.errors import CameraError
from sensorprint.files import exclusive
from sensorprint.store.cache import VARIABLE, cache_entry, cache_folder, trim_cache
from sensorprint.store.folder import Folder
from sensorprint.store.index import read_index
from sensorprint.store.integrity import array_faults
from sensorprint.store.layout import INDEX, LOCK
from sensorprint.store.sealing import digest
from sensorprint.store.shelf import DamageError
from sensorprint.store.transaction import Transaction


@contextmanager
def derived_folder(camera: Camera, *key: object) -> Iterator[Path]:
    """A locked folder for this enrolment, method and `key`: in the user's cache, or else a temporary one."""
    try:
        entry = _entry(
            digest(camera.index.to_json(), provenance.METHOD, method_digest(), provenance.versions(), *key)
        )
        with exclusive(entry / LOCK, busy=None):
            yield entry
    except OSError as error:
        raise CameraError(
            f"What must be derived from the camera {camera.name} cannot be written to {cache_folder()} "
            f"({error.strerror or error}). Set {VARIABLE} to a folder with room."
        ) from error
    trim_cache(entry)


def _entry(key: str) -> Path:
    with suppress(OSError):
        return cache_entry(key)
    temporary = Path(tempfile.mkdtemp(prefix="sensorprint-"))
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    # Trimming deletes an entry's neighbours, so it must have none.
    (temporary / key).mkdir()
    return temporary / key


def derived_camera(name: str, shelf: Folder, build: Callable[[Secure], Camera]) -> Camera:
    """The camera on `shelf`, which is built first unless it is there whole."""
    with suppress(DamageError):
        index = read_index(shelf.root / INDEX)
        derived = [*index.arrays.values(), *index.calibration.values()]
        if not array_faults(index, shelf) and not any(shelf.fault(blob, thorough=True) for blob in derived):
            return Camera(name, index, shelf)
    with Transaction(shelf, safe=()) as transaction:
        camera = build(transaction.secure)
        transaction.publish(camera.index)
    return camera
