"""Peaks for a picture that was cropped: at the scales that its size suggests, and at all scales."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sensorprint.attribution.scores import MIN_SIDE
from sensorprint.geometry.placement import Placement, poses
from sensorprint.locate.edits.planes import Noise, Peak, Sensor
from sensorprint.locate.edits.scan import Scanner, Summit

MIN_SCALE, MAX_SCALE = 0.2, 2.05

_OPPOSITE_TURNS = ((0, 180), (90, 270))
# The pixels of the sweep's grid, for the two likeliest poses and for the others.
_COARSE_PIXELS, _UNLIKELY_PIXELS = 220_000, 80_000
# A plain scale is scanned on a grid of at most so many pixels; but the likeliest poses on the sensor's own.
_PLAIN_PIXELS = 4_600_000
# From one scale to the next the picture's length changes by this many pixels of the grid. Half a step from
# the true scale, its ends are then 0.6 pixels out, and about four fifths of the peak remain.
_COARSE_STEP = 2.5
# In standard deviations: a peak above any that chance gives.
_CERTAIN = 8.0
# A scan uses as much of a picture's middle as the fingerprint is large. With their centres apart by this
# share of a side, only a quarter of that side overlaps.
_FARTHEST = 0.75
# A refinement can end at about so many places for each pixel of the sensor: half pixels, and some scales.
_REFINED = 12


def filling(noise: Noise, sensor: Sensor) -> Iterator[Peak]:
    """The picture was resized to the frame's width or height. It may have lost some of the other side."""
    for shape in _shapes(noise, sensor):
        yield from shape.best_at(shape.fit, shape.poses, _PLAIN_PIXELS)


def holding(noise: Noise, sensor: Sensor) -> Iterator[Peak]:
    """The whole frame lies between two margins whose edges do not show."""
    for shape in _shapes(noise, sensor):
        if (scale := float(min(shape.size / sensor.frame))) < shape.fit - 1 / max(sensor.frame):
            yield from shape.best_at(scale, shape.poses, _PLAIN_PIXELS)


def unscaled(noise: Noise, sensor: Sensor) -> Iterator[Peak]:
    """The picture was cropped, and not resized."""
    for shape in _shapes(noise, sensor):
        spare = sensor.frame - shape.size
        if spare.any() and ((spare >= 0).all() or (spare <= 0).all()):
            yield from shape.best_at(1.0, shape.poses[:2], math.inf)
            yield from shape.best_at(1.0, shape.poses[2:], _PLAIN_PIXELS)


def any_scale(noise: Noise, sensor: Sensor) -> Iterator[Peak]:
    """The picture was cropped and resized."""
    likely, other = _shapes(noise, sensor)
    yield from likely.sweep(likely.poses[:2], _COARSE_PIXELS)
    yield from other.sweep(other.poses, _UNLIKELY_PIXELS)
    yield from likely.sweep(likely.poses[2:], _UNLIKELY_PIXELS)


def _shapes(noise: Noise, sensor: Sensor) -> list["_Shape"]:
    """The one that needs the least cropping is the likelier, and comes first."""
    return sorted((_Shape(noise, turns, sensor) for turns in _OPPOSITE_TURNS), key=lambda shape: shape.fit)


class _Shape:
    """A picture under the four poses that give it one shape: two opposite turns, and then both mirrored."""

    def __init__(self, noise: Noise, turns: tuple[int, int], sensor: Sensor) -> None:
        self.noise, self.poses, self.sensor = noise, poses(turns), sensor
        self.size = np.array(self.poses[0].turned(noise.size))
        self.fit = float(max(self.size / sensor.frame))
        """The smallest scale at which the picture lies within the frame."""

    def best_at(self, scale: float, among: Sequence[Placement], pixels: float) -> Iterator[Peak]:
        """The best offset at one scale, on a grid of at most so many `pixels`."""
        if not self._overlaps_enough(scale):
            return
        # A halving costs less than any other resizing.
        coarsest = 2 ** math.ceil(math.log2(max(self._pitch(pixels), 1)))
        (low, high), pitch = self._window(scale), max(coarsest, 1 / scale)
        found = Scanner(self.sensor, pitch, high - low).scan(self.noise, among, scale, low, high)
        # A play of under two pixels comes from rounding the resized picture's sides, not from cropping.
        centre = np.where(high - low < 2, (low + high) / 2, np.clip(found.centre, low, high))
        yield self._peak(found._replace(centre=centre), scale, pitch, len(among) * self._offsets(scale), 1)

    def sweep(self, among: Sequence[Placement], pixels: int) -> Iterator[Peak]:
        """The best peak at any scale, on a grid of so many `pixels`."""
        pitch = max(1.0, self._pitch(pixels))
        if not (scales := self._scales(pitch)):
            return
        low, high = self._window(scales[-1])
        scanner, best = Scanner(self.sensor, pitch, high - low), None
        for scale in scales:
            found = scanner.scan(self.noise, among, scale, *self._window(scale))
            if best is None or found.z > best[0].z:
                best = found, scale
            elif best[0].z >= _CERTAIN:
                break
        assert best is not None
        offsets = len(among) * sum(map(self._offsets, scales))
        yield self._peak(*best, pitch, offsets, _COARSE_STEP * pitch)

    def _peak(self, found: Summit, scale: float, pitch: float, offsets: float, scales: float) -> Peak:
        """It is the best of so many `offsets` on the sensor's grid, and each stands for so many `scales`."""
        placement = self.noise.centred(found.pose, scale, found.centre)
        return Peak(found.z, placement, pitch, max(offsets / pitch**2, 8), _REFINED * scales * pitch**2)

    def _pitch(self, pixels: float) -> float:
        return math.sqrt(np.prod(self.sensor.size) / pixels)

    def _window(self, scale: float) -> tuple[np.ndarray, np.ndarray]:
        """The range of the picture's centre in which either of picture and frame holds the other."""
        sensor = self.sensor
        play = np.abs(sensor.frame - self.size / scale) / 2
        # The range sets the size of a scan's planes, and so must not grow with a huge picture or frame.
        nearby = (sensor.corner + sensor.size * (0.5 + side * _FARTHEST) for side in (-1, 1))
        low, high = np.clip([sensor.frame / 2 - play, sensor.frame / 2 + play], *nearby)
        return low, high

    def _offsets(self, scale: float) -> float:
        low, high = self._window(scale)
        return float(np.prod(high - low + 3))

    def _overlap(self, scale: float) -> np.ndarray:
        """The size, in sensor pixels, of the part of the picture that is correlated."""
        return np.minimum(self.size / scale, self.sensor.size)

    def _overlaps_enough(self, scale: float) -> bool:
        return bool(min(self._overlap(scale)) * min(scale, 1) >= MIN_SIDE / 2)

    def _scales(self, pitch: float) -> list[float]:
        """The scales of the sweep.

        They give the picture lengths on the grid that are the same for any camera.
        """
        longest, scales = max(self.size) / pitch, []
        steps = round(longest / max(self.fit, MIN_SCALE) / _COARSE_STEP)
        while (
            steps > 0
            and (scale := longest / (steps * _COARSE_STEP)) <= MAX_SCALE
            and self._overlaps_enough(scale)
        ):
            scales.append(scale)
            # Only the part that the fingerprint covers must keep its place.
            steps -= max(int(max(self.size) / scale / max(self._overlap(scale)) + 0.01), 1)
        return scales
