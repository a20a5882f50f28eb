"""Warps to draw, and what the search needs of a photo."""

import numpy as np

from sensorprint.method import METHOD
from sensorprint.noise.denoising import Denoised


def prepared(pixels):
    return Denoised.of(pixels, METHOD.denoiser)


def distance(first, second):
    """The root mean square of the difference of two warps, in pixels."""
    x, y = (np.linspace(0, side - 1, 20) for side in first.size)
    difference = np.subtract(first.displacement(x, y[:, None]), second.displacement(x, y[:, None]))
    return np.sqrt(np.mean(np.sum(difference**2, axis=0)))
