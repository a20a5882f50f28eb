"""Cross-correlation of a photo's noise with a fingerprint, at one scale and a range of offsets.

Positions are (x, y) arrays in sensor pixels. A scale is photo pixels per sensor pixel. Both images are
brought to a common grid whose `pitch` is in sensor pixels: a coarser one is quicker and less sensitive.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from sensorprint.geometry.placement import Placement
from sensorprint.geometry.resampling import extent, resample, whole_pixels
from sensorprint.kernels import fourier
from sensorprint.kernels.patterns import spectral_product


@dataclass(frozen=True, eq=False)
class Peak:
    """A place for the photo's centre, and its correlation in standard deviations of chance."""

    z: float
    pose: Placement
    scale: float
    centre: np.ndarray


class Scanner:
    """A fingerprint's spectrum on one grid. `reach` is the widest range of positions that will be asked."""

    def __init__(self, fingerprint: np.ndarray, corner: np.ndarray, pitch: float, reach: np.ndarray) -> None:
        self.corner, self.pitch = corner, pitch
        self.size = whole_pixels(extent(fingerprint) / pitch)
        # Correlation wraps around; a canvas as wide as the range keeps its positions apart.
        width, height = np.maximum(self.size, whole_pixels(reach / pitch) + 6)
        self.shape = (
            scipy.fft.next_fast_len(int(height), real=True),
            scipy.fft.next_fast_len(int(width), real=True),
        )
        self.spectrum = self._transform(resample(fingerprint, np.zeros(2), pitch, self.size))

    def _transform(self, plane: np.ndarray) -> np.ndarray:
        canvas = np.zeros(self.shape, np.float32)
        canvas[: len(plane), : plane.shape[1]] = plane
        return fourier.forward(canvas)

    def scan(
        self,
        noise: np.ndarray,
        poses: Sequence[Placement],
        scale: float,
        windows: list[tuple[np.ndarray, np.ndarray]],
        *,
        shrunk: float = 1.0,
    ) -> list[Peak]:
        """The best peak in each window, which gives the lowest and highest position of the photo's centre.

        `noise` is upright under `poses[0]`, and was shrunk about its centre by the factor `shrunk`. The other
        poses give it the same shape, and share its transform. Later windows lie within the first.
        """
        step = scale * self.pitch / shrunk
        size = np.minimum(whole_pixels(extent(noise) / step), self.size)
        start = whole_pixels((extent(noise) - size * step) / 2)
        template = resample(noise, start, step, size, quick=shrunk != 1)
        spectrum, whole = self._transform(template), np.empty(self.shape, np.float32)
        centre = (extent(noise) / 2 - start) / step

        peaks = []
        for pose in poses:
            # Reversing the template both ways conjugates its spectrum; top for bottom, it reverses its rows.
            across, down = flips(poses[0], pose)
            product = spectral_product(self.spectrum, spectrum, conjugate=not across, upended=across != down)
            origin = self.corner + self.pitch * np.where((across, down), 1 - centre, centre)
            lags = [
                (
                    whole_pixels((low - origin) / self.pitch) - 1,
                    whole_pixels((high - origin) / self.pitch) + 3,
                )
                for low, high in windows
            ]
            first, last = lags[0]
            fourier.inverse(product, whole)
            spread = float(whole[:: 1 + len(whole) // 32].std()) or np.inf
            surface = _wrapped(_wrapped(whole, first[1], last[1]).T, first[0], last[0]).T
            found = []
            for low, high in lags:
                (left, top), (right, bottom) = low - first, high - first
                height, place = _summit(surface[top:bottom, left:right])
                found.append(Peak(height / spread, pose, scale, origin + self.pitch * (low + place)))
            peaks.append(found)
        return [max(rivals, key=lambda peak: peak.z) for rivals in zip(*peaks, strict=True)]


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
        [x + _fraction(surface[y, x - 1 : x + 2]), y + _fraction(surface[y - 1 : y + 2, x])]
    )


def _fraction(values: np.ndarray) -> float:
    before, peak, after = (float(value) for value in values)
    curvature = before - 2 * peak + after
    return float(np.clip((before - after) / (2 * curvature), -0.5, 0.5)) if curvature < 0 else 0.0
