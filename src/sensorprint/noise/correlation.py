"""Correlations of two planes, without temporaries and without BLAS, whose rounding follows its threads."""

import math

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.noise import fourier
from sensorprint.noise.jit import aligned_empty, kernel, read_only
from sensorprint.noise.simd import LANES, evens, load, odds, weave
from sensorprint.noise.vectors import store


def _pair(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first, second = (read_only(np.ascontiguousarray(plane, np.float32)) for plane in (first, second))
    if first.shape != second.shape or first.size == 0:
        raise UsageError(f"Arrays of shapes {first.shape} and {second.shape} cannot be correlated.")
    return first, second


@kernel
def _moments(first: np.ndarray, second: np.ndarray) -> tuple[float, float, float, float, float]:
    # Measured from the first values, a constant sums to exactly zero and a large mean costs no digits.
    first_origin, second_origin = np.float64(first[0]), np.float64(second[0])
    a = b = aa = bb = ab = 0.0
    for i in range(len(first)):
        x, y = first[i] - first_origin, second[i] - second_origin
        a, b, aa, bb, ab = a + x, b + y, aa + x * x, bb + y * y, ab + x * y
    return a, b, aa, bb, ab


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Pearson's correlation of two arrays of one shape; 0 where either is constant."""
    first, second = _pair(first, second)
    a, b, aa, bb, ab = _moments(first.reshape(-1), second.reshape(-1))
    scale = math.sqrt(max(aa - a * a / first.size, 0) * max(bb - b * b / first.size, 0))
    return (ab - a * b / first.size) / scale if scale > 0 else 0.0


@kernel
def _times_conjugate(first: np.ndarray, second: np.ndarray, bins: int, scale: np.float32) -> None:
    for i in range(len(first)):
        for j in range(0, 2 * bins, 2 * LANES):
            left, right = load(first, (i, j)), load(first, (i, j + LANES))
            a, b = evens(left, right) * scale, odds(left, right) * scale
            left, right = load(second, (i, j)), load(second, (i, j + LANES))
            c, d = evens(left, right), odds(left, right)
            store(first, (i, j), weave(a * c + b * d, b * c - a * d))


def cross_correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Σₓ first[x + s] · second[x] at every circular shift s, for two H×W planes less their means."""
    first, second = _pair(first, second)
    spectrum = fourier.forward(first)
    bins, scale = first.shape[1] // 2 + 1, np.float32(math.sqrt(first.size))
    _times_conjugate(spectrum, fourier.forward(second), bins, scale)
    spectrum[0, :2] = 0
    return fourier.inverse(spectrum, aligned_empty(*first.shape))
