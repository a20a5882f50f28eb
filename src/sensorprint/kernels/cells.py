"""Sums over the square cells or windows of a plane, and planes that are weighted cell by cell."""

import numpy as np

from sensorprint.kernels.jit import Input, helper, kernel
from sensorprint.kernels.vectors.ends import load_part, load_values, store_part
from sensorprint.kernels.vectors.wide import LANES, zero

_ABSENT = np.empty((0, 0), np.float32)


@kernel
def _sum_cells(
    first: Input, step: int, second: Input, other_step: int, side: int, out: np.ndarray, strip: np.ndarray
) -> None:
    """Sum the cells of the `first` plane, times any `second`. Each comes as bytes, with its values' step."""
    for row in range(len(out)):
        for x in range(0, len(strip), LANES):
            sums = zero()
            for y in range(row * side, (row + 1) * side):
                values = load_values(first, (y, step * x), step)
                if len(second):
                    values = values * load_values(second, (y, other_step * x), other_step)
                sums += values
            store_part(strip, (x,), sums)
        _gather(strip, side, out[row])


def _in_bytes(plane: np.ndarray) -> tuple[np.ndarray, int]:
    values = np.ascontiguousarray(plane, np.int8 if plane.dtype == np.int8 else np.float32)
    return values.view(np.uint8), values.itemsize


def cell_sums(plane: np.ndarray, side: int, out: np.ndarray, strip: np.ndarray) -> None:
    """Put the sum of each whole cell into a float32 `out`. `strip` is room for a row of pixels."""
    _sum_cells(*_in_bytes(plane), *_in_bytes(_ABSENT), side, out, strip)


def cell_products(
    first: np.ndarray, second: np.ndarray, side: int, out: np.ndarray, strip: np.ndarray
) -> None:
    """Put each whole cell's Σ `first`·`second` into `out`. `strip` is room for a row of pixels."""
    sums = np.empty(out.shape, np.float32)
    _sum_cells(*_in_bytes(first), *_in_bytes(second), side, sums, strip)
    out[:] = sums


@helper
def _gather(strip: np.ndarray, side: int, out: np.ndarray) -> None:
    """Sum each `side` values of a strip."""
    for column in range(len(out)):
        total = np.float32(0)
        for x in range(column * side, (column + 1) * side):
            total += strip[np.uint64(x)]
        out[column] = total


@kernel
def step_products(first: Input, second: Input, side: int, out: np.ndarray, strips: np.ndarray) -> None:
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
def add_weighted(total: np.ndarray, values: Input, weights: Input, side: int, strip: np.ndarray) -> None:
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
def window_energies(plane: Input, side: int, out: np.ndarray, line: np.ndarray) -> None:
    """Put the Σx² of the window around each pixel into `out`, with mirrored borders.

    The window's `side` is odd, and less than twice the plane's. `line` is room for a row and a window.
    """
    (height, width), reach = plane.shape, side // 2
    for y in range(height):
        for x in range(0, width, LANES):
            sums = zero()
            for near in range(y - reach, y + reach + 1):
                values = load_part(plane, (min(max(near, -1 - near), 2 * height - 1 - near), x))
                sums += values * values
            store_part(line, (reach + x,), sums)
        for x in range(reach):
            line[reach - 1 - x], line[reach + width + x] = line[reach + x], line[reach + width - 1 - x]
        for x in range(0, width, LANES):
            sums = zero()
            for first in range(x, x + side):
                sums += load_part(line, (first,))
            store_part(out, (y, x), sums)
