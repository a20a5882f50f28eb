"""Correlations, and centres and spreads that outliers do not move. None uses BLAS, whose rounding varies."""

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


def median(values: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """The median along the last axis, of all values or of a mask of them. It is faster than `np.median`."""
    if where is not None:
        counts = where.sum(axis=-1, keepdims=True)
        middles = np.concatenate([(counts - 1) // 2, counts // 2], axis=-1)
        return np.take_along_axis(np.sort(np.where(where, values, np.inf)), middles, -1).mean(axis=-1)
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2 if count else np.median(values, -1)


def robust_spread(deviations: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """The median size along the last axis, scaled to equal the standard deviation of a normal law."""
    return 1.4826 * median(np.abs(deviations), where)
