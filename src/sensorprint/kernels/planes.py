"""Colour channels: apart, mixed, and as the other kernels read them."""

from typing import NamedTuple

import numpy as np

from sensorprint.kernels.jit import kernel
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.wide import LANES, load_channel, store


class Channel(NamedTuple):
    """One colour channel: a float32 H×W plane, or every third of H×3W bytes from column `first` on."""

    samples: np.ndarray
    first: int = 0

    @property
    def shape(self) -> tuple[int, int]:
        """H and W."""
        height, length = self.samples.shape
        return height, length // 3 if self.samples.dtype == np.uint8 else length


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


def separate(pixels: np.ndarray) -> np.ndarray:
    """H×W×3 bytes as float32 3×H×W planes."""
    planes = aligned_empty(3, *pixels.shape[:2])
    _separate(pixels.ravel(), planes.reshape(3, -1))
    return planes


@kernel
def _mix(planes: np.ndarray, red: np.float32, green: np.float32, blue: np.float32, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = red * planes[0, i] + green * planes[1, i] + blue * planes[2, i]


def mix(planes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The sum of contiguous float32 3×H×W planes, each times its float32 weight."""
    out = aligned_empty(*planes.shape[1:])
    _mix(planes.reshape(3, -1), weights[0], weights[1], weights[2], out.reshape(-1))
    return out


@kernel
def _remix(first: np.ndarray, second: np.ndarray, third: np.ndarray, m: np.ndarray) -> None:
    (aa, ab, ac), (ba, bb, bc), (ca, cb, cc) = m[0], m[1], m[2]
    for i in range(len(first)):
        a, b, c = first[i], second[i], third[i]
        first[i] = aa * a + ab * b + ac * c
        second[i] = ba * a + bb * b + bc * c
        third[i] = ca * a + cb * b + cc * c


def remix(planes: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Contiguous float32 3×H×W planes times a float32 3×3 matrix, in place."""
    first, second, third = planes.reshape(3, -1)
    _remix(first, second, third, matrix)
    return planes
