"""The clean-up of a residual or a fingerprint: it removes the patterns that whole camera models share."""

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.noise import fourier
from sensorprint.noise.jit import aligned_empty, aligned_zeros, kernel, pitch
from sensorprint.noise.planes import check_range
from sensorprint.noise.shrinkage import MARGIN, REACH, RING, gains, least_energies
from sensorprint.noise.simd import LANES, evens, load, load_complex, odds, root, weave, zero
from sensorprint.noise.vectors import store
from sensorprint.noise.wavelet import luminance_residual

NOTHING = 1e-30
"""A variance so small that its float32 squares underflow: the plane counts as blank."""


@kernel
def _remove_row_means(plane: np.ndarray, column_sums: np.ndarray) -> None:
    """Centre the even and the odd pixels of each row, then sum the columns of even and of odd rows."""
    height, width = plane.shape
    pairs = width // 2
    for i in range(height):
        row, sums = plane[i], column_sums[i % 2]
        even = odd = np.float32(0)
        for j in range(pairs):
            even += row[2 * j]
            odd += row[2 * j + 1]
        if width % 2:
            even += row[width - 1]
        even, odd = even / np.float32(width - pairs), odd / np.float32(max(pairs, 1))
        for j in range(width):
            row[j] -= odd if j & 1 else even
            sums[j] += row[j]


@kernel
def _remove_column_means(plane: np.ndarray, column_means: np.ndarray) -> float:
    """Subtract one set of means from the even rows and one from the odd rows. Return the sum of squares."""
    energy = 0.0
    for i in range(len(plane)):
        row, means = plane[i], column_means[i % 2]
        squares = np.float32(0)
        for j in range(len(row)):
            row[j] -= means[j]
            squares += row[j] * row[j]
        energy += float(squares)
    return energy


@kernel
def _shrink(
    spectrum: np.ndarray, bins: int, beyond: np.ndarray, variance: np.float32, ring: np.ndarray
) -> None:
    """Apply the Wiener gain to a half spectrum. `beyond` holds the magnitudes just right of it."""
    height, least = len(spectrum), ring[RING]
    for k in range(height + REACH):
        slot, inside = k % RING, k < height
        for j in range(0, bins if inside else 0, LANES):
            a, b = load(spectrum, (k, 2 * j)), load(spectrum, (k, 2 * j + LANES))
            a, b = a * a, b * b
            store(ring, (slot, j), root(evens(a, b) + odds(a, b)))
        for j in range(bins if inside else 0, bins + MARGIN, LANES):
            store(ring, (slot, j), zero())
        for j in range(beyond.shape[1] if inside else 0):
            ring[slot, bins + j] = beyond[k, j]
        i = k - REACH
        if i >= 0:
            least_energies(ring, i, bins, least)
            for j in range(0, bins, LANES):
                gain = gains(load(least, (j,)), variance)
                store(spectrum, (i, 2 * j), load_complex(spectrum, (i, 2 * j)) * weave(gain, gain))


def remove_line_means(plane: np.ndarray) -> float:
    """Remove row and column means from each 2×2 sub-lattice, in place. Return the variance that is left."""
    height, width = plane.shape
    columns = aligned_zeros(2, width)
    _remove_row_means(plane, columns)
    columns[0] /= (height + 1) // 2
    columns[1] /= max(height // 2, 1)
    return _remove_column_means(plane, columns) / max(plane.size - 1, 1)


def _clean_in_place(plane: np.ndarray) -> np.ndarray:
    height, width = plane.shape
    variance = remove_line_means(plane)
    if variance < NOTHING:
        plane.fill(0)
        return plane
    # The method filters the whole spectrum, with zeros outside it. Its first row and column are zero by
    # now, so the gains are as symmetric as the spectrum, and half of it will do.
    spectrum, bins = fourier.forward(plane), width // 2 + 1
    mirrored = width - np.arange(bins, min(bins + REACH, width))
    beyond = np.abs(spectrum.view(np.complex64)[-np.arange(height)[:, None], mirrored], order="C")
    _shrink(spectrum, bins, beyond, np.float32(variance), aligned_zeros(RING + 1, pitch(bins + 2 * MARGIN)))
    return fourier.inverse(spectrum, plane)


def clean(plane: np.ndarray) -> np.ndarray:
    """An H×W plane without its row, column and periodic patterns, as a new float32 array.

    Row and column means go from each of the four 2×2 sub-lattices. Then the wavelet filter's shrinkage is
    applied to the magnitude of the Fourier transform, with σ² the plane's own variance.
    """
    plane = np.asarray(plane)
    if plane.ndim != 2 or plane.size == 0 or plane.dtype.kind not in "fiu":
        raise UsageError(f"A plane must be an H×W array of numbers; this is {plane.dtype}, {plane.shape}.")
    check_range(plane)
    out = aligned_empty(*plane.shape)
    # The means would take a constant away too, but would leave its rounding errors.
    np.subtract(plane, plane[0, 0], out=out, dtype=np.float32)
    return _clean_in_place(out)


def residual(pixels: np.ndarray) -> np.ndarray:
    """The cleaned luminance residual of H×W or H×W×3 pixels, as float32 H×W on the 0 to 255 scale."""
    return _clean_in_place(luminance_residual(pixels))
