"""The published triangle test on a panel: true against predicted correlations."""

import numpy as np

from sensorprint.detect.description import Probe
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import Triangle
from sensorprint.detect.triangle.line import fit_line, z_scores


def predicted_correlations(panel: Panel, probe: Probe) -> np.ndarray:
    """ĉ = corr(W_I, K̂) · corr(W_J, K̂) · μ for each enrolled photo, with the fingerprint quality q = 1.

    The mutual-content factor is μ = B · Σ a_I a_J mean(I_b J_b) / (Σ a_I mean(I_b) · Σ a_J mean(J_b)).
    Its block means are taken over 4×4 parts of each block, since finer detail of two scenes is unrelated.
    """
    light = panel.sketches.light
    a, own = panel.summaries.attenuation.astype(np.float64), probe.summary.attenuation.astype(np.float64)
    joint = np.einsum("mbc,bc->mb", light, probe.light) / light.shape[-1]
    numerator = len(own) * np.sum(a * own * joint, axis=1)
    denominator = np.sum(a * panel.block_light, axis=1) * np.sum(own * probe.light.mean(axis=-1))
    mutual = np.divide(numerator, denominator, out=np.zeros(len(a)), where=denominator != 0)
    shared = panel.summaries.residual_with_fingerprint.astype(np.float64)
    return shared * probe.summary.residual_with_fingerprint * mutual


def triangle(predicted: np.ndarray, true: np.ndarray, private: np.ndarray, public: np.ndarray) -> Triangle:
    """Fit the inference line on the photos of the mask `private`, and score every photo."""
    line = fit_line(predicted[private], true[private])
    return Triangle(true, predicted, z_scores(predicted, true, line), private, public, line)
