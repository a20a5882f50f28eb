"""The clean-up of a residual or a fingerprint: it removes the patterns that whole camera models share."""

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.patterns import remove_line_means, shrink_spectrum, without_lines
from sensorprint.noise.planes import check_range
from sensorprint.noise.wavelet import WINDOWS, luminance_residual

NOTHING = 1e-30
"""A variance so small that its float32 squares underflow: the plane counts as blank."""


def clean(plane: np.ndarray) -> np.ndarray:
    """An H×W plane without its row, column and periodic patterns, as a new float32 array.

    Row and column means go from each of the four 2×2 sub-lattices. Then the wavelet filter's shrinkage is
    applied to the magnitude of the Fourier transform, with σ² the plane's own variance.
    """
    plane = np.asarray(plane)
    if plane.ndim != 2 or plane.size == 0 or plane.dtype.kind not in "fiu":
        raise UsageError(f"A plane must be an H×W array of numbers; this is {plane.dtype}, {plane.shape}.")
    check_range(plane)
    # A large mean would leave its rounding errors in the spectrum.
    centred = aligned_empty(*plane.shape)
    remove_line_means(centred, np.ascontiguousarray(plane, np.float32))
    return clean_residual(centred, out=centred)


def clean_residual(plane: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """`clean` for a plane from the wavelet filter, which needs no checking. It may be `out` too."""
    spectrum, variance = without_lines(plane)
    out = aligned_empty(*plane.shape) if out is None else out
    if variance < NOTHING:
        out.fill(0)
        return out
    return shrink_spectrum(spectrum, variance, WINDOWS, out)


def residual(pixels: np.ndarray) -> np.ndarray:
    """The cleaned luminance residual of H×W or H×W×3 pixels, as float32 H×W on the 0 to 255 scale."""
    plane = luminance_residual(pixels)
    return clean_residual(plane, out=plane)
