"""Pixels of any supported type to float32 planes on the 0 to 255 scale."""

from typing import NamedTuple

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.noise.jit import aligned_empty, kernel, read_only
from sensorprint.noise.vectors import store
from sensorprint.noise.wide import LANES, load_channel

LUMINANCE = np.array([0.29893602, 0.58704307, 0.11402090], np.float32)

LARGEST = 1e6
"""Processing may push a float pixel beyond 0 to 255, but not this far. Below it no sum overflows."""


class Channel(NamedTuple):
    """One colour channel: a float32 H×W plane, or every third of H×3W bytes from column `first` on."""

    samples: np.ndarray
    first: int = 0

    @property
    def shape(self) -> tuple[int, int]:
        """H and W."""
        height, length = self.samples.shape
        return height, length // 3 if self.samples.dtype == np.uint8 else length


def check_range(values: np.ndarray) -> None:
    """Refuse floats that would turn every result into NaN."""
    low, high = float(values.min()), float(values.max())
    if not -LARGEST <= low <= high <= LARGEST:
        raise UsageError(
            f"The values run from {low:g} to {high:g}. Give finite values on a scale of 0 to 255."
        )


def checked_pixels(pixels: np.ndarray) -> np.ndarray:
    """`pixels` as an H×W×C view, C being 1 or 3, or a UsageError that says what is wrong with them."""
    pixels = np.asarray(pixels)
    if not (pixels.ndim == 2 or (pixels.ndim == 3 and pixels.shape[2] in (1, 3))) or pixels.size == 0:
        raise UsageError(f"Pixels must be an H×W or H×W×3 array; this one has shape {pixels.shape}.")
    if pixels.dtype.kind == "f":
        check_range(pixels)
    elif pixels.dtype.kind != "u" or pixels.dtype.itemsize > 2:
        raise UsageError(
            f"Pixels must be uint8, uint16, or float on a scale of 0 to 255; these are {pixels.dtype}."
        )
    return pixels[:, :, None] if pixels.ndim == 2 else pixels


@kernel
def _separate(samples: np.ndarray, planes: np.ndarray) -> None:
    """Interleaved bytes to three flat planes."""
    count = planes.shape[1]
    # Loading colour pixels reads two pixels beyond them.
    whole = max(count - 2, 0) // LANES * LANES
    for i in range(0, whole, LANES):
        for channel in range(3):
            store(planes, (channel, i), load_channel(samples, (3 * i + channel,)))
    for i in range(3 * whole, 3 * count):
        planes[i % 3, i // 3] = samples[i]


def to_planes(pixels: np.ndarray) -> np.ndarray:
    """H×W or H×W×3 pixels (uint8, uint16, or float on 0 to 255) as new float32 C×H×W planes on 0 to 255."""
    pixels = checked_pixels(pixels)
    height, width, channels = pixels.shape
    planes = aligned_empty(channels, height, width)
    if pixels.dtype == np.uint8 and channels == 3:
        _separate(read_only(pixels.ravel()), planes.reshape(3, -1))
        return planes
    planes[:] = pixels.transpose(2, 0, 1)
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize == 2:
        planes /= np.float32(257)
    return planes


def to_channels(pixels: np.ndarray) -> list[Channel]:
    """Pixels as the kernels read them. 8-bit colour stays interleaved, which spares a copy in floats."""
    pixels = checked_pixels(pixels)
    if pixels.dtype == np.uint8 and pixels.shape[2] == 3:
        rows = np.ascontiguousarray(pixels).reshape(len(pixels), -1)
        return [Channel(rows, first) for first in range(3)]
    return [Channel(plane) for plane in to_planes(pixels)]


def checked_planes(planes: np.ndarray) -> np.ndarray:
    """`planes` as a contiguous float32 C×H×W array, copied only if need be."""
    planes = np.ascontiguousarray(planes, np.float32)
    if planes.ndim != 3 or len(planes) not in (1, 3) or planes.size == 0:
        raise UsageError(f"Planes must be a 1×H×W or 3×H×W array; this one has shape {planes.shape}.")
    return planes


@kernel
def _mix(planes: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = LUMINANCE[0] * planes[0, i] + LUMINANCE[1] * planes[1, i] + LUMINANCE[2] * planes[2, i]


def luminance(planes: np.ndarray) -> np.ndarray:
    """Mix C×H×W planes, C being 1 or 3, to a new float32 H×W plane."""
    planes = checked_planes(planes)
    if len(planes) == 1:
        return planes[0].copy()
    out = aligned_empty(*planes.shape[1:])
    _mix(read_only(planes.reshape(3, -1)), out.reshape(-1))
    return out
