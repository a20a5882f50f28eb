"""The index of a camera: one JSON file that names every array, and is replaced in one step."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from sensorprint.camera.blobs import Blob, DamageError, sync_to_disk, write_whole
from sensorprint.camera.layout import INDEX, SPARE_INDEX
from sensorprint.detect.results import Role, Support
from sensorprint.errors import CameraError
from sensorprint.photos import Geometry

FORMAT_VERSION = 1
METHOD = 1
"""Raise this when a release computes other values for any stored array; `enroll` then renews them."""

ROLES: tuple[Role, ...] = ("reference", "private", "public")
_PHOTO_ARRAYS = ("pixels", "thumbnail", "planes", "sketch")


def digest(*values: Any) -> str:
    """The SHA-256 of some JSON values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class Entry:
    """One stored photo. `arrays` holds its pixels and thumbnail and, once described, planes and sketch."""

    sha256: str
    path: str
    role: Role
    file_bytes: int
    turn: int
    monochrome: bool
    metadata: Mapping[str, Any]
    versions: Mapping[str, str]
    arrays: Mapping[str, Blob]

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Entry":
        """The entry whose `vars` were saved as `fields`."""
        return cls(**{**fields, "arrays": _blobs(fields["arrays"])})

    @property
    def described(self) -> bool:
        """Whether the photo has its planes and sketch."""
        return "planes" in self.arrays

    def undescribed(self) -> "Entry":
        """The photo with only the arrays that cannot be computed again."""
        return replace(self, arrays={name: self.arrays[name] for name in ("pixels", "thumbnail")})

    def label(self, array: str) -> str:
        """One of the photo's arrays, as messages name it."""
        return f"{array} of {self.path}"


@dataclass(frozen=True)
class Index:
    """A finished enrolment.

    `photos` is in SHA-256 order. `copies` lists the pairs of them that are the same picture, and
    `left_out` maps each photo that is not counted to the copy that is. `arrays` were computed from the
    counted photos, and `stand_ins` are places among those.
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

    @cached_property
    def counted(self) -> tuple[Entry, ...]:
        """The photos that take part in the tests."""
        return tuple(entry for entry in self.photos if entry.sha256 not in self.left_out)

    @property
    def counts(self) -> dict[str, int]:
        """How many photos count in each role."""
        found = Counter(entry.role for entry in self.counted)
        return {role: found[role] for role in ROLES}

    @property
    def sha256(self) -> str:
        """Identifies the enrolment by its photos, their roles and turns, and the region; not by names."""
        photos = [(entry.sha256, entry.role, entry.turn) for entry in self.counted]
        return digest(self.geometry.frame, self.geometry.region, photos)

    def blobs(self) -> Iterator[tuple[Blob, str]]:
        """Every array of the camera, with its name for messages."""
        yield from ((blob, name) for name, blob in self.arrays.items())
        yield from ((blob, f"calibration, {name}") for name, blob in self.calibration.items())
        for entry in self.photos:
            yield from ((entry.arrays[name], entry.label(name)) for name in _PHOTO_ARRAYS)


def _blobs(fields: Mapping[str, Any]) -> dict[str, Blob]:
    return {name: Blob(*blob) for name, blob in fields.items()}


def seal(fields: Mapping[str, Any]) -> bytes:
    """`fields` as a JSON object whose first line holds the SHA-256 of all later lines."""
    lines = (f"{json.dumps(name)}: {_dump(value)}" for name, value in fields.items())
    rest = (",\n".join(lines) + "\n}\n").encode()
    return _first_line(rest) + rest


def _dump(value: Any) -> str:
    # One photo a line, so that the file can be read and searched.
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(json.dumps(item, sort_keys=True) for item in value) + "\n]"
    return json.dumps(value, sort_keys=True)


def _first_line(rest: bytes) -> bytes:
    return b'{"checksum": "%s",\n' % hashlib.sha256(rest).hexdigest().encode()


def is_sealed(content: bytes) -> bool:
    """Whether `content` is, byte for byte, something that `seal` returned."""
    first, newline, rest = content.partition(b"\n")
    return first + newline == _first_line(rest)


def write_index(camera: Path, index: Index) -> None:
    """Publish `index`. The spare goes first, so that it is never older than the index."""
    fields = {
        "format_version": FORMAT_VERSION,
        "method": index.method,
        "geometry": vars(index.geometry),
        "channels": index.channels,
        "photos": [vars(entry) for entry in index.photos],
        "copies": index.copies,
        "left_out": index.left_out,
        "stand_ins": index.stand_ins,
        "arrays": index.arrays,
        "calibration": index.calibration,
        "support": vars(index.support),
        "warnings": index.warnings,
    }
    content = seal(fields)
    for name in (SPARE_INDEX, INDEX):
        write_whole(camera / name, [content], sync=True)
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
    except (ValueError, LookupError, TypeError, OverflowError):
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
    support = {
        name: tuple(value) if isinstance(value, list) else value for name, value in fields["support"].items()
    }
    return Index(
        method=fields["method"],
        geometry=Geometry(**fields["geometry"]),
        channels=fields["channels"],
        photos=tuple(Entry.from_json(entry) for entry in fields["photos"]),
        copies=tuple((first, second) for first, second in fields["copies"]),
        left_out=fields["left_out"],
        stand_ins=tuple(fields["stand_ins"]),
        arrays=_blobs(fields["arrays"]),
        calibration=_blobs(fields["calibration"]),
        support=Support(**support),  # type: ignore[arg-type]
        warnings=tuple(fields["warnings"]),
    )
