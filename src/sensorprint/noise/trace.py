"""A photo's trace W·I, which is what it would add to a forger's estimate."""

from typing import NamedTuple

import numpy as np

from sensorprint.noise.fingerprint import Filtered
from sensorprint.noise.packing import Packed, pack_multiples, pack_remixed
from sensorprint.noise.planes import COLOUR_AXES, LUMINANCE, axes_of_grey


class Traced(NamedTuple):
    """The `trace` on a camera's colour axes, and its `brightness` unrounded; the luminance of W, and of I."""

    trace: Packed
    brightness: np.ndarray
    rough: np.ndarray
    luminance: np.ndarray

    @classmethod
    def of(cls, pixels: np.ndarray, channels: int) -> "Traced":
        """From grey pixels, or colour ones of a camera with three `channels`."""
        photo = Filtered.of(pixels)
        planes = photo.residuals
        if len(planes) == 3:
            return cls(pack_remixed(planes, COLOUR_AXES, photo.channels, leaving=LUMINANCE), *planes)
        light, axes = photo.channels[0].samples, axes_of_grey(channels, np.ones(3))
        trace = planes[0] * light
        return cls(pack_multiples(trace, axes), np.multiply(trace, axes[0], out=trace), planes[0], light)
