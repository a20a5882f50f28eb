"""`info`: what a camera holds, and whether every byte of it is intact."""

import os
from collections.abc import Iterator
from functools import partial

from sensorprint.camera.blobs import Blob, DamageError
from sensorprint.camera.index import read_index
from sensorprint.camera.layout import INDEX, SPARE_INDEX
from sensorprint.camera.results import CameraInfo
from sensorprint.camera.store import Camera, open_camera
from sensorprint.executor import Progress, Threads, no_progress


def info(
    camera: str | os.PathLike[str], *, verify: bool = False, progress: Progress = no_progress
) -> CameraInfo:
    """Describe the camera folder `camera`.

    With `verify`, every stored file is read and compared with its SHA-256, and `damage` names each one
    that has changed or is missing.

    Raises:
        CameraError: The folder is not a camera, has a newer format, or has lost both copies of its index.
    """
    opened = open_camera(camera)
    if not verify:
        return opened.info()
    return opened.info(
        (*index_faults(opened), *array_faults(opened, thorough=True, progress=progress).values())
    )


def index_faults(camera: Camera) -> Iterator[str]:
    """What is wrong with either copy of the index."""
    for name in (INDEX, SPARE_INDEX):
        try:
            read_index(camera.blobs.camera / name)
        except DamageError as fault:
            yield f"{fault}."


def array_faults(camera: Camera, *, thorough: bool, progress: Progress) -> dict[Blob, str]:
    """Name each array that is missing or of the wrong size; with `thorough`, each changed one too."""
    labels = dict(camera.index.blobs())
    check = partial(camera.blobs.fault, thorough=thorough)
    results = Threads().map(check, labels) if thorough else map(check, labels)
    faults = {}
    for done, (blob, fault) in enumerate(zip(labels, results, strict=True), 1):
        if thorough:
            progress("Verifying", done, len(labels))
        if fault:
            faults[blob] = f"{blob.name} ({labels[blob]}) {fault}."
    return faults
