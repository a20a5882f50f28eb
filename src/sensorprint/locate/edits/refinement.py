"""From a peak on a coarse grid to the placement itself, by Newton's method on ever finer grids."""

import math
from dataclasses import replace

import numpy as np

from sensorprint.attribution.scores import MIN_SIDE
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.geometry.resampling import extent, whole_pixels
from sensorprint.locate.edits.planes import Noise, Peak, Sensor
from sensorprint.noise.cells import Cells

# In standard deviations. A chance peak fades on a finer grid than that which chose it, and a true one grows.
_HOPELESS = 4.5
# A peak of this height fixes the placement to about a tenth of its grid's pixel, and a higher one better.
_PRECISE = 10.0
# In pixels of the grid, at the picture's corners.
_LONGEST_STEP, _SETTLED = 0.8, 0.06
_FIRST_STEPS, _MOST_STEPS = 2, 5


def refined(peak: Peak, noise: Noise, sensor: Sensor) -> Placement | None:
    """The summit near a peak, or None if it proves to be chance. An upright picture stays upright."""
    placement, terms, z = peak.placement, 4 if peak.placement.angle else 3, 0.0
    shrinks = [max(peak.pitch * placement.scale, 1)]
    while shrinks[-1] > 1:
        shrinks.append(shrinks[-1] / 2 if shrinks[-1] > 2.6 else 1)
    # A grid that is hardly coarser than the picture's own would only repeat its work.
    for shrink in shrinks[1:] if len(shrinks) > 1 and shrinks[0] < 1.5 else shrinks:
        size = whole_pixels(extent(noise.luminance) / shrink)
        plane = noise.weighted.resampled(np.zeros(2), shrink, size)
        to_file = np.array([[shrink, 0, noise.margin[0]], [0, shrink, noise.margin[1]], [0, 0, 1]])
        for _ in range(_MOST_STEPS if shrink == 1 or shrink < shrinks[0] else _FIRST_STEPS):
            grid = Placement.of_matrix(placement.matrix @ to_file, (0, 0, *size_of(plane)))
            if min((box := sensor.overlap(grid))[2:]) < MIN_SIDE / 2:
                break
            part = grid.part(box)
            z, move, length = _step(part.picture(plane), sensor.rendered(sensor.weighted, part), terms)
            if z < _HOPELESS and (shrink == 1 or shrink < shrinks[0]):
                return None
            moved = part.to_sensor @ move @ np.linalg.inv(part.to_sensor)
            placement = Placement.of_matrix(moved @ placement.matrix, placement.box)
            if length < _SETTLED * (1 if shrink == 1 else 4):
                break
        if z >= _PRECISE * shrink and shrink < shrinks[0]:
            break
    return replace(
        placement, offset=(round(placement.offset[0], 2) + 0.0, round(placement.offset[1], 2) + 0.0)
    )


def _step(noise: np.ndarray, fingerprint: np.ndarray, terms: int) -> tuple[float, np.ndarray, float]:
    """The correlation of two planes in standard deviations, the 3×3 move toward its summit, and its length.

    The move is a shift, a zoom and, with a fourth of the `terms`, a rotation.
    """
    inner = np.ascontiguousarray(noise[1:-1, 1:-1])
    cells, (height, width) = Cells(inner.shape), inner.shape
    here, left, right, above, below = (
        cells.products(inner, fingerprint[y : y + height, x : x + width])
        for x, y in ((1, 1), (0, 1), (2, 1), (1, 0), (1, 2))
    )
    # Between neighbours, so that the peak itself does not count as chance.
    chance = math.sqrt(here.size * np.mean(np.diff(here.ravel()) ** 2) / 2) or math.inf
    peak = max(float(each.sum()) for each in (here, left, right, above, below))
    bend = max(float(np.sum(4 * here - left - right - above - below)) / 2, peak / 2, 1e-30)

    radius = math.hypot(width, height) / 2
    rows, columns = (np.indices(here.shape).reshape(2, -1) + 0.5) * cells.side + 1
    centre = extent(noise) / 2
    x, y, ones = (columns - centre[0]) / radius, (rows - centre[1]) / radius, np.ones(here.size)
    motions = np.array([[ones, 0 * x], [0 * x, ones], [x, y], [-y, x]])[:terms]
    slopes, energy = np.array([right - left, below - above]).reshape(2, -1) / 2, cells.products(inner, inner)
    squares = np.einsum("c,tac,uac->tu", energy.ravel() / (energy.sum() or 1), motions, motions)
    found = np.zeros(4)
    found[:terms] = np.linalg.pinv(bend * squares) @ np.einsum("tac,ac->t", motions, slopes)
    length = math.hypot(*found[:2]) + math.hypot(*found[2:])
    found *= _LONGEST_STEP / max(length, _LONGEST_STEP)
    linear = np.eye(2) + np.array([[found[2], -found[3]], [found[3], found[2]]]) / radius
    move = np.vstack([np.column_stack([linear, found[:2] + centre - linear @ centre]), (0, 0, 1)])
    return peak / chance, move, length
