"""Pixels of any supported type to float32 planes on the 0 to 255 scale."""

import numpy as np

from sensorprint.errors import UsageError

LUMINANCE = np.array([0.29893602, 0.58704307, 0.11402090], np.float32)


def checked_pixels(pixels: np.ndarray) -> np.ndarray:
    """`pixels` as an H×W×C view, C being 1 or 3, or a UsageError that says what is wrong with them."""
    pixels = np.asarray(pixels)
    if not (pixels.ndim == 2 or (pixels.ndim == 3 and pixels.shape[2] in (1, 3))) or pixels.size == 0:
        raise UsageError(f"Pixels must be an H×W or H×W×3 array; this one has shape {pixels.shape}.")
    if pixels.dtype.kind == "f":
        if not np.isfinite(pixels).all():
            raise UsageError("The pixels hold NaN or infinity. Give finite values on a scale of 0 to 255.")
    elif pixels.dtype.kind != "u" or pixels.dtype.itemsize > 2:
        raise UsageError(
            f"Pixels must be uint8, uint16, or float on a scale of 0 to 255; these are {pixels.dtype}."
        )
    return pixels[:, :, None] if pixels.ndim == 2 else pixels


def to_planes(pixels: np.ndarray) -> np.ndarray:
    """H×W or H×W×3 pixels (uint8, uint16, or float on 0 to 255) as new float32 C×H×W planes on 0 to 255."""
    pixels = checked_pixels(pixels)
    planes = np.array(pixels.transpose(2, 0, 1), np.float32, order="C")
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize == 2:
        planes /= np.float32(257)
    return planes


def checked_planes(planes: np.ndarray) -> np.ndarray:
    """`planes` as a contiguous float32 C×H×W array, copied only if need be."""
    planes = np.ascontiguousarray(planes, np.float32)
    if planes.ndim != 3 or len(planes) not in (1, 3) or planes.size == 0:
        raise UsageError(f"Planes must be a 1×H×W or 3×H×W array; this one has shape {planes.shape}.")
    return planes


def luminance(planes: np.ndarray) -> np.ndarray:
    """Mix C×H×W planes, C being 1 or 3, to a new float32 H×W plane."""
    planes = checked_planes(planes)
    if len(planes) == 1:
        return planes[0].copy()
    return np.einsum("c,chw->hw", LUMINANCE, planes)
