"""The two sides of a search, each prepared once: a picture's noise, and a sensor's fingerprint."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from sensorprint.geometry.placement import Box, Placement, Size, size_of
from sensorprint.geometry.pyramid import Pyramid
from sensorprint.geometry.region import JPEG_GRID, Geometry, shrunk
from sensorprint.geometry.resampling import extent, whole_pixels
from sensorprint.noise.cells import strips
from sensorprint.noise.denoising import Denoiser, clean_residual, rough_residual
from sensorprint.noise.planes import pixel_luminance
from sensorprint.noise.weighting import weighted_fingerprint, weighted_residual

SEARCHED_PIXELS = 13_000_000
"""Where both picture and fingerprint have more pixels, so many in the middle of the frame are enough."""

# Of a picture with more pixels than a sensor of "50 megapixels", a middle of about this side is searched.
_HUGE_PIXELS, _MIDDLE_SIDE = 52_000_000, 6000
# A sweep asks every camera for the same small planes.
_KEPT_PIXELS = 300_000


class Peak(NamedTuple):
    """A `placement` whose correlation is `z` standard deviations, on a grid of `pitch` sensor pixels.

    It was the best of so many `places`. From each, a refinement can end at so many `refinements`.
    """

    z: float
    placement: Placement
    pitch: float
    places: float
    refinements: float


class Sensor:
    """The H×W fingerprint of a region: `plain`, and `weighted` against what scenes left in it."""

    def __init__(self, fingerprint: np.ndarray, geometry: Geometry) -> None:
        self.geometry, self.plain = geometry, Pyramid(np.ascontiguousarray(fingerprint, np.float32))
        self.frame, self.corner = np.array(geometry.frame), np.array(geometry.region[:2])
        self.size = extent(fingerprint)
        self.spectra: dict[int, np.ndarray] = {}

    @cached_property
    def weighted(self) -> Pyramid:
        return Pyramid(weighted_fingerprint(self.plain.plane))

    @cached_property
    def middle(self) -> "Sensor":
        """The fingerprint's centre, with at most `SEARCHED_PIXELS`."""
        size = size_of(self.plain.plane)
        x, y, width, height = Geometry.choose(size, shrunk(size, SEARCHED_PIXELS)).region
        region = (self.corner[0] + x, self.corner[1] + y, width, height)
        return Sensor(self.plain.plane[y : y + height, x : x + width], replace(self.geometry, region=region))

    def overlap(self, placement: Placement) -> Box:
        """The box of a picture that the fingerprint covers, on even pixels.

        Of a very large one, its middle.
        """
        x, y, width, height = placement.within(self.geometry.placement)
        across, down = shrunk((width, height), SEARCHED_PIXELS) if width and height else (0, 0)
        left, top = (start + spare // 2 for start, spare in ((x, width - across), (y, height - down)))
        return left + left % 2, top + top % 2, max(across - left % 2, 0), max(down - top % 2, 0)

    def rendered(self, planes: Pyramid, placement: Placement) -> np.ndarray:
        """The `plain` or the `weighted` fingerprint on the pixels of an upright picture."""
        return planes.rendered(placement, self.geometry.placement)


class Noise:
    """A picture's `luminance` and `residual` as it is stored.

    A huge one's lack a `margin` (x, y) all round. Without a denoiser the pixels are weighted noise already,
    as a clip gives it, and stand for all three planes.
    """

    def __init__(self, pixels: np.ndarray, denoiser: Denoiser | None) -> None:
        self.size: Size = size_of(pixels)
        width, height = self.size
        spare = np.maximum(extent(pixels) - _MIDDLE_SIDE, 0) * (width * height > _HUGE_PIXELS)
        x, y = self.margin = tuple((spare // (2 * JPEG_GRID) * JPEG_GRID).tolist())
        self.luminance = self.residual = weighted = pixels[y : height - y, x : width - x]
        if denoiser is not None:
            self.luminance = pixel_luminance(self.luminance)
            rough = _residuals_added(self.luminance, denoiser)
            self.residual = clean_residual(rough, out=rough)
            weighted = weighted_residual(self.residual, self.luminance)
        self.weighted = Pyramid(weighted)
        self.spectra: dict[int, np.ndarray] = {}
        self._shrunk: dict[tuple[float, ...], np.ndarray] = {}

    def shrunk(self, step: float, most: Size) -> np.ndarray:
        """The weighted noise about its centre, with one pixel for each `step`, in at `most` a size."""
        step, whole = round(step, 9), extent(self.luminance)
        size = np.minimum(whole_pixels(whole / step), most)
        # Its own pixels need no resampling if as many go at either end.
        size -= (whole - size) % 2 * (step == 1)
        if (key := (step, *size)) in self._shrunk:
            return self._shrunk[key]
        plane = self.weighted.resampled((whole - size * step) / 2, step, size)
        if plane.size <= _KEPT_PIXELS and (whole - size * step < step).all():
            self._shrunk[key] = plane
        return plane

    def searched(self, placement: Placement) -> Placement:
        """Where the planes lie if the whole picture has this placement."""
        return placement.part((*placement.turned(self.margin), *placement.turned(size_of(self.luminance))))

    def centred(self, pose: Placement, scale: float, centre: np.ndarray) -> Placement:
        """The placement of the picture if its centre lies at this (x, y) of the sensor."""
        x, y = (centre - np.array(pose.turned(self.size)) / (2 * scale)).round(2).tolist()
        return replace(pose, scale=float(scale), offset=(x + 0.0, y + 0.0), box=(0, 0, *self.size))

    @property
    def radius(self) -> float:
        """Half of the planes' diagonal."""
        return math.hypot(*self.luminance.shape) / 2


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
