"""What every decoder returns, and the checks that they share."""

import importlib.util
from collections.abc import Callable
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


def damaged(kind: str, cause: object) -> Refusal:
    """The refusal of a file that its decoder could not read to the end."""
    detail = " ".join(str(cause).split())[:200] or type(cause).__name__
    return Refusal(f"the {kind} data is truncated or damaged ({detail}). Obtain another copy of the file.")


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


def require_extra(module: str, *, extra: str, purpose: str) -> None:
    """Say how to install an optional library that is absent. Only a decoder's own process imports it."""
    if importlib.util.find_spec(module) is None:
        raise Refusal(
            f"{purpose} needs the '{extra}' extra. Install it with `pip install \".[{extra}]\"` in "
            f"sensorprint's source folder, or `pip install {module.replace('_', '-')}`."
        )
