"""The echo test's statistics, an equation to a function. Every array has a row for each tested photo."""

from dataclasses import dataclass

import numpy as np

from sensorprint.detect.echo.controls import Among, fit_controls, median_line, times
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
        every: The same score for every enrolled photo, also for controls and for those set aside.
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
    every: np.ndarray
    dof: float
    strength: float
    overall: float
    broad_dof: float
    exposure: float
    lift: float
    sensitivity: float


def echo_tests(
    model: EchoModel, echoes: np.ndarray, controls: np.ndarray, candidates: np.ndarray
) -> list[EchoScores]:
    """Test q photos' m echoes (eq. E1). `controls` and `candidates` are masks of that shape, or of m."""
    levels = echoes / model.scale  # Eq. E2.
    fit = fit_controls(model, levels, np.broadcast_to(controls, levels.shape))
    among = Among(np.broadcast_to(candidates, levels.shape))
    design, gain = among.design(model, fit.pattern_spread), among.of(model.gain)
    excess, drift = fit.excess(among.of(levels), design), gap_error(model, fit.strength)

    weights = broad_weights(gain, design, fit.covariance, drift)
    broad, broad_dof, spread = broad_statistic(excess, weights, gain, design, fit.dof, among.count)
    error, usual_error = (
        _broad_error(weights, design, fit.covariance, each)
        for each in (drift, gap_error(model, np.array(model.typical)))
    )
    sharp = sharp_statistic(excess, design, fit.covariance)
    whole = Among(np.ones(levels.shape, bool)).design(model, fit.pattern_spread)
    every = single_scores(fit.excess(levels, whole), whole, fit.covariance, drift)
    amplitude, usual = design[:, 0], model.typical if model.typical > 0 else np.inf
    correction = np.vecdot(amplitude, excess) / (_squares(amplitude) + 1 / fit.covariance[:, 0, 0])
    numbers = {
        "broad": broad / (error * spread),
        "sharp": normal_score(sharp_tail(sharp, among.count, fit.dof)),
        "dof": fit.dof,
        "strength": fit.strength / usual,
        "overall": (fit.strength + correction) / usual,
        "lift": np.vecdot(gain, excess) / _squares(gain),
        "broad_dof": broad_dof,
        "exposure": fit.strength / usual * np.minimum(usual_error / error, 1),
        "sensitivity": np.vecdot(weights, gain) / error,
    }
    return [
        EchoScores(
            single=single, every=every[row], **{name: float(values[row]) for name, values in numbers.items()}
        )
        for row, single in enumerate(every * candidates)
    ]


def gap_error(model: EchoModel, strength: np.ndarray) -> np.ndarray:
    """Eq. E5: δ = γb/(3σ̂), the error of the strength for photos of another period than the controls."""
    return GAP_SHARE * model.gap * strength


def broad_weights(
    gain: np.ndarray, design: np.ndarray, covariance: np.ndarray, drift: np.ndarray
) -> np.ndarray:
    """Eq. E6's w: about even, less what an error of the controls' fit could imitate."""
    even, uncertain = np.minimum(gain, EVEN_GAIN), covariance.copy()
    uncertain[:, 0, 0] += drift**2
    precision = np.linalg.inv(uncertain) + design @ design.mT
    precision[:, 0, 0] += (1 / STRENGTH_CORRECTION - 1) * _squares(design[:, 0])
    return even - times(design.mT, _solved(precision, times(design, even)))


def broad_statistic(
    excess: np.ndarray,
    weights: np.ndarray,
    gain: np.ndarray,
    design: np.ndarray,
    dof: np.ndarray,
    candidates: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Eq. E6's Σ wᵢtᵢ, best when most candidates were stolen; and the t's degrees of freedom and spread.

    Each t is kept within 4 of the candidates' median line. So no few photos can carry the sum, and yet it
    grows with a planting that they all share. Their scatter about any such line joins that of the controls.
    """
    common = median_line(excess, gain)
    kept = common + np.clip(excess - common, -ECHO_CLIP, ECHO_CLIP)
    lines = np.concatenate([design, gain[:, None]], axis=1)
    more = np.maximum(candidates - lines.shape[1], 0)
    # Gains may be a multiple of the amplitudes, so a plain inverse would not do.
    inverse = np.linalg.pinv(lines @ lines.mT, rcond=1e-12, hermitian=True)
    left = kept - times(lines.mT, times(inverse, times(lines, kept)))
    return np.vecdot(weights, kept), dof + more, np.sqrt((dof + (more > 0) * _squares(left)) / (dof + more))


def _broad_error(
    weights: np.ndarray, design: np.ndarray, covariance: np.ndarray, drift: np.ndarray
) -> np.ndarray:
    total = times(design, weights)
    from_the_fit = np.vecdot(total, times(covariance, total)) + (drift * total[:, 0]) ** 2
    return np.sqrt(_squares(weights) + from_the_fit) + 1e-30


def sharp_statistic(excess: np.ndarray, design: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Eq. E7: Σ max(t′ᵢ − 1, 0)². It is best when few candidates were stolen.

    t′ is what is left once the candidates themselves have corrected the fit. So whatever sets them all apart
    from the controls drops out, and so does a known pattern of which the controls could say little.
    """
    prior = np.zeros(covariance.shape)
    prior[:, 0, 0], prior[:, 1:, 1:] = 1e-12, np.linalg.inv(covariance[:, 1:, 1:])
    left, weights = excess - median_line(excess, design[:, 0]), np.zeros(excess.shape)
    for _ in range(HUBER_ROUNDS):
        # Huber's weights: a stolen photo pulls at the fit no harder than one at the clip.
        earlier, weights = weights, ECHO_CLIP / np.maximum(np.abs(left), ECHO_CLIP)
        if not (moving := (weights != earlier).any(axis=1)).any():
            break
        x, t = design[moving], excess[moving]
        weighted = x * weights[moving, None]
        left[moving] = t - times(x.mT, _solved(weighted @ x.mT + prior[moving], times(weighted, t)))
    return _squares(np.maximum(left - ECHO_KNEE, 0))


def single_scores(
    excess: np.ndarray, design: np.ndarray, covariance: np.ndarray, drift: np.ndarray
) -> np.ndarray:
    """Eq. E8: each candidate's excess over its own standard error, to which the weights' adds xᵢΣxᵢ."""
    predicted = np.einsum("qri,qri->qi", design, covariance @ design)
    return excess / np.sqrt(1 + predicted + (drift[:, None] * design[:, 0]) ** 2)


def _squares(rows: np.ndarray) -> np.ndarray:
    return np.vecdot(rows, rows)


def _solved(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]
