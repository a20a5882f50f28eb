"""`info`: what a camera holds, and whether every byte of it is intact."""

import os
from collections.abc import Callable
from pathlib import Path

from sensorprint.api.results import CameraInfo, EnrolledPhoto
from sensorprint.camera.camera import Camera, open_camera
from sensorprint.runtime.executor import Progress, Work, no_progress
from sensorprint.store.integrity import array_faults, index_faults
from sensorprint.store.layout import INDEX, SPARE_INDEX
from sensorprint.store.shelf import changed_meanwhile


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
        return describe_camera(opened)
    changed = array_faults(opened.index, opened.shelf, Work.of(None, progress))
    if changed and open_camera(camera).index != opened.index:
        raise changed_meanwhile(opened.name)
    return describe_camera(opened, (*index_faults(Path(camera)), *changed.values()))


def with_thumbnails(camera: str) -> tuple[CameraInfo, Callable[[int], bytes]]:
    """As `info`, with a function that gives the small JPEG of each of its `photos`, by index."""
    opened = open_camera(camera)
    return describe_camera(opened), lambda index: opened.photo_array(index, "thumbnail").tobytes()


def describe_camera(camera: Camera, damage: tuple[str, ...] | None = None) -> CameraInfo:
    """What a camera holds and can support."""
    index, warnings = camera.index, [*camera.index.warnings, *camera.notices]
    if camera.outdated:
        warnings.append(
            "The camera was computed by another method than this release's. Each use derives its arrays "
            "anew, so what it supports may differ from this. `sensorprint enroll` on it renews it for good."
        )
    indexes = [path for name in (INDEX, SPARE_INDEX) if (path := Path(camera.name, name)).is_file()]
    return CameraInfo(
        path=camera.name,
        format_version=index.format_version,
        sha256=index.sha256,
        frame=index.geometry.frame,
        region=index.geometry.region,
        counts=index.counts,
        disk_bytes=sum({blob.sha256: blob.size for blob, _ in index.blobs()}.values())
        + sum(path.stat().st_size for path in indexes),
        support=index.support,
        warnings=tuple(warnings),
        photos=tuple(
            EnrolledPhoto(
                entry.path,
                entry.sha256,
                entry.role,
                entry.placement.turn,
                entry.metadata,
                entry.versions,
                stray=number in index.strays,
                kept=entry.kept,
            )
            for number, entry in enumerate(index.counted)
        ),
        damage=damage,
        method_digest=index.method_digest,
    )
