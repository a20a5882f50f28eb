"""Planes on a coarser or finer grid. Sizes and positions are (x, y) arrays, to compute with."""

import numpy as np

from sensorprint.geometry.placement import size_of

# Sizes such as 1075/0.7 must not lose a pixel to rounding.
_SLACK = 1e-6


def extent(plane: np.ndarray) -> np.ndarray:
    """The (width, height) of an H×W array."""
    return np.array(size_of(plane))


def resample(
    plane: np.ndarray, corner: np.ndarray, step: float | np.ndarray, size: np.ndarray, *, quick: bool = False
) -> np.ndarray:
    """`size` pixels that each span `step` of the plane's, from `corner` on, without aliasing.

    The plane is float32, or an 8-bit picture.
    """
    from PIL import Image

    if np.allclose(step, 1, 0, _SLACK) and np.allclose(corner, np.rint(corner), 0, 1e-3):
        x, y = np.rint(corner).astype(int)
        return plane[y : y + size[1], x : x + size[0]]
    (left, top), (right, bottom) = np.maximum(corner, 0), np.minimum(corner + size * step, extent(plane))
    kernel = Image.Resampling.BICUBIC if quick else Image.Resampling.LANCZOS
    return np.asarray(Image.fromarray(plane).resize((size[0], size[1]), kernel, (left, top, right, bottom)))


def resample_pixels(pixels: np.ndarray, corner: np.ndarray, step: np.ndarray, size: np.ndarray) -> np.ndarray:
    """As `resample`, for a picture of any depth. The result is contiguous."""
    if pixels.dtype != np.uint16:
        return np.ascontiguousarray(resample(pixels, corner, step, size))
    channels = np.moveaxis(np.atleast_3d(pixels), 2, 0)
    planes = np.stack([resample(each.astype(np.float32), corner, step, size) for each in channels], axis=2)
    return np.rint(planes).clip(0, 2**16 - 1).astype(np.uint16).reshape(size[1], size[0], *pixels.shape[2:])


def whole_pixels(extent: np.ndarray) -> np.ndarray:
    """How many whole pixels fit in `extent`."""
    return np.floor(extent + _SLACK).astype(int)
