"""Judge the peaks that the kinds of edit offer: refine each that promises, and take the PCE there."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import scipy

from sensorprint.attribution.scores import MIN_SIDE, Attribution, SearchScore, attribute, search_threshold
from sensorprint.geometry.placement import Placement
from sensorprint.locate.edits.planes import Noise, Peak, Sensor
from sensorprint.locate.edits.refinement import refined
from sensorprint.locate.recognition import Location
from sensorprint.method import Method
from sensorprint.noise.correlation import correlation
from sensorprint.noise.denoising import residual

# A placement on whole pixels is preferred if it keeps this share of ρ.
SNAPPED_SHARE = 0.95
# A peak is refined if chance gives so high a one less often than this.
_PROMISING = 0.3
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
        promising = peak.places * scipy.special.ndtr(-peak.z) < _PROMISING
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
        nearly = max(found.size) * math.radians(abs(found.angle)) < 1
        exact = [
            each.sized(noise.size, frame) for each in _on_whole_pixels(found, noise, max(frame)) if nearly
        ]
        # What was proposed is preferred among equals: no resizing at all, or that of the whole frame.
        for some in ([each for each in exact if each.scale == proposed.scale], exact):
            if some and rho(best := max(some, key=rho)) >= SNAPPED_SHARE * rho(found):
                return best
        return found


def _on_whole_pixels(found: Placement, noise: Noise, frame_length: int) -> Iterator[Placement]:
    """The nearest placements for a crop and then a resizing, and for the other order."""
    size = np.array(found.size)
    centre = (found.to_sensor @ (*size / 2, 1))[:2]
    for rounded in (math.floor, math.ceil):
        scale = max(size) / rounded(max(size) / found.scale)
        yield noise.centred(found.pose, scale, np.rint(centre - size / (2 * scale)) + size / (2 * scale))
        scale = rounded(frame_length * found.scale) / frame_length
        yield noise.centred(found.pose, scale, (np.rint(centre * scale - size / 2) + size / 2) / scale)
