"""Judge the peaks that the kinds of edit offer: refine each that promises, and take the PCE there."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import scipy

from sensorprint.attribution.scores import MIN_SIDE, Attribution, SearchScore, attribute, search_threshold
from sensorprint.geometry.placement import Placement, Size
from sensorprint.locate.edits.planes import Noise, Peak, Sensor
from sensorprint.locate.edits.refinement import refined
from sensorprint.locate.recognition import Location
from sensorprint.method import Method
from sensorprint.noise.correlation import correlation
from sensorprint.noise.denoising import residual

# A placement on whole pixels is preferred if it keeps this share of ρ.
SNAPPED_SHARE = 0.95
# A peak is refined if it is this many times as high as chance's usual best, whose spread varies over a frame;
# and if it could have so many standard deviations on the picture's own pixels.
_BEYOND_CHANCE, _PROMISING = 1.15, 6.5
# A smaller picture than this has too little of the sensor's finest detail to be worth judging on its grid.
_FINE_SCALE = 0.7
_WAYS_TO_JUDGE = 3


class Judge:
    """Judges one file's peaks on one sensor. The tries of all that it has seen are paid for in its threshold.

    Attributes:
        best: The highest score so far, on the scale of a PCE, and the threshold so far.
    """

    def __init__(self, sensor: Sensor, method: Method) -> None:
        self.sensor, self.method, self._tries = sensor, method, 0.0
        self.best = SearchScore(0.0, method.pce_decisive)

    def __call__(self, peak: Peak, noise: Noise) -> Location | None:
        """The location near a peak of a picture's `noise`, or None if it leads nowhere."""
        self._tries += _WAYS_TO_JUDGE * peak.places * peak.refinements
        threshold, found = search_threshold(self._tries, self.method), None
        chance, coarseness = (
            -scipy.special.ndtri(0.5 / peak.places),
            max(peak.pitch * peak.placement.scale, 1),
        )
        promising = peak.z >= max(_BEYOND_CHANCE * chance, _PROMISING / coarseness**2, _PROMISING / 2)
        if promising and (placement := refined(peak, noise, self.sensor)):
            placement = self._snapped(placement, peak.placement, noise)
            scores = self._attribution(placement, noise)
            found = Location(placement, replace(scores, matched=scores.pce >= threshold), threshold)
        score = found.attribution.pce if found else min(max(peak.z, 0) ** 2, self.method.pce_floor)
        self.best = SearchScore(max(self.best.score, score), threshold)
        return found

    def _attribution(self, placement: Placement, noise: Noise) -> Attribution:
        """The best of three: plain and weighted on the picture's pixels, and plain on the sensor's.

        The first two keep JPEG's block pattern where the clean-up finds it. The last denoises the picture
        just as the fingerprint's own photos were.
        """
        sensor, method = self.sensor, self.method
        if (part := self._part(placement, noise)) is None:
            return Attribution(0.0, None, 0.0, False)
        light, fingerprint = part.picture(noise.luminance), sensor.rendered(sensor.plain, part)
        plain = attribute(part.picture(noise.residual), light * fingerprint, method)
        # Weighting would only hide from that check what is left of an overlay.
        if plain.overlaid:
            return plain
        found = [plain, replace(attribute(*self._weighted(part, noise), method), rho=plain.rho)]
        box = sensor.geometry.placement.on_grid(sensor.geometry.placement.within(part), 2)
        if placement.scale >= _FINE_SCALE and not placement.angle and min(box[2:]) >= MIN_SIDE / 2:
            (x, y, width, height), light = box, sensor.geometry.placement.part(box).render(light, part)
            expected = light * sensor.plain.plane[y : y + height, x : x + width]
            found.append(attribute(residual(light, method.denoiser), expected, method))
        return max(found, key=lambda each: each.pce)

    def _part(self, placement: Placement, noise: Noise) -> Placement | None:
        """The part of the planes that the fingerprint covers, with its box counted within them."""
        searched = noise.searched(placement)
        searched = replace(searched, box=(0, 0, *searched.box[2:]))
        box = self.sensor.overlap(searched)
        return searched.part(box) if min(box[2:]) >= MIN_SIDE / 2 else None

    def _weighted(self, part: Placement, noise: Noise) -> tuple[np.ndarray, np.ndarray]:
        return part.picture(noise.weighted.plane), self.sensor.rendered(self.sensor.weighted, part)

    def _snapped(self, found: Placement, proposed: Placement, noise: Noise) -> Placement:
        """Editors cut along whole pixels. So an estimate can be made exact, and the same for one edit."""

        @cache
        def rho(placement: Placement) -> float:
            part = self._part(placement, noise)
            return correlation(*self._weighted(part, noise)) if part else 0.0

        frame = self.sensor.geometry.frame
        exact = list(dict.fromkeys(_on_whole_pixels(found, noise, frame)))
        # What was proposed is preferred among equals: no resizing at all, or that of the whole frame.
        for some in ([each for each in exact if each.scale == proposed.scale], exact):
            if some and rho(best := max(some, key=rho)) >= SNAPPED_SHARE * rho(found):
                return best
        return found


def _on_whole_pixels(found: Placement, noise: Noise, frame: Size) -> Iterator[Placement]:
    """The nearest placements for a crop and then a resizing, and for the other order.

    Before either, the frame may have been rotated about its middle by whole tenths of a degree.
    """
    size, middle, angle = np.array(found.size), np.divide(frame, 2), math.radians(round(found.angle, 1))
    back = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    centre = back.T @ ((found.to_sensor @ (*size / 2, 1))[:2] - middle) + middle
    for rounded in (math.floor, math.ceil):
        cropped = max(size) / rounded(max(size) / found.scale)
        resized = rounded(max(frame) * found.scale) / max(frame)
        for scale, corner in (
            (cropped, np.rint(centre - size / (2 * cropped))),
            (resized, np.rint(centre * resized - size / 2) / resized),
        ):
            x, y = (back @ (corner - middle) + middle).round(2).tolist()
            exact = replace(
                found,
                scale=float(scale),
                offset=(x + 0.0, y + 0.0),
                linear=tuple((back.ravel() + 0.0).tolist()),
            )
            yield exact if angle else exact.sized(noise.size, frame)
