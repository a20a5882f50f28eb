"""The published pooled statistics L and V (Barni, Santoyo García and Tondi 2018), and their p-values."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sensorprint.detect.results import Statistic, Triangle
from sensorprint.errors import UsageError

NULL_DRAWS = 999
NULL_SEED = 2018


def _standardised(deviations: ArrayLike, mean: float, spread: float) -> np.ndarray:
    if not spread > 0:
        raise UsageError(f"The spread must be positive, not {spread}.")
    z = (np.atleast_1d(np.asarray(deviations, dtype=np.float64)) - mean) / spread
    if not np.isfinite(z).all():
        raise UsageError("A deviation is NaN or infinite. Leave that photo out.")
    return z


def statistic_v(
    deviations: ArrayLike, *, mean: float = 0.0, spread: float = 1.0, power: float = 2.0
) -> np.ndarray:
    """V = Σ sign(d − μ)·|(d − μ)/σ|^power over the last axis (eq. 7, where power is 2). Large if forged."""
    if not power >= 0:
        raise UsageError(f"The power must not be negative, not {power}.")
    z = _standardised(deviations, mean, spread)
    return np.sum(np.sign(z) * np.abs(z) ** power, axis=-1)


def statistic_l(
    deviations: ArrayLike, *, mean: float = 0.0, spread: float = 1.0, dof: float | None = None
) -> np.ndarray:
    """L = Σ log f(d) over the last axis (eq. 4). Small if forged.

    f is Gaussian (eq. 5) or, given `dof`, Student's t with location `mean` and scale `spread`.
    """
    z = _standardised(deviations, mean, spread)
    if dof is None:
        return np.sum(-math.log(math.sqrt(2 * math.pi) * spread) - z**2 / 2, axis=-1)
    if not dof > 0:
        raise UsageError(f"Student's t needs positive degrees of freedom, not {dof}.")
    constant = math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) - math.log(math.sqrt(dof * math.pi) * spread)
    return np.sum(constant - (dof + 1) / 2 * np.log1p(z**2 / dof), axis=-1)


@lru_cache(maxsize=1)
def _null_draws(photos: int) -> np.ndarray:
    return np.random.default_rng(NULL_SEED).standard_normal((photos, NULL_DRAWS), dtype=np.float32)


def _null_z(triangle: Triangle) -> np.ndarray:
    """Candidates × draws: z for Gaussian deviations, with the line and spread fitted anew in each draw."""
    draws = _null_draws(triangle.z.size)
    x = triangle.predicted - triangle.predicted[triangle.private].mean()
    x = (x / (np.linalg.norm(x[triangle.private]) or 1.0)).astype(np.float32)[:, None]
    private = draws[triangle.private]
    intercept, slope = private.mean(axis=0), np.sum(x[triangle.private] * private, axis=0)
    spread = (private - slope * x[triangle.private]).std(axis=0, ddof=1)
    return (draws[triangle.public] - intercept - slope * x[triangle.public]) / spread


def published(triangle: Triangle) -> tuple[Statistic, Statistic]:
    """V and the Gaussian L over all candidates.

    Their Monte Carlo p-values count the observation, so are at least 1/1000.
    They assume Gaussian, independent deviations, which real photos do not give: they decide nothing.
    """
    z, line = triangle.z[triangle.public], triangle.line
    v = float(statistic_v(z))
    log_likelihood = float(statistic_l(z * line.spread + line.mean, mean=line.mean, spread=line.spread))
    null = _null_z(triangle)
    as_large = int(np.sum(np.sum(null * np.abs(null), axis=0) >= v))
    as_unlikely = int(np.sum(np.sum(null**2, axis=0) >= np.sum(z**2)))
    return (
        Statistic(v, (1 + as_large) / (1 + NULL_DRAWS)),
        Statistic(log_likelihood, (1 + as_unlikely) / (1 + NULL_DRAWS)),
    )
