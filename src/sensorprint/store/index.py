"""The index of a camera: one JSON file that names every array, and is replaced in one step."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from sensorprint.errors import CameraError
from sensorprint.files import atomic_file, sync_to_disk
from sensorprint.geometry.placement import Box, Placement, Size
from sensorprint.geometry.region import Geometry
from sensorprint.roles import ROLES, Given, Role
from sensorprint.store.earlier import upgraded
from sensorprint.store.encoding import digest, is_sealed, seal
from sensorprint.store.layout import INDEX, ORIGINAL, PIXELS, SCORE, SPARE_INDEX, Blob, has_index, is_camera
from sensorprint.store.storage import DamageError, Storage

FORMAT_VERSION = 3

_ALWAYS, _DESCRIPTION = ("thumbnail", "planes", "sketch"), ("planes", "sketch", SCORE)


@dataclass(frozen=True)
class Edited:
    """The size of a photo that was cropped or resized, and its placement but for the turn."""

    size: Size
    mirrored: bool
    scale: float
    offset: tuple[float, float]
    linear: tuple[float, ...] | None = None
    box: Box | None = None


@dataclass(frozen=True)
class Entry:
    """One stored photo. `arrays` holds its thumbnail and, once described, planes and sketch.

    It also holds the `ORIGINAL`, or else the region's `PIXELS`, whose CRC-32 is `crc`. A stand-in may
    have its `SCORE`, whose planes have the `score_steps` at a norm of 1.
    `kept` says that the examiner has vouched for it, so that it never counts as a stray. Only a cropped
    or resized photo has `copy`. A `warped` photo matches only under a warp. The `picture_hash` tells
    its copies.

    An `unsorted` photo was given without a role, and only does the work of its `role`. It is `later` if its
    tags date it after the camera's `controls_after`.
    """

    sha256: str
    path: str
    role: Role
    file_bytes: int
    turn: int
    monochrome: bool
    metadata: Mapping[str, Any]
    versions: Mapping[str, str]
    arrays: Mapping[str, Blob]
    kept: bool = False
    copy: Edited | None = None
    warped: bool = False
    crc: int | None = None
    score_steps: tuple[float, ...] = ()
    picture_hash: bytes = b""
    unsorted: bool = False
    later: bool = False

    @property
    def given(self) -> Given:
        """Its role as the examiner gave it."""
        return "unsorted" if self.unsorted else self.role

    @property
    def is_candidate(self) -> bool:
        """Whether a forger may have had it."""
        return not self.later if self.unsorted else self.role == "public"

    def placement(self, frame: Size) -> Placement:
        """Where the whole photo lies on a sensor with this frame."""
        if (copy := self.copy) is None:
            return Placement(self.turn).sized(Placement(self.turn).turned(frame), frame)
        placement = Placement(self.turn, copy.scale, copy.offset, mirrored=copy.mirrored).sized(
            copy.size, frame
        )
        return replace(placement, linear=copy.linear or placement.linear, box=copy.box or placement.box)

    @property
    def described(self) -> bool:
        """Whether the photo has its planes and sketch."""
        return "planes" in self.arrays

    def undescribed(self) -> "Entry":
        """The photo with only the arrays that cannot be computed again."""
        return self.without(*_DESCRIPTION)

    def lasting(self, *, score: bool) -> "Entry":
        """The photo without what only an enrolment in progress needs. That may include its `score`."""
        return self.without(*[PIXELS] * (ORIGINAL in self.arrays), *[SCORE] * (not score))

    def without(self, *names: str) -> "Entry":
        """The photo without these arrays."""
        arrays = {name: blob for name, blob in self.arrays.items() if name not in names}
        return replace(self, arrays=arrays, score_steps=self.score_steps if SCORE in arrays else ())

    def label(self, array: str) -> str:
        """One of the photo's arrays, as messages name it."""
        return f"{array} of {self.path}"

    def array(self, storage: Storage, name: str) -> np.ndarray:
        """One of the photo's arrays."""
        return storage.get(self.arrays[name], self.label(name))


@dataclass(frozen=True)
class Whole:
    """The `region` that a camera's whole fingerprint covers, and the SHA-256 of its `photos`.

    `key` names all that it was computed from.
    """

    region: Box
    photos: tuple[str, ...]
    key: str


@dataclass(frozen=True)
class Index:
    """A finished enrolment.

    `photos` is in SHA-256 order. `copies` lists the pairs of them that are the same picture, and
    `left_out` maps each photo that is not counted to the copy that is. `arrays` were computed from the
    counted photos, and `stand_ins` and `strays` are indices among those. `support` and `cautions` are what
    the enrolment found. `method_digest` names the method that computed it all. A view has no `whole`
    fingerprint. `label` is the examiner's name for the camera, and `controls_after` the last day on
    which a forger could have taken its photos.
    """

    geometry: Geometry
    channels: int
    photos: tuple[Entry, ...]
    copies: tuple[tuple[str, str], ...]
    left_out: Mapping[str, str]
    stand_ins: tuple[int, ...]
    arrays: Mapping[str, Blob]
    calibration: Mapping[str, Blob]
    support: Mapping[str, Any]
    cautions: Mapping[str, Any]
    strays: tuple[int, ...] = ()
    format_version: int = FORMAT_VERSION
    method_digest: str | None = None
    whole: Whole | None = None
    label: str | None = None
    controls_after: str | None = None

    @cached_property
    def counted(self) -> tuple[Entry, ...]:
        """The photos that take part in the tests."""
        return tuple(entry for entry in self.photos if entry.sha256 not in self.left_out)

    @property
    def counts(self) -> dict[Role, int]:
        """How many photos do the work of each role."""
        found = Counter(entry.role for entry in self.counted)
        return {role: found[role] for role in ROLES}

    @property
    def sha256(self) -> str:
        """Identifies the enrolment by its photos, their roles, turns and keeping, and the region."""
        photos = [(entry.sha256, entry.role, entry.turn) for entry in self.counted]
        kept = [entry.sha256 for entry in self.counted if entry.kept]
        unsorted = [(entry.sha256, entry.later) for entry in self.counted if entry.unsorted]
        return digest(self.geometry.frame, self.geometry.region, photos + kept + unsorted)

    def blobs(self) -> Iterator[tuple[Blob, str]]:
        """Every array of the camera, with its name for messages."""
        yield from ((blob, name) for name, blob in self.arrays.items())
        yield from ((blob, f"calibration, {name}") for name, blob in self.calibration.items())
        for entry in self.photos:
            names = dict.fromkeys([ORIGINAL if ORIGINAL in entry.arrays else PIXELS, *_ALWAYS, *entry.arrays])
            yield from ((entry.arrays[name], entry.label(name)) for name in names)


def write_index(camera: Path, index: Index) -> None:
    """Publish `index`. The spare goes first, so that it is never older than the index."""
    fields = msgspec.to_builtins(index, enc_hook=np.generic.item)
    content = seal({"format_version": index.format_version} | fields)
    for name in (SPARE_INDEX, INDEX):
        with atomic_file(camera / name, sync=True) as file:
            file.write(content)
    sync_to_disk(camera)


def read_index(path: Path) -> Index:
    """Read one copy of the index. Raises `DamageError` unless every byte is as it was written."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise DamageError(f"{path.name} (the index) is missing") from None
    except OSError as error:
        raise DamageError(f"{path.name} (the index) cannot be read ({error.strerror})") from None
    changed = DamageError(f"{path.name} (the index) has changed")
    try:
        fields = json.loads(content)
        version = int(fields["format_version"])
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise changed from None
    sealed = is_sealed(content)
    # A later format may seal its index in another way, so this comes before the checksum.
    if version > FORMAT_VERSION:
        raise CameraError(
            f"The camera {path.parent} has format version {version}, which is newer than this release of "
            f"sensorprint can read (version {FORMAT_VERSION}). Upgrade sensorprint."
            + ("" if sealed else f" If no newer release wrote it, {path.name} is damaged: delete that file.")
        )
    if not sealed:
        raise changed
    try:
        index = msgspec.convert(fields if version == FORMAT_VERSION else upgraded(fields), Index)
        # Listing the arrays shows that every photo has all of its own.
        list(index.blobs())
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        raise DamageError(f"{path.name} (the index) was not written by sensorprint") from None
    return index


def open_index(folder: Path) -> tuple[Index, str | None]:
    """A camera's last finished index; and, if that had to be the spare copy, why.

    Raises:
        CameraError: The folder is no camera, is too new, or has lost both copies of its index.
    """
    if not is_camera(folder):
        raise CameraError(_no_camera(folder))
    if not has_index(folder):
        raise CameraError(
            f"The first enrolment of the camera {folder} is unfinished. If it is no longer running, run the "
            "same `sensorprint enroll` command again: it goes on where it stopped."
        )
    try:
        return read_index(folder / INDEX), None
    except DamageError as fault:
        try:
            return read_index(folder / SPARE_INDEX), str(fault)
        except DamageError as spare_fault:
            raise DamageError(
                f"The camera {folder} is damaged: {fault}, and {spare_fault}. Restore the folder from a "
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
