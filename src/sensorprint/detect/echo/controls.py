"""What the controls, which no forger had, say of questioned photos (eq. E3 and E4).

Every array has a row for each of q photos, since a calibration tests hundreds.
"""

from dataclasses import dataclass

import numpy as np

from sensorprint.detect.echo.model import CONTROL_OUTLIER, EchoModel
from sensorprint.detect.spread import robust_spread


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
        design[:, 1:] *= pattern_spread[:, None, None]
        return design


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


@dataclass(frozen=True, eq=False)
class ControlFit:
    """Eq. E3, y = b·a + Σ uₖfₖ + σn, fitted to each photo's echoes with the controls.

    Attributes:
        pattern_spread: The unit of the patterns' weights.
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
    pattern_spread = np.maximum(np.abs(plain), model.typical)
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
