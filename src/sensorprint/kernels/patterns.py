"""The removal of row and column means, and the operations on a whole spectrum."""

import math

import numpy as np

from sensorprint.kernels import fourier
from sensorprint.kernels.jit import Input, helper, kernel
from sensorprint.kernels.memory import aligned_empty, aligned_zeros, pitch
from sensorprint.kernels.rounding import sums_of_sizes
from sensorprint.kernels.shrinkage import MARGIN, REACH, RING, check_windows, gains, least_energies
from sensorprint.kernels.vectors import wide
from sensorprint.kernels.vectors.ends import load_part, store_part
from sensorprint.kernels.vectors.operations import prefetch, store
from sensorprint.kernels.vectors.simd import LANES, evens, load, load_complex, odds, weave, zero

_EVEN, _ODD = np.tile(np.eye(2, dtype=np.float32), wide.LANES // 2)


@helper
def centre_row(row: np.ndarray, column_sums: np.ndarray) -> None:
    """Centre the even and the odd pixels of a row, and add it to `column_sums`."""
    width, sums, even, odd = len(row), wide.zero(), wide.load(_EVEN, (0,)), wide.load(_ODD, (0,))
    for j in range(0, width, wide.LANES):
        sums += load_part(row, (j,))
    means = even * (wide.total(sums * even) / (width - width // 2))
    means += odd * (wide.total(sums * odd) / max(width // 2, 1))
    for j in range(0, width, wide.LANES):
        centred = load_part(row, (j,)) - means
        store_part(row, (j,), centred)
        store_part(column_sums, (j,), load_part(column_sums, (j,)) + centred)


@kernel
def _centre_rows(plane: np.ndarray, column_sums: np.ndarray) -> None:
    """Centre each row, and sum the columns of the even and of the odd rows."""
    for i in range(len(plane)):
        centre_row(plane[i], column_sums[i % 2])


@kernel
def _subtract(plane: np.ndarray, means: np.ndarray) -> None:
    for i in range(len(plane)):
        row, own = plane[i], means[i % 2]
        for j in range(len(row)):
            row[j] -= own[j]


def remove_line_means(plane: np.ndarray, source: np.ndarray | None = None) -> None:
    """Remove row and column means from each 2×2 sub-lattice, in place.

    With a float32 `source` of its shape, `plane` is first filled from that.
    """
    if source is not None:
        # The means would take a constant away too, but would leave its rounding errors.
        np.subtract(source, source[0, 0], out=plane)
    columns = aligned_zeros(2, plane.shape[1])
    _centre_rows(plane, columns)
    remove_column_means(plane, columns)


def remove_column_means(plane: np.ndarray, column_sums: np.ndarray) -> None:
    """Finish `remove_line_means` for rows that `centre_row` has put into the 2×W `column_sums`."""
    counts = np.array([[(len(plane) + 1) // 2], [max(len(plane) // 2, 1)]], np.float32)
    _subtract(plane, column_sums / counts)


@kernel
def _shrink(
    spectrum: np.ndarray, bins: int, beyond: np.ndarray, variance: np.float32, ring: np.ndarray
) -> None:
    """Apply the Wiener gain to a half spectrum. `beyond` holds the squared magnitudes just right of it."""
    height, least = len(spectrum), ring[RING]
    for k in range(height + REACH):
        slot, inside = k % RING, k < height
        for j in range(0, bins if inside else 0, LANES):
            a, b = load(spectrum, (k, 2 * j)), load(spectrum, (k, 2 * j + LANES))
            a, b = a * a, b * b
            store(ring, (slot, j), evens(a, b) + odds(a, b))
        for j in range(bins if inside else 0, bins + MARGIN, LANES):
            store(ring, (slot, j), zero())
        for j in range(beyond.shape[1] if inside else 0):
            ring[slot, bins + j] = beyond[k, j]
        i = k - REACH
        if i >= 0:
            least_energies(ring, i, bins, least)
            for j in range(0, bins, LANES):
                gain = gains(load(least, (j,)), variance)
                prefetch(spectrum, (k + 1, 2 * j))
                store(spectrum, (i, 2 * j), load_complex(spectrum, (i, 2 * j)) * weave(gain, gain))


def without_lines(plane: np.ndarray) -> tuple[np.ndarray, float]:
    """`fourier.forward` of a plane after `remove_line_means`, and its variance. The plane stays as it is."""
    height, width = plane.shape
    if height % 2 or width % 2:
        source, plane = plane, aligned_empty(height, width)
        remove_line_means(plane, source)
    # With even sides, those means are just the first and the middle row and column of the spectrum.
    spectrum = fourier.forward(plane)
    spectrum[:, :2] = spectrum[:, width + width % 2 :] = spectrum[0] = 0
    if height % 2 == 0:
        spectrum[height // 2] = 0
    return spectrum, 2 * sums_of_sizes(spectrum.reshape(-1))[1] / max(plane.size - 1, 1)


def shrink_spectrum(
    spectrum: np.ndarray, variance: float, windows: tuple[int, ...], out: np.ndarray
) -> np.ndarray:
    """Apply the Wiener gain to a spectrum `without_lines`, and transform it back into `out`."""
    check_windows(windows)
    (height, width), bins = out.shape, out.shape[1] // 2 + 1
    # The method filters the whole spectrum, with zeros outside it. Its first row and column are zero by
    # now, so the gains are as symmetric as the spectrum, and half of it will do.
    mirrored = width - np.arange(bins, min(bins + REACH, width))
    beyond = np.abs(spectrum.view(np.complex64)[-np.arange(height)[:, None], mirrored], order="C") ** 2
    ring = aligned_zeros(RING + 1, pitch(bins + 2 * MARGIN))
    _shrink(spectrum, bins, beyond, np.float32(variance), ring)
    return fourier.inverse(spectrum, out)


@kernel
def _multiply(
    first: Input, second: Input, out: np.ndarray, scale: np.float32, sign: np.float32, step: int
) -> None:
    for i in range(len(first)):
        row = step * i % len(first)
        for j in range(0, first.shape[1] - 2 * LANES + 1, 2 * LANES):
            left, right = load(first, (i, j)), load(first, (i, j + LANES))
            a, b = evens(left, right) * scale, odds(left, right) * scale
            left, right = load(second, (row, j)), load(second, (row, j + LANES))
            c, d = evens(left, right), odds(left, right) * sign
            store(out, (i, j), weave(a * c - b * d, b * c + a * d))


def spectral_product(first: np.ndarray, second: np.ndarray, *, conjugate: bool, upended: bool) -> np.ndarray:
    """The product of two of `fourier.forward`'s spectra. The second may be conjugated and upended."""
    out = aligned_empty(*first.shape)
    _multiply(first, second, out, np.float32(1), np.float32(-1 if conjugate else 1), -1 if upended else 1)
    return out


def cross_spectrum(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    """That of two planes' circular products without their mean. It replaces the `first` of their spectra."""
    _multiply(first, second, first, np.float32(math.sqrt(size)), np.float32(-1), 1)
    first[0, :2] = 0
    return first
