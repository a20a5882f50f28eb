"""Cross-correlation of a photo's noise with a fingerprint, at one scale and a range of offsets.

Positions are (x, y) arrays in sensor pixels. A scale is photo pixels per sensor pixel. Both images are
brought to a common grid whose `pitch` is in sensor pixels: a coarser one is quicker and less sensitive.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sensorprint.geometry.placement import Placement
from sensorprint.geometry.resampling import extent, resample, whole_pixels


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
        self.shape = fft.next_fast_len(int(height), real=True), fft.next_fast_len(int(width), real=True)
        self.spectrum = fft.rfft2(resample(fingerprint, np.zeros(2), pitch, self.size), self.shape)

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
        spectrum = fft.fft(fft.rfft(template, self.shape[1]), self.shape[0], axis=0, overwrite_x=True)
        centre = (extent(noise) / 2 - start) / step

        peaks = []
        for pose in poses:
            # Reversing the template both ways conjugates its spectrum; top for bottom, it reverses its rows.
            across, down = flips(poses[0], pose)
            flipped = spectrum[-np.arange(len(spectrum))] if across != down else spectrum
            product = self.spectrum * (flipped if across else flipped.conj())
            origin = self.corner + self.pitch * np.where((across, down), 1 - centre, centre)
            lags = [
                (
                    whole_pixels((low - origin) / self.pitch) - 1,
                    whole_pixels((high - origin) / self.pitch) + 3,
                )
                for low, high in windows
            ]
            first, last = lags[0]
            columns = fft.ifft(product, axis=0, overwrite_x=True)
            rows = fft.irfft(columns[np.arange(first[1], last[1]) % self.shape[0]], self.shape[1])
            spread = float(rows[:: 1 + len(rows) // 32].std(dtype=np.float64)) or np.inf
            surface = rows.take(np.arange(first[0], last[0]), axis=1, mode="wrap")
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
