"""One file or array to one `Photo`."""

import hashlib
import logging
import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sensorprint.errors import PhotoError
from sensorprint.photos.decoded import MAX_PIXELS, Decoded, Refusal, check_limit, damaged
from sensorprint.photos.depth import to_pixels
from sensorprint.photos.find import PathLike, describe_os_error
from sensorprint.photos.formats import DECODERS, SIZES
from sensorprint.photos.signatures import ARCHIVES, HEAD_BYTES, HEADERLESS, RAW_SUFFIXES, READABLE, identify

_LARGE_FILE_BYTES, _MAX_FILE_BYTES = 2**26, 8 * MAX_PIXELS
# Wide enough for any sensor's dump, and too narrow for the disk images that share the extension .raw.
_HEADERLESS_BYTES = range(2**16, 2**28)
# Phones record their rounding errors as a zoom.
_LEAST_ZOOM = 1.005

# The decoders log oddities without the file's name. They are muted only for the thread that is in here.
_decoding = ContextVar("decoding", default=False)
for _library in ("tifffile", "imagecodecs"):
    logging.getLogger(_library).addFilter(lambda record: not _decoding.get())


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
    return read_with_original(source)[0]


def read_with_original(source: PathLike | np.ndarray) -> tuple[Photo, np.ndarray]:
    """As `read_photo`, with all that is needed to read it again: a file's bytes, or else the pixels."""
    return _photo("array", source) if isinstance(source, np.ndarray) else _photo(os.fspath(source), None)


def decode_photo(name: str, content: bytes) -> Photo:
    """As `read_photo`, for the bytes of a file of this name."""
    return _photo(name, content)[0]


def _photo(name: str, source: np.ndarray | bytes | None) -> tuple[Photo, np.ndarray]:
    try:
        if isinstance(source, np.ndarray):
            decoded, digest, data = Decoded(source, "array"), None, None
        else:
            path = Path(name)
            kind, data = (
                _read_file(path)
                if source is None
                else (_photo_kind(source[:HEAD_BYTES], path.suffix.lower(), len(source)), source)
            )
            with _quietly_or_refused(kind):
                decoded, digest = DECODERS[kind](data), hashlib.sha256(data)
        pixels, bits, notes = to_pixels(decoded)
    except Refusal as refusal:
        raise PhotoError(f"{name}: {refusal}") from refusal
    except MemoryError as error:
        raise PhotoError(f"{name}: there is not enough memory to decode it. Use fewer workers.") from error
    if digest is None:
        digest = hashlib.sha256(f"{pixels.shape}{pixels.dtype.str}".encode())
        digest.update(pixels.data)
    metadata = decoded.metadata | {"bit_depth": bits}
    if (zoom := metadata.get("digital_zoom", 1)) > _LEAST_ZOOM:
        notes.append(
            f"Its tags record a digital zoom of {zoom:.3g}×; only a search finds the fingerprint then."
        )
    photo = Photo(name, pixels, digest.hexdigest(), decoded.format, metadata, (*decoded.notes, *notes))
    return photo, pixels if data is None else np.frombuffer(data, np.uint8)


def _read_file(path: Path) -> tuple[str, bytes]:
    try:
        status = path.stat()
        # Opening a pipe would wait for ever.
        if not stat.S_ISREG(status.st_mode):
            raise Refusal("it is a folder, pipe or device. Name a photo file.")
        with path.open("rb", buffering=0) as file:
            kind = _photo_kind(file.read(HEAD_BYTES), path.suffix.lower(), status.st_size)
            if status.st_size > _MAX_FILE_BYTES:
                raise Refusal(
                    f"its {status.st_size:,} bytes are more than a photo within the limit of "
                    f"{MAX_PIXELS // 10**6} megapixels needs. Check that it is a single photo."
                )
            if kind in SIZES and status.st_size > _LARGE_FILE_BYTES:
                file.seek(0)
                with _quietly_or_refused(kind):
                    check_limit(*SIZES[kind](file))
            file.seek(0)
            return kind, file.readall()
    except (OSError, ValueError) as error:
        raise Refusal(describe_os_error(error)) from error


def _photo_kind(head: bytes, suffix: str, size: int) -> str:
    kind = identify(head)
    if kind is not None and kind in DECODERS:
        return kind
    if not head:
        raise Refusal("the file is empty. Copy it again from its source.")
    if kind is None and suffix in RAW_SUFFIXES and size in _HEADERLESS_BYTES:
        return HEADERLESS
    if kind in ARCHIVES:
        raise Refusal(f"it is a {kind} archive, not a photo. Unpack it, and name the folder.")
    raise Refusal(
        f"its content is {f'that of a {kind} file' if kind else 'of no known kind'}, not a photo. "
        f"Give a {', '.join(READABLE[:-1])} or camera RAW file."
    )


@contextmanager
def _quietly_or_refused(kind: str) -> Iterator[None]:
    outside = _decoding.set(True)
    try:
        yield
    except (Refusal, MemoryError):
        raise
    except Exception as error:
        # On damaged bytes the decoders raise errors of every type, and none may end a batch.
        raise damaged(kind, error) from error
    finally:
        _decoding.reset(outside)


def file_sha256(path: PathLike) -> str:
    """The SHA-256 of a file's bytes, in hexadecimal. Raises `PhotoError` if it cannot be read."""
    try:
        if not stat.S_ISREG(Path(path).stat().st_mode):
            raise PhotoError(f"{path}: it is a folder, pipe or device. Name a photo file.")
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError) as error:
        raise PhotoError(f"{path}: {describe_os_error(error)}") from error


def decoder_versions() -> dict[str, str]:
    """The version of each installed decoder, by package name. Their wheels fix the C libraries inside."""
    from importlib.metadata import PackageNotFoundError, version

    versions = {}
    for package in ("simplejpeg", "imagecodecs", "tifffile", "pillow", "pillow-heif", "rawpy"):
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            continue
    return versions
