"""Correlations of two planes, without temporaries and without BLAS, whose rounding follows its threads."""

import math

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.kernels.patterns import circular_products
from sensorprint.kernels.sums import moments


def _pair(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first, second = (np.ascontiguousarray(plane, np.float32) for plane in (first, second))
    if first.shape != second.shape or first.size == 0:
        raise UsageError(f"Arrays of shapes {first.shape} and {second.shape} cannot be correlated.")
    return first, second


def correlation(first: np.ndarray, second: np.ndarray, *, times: np.ndarray | None = None) -> float:
    """Pearson's correlation of two arrays of one shape, the second `times` a third; 0 for a constant."""
    first, second = _pair(first, second)
    factor = np.empty(0, np.float32) if times is None else _pair(second, times)[1]
    a, b, aa, bb, ab = moments(first.reshape(-1), second.reshape(-1), factor.reshape(-1))
    scale = math.sqrt(max(aa - a * a / first.size, 0) * max(bb - b * b / first.size, 0))
    return (ab - a * b / first.size) / scale if scale > 0 else 0.0


def cross_correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Σₓ first[x + s] · second[x] at every circular shift s, for two H×W planes less their means."""
    return circular_products(*_pair(first, second))
