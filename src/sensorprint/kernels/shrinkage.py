"""The local Wiener gain σ²/max(m, σ²), which the wavelet filter and the Fourier filter share.

m is the smallest mean square over the 3, 5, 7 and 9 pixel square windows, with zeros outside the band.
The caller keeps the squares of nine rows in a ring: row i is `ring[i % RING]`, followed by MARGIN zeros, and
rows outside the band are zero. For each row it calls `least_energies`, then `gains` for each vector of that.
"""

from typing import Any

import numpy as np

from sensorprint.kernels.jit import helper
from sensorprint.kernels.vectors.operations import maximum, minimum, store
from sensorprint.kernels.vectors.wide import LANES, back4, forward4, load, slide1, slide2, slide3, zero

REACH = 4
"""Rows and columns that the largest window takes on each side."""

RING = 2 * REACH + 1
MARGIN = 2 * LANES


def check_windows(windows: tuple[int, ...]) -> None:
    """Refuse any windows but those that the loops below spell out."""
    if windows != (3, 5, 7, 9):
        raise ValueError(f"The shrinkage is compiled for windows of 3, 5, 7 and 9, not {windows}.")


@helper
def _pair(ring: np.ndarray, row: int, away: int, j: int) -> Any:
    return load(ring, ((row - away) % RING, j)) + load(ring, ((row + away) % RING, j))


@helper
def _column_sums(ring: np.ndarray, row: int, j: int) -> tuple[Any, ...]:
    """Sums over 3, 5, 7 and 9 rows, in LANES columns.

    Each is summed afresh: in float32 a running sum would carry an edge's energy into the flat area below it.
    """
    three = load(ring, (row % RING, j)) + _pair(ring, row, 1, j)
    five = three + _pair(ring, row, 2, j)
    seven = five + _pair(ring, row, 3, j)
    return three, five, seven, seven + _pair(ring, row, 4, j)


@helper
def _forward(a: Any, b: Any) -> tuple[Any, ...]:
    return forward4(a[0], b[0]), forward4(a[1], b[1]), forward4(a[2], b[2]), forward4(a[3], b[3])


@helper
def _back(a: Any, b: Any) -> tuple[Any, ...]:
    return back4(a[0], b[0]), back4(a[1], b[1]), back4(a[2], b[2]), back4(a[3], b[3])


@helper
def least_energies(ring: np.ndarray, row: int, width: int, out: np.ndarray) -> None:
    """Put 81·m for one row into `out`."""
    # left, here and right are the column sums at offsets −4, 0 and +4. Sliding gives the offsets between.
    here = _column_sums(ring, row, 0)
    left = _back((zero(), zero(), zero(), zero()), here)
    for j in range(0, width, LANES):
        ahead = _column_sums(ring, row, j + LANES)
        right = _forward(here, ahead)
        three = slide3(left[0], here[0]) + here[0] + slide1(here[0], right[0])
        five = slide3(left[1], here[1]) + here[1] + slide1(here[1], right[1])
        five += slide2(left[1], here[1]) + slide2(here[1], right[1])
        a, b = left[2] + here[2], here[2] + right[2]
        seven = (slide1(a, b) + slide2(a, b)) + (slide3(a, b) + here[2])
        a, b = left[3] + here[3], here[3] + right[3]
        nine = (slide1(a, b) + slide2(a, b)) + (slide3(a, b) + (a + right[3]))
        small = minimum(three * (81 / 9), five * (81 / 25))
        store(out, (j,), minimum(minimum(small, seven * (81 / 49)), nine))
        left, here = _back(here, ahead), ahead


@helper
def gains(least: Any, variance: np.float32) -> Any:
    """The gains for a vector of 81·m. Dividing in a loop of its own spares the processor a long wait."""
    noise = np.float32(81) * variance
    return noise / maximum(least, noise)
