"""A very large photo in horizontal strips, so that its floats need not all be in memory at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sensorprint.runtime.memory import release_buffers

LARGE_PIXELS = 2**24
SHARED_PIXELS = 13_000_000
"""Two threads that each work on more pixels than this would pass 2 GB."""
_STRIP_PIXELS = 2**22
# The wavelet filter sees no farther than this. It, JPEG's blocks and the patches of a comparison all repeat
# within the second.
_MARGIN, _PERIOD = 192, 32


class Strip(NamedTuple):
    """The `rows` that it stands for; the `padded` ones to filter; and the first within the second."""

    rows: slice
    padded: slice
    inner: slice


def is_large(shape: tuple[int, ...]) -> bool:
    """Whether a photo of H×W has so many pixels that its memory counts for more than its time."""
    return shape[0] * shape[1] > LARGE_PIXELS


def make_room(shape: tuple[int, ...]) -> None:
    """Before work on a large photo of H×W, give back the memory that nothing needs just now."""
    if is_large(shape):
        release_buffers()


def takes_turns(shape: tuple[int, ...]) -> bool:
    """Whether photos of H×W should be worked on one at a time."""
    return is_large(shape) or shape[0] * shape[1] > SHARED_PIXELS


def affordable(size: tuple[int, int]) -> tuple[int, int]:
    """A size of the same proportions with at most `SHARED_PIXELS`."""
    share = min(1.0, (SHARED_PIXELS / (size[0] * size[1])) ** 0.5)
    return int(share * size[0]), int(share * size[1])


def strips(height: int, width: int) -> list[Strip]:
    """A single one, unless the photo `is_large`."""
    step = _PERIOD * (_STRIP_PIXELS // (_PERIOD * width) + 1) if is_large((height, width)) else height
    found = []
    for top in range(0, height, step):
        first, bottom = max(top - _MARGIN, 0), min(top + step, height)
        found.append(
            Strip(slice(top, bottom), slice(first, bottom + _MARGIN), slice(top - first, bottom - first))
        )
    return found


def in_strips(function: Callable[[np.ndarray], np.ndarray], pixels: np.ndarray) -> np.ndarray:
    """The float32 H×W plane that a local `function` gives for some pixels."""
    if len(parts := strips(*pixels.shape[:2])) == 1:
        return function(pixels)
    plane = np.empty(pixels.shape[:2], np.float32)
    for strip in parts:
        plane[strip.rows] = function(pixels[strip.padded])[strip.inner]
    return plane
