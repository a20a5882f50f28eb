"""What every decoder returns, and the checks that they share."""

import importlib
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np

MAX_PIXELS = 500_000_000
"""Well above 200-megapixel phones and 400-megapixel multi-shot backs; 1.5 GB as 8-bit colour."""

PALETTE_NOTE = "The file has a palette of at most 256 colours, which weakens any fingerprint."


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
    if width * height > MAX_PIXELS:
        raise Refusal(
            f"its header claims {width}×{height} pixels, above the limit of {MAX_PIXELS // 10**6} "
            "megapixels. Check that it is a camera's photo and undamaged."
        )


def damaged(kind: str, cause: object) -> Refusal:
    """The refusal of a file that its decoder could not read to the end."""
    detail = " ".join(str(cause).split())[:200] or type(cause).__name__
    return Refusal(f"the {kind} data is truncated or damaged ({detail}). Obtain another copy of the file.")


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise Refusal(
            f"{purpose} needs the '{extra}' extra. Install it with `pip install \".[{extra}]\"` in "
            f"sensorprint's source folder, or `pip install {module.replace('_', '-')}`."
        ) from error
