"""A centre and a standard deviation that a few outliers do not move."""

import numpy as np


def median(values: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """That of finite values along the last axis, or of a mask of them. Sorting is faster than `np.median`."""
    if where is not None:
        counts = where.sum(axis=-1, keepdims=True)
        middles = np.concatenate([(counts - 1) // 2, counts // 2], axis=-1)
        return np.take_along_axis(np.sort(np.where(where, values, np.inf)), middles, -1).mean(axis=-1)
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2 if count else np.median(values, -1)


def robust_spread(deviations: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """The median size along the last axis, scaled to equal the standard deviation of a normal law."""
    return 1.4826 * median(np.abs(deviations), where)
