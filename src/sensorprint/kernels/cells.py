"""Sums over the square cells of a plane, and planes that are weighted cell by cell."""

import numpy as np

from sensorprint.kernels.jit import kernel


@kernel
def cell_products(
    first: np.ndarray, second: np.ndarray, side: int, out: np.ndarray, strip: np.ndarray
) -> None:
    """Put the Σ `first`·`second` of each whole cell into `out`. `strip` is room for a row of pixels."""
    rows, columns = out.shape
    for row in range(rows):
        for x in range(len(strip)):
            strip[x] = 0
        for y in range(row * side, (row + 1) * side):
            a, b = first[y], second[y]
            for x in range(len(strip)):
                strip[x] += np.float32(a[x]) * np.float32(b[x])
        for column in range(columns):
            total = np.float32(0)
            for x in range(column * side, (column + 1) * side):
                total += strip[x]
            out[row, column] = total


@kernel
def add_weighted(
    total: np.ndarray, values: np.ndarray, weights: np.ndarray, side: int, strip: np.ndarray
) -> None:
    """Add `values` to `total`, each times its cell's weight."""
    rows, columns = weights.shape
    for row in range(rows):
        for column in range(columns):
            for x in range(column * side, (column + 1) * side):
                strip[x] = weights[row, column]
        for y in range(row * side, (row + 1) * side):
            sums, some = total[y], values[y]
            for x in range(len(strip)):
                sums[x] += strip[x] * np.float32(some[x])
