"""Correlations of two planes, without temporaries and without BLAS, whose rounding follows its threads."""

import math

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.kernels import fourier
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.patterns import cross_spectrum
from sensorprint.kernels.sums import moments, sum_of_squares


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


def _cross_spectrum(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    first, second = _pair(first, second)
    return cross_spectrum(fourier.forward(first), fourier.forward(second), first.size)


def cross_correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Σₓ first[x + s] · second[x] at every circular shift s, for two H×W planes less their means."""
    return fourier.inverse(_cross_spectrum(first, second), aligned_empty(*np.shape(first)))


def cross_correlation_rows(
    first: np.ndarray, second: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, float]:
    """Some `rows` of the `cross_correlation`; and the Σx² of all others, which their spectra tell."""
    spectrum, (height, width) = _cross_spectrum(first, second), np.shape(first)
    spectra = fourier.inverse_columns(spectrum, width)
    some = np.fft.irfft(spectra[rows].astype(np.complex128), width, norm="ortho") / math.sqrt(height)
    spectrum[rows] = spectrum[:, 2 * spectra.shape[1] :] = 0
    # The first and a middle column stand only for themselves, the others for their mirror images too.
    single = spectra[:, [0, -1] if width % 2 == 0 else [0]].astype(np.complex128)
    return some, (2 * sum_of_squares(spectrum.reshape(-1)) - float(np.sum(np.abs(single) ** 2))) / height
