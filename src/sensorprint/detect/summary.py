"""What a photo shares with the fingerprint."""

from dataclasses import dataclass

import numpy as np

from sensorprint.attribution.results import Attribution
from sensorprint.detect.grid import Grid, Numbers
from sensorprint.noise.blocks import block_moments
from sensorprint.noise.correlation import pearson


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


@dataclass(frozen=True, eq=False)
class Overlap:
    """The `block_moments` of a photo with the fingerprint, and the count of pixels in each block."""

    sums: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, residual: np.ndarray, luminance: np.ndarray, fingerprint: np.ndarray) -> "Overlap":
        """From a photo's cleaned residual and luminance, and the fingerprint, all H×W."""
        rows, columns = map(Grid(residual.shape).edges, (0, 1))
        sums = block_moments(residual, luminance, fingerprint, rows, columns)
        return cls(sums, np.outer(np.diff(rows), np.diff(columns)))

    @property
    def correlations(self) -> tuple[float, float]:
        """ρ, and corr(W, K̂)."""
        (w, e, ww, ee, we, _, k, kk, wk), count = self.sums.sum(axis=(1, 2)).tolist(), int(self.counts.sum())
        return pearson(count, w, e, ww, ee, we), pearson(count, w, k, ww, kk, wk)

    def summary(self, found: Attribution) -> Summary:
        """That of a photo that scored `found`."""
        attenuation = self._attenuation().ravel().astype(np.float32)
        return Summary(found.rho, found.pce, self.correlations[1], 0.0, attenuation)

    def _attenuation(self) -> np.ndarray:
        """a_b = ‖W_b‖ · corr(W_b, I_b K̂_b) / (rms(I_b) · ‖K̂_b‖), and 0 in a blank block.

        The residual may be in any unit: a photo's scale cancels in the mutual-content factor.
        """
        (w, e, ww, ee, we, ii, _, kk, _), count = self.sums, self.counts
        scale = np.maximum(ww - w * w / count, 0) * np.maximum(ee - e * e / count, 0) * (ii / count) * kk
        return np.divide(
            np.sqrt(ww) * (we - w * e / count), np.sqrt(scale), out=np.zeros(w.shape), where=scale > 0
        )
