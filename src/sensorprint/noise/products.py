"""Residuals in 8 bits, and their exact dot products.

Integer sums do not depend on their order, so a correlation is the same alone or in a batch, on any machine.
"""

import math

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.kernels.rounding import round_to_bytes, sums_of_sizes

STEPS_PER_RMS = 24
"""Rounding then adds 0.015% to the energy, and only values beyond 5.3 times the rms are clipped."""

# So many products of bytes sum exactly in float32, in any order.
_EXACT_RUN = 1024


def quantise(array: np.ndarray) -> tuple[np.ndarray, float]:
    """`array` as int8 of the same shape, and the value of one step: a 24th of its root mean square.

    Values are rounded, and clipped to ±127 steps. An array of zeros gives zeros and a step of 0.
    """
    array = np.asarray(array, np.float32)
    values = array.ravel()
    step = math.sqrt(sums_of_sizes(values)[1] / max(array.size, 1)) / STEPS_PER_RMS
    if not math.isfinite(step):
        raise UsageError("The array holds NaN or infinity, so it cannot be stored in 8 bits.")
    if step < np.finfo(np.float32).tiny:
        return np.zeros(array.shape, np.int8), 0.0
    out = np.empty(array.shape, np.int8)
    round_to_bytes(values, np.float32(1 / step), np.float32(127), out.reshape(-1))
    return out, step


def exact_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The exact dot product of each row of `a` (int8, q×n) with each row of `b` (int8, m×n): float64 q×m."""
    a, b = np.asarray(a), np.asarray(b)
    if any(x.dtype != np.int8 or x.ndim != 2 for x in (a, b)) or a.shape[1] != b.shape[1]:
        raise UsageError(
            f"Products need two int8 matrices with rows of one length; these are {a.dtype}, {a.shape} "
            f"and {b.dtype}, {b.shape}."
        )
    products = np.zeros((len(a), len(b)))
    for start in range(0, a.shape[1], _EXACT_RUN):
        left, right = (rows[:, start : start + _EXACT_RUN].astype(np.float32) for rows in (a, b))
        products += left @ right.T
    return products
