"""Planes on a coarser or finer grid. Sizes and positions are (x, y) arrays, to compute with."""

import math

import numpy as np

# Sizes such as 1075/0.7 must not lose a pixel to rounding.
_SLACK = 1e-6


def extent(plane: np.ndarray) -> np.ndarray:
    """The (width, height) of an H×W array."""
    return np.array(plane.shape[1::-1])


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


def mapped(pixels: np.ndarray, matrix: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """A contiguous picture of `size`, whose point u shows the point `matrix`·u of pixels of any depth."""
    from PIL import Image

    if pixels.dtype == np.uint16:
        channels = np.moveaxis(np.atleast_3d(pixels), 2, 0)
        planes = np.stack([mapped(each.astype(np.float32), matrix, size) for each in channels], axis=2)
        return np.rint(planes).clip(0, 2**16 - 1).astype(np.uint16).reshape(*size[::-1], *pixels.shape[2:])
    if max(abs(matrix[0, 1]), abs(matrix[1, 0])) < _SLACK:
        return np.ascontiguousarray(resample(pixels, matrix[:2, 2], matrix.diagonal()[:2], np.array(size)))
    # As an editor does it: rotated at about the source's resolution, and only then made smaller.
    full = np.rint(np.multiply(size, max(math.sqrt(abs(np.linalg.det(matrix))), 1))).astype(int)
    terms = (matrix[:2] * (*size / full, 1)).ravel().tolist()
    turned = Image.fromarray(pixels).transform(
        tuple(full), Image.Transform.AFFINE, terms, Image.Resampling.BICUBIC
    )
    return np.asarray(turned.resize(size, Image.Resampling.LANCZOS))


def whole_pixels(extent: np.ndarray) -> np.ndarray:
    """How many whole pixels fit in `extent`."""
    return np.floor(extent + _SLACK).astype(int)
