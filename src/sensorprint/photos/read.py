"""One file or array to one `Photo`, whose pixels have one of two forms whatever their layout and depth."""

import hashlib
import os
import platform
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from sensorprint._version import __version__
from sensorprint.errors import PhotoError
from sensorprint.photos.formats import DECODERS, SIZES
from sensorprint.photos.formats.decoded import MAX_PIXELS, Decoded, Refusal, check_limit, decoding, in_strips
from sensorprint.photos.signatures import ARCHIVES, HEAD_BYTES, RAW_SUFFIXES, READABLE, identify

PathLike = str | os.PathLike[str]

_LARGE_FILE_BYTES, _MAX_FILE_BYTES = 2**26, 8 * MAX_PIXELS
# Wide enough for any sensor's dump, and too narrow for the disk images that share the extension .raw.
_HEADERLESS_BYTES = range(2**16, 2**28)
# Phones record their rounding errors as a zoom.
_LEAST_ZOOM = 1.005
_COMMON_DEPTHS = (8, 10, 12, 14, 16)
# Resampling and sharpening overshoot the scale of floating-point values a little.
_OVERSHOOT = 1.25
# A pixel is black up to the first opacity, and as stored from the second. A step in place of the slope
# between them would turn an unseen ripple of the opacity into a strong pattern.
_UNSEEN, _SEEN = 0.25, 0.75


@dataclass(frozen=True, eq=False)
class Photo:
    """A decoded photo.

    Attributes:
        name: The path as given, or "array".
        pixels: H×W or H×W×3, uint8 or full-scale uint16, as stored: no orientation tag is applied.
        sha256: Of the very bytes that were decoded; for an array, of its shape, type and pixels.
        format: "JPEG", "MPO", "PNG", "TIFF", "WebP", "BMP", "HEIC", "AVIF", "JPEG XL", "JPEG 2000", "RAW"
            or "array".
        metadata: JSON-safe. `bit_depth` always; `make`, `model`, `serial_number`, `software`, `time`,
            `exposure` (seconds), `f_number`, `iso`, `focal_length` (mm), `digital_zoom`, `orientation`
            and `raw_settings` where the file has them. `decoder` names the native library of a rare format.
        notes: Sentences on anything that was assumed or converted.
    """

    name: str
    pixels: np.ndarray = field(repr=False)
    sha256: str
    format: str
    metadata: Mapping[str, Any]
    notes: tuple[str, ...]


def read_photo(source: PathLike | np.ndarray) -> Photo:
    """Decode a file, whose format is told from its content, or check an array. Safe to call from threads.

    Raises:
        PhotoError: The photo cannot be read in full. A partial picture is never returned.
    """
    with naming_refusals("array" if isinstance(source, np.ndarray) else os.fspath(source)):
        return read_with_original(source)[0]


def read_with_original(source: PathLike | np.ndarray) -> tuple[Photo, np.ndarray]:
    """The photo, and what it can be read from again: a file's bytes, or else its pixels. Raises `Refusal`."""
    if isinstance(source, np.ndarray):
        photo = _photo("array", Decoded(source, "array"), None)
        return photo, photo.pixels
    content = _content(Path(source))
    return _decode(os.fspath(source), content), np.frombuffer(content, np.uint8)


def decode_photo(name: str, content: bytes) -> Photo:
    """Decode the bytes of a file of this name. Raises `PhotoError`."""
    with naming_refusals(name):
        return _decode(name, content)


def file_sha256(path: PathLike) -> str:
    """The SHA-256 of a file's bytes, in hexadecimal. Raises `PhotoError` if it cannot be read."""
    with naming_refusals(path), opened(Path(path)) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def decoder_versions() -> dict[str, str]:
    """The version of each installed decoder, by package name. Their wheels fix the C libraries inside."""
    from importlib.metadata import PackageNotFoundError, version

    versions = {}
    for package in ("simplejpeg", "imagecodecs", "tifffile", "pillow", "pillow-heif", "rawpy", "av"):
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions


@contextmanager
def naming_refusals(name: PathLike) -> Iterator[None]:
    """Turn a refusal within the block into a `PhotoError` that starts with the file's name."""
    try:
        yield
    except Refusal as refusal:
        raise PhotoError(f"{name}: {refusal}") from refusal
    except MemoryError as error:
        raise PhotoError(f"{name}: there is not enough memory to decode it. Use fewer workers.") from error


@contextmanager
def opened(path: Path, wanted: str = "a photo file") -> Iterator[FileIO]:
    """A regular file, open for reading. A failure to open or read it becomes a refusal."""
    try:
        # Opening a pipe would wait for ever.
        if not stat.S_ISREG(path.stat().st_mode):
            raise Refusal(f"it is a folder, pipe or device. Name {wanted}.")
        with path.open("rb", buffering=0) as file:
            yield file
    except (OSError, ValueError) as error:
        raise Refusal(describe_os_error(error)) from error


def describe_os_error(error: OSError | ValueError) -> str:
    """The cause and remedy of a failure to open a path, without the path."""
    if isinstance(error, FileNotFoundError):
        return "no such file or folder. Check the path."
    if isinstance(error, PermissionError):
        return "permission denied. Give this user access, close any program that locks it, or work on a copy."
    reason = getattr(error, "strerror", None) or error
    return f"cannot be accessed ({reason}). Check the path and the disk."


def _content(path: Path) -> bytes:
    """A file's bytes, unless its start or its length shows that it is no photo within the limit."""
    with opened(path) as file:
        size = path.stat().st_size
        kind = _photo_kind(file.read(HEAD_BYTES), path, size)
        if size > _MAX_FILE_BYTES:
            raise Refusal(
                f"its {size:,} bytes are more than a photo within the limit of "
                f"{MAX_PIXELS // 10**6} megapixels needs. Check that it is a single photo."
            )
        if kind in SIZES and size > _LARGE_FILE_BYTES:
            file.seek(0)
            with decoding(kind):
                check_limit(*SIZES[kind](file))
        file.seek(0)
        return file.readall()


def _photo_kind(head: bytes, path: Path, size: int) -> str:
    kind = identify(head)
    if kind is not None and kind in DECODERS:
        return kind
    if not head:
        raise Refusal("the file is empty. Copy it again from its source.")
    if kind is None and path.suffix.lower() in RAW_SUFFIXES and size in _HEADERLESS_BYTES:
        # Some old and industrial cameras write a bare dump of the sensor. Only LibRaw can tell.
        return "headerless RAW"
    if kind == "video":
        raise Refusal(
            "it is a video clip, not a photo, so it cannot be used here. `fingerprint`, `match` and "
            "`examine` take clips."
        )
    if kind in ARCHIVES:
        raise Refusal(f"it is a {kind} archive, not a photo. Unpack it, and name the folder.")
    raise Refusal(
        f"its content is {f'that of a {kind} file' if kind else 'of no known kind'}, not a photo. "
        f"Give a {', '.join(READABLE[:-1])} or camera RAW file."
    )


def _decode(name: str, content: bytes) -> Photo:
    kind = _photo_kind(content[:HEAD_BYTES], Path(name), len(content))
    with decoding(kind):
        decoded = DECODERS[kind](content)
    return _photo(name, decoded, content)


def _photo(name: str, decoded: Decoded, content: bytes | None) -> Photo:
    notes = decoded.notes
    pixels, bits = _pixels(decoded.samples, decoded.bits, notes)
    digest = hashlib.sha256(content or f"{pixels.shape}{pixels.dtype.str}".encode())
    if content is None:
        digest.update(pixels.data)
    metadata = decoded.metadata | {"bit_depth": bits}
    if (zoom := metadata.get("digital_zoom", 1)) > _LEAST_ZOOM:
        notes.append(
            f"Its tags record a digital zoom of {zoom:.3g}×; only a search finds the fingerprint then."
        )
    return Photo(name, pixels, digest.hexdigest(), decoded.format, metadata, tuple(notes))


def _pixels(samples: np.ndarray, declared: int | None, notes: list[str]) -> tuple[np.ndarray, int]:
    """Contiguous uint8 or full-scale uint16 pixels, H×W or H×W×3, and the bits that are in use.

    The denoiser's σ is a fixed share of full scale, so 12-bit values left as they are would look black.
    """
    if samples.ndim not in (2, 3) or (samples.ndim == 3 and not 1 <= samples.shape[2] <= 4):
        raise Refusal(f"the shape {samples.shape} is not a photo's. Pass H×W or H×W×3, channels last.")
    if samples.size == 0:
        raise Refusal(f"the shape {samples.shape} holds no pixels. Pass a whole photo.")
    check_limit(samples.shape[1], samples.shape[0])
    if samples.dtype.kind not in "buif":
        raise Refusal(f"values of type {samples.dtype} are not pixels. Pass uint8, uint16 or floats.")
    if samples.shape[2:] in ((2,), (4,)):
        samples = _shown_colours(samples, _opaque(samples, declared), notes)
    if samples.shape[2:] == (1,):
        samples = samples[..., 0]

    if samples.dtype == np.uint8 and declared in (None, 8):
        return np.ascontiguousarray(samples), 8
    if samples.dtype == np.bool_:
        return np.ascontiguousarray(samples * np.uint8(255)), 1
    low, high = samples.min(), samples.max()
    if samples.dtype.kind == "f":
        pixels, bits = _from_floats(samples, float(low), float(high), notes)
    elif low < 0 or high > 65535:
        raise Refusal(f"its values run from {low} to {high}. Save it with 8 or 16 unsigned bits a sample.")
    else:
        pixels, bits = _from_integers(samples.astype(np.uint16, copy=False), int(high), declared, notes)
    return np.ascontiguousarray(pixels), bits


def _shown_colours(samples: np.ndarray, opaque: float, notes: list[str]) -> np.ndarray:
    """H×W×(2 or 4) samples without their alpha, whose full value is `opaque`.

    What lies under transparent pixels may be any camera's. They fade to black, which holds no fingerprint.
    """
    if samples[..., -1].min() >= _SEEN * opaque:
        return samples[..., :-1]
    if samples[..., -1].max() <= _UNSEEN * opaque:
        raise Refusal(
            "all of it is transparent, so it shows no picture. To test the colours that it hides, "
            "save them without the alpha channel."
        )

    def faded(strip: np.ndarray) -> np.ndarray:
        weight = np.clip((strip[..., -1:] / np.float32(opaque) - _UNSEEN) / (_SEEN - _UNSEEN), 0, 1)
        colours = np.where(weight == 0, 0, strip[..., :-1]) * weight
        return colours if samples.dtype.kind == "f" else np.rint(colours)

    notes.append("Parts are transparent. They were taken as black, and the colours under them were not used.")
    return in_strips(faded, samples, samples.dtype)


def _opaque(samples: np.ndarray, declared: int | None) -> float:
    """The full value of the last channel, found as that of the colours is."""
    if samples.dtype.kind in "bf":
        return 255 if samples[..., -1].max() > _OVERSHOOT else 1
    used = int(samples.max()).bit_length()
    depths = (declared or 8, *_COMMON_DEPTHS)
    return (1 << next((depth for depth in depths if used <= depth), used)) - 1


def _from_floats(samples: np.ndarray, low: float, high: float, notes: list[str]) -> tuple[np.ndarray, int]:
    if not np.isfinite([low, high]).all():
        raise Refusal("some of its values are NaN or infinite. Replace them, or use the original photo.")
    white = 1 if 0 < high <= _OVERSHOOT else 255
    if high > _OVERSHOOT * white or low < -0.25 * white:
        raise Refusal(f"its values run from {low:.4g} to {high:.4g}. Scale them to 0 to 255, or 0 to 1.")
    if white == 1:
        notes.append("Its floating-point values were taken to run from 0 to 1.")
    gain = np.float32(65535 / white)
    return in_strips(
        lambda strip: np.rint(np.clip(strip.astype(np.float32) * gain, 0, 65535)), samples, "u2"
    ), 16


def _from_integers(
    samples: np.ndarray, high: int, declared: int | None, notes: list[str]
) -> tuple[np.ndarray, int]:
    bits = declared if declared and high.bit_length() <= declared <= 16 else _bits_in_use(samples, high)
    if bits == 16:
        return samples, 16
    if bits != declared:
        notes.append(f"No value exceeds {high}, so the samples were taken as {bits}-bit and scaled to match.")
    if bits == 8:
        return samples.astype(np.uint8), 8
    return np.rint(np.linspace(0, 65535, 2**bits)).astype(np.uint16)[samples], bits


def _bits_in_use(samples: np.ndarray, high: int) -> int:
    bits = next(depth for depth in _COMMON_DEPTHS if high < 2**depth)
    # Steps of 256 or 257 are 8-bit values that were scaled up already: the photo is dark, not shallow.
    # In other doubtful cases scaling is the safer error, since a photo left too dark loses most of its PCE.
    if 8 < bits < 16 and np.gcd.reduce(np.flatnonzero(np.bincount(samples[::7].ravel()))) >= 256:
        return 16
    return bits


def recorded_metadata(photo: Photo) -> dict[str, Any]:
    """A photo's tags, its file format, and anything that the decoder assumed or converted."""
    return {**photo.metadata, "format": photo.format} | ({"notes": list(photo.notes)} if photo.notes else {})


@cache
def versions() -> dict[str, str]:
    """The versions of this package, of Python, and of the libraries that decode and compute."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {
        "sensorprint": __version__,
        "python": platform.python_version(),
        **libraries,
        **decoder_versions(),
    }
