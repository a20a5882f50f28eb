"""The echo test's statistics, an equation to a function."""

from dataclasses import dataclass

import numpy as np

from sensorprint.detect.echo.controls import ControlFit, fit_controls, median_ratio
from sensorprint.detect.echo.laws import ECHO_KNEE, normal_score, sharp_tail
from sensorprint.detect.echo.model import EchoModel

# No single photo may carry the broad statistic.
ECHO_CLIP = 4.0
HUBER_ROUNDS = 8
# Where public and private photos differ, the questioned one may differ twice as much at three sigma.
GAP_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class EchoScores:
    """One photo's statistics under the model, before the stand-ins check them.

    Attributes:
        broad: A t-score.
        sharp: A normal score.
        single: For each candidate a t-score, and 0 for every other photo.
        dof: The degrees of freedom of the t-scores.
        strength: The photo's fingerprint against that of a typical stand-in, as the controls show it.
        overall: The same, as all photos show it. For a genuine photo its error is independent of `broad`.
    """

    broad: float
    sharp: float
    single: np.ndarray
    dof: float
    strength: float
    overall: float


def echo_test(
    model: EchoModel, echoes: np.ndarray, controls: np.ndarray, candidates: np.ndarray
) -> EchoScores:
    """Test a photo's m echoes (eq. E1). `controls` and `candidates` are masks over the enrolled photos."""
    levels = echoes / model.scale  # Eq. E2.
    fit = fit_controls(model, levels, controls)
    excess, design = fit.excess(levels, candidates), fit.design[candidates]
    drift = gap_error(model, fit)

    broad = broad_statistic(excess, model.gain[candidates], design, fit.covariance, drift)
    sharp = sharp_statistic(excess, design, fit.covariance)
    single = np.zeros(len(levels))
    single[candidates] = single_scores(excess, design, fit.covariance, drift)
    amplitude, usual = design[:, 0], model.typical if model.typical > 0 else np.inf
    correction = amplitude @ excess / (amplitude @ amplitude + 1 / fit.covariance[0, 0])
    return EchoScores(
        broad=broad,
        sharp=float(normal_score(sharp_tail(sharp, len(excess), fit.dof))),
        single=single,
        dof=fit.dof,
        strength=fit.strength / usual,
        overall=float(fit.strength + correction) / usual,
    )


def gap_error(model: EchoModel, fit: ControlFit) -> float:
    """Eq. E5: δ = γb/(3σ̂), the error of the strength for photos of another period than the controls."""
    return GAP_SHARE * model.gap * fit.strength


def broad_statistic(
    excess: np.ndarray, gain: np.ndarray, design: np.ndarray, covariance: np.ndarray, drift: float
) -> float:
    """Eq. E6: Σ wᵢtᵢ over its standard error. It is best when most candidates were stolen.

    Each t is kept within 4 of the candidates' median line. So no few photos can carry the sum, and yet it
    grows with a planting that they all share.
    """
    total = gain @ design
    variance = gain @ gain + total @ covariance @ total + (drift * total[0]) ** 2
    common = gain * median_ratio(excess, gain)
    return float(gain @ (common + np.clip(excess - common, -ECHO_CLIP, ECHO_CLIP)) / np.sqrt(variance))


def sharp_statistic(excess: np.ndarray, design: np.ndarray, covariance: np.ndarray) -> float:
    """Eq. E7: Σ max(t′ᵢ − 1, 0)². It is best when few candidates were stolen.

    t′ is what is left once the candidates themselves have corrected the fit. So whatever sets them all apart
    from the controls drops out, and so does a known pattern of which the controls could say little.
    """
    prior = np.zeros(covariance.shape)
    prior[0, 0], prior[1:, 1:] = 1e-12, np.linalg.inv(covariance[1:, 1:])
    left = excess - design[:, 0] * median_ratio(excess, design[:, 0])
    for _ in range(HUBER_ROUNDS):
        # Huber's weights: a stolen photo pulls at the fit no harder than one at the clip.
        weighted = design.T * (ECHO_CLIP / np.maximum(np.abs(left), ECHO_CLIP))
        left = excess - design @ np.linalg.solve(weighted @ design + prior, weighted @ excess)
    return float(np.sum(np.maximum(left - ECHO_KNEE, 0) ** 2))


def single_scores(excess: np.ndarray, design: np.ndarray, covariance: np.ndarray, drift: float) -> np.ndarray:
    """Eq. E8: each candidate's excess over its own standard error."""
    return excess / np.sqrt(1 + _prediction_variance(design, covariance) + (drift * design[:, 0]) ** 2)


def _prediction_variance(design: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """xᵢΣxᵢ for each row xᵢ: what the error of the weights adds to a prediction."""
    return np.einsum("ir,rs,is->i", design, covariance, design)
