"""The clean-up of a residual or a fingerprint: it removes the patterns that whole camera models share."""

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.patterns import remove_line_means, shrink_spectrum
from sensorprint.noise.planes import check_range
from sensorprint.noise.wavelet import WINDOWS, luminance_residual

NOTHING = 1e-30
"""A variance so small that its float32 squares underflow: the plane counts as blank."""


def _shrunk(plane: np.ndarray, variance: float) -> np.ndarray:
    if variance < NOTHING:
        plane.fill(0)
        return plane
    return shrink_spectrum(plane, variance, WINDOWS)


def clean(plane: np.ndarray) -> np.ndarray:
    """An H×W plane without its row, column and periodic patterns, as a new float32 array.

    Row and column means go from each of the four 2×2 sub-lattices. Then the wavelet filter's shrinkage is
    applied to the magnitude of the Fourier transform, with σ² the plane's own variance.
    """
    plane = np.asarray(plane)
    if plane.ndim != 2 or plane.size == 0 or plane.dtype.kind not in "fiu":
        raise UsageError(f"A plane must be an H×W array of numbers; this is {plane.dtype}, {plane.shape}.")
    check_range(plane)
    return clean_residual(plane)


def clean_residual(plane: np.ndarray) -> np.ndarray:
    """`clean` for a plane that came from the wavelet filter, and so needs no checking."""
    out = aligned_empty(*plane.shape)
    return _shrunk(out, remove_line_means(out, np.ascontiguousarray(plane, np.float32)))


def residual(pixels: np.ndarray) -> np.ndarray:
    """The cleaned luminance residual of H×W or H×W×3 pixels, as float32 H×W on the 0 to 255 scale."""
    plane = luminance_residual(pixels)
    return _shrunk(plane, remove_line_means(plane))
