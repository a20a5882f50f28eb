"""Peaks of a fingerprint in a photo of unknown scale: at the scales that its size suggests, then at all."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sensorprint.attribution.scores import MIN_SIDE
from sensorprint.geometry.placement import Size, poses, size_of
from sensorprint.geometry.region import Geometry, shrunk
from sensorprint.geometry.resampling import extent, resample, whole_pixels
from sensorprint.locate.scan import Peak, Scanner

MIN_SCALE, MAX_SCALE = 0.245, 2.05

_OPPOSITE_TURNS = ((0, 180), (90, 270))
_COARSE_PIXELS = 400_000
# From one scale to the next the photo's length changes by this many pixels of the grid. Half a step from the
# true scale, its ends are then 0.6 pixels out, and about four fifths of the peak remain.
_COARSE_STEP, _FINEST_STEP = 2.5, 0.3
# In standard deviations: a peak above any that chance gives, one too low ever to reach a threshold, and a
# coarse one that is not worth refining.
_CERTAIN, _HOPELESS, _FAINTEST = 8.0, 4.5, 3.0
# A scan uses as much of a photo's middle as the fingerprint is large. With their centres apart by this share
# of a side, only a quarter of that side overlaps.
_FARTHEST = 0.75


@dataclass(frozen=True, eq=False)
class Sensor:
    """A float32 fingerprint that starts at the `corner` (x, y) of a `frame` (width, height)."""

    fingerprint: np.ndarray
    frame: np.ndarray
    corner: np.ndarray

    @classmethod
    def of(cls, fingerprint: np.ndarray, geometry: Geometry) -> "Sensor":
        """From the H×W fingerprint of a region."""
        values = np.ascontiguousarray(fingerprint, np.float32)
        return cls(values, np.array(geometry.frame), np.array(geometry.region[:2]))

    def middle(self, pixels: int) -> "Sensor":
        """The fingerprint's centre, with at most so many `pixels`."""
        x, y, width, height = Geometry.choose(size := size_of(self.fingerprint), shrunk(size, pixels)).region
        values = np.ascontiguousarray(self.fingerprint[y : y + height, x : x + width])
        return Sensor(values, self.frame, self.corner + np.array([x, y]))


def peaks(noise: np.ndarray, size: Size, sensor: Sensor) -> Iterator[tuple[Peak, float]]:
    """Peaks for a photo's W·J, the cheapest first, each with the number of further places open to it.

    corr(W, J·K̂) is in proportion to the product of W·J with K̂. `noise` may be only the middle of a
    photo of this `size`.
    """
    # The shape that needs the least cropping is the likelier.
    shapes = sorted(
        (_Shape(noise, size, turns, sensor) for turns in _OPPOSITE_TURNS), key=lambda shape: shape.fit
    )
    plain = [(shape, scale) for shape in shapes for scale in shape.plain_scales()]
    for shape, scale in sorted(plain, key=lambda pair: pair[0].places(pair[1])):
        yield shape.best_at(scale), shape.places(scale)
    for shape in shapes:
        for peak in shape.sweep():
            yield peak, shape.sweep_places()


class _Shape:
    """A photo's W·J under the four poses that give it one shape: two opposite turns, mirrored or not."""

    def __init__(self, stored: np.ndarray, size: Size, turns: tuple[int, int], sensor: Sensor) -> None:
        self.stored, self.poses, self.sensor = stored, poses(turns), sensor
        self.size = np.array(self.poses[0].turned(size))
        self.trimmed = size != size_of(stored)
        self.fit = float(max(self.size / sensor.frame))
        """The smallest scale at which the photo lies within the frame."""

    @property
    def noise(self) -> np.ndarray:
        """Upright under the first pose. It is not kept, since it may be a large copy."""
        return np.ascontiguousarray(self.poses[0].upright(self.stored))

    def window(self, scale: float) -> tuple[np.ndarray, np.ndarray]:
        """The range of the photo's centre in which either of photo and frame holds the other."""
        play = np.abs(self.sensor.frame - self.size / scale) / 2
        low, high = self.sensor.frame / 2 - play, self.sensor.frame / 2 + play
        if self.trimmed:
            # The range sets the size of a scan's planes, and so must not grow with a huge photo.
            span = extent(self.sensor.fingerprint)
            nearby = (self.sensor.corner + span * (0.5 + side * _FARTHEST) for side in (-1, 1))
            low, high = np.clip([low, high], *nearby)
        return low, high

    def places(self, scale: float) -> float:
        """How many offsets and poses one scale has."""
        low, high = self.window(scale)
        return len(self.poses) * float(np.prod(high - low + 3))

    def _overlaps_enough(self, scale: float) -> bool:
        overlap = np.minimum(self.size / scale, extent(self.sensor.fingerprint))
        return bool(min(overlap) * min(scale, 1) >= MIN_SIDE / 2)

    def plain_scales(self) -> list[float]:
        """Resized to fill the frame's width or height; and not resized, but cropped."""
        spare = self.sensor.frame - self.size
        scales = [self.fit, 1.0] if (spare >= 0).all() or (spare <= 0).all() else [self.fit]
        return [scale for scale in dict.fromkeys(scales) if self._overlaps_enough(scale)]

    def best_at(self, scale: float) -> Peak:
        """The best offset at one scale, at full resolution."""
        low, high = self.window(scale)
        scanner = Scanner(self.sensor.fingerprint, self.sensor.corner, max(1, 1 / scale), high - low)
        (peak,) = scanner.scan(self.noise, self.poses, scale, [(low, high)])
        centre = np.clip(peak.centre, low, high)
        # A play of under two pixels comes from rounding the resized photo's sides, not from cropping.
        centre = np.where(high - low < 2, (low + high) / 2, centre)
        if scale == 1:
            centre = np.rint(np.clip(peak.centre, low, high) - self.size / 2) + self.size / 2
        return Peak(peak.z, peak.pose, scale, centre)

    def _length(self, scale: float) -> float:
        """The longer side, in sensor pixels, of the part of the photo that is correlated."""
        return float(max(np.minimum(self.size / scale, extent(self.sensor.fingerprint))))

    def _scales(self, step: float) -> list[float]:
        """The scales of the sweep, between which the photo's length changes by `step` sensor pixels."""
        scales = [max(self.fit, MIN_SCALE)]
        while scales[-1] <= MAX_SCALE and self._overlaps_enough(scales[-1]):
            scales.append(scales[-1] * (1 + step / self._length(scales[-1])))
        return scales[:-1]

    def sweep_places(self) -> float:
        """How many places the sweep and its refinement can end at, counting half pixels."""
        return 4 * sum(self.places(scale) for scale in self._scales(1.0)) / _FINEST_STEP

    def sweep(self) -> Iterator[Peak]:
        """The best peak at any scale, and the best for a zoom about the frame's centre, both refined."""
        sensor = self.sensor
        pitch = max(1.0, math.sqrt(sensor.fingerprint.size / _COARSE_PIXELS))
        scales = self._scales(_COARSE_STEP * pitch)
        if not scales:
            return
        low, high = self.window(scales[-1])
        scanner = Scanner(sensor.fingerprint, sensor.corner, pitch, high - low)
        smaller = max(1.0, 0.8 * scales[0] * pitch)
        size = np.array(self.poses[0].turned(size_of(self.stored)))
        small_size = whole_pixels(size / smaller)
        small = resample(self.noise, (size - small_size * smaller) / 2, smaller, small_size)

        best: list[Peak] = []
        for scale in scales:
            low, high = self.window(scale)
            middle = np.clip(sensor.frame / 2, low, high)
            peaks = scanner.scan(small, self.poses, scale, [(low, high), (middle, middle)], shrunk=smaller)
            best = [max(pair, key=lambda peak: peak.z) for pair in zip(peaks, best or peaks, strict=True)]
            if best[0].z >= _CERTAIN and best[0] is not peaks[0]:
                break
        for peak in best:
            yield self._refine(peak, pitch) if peak.z >= _FAINTEST else peak

    def _refine(self, peak: Peak, pitch: float) -> Peak:
        """Halve the step in scale around a coarse peak, at full resolution."""
        sensor = self.sensor
        scanner = Scanner(sensor.fingerprint, sensor.corner, max(1, 1 / peak.scale), np.full(2, 2 * pitch))
        upright = np.ascontiguousarray(peak.pose.upright(self.stored))
        window = [(peak.centre - pitch, peak.centre + pitch)]
        (best,) = scanner.scan(upright, (peak.pose,), peak.scale, window)
        step = _COARSE_STEP * pitch / 2
        while step >= _FINEST_STEP:
            change = step / self._length(best.scale)
            for scale in (best.scale * (1 - change), best.scale * (1 + change)):
                best = max(best, *scanner.scan(upright, (peak.pose,), scale, window), key=lambda p: p.z)
            if best.z < _HOPELESS:
                break
            step /= 2
        return best
