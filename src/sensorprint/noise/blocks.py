"""Sums over rectangular blocks, in one pass and without temporaries."""

import numpy as np

from sensorprint.kernels.cells import cell_sums, window_energies
from sensorprint.kernels.sums import add_block_moments


def _prepared(plane: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(plane, np.float32)


def cell_means(plane: np.ndarray, side: int) -> np.ndarray:
    """The mean of each whole `side`×`side` cell of an H×W plane."""
    sums = np.empty((plane.shape[0] // side, plane.shape[1] // side), np.float32)
    cell_sums(_prepared(plane), side, sums, np.empty(sums.shape[1] * side, np.float32))
    return sums / np.float32(side * side)


class Means:
    """A plane's `cell_means` for any side. They come from finer ones where those are known."""

    def __init__(self, plane: np.ndarray) -> None:
        self.shape, self._known = plane.shape, {1: plane}

    def __call__(self, side: int) -> np.ndarray:
        finer = max(known for known in self._known if side % known == 0)
        self._known[side] = cell_means(self._known[finer], side // finer)
        return self._known[side]


def local_variance(plane: np.ndarray, side: int) -> np.ndarray:
    """The mean square of the window around each pixel of an H×W plane. Its odd `side` shrinks to fit."""
    side, sums = min(side, 2 * min(plane.shape) - 1), np.empty(plane.shape, np.float32)
    window_energies(_prepared(plane), side, sums, np.empty(plane.shape[1] + side, np.float32))
    sums /= np.float32(side * side)
    return sums


def block_moments(
    residual: np.ndarray,
    luminance: np.ndarray,
    fingerprint: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """Sums of W, E, W², E², W·E, I², K̂, K̂² and W·K̂, where E = I·K̂: 9 × block rows × block columns.

    The three planes are H×W. `rows` and `columns` are the blocks' edges, from 0 to H and to W.
    """
    sums = np.zeros((9, len(rows) - 1, len(columns) - 1))
    add_block_moments(_prepared(residual), _prepared(luminance), _prepared(fingerprint), rows, columns, sums)
    return sums
