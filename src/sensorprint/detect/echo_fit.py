"""Learn from the stand-ins how the enrolled photos echo a genuine one."""

import numpy as np

from sensorprint.detect.echo import CONTROL_OUTLIER, EchoModel

# A photo's noise level is shrunk toward that of its role, as if this many stand-ins had shown the latter.
SCALE_PRIOR = 30
MOST_FACTORS = 8
# A questioned photo may be less ordinary than the stand-ins: allow it twice their variance.
FACTOR_ALLOWANCE = 2.0


def fit_model(
    echoes: np.ndarray, valid: np.ndarray, roles: np.ndarray, gain: np.ndarray, fingerprinted: np.ndarray
) -> EchoModel:
    """Fit the model to S×m echoes, each divided by the norms of its two vectors.

    `valid` leaves out a stand-in's echo with itself and with photos of the same scene. `gain` is the norm
    of each photo's trace, and `fingerprinted` its product with the fingerprint over that norm.
    """
    groups = [group for role in ("reference", "private", "public") if (group := roles == role).any()]
    weight = valid.astype(np.float64)
    # Start from medians and cut the outliers, so that one pair of related photos cannot bend the fit.
    level = np.median(echoes, axis=1, keepdims=True)
    reach = CONTROL_OUTLIER * 1.4826 * np.median(np.abs(echoes - level), axis=1, keepdims=True)
    centre = level + np.median(echoes - level, axis=0) * (len(echoes) >= 4)
    y = np.clip(echoes, centre - reach, centre + reach)

    strength, amplitude = _rank_one(y, weight, np.ones(len(roles)))
    rows = _rms(y - np.outer(strength, amplitude), weight, axis=1)
    y, strength = y / rows[:, None], strength / rows
    variance, count = _rms(y - np.outer(strength, amplitude), weight, axis=0) ** 2, weight.sum(axis=0)
    scale = np.empty(len(roles))
    for group in groups:
        scale[group] = np.sqrt(
            (count[group] * variance[group] + SCALE_PRIOR * variance[group].mean())
            / (count[group] + SCALE_PRIOR)
        )
    y /= scale
    strength, amplitude = _rank_one(y, weight, amplitude / scale)
    rest = (y - np.outer(strength, amplitude)) * weight

    # A noisy amplitude would flatten the fit on the controls, and so make every candidate look loud.
    error = 1 / (strength**2 @ weight + 1e-30)
    for group in groups:
        mean, signal = amplitude[group].mean(), max(amplitude[group].var() - error[group].mean(), 0.0)
        amplitude[group] = mean + (amplitude[group] - mean) * signal / (signal + error[group])

    return EchoModel(
        scale=scale,
        amplitude=amplitude,
        factors=_factors(rest, strength),
        gain=gain / scale / np.mean(gain / scale),
        typical=float(np.sqrt(np.mean(strength**2))),
        gap=_gap(amplitude, fingerprinted / scale, roles),
    )


def _rms(values: np.ndarray, weight: np.ndarray, *, axis: int) -> np.ndarray:
    return np.sqrt(np.sum(weight * values**2, axis=axis) / np.maximum(weight.sum(axis=axis) - 1, 1)) + 1e-12


def _rank_one(y: np.ndarray, weight: np.ndarray, amplitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """y ≈ strength ⊗ amplitude by alternating least squares. The amplitudes have a mean square of 1."""
    weighted = weight * y
    # Two rounds only: where the fingerprint is faint, more would drift off toward the noise's own pattern.
    for _ in range(2):
        strength = weighted @ amplitude / (weight @ amplitude**2 + 1e-30)
        amplitude = strength @ weighted / (strength**2 @ weight + 1e-30)
        amplitude /= np.sqrt(np.mean(amplitude**2)) + 1e-30
    return weighted @ amplitude / (weight @ amplitude**2 + 1e-30), amplitude


def _factors(rest: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """The patterns in what is left that are too strong for noise (beyond the Marchenko–Pastur edge)."""
    stand_ins, photos = rest.shape
    energy, vectors = np.linalg.eigh(rest @ rest.T)
    keep = np.flatnonzero(energy > (np.sqrt(stand_ins) + np.sqrt(photos)) ** 2)[::-1][:MOST_FACTORS]
    patterns = vectors[:, keep].T @ rest / np.sqrt(energy[keep])[:, None]
    variance = FACTOR_ALLOWANCE * (energy[keep] - stand_ins - photos) / (strength @ strength + 1e-30)
    return patterns * np.sqrt(variance)[:, None]


def _gap(amplitude: np.ndarray, fingerprinted: np.ndarray, roles: np.ndarray) -> float:
    public, private = roles == "public", roles == "private"
    expected = fingerprinted[public].sum() * amplitude[private].sum()
    if expected <= 0:
        return 0.0
    return float(np.clip(amplitude[public].sum() * fingerprinted[private].sum() / expected - 1, 0, 1))
