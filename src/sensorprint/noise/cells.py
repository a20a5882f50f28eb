"""A region in small square cells, the grain of every map. A rim that fills no cell is left out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from sensorprint.kernels.cells import add_weighted, cell_products, step_products

CELL_SIDE = 16


@dataclass(frozen=True)
class Cells:
    """Those of a `region` of H×W."""

    region: tuple[int, int]

    @property
    def side(self) -> int:
        """Smaller in a tiny region, so that there are enough of them to show how they scatter."""
        return CELL_SIDE if min(self.region) >= 12 * CELL_SIDE else CELL_SIDE // 2

    @property
    def shape(self) -> tuple[int, int]:
        return self.region[0] // self.side, self.region[1] // self.side

    def products(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Each cell's Σ `first`·`second`, for two planes of int8 or float32."""
        out = np.empty(self.shape)
        cell_products(self._checked(first), self._checked(second), self.side, out, self._strip())
        return out

    def add(self, total: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None:
        """Add a plane to the contiguous `total` of floats, with a weight for each cell."""
        add_weighted(
            total,
            self._checked(values),
            np.ascontiguousarray(weights, total.dtype),
            self.side,
            self._strip(total.dtype),
        )

    def passed(self, luminance: np.ndarray, rough: np.ndarray) -> np.ndarray:
        """The share of each cell's finest detail that the denoiser took for noise.

        So much of a fingerprint reaches the residual there: nearly all in flat parts, and little in texture.
        """
        sums, strips = np.empty((2, *self.shape), np.float32), self._strip().reshape(2, -1)
        step_products(self._checked(luminance), self._checked(rough), self.side, sums, strips)
        return np.clip(sums[0] / (sums[1] + 1e-3), 0, 1)

    def _strip(self, dtype: DTypeLike = np.float32) -> np.ndarray:
        return np.empty(self.shape[1] * self.side, dtype)

    def _checked(self, plane: np.ndarray) -> np.ndarray:
        if plane.shape != self.region:
            raise ValueError(f"A plane of shape {plane.shape} does not fill a region of {self.region}.")
        return np.ascontiguousarray(plane)
