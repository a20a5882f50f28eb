"""Does a camera leave no fingerprint that could be recognised?

Failing to see one proves nothing in a small region or in few photos. So each rule puts an upper bound on the
correlation of two of the camera's photos, which depends on neither, and fires only if that bound is low.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from sensorprint.attribution.alignment import Alignment
from sensorprint.attribution.scores import PCE_FLOOR

FAINTEST_SKETCHES, FAINTEST_RESIDUALS = 8e-4, 2e-4
"""Correlations of two photos, below which a camera is not recognised: at half and at full resolution."""

_MARGIN = 4.0  # standard errors


def absent_from_references(alignment: Alignment) -> bool:
    """Whether the reference photos certainly share too little for any of them to match the others."""
    count = len(alignment.warps)
    if count < 2:
        return False
    bound = alignment.agreement + _MARGIN / math.sqrt(alignment.samples * math.comb(count, 2))
    return bound < FAINTEST_SKETCHES and bound**2 * alignment.samples * (count - 1) < PCE_FLOOR


def absent_from_genuine(pces: ArrayLike, *, pixels: int, references: int) -> bool:
    """Whether the PCEs of the camera's other photos are certainly too low, for a region of so many `pixels`.

    Give each photo's PCE as it lies, or its score under a warp if that matched. A photo's standard score is
    about the correlation of two photos times √(pixels · references), as long as the fingerprint is faint.
    """
    values = np.asarray(pces, np.float64)
    if values.size == 0:
        return False
    bound = float(np.mean(np.sign(values) * np.sqrt(np.abs(values)))) + _MARGIN / math.sqrt(values.size)
    return bound < min(FAINTEST_RESIDUALS * math.sqrt(pixels * references), math.sqrt(PCE_FLOOR))
