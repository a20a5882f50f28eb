"""A centre and a standard deviation that a few outliers do not move."""

import numpy as np


def median(values: np.ndarray) -> np.ndarray:
    """That of finite values along the last axis. Sorting is several times as fast as `np.median`."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2 if count else np.median(values, -1)


def robust_spread(deviations: np.ndarray) -> np.ndarray:
    """The median size along the last axis, scaled to equal the standard deviation of a normal law."""
    return 1.4826 * median(np.abs(deviations))
