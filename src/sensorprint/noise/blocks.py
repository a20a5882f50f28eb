"""Sums over rectangular blocks, in one pass and without temporaries."""

import numpy as np

from sensorprint.kernels.sums import add_block_moments


def _prepared(plane: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(plane, np.float32)


def cell_means(plane: np.ndarray, side: int) -> np.ndarray:
    """The mean of each whole `side`×`side` cell of an H×W plane."""
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    strips = plane[: rows * side, : columns * side].reshape(rows, side, columns * side).sum(axis=1)
    return strips.reshape(rows, columns, side).sum(axis=2) / np.float32(side * side)


def block_moments(
    residual: np.ndarray,
    luminance: np.ndarray,
    fingerprint: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """Sums of W, E, W², E², W·E, I² and K̂², where E = I·K̂: an array of 7 × block rows × block columns.

    The three planes are H×W. `rows` and `columns` are the blocks' edges, from 0 to H and to W.
    """
    sums = np.zeros((7, len(rows) - 1, len(columns) - 1))
    add_block_moments(_prepared(residual), _prepared(luminance), _prepared(fingerprint), rows, columns, sums)
    return sums
