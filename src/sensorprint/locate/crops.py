"""Proposals for a photo that was cropped or zoomed, and perhaps resized and mirrored too.

`sweep.py` offers peaks at other scales and offsets. Each that promises is judged by the ordinary PCE there.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import chain, product

import numpy as np

from sensorprint.attribution.scores import MIN_SIDE, Attribution, attribute, search_threshold
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.geometry.region import JPEG_GRID
from sensorprint.geometry.resampling import extent, resample, whole_pixels
from sensorprint.locate.recognition import Location
from sensorprint.locate.scan import Peak
from sensorprint.locate.sweep import Sensor, peaks
from sensorprint.method import Method
from sensorprint.noise.cells import strips
from sensorprint.noise.correlation import correlation
from sensorprint.noise.denoising import Denoiser, clean, residual, rough_residual
from sensorprint.noise.planes import pixel_luminance

# A placement on whole pixels is preferred if it keeps this share of ρ.
SNAPPED_SHARE = 0.95
SEARCHED_PIXELS = 13_000_000
"""Where both photo and fingerprint have more pixels, so many in the middle of the frame are enough."""

# In standard deviations. A lower peak is too far below every threshold to be worth judging.
_PROMISING = 5.7
_CLIMBING_STEP, _MOST_ROUNDS = 0.4, 4
# Of a photo with more pixels than a sensor of "50 megapixels", only a middle of about this side is searched.
_HUGE_PIXELS, _MIDDLE_SIDE = 52_000_000, 6000


def cropped(pixels: np.ndarray, sensor: Sensor, method: Method) -> Iterator[Location | None]:
    """A proposal for each peak, the cheapest first: None for a low one. The last is the best of them all."""
    photo, tries, highest = _Photo(pixels, sensor, method), 0.0, None
    both_large = min(photo.luminance.size, sensor.fingerprint.size) > SEARCHED_PIXELS
    searched = sensor.middle(SEARCHED_PIXELS) if both_large else sensor
    for peak, places in peaks(photo.residual * photo.luminance, photo.size, searched):
        # Each place is judged in two ways.
        tries += 2 * places
        highest = max(highest or peak, peak, key=lambda each: each.z)
        yield photo.judged(peak, search_threshold(tries, method)) if peak.z >= _PROMISING else None
    if highest:
        yield photo.judged(highest, search_threshold(tries, method))


class _Photo:
    """One photo's residual and luminance, as it is stored. A huge one's lack a `margin` (x, y) all round."""

    def __init__(self, pixels: np.ndarray, sensor: Sensor, method: Method) -> None:
        self.size, self.sensor, self.method = size_of(pixels), sensor, method
        width, height = self.size
        spare = np.maximum(extent(pixels) - _MIDDLE_SIDE, 0) * (width * height > _HUGE_PIXELS)
        x, y = self.margin = tuple(spare // (2 * JPEG_GRID) * JPEG_GRID)
        self.luminance = pixel_luminance(pixels[y : height - y, x : width - x])
        self.residual = clean(_residuals_added(self.luminance, method.denoiser))

    def judged(self, peak: Peak, threshold: float) -> Location:
        """Ordinary attribution at a peak, on the photo's pixels or on the sensor's, whichever shows more.

        The first keeps JPEG's block pattern where the clean-up finds it. The second denoises the photo
        just as the fingerprint's own photos were.
        """
        x, y = peak.centre - np.array(peak.pose.turned(self.size)) / (2 * peak.scale)
        placement, nothing = _placed(peak.pose, peak.scale, x, y), Attribution(0.0, None, 0.0, False)
        pairs = chain(self._on_photo(placement), self._on_sensor(placement))
        best = max(
            (attribute(*pair, self.method) for pair in pairs), key=lambda each: each.pce, default=nothing
        )
        matched = best.pce >= threshold
        placement = (self._settled(placement) if matched else placement).sized(
            self.size, tuple(self.sensor.frame.tolist())
        )
        return Location(placement, replace(best, matched=matched), threshold)

    def _settled(self, found: Placement) -> Placement:
        """Editors cut along whole pixels. So an estimate can be made exact, and the same for one edit."""
        size = np.array(found.turned(self.size))
        if found in _on_whole_pixels(found, size, self.sensor.frame):
            return found
        found, rho = self._climbed(found, size), cache(self._rho)
        exact = max(_on_whole_pixels(found, size, self.sensor.frame), key=rho)
        return exact if rho(exact) >= SNAPPED_SHARE * rho(found) else found

    def _climbed(self, start: Placement, size: np.ndarray) -> Placement:
        """The summit of ρ. A scan's peaks are too rough for that: their height varies between pixels."""

        def placed(point: np.ndarray) -> Placement:
            scale = max(size) / (2 * point[0])
            return _placed(start, scale, *(point[1:] - size / (2 * scale)))

        # Half the longer side, and the centre: in sensor pixels, and so about equally critical.
        point = np.array([max(size) / (2 * start.scale), *(start.offset + size / (2 * start.scale))])
        for _ in range(_MOST_ROUNDS):
            before = point
            for step in np.eye(3) * _CLIMBING_STEP / min(start.scale, 1):
                low, middle, high = (self._rho(placed(point + side * step)) for side in (-1, 0, 1))
                curvature = max(2 * middle - low - high, 1e-12)
                point = point + step * np.clip((high - low) / (2 * curvature), -1, 1)
            if np.abs(point - before).max() < _CLIMBING_STEP / 2:
                break
        return placed(point)

    def _rho(self, placement: Placement) -> float:
        return max((correlation(*pair) for pair in self._on_photo(placement)), default=0.0)

    def _start(self, placement: Placement) -> np.ndarray:
        """Where the upright planes start, in sensor pixels from the fingerprint's corner."""
        margin = np.array(placement.turned(self.margin))
        return placement.offset + margin / placement.scale - self.sensor.corner

    def _on_photo(self, placement: Placement) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """W and J·K̂, if photo and fingerprint overlap."""
        noise, luminance = map(placement.upright, (self.residual, self.luminance))
        start = -self._start(placement) * placement.scale
        if found := _overlap(self.sensor.fingerprint, start, placement.scale, extent(noise)):
            values, part = found
            yield noise[part], luminance[part] * values

    def _on_sensor(self, placement: Placement) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        fingerprint, start = self.sensor.fingerprint, self._start(placement)
        luminance = np.ascontiguousarray(placement.upright(self.luminance))
        if found := _overlap(luminance, start, 1 / placement.scale, extent(fingerprint)):
            values, part = found
            yield residual(values, self.method.denoiser), values * fingerprint[part]


def _residuals_added(luminance: np.ndarray, denoiser: Denoiser) -> np.ndarray:
    """The sum of a plane's residuals under four shifts by a pixel.

    The wavelet transform treats odd and even pixels differently, and which are which on the sensor is
    unknown. The wrong guess can cost half the PCE.
    """
    total = np.zeros_like(luminance)
    for strip, (top, left) in product(strips(*luminance.shape), np.ndindex(2, 2)):
        shifted = np.pad(luminance[strip.padded], ((top, 0), (left, 0)), "edge")
        total[strip.rows] += rough_residual(shifted, denoiser)[top:, left:][strip.inner]
    return total


def _placed(pose: Placement, scale: float, x: float, y: float) -> Placement:
    return replace(pose, scale=float(scale), offset=(round(float(x), 2) + 0.0, round(float(y), 2) + 0.0))


def _on_whole_pixels(found: Placement, size: np.ndarray, frame: np.ndarray) -> Iterator[Placement]:
    """The nearest placements for a crop and then a resizing, and for the other order."""
    long, centre = np.argmax(size), found.offset + size / (2 * found.scale)
    for rounded in (math.floor, math.ceil):
        scale = size[long] / rounded(size[long] / found.scale)
        yield _placed(found, scale, *np.rint(centre - size / (2 * scale)))
        scale = rounded(max(frame) * found.scale) / max(frame)
        yield _placed(found, scale, *np.rint(centre * scale - size / 2) / scale)


def _overlap(
    plane: np.ndarray, start: np.ndarray, zoom: float, size: np.ndarray
) -> tuple[np.ndarray, tuple[slice, slice]] | None:
    """A plane, enlarged by `zoom` and laid at `start` on a grid of `size`: its values there, and where."""
    first = 2 * np.maximum(-whole_pixels(-start / 2), 0)
    last = np.minimum(whole_pixels(start + extent(plane) * zoom), size)
    if min(last - first) < MIN_SIDE / 2:
        return None
    # The middle of a very large overlap is enough.
    spare = 2 * whole_pixels(
        (last - first) * max(1 - math.sqrt(SEARCHED_PIXELS / np.prod(last - first)), 0) / 4
    )
    first, last = first + spare, last - spare
    values = resample(plane, (first - start) / zoom, 1 / zoom, last - first)
    return values, (slice(first[1], last[1]), slice(first[0], last[0]))
