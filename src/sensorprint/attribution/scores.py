"""Does a photo carry a fingerprint? The correlation ρ, the PCE, and the rule that joins them."""

import math
from dataclasses import replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from sensorprint import noise
from sensorprint.attribution.results import Attribution
from sensorprint.errors import UsageError
from sensorprint.noise.cells import Cells
from sensorprint.noise.correlation import correlation, cross_correlation_rows, variances

MIN_SIDE = 64
GENUINE_PASS_RATE = 0.9
PCE_DECISIVE = 60.0
# PCE is the square of a z-score. Five standard deviations keep strangers out however low ρ's threshold is.
PCE_FLOOR = 25.0
PEAK_RADIUS = 5
FALSE_MATCH_CHANCE = 1e-9
"""For one whole search, if chance correlations are normally distributed."""
# Without this share of its tiles at either end, a sensor's peak keeps about the first share of its height,
# and an overlay's at most the second. One that keeps less than the third is taken for a mixture of the two.
BEST_TILES, USUAL_SPREAD, OVERLAY_SPREAD, LEAST_SPREAD = 0.1, 0.75, 0.25, 0.35
_BANDS, _BAND_ROWS = 8, 32


def rho(residual: np.ndarray, luminance: np.ndarray, fingerprint: np.ndarray) -> float:
    """ρ = corr(W, J·K̂), for three H×W arrays."""
    return correlation(residual, luminance, times=fingerprint)


def pce(residual: np.ndarray, expected: np.ndarray) -> float:
    """The signed square of the cross-correlation at zero shift, over its mean square outside 11×11."""
    peak, chance = _peak_and_chance(residual, expected)
    return peak * abs(peak) / chance if chance > 0 else 0.0


def _peak_and_chance(residual: np.ndarray, expected: np.ndarray) -> tuple[float, float]:
    near = np.arange(-PEAK_RADIUS, PEAK_RADIUS + 1)
    rows, columns = (np.unique(near % side) for side in np.shape(residual))
    surface, energy = cross_correlation_rows(residual, expected, rows)
    peak = float(surface[0, 0])
    surface[:, columns] = 0
    return peak, (energy + float(np.sum(surface**2))) / max(np.size(residual) - rows.size * columns.size, 1)


def quick_pce(residual: np.ndarray, luminance: np.ndarray, fingerprint: np.ndarray, rho: float) -> float:
    """The PCE of the planes that gave `rho`. In a large region it is right to a few per cent.

    What chance gives there is measured on some bands of rows, which spares most of the Fourier transforms.
    """
    if len(residual) <= 2 * _BANDS * _BAND_ROWS:
        return pce(residual, luminance * fingerprint)
    rows = (
        np.linspace(0, len(residual) - _BAND_ROWS, _BANDS).astype(int)[:, None] + np.arange(_BAND_ROWS)
    ).ravel()
    first, second = residual[rows], luminance[rows] * fingerprint[rows]
    whole = math.prod(variances(first, second)) * first.size
    if (chance := _peak_and_chance(first, second)[1]) <= 0:
        return pce(residual, luminance * fingerprint)
    return rho * abs(rho) * residual.size * whole / chance


def spread_share(residual: np.ndarray, expected: np.ndarray) -> float:
    """The share of a peak that is spread over the frame, as a sensor's pattern is; mostly exactly 1.

    A match must hold without its best tiles. The worst go too, so that chance gains and loses nothing.
    """
    tiles = Cells(residual.shape).products(*(np.asarray(each, np.float32) for each in (residual, expected)))
    tiles = np.sort(tiles[tiles != 0])
    cut = int(BEST_TILES * len(tiles))
    if tiles.sum() <= 0 or (kept := tiles[cut : len(tiles) - cut].sum() / tiles.sum()) >= LEAST_SPREAD:
        return 1.0
    return float(max(kept - OVERLAY_SPREAD, 0) / (USUAL_SPREAD - OVERLAY_SPREAD))


def search_threshold(trials: float) -> float:
    """The PCE that the best of `trials` places passes with `FALSE_MATCH_CHANCE` at most; never below 60.

    PCE is the square of a standard normal score, and the chances of the trials add up at most.
    """
    return max(PCE_DECISIVE, float(scipy.special.ndtri(FALSE_MATCH_CHANCE / max(trials, 1)) ** 2))


def rho_threshold(genuine_rhos: ArrayLike) -> float:
    """The ρ that 90% of genuine photos pass (Barni et al. 2018, section IV)."""
    return float(np.quantile(np.asarray(genuine_rhos, dtype=np.float64), 1 - GENUINE_PASS_RATE))


def decide(rho: float, pce: float, threshold: float | None) -> Attribution:
    """A photo matches if PCE ≥ 60, or if ρ passes the camera's threshold and PCE ≥ 25."""
    passes = threshold is not None and rho >= threshold and pce >= PCE_FLOOR
    return Attribution(float(rho), threshold, float(pce), bool(pce >= PCE_DECISIVE or passes))


def attribute_residual(
    residual: np.ndarray,
    luminance: np.ndarray,
    fingerprint: np.ndarray,
    *,
    rho_threshold: float | None = None,
) -> Attribution:
    """Attribute a photo from its cleaned residual and its luminance, both H×W like the fingerprint."""
    if not residual.shape == luminance.shape == fingerprint.shape:
        raise UsageError(
            f"The photo has shape {residual.shape} and the fingerprint {fingerprint.shape}. "
            "Cut both to the same region of the sensor."
        )
    expected = luminance * fingerprint
    # Unless the caller holds them, this makes room for the transforms.
    del luminance, fingerprint
    return attribute_expected(residual, expected, rho_threshold)


def attribute_expected(
    residual: np.ndarray, expected: np.ndarray, rho_threshold: float | None = None
) -> Attribution:
    """Attribute a photo from its residual W, and from the J·K̂ that the fingerprint would have put there."""
    rho, peak = correlation(residual, expected), pce(residual, expected)
    kept = spread_share(residual, expected) if peak >= PCE_FLOOR else 1.0
    return replace(decide(kept * rho, kept**2 * peak, rho_threshold), overlaid=kept < 1)


def attribute(
    pixels: np.ndarray, fingerprint: np.ndarray, *, rho_threshold: float | None = None
) -> Attribution:
    """Attribute an H×W or H×W×3 photo to the H×W fingerprint of the same region."""
    return attribute_residual(
        noise.residual(pixels), noise.pixel_luminance(pixels), fingerprint, rho_threshold=rho_threshold
    )


def unusable(pixels: np.ndarray) -> str | None:
    """Say why no sensor noise can be read from a photo, or return None if some can."""
    height, width = pixels.shape[:2]
    if min(height, width) < MIN_SIDE:
        return f"The photo is only {width}×{height} pixels; at least {MIN_SIDE}×{MIN_SIDE} are needed."
    rows = np.ascontiguousarray(np.atleast_3d(pixels)[:: max(1, height // 48)].transpose(2, 0, 1))
    level = 257 if pixels.dtype == np.uint16 else 1
    if (rows.min(axis=0) >= 250 * level).mean() > 0.98:
        return "The photo is saturated almost everywhere, and saturated pixels carry no fingerprint."
    if (rows.max(axis=0) <= 2 * level).mean() > 0.98:
        return "The photo is blank (black almost everywhere), and unlit pixels carry no fingerprint."
    if (rows[..., 1:] != rows[..., :-1]).any(axis=0).mean() < 0.01:
        return "The photo is blank: almost no pixel differs from its neighbour, so it holds no sensor noise."
    return None
