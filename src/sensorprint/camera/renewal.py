"""A camera that another method computed, brought up to this one's without a write to its folder.

What is missing is derived from its stored pixels into the user's cache, which then lies over the folder.
"""

import os
from dataclasses import replace
from pathlib import Path

from sensorprint.camera.camera import Camera, open_camera
from sensorprint.camera.derived import derived_camera, derived_folder
from sensorprint.camera.enrolling.building import Builder
from sensorprint.camera.enrolling.planning import Changes
from sensorprint.executor import Work
from sensorprint.store.cache import cache_folder
from sensorprint.store.folder import Folder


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
    where = f"the cache {cache_folder()}" if entry.is_relative_to(cache_folder()) else "a temporary folder"
    notice = (
        f"The camera {camera.name} was computed by another method than this release's. Nothing was written "
        "to it: what is missing was derived from its stored "
        f"photos, and kept in {where}. `sensorprint enroll` on the camera would renew it for good."
    )
    return replace(renewed, notices=(notice, *camera.notices))
