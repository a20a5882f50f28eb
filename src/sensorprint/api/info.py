"""`info`: what a camera or a fingerprint file holds, and whether every byte of it is intact."""

import os
from collections.abc import Callable
from pathlib import Path

from sensorprint.camera.camera import open_camera
from sensorprint.examination.targets import names_a_fingerprint
from sensorprint.method import METHOD
from sensorprint.photos import read_fingerprint
from sensorprint.report.sentences.cameras import describe_camera, describe_fingerprint
from sensorprint.results.cameras import CameraInfo, FingerprintInfo
from sensorprint.runtime.executor import Progress, Work, no_progress
from sensorprint.store.integrity import array_faults, index_faults
from sensorprint.store.storage import changed_meanwhile


def info(
    camera: str | os.PathLike[str], *, verify: bool = False, progress: Progress = no_progress
) -> CameraInfo | FingerprintInfo:
    """Describe the camera folder or the fingerprint file `camera`. A file is always read and checked whole.

    With `verify`, every stored file is read and compared with its SHA-256, and `damage` names each one
    that has changed or is missing.

    Raises:
        CameraError: The folder is not a camera, has a newer format, or has lost both copies of its index.
        PhotoError: The file holds no fingerprint.
    """
    if Path(camera).is_file() and names_a_fingerprint(camera):
        return describe_fingerprint(os.fspath(camera), read_fingerprint(camera).record, Path(camera))
    opened = open_camera(camera, METHOD)
    if not verify:
        return describe_camera(opened)
    changed = array_faults(opened.index, opened.storage, Work.of(None, progress))
    if changed and open_camera(camera, METHOD).index != opened.index:
        raise changed_meanwhile(opened.name)
    return describe_camera(opened, (*index_faults(Path(camera)), *changed.values()))


def with_thumbnails(camera: str) -> tuple[CameraInfo, Callable[[int], bytes]]:
    """As `info`, with a function that gives the small JPEG of each of its `photos`, by index."""
    opened = open_camera(camera, METHOD)
    return describe_camera(opened), opened.thumbnail
