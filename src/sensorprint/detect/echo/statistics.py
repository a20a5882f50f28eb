"""The echo test's statistics, an equation to a function."""

from dataclasses import dataclass

import numpy as np

from sensorprint.detect.echo.controls import ControlFit, fit_controls, median_ratio
from sensorprint.detect.echo.laws import ECHO_KNEE, normal_score, sharp_tail
from sensorprint.detect.echo.model import EchoModel

# No single photo may carry the broad statistic.
ECHO_CLIP = 4.0
HUBER_ROUNDS = 8
# A forger may prefer quiet photos, so all that have this much of the mean gain count alike.
EVEN_GAIN = 0.7
# The candidates may correct the strength by this share. More would lose a forger who prefers clear photos.
STRENGTH_CORRECTION = 0.25
# Where public and private photos differ, the questioned one may differ twice as much at three sigma.
GAP_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class EchoScores:
    """One photo's statistics under the model, before the stand-ins check them.

    Attributes:
        broad: A t-score, with `broad_dof` degrees of freedom.
        sharp: A normal score.
        single: For each candidate a t-score, and 0 for every other photo.
        dof: The degrees of freedom of those.
        strength: The photo's fingerprint against that of a typical stand-in, as the controls show it.
        overall: The same, as all photos show it. For a genuine photo its error is independent of `broad`.
        exposure: The strength, less as far as the gap has already widened `broad`'s error for it.
        lift: The candidates' mean excess for each unit of their weight, without any clip.
        sensitivity: What `broad` gains for each unit of `lift`, if all candidates share that.
    """

    broad: float
    sharp: float
    single: np.ndarray
    dof: float
    strength: float
    overall: float
    broad_dof: float
    exposure: float
    lift: float
    sensitivity: float


def echo_test(
    model: EchoModel, echoes: np.ndarray, controls: np.ndarray, candidates: np.ndarray
) -> EchoScores:
    """Test a photo's m echoes (eq. E1). `controls` and `candidates` are masks over the enrolled photos."""
    levels = echoes / model.scale  # Eq. E2.
    fit = fit_controls(model, levels, controls)
    excess, design = fit.excess(levels, candidates), fit.design[candidates]
    drift = gap_error(model, fit)

    gain = model.gain[candidates]
    weights = broad_weights(gain, design, fit.covariance, drift)
    broad, broad_dof, spread = broad_statistic(excess, weights, gain, design, fit.dof)
    error, usual_error = (
        _broad_error(weights, design, fit.covariance, each)
        for each in (drift, GAP_SHARE * model.gap * model.typical)
    )
    sharp = sharp_statistic(excess, design, fit.covariance)
    single = np.zeros(len(levels))
    single[candidates] = single_scores(excess, design, fit.covariance, drift)
    amplitude, usual = design[:, 0], model.typical if model.typical > 0 else np.inf
    correction = amplitude @ excess / (amplitude @ amplitude + 1 / fit.covariance[0, 0])
    return EchoScores(
        broad=broad / (error * spread),
        sharp=float(normal_score(sharp_tail(sharp, len(excess), fit.dof))),
        single=single,
        dof=fit.dof,
        strength=fit.strength / usual,
        overall=float(fit.strength + correction) / usual,
        lift=float(gain @ excess / (gain @ gain)),
        broad_dof=broad_dof,
        exposure=fit.strength / usual * min(usual_error / error, 1),
        sensitivity=float(weights @ gain / error),
    )


def gap_error(model: EchoModel, fit: ControlFit) -> float:
    """Eq. E5: δ = γb/(3σ̂), the error of the strength for photos of another period than the controls."""
    return GAP_SHARE * model.gap * fit.strength


def broad_weights(gain: np.ndarray, design: np.ndarray, covariance: np.ndarray, drift: float) -> np.ndarray:
    """Eq. E6's w: about even, less what an error of the controls' fit could imitate."""
    even, uncertain = np.minimum(gain, EVEN_GAIN), covariance.copy()
    uncertain[0, 0] += drift**2
    precision = np.linalg.inv(uncertain) + design.T @ design
    precision[0, 0] += (1 / STRENGTH_CORRECTION - 1) * (design[:, 0] @ design[:, 0])
    return even - design @ np.linalg.solve(precision, design.T @ even)


def broad_statistic(
    excess: np.ndarray, weights: np.ndarray, gain: np.ndarray, design: np.ndarray, dof: float
) -> tuple[float, float, float]:
    """Eq. E6's Σ wᵢtᵢ, best when most candidates were stolen; and the t's degrees of freedom and spread.

    Each t is kept within 4 of the candidates' median line. So no few photos can carry the sum, and yet it
    grows with a planting that they all share. Their scatter about any such line joins that of the controls.
    """
    common = gain * median_ratio(excess, gain)
    kept, lines = common + np.clip(excess - common, -ECHO_CLIP, ECHO_CLIP), np.column_stack([design, gain])
    more = max(len(kept) - lines.shape[1], 0)
    left = kept - lines @ np.linalg.lstsq(lines, kept)[0]
    return (
        float(weights @ kept),
        dof + more,
        float(np.sqrt((dof + (left @ left if more else 0)) / (dof + more))),
    )


def _broad_error(weights: np.ndarray, design: np.ndarray, covariance: np.ndarray, drift: float) -> float:
    total = weights @ design
    return float(np.sqrt(weights @ weights + total @ covariance @ total + (drift * total[0]) ** 2)) + 1e-30


def sharp_statistic(excess: np.ndarray, design: np.ndarray, covariance: np.ndarray) -> float:
    """Eq. E7: Σ max(t′ᵢ − 1, 0)². It is best when few candidates were stolen.

    t′ is what is left once the candidates themselves have corrected the fit. So whatever sets them all apart
    from the controls drops out, and so does a known pattern of which the controls could say little.
    """
    prior = np.zeros(covariance.shape)
    prior[0, 0], prior[1:, 1:] = 1e-12, np.linalg.inv(covariance[1:, 1:])
    left = excess - design[:, 0] * median_ratio(excess, design[:, 0])
    weights = np.zeros(len(left))
    for _ in range(HUBER_ROUNDS):
        # Huber's weights: a stolen photo pulls at the fit no harder than one at the clip.
        earlier, weights = weights, ECHO_CLIP / np.maximum(np.abs(left), ECHO_CLIP)
        if (weights == earlier).all():
            break
        weighted = design.T * weights
        left = excess - design @ np.linalg.solve(weighted @ design + prior, weighted @ excess)
    return float(np.sum(np.maximum(left - ECHO_KNEE, 0) ** 2))


def single_scores(excess: np.ndarray, design: np.ndarray, covariance: np.ndarray, drift: float) -> np.ndarray:
    """Eq. E8: each candidate's excess over its own standard error."""
    return excess / np.sqrt(1 + _prediction_variance(design, covariance) + (drift * design[:, 0]) ** 2)


def _prediction_variance(design: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """xᵢΣxᵢ for each row xᵢ: what the error of the weights adds to a prediction."""
    return np.einsum("ir,rs,is->i", design, covariance, design)
