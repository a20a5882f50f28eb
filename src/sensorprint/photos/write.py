"""Pixels to files, without metadata and without touching what exists."""

import io
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from sensorprint.errors import PhotoError, UsageError
from sensorprint.files import atomic_file, private_folder
from sensorprint.geometry.placement import contiguous
from sensorprint.photos.read import PathLike

_DEFAULT_QUALITY = 95
# Windows takes these for devices, whatever the extension.
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³])(?= *(\.|$))", re.IGNORECASE)
# After a colon it would write a hidden stream into the file named before it.
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]|[. ]$')


def portable_name(name: str) -> str:
    """`name`, changed only if Windows could not hold a file or folder of that name."""
    name = _FORBIDDEN.sub("_", name)
    return f"{name[: device.end()]}_{name[device.end() :]}" if (device := _DEVICE.match(name)) else name


def distinct_stems(names: Iterable[str]) -> Iterator[str]:
    """A portable stem for each file. Files of one name, from different folders, are numbered."""
    taken: set[str] = set()
    for name in names:
        stem = first = portable_name(Path(name).stem)
        number = 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{first}-{number}"
        taken.add(stem.casefold())
        yield stem


def check_name(path: PathLike) -> None:
    """On Windows, raise if writing to `path` would reach a device, or another file than the one named."""
    path = Path(path)
    for part in path.parts[bool(path.anchor) :] if os.name == "nt" else ():
        if part != ".." and portable_name(part) != part:
            raise UsageError(
                f"{path}: Windows does not allow the name {part}. Use {portable_name(part)}, say."
            )


@contextmanager
def output_file(path: Path, *, replace: bool) -> Iterator[BinaryIO]:
    """An `atomic_file` at a place that the user named. Missing folders are made, and failures explained."""
    check_name(path)
    try:
        private_folder(path.parent)
        with atomic_file(path, replace=replace) as file:
            yield file
    except OSError as error:
        if isinstance(error, FileExistsError) and os.path.lexists(path):
            raise PhotoError(f"{path}: it exists, and is never overwritten. Choose another name.") from error
        remedy = "Check the folder and the free space."
        if isinstance(error, PermissionError):
            remedy = "Close any program that has it open, and check your rights to the folder."
        raise PhotoError(f"{path}: cannot be written ({error.strerror or error}). {remedy}") from error


def write_photo(path: PathLike, pixels: np.ndarray, *, quality: int | None = None) -> None:
    """Save pixels as PNG, TIFF or JPEG, by the extension. An existing file is never overwritten.

    PNG and TIFF keep 16 bits. `quality` (1 to 100, 95 by default) is for JPEG, which has 4:2:0 chroma.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (".png", ".tif", ".tiff", ".jpg", ".jpeg"):
        raise UsageError(f"{path}: photos are written as .png, .tif or .jpg. Use one of these extensions.")
    if quality is not None and (suffix not in (".jpg", ".jpeg") or not 1 <= quality <= 100):
        raise UsageError(f"{path}: a quality runs from 1 to 100 and applies to JPEG only; got {quality}.")
    samples = np.ascontiguousarray(pixels if pixels.dtype == np.uint16 else _eight_bits(pixels))
    with output_file(path, replace=False) as file:
        if suffix == ".png":
            import imagecodecs

            # Sensor noise hardly compresses, so higher levels cost time and save little.
            file.write(imagecodecs.png_encode(samples, level=1))
        elif suffix in (".tif", ".tiff"):
            import tifffile

            colour = "rgb" if samples.ndim == 3 else "minisblack"
            tifffile.imwrite(file, samples, photometric=colour, metadata=None, software=False)
        else:
            from PIL import Image

            Image.fromarray(_eight_bits(samples)).save(file, "JPEG", quality=quality or _DEFAULT_QUALITY)


def thumbnail(pixels: np.ndarray, size: int = 160) -> bytes:
    """A JPEG of the picture whose longer side is at most `size` pixels."""
    from PIL import Image

    # Two to four samples a side for each output pixel hide aliasing and leave most pixels unread.
    step = max(1, max(pixels.shape[:2]) // (2 * size))
    image = Image.fromarray(contiguous(_eight_bits(pixels[::step, ::step])))
    image.thumbnail((size, size), Image.Resampling.BILINEAR, reducing_gap=None)
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=80)
    return buffer.getvalue()


def _eight_bits(pixels: np.ndarray) -> np.ndarray:
    if pixels.dtype == np.uint8:
        return pixels
    scaled = pixels / np.float32(257) if pixels.dtype == np.uint16 else pixels
    return np.clip(np.rint(scaled), 0, 255).astype(np.uint8)
