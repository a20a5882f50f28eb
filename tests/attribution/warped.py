"""Warps to draw, and what the search needs of a photo."""

import numpy as np

from sensorprint import noise
from sensorprint.attribution.warp_search import WarpedPhoto


def prepared(pixels):
    return WarpedPhoto(noise.residual(pixels), noise.luminance(noise.to_planes(pixels)))


def distance(first, second):
    """The root mean square of the difference of two warps, in pixels."""
    x, y = (np.linspace(0, side - 1, 20) for side in first.size)
    difference = np.subtract(first.displacement(x, y[:, None]), second.displacement(x, y[:, None]))
    return np.sqrt(np.mean(np.sum(difference**2, axis=0)))
