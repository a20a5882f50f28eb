"""A camera that another method computed, brought up to this one's without a write to its folder.

What is missing is derived from its stored pixels into the call's cache, which then lies over the folder.
"""

import os
from dataclasses import replace
from pathlib import Path

from sensorprint.camera.camera import Camera, open_camera
from sensorprint.camera.derived import derived_camera, derived_folder
from sensorprint.camera.enrolling.building import Builder
from sensorprint.camera.enrolling.planning import Changes
from sensorprint.runtime.executor import Work
from sensorprint.store.cache import current_cache
from sensorprint.store.folder import Folder
from sensorprint.store.layout import INDEX


def open_current(path: str | os.PathLike[str], work: Work) -> Camera:
    """The camera folder at `path`, with the arrays of this release's method."""
    camera = open_camera(path)
    if not camera.outdated:
        return camera
    with derived_folder(camera) as entry:
        shelf = Folder(entry, beneath=Path(path).absolute())
        changes = Changes({photo.sha256: photo for photo in camera.index.photos})
        builder = Builder(camera.name, shelf, camera, changes, work.local)
        renewed = derived_camera(camera.name, shelf, lambda secure: builder.build(secure=secure))
    cache = current_cache().lasting
    where = f"the cache {cache}" if cache else "a temporary folder for this run"
    notice = (
        f"The camera {camera.name} was computed by another method than this release's. Nothing was written "
        f"to it: what is missing was derived from its stored photos, and kept in {where}. "
        "`sensorprint enroll` on the camera would renew it for good."
    )
    return replace(renewed, notices=(notice, *camera.notices))


def within_reach(camera: Camera, work: Work) -> tuple[Camera, Work]:
    """The same; but if a cluster's workers cannot read what was derived, this machine does their work."""
    shelf = camera.shelf
    if work.local is work or not (isinstance(shelf, Folder) and shelf.beneath):
        return camera, work
    if all(work.executor.map(os.path.exists, [shelf.root / INDEX] * 2 * work.workers)):
        return camera, work
    notice = (
        "The cluster's workers cannot read what was derived, so this machine did their work. Renew the "
        "camera with `sensorprint enroll`, or give --cache a folder that they share."
    )
    return replace(camera, notices=(*camera.notices, notice)), work.local
