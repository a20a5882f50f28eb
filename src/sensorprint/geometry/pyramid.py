"""A plane and its halvings, so that a coarse grid costs no pass over all of its pixels."""

from dataclasses import replace

import numpy as np

from sensorprint.geometry.placement import Placement, size_of
from sensorprint.geometry.resampling import extent, resample
from sensorprint.kernels.resampling import halve


class Pyramid:
    """A float32 H×W `plane`. Each halving is made when it is first needed."""

    def __init__(self, plane: np.ndarray) -> None:
        self.plane, self._levels = plane, {1: plane}

    def resampled(self, corner: np.ndarray, step: float, size: np.ndarray) -> np.ndarray:
        """As `resample` of the plane, with the quick filter."""
        plane, factor = self._level(step)
        if (corner + size * step > extent(plane) * factor + 1e-6).any():
            # A halving drops an odd last row or column.
            plane = np.pad(plane, ((0, 1), (0, 1)))
        return resample(plane, corner / factor, step / factor, size, quick=True)

    def rendered(self, target: Placement, source: Placement) -> np.ndarray:
        """As `target.render` of the plane, which lies upright at `source`."""
        steps = np.linalg.norm(np.linalg.solve(source.to_sensor, target.to_sensor)[:2, :2], axis=0)
        plane, factor = self._level(float(steps.min()))
        halved = replace(source.unposed, scale=source.scale / factor, box=(0, 0, *size_of(plane)))
        return target.render(plane, halved)

    def _level(self, step: float) -> tuple[np.ndarray, int]:
        """The smallest halving that is still as fine as `step` of its pixels, and by what it was divided."""
        factor = 1
        while 2 * factor <= step * 1.001 and min(self.plane.shape) >= 16 * factor:
            if 2 * factor not in self._levels:
                self._levels[2 * factor] = halve(self._levels[factor])
            factor *= 2
        return self._levels[factor], factor
