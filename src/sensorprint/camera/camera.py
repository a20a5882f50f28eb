"""A finished enrolment, ready to be read. Nothing here writes, so its folder may be read-only."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import msgspec
import numpy as np

from sensorprint.camera.originals import Original, read_original, read_region
from sensorprint.camera.planes import StoredPlanes
from sensorprint.detect.echo.model import EchoModel
from sensorprint.detect.echo.tails import Tails
from sensorprint.detect.extent.pools import Pools
from sensorprint.detect.records.enrolled import Calibration, Enrolled, Sketch
from sensorprint.detect.records.observation import Summary
from sensorprint.geometry.region import Geometry
from sensorprint.method import Method
from sensorprint.noise.cells import Grid
from sensorprint.photos import Fingerprint
from sensorprint.photos.exchange import Record, Source
from sensorprint.results.cameras import Support
from sensorprint.store.earlier import lacks_original
from sensorprint.store.encoding import json_value, unflatten
from sensorprint.store.folder import Folder
from sensorprint.store.index import Entry, Index, Whole, open_index
from sensorprint.store.layout import UNFINISHED
from sensorprint.store.storage import DamageError, Storage


class Notice(NamedTuple):
    """Something unusual in opening a camera or a fingerprint, and a `detail` such as a path or a fault."""

    kind: Literal["spare index", "unfinished", "renewed", "out of reach", "periodic"]
    detail: Any = None


@dataclass(frozen=True)
class Cautions:
    """What an enrolment found that the examiner should know.

    Attributes:
        covered: The share of the region that an overlay covers.
        marked: The public photos share a pattern all over, such as a site's grain.
        split: The counts of the two commonest sensors among the reference photos, if they are about even.
        gap: The public photos share a pattern that the private ones lack.
        wide_tails: Some stand-ins score higher than the model expects.
        drifted: In a view, some originals no longer decode to the pixels that were enrolled.
        recorded: The limits and the warnings that an earlier release wrote down instead.
    """

    covered: float = 0.0
    marked: bool = False
    split: tuple[int, int] | None = None
    gap: bool = False
    wide_tails: bool = False
    drifted: bool = False
    recorded: tuple[tuple[str, ...], tuple[str, ...]] | None = None


@dataclass(frozen=True, eq=False)
class Reader:
    """Reads the arrays of enrolled photos, for a camera of this geometry and of 1 or 3 `channels`."""

    storage: Storage
    geometry: Geometry
    channels: int
    method: Method

    def region(self, entry: Entry) -> np.ndarray:
        """A photo's pixels in the camera's region."""
        return read_region(self.storage, self.geometry, entry)

    def original(self, entry: Entry) -> Original:
        """A photo's whole picture, or else its region."""
        return read_original(self.storage, self.geometry, entry)

    def planes(self, entries: Sequence[Entry]) -> StoredPlanes:
        """The packed planes of some photos: the residual, then the trace."""
        files = [(entry.arrays["planes"], entry.label("planes")) for entry in entries]
        return StoredPlanes(self.storage, files, 1 + self.channels, math.prod(self.geometry.shape))

    def plane(self, entry: Entry, row: int) -> np.ndarray:
        """One of those planes as int8 H×W: 0 is the residual, and 1 the trace's brightness."""
        return self.planes([entry]).plane(0, row).reshape(self.geometry.shape)

    def sketches(self, stack: np.ndarray) -> Sketch:
        """The sketches of some photos, from the stack of their stored ones."""
        return unflatten(Sketch, stack, Sketch.shapes(Grid(self.geometry.shape)))

    def enrolled(self, entries: Sequence[Entry], sketches: np.ndarray, summaries: np.ndarray) -> Enrolled:
        """Some photos as the tests see them, from the stacks of their stored sketches and summaries."""
        return Enrolled(
            self.method,
            np.array([entry.role for entry in entries]),
            self.sketches(sketches),
            unflatten(Summary, summaries, Summary.shapes(Grid(self.geometry.shape))),
            np.array([entry.kept for entry in entries]),
            np.array([entry.is_candidate for entry in entries]),
            np.array([entry.is_candidate and entry.unsorted for entry in entries]),
            lambda index: self.region(entries[index]),
            lambda index: self.plane(entries[index], 0),
        )


@dataclass(frozen=True, eq=False)
class Camera:
    """An index, the storage that holds its arrays, and the method that it was opened for."""

    name: str
    index: Index
    storage: Storage
    method: Method
    notices: tuple[Notice, ...] = ()

    @property
    def geometry(self) -> Geometry:
        """The sensor's frame, and the region of it that is used."""
        return self.index.geometry

    @property
    def reader(self) -> Reader:
        """Reads the arrays of its photos."""
        return Reader(self.storage, self.geometry, self.index.channels, self.method)

    @property
    def outdated(self) -> bool:
        """Whether another method computed its arrays."""
        return self.index.method_digest != self.method.digest

    @property
    def holds_whole_frames(self) -> bool:
        """Whether more than the region can be read of every photo, where the frame is larger."""
        return not any(lacks_original(entry.arrays, self.geometry) for entry in self.index.photos)

    @cached_property
    def support(self) -> Support:
        """What the enrolment can support. Its `limits` are not put into words yet."""
        return msgspec.convert(self.index.support, Support)

    @property
    def cautions(self) -> Cautions:
        """What the enrolment found that the examiner should know."""
        return msgspec.convert(self.index.cautions, Cautions)

    @cached_property
    def fingerprint(self) -> Fingerprint:
        """The fingerprint of the region, from the reference photos."""
        return Fingerprint(self.array("fingerprint"), self.geometry, self.index.counts["reference"])

    @cached_property
    def whole(self) -> Fingerprint:
        """The fingerprint of the whole frame, from every photo that can safely add to it."""
        whole, arrays = self.index.whole, self.index.arrays
        if whole is None or arrays["whole"] == arrays["fingerprint"]:
            return self.fingerprint
        return Fingerprint(
            self.array("whole"), replace(self.geometry, region=whole.region), len(whole.photos)
        )

    @property
    def record(self) -> Record:
        """What a file of its whole fingerprint would say. Its other photos are listed too, as not `used`."""
        index, whole = self.index, self.index.whole or Whole(self.geometry.region, (), "")
        used = set(whole.photos)
        sources = tuple(
            Source(
                entry.path,
                entry.sha256,
                # The photo that counts in its place has the same picture.
                b"" if entry.sha256 in index.left_out else entry.picture_hash,
                used=index.left_out.get(entry.sha256, entry.sha256) in used,
            )
            for entry in index.photos
        )
        geometry = replace(self.geometry, region=whole.region)
        return Record(whole.region[2:], geometry, len(used), sources, index.label)

    def array(self, name: str) -> np.ndarray:
        """One of the arrays that were computed from all the photos."""
        return self.storage.get(self.index.arrays[name], name)

    def thumbnail(self, index: int) -> bytes:
        """The small JPEG of the counted photo with this index."""
        return self.index.counted[index].array(self.storage, "thumbnail").tobytes()

    def enrolled(self) -> Enrolled:
        """The counted photos as the tests see them."""
        return self.reader.enrolled(self.index.counted, self.array("sketches"), self.array("summaries"))

    def calibration(self) -> Calibration | None:
        """What the stand-ins showed; None if there were too few photos."""
        arrays = {
            name: self.storage.get(blob, f"calibration, {name}")
            for name, blob in self.index.calibration.items()
        }
        if not arrays:
            return None
        tails = json_value(arrays.pop("tails"), Tails)
        model: dict[str, Any] = {
            name: array if array.ndim else array.item() for name, array in arrays.items()
        }
        return Calibration(EchoModel(**model), tails, self.support.stand_in_scores)

    def pools(self) -> Pools:
        """The fingerprint as each role shows it. Only a calibrated camera has them."""
        return Pools(self.array("pools"), self.array("pool weights"))


def open_camera(path: str | os.PathLike[str], method: Method) -> Camera:
    """The camera folder at `path`, as it is stored. Raises as `open_index` does."""
    index, fault = open_index(folder := Path(path))
    notices = [Notice("spare index", fault)] if fault else []
    notices += [Notice("unfinished")] if (folder / UNFINISHED).exists() else []
    camera = Camera(os.fspath(path), index, Folder(folder.absolute()), method, tuple(notices))
    try:
        _ = camera.support, camera.cautions
    except msgspec.ValidationError:
        raise DamageError(
            f"The camera {folder} is damaged: its index was not written by sensorprint. Restore the folder "
            "from a backup, or enrol the photos in a new one."
        ) from None
    return camera
