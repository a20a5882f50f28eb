"""Peaks for single frames that a stabiliser has cropped alike, and shifted and turned each its own way."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy

from sensorprint.geometry.placement import Placement
from sensorprint.geometry.resampling import extent, mapped
from sensorprint.kernels import fourier
from sensorprint.kernels.patterns import spectral_product
from sensorprint.locate.edits.planes import Noise, Peak, Sensor

MOST_ZOOM, FARTHEST, STEEPEST = 1.35, 0.05, 1.0
"""Beyond filling the sensor's frame; a shift, as a share of the longer side; and degrees either way."""

_GRID_PIXELS = 520_000
# From one zoom or angle to the next, a corner moves by so many pixels of the grid.
_STEP = 1.5
# The zoom is sought in so many frames, at so many angles around none.
_ANCHORS, _ANCHOR_ANGLES = 3, 8
# In standard deviations: a peak above any that chance gives.
_CERTAIN = 7.0
# A refinement can end at about so many places for each place of the grid.
_REFINED = 1000


class Shaken:
    """Registers frames of the size of this `noise` on one sensor, on a grid around their centres."""

    def __init__(self, noise: Noise, sensor: Sensor) -> None:
        self.sensor, self._stored = sensor, noise.size
        self._shrink = max(math.sqrt(math.prod(noise.size) / _GRID_PIXELS), 1)
        if abs(self._shrink - round(self._shrink)) < 0.1:
            self._shrink = round(self._shrink)
        sides = [scipy.fft.prev_fast_len(int(side / self._shrink), real=True) for side in noise.size]
        self._size = sides[0], sides[1]
        self._step = _STEP / (math.hypot(*sides) / 2)
        reach = int(min(FARTHEST * max(sides), min(sides) / 4))
        self._shifts = np.arange(-reach, reach + 1)

    def framing(self, frames: Sequence[Noise], filling: Sequence[Placement]) -> tuple[Placement, int]:
        """The likeliest zoom of one of these centred placements, from the first frames; and of how many."""
        anchors, angles = frames[:_ANCHORS], self._angles(_ANCHOR_ANGLES)
        spectra = {
            each: [[self._spectrum(frame, each, angle) for angle in angles] for frame in anchors]
            for each in filling
        }
        zooms = np.exp(np.arange(0, math.log(MOST_ZOOM), self._step))
        best, best_score, highest = filling[0], 0.0, 0.0
        for zoom in zooms:
            window, before = self._window(self._centred(filling[0], filling[0].scale * zoom)), best_score
            for placement, some in spectra.items():
                heights = [max(self._summit(window, each)[0] for each in frame) for frame in some]
                if (score := sum(z**2 for z in heights)) > best_score:
                    best, best_score = self._centred(placement, placement.scale * zoom), score
                    highest = max(heights)
            if highest >= _CERTAIN and best_score == before:
                break
        return best, len(filling) * len(zooms)

    def peaks(self, framing: Placement, among: int, noise: Noise, sensor: Sensor) -> Iterator[Peak]:
        """A frame's best shift and angle about a `framing`, which was chosen `among` so many."""
        window, angles = (
            self._window(framing),
            self._angles(2 * math.ceil(math.radians(STEEPEST) / self._step)),
        )
        (z, shift), angle = max(
            ((self._summit(window, self._spectrum(noise, framing, each)), each) for each in angles),
            key=lambda each: each[0][0],
        )
        pitch, half, back = self._shrink / framing.scale, np.divide(framing.size, 2), _rotation(-angle)
        x, y = (framing.offset + (half - back @ half) / framing.scale + pitch * shift).tolist()
        placement = replace(framing, offset=(x, y), linear=tuple(back.ravel().tolist()))
        yield Peak(z, placement, pitch, len(angles) * len(self._shifts) ** 2, among * _REFINED)

    def _angles(self, count: int) -> list[float]:
        """None is zero, for a refinement keeps an upright picture upright."""
        return (self._step * (np.arange(count) - (count - 1) / 2)).tolist()

    def _centred(self, pose: Placement, scale: float) -> Placement:
        x, y = (self.sensor.frame / 2 - np.divide(pose.turned(self._stored), 2 * scale)).tolist()
        return replace(pose.pose, scale=float(scale), offset=(x, y), box=(0, 0, *self._stored))

    def _window(self, framing: Placement) -> tuple[np.ndarray, int]:
        """The spectrum of the fingerprint under the middle of an upright frame, and its width."""
        size, scale = framing.turned(self._size), framing.scale / self._shrink
        x, y = (
            framing.offset + (np.divide(framing.size, framing.scale) - np.divide(size, scale)) / 2
        ).tolist()
        grid = Placement(scale=scale, offset=(x, y), box=(0, 0, *size))
        plane = np.array(self.sensor.rendered(self.sensor.weighted, grid))
        return fourier.forward(plane), size[0]

    def _spectrum(self, noise: Noise, pose: Placement, angle: float) -> np.ndarray:
        plane = np.ascontiguousarray(pose.upright(noise.shrunk(self._shrink, self._size)))
        centre, rotation, size = extent(plane) / 2, _rotation(angle), pose.turned(self._size)
        matrix = np.vstack([np.column_stack([rotation, centre - rotation @ np.divide(size, 2)]), (0, 0, 1)])
        return fourier.forward(np.array(mapped(plane, matrix, size)))

    def _summit(self, window: tuple[np.ndarray, int], spectrum: np.ndarray) -> tuple[float, np.ndarray]:
        """The best shift within reach: its height in standard deviations, and its (x, y) on the grid."""
        product, width = spectral_product(window[0], spectrum, conjugate=True, upended=False), window[1]
        rows = scipy.fft.irfft(fourier.inverse_columns(product, width)[self._shifts], width)
        near = rows[:, self._shifts]
        y, x = np.unravel_index(near.argmax(), near.shape)
        return float(near[y, x]) / (float(rows.std()) or np.inf), self._shifts[[x, y]]


def _rotation(angle: float) -> np.ndarray:
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
