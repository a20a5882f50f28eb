"""The triangle test as published. It is reported, and decides nothing.

The line and the single-image test are from Goljan, Fridrich and Chen 2011, and the pooled statistics L and V
from Barni, Santoyo García and Tondi 2018.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sensorprint.detect.records.enrolled import Enrolled
from sensorprint.detect.records.findings import InferenceLine, Statistic, Triangle
from sensorprint.detect.records.observation import Observation
from sensorprint.errors import UsageError

NULL_DRAWS = 999
NULL_SEED = 2018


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


def predicted_correlations(enrolled: Enrolled, photo: Observation) -> np.ndarray:
    """ĉ = corr(W_I, K̂) · corr(W_J, K̂) · μ for each enrolled photo, with the fingerprint quality q = 1.

    The mutual-content factor is μ = B · Σ a_I a_J mean(I_b J_b) / (Σ a_I mean(I_b) · Σ a_J mean(J_b)).
    Its block means are taken over 4×4 parts of each block, since finer detail of two scenes is unrelated.
    """
    light = enrolled.sketches.light
    a, own = enrolled.summaries.attenuation.astype(np.float64), photo.summary.attenuation.astype(np.float64)
    joint = np.einsum("mbc,bc->mb", light, photo.light) / light.shape[-1]
    numerator = len(own) * np.sum(a * own * joint, axis=1)
    denominator = np.sum(a * enrolled.block_light, axis=1) * np.sum(own * photo.light.mean(axis=-1))
    mutual = np.divide(numerator, denominator, out=np.zeros(len(a)), where=denominator != 0)
    shared = enrolled.summaries.residual_with_fingerprint.astype(np.float64)
    return shared * photo.summary.residual_with_fingerprint * mutual


def triangle(predicted: np.ndarray, true: np.ndarray, private: np.ndarray, public: np.ndarray) -> Triangle:
    """Fit the inference line on the photos of the mask `private`, and score every photo."""
    line = fit_line(predicted[private], true[private])
    return Triangle(true, predicted, z_scores(predicted, true, line), private, public, line)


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
