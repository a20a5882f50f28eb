"""The echo test, which decides. docs/method.md derives it; this file holds the model and its two statistics.

An *echo* is the dot product of the questioned photo's noise score with an enrolled photo's trace. For a
genuine photo the echoes are the fingerprint's alone, and the *controls* (reference and private photos)
predict those of the public photos. A stolen photo's echo is louder than predicted.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

# No single photo may carry the broad statistic, nor widen the spread of the controls.
CLIP = 4.0
CONTROL_OUTLIER = 6.0
# The sharp statistic sums (t − 1)² over the candidates with t > 1.
KNEE = 1.0
# Where public and private photos differ, the questioned one may differ twice as much at three sigma.
GAP_SHARE = 1 / 3
SMALLEST_P = 1e-300


@dataclass(frozen=True, eq=False)
class EchoModel:
    """How the m enrolled photos echo a genuine one. Everything is in units of each photo's own `scale`.

    A genuine photo of strength b gives b·`amplitude`, plus the r×m `factors` with independent weights of
    spread max(|b|, `typical`), plus noise. `gain` is each photo's weight in a forger's estimate. `gap` is
    the share by which public photos echo each other more than the fingerprint explains.
    """

    scale: np.ndarray
    amplitude: np.ndarray
    factors: np.ndarray
    gain: np.ndarray
    typical: float
    gap: float


@dataclass(frozen=True, eq=False)
class Echo:
    """One photo's statistics, each as a normal score under the model, before the stand-ins check them.

    `single` has a t-score with `dof` degrees of freedom for each candidate, and 0 for every other photo.
    `strength` is the photo's fingerprint against that of a typical stand-in.
    """

    broad: float
    sharp: float
    single: np.ndarray
    dof: float
    strength: float


def listen(model: EchoModel, echoes: np.ndarray, controls: np.ndarray, candidates: np.ndarray) -> Echo:
    """Test m echoes. `controls` and `candidates` are masks over the enrolled photos."""
    y = echoes / model.scale
    controls = controls & ~_too_loud(y, model.amplitude, controls)
    design, weights, covariance, spread, dof = _fit_controls(model, y, controls)
    x, gain, amplitude = design[candidates], model.gain[candidates], model.amplitude[candidates]
    t = (y[candidates] - x @ weights) / spread
    drift = GAP_SHARE * model.gap * weights[0] / spread

    total = gain @ x
    variance = gain @ gain + total @ covariance @ total + (drift * total[0]) ** 2
    broad = gain @ np.clip(t, -CLIP, CLIP) / np.sqrt(variance)

    # Among the candidates alone, so that whatever sets all public photos apart from the controls drops out.
    level = amplitude @ np.clip(t, -CLIP, CLIP) / (amplitude @ amplitude + 1e-30)
    unsure = np.einsum("ir,rs,is->i", x[:, 1:], covariance[1:, 1:], x[:, 1:])
    sharp = np.sum(np.maximum((t - level * amplitude) / np.sqrt(1 + unsure) - KNEE, 0) ** 2)

    single = np.zeros(len(y))
    single[candidates] = t / np.sqrt(
        1 + np.einsum("ir,rs,is->i", x, covariance, x) + (drift * amplitude) ** 2
    )
    return Echo(
        broad=float(t_to_normal(broad, dof)),
        sharp=float(normal_score(sharp_tail(sharp, len(t), dof))),
        single=single,
        dof=dof,
        strength=float(weights[0] / spread / model.typical) if model.typical > 0 else 0.0,
    )


def _too_loud(y: np.ndarray, amplitude: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Controls far above the rest: photos that were not as private as thought, or that share content."""
    a = amplitude[controls]
    ratio = np.divide(y[controls], a, out=np.zeros(len(a)), where=a != 0)
    order = np.argsort(ratio)
    weight = np.cumsum(a[order] ** 2)
    deviation = y - ratio[order][np.searchsorted(weight, weight[-1] / 2)] * amplitude
    # Few controls give a poor robust spread, so the bar rises for them.
    bar = CONTROL_OUTLIER * (1 + 10 / len(a))
    return deviation > bar * 1.4826 * np.median(np.abs(deviation[controls])) + 1e-30


def _fit_controls(
    model: EchoModel, y: np.ndarray, controls: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float, float]:
    """Ridge regression on the controls: design, weights, their covariance over σ², σ, and σ's dof."""
    a, heard = model.amplitude[controls], y[controls]
    strength = a @ heard / (a @ a + 1e-30)
    rough = np.sqrt(np.sum((heard - strength * a) ** 2) / (len(a) - 1)) + 1e-30
    design = np.column_stack([model.amplitude, model.factors.T * max(abs(strength) / rough, model.typical)])
    x = design[controls]
    prior = np.diag([1e-12] + [1.0] * len(model.factors))
    covariance = np.linalg.inv(x.T @ x + prior)
    weights = covariance @ (x.T @ heard)
    dof = max(len(a) - float(np.trace(covariance @ x.T @ x)), 1.0)
    spread = np.sqrt(np.sum((heard - x @ weights) ** 2) / dof) + 1e-30
    return design, weights, covariance, float(spread), dof


def sharp_tail(statistic: float, candidates: int, dof: float) -> float:
    """P(Σ (tᵢ − 1)₊² ≥ statistic), for t-scores that share one spread with `dof` degrees of freedom.

    Given the true spread over the estimated one, the sum is close to a gamma variable with the same mean
    and variance, whose tail is the heavier. That ratio is then integrated out.
    """
    log_chi = np.linspace(-40, 7, 377) * np.sqrt(2 / dof) * max(1.0, np.sqrt(20 / dof))
    density = dof / 2 * (log_chi - np.exp(log_chi))
    density = np.exp(density - density.max())
    knee = np.minimum(KNEE * np.exp(log_chi / 2), 6.0)
    above, height = special.ndtr(-knee), np.exp(-(knee**2) / 2) / np.sqrt(2 * np.pi)
    second = (1 + knee**2) * above - knee * height
    fourth = (3 + 6 * knee**2 + knee**4) * above - (5 * knee + knee**3) * height
    scale = (fourth - second**2) / second
    tail = special.gammaincc(candidates * second / scale, statistic * np.exp(log_chi) / scale)
    return float(density @ tail / density.sum())


def normal_score(p_value: np.ndarray | float) -> np.ndarray:
    """The z with this upper tail. It stops at −3, since only large scores matter."""
    return np.maximum(-special.ndtri(np.clip(p_value, SMALLEST_P, 1 - 1e-9)), -3.0)


def t_to_normal(t: np.ndarray | float, dof: float) -> np.ndarray:
    """The z with the same tail as Student's t."""
    return np.sign(t) * -special.ndtri(np.maximum(special.stdtr(dof, -np.abs(t)), SMALLEST_P))
