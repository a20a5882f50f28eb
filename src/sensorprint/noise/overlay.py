"""Find what was drawn on every photo in the same place: a stamp, a text, a border or a watermark.

A sensor's pattern is faint and spread over the whole frame. Drawn edges are strong and local. So wherever the
photos' noise agrees far better than it does nearby, an overlay lies, and those pixels are left out.
"""

from typing import Any

import numpy as np
import scipy

from sensorprint.noise.cells import OVERLAY_CELL, Overlay, cell_means

# Cells so many standard deviations above their surroundings form a patch. Its mass is what they have beyond.
OVERLAY_PATCH = 2.0
# A patch of the first mass shows an overlay, and those of the second then belong to it.
OVERLAY_MASS, FURTHER_MASS = 100.0, 16.0
# Patches of this mass show a faint overlay if they cover this share. Those of half of it then belong to it.
FAINT_MASS, FAINT_SHARE = 8.0, 0.04
# The fringe is every cell that is this far up, in a square of so many cells around those patches.
OVERLAY_FRINGE, OVERLAY_REACH = 1.0, 17
# The plain margin is a square of so many cells around each cell that is this far up.
OVERLAY_MARGIN, OVERLAY_CORE = 5, 3.0
# Lighting and texture change a true pattern by up to this share of its usual strength nearby.
OVERLAY_SLACK = 0.25
# However many photos vote, their compression makes the agreement vary by this much.
LEAST_AGREEMENT_SPREAD = 0.01
# An app's frame is too large to stand out from its surroundings. But no sensor's pattern makes the signs
# agree by the first share, unless it does so all over: on more than the second.
DRAWN_AGREEMENT, MOST_DRAWN = 0.7, 0.97
# What is drawn on more than this share is such a frame.
FRAME_SHARE = 0.1
# Chance agreement is measured at these quantiles, which stay clear of an overlay on half of the frame.
_LOW, _USUAL = 0.1, 0.35
_NEARBY_CELLS, _NEARBY_STEPS, _FEWEST_FAINT = 32, 16, 250


class Votes:
    """Counts for each pixel how many photos' noise points up there, and how many point down."""

    def __init__(self) -> None:
        self._sum: Any = 0
        self._cast: Any = 0

    def add(self, noise: np.ndarray, times: int = 1) -> None:
        """Count an H×W plane of one photo's noise, in any unit. Adding it −1 `times` takes it out again."""
        signs = (noise > 0).view(np.int8) - (noise < 0).view(np.int8)
        self._sum += np.int16(times) * signs
        cast = cell_means(np.abs(signs), OVERLAY_CELL)
        self._cast += times * np.stack([cast, cast * cast])

    def overlay(self, *, fringe: bool = True) -> Overlay:
        """Where the photos agree too well. A single photo shows none.

        Even a faint rest of an overlay would give a large peak. So with its `fringe` it also takes whatever
        agrees a little too well near it. Some of that is chance, and the same photos then agree too little in
        what is left. Where their agreement serves as a yardstick, it takes a plain margin instead.
        """
        cast, squares = self._cast
        agreeing = cell_means(np.square(self._sum, dtype=np.float32), OVERLAY_CELL) - cast
        pairs = _smoothed(cast * cast - squares)
        agreeing = _smoothed(agreeing)
        heights = _heights(agreeing / (pairs + 0.1 * pairs.mean() + 1e-9))
        drawn = scipy.ndimage.maximum_filter(agreeing > DRAWN_AGREEMENT * pairs + 1e-3, OVERLAY_MARGIN)
        drawn &= drawn.mean() < MOST_DRAWN
        labels, count = scipy.ndimage.label(heights > OVERLAY_PATCH, np.ones((3, 3)))
        masses = np.bincount(labels.ravel(), np.maximum(heights - OVERLAY_PATCH, 0).ravel(), count + 1)
        masses = masses[labels]
        faint = np.sum((masses >= FAINT_MASS) & (masses < OVERLAY_MASS))
        if faint >= max(FAINT_SHARE * masses.size, _FEWEST_FAINT):
            seeds = masses >= FAINT_MASS / 2
        else:
            seeds = (masses >= FURTHER_MASS) & (masses.max() >= OVERLAY_MASS)
        if not fringe:
            return Overlay(
                scipy.ndimage.maximum_filter(seeds & (heights > OVERLAY_CORE), OVERLAY_MARGIN) | drawn
            )
        suspect = scipy.ndimage.maximum_filter(seeds, OVERLAY_REACH) & (heights > OVERLAY_FRINGE)
        covered = scipy.ndimage.maximum_filter(suspect, 3) | drawn
        return Overlay(_but_the_picture(covered) if drawn.mean() > FRAME_SHARE else covered)


def _but_the_picture(covered: np.ndarray) -> np.ndarray:
    """Within an app's frame the picture is the largest part that is left. The others are its icons."""
    parts, count = scipy.ndimage.label(~covered)
    return parts != 1 + np.bincount(parts.ravel())[1:].argmax() if count else covered


def _smoothed(cells: np.ndarray) -> np.ndarray:
    return scipy.ndimage.uniform_filter(cells, 3)


def _heights(strength: np.ndarray) -> np.ndarray:
    """By how many standard deviations each cell's `strength` lies above that of its surroundings."""
    side = max(_NEARBY_CELLS, min(strength.shape) // 4)
    # An odd step meets all four cells of JPEG's blocks, which agree differently.
    step = side // _NEARBY_STEPS | 1
    low, usual = (
        scipy.ndimage.percentile_filter(strength[::step, ::step], 100 * quantile, _NEARBY_STEPS + 1)
        .repeat(step, 0)
        .repeat(step, 1)[: strength.shape[0], : strength.shape[1]]
        for quantile in (_LOW, _USUAL)
    )
    low_z, usual_z = scipy.special.ndtri([_LOW, _USUAL])
    spread = np.maximum(usual - low, np.median(usual - low)) / (usual_z - low_z)
    centre = usual - usual_z * spread
    return (strength - centre) / np.hypot(np.maximum(spread, LEAST_AGREEMENT_SPREAD), OVERLAY_SLACK * centre)
