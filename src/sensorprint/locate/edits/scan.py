"""Cross-correlation of a photo's noise with a fingerprint, at one scale and a range of offsets.

Positions are (x, y) arrays in sensor pixels. A scale is photo pixels per sensor pixel. Both images are
brought to a common grid whose `pitch` is in sensor pixels: a coarser one is quicker and less sensitive.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from sensorprint.geometry.placement import Placement
from sensorprint.geometry.resampling import extent, whole_pixels
from sensorprint.kernels import fourier
from sensorprint.kernels.patterns import spectral_product
from sensorprint.locate.edits.planes import Noise, Sensor


class Summit(NamedTuple):
    """A pose and a place for the picture's centre, and their correlation in standard deviations of chance."""

    z: float
    pose: Placement
    centre: np.ndarray


class Scanner:
    """A fingerprint's spectrum on one grid. `reach` is the widest range of positions that will be asked."""

    def __init__(self, sensor: Sensor, pitch: float, reach: np.ndarray) -> None:
        self.corner, self.pitch, self.size = sensor.corner, pitch, whole_pixels(sensor.size / pitch)
        # Correlation wraps around; a canvas as wide as the range keeps its positions apart.
        sides = np.maximum(self.size, whole_pixels(reach / pitch) + 6)[::-1].tolist()
        self._canvas = np.empty([scipy.fft.next_fast_len(side, real=True) for side in sides], np.float32)
        self._spectrum = self._transform(sensor.weighted.resampled(np.zeros(2), pitch, self.size))

    def _transform(self, plane: np.ndarray) -> np.ndarray:
        self._canvas[: len(plane), : plane.shape[1]] = plane
        self._canvas[len(plane) :] = self._canvas[: len(plane), plane.shape[1] :] = 0
        return fourier.forward(self._canvas)

    def scan(
        self, noise: Noise, poses: Sequence[Placement], scale: float, low: np.ndarray, high: np.ndarray
    ) -> Summit:
        """The best place for a picture's centre, from `low` to `high`.

        The poses all give it one shape, and share its transform.
        """
        template = poses[0].upright(noise.shrunk(scale * self.pitch, poses[0].turned(self.size.tolist())))
        spectrum, centre = self._transform(template), extent(template) / 2
        found, spread = [], 0.0
        for pose in poses:
            # Reversing the template both ways conjugates its spectrum; top for bottom, it reverses its rows.
            across, down = flips(poses[0], pose)
            product = spectral_product(self._spectrum, spectrum, conjugate=not across, upended=across != down)
            origin = self.corner + self.pitch * np.where((across, down), 1 - centre, centre)
            first, last = (
                whole_pixels((end - origin) / self.pitch) + by for end, by in ((low, -1), (high, 3))
            )
            surface = fourier.inverse(product, self._canvas)
            spread = spread or float(surface[:: 1 + len(surface) // 32].std()) or np.inf
            height, place = _summit(_wrapped(_wrapped(surface, first[1], last[1]).T, first[0], last[0]).T)
            found.append(Summit(height / spread, pose, origin + self.pitch * (first + place)))
        return max(found, key=lambda summit: summit.z)


def flips(first: Placement, second: Placement) -> tuple[bool, bool]:
    """Whether x and y are reversed between two poses that give a photo one shape."""
    opposite = first.turn != second.turn
    return opposite != (first.mirrored != second.mirrored), opposite


def _wrapped(plane: np.ndarray, start: int, stop: int) -> np.ndarray:
    """The rows from `start` to `stop` of a plane that repeats, without a copy if they lie in one piece."""
    start, count = start % len(plane), stop - start
    if start + count <= len(plane):
        return plane[start : start + count]
    return np.concatenate([plane[start:], _wrapped(plane, 0, start + count - len(plane))])


def _summit(surface: np.ndarray) -> tuple[float, np.ndarray]:
    """The greatest value off the border, and its (x, y) to a fraction of a pixel."""
    inner = surface[1:-1, 1:-1]
    y, x = (int(index) + 1 for index in np.unravel_index(inner.argmax(), inner.shape))
    return float(surface[y, x]), np.array(
        [x + fraction(surface[y, x - 1 : x + 2]), y + fraction(surface[y - 1 : y + 2, x])]
    )


def fraction(values: np.ndarray) -> float:
    """How far the summit of three neighbouring values lies from the middle one."""
    before, peak, after = (float(value) for value in values)
    curvature = before - 2 * peak + after
    return float(np.clip((before - after) / (2 * curvature), -0.5, 0.5)) if curvature < 0 else 0.0
