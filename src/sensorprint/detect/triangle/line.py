"""The inference line and the single-image test (Goljan, Fridrich and Chen 2011)."""

import numpy as np
from numpy.typing import ArrayLike

from sensorprint.detect.results import InferenceLine
from sensorprint.errors import UsageError


def _pairs(predicted: ArrayLike, correlation: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.asarray(predicted, dtype=np.float64), np.asarray(correlation, dtype=np.float64)
    if x.shape != y.shape:
        raise UsageError(
            f"Got {x.shape} predicted and {y.shape} true correlations. Give one of each a photo."
        )
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise UsageError("A correlation is NaN or infinite. Leave that photo out.")
    return x, y


def fit_line(predicted: ArrayLike, correlation: ArrayLike) -> InferenceLine:
    """Fit c = λĉ + η by least squares on the private photos, one entry each.

    The result also holds the sample mean μ and the sample standard deviation σ of their deviations.
    """
    x, y = _pairs(predicted, correlation)
    if x.ndim != 1 or x.size < 3:
        raise UsageError(
            f"The inference line needs a list of at least 3 private photos, not shape {x.shape}."
        )
    centred = x - x.mean()
    energy = np.sum(centred**2)
    slope = float(np.sum(centred * y) / energy) if energy > 0 else 0.0
    intercept = float(y.mean() - slope * x.mean())
    private = y - slope * x - intercept
    return InferenceLine(slope, intercept, float(private.mean()), float(private.std(ddof=1)))


def deviations(predicted: ArrayLike, correlation: ArrayLike, line: InferenceLine) -> np.ndarray:
    """d = c − λĉ − η: how far each true correlation lies above the line."""
    x, y = _pairs(predicted, correlation)
    return y - line.slope * x - line.intercept


def z_scores(predicted: ArrayLike, correlation: ArrayLike, line: InferenceLine) -> np.ndarray:
    """The single-image test: z = (d − μ)/σ. A large positive z points to a stolen photo."""
    if line.spread <= 0:
        raise UsageError(
            "The private photos lie exactly on the line, so z has no scale. Use distinct photos."
        )
    return (deviations(predicted, correlation, line) - line.mean) / line.spread
