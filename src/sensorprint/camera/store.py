"""Open a camera for reading. Nothing here writes, so the folder may be read-only."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from sensorprint.camera.blobs import Blobs, DamageError
from sensorprint.camera.index import FORMAT_VERSION, METHOD, Index, read_index
from sensorprint.camera.layout import INDEX, SPARE_INDEX, UNFINISHED, is_camera
from sensorprint.camera.results import CameraInfo, EnrolledPhoto
from sensorprint.errors import CameraError
from sensorprint.photos import Fingerprint, Geometry

if TYPE_CHECKING:
    import numpy as np

__all__ = ["Camera", "is_camera", "open_camera"]


@dataclass(frozen=True, eq=False)
class Camera:
    """The last finished enrolment of a camera folder. `path` is as it was given."""

    path: str
    index: Index
    index_fault: str | None = None

    @cached_property
    def blobs(self) -> Blobs:
        """The camera's arrays."""
        return Blobs(Path(self.path).absolute())

    @property
    def geometry(self) -> Geometry:
        """The sensor's frame, and the region of it that is used."""
        return self.index.geometry

    @property
    def rho_threshold(self) -> float | None:
        """The ρ that 90% of the camera's genuine photos pass, if it has enough of them."""
        return self.index.support.rho_threshold

    @cached_property
    def fingerprint(self) -> Fingerprint:
        """The fingerprint of the region, from the reference photos."""
        return Fingerprint(self.array("fingerprint"), self.geometry, self.index.counts["reference"])

    def array(self, name: str) -> np.ndarray:
        """One of the arrays that were computed from all the photos."""
        return self.blobs.get(self.index.arrays[name], name)

    def photo_array(self, place: int, name: str = "pixels") -> np.ndarray:
        """An array of the counted photo at `place`."""
        entry = self.index.counted[place]
        return self.blobs.get(entry.arrays[name], entry.label(name))

    def outdated(self) -> str | None:
        """Why this release cannot examine photos against the stored arrays, or None if it can."""
        if self.index.method == METHOD:
            return None
        return (
            f"The camera {self.path} was computed by method {self.index.method}, and this release uses "
            f"method {METHOD}. Run `sensorprint enroll` on it to renew it; no photos are needed."
        )

    def info(self, damage: tuple[str, ...] | None = None) -> CameraInfo:
        """What the camera holds and can support."""
        index, folder = self.index, Path(self.path)
        warnings = [self.outdated(), *index.warnings]
        if self.index_fault:
            warnings.append(
                f"{self.index_fault}, so its spare copy was used. Run `sensorprint enroll` to restore it."
            )
        if (folder / UNFINISHED).exists():
            warnings.append(
                "An enrolment is unfinished, so the last finished one was used. If it is no longer running, "
                "run the same `sensorprint enroll` command again."
            )
        indexes = [path for path in (folder / INDEX, folder / SPARE_INDEX) if path.is_file()]
        return CameraInfo(
            path=self.path,
            format_version=FORMAT_VERSION,
            sha256=index.sha256,
            frame=index.geometry.frame,
            region=index.geometry.region,
            counts=index.counts,
            disk_bytes=sum(dict(blob for blob, _ in index.blobs()).values())
            + sum(path.stat().st_size for path in indexes),
            support=index.support,
            warnings=tuple(filter(None, warnings)),
            photos=tuple(
                EnrolledPhoto(
                    entry.path, entry.sha256, entry.role, entry.turn, entry.metadata, entry.versions
                )
                for entry in index.counted
            ),
            damage=damage,
        )


def has_index(path: str | os.PathLike[str]) -> bool:
    """Whether an enrolment was ever finished in this folder."""
    return any(os.path.lexists(Path(path, name)) for name in (INDEX, SPARE_INDEX))


def open_camera(path: str | os.PathLike[str]) -> Camera:
    """Open the camera folder at `path`. Raises `CameraError` if it is none, is damaged or is too new."""
    name, folder = os.fspath(path), Path(path)
    if not is_camera(folder):
        raise CameraError(_no_camera(folder))
    if not has_index(folder):
        raise CameraError(
            f"The first enrolment of the camera {name} is unfinished. If it is no longer running, run the "
            "same `sensorprint enroll` command again: it goes on where it stopped."
        )
    try:
        return Camera(name, read_index(folder / INDEX))
    except DamageError as fault:
        try:
            return Camera(name, read_index(folder / SPARE_INDEX), str(fault))
        except DamageError as spare_fault:
            raise DamageError(
                f"The camera {name} is damaged: {fault}, and {spare_fault}. Restore the folder from a "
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
