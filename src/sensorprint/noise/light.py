"""Was some noise multiplied into a photo's light, or added to it?

A fingerprint is multiplied, whether the sensor or a forger put it there, so it fades in the dark parts. A
grain or a blended picture is added, and is as strong there as anywhere.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sensorprint.noise.cells import cell_means
from sensorprint.noise.fingerprint import SATURATED

LIGHT_CELL = 8
# Nearer to black or to white than this, clipping cuts into any noise.
LIGHT_MARGIN = 12.0


class Patches(NamedTuple):
    """A photo's finest `detail`, by a linear filter, and each cell's `light` and `energy` of detail."""

    detail: np.ndarray
    light: np.ndarray
    energy: np.ndarray

    @classmethod
    def of(cls, luminance: np.ndarray) -> "Patches":
        """From H×W luminance."""
        detail = finest(luminance)
        return cls(detail, cell_means(luminance, LIGHT_CELL), cell_means(detail * detail, LIGHT_CELL) + 0.05)

    @property
    def unclipped(self) -> np.ndarray:
        """A mask of the cells that are neither black nor white."""
        return (self.light > LIGHT_MARGIN) & (self.light < SATURATED - LIGHT_MARGIN)


def finest(plane: np.ndarray) -> np.ndarray:
    """Each value less the mean of its four neighbours, scaled so that white noise keeps its energy."""
    out = np.zeros(plane.shape, np.float32)
    around = plane[:-2, 1:-1] + plane[2:, 1:-1] + plane[1:-1, :-2] + plane[1:-1, 2:]
    out[1:-1, 1:-1] = (4 * plane[1:-1, 1:-1] - around) / np.float32(20**0.5)
    return out


class Shared(NamedTuple):
    """What two planes share in each cell, as arrays of one shape.

    Attributes:
        product, weight: Their mean product, and the inverse of its variance.
        added, multiplied: To what the product is proportional, if the noise was added or multiplied.
    """

    product: np.ndarray
    weight: np.ndarray
    added: np.ndarray
    multiplied: np.ndarray


class Dependence(NamedTuple):
    """How shared noise follows the light: the `exponent` is 0 if it was added, and 1 if multiplied."""

    exponent: float
    error: float

    @classmethod
    def of(cls, pairs: Iterable[Shared]) -> "Dependence":
        """By weighted least squares. Each pair has its own strength, and they have the exponent in common."""
        along, energy, variance = 0.0, 1e-30, 0.0
        for product, weight, added, multiplied in pairs:
            first, second = (
                each * np.sum(weight * each * product) / (np.sum(weight * each**2) + 1e-30)
                for each in (added, multiplied)
            )
            # Fitting the strength first leaves a part of the difference in the way; it is not light's.
            step = second - first
            step -= first * np.sum(weight * first * step) / (np.sum(weight * first**2) + 1e-30)
            along += np.sum(weight * step * (product - first))
            energy += np.sum(weight * step**2)
            variance += np.sum((weight * step * (product - (first + second) / 2)) ** 2)
        return cls(float(along / energy), float(np.sqrt(variance + 1e-30) / energy))
