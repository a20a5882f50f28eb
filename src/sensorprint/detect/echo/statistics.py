"""The echo test's statistics, an equation to a function."""

from dataclasses import dataclass

import numpy as np

from sensorprint.detect.echo.controls import ControlFit, fit_controls
from sensorprint.detect.echo.laws import ECHO_KNEE, normal_score, sharp_tail, t_to_normal
from sensorprint.detect.echo.model import EchoModel

# No single photo may carry the broad statistic.
ECHO_CLIP = 4.0
# Where public and private photos differ, the questioned one may differ twice as much at three sigma.
GAP_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class EchoScores:
    """One photo's statistics under the model, before the stand-ins check them.

    Attributes:
        broad, sharp: Each as a normal score.
        single: For each candidate a t-score, and 0 for every other photo.
        dof: The degrees of freedom of those t-scores.
        strength: The photo's fingerprint against that of a typical stand-in.
    """

    broad: float
    sharp: float
    single: np.ndarray
    dof: float
    strength: float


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
    return EchoScores(
        broad=float(t_to_normal(broad, fit.dof)),
        sharp=float(normal_score(sharp_tail(sharp, len(excess), fit.dof))),
        single=single,
        dof=fit.dof,
        strength=fit.strength / model.typical if model.typical > 0 else 0.0,
    )


def gap_error(model: EchoModel, fit: ControlFit) -> float:
    """Eq. E5: δ = γb/(3σ̂), the error of the strength for photos of another period than the controls."""
    return GAP_SHARE * model.gap * fit.strength


def broad_statistic(
    excess: np.ndarray, gain: np.ndarray, design: np.ndarray, covariance: np.ndarray, drift: float
) -> float:
    """Eq. E6: Σ wᵢ·clip(tᵢ, ±4) over its standard error. It is best when most candidates were stolen."""
    total = gain @ design
    variance = gain @ gain + total @ covariance @ total + (drift * total[0]) ** 2
    return float(gain @ np.clip(excess, -ECHO_CLIP, ECHO_CLIP) / np.sqrt(variance))


def sharp_statistic(excess: np.ndarray, design: np.ndarray, covariance: np.ndarray) -> float:
    """Eq. E7: Σ max(t′ᵢ − 1, 0)². It is best when few candidates were stolen.

    t′ is measured among the candidates alone, so whatever sets them all apart from the controls drops out.
    """
    amplitude, patterns = design[:, 0], design[:, 1:]
    common = amplitude @ np.clip(excess, -ECHO_CLIP, ECHO_CLIP) / (amplitude @ amplitude + 1e-30)
    own = (excess - common * amplitude) / np.sqrt(1 + _prediction_variance(patterns, covariance[1:, 1:]))
    return float(np.sum(np.maximum(own - ECHO_KNEE, 0) ** 2))


def single_scores(excess: np.ndarray, design: np.ndarray, covariance: np.ndarray, drift: float) -> np.ndarray:
    """Eq. E8: each candidate's excess over its own standard error."""
    return excess / np.sqrt(1 + _prediction_variance(design, covariance) + (drift * design[:, 0]) ** 2)


def _prediction_variance(design: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """xᵢΣxᵢ for each row xᵢ: what the error of the weights adds to a prediction."""
    return np.einsum("ir,rs,is->i", design, covariance, design)
