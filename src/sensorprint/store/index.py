"""The index of a camera: one JSON file that names every array, and is replaced in one step."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sensorprint._version import method_digest
from sensorprint.attribution.results import as_periods
from sensorprint.detect.results import Support
from sensorprint.errors import CameraError
from sensorprint.files import atomic_file, sync_to_disk
from sensorprint.geometry.placement import Box, Placement, Size
from sensorprint.geometry.region import Geometry
from sensorprint.geometry.window import Window
from sensorprint.roles import ROLES, Role
from sensorprint.store.layout import INDEX, SPARE_INDEX
from sensorprint.store.sealing import digest, is_sealed, seal
from sensorprint.store.shelf import Blob, DamageError, Shelf, as_blobs

FORMAT_VERSION = 3

ORIGINAL, PIXELS, SCORE = "original", "pixels", "score"
_ALWAYS, _DESCRIPTION = ("thumbnail", "planes", "sketch"), ("planes", "sketch", SCORE)
_OF_A_COPY = ("mirrored", "scale", "offset")


@dataclass(frozen=True)
class Entry:
    """One stored photo. `arrays` holds its thumbnail and, once described, planes and sketch.

    It also holds the `ORIGINAL`, or else the region's `PIXELS`, whose CRC-32 is `crc`. A stand-in may
    have its `SCORE`, whose planes have the `score_steps` at a norm of 1.
    `kept` says that the examiner has vouched for it, so that it never counts as a stray. `size` is that of a
    cropped or resized copy, and None for a whole frame. A `warped` photo matches only under a warp.
    """

    sha256: str
    path: str
    role: Role
    file_bytes: int
    placement: Placement
    monochrome: bool
    metadata: Mapping[str, Any]
    versions: Mapping[str, str]
    arrays: Mapping[str, Blob]
    kept: bool = False
    size: Size | None = None
    warped: bool = False
    crc: int | None = None
    score_steps: tuple[float, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The entry as it is written. A whole frame's placement is its turn."""
        fields = {name: value for name, value in vars(self).items() if name not in ("placement", "size")}
        copy = {"size": self.size} | {name: getattr(self.placement, name) for name in _OF_A_COPY}
        return fields | {"turn": self.placement.turn} | ({"copy": copy} if self.size else {})

    @classmethod
    def from_json(cls, written: Mapping[str, Any]) -> "Entry":
        """The inverse of `to_json`."""
        fields = {**written, "arrays": as_blobs(written["arrays"])}
        placement = Placement(fields.pop("turn"))
        fields["score_steps"] = tuple(fields.get("score_steps", ()))
        if copy := fields.pop("copy", None):
            (width, height), (x, y) = copy["size"], copy["offset"]
            placement = replace(placement, scale=copy["scale"], offset=(x, y), mirrored=copy["mirrored"])
            fields["size"] = width, height
        return cls(placement=placement, **fields)

    def window(self, frame: Size) -> Window:
        """What the whole photo shows of the sensor."""
        if self.size is None:
            return Window.of_box((0, 0, *frame))
        return Window.of_photo(self.placement, self.size, frame)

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

    def array(self, shelf: Shelf, name: str) -> np.ndarray:
        """One of the photo's arrays."""
        return shelf.get(self.arrays[name], self.label(name))


@dataclass(frozen=True)
class Index:
    """A finished enrolment.

    `photos` is in SHA-256 order. `copies` lists the pairs of them that are the same picture, and
    `left_out` maps each photo that is not counted to the copy that is. `arrays` were computed from the
    counted photos, and `stand_ins` and `strays` are indices among those. `method_digest` names the code
    that computed the arrays; formats 1 and 2 have none.
    """

    method: int
    geometry: Geometry
    channels: int
    photos: tuple[Entry, ...]
    copies: tuple[tuple[str, str], ...]
    left_out: Mapping[str, str]
    stand_ins: tuple[int, ...]
    arrays: Mapping[str, Blob]
    calibration: Mapping[str, Blob]
    support: Support
    warnings: tuple[str, ...]
    strays: tuple[int, ...] = ()
    format_version: int = FORMAT_VERSION
    method_digest: str | None = field(default_factory=method_digest)

    @cached_property
    def counted(self) -> tuple[Entry, ...]:
        """The photos that take part in the tests."""
        return tuple(entry for entry in self.photos if entry.sha256 not in self.left_out)

    @property
    def counts(self) -> dict[Role, int]:
        """How many photos count in each role."""
        found = Counter(entry.role for entry in self.counted)
        return {role: found[role] for role in ROLES}

    @property
    def reach(self) -> Box:
        """The part of the frame that is kept of every photo: all of it, or only the region."""
        whole = all(ORIGINAL in entry.arrays for entry in self.photos)
        return (0, 0, *self.geometry.frame) if whole else self.geometry.region

    @property
    def sha256(self) -> str:
        """Identifies the enrolment by its photos, their roles, turns and keeping, and the region."""
        photos = [(entry.sha256, entry.role, entry.placement.turn) for entry in self.counted]
        kept = [entry.sha256 for entry in self.counted if entry.kept]
        return digest(self.geometry.frame, self.geometry.region, photos + kept)

    def blobs(self) -> Iterator[tuple[Blob, str]]:
        """Every array of the camera, with its name for messages."""
        yield from ((blob, name) for name, blob in self.arrays.items())
        yield from ((blob, f"calibration, {name}") for name, blob in self.calibration.items())
        for entry in self.photos:
            names = dict.fromkeys([ORIGINAL if ORIGINAL in entry.arrays else PIXELS, *_ALWAYS, *entry.arrays])
            yield from ((entry.arrays[name], entry.label(name)) for name in names)

    def to_json(self) -> dict[str, Any]:
        """The index as it is written."""
        return {
            "format_version": self.format_version,
            "method": self.method,
            "method_digest": self.method_digest,
            "geometry": vars(self.geometry),
            "channels": self.channels,
            "photos": [entry.to_json() for entry in self.photos],
            "copies": self.copies,
            "left_out": self.left_out,
            "stand_ins": self.stand_ins,
            "strays": self.strays,
            "arrays": self.arrays,
            "calibration": self.calibration,
            "support": vars(self.support),
            "warnings": self.warnings,
        }

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Index":
        """The inverse of `to_json`."""
        support = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in fields["support"].items()
        }
        support["periods"] = as_periods(fields["support"].get("periods", ()))
        return cls(
            method=fields["method"],
            method_digest=fields.get("method_digest"),
            geometry=Geometry(**fields["geometry"]),
            channels=fields["channels"],
            photos=tuple(Entry.from_json(entry) for entry in fields["photos"]),
            copies=tuple((first, second) for first, second in fields["copies"]),
            left_out=fields["left_out"],
            stand_ins=tuple(fields["stand_ins"]),
            strays=tuple(fields.get("strays", ())),
            arrays=as_blobs(fields["arrays"]),
            calibration=as_blobs(fields["calibration"]),
            support=Support(**support),  # type: ignore[arg-type]
            warnings=tuple(fields["warnings"]),
            format_version=fields["format_version"],
        )


def write_index(camera: Path, index: Index) -> None:
    """Publish `index`. The spare goes first, so that it is never older than the index."""
    content = seal(index.to_json())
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
        index = Index.from_json(fields)
        # Listing the arrays shows that every photo has all of its own.
        list(index.blobs())
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        raise DamageError(f"{path.name} (the index) was not written by sensorprint") from None
    return index
