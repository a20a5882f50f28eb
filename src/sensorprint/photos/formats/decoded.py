"""What every decoder returns: samples, tags and notes, or a refusal."""

import logging
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MAX_PIXELS = 500_000_000
"""Well above 200-megapixel phones and 400-megapixel multi-shot backs; 1.5 GB as 8-bit colour."""

PALETTE_NOTE = "The file has a palette of at most 256 colours, which weakens any fingerprint."
CMYK_NOTE = "Converted from CMYK. No camera writes CMYK, so an editor saved this file."
ANIMATION = "it is an animation, not a photo. Save the frame in question as a PNG."

SECTOR = 512
"""The fewest bytes that a disk loses at once, and that a recovery tool replaces with zeros."""

_STRIP_ROWS = 64

_TAG_NAMES = {
    0x010F: "make",
    0x0110: "model",
    0x0112: "orientation",
    0x0131: "software",
    0x829A: "exposure",
    0x829D: "f_number",
    0x8827: "iso",
    0x9003: "time",
    0x920A: "focal_length",
    0xA404: "digital_zoom",
    0xA431: "serial_number",
}
_TEXTS = frozenset({"make", "model", "software", "time", "serial_number"})
_EXIF_DIRECTORY = 0x8769
_ASCII, _SHORT, _LONG, _RATIONAL = 2, 3, 4, 5

# The decoders log oddities without the file's name. They are muted only for the thread that is in here.
_decoding = ContextVar("decoding", default=False)
for _library in ("tifffile", "imagecodecs"):
    logging.getLogger(_library).addFilter(lambda record: not _decoding.get())


class Refusal(Exception):
    """Why a file cannot be used, and the remedy. The caller puts the file's name in front."""


@dataclass
class Decoded:
    """Samples as the file stores them: H×W, or H×W×(1 to 4) with alpha last."""

    samples: np.ndarray
    format: str
    metadata: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    bits: int | None = None
    """How many low bits of a 16-bit sample are in use, where the file says so."""


def check_size(width: int, height: int) -> None:
    """Refuse the size that a header claims, before anything of that size is allocated."""
    if width <= 0 or height <= 0:
        raise Refusal(f"its header gives a size of {width}×{height}, so it is damaged. Obtain another copy.")
    check_limit(width, height)


def check_limit(width: int, height: int) -> None:
    """Refuse a size above `MAX_PIXELS`."""
    if width * height > MAX_PIXELS:
        raise Refusal(
            f"its header claims {width}×{height} pixels, above the limit of {MAX_PIXELS // 10**6} "
            "megapixels. Check that it is a camera's photo and undamaged."
        )


def in_strips(convert: Callable[[np.ndarray], np.ndarray], samples: np.ndarray, dtype: Any) -> np.ndarray:
    """`convert(samples)` as `dtype`, a few rows at a time, so that its temporary arrays stay small."""
    result = np.empty((len(samples), *convert(samples[:1]).shape[1:]), dtype)
    for top in range(0, len(samples), _STRIP_ROWS):
        result[top : top + _STRIP_ROWS] = convert(samples[top : top + _STRIP_ROWS])
    return result


def light_of(ink: np.ndarray, bits: int) -> np.ndarray:
    """The brightness of samples in which 0 is white. Four channels are CMYK, and give RGB."""
    white = 1.0 if ink.dtype.kind == "f" else 2**bits - 1
    light = white - ink.astype(np.float32)
    if ink.shape[2] == 4:
        light = light[..., :3] * light[..., 3:] / white
    return light if ink.dtype.kind == "f" else np.rint(light)


def from_cmyk(decoded: Decoded, bits: int) -> None:
    """Replace samples of four inks, in which 0 is white, with their RGB."""
    decoded.samples = in_strips(lambda strip: light_of(strip, bits), decoded.samples, decoded.samples.dtype)
    decoded.notes.append(CMYK_NOTE)


def damaged(kind: str, cause: object) -> Refusal:
    """The refusal of a file that its decoder could not read to the end."""
    detail = " ".join(str(cause).split())[:200] or type(cause).__name__
    return Refusal(f"the {kind} data is truncated or damaged ({detail}). Obtain another copy of the file.")


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Within the block the decoders log nothing, and their errors become refusals of a damaged file."""
    outside = _decoding.set(True)
    try:
        yield
    except (Refusal, MemoryError):
        raise
    except ImportError as error:
        raise Refusal(f"the {kind} decoder could not be loaded ({error}). Install it again.") from error
    except Exception as error:
        # On damaged bytes the decoders raise errors of every type, and none may end a batch.
        raise damaged(kind, error) from error
    finally:
        _decoding.reset(outside)


def zeros_notes(data: bytes, start: int, end: int) -> list[str]:
    """A note on a long run of zeros, for the codings in which a flat area can give one too."""
    if data.find(bytes(SECTOR), start, end) < 0:
        return []
    return ["Its data holds a long run of zeros: a perfectly flat area, or a gap. Look at the picture."]


def crop_note(whole: tuple[int, ...], shown: tuple[int, ...]) -> str:
    """The note on a file that crops its picture from one shape to another."""
    return (
        f"The file holds more than a viewer shows: {whole[1]}×{whole[0]} pixels, which it crops to "
        f"{shown[1]}×{shown[0]}. The hidden pixels were not used."
    )


def read_exif(block: bytes | None) -> dict[str, Any]:
    """The known tags of an EXIF block or a TIFF file. Damaged tags are left out: pixels do not need them.

    Pillow's reader reports those through `warnings`, which cannot be silenced for one thread.
    """
    block = (block or b"").removeprefix(b"Exif\0\0")
    order = {b"II": "<", b"MM": ">"}.get(block[:2])
    if order is None or len(block) < 8:
        return {}
    tags = dict(_directory(block, order, struct.unpack_from(order + "I", block, 4)[0]))
    if isinstance(offset := tags.get(_EXIF_DIRECTORY), int):
        tags.update(_directory(block, order, offset))
    return {
        name: tags[tag]
        for tag, name in _TAG_NAMES.items()
        if tags.get(tag) and isinstance(tags[tag], str) == (name in _TEXTS)
    }


def _directory(block: bytes, order: str, offset: int) -> Iterator[tuple[int, Any]]:
    with suppress(struct.error):
        (entries,) = struct.unpack_from(order + "H", block, offset)
        for start in range(offset + 2, offset + 2 + 12 * entries, 12):
            tag, kind, count, word = struct.unpack_from(order + "HHII", block, start)
            if tag not in _TAG_NAMES and tag != _EXIF_DIRECTORY:
                continue
            if kind == _ASCII:
                first = start + 8 if count <= 4 else word
                text = block[first : first + min(count, 200)].split(b"\0")[0].decode(errors="replace")
                yield tag, "".join(filter(str.isprintable, text)).strip()
            elif kind == _SHORT and count <= 2:
                yield tag, struct.unpack_from(order + "H", block, start + 8)[0]
            elif kind == _LONG and count == 1:
                yield tag, word
            elif kind == _RATIONAL and word + 8 <= len(block):
                numerator, denominator = struct.unpack_from(order + "II", block, word)
                yield tag, numerator / denominator if denominator else None
