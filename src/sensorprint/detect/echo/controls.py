"""What the controls, which no forger had, say of the questioned photo (eq. E3 and E4)."""

from dataclasses import dataclass

import numpy as np

from sensorprint.detect.echo.model import CONTROL_OUTLIER, EchoModel
from sensorprint.detect.spread import robust_spread


@dataclass(frozen=True, eq=False)
class ControlFit:
    """Eq. E3, y = b·a + Σ uₖfₖ + σn, fitted to one photo's echoes with the controls.

    Attributes:
        design: X, m × (1 + r): each enrolled photo's amplitude a, then its value in each pattern f.
        weights: The strength b, then the patterns' weights u.
        covariance: Σ, that of the weights in units of σ².
        spread: σ̂.
        dof: The degrees of freedom of σ̂.
    """

    design: np.ndarray
    weights: np.ndarray
    covariance: np.ndarray
    spread: float
    dof: float

    @property
    def strength(self) -> float:
        """b/σ̂: how far the fingerprint stands out in one echo."""
        return float(self.weights[0] / self.spread)

    def excess(self, levels: np.ndarray, among: np.ndarray) -> np.ndarray:
        """Eq. E4: t = (y − ŷ)/σ̂, for the photos of the mask `among`."""
        return (levels[among] - self.design[among] @ self.weights) / self.spread


def fit_controls(model: EchoModel, levels: np.ndarray, controls: np.ndarray) -> ControlFit:
    """Ridge regression of the m `levels` y on the photos of the mask `controls`, but for any too loud."""
    controls = controls & ~_too_loud(levels, model.amplitude, controls)
    observed = levels[controls]
    pattern_spread = max(abs(_plain_strength(observed, model.amplitude[controls])), model.typical)
    design = np.column_stack([model.amplitude, model.factors.T * pattern_spread])
    rows = design[controls]
    # The strength is free, and each pattern's weight has a spread of 1 in these units.
    prior = np.diag([1e-12] + [1.0] * len(model.factors))
    covariance = np.linalg.inv(rows.T @ rows + prior)
    weights = covariance @ (rows.T @ observed)
    dof = max(len(rows) - float(np.trace(covariance @ rows.T @ rows)), 1.0)
    spread = np.sqrt(np.sum((observed - rows @ weights) ** 2) / dof) + 1e-30
    return ControlFit(design, weights, covariance, float(spread), dof)


def _plain_strength(observed: np.ndarray, amplitude: np.ndarray) -> float:
    """b/σ from the amplitudes alone, which says how large the patterns may be."""
    strength = amplitude @ observed / (amplitude @ amplitude + 1e-30)
    spread = np.sqrt(np.sum((observed - strength * amplitude) ** 2) / (len(amplitude) - 1)) + 1e-30
    return float(strength / spread)


def _too_loud(levels: np.ndarray, amplitude: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Controls far above the rest: photos that were not as private as thought, or that share content."""
    deviation = levels - median_ratio(levels[controls], amplitude[controls]) * amplitude
    # Few controls give a poor robust spread, so the bar rises for them.
    bar = CONTROL_OUTLIER * (1 + 10 / controls.sum())
    return deviation > bar * robust_spread(deviation[controls]) + 1e-30


def median_ratio(observed: np.ndarray, amplitude: np.ndarray) -> float:
    """The median of y/a, each weighted by a²."""
    ratio = np.divide(observed, amplitude, out=np.zeros(len(amplitude)), where=amplitude != 0)
    order = np.argsort(ratio)
    weight = np.cumsum(amplitude[order] ** 2)
    return float(ratio[order][np.searchsorted(weight, weight[-1] / 2)])
