"""The published triangle test on a panel: true against predicted correlations."""

import numpy as np

from sensorprint.detect import grid
from sensorprint.detect.description import Probe
from sensorprint.detect.line import fit_line, z_scores
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import Triangle


def correlations(panel: Panel, probe: Probe, products: np.ndarray) -> np.ndarray:
    """c = corr(W_I, W_J) for each enrolled photo. Cleaned residuals have zero mean."""
    norms = panel.sketches[:, grid.RESIDUAL_NORM].astype(np.float64) * probe.sketch[grid.RESIDUAL_NORM]
    return products[:, 0] / np.maximum(norms, 1)


def predicted_correlations(panel: Panel, probe: Probe) -> np.ndarray:
    """ĉ = corr(W_I, K̂) · corr(W_J, K̂) · μ for each enrolled photo, with the fingerprint quality q = 1.

    The mutual-content factor is μ = B · Σ a_I a_J mean(I_b J_b) / (Σ a_I mean(I_b) · Σ a_J mean(J_b)).
    Its block means are taken over 4×4 parts of each block, since finer detail of two scenes is unrelated.
    """
    light, own_light = panel.grid.light(panel.sketches), panel.grid.light(probe.sketch)
    a = panel.summaries[:, grid.SUMMARY_HEAD :].astype(np.float64)
    own = probe.summary[grid.SUMMARY_HEAD :].astype(np.float64)
    joint = np.einsum("mbc,bc->mb", light, own_light) / light.shape[-1]
    numerator = len(own) * np.sum(a * own * joint, axis=1)
    denominator = np.sum(a * light.mean(axis=-1), axis=1) * np.sum(own * own_light.mean(axis=-1))
    mutual = np.divide(numerator, denominator, out=np.zeros(len(a)), where=denominator != 0)
    column = grid.RESIDUAL_WITH_FINGERPRINT
    return panel.summaries[:, column].astype(np.float64) * probe.summary[column] * mutual


def triangle(
    panel: Panel, probe: Probe, products: np.ndarray, *, aside: np.ndarray | None = None
) -> Triangle:
    """Fit the inference line on the private photos and score every photo. `products` is m×P."""
    kept = np.ones(len(panel.roles), bool) if aside is None else ~aside
    private, public = (kept & (panel.role_array == role) for role in ("private", "public"))
    true, predicted = correlations(panel, probe, products), predicted_correlations(panel, probe)
    line = fit_line(predicted[private], true[private])
    return Triangle(true, predicted, z_scores(predicted, true, line), private, public, line)
