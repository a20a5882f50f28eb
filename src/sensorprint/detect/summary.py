"""What a photo shares with the fingerprint."""

from dataclasses import dataclass

import numpy as np

from sensorprint.attribution.results import Attribution
from sensorprint.detect.grid import Grid, Numbers
from sensorprint.noise.blocks import block_moments
from sensorprint.noise.correlation import correlation


@dataclass(frozen=True, eq=False)
class Summary:
    """One photo against the fingerprint K̂; or m photos, with a leading axis of m in each field.

    Attributes:
        rho, pce: The attribution scores; under its warp, for a photo that has one.
        residual_with_fingerprint: corr(W, K̂).
        trace_with_fingerprint: The product of an enrolled photo's trace with K̂; 0 for a questioned one.
        attenuation: The factor a_b of each block.
    """

    rho: Numbers
    pce: Numbers
    residual_with_fingerprint: Numbers
    trace_with_fingerprint: Numbers
    attenuation: np.ndarray

    @staticmethod
    def shapes(grid: Grid) -> dict[str, tuple[int, ...]]:
        """The shapes of the fields that hold more than one number."""
        return {"attenuation": (grid.blocks[0] * grid.blocks[1],)}


def summary_of(
    residual: np.ndarray, luminance: np.ndarray, fingerprint: np.ndarray, found: Attribution
) -> Summary:
    """Compare a photo's cleaned residual and luminance with the fingerprint, all H×W. It scored `found`."""
    attenuation = _attenuation(residual, luminance, fingerprint).ravel().astype(np.float32)
    return Summary(found.rho, found.pce, correlation(residual, fingerprint), 0.0, attenuation)


def _attenuation(residual: np.ndarray, luminance: np.ndarray, fingerprint: np.ndarray) -> np.ndarray:
    """a_b = ‖W_b‖ · corr(W_b, I_b K̂_b) / (rms(I_b) · ‖K̂_b‖), and 0 in a blank block.

    The residual may be in any unit: a photo's scale cancels in the mutual-content factor.
    """
    layout = Grid(residual.shape)
    rows, columns = layout.edges(0), layout.edges(1)
    count = np.outer(np.diff(rows), np.diff(columns))
    w, e, ww, ee, we, ii, kk = block_moments(residual, luminance, fingerprint, rows, columns)
    scale = np.maximum(ww - w * w / count, 0) * np.maximum(ee - e * e / count, 0) * (ii / count) * kk
    return np.divide(
        np.sqrt(ww) * (we - w * e / count), np.sqrt(scale), out=np.zeros(w.shape), where=scale > 0
    )
