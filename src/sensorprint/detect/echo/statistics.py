"""The echo test's statistics, an equation to a function: the fit to the controls, and the candidates' excess.

Every array has a row for each of q tested photos, since a calibration tests hundreds.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from sensorprint.detect.echo.model import CONTROL_OUTLIER, EchoModel
from sensorprint.noise.correlation import robust_spread

# No single photo may carry the broad statistic.
ECHO_CLIP = 4.0
HUBER_ROUNDS = 8
# A forger may prefer quiet photos, so all that have this much of the mean gain count alike.
EVEN_GAIN = 0.7
# The candidates may correct the strength by this share. More would lose a forger who prefers clear photos.
STRENGTH_CORRECTION = 0.25
# Where public and private photos differ, the questioned one may differ twice as much at three sigma.
GAP_SHARE = 1 / 3

# The sharp statistic sums (t − 1)² over the candidates with t > 1.
ECHO_KNEE = 1.0
SMALLEST_P = 1e-300


class Among:
    """The enrolled photos of a q×m mask. Those that only other rows have count as 0, and so add to no sum."""

    def __init__(self, mask: np.ndarray) -> None:
        self.columns = np.flatnonzero(mask.any(axis=0))
        self.mask, self.count = mask.take(self.columns, -1), mask.sum(axis=1)

    def of(self, values: np.ndarray) -> np.ndarray:
        """From m values, or q×m."""
        return values.take(self.columns, -1) * self.mask

    def design(self, model: EchoModel, pattern_spread: np.ndarray) -> np.ndarray:
        """Xᵀ, q × (1 + r) × photos: each one's amplitude a, then its value in each pattern f."""
        design = np.vstack([model.amplitude, model.factors]).take(self.columns, -1) * self.mask[:, None]
        design[:, 1:] *= pattern_spread[..., None]
        return design


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


@dataclass(frozen=True, eq=False)
class ControlFit:
    """Eq. E3, y = b·a + Σ uₖfₖ + σn, fitted to each photo's echoes with the controls.

    Attributes:
        pattern_spread: The unit of each pattern's weight.
        weights: The strength b, then the patterns' weights u.
        covariance: Σ, that of the weights in units of σ².
        spread: σ̂.
        dof: The degrees of freedom of σ̂.
    """

    pattern_spread: np.ndarray
    weights: np.ndarray
    covariance: np.ndarray
    spread: np.ndarray
    dof: np.ndarray

    @property
    def strength(self) -> np.ndarray:
        """b/σ̂: how far the fingerprint stands out in one echo."""
        return self.weights[:, 0] / self.spread

    def excess(self, levels: np.ndarray, design: np.ndarray) -> np.ndarray:
        """Eq. E4: t = (y − ŷ)/σ̂."""
        return (levels - times(design.mT, self.weights)) / self.spread[:, None]


def fit_controls(model: EchoModel, levels: np.ndarray, controls: np.ndarray) -> ControlFit:
    """Ridge regression of the q×m `levels` y on the photos of the mask `controls`, but for any too loud."""
    among = Among(_not_too_loud(levels, model.amplitude, controls))
    observed = among.of(levels)
    plain = _plain_strength(observed, among.of(model.amplitude), among.count)
    pattern_spread = np.maximum(np.abs(plain), model.typical)[:, None] - model.known
    design = among.design(model, pattern_spread)
    gram = design @ design.mT
    # The strength is free, and each pattern's weight has a spread of 1 in these units.
    covariance = np.linalg.inv(gram + np.diag([1e-12] + [1.0] * len(model.factors)))
    weights = times(covariance, times(design, observed))
    dof = np.maximum(among.count - np.linalg.trace(covariance @ gram), 1.0)
    left = observed - times(design.mT, weights)
    return ControlFit(pattern_spread, weights, covariance, np.sqrt(np.vecdot(left, left) / dof) + 1e-30, dof)


def _plain_strength(observed: np.ndarray, amplitude: np.ndarray, count: np.ndarray) -> np.ndarray:
    """b/σ from the amplitudes alone, which says how large the patterns may be."""
    strength = np.vecdot(amplitude, observed) / (np.vecdot(amplitude, amplitude) + 1e-30)
    left = observed - strength[:, None] * amplitude
    return strength / (np.sqrt(np.vecdot(left, left) / (count - 1)) + 1e-30)


def _not_too_loud(levels: np.ndarray, amplitude: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """A control far above the rest was not as private as thought, or shares content."""
    among, kept = Among(controls), controls.copy()
    observed = among.of(levels)
    deviation = observed - median_line(observed, among.of(amplitude))
    # Few controls give a poor robust spread, so the bar rises for them.
    bar = CONTROL_OUTLIER * (1 + 10 / among.count) * robust_spread(deviation, among.mask) + 1e-30
    kept[:, among.columns] &= deviation <= bar[:, None]
    return kept


def median_line(observed: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """a times the median of y/a, where each is weighted by a²."""
    ratio = np.divide(observed, amplitude, out=np.zeros(amplitude.shape), where=amplitude != 0)
    order, rows = np.argsort(ratio), np.arange(len(ratio))
    weight = np.cumsum(np.take_along_axis(amplitude, order, axis=1) ** 2, axis=1)
    middle = np.argmax(weight >= weight[:, -1:] / 2, axis=1)
    return amplitude * ratio[rows, order[rows, middle], None]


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
        spread: σ̂.
        group: If the candidates were not known beforehand, the mask of the loud group that was tested.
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
    spread: float
    group: np.ndarray | None = None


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
        "spread": fit.spread,
        "strength": fit.strength / usual,
        "overall": (fit.strength + correction) / usual,
        "lift": np.vecdot(gain, excess) / _squares(gain),
        "broad_dof": broad_dof,
        "exposure": fit.strength / usual * np.minimum(usual_error / error, 1),
        "sensitivity": np.vecdot(weights, gain) / error,
    }
    return [
        EchoScores(
            single=single,
            every=every[row],
            group=None,
            **{name: float(values[row]) for name, values in numbers.items()},
        )
        for row, single in enumerate(every * candidates)
    ]


def broad_test(
    model: EchoModel, levels: np.ndarray, controls: np.ndarray, candidates: np.ndarray, gaps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Eq. E6 alone and its degrees of freedom, for q rows that each have their own masks and gap."""
    fit, among = fit_controls(model, levels, controls), Among(candidates)
    design, gain = among.design(model, fit.pattern_spread), among.of(model.gain)
    drift, excess = GAP_SHARE * gaps * fit.strength, fit.excess(among.of(levels), design)
    weights = broad_weights(gain, design, fit.covariance, drift)
    broad, dof, spread = broad_statistic(excess, weights, gain, design, fit.dof, among.count)
    return broad / (_broad_error(weights, design, fit.covariance, drift) * spread), dof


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


def sharp_tail(statistic: ArrayLike, candidates: ArrayLike, dof: ArrayLike) -> np.ndarray:
    """P(Σ (tᵢ − 1)₊² ≥ statistic), for t-scores that share one spread with `dof` degrees of freedom.

    Given the true spread over the estimated one, the sum is close to a gamma variable with the same mean
    and variance, whose tail is the heavier. That ratio is then integrated out.
    """
    statistic, candidates, dof = (np.asarray(each)[..., None] for each in (statistic, candidates, dof))
    log_chi = np.linspace(-40, 7, 377) * np.sqrt(2 / dof) * np.maximum(1.0, np.sqrt(20 / dof))
    density = dof / 2 * (log_chi - np.exp(log_chi))
    density = np.exp(density - density.max(axis=-1, keepdims=True))
    knee = np.minimum(ECHO_KNEE * np.exp(log_chi / 2), 6.0)
    above, height = scipy.special.ndtr(-knee), np.exp(-(knee**2) / 2) / np.sqrt(2 * np.pi)
    second = (1 + knee**2) * above - knee * height
    fourth = (3 + 6 * knee**2 + knee**4) * above - (5 * knee + knee**3) * height
    scale = (fourth - second**2) / second
    tail = scipy.special.gammaincc(candidates * second / scale, statistic * np.exp(log_chi) / scale)
    return np.vecdot(density, tail) / density.sum(axis=-1)


def normal_score(p_value: np.ndarray | float) -> np.ndarray:
    """The z with this upper tail. It stops at −3, since only large scores matter."""
    return np.maximum(-scipy.special.ndtri(np.clip(p_value, SMALLEST_P, 1 - 1e-9)), -3.0)


def t_to_normal(t: np.ndarray | float, dof: float) -> np.ndarray:
    """The z with the same tail as Student's t."""
    return np.sign(t) * -scipy.special.ndtri(np.maximum(scipy.special.stdtr(dof, -np.abs(t)), SMALLEST_P))
