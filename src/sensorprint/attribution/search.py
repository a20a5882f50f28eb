"""Find a fingerprint in a photo that was cropped, resized or digitally zoomed.

Scales that the sizes suggest are tried first, at full resolution. Then all scales are swept on a coarse
grid, and its best peaks are refined. Whatever is found is judged by the ordinary PCE in that one place.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from sensorprint import noise
from sensorprint.attribution.scan import Peak, Scanner
from sensorprint.attribution.scores import MIN_SIDE, PCE_DECISIVE, pce
from sensorprint.geometry.placement import Placement
from sensorprint.geometry.resampling import extent, resample, whole_pixels
from sensorprint.noise.correlation import correlation

MIN_SCALE, MAX_SCALE = 0.3, 2.05
FALSE_MATCH_CHANCE = 1e-9
"""For one whole search, if chance correlations are normally distributed."""

_OPPOSITE_TURNS = ((0, 180), (90, 270))
_COARSE_PIXELS = 400_000
# From one scale to the next the photo's length changes by this many pixels of the grid. Half a step from the
# true scale, its ends are then 0.6 pixels out, and about four fifths of the peak remain.
_COARSE_STEP, _FINEST_STEP = 2.5, 0.3
# In standard deviations: a peak above any that chance gives, and one too low ever to reach a threshold.
_CERTAIN, _HOPELESS = 8.0, 4.5


@dataclass(frozen=True)
class Located:
    """The best placement of a photo. Unless `matched`, it is a chance peak and means nothing.

    Attributes:
        rho, pce: As in ordinary attribution, where the photo and the fingerprint overlap.
        threshold: The PCE needed after a search of this size.
    """

    rho: float
    pce: float
    threshold: float
    placement: Placement

    @property
    def matched(self) -> bool:
        """Whether the fingerprint was found."""
        return self.pce >= self.threshold


def search_threshold(trials: float) -> float:
    """The PCE that the best of `trials` places passes with `FALSE_MATCH_CHANCE` at most; never below 60.

    PCE is the square of a standard normal score, and the chances of the trials add up at most.
    """
    return max(PCE_DECISIVE, float(special.ndtri(FALSE_MATCH_CHANCE / max(trials, 1)) ** 2))


class Search:
    """One H×W or H×W×3 photo, denoised once for any number of fingerprints."""

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels = pixels

    @cached_property
    def _planes(self) -> tuple[np.ndarray, np.ndarray]:
        """The residual and the luminance.

        The wavelet transform treats odd and even pixels differently, and which are which on the sensor is
        unknown. The wrong guess can cost half the PCE, so the residuals of all four are added up.
        """
        luminance = noise.luminance(noise.to_planes(self.pixels))
        total = np.zeros_like(luminance)
        for top, left in ((0, 0), (0, 1), (1, 0), (1, 1)):
            shifted = np.pad(luminance, ((top, 0), (left, 0)), "edge")
            total += noise.wavelet_residual(shifted[None])[0, top:, left:]
        return noise.clean(total), luminance

    def find(
        self,
        fingerprint: np.ndarray,
        *,
        frame: tuple[int, int] | None = None,
        corner: tuple[int, int] = (0, 0),
    ) -> Located:
        """Search for an H×W fingerprint that starts at `corner` (x, y) of a `frame` (width, height).

        By default the fingerprint is the whole frame.
        """
        sensor = _Sensor(
            np.ascontiguousarray(fingerprint, np.float32),
            np.array(frame or extent(fingerprint)),
            np.array(corner),
        )
        poses = [_Pose(*self._planes, turns, sensor) for turns in _OPPOSITE_TURNS]
        # The pose that needs the least cropping is the likelier.
        poses.sort(key=lambda pose: pose.fit)
        best = Located(0.0, 0.0, PCE_DECISIVE, Placement())
        trials = 0.0
        for pose, peak, count in _candidates(poses):
            # Each place is judged in two ways.
            trials += 2 * count
            best = max(best, pose.judge(peak), key=lambda found: found.pce)
            best = replace(best, threshold=search_threshold(trials))
            if best.matched:
                break
        return best


def _candidates(poses: list["_Pose"]) -> Iterator[tuple["_Pose", Peak, float]]:
    """Peaks, the cheapest first, each with the number of further places that were open to it."""
    plain = [(pose, scale) for pose in poses for scale in pose.plain_scales()]
    for pose, scale in sorted(plain, key=lambda pair: pair[0].places(pair[1])):
        yield pose, pose.best_at(scale), pose.places(scale)
    for pose in poses:
        for peak in pose.sweep():
            yield pose, peak, pose.sweep_places()


@dataclass(frozen=True, eq=False)
class _Sensor:
    fingerprint: np.ndarray
    frame: np.ndarray
    corner: np.ndarray


class _Pose:
    """The photo under two opposite turns, which give it the same shape."""

    def __init__(
        self, residual: np.ndarray, luminance: np.ndarray, turns: tuple[int, int], sensor: _Sensor
    ) -> None:
        self.residual, self.luminance, self.turns, self.sensor = residual, luminance, turns, sensor
        self.size = extent(Placement(turns[0]).upright(residual))
        self.fit = float(max(self.size / sensor.frame))
        """The smallest scale at which the photo lies within the frame."""

    @cached_property
    def noise(self) -> np.ndarray:
        """W·J, since corr(W, J·K̂) is in proportion to its product with K̂."""
        return np.ascontiguousarray(Placement(self.turns[0]).upright(self.residual * self.luminance))

    def window(self, scale: float) -> tuple[np.ndarray, np.ndarray]:
        """The range of the photo's centre in which either of photo and frame holds the other."""
        play = np.abs(self.sensor.frame - self.size / scale) / 2
        return self.sensor.frame / 2 - play, self.sensor.frame / 2 + play

    def places(self, scale: float) -> float:
        """How many offsets and turns one scale has."""
        low, high = self.window(scale)
        return 2 * float(np.prod(high - low + 3))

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
        (peak,) = scanner.scan(self.noise, self.turns, scale, [(low, high)])
        centre = np.clip(peak.centre, low, high)
        # A play of under two pixels comes from rounding the resized photo's sides, not from cropping.
        centre = np.where(high - low < 2, (low + high) / 2, centre)
        if scale == 1:
            centre = np.rint(np.clip(peak.centre, low, high) - self.size / 2) + self.size / 2
        return Peak(peak.z, peak.turn, scale, centre)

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
        shrunk = max(1.0, 0.8 * scales[0] * pitch)
        small_size = whole_pixels(self.size / shrunk)
        small = resample(self.noise, (self.size - small_size * shrunk) / 2, shrunk, small_size)
        middle = sensor.frame / 2

        best: list[Peak] = []
        for scale in scales:
            peaks = scanner.scan(
                small, self.turns, scale, [self.window(scale), (middle, middle)], shrunk=shrunk
            )
            best = [max(pair, key=lambda peak: peak.z) for pair in zip(peaks, best or peaks, strict=True)]
            if best[0].z >= _CERTAIN and best[0] is not peaks[0]:
                break
        for peak in best:
            yield self._refine(peak, pitch)

    def _refine(self, peak: Peak, pitch: float) -> Peak:
        """Halve the step in scale around a coarse peak, at full resolution."""
        sensor = self.sensor
        scanner = Scanner(sensor.fingerprint, sensor.corner, max(1, 1 / peak.scale), np.full(2, 2 * pitch))
        upright = self.noise if peak.turn == self.turns[0] else np.ascontiguousarray(self.noise[::-1, ::-1])
        window = [(peak.centre - pitch, peak.centre + pitch)]
        (best,) = scanner.scan(upright, (peak.turn,), peak.scale, window)
        step = _COARSE_STEP * pitch / 2
        while step >= _FINEST_STEP:
            change = step / self._length(best.scale)
            for scale in (best.scale * (1 - change), best.scale * (1 + change)):
                best = max(best, *scanner.scan(upright, (peak.turn,), scale, window), key=lambda p: p.z)
            if best.z < _HOPELESS:
                break
            step /= 2
        return best

    def judge(self, peak: Peak) -> Located:
        """Ordinary attribution at a peak: on the photo's pixels or on the sensor's, whichever shows more.

        The first keeps JPEG's block pattern where the clean-up finds it. The second denoises the photo
        just as the fingerprint's own photos were.
        """
        fingerprint, scale = self.sensor.fingerprint, peak.scale
        residual, luminance = map(Placement(peak.turn).upright, (self.residual, self.luminance))
        offset = peak.centre - self.size / (2 * scale)
        shift = offset - self.sensor.corner
        scores = [(0.0, 0.0)]
        if found := _overlap(fingerprint, -shift * scale, scale, self.size):
            values, part = found
            scores = [_score(residual[part], luminance[part] * values)]
        if found := _overlap(np.ascontiguousarray(luminance), shift, 1 / scale, extent(fingerprint)):
            values, part = found
            scores.append(_score(noise.residual(values), values * fingerprint[part]))
        x, y = (round(float(value), 1) + 0.0 for value in offset)
        rho, score = max(scores, key=lambda pair: pair[1])
        return Located(rho, score, PCE_DECISIVE, Placement(peak.turn, round(scale, 4), (x, y)))


def _score(residual: np.ndarray, expected: np.ndarray) -> tuple[float, float]:
    return correlation(residual, expected), pce(residual, expected)


def _overlap(
    plane: np.ndarray, start: np.ndarray, zoom: float, size: np.ndarray
) -> tuple[np.ndarray, tuple[slice, slice]] | None:
    """A plane, enlarged by `zoom` and laid at `start` on a grid of `size`: its values there, and where."""
    first = 2 * np.maximum(-whole_pixels(-start / 2), 0)
    last = np.minimum(whole_pixels(start + extent(plane) * zoom), size)
    if min(last - first) < MIN_SIDE / 2:
        return None
    values = resample(plane, (first - start) / zoom, 1 / zoom, last - first)
    return values, (slice(first[1], last[1]), slice(first[0], last[0]))
