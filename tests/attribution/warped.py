"""Warps to draw, and what the search needs of a photo."""

from dataclasses import replace

import numpy as np

from sensorprint import noise
from sensorprint.attribution.warp_search import WarpedPhoto
from sensorprint.geometry.warp import Warp


def drawn_warp(rng, size, largest, *, affine=True, radial=True):
    shift, linear, cubic = rng.normal(size=2) * affine, rng.normal(size=4) * affine, rng.normal() * radial
    warp = Warp(size, shift, linear, (2 * cubic, 0))
    scale = largest / warp.largest
    return replace(warp, shift=shift * scale, linear=linear * scale, radial=(2 * cubic * scale, 0))


def prepared(pixels):
    return WarpedPhoto(noise.residual(pixels), noise.luminance(noise.to_planes(pixels)))


def distance(first, second):
    """The root mean square of the difference of two warps, in pixels."""
    x, y = (np.linspace(0, side - 1, 20) for side in first.size)
    difference = np.subtract(first.displacement(x, y[:, None]), second.displacement(x, y[:, None]))
    return np.sqrt(np.mean(np.sum(difference**2, axis=0)))
