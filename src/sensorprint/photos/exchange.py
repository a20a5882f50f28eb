"""A fingerprint with its record, read from our files or another tool's. No file is ever unpickled."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, cast

import msgspec
import numpy as np

from sensorprint.errors import UsageError
from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.photos.formats.decoded import Refusal, damaged, decoding
from sensorprint.photos.matlab import read_hdf5, read_mat
from sensorprint.photos.read import PathLike, naming_refusals, opened
from sensorprint.photos.signatures import identify
from sensorprint.photos.variables import (
    ABOUT_KEY,
    SCREENING_KEY,
    SMALLEST_SIDE,
    VERSION_KEY,
    kind_of,
    peek_npz,
    read_npy,
    read_npz,
)

FORMAT_VERSION = 2

_READERS = {".npy": read_npy, ".npz": read_npz, ".mat": read_mat, "HDF5": read_hdf5}
_LUMINANCE = np.array([0.29893602, 0.58704307, 0.11402090], np.float32)

_Side = Annotated[int, msgspec.Meta(ge=1, le=2**16)]
_Place = Annotated[float, msgspec.Meta(ge=-(2**20), le=2**20)]


@dataclass(frozen=True)
class Source:
    """One of a camera's photos, by which its copies can be told.

    It was `used` for the fingerprint, or not. A clip's `picture_hash` is those of some frames in a row.
    """

    path: str
    sha256: str
    picture_hash: Annotated[bytes, msgspec.Meta(min_length=512)] = field(repr=False)
    used: bool = True

    def __post_init__(self) -> None:
        if len(self.picture_hash) % 512:
            raise ValueError("a picture hash is cut short")

    @property
    def is_clip(self) -> bool:
        return len(self.picture_hash) > 512


@dataclass(frozen=True)
class Framing:
    """Where a camera's clips of one `size` lie on its sensor. The centre of such a clip is at `centre`."""

    size: tuple[_Side, _Side]
    turn: Literal[0, 90, 180, 270]
    scale: Annotated[float, msgspec.Meta(ge=0.01, le=100)]
    centre: tuple[_Place, _Place]

    @classmethod
    def of(cls, found: Placement) -> "Framing":
        """That of a clip which was `found` there. A stabiliser's slight rotation is dropped."""
        x, y, _ = (found.to_sensor @ (*np.divide(found.size, 2), 1)).round(2).tolist()
        return cls(found.box[2:], cast("Literal[0]", found.turn), found.scale, (x, y))

    @property
    def placement(self) -> Placement:
        x, y = (
            (self.centre - np.divide(Placement(self.turn).turned(self.size), 2 * self.scale))
            .round(2)
            .tolist()
        )
        return Placement(self.turn, self.scale, (x + 0.0, y + 0.0), box=(0, 0, *self.size))


@dataclass(frozen=True)
class Record:
    """All that is known of a fingerprint of this `size`, but for its values."""

    size: Size
    geometry: Geometry | None = None
    count: int | None = None
    sources: tuple[Source, ...] = ()
    label: str | None = None
    framings: tuple[Framing, ...] = ()

    def source_with(self, sha256: str) -> Source | None:
        """The photo or clip that has these very bytes."""
        return next((each for each in self.sources if each.sha256 == sha256), None)


@dataclass(frozen=True)
class About:
    """What a file keeps as JSON. `screened` is the CRC-32 of the values that its screening plane is of."""

    label: str | None = None
    photos: tuple[Source, ...] = ()
    screened: int | None = None
    framings: tuple[Framing, ...] = ()


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """A camera's fingerprint K̂.

    Attributes:
        values: float32, H×W, in sensor orientation.
        geometry: Where in the frame it lies; None for a bare array.
        count: The number of photos it was estimated from, if known.
        sources: Those photos, if known.
        label: The camera's name in the case, if it has one.
        framings: Where the camera's clips lie, for each size of which one went into it beside photos.
    """

    values: np.ndarray = field(repr=False)
    geometry: Geometry | None = None
    count: int | None = None
    sources: tuple[Source, ...] = field(default=(), repr=False)
    label: str | None = None
    framings: tuple[Framing, ...] = ()

    @property
    def record(self) -> Record:
        return Record(
            size_of(self.values), self.geometry, self.count, self.sources, self.label, self.framings
        )

    def __post_init__(self) -> None:
        values = np.asarray(self.values)
        if values.dtype.kind not in "fiu" or values.ndim != 2 or values.size == 0:
            raise UsageError(f"A fingerprint is an H×W array of numbers, not {values.dtype} {values.shape}.")
        if self.geometry is not None and self.geometry.shape != values.shape:
            raise UsageError(
                f"A fingerprint of shape {values.shape} does not fill the region {self.geometry.region}."
            )
        with np.errstate(over="ignore", invalid="ignore"):
            object.__setattr__(self, "values", np.ascontiguousarray(values, np.float32))


def read_fingerprint(source: PathLike | np.ndarray) -> Fingerprint:
    """Read a .npy, .npz, MATLAB or HDF5 file, told apart by content, or check an array.

    The variable is `fingerprint`, `Fingerprint` or `RP`, or else the file's only large array, and may
    be a field of a struct. Three colour planes are mixed to luminance.
    Raises `PhotoError` if there is no usable fingerprint.
    """
    is_array = isinstance(source, np.ndarray)
    with naming_refusals("array" if is_array else str(source)):
        return _assemble({"fingerprint": source} if is_array else read_variables(Path(str(source))))


def read_record(path: PathLike, *, screening: bool = False) -> tuple[Record, np.ndarray | None]:
    """A file's record; and with `screening`, its screening plane if it holds one that is of its values.

    The values of a .npz file from `write_fingerprint` are not read. Raises as `read_fingerprint` does.
    """
    with naming_refusals(str(path)), opened(Path(path), "a .npy, .npz or .mat fingerprint") as file:
        if kind_of(file.read(128)) == ".npz":
            with decoding(".npz"):
                shape, crc, variables = peek_npz(file, screening=screening)
            if crc is not None and ABOUT_KEY in variables and _about(variables).screened == crc:
                return _record((shape[1], shape[0]), variables), variables.get(SCREENING_KEY)
    return read_fingerprint(path).record, None


def read_variables(path: Path) -> dict[str, Any]:
    """The arrays of a file of any kind: the fingerprint, and then its record."""
    with opened(path, "a .npy, .npz or .mat fingerprint") as file:
        head = file.read(128)
        file.seek(0)
        kind = kind_of(head)
        if kind is None:
            what = "a picture" if identify(head) in ("PNG", "JPEG", "TIFF") else "of another kind"
            raise Refusal(
                f"the file is {what if head else 'empty'}, not a .npy, .npz or .mat fingerprint. "
                "Make one with `sensorprint fingerprint PHOTO... -o FILE.npz`."
            )
        if kind == "Octave":
            raise Refusal(
                "it is in one of Octave's own formats. Load it in Octave, and save it again with "
                "`save -v7 FILE.mat Fingerprint`."
            )
        try:
            with decoding(kind):
                return _READERS[kind](file)
        except MemoryError as error:
            raise Refusal("there is not enough memory to read it. Check that it is a fingerprint.") from error


def _assemble(variables: dict[str, Any]) -> Fingerprint:
    """Check what was loaded. The fingerprint is the first variable."""
    values = np.squeeze(next(iter(variables.values())))
    if values.ndim == 3 and values.dtype.kind in "fiu" and 3 in (values.shape[0], values.shape[2]):
        with np.errstate(all="ignore"):
            values = np.tensordot(values, _LUMINANCE, axes=(2 if values.shape[2] == 3 else 0, 0))
    if values.dtype.kind not in "fiu" or values.ndim != 2 or min(values.shape) < SMALLEST_SIDE:
        raise Refusal(
            f"it holds {values.dtype} values of shape {values.shape}. A fingerprint is H×W or H×W×3 real "
            f"numbers, at least {SMALLEST_SIDE} a side."
        )
    record = _record(size_of(values), variables)
    fingerprint = Fingerprint(
        values, record.geometry, record.count, record.sources, record.label, record.framings
    )
    low, high = fingerprint.values.min(), fingerprint.values.max()
    if not np.isfinite([low, high]).all():
        raise Refusal("some of its values are NaN or infinite. Set those to 0, or estimate it again.")
    if low == high:
        raise Refusal("all its values are equal, so it holds no fingerprint. Estimate it again.")
    return fingerprint


def _record(size: Size, variables: dict[str, Any]) -> Record:
    geometry = count = None
    try:
        if VERSION_KEY in variables:
            if (version := int(variables[VERSION_KEY].item())) > FORMAT_VERSION:
                raise Refusal(
                    f"it has format version {version}, and this sensorprint reads up to {FORMAT_VERSION}. "
                    "Upgrade sensorprint."
                )
            if "frame" in variables or "region" in variables:
                geometry = Geometry(variables["frame"].ravel(), variables["region"].ravel())
            count = int(variables["count"].item()) if "count" in variables else None
        if geometry and geometry.region[2:] != size:
            raise ValueError(f"a fingerprint of {size} does not fill the region {geometry.region}")
    except (KeyError, ValueError, TypeError, OverflowError) as error:
        raise damaged("geometry", error) from error
    about = _about(variables)
    return Record(size, geometry, count, about.photos, about.label, about.framings)


def _about(variables: dict[str, Any]) -> About:
    try:
        return (
            msgspec.convert(json.loads(variables[ABOUT_KEY].tobytes()), About)
            if ABOUT_KEY in variables
            else About()
        )
    except (ValueError, RecursionError, msgspec.ValidationError) as error:
        raise damaged("list of photos", error) from error
