"""A finished enrolment, ready to be read. Nothing here writes, so its folder may be read-only."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from sensorprint._version import method_digest
from sensorprint.camera import provenance
from sensorprint.camera.originals import read_region
from sensorprint.geometry.region import Geometry
from sensorprint.photos import Fingerprint
from sensorprint.store.folder import Folder
from sensorprint.store.index import Index
from sensorprint.store.integrity import open_index
from sensorprint.store.layout import UNFINISHED
from sensorprint.store.shelf import Shelf


@dataclass(frozen=True, eq=False)
class Camera:
    """An index and the shelf that holds its arrays. `notices` say what was unusual in opening it."""

    name: str
    index: Index
    shelf: Shelf
    notices: tuple[str, ...] = ()

    @property
    def geometry(self) -> Geometry:
        """The sensor's frame, and the region of it that is used."""
        return self.index.geometry

    @property
    def rho_threshold(self) -> float | None:
        """The ρ that 90% of the camera's genuine photos pass, if it has enough of them."""
        return self.index.support.rho_threshold

    @property
    def outdated(self) -> bool:
        """Whether another method than this release's computed its arrays."""
        return (self.index.method, self.index.method_digest) != (provenance.METHOD, method_digest())

    @cached_property
    def fingerprint(self) -> Fingerprint:
        """The fingerprint of the region, from the reference photos."""
        return Fingerprint(self.array("fingerprint"), self.geometry, self.index.counts["reference"])

    def array(self, name: str) -> np.ndarray:
        """One of the arrays that were computed from all the photos."""
        return self.shelf.get(self.index.arrays[name], name)

    def pixels(self, index: int) -> np.ndarray:
        """The region of the counted photo with this index."""
        return read_region(self.shelf, self.geometry, self.index.counted[index])

    def photo_array(self, index: int, name: str) -> np.ndarray:
        """An array of the counted photo with this index."""
        return self.index.counted[index].array(self.shelf, name)


def open_camera(path: str | os.PathLike[str]) -> Camera:
    """The camera folder at `path`, as it is stored. Raises as `open_index` does."""
    folder = Path(path)
    index, fault = open_index(folder)
    notices = []
    if fault:
        notices.append(f"{fault}, so its spare copy was used. Run `sensorprint enroll` to restore it.")
    if (folder / UNFINISHED).exists():
        notices.append(
            "An enrolment is unfinished, so the last finished one was used. If it is no longer running, "
            "run the same `sensorprint enroll` command again."
        )
    return Camera(os.fspath(path), index, Folder(folder.absolute()), tuple(notices))
