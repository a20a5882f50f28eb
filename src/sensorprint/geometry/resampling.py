"""Planes on a coarser or finer grid. Sizes and positions are (x, y) arrays, to compute with."""

import numpy as np

from sensorprint.geometry.placement import size_of

# Sizes such as 1075/0.7 must not lose a pixel to rounding.
_SLACK = 1e-6


def extent(plane: np.ndarray) -> np.ndarray:
    """The (width, height) of an H×W array."""
    return np.array(size_of(plane))


def resample(
    plane: np.ndarray, corner: np.ndarray, step: float, size: np.ndarray, *, quick: bool = False
) -> np.ndarray:
    """`size` pixels that each span `step` of the float32 plane's, from `corner` on, without aliasing."""
    from PIL import Image

    if abs(step - 1) < _SLACK and np.allclose(corner, np.rint(corner), atol=1e-3):
        x, y = np.rint(corner).astype(int)
        return plane[y : y + size[1], x : x + size[0]]
    (left, top), (right, bottom) = np.maximum(corner, 0), np.minimum(corner + size * step, extent(plane))
    kernel = Image.Resampling.BICUBIC if quick else Image.Resampling.LANCZOS
    return np.asarray(Image.fromarray(plane).resize((size[0], size[1]), kernel, (left, top, right, bottom)))


def whole_pixels(extent: np.ndarray) -> np.ndarray:
    """How many whole pixels fit in `extent`."""
    return np.floor(extent + _SLACK).astype(int)
