"""Pixels of any supported type to float32 planes on the 0 to 255 scale."""

from collections.abc import Sequence

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.planes import Channel, mix, remix, separate

LUMINANCE = np.array([0.29893602, 0.58704307, 0.11402090], np.float32)

# Brightness and two differences of colour, at right angles and of unit length.
COLOUR_AXES = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype(np.float32)

LARGEST = 1e6
"""Processing may push a float pixel beyond 0 to 255, but not this far. Below it no sum overflows."""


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


def to_planes(pixels: np.ndarray) -> np.ndarray:
    """H×W or H×W×3 pixels (uint8, uint16, or float on 0 to 255) as new float32 C×H×W planes on 0 to 255."""
    samples = to_samples(pixels)
    return separate(samples) if samples.dtype == np.uint8 else samples


def to_samples(pixels: np.ndarray) -> np.ndarray:
    """As `to_planes`; but 8-bit colour stays interleaved, as 1×H×3W, which spares a copy in floats."""
    pixels = checked_pixels(pixels)
    height, width, channels = pixels.shape
    if pixels.dtype == np.uint8 and channels == 3:
        return np.ascontiguousarray(pixels).reshape(1, height, -1)
    planes = aligned_empty(channels, height, width)
    planes[:] = pixels.transpose(2, 0, 1)
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize == 2:
        planes /= np.float32(257)
    return planes


def to_channels(pixels: np.ndarray) -> list[Channel]:
    """Each channel of `to_samples`, as the kernels read it."""
    samples = to_samples(pixels)
    if samples.dtype == np.uint8:
        return [Channel(samples[0], first) for first in range(3)]
    return [Channel(plane) for plane in samples]


def checked_planes(planes: np.ndarray) -> np.ndarray:
    """`planes` as a contiguous float32 C×H×W array, copied only if need be."""
    planes = np.ascontiguousarray(planes, np.float32)
    if planes.ndim != 3 or len(planes) not in (1, 3) or planes.size == 0:
        raise UsageError(f"Planes must be a 1×H×W or 3×H×W array; this one has shape {planes.shape}.")
    return planes


def luminance_weights(channels: int) -> np.ndarray:
    """Each channel's share of the luminance, in a photo of one channel or of three."""
    return LUMINANCE if channels == 3 else np.ones(1, np.float32)


def luminance(planes: np.ndarray) -> np.ndarray:
    """Mix C×H×W planes, C being 1 or 3, to a new float32 H×W plane."""
    planes = checked_planes(planes)
    return _mixed([Channel(plane) for plane in planes])


def pixel_luminance(pixels: np.ndarray) -> np.ndarray:
    """`luminance(to_planes(pixels))`, without the planes."""
    return _mixed(to_channels(pixels))


def _mixed(channels: Sequence[Channel]) -> np.ndarray:
    return channels[0].samples.copy() if len(channels) == 1 else mix(channels, LUMINANCE)


def on_colour_axes(planes: np.ndarray, channels: int, *, spread: np.ndarray) -> np.ndarray:
    """Float32 C×H×W planes, which are used up, on axes that keep their products but part their energies.

    Colour has far less energy than brightness, so it would drown in the rounding of red, green and blue.
    """
    if len(planes) == 3:
        return remix(planes, COLOUR_AXES)
    return planes if channels == 1 else axes_of_grey(channels, spread)[:, None, None] * planes


def axes_of_grey(channels: int, spread: np.ndarray) -> np.ndarray:
    """How much of a grey plane lies on each axis of a camera, if it is shared out over three by `spread`."""
    return np.ones(1, np.float32) if channels == 1 else COLOUR_AXES @ spread.astype(np.float32)
