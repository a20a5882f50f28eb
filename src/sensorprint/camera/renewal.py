"""A camera that another method computed, brought up to this one's without a write to its folder.

An evidence folder may be read-only, and sealed by its hash. So what is missing is derived from its stored
pixels into the user's cache, which then lies over the folder.
"""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sensorprint.camera import provenance
from sensorprint.camera.camera import Camera, open_camera
from sensorprint.camera.enrolling.building import Builder
from sensorprint.camera.enrolling.planning import Changes
from sensorprint.errors import CameraError
from sensorprint.executor import Work
from sensorprint.files import exclusive
from sensorprint.store.cache import VARIABLE, cache_entry, cache_folder, trim_cache
from sensorprint.store.folder import Folder
from sensorprint.store.index import read_index
from sensorprint.store.integrity import array_faults
from sensorprint.store.layout import INDEX, LOCK
from sensorprint.store.sealing import digest
from sensorprint.store.shelf import DamageError
from sensorprint.store.transaction import Transaction


def open_current(path: str | os.PathLike[str], work: Work) -> Camera:
    """The camera folder at `path`, with the arrays of this release's method."""
    camera = open_camera(path)
    if not camera.outdated:
        return camera
    try:
        entry, where = _entry(camera)
        with exclusive(entry / LOCK, busy=None):
            renewed = _renewed(camera, Folder(entry, beneath=Path(path).absolute()), work.local)
    except OSError as error:
        raise CameraError(
            f"The camera {camera.name} comes from another release, and what this one needs of it cannot be "
            f"written to {cache_folder()} ({error.strerror or error}). Set {VARIABLE} to a folder with room."
        ) from error
    trim_cache(entry)
    notice = (
        f"The camera {camera.name} was computed by method {camera.index.method}, and this release uses "
        f"method {provenance.METHOD}. Nothing was written to it: what is missing was derived from its stored "
        f"photos, and kept in {where}. `sensorprint enroll` on the camera would renew it for good."
    )
    return replace(renewed, notices=(notice, *camera.notices))


def _entry(camera: Camera) -> tuple[Path, str]:
    """A folder for this very enrolment and method, and what to call it."""
    with suppress(OSError):
        entry = cache_entry(digest(camera.index.to_json(), provenance.METHOD, provenance.versions()))
        return entry, f"the cache {cache_folder()}"
    entry = Path(tempfile.mkdtemp(prefix="sensorprint-"))
    atexit.register(shutil.rmtree, entry, ignore_errors=True)
    return entry, "a temporary folder"


def _renewed(camera: Camera, cache: Folder, work: Work) -> Camera:
    with suppress(DamageError):
        index = read_index(cache.root / INDEX)
        derived = [*index.arrays.values(), *index.calibration.values()]
        if not array_faults(index, cache) and not any(cache.fault(blob, thorough=True) for blob in derived):
            return Camera(camera.name, index, cache)
    with Transaction(cache, safe=()) as transaction:
        changes = Changes({entry.sha256: entry for entry in camera.index.photos})
        renewed = Builder(camera.name, cache, camera, changes, work).build(secure=transaction.secure)
        transaction.publish(renewed.index)
    return renewed
