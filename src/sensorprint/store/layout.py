"""The names inside a camera folder. docs/camera-format.md describes what they hold."""

import os
from pathlib import Path
from typing import NamedTuple

INDEX = "sensorprint-camera.json"
SPARE_INDEX = "sensorprint-camera.spare.json"
ARRAYS = "arrays"
UNFINISHED = "sensorprint-unfinished"
LOCK = "sensorprint.lock"

# Some of the arrays of a photo.
ORIGINAL, PIXELS, SCORE = "original", "pixels", "score"


class Blob(NamedTuple):
    """A stored array: the SHA-256 and the size in bytes of its file; and, of planes, each one's CRC-32."""

    sha256: str
    size: int
    crcs: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        """The file's name within the camera folder."""
        return f"{ARRAYS}/{self.sha256}.npy"


def is_camera(path: str | os.PathLike[str]) -> bool:
    """Whether `enroll` made this folder. It may be unfinished or damaged."""
    return any(os.path.lexists(Path(path, name)) for name in (INDEX, SPARE_INDEX, UNFINISHED))


def has_index(path: str | os.PathLike[str]) -> bool:
    """Whether an enrolment was ever finished in this folder."""
    return any(os.path.lexists(Path(path, name)) for name in (INDEX, SPARE_INDEX))


def enclosing_camera(path: str | os.PathLike[str]) -> Path | None:
    """The camera folder that `path` is or lies within, if any."""
    target = Path(os.path.realpath(path))
    return next(filter(is_camera, (target, *target.parents)), None)
