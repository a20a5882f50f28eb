"""What is derived from a camera without a write to its folder, which may be read-only and sealed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import gettempdir

from sensorprint._version import method_digest
from sensorprint.camera import provenance
from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling.building import Secure
from sensorprint.errors import CameraError
from sensorprint.files import exclusive
from sensorprint.store.cache import VARIABLE, current_cache
from sensorprint.store.folder import Folder
from sensorprint.store.index import read_index
from sensorprint.store.integrity import array_faults
from sensorprint.store.layout import INDEX, LOCK
from sensorprint.store.sealing import digest
from sensorprint.store.shelf import DamageError
from sensorprint.store.transaction import Transaction


@contextmanager
def derived_folder(camera: Camera, *key: object) -> Iterator[Path]:
    """A locked folder for this enrolment, method and `key`, in the call's cache.

    Without a `key` it stays for the whole call, and with one at least until the next is asked for.
    """
    cache, method = current_cache(), (provenance.METHOD, method_digest(), provenance.versions())
    try:
        entry = cache.entry(digest(camera.index.to_json(), *method, *key), passing=bool(key))
        with exclusive(entry / LOCK, busy=None):
            yield entry
    except OSError as error:
        raise CameraError(
            f"What must be derived from the camera {camera.name} cannot be written to "
            f"{cache.lasting or gettempdir()} ({error.strerror or error}). The camera is unharmed. Make room "
            f"there, or name a folder with room in --cache or {VARIABLE}."
        ) from error
    cache.trim()


def derived_camera(name: str, shelf: Folder, build: Callable[[Secure], Camera]) -> Camera:
    """The camera on `shelf`, which is built first unless it is there whole."""
    with suppress(DamageError):
        index = read_index(shelf.root / INDEX)
        derived = [blob for blob, _ in index.blobs() if shelf.path(blob).is_relative_to(shelf.root)]
        if not array_faults(index, shelf) and not any(shelf.fault(blob, thorough=True) for blob in derived):
            return Camera(name, index, shelf)
    with Transaction(shelf, safe=()) as transaction:
        camera = build(transaction.secure)
        transaction.publish(camera.index)
    return camera
