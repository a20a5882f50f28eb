"""Sums over the square cells or windows of a plane, and planes that are weighted cell by cell."""

import numpy as np

from sensorprint.kernels.jit import helper, kernel


@helper
def _gather(strip: np.ndarray, side: int, out: np.ndarray) -> None:
    for column in range(len(out)):
        total, cell = np.float32(0), strip[column * side : (column + 1) * side]
        for x in range(side):
            total += cell[x]
        out[column] = total


@kernel
def cell_sums(plane: np.ndarray, side: int, out: np.ndarray, strip: np.ndarray) -> None:
    """Put the sum of each whole cell into `out`. `strip` is room for a row of pixels."""
    for row in range(len(out)):
        strip[:] = 0
        for y in range(row * side, (row + 1) * side):
            values = plane[y]
            for x in range(len(strip)):
                strip[x] += values[x]
        _gather(strip, side, out[row])


@kernel
def cell_products(
    first: np.ndarray, second: np.ndarray, side: int, out: np.ndarray, strip: np.ndarray
) -> None:
    """As `cell_sums`, of `first`·`second`."""
    for row in range(len(out)):
        strip[:] = 0
        for y in range(row * side, (row + 1) * side):
            a, b = first[y], second[y]
            for x in range(len(strip)):
                strip[x] += np.float32(a[x]) * np.float32(b[x])
        _gather(strip, side, out[row])


@kernel
def step_products(
    first: np.ndarray, second: np.ndarray, side: int, out: np.ndarray, strips: np.ndarray
) -> None:
    """Each cell's Σ a·b and Σ a², for two planes' steps a and b within pixel pairs of every fourth row."""
    for row in range(out.shape[1]):
        strips[:] = 0
        shared, own = strips[0], strips[1]
        for y in range(row * side, (row + 1) * side, 4):
            a, b = first[y], second[y]
            for x in range(len(shared)):
                step = a[2 * x + 1] - a[2 * x]
                shared[x] += step * (b[2 * x + 1] - b[2 * x])
                own[x] += step * step
        _gather(shared, side // 2, out[0, row])
        _gather(own, side // 2, out[1, row])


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


@kernel
def window_energies(plane: np.ndarray, side: int, out: np.ndarray, line: np.ndarray) -> None:
    """Put the Σx² of the window around each pixel into `out`, with mirrored borders.

    The window's `side` is odd, and less than twice the plane's. `line` is room for a row and a window.
    """
    (height, width), reach = plane.shape, side // 2
    inner = line[reach : reach + width]
    for y in range(height):
        inner[:] = 0
        for near in range(y - reach, y + reach + 1):
            values = plane[min(max(near, -1 - near), 2 * height - 1 - near)]
            for x in range(width):
                inner[x] += values[x] * values[x]
        for x in range(reach):
            line[reach - 1 - x], line[reach + width + x] = inner[x], inner[width - 1 - x]
        sums = out[y]
        sums[:] = 0
        for first in range(side):
            moved = line[first : first + width]
            for x in range(width):
                sums[x] += moved[x]
