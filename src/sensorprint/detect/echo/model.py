"""How the enrolled photos echo a genuine one (eq. E3), as the stand-ins show it."""

from dataclasses import dataclass

import numpy as np

from sensorprint.noise.correlation import median, robust_spread
from sensorprint.roles import ROLES

# An echo this many standard deviations out is no part of the model.
CONTROL_OUTLIER = 6.0
# A photo's noise level is shrunk toward that of its role, as if this many stand-ins had shown the latter.
SCALE_PRIOR = 30
MOST_FACTORS = 8
# A questioned photo may be less ordinary than the stand-ins: allow it twice their variance.
FACTOR_ALLOWANCE = 2.0
# Flat or uncompressed reference photos keep finer detail than the others, and so echo some photos more by
# about this share. Taken for noise, that would drown a strong forgery's candidates.
REFERENCE_PLAY = 0.1


@dataclass(frozen=True, eq=False)
class EchoModel:
    """How the m enrolled photos echo a genuine one. Everything is in units of each photo's own `scale`.

    A genuine photo of strength b gives b·`amplitude`, plus the r×m `factors` with independent weights of
    spread max(|b|, `typical`) − `known`, plus noise. `gain` is each photo's weight in a forger's estimate.
    `gap` is the share by which public photos echo each other more than the fingerprint explains.
    """

    scale: np.ndarray
    amplitude: np.ndarray
    factors: np.ndarray
    known: np.ndarray
    gain: np.ndarray
    typical: float
    gap: float


def fit_model(
    echoes: np.ndarray, valid: np.ndarray, roles: np.ndarray, gain: np.ndarray, fingerprinted: np.ndarray
) -> EchoModel:
    """Fit the model to S×m echoes, each divided by the norms of its two vectors.

    `valid` leaves out a stand-in's echo with itself and with photos of the same scene. `gain` is the norm
    of each photo's trace, and `fingerprinted` its product with the fingerprint over that norm.
    """
    groups = [group for role in ROLES if (group := roles == role).any()]
    weight = valid.astype(np.float64)
    echoes = _without_outliers(echoes)

    strength, amplitude = _rank_one(echoes, weight, np.ones(len(roles)))
    stand_in_noise = _rms(echoes - np.outer(strength, amplitude), weight, axis=1)
    echoes, strength = echoes / stand_in_noise[:, None], strength / stand_in_noise
    scale = _noise_levels(echoes - np.outer(strength, amplitude), weight, groups)

    levels = echoes / scale
    strength, amplitude = _rank_one(levels, weight, amplitude / scale)
    unexplained = (levels - np.outer(strength, amplitude)) * weight
    amplitude = _shrunk(amplitude, 1 / (strength**2 @ weight + 1e-30), groups)
    patterns, typical = _factors(unexplained, strength), float(np.sqrt(np.mean(strength**2)))
    return EchoModel(
        scale=scale,
        amplitude=amplitude,
        factors=np.vstack([patterns, REFERENCE_PLAY * amplitude * (roles == "reference")]),
        # Up to their own strength, the stand-ins have shown how the reference photos echo. Any play there
        # would take those from the controls, which a faint forgery from many photos needs most.
        known=np.append(np.zeros(len(patterns)), typical),
        gain=gain / scale / np.mean(gain / scale),
        typical=typical,
        gap=_gap(amplitude, fingerprinted / scale, roles),
    )


def _without_outliers(echoes: np.ndarray) -> np.ndarray:
    """Echoes clipped around their medians, so that one pair of related photos cannot bend the fit."""
    level = median(echoes)[:, None]
    reach = CONTROL_OUTLIER * robust_spread(echoes - level)[:, None]
    centre = level + median((echoes - level).T) * (len(echoes) >= 4)
    return np.clip(echoes, centre - reach, centre + reach)


def _noise_levels(unexplained: np.ndarray, weight: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Each photo's noise level s, shrunk toward that of its role."""
    variance, count = _rms(unexplained, weight, axis=0) ** 2, weight.sum(axis=0)
    usual = np.full(len(variance), variance.mean())
    for group in groups:
        usual[group] = variance[group].mean()
    return np.sqrt((count * variance + SCALE_PRIOR * usual) / (count + SCALE_PRIOR))


def _shrunk(amplitude: np.ndarray, error: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Amplitudes moved toward their role's mean, each by its own `error` variance.

    A noisy amplitude would flatten the fit on the controls, and so make every candidate look loud.
    """
    shrunk = amplitude.copy()
    for group in groups:
        mean, signal = amplitude[group].mean(), max(amplitude[group].var() - error[group].mean(), 0.0)
        shrunk[group] = mean + (amplitude[group] - mean) * signal / (signal + error[group])
    return shrunk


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
    """γ: how much more the public photos echo than their product with K̂ explains, against private ones."""
    public, private = roles == "public", roles == "private"
    expected = fingerprinted[public].sum() * amplitude[private].sum()
    if expected <= 0:
        return 1.0
    return float(np.clip(amplitude[public].sum() * fingerprinted[private].sum() / expected - 1, 0, 1))
