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


def pearson(count: int, a: float, b: float, aa: float, bb: float, ab: float) -> float:
    """The correlation of so many pairs, from Σx, Σy, Σx², Σy² and Σxy; 0 for a constant."""
    scale = math.sqrt(max(aa - a * a / count, 0) * max(bb - b * b / count, 0))
    return (ab - a * b / count) / scale if scale > 0 else 0.0


def _moments(first: np.ndarray, second: np.ndarray, times: np.ndarray | None = None) -> tuple[float, ...]:
    first, second = _pair(first, second)
    factor = np.empty(0, np.float32) if times is None else _pair(second, times)[1]
    return moments(first.reshape(-1), second.reshape(-1), factor.reshape(-1))


def correlation(first: np.ndarray, second: np.ndarray, *, times: np.ndarray | None = None) -> float:
    """Pearson's correlation of two arrays of one shape, the second `times` a third; 0 for a constant."""
    return pearson(np.size(first), *_moments(first, second, times))


def variances(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Those of two arrays of one shape."""
    a, b, aa, bb, _ = (total / first.size for total in _moments(first, second))
    return max(aa - a * a, 0), max(bb - b * b, 0)


def sum_of_squares(plane: np.ndarray) -> float:
    """Σx², in float64 throughout."""
    # The sums are measured from the first value.
    origin, (total, _, squares, *_) = float(plane.flat[0]), _moments(plane, plane)
    return squares + 2 * origin * total + plane.size * origin**2


def cross_correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Σₓ first[x + s] · second[x] at every circular shift s, for two H×W planes less their means."""
    return circular_products(*_pair(first, second))
