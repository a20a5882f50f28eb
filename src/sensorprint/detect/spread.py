"""A standard deviation that a few outliers do not move."""

import numpy as np


def robust_spread(deviations: np.ndarray) -> np.ndarray:
    """The median size along the last axis, scaled to equal the standard deviation of a normal law."""
    return 1.4826 * np.median(np.abs(deviations), axis=-1)
