"""The noise residual W = I − F(I), and its clean-up of the patterns that whole camera models share.

F is a Wiener filter in the wavelet domain. For each channel I:

1. Transform I by some `levels` of the db4 wavelet, with symmetric borders.
2. For each detail coefficient c, let m be the least of the mean squares of its band over the square `windows`
   around it, with zeros outside the band.
3. Keep c · σ²/max(m, σ²), the part of c that is noise: all of it where the scene is flat, little at an edge.
4. Set the approximation to zero, and transform back.

`tests/noise/twin.py` does the same with PyWavelets, and the tests hold the two equal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.patterns import remove_line_means, shrink_spectrum, without_lines
from sensorprint.kernels.planes import Channel
from sensorprint.kernels.wavelet import Pyramid
from sensorprint.noise.planes import check_range, luminance_weights, pixel_luminance, to_channels

WINDOWS = (3, 5, 7, 9)

NOTHING = 1e-30
"""A variance so small that its float32 squares underflow: the plane counts as blank."""


@dataclass(frozen=True)
class Wavelet:
    """The denoiser. `sigma` is the standard deviation that the noise is taken to have, on 0 to 255."""

    levels: int = 4
    sigma: float = 3
    windows: tuple[int, ...] = WINDOWS

    def __call__(self, channels: Sequence[Channel], weights: np.ndarray | None = None) -> np.ndarray:
        """The float32 C×H×W residuals of some channels; or with `weights`, their weighted sum as 1×H×W."""
        shape = channels[0].shape
        pyramid = Pyramid(*shape, levels=self.levels, variance=self.sigma**2, windows=self.windows)
        if weights is not None:
            # The inverse transform is linear, so the channels are mixed before it and it runs only once.
            for index, (channel, weight) in enumerate(zip(channels, weights, strict=True)):
                pyramid.shrink_details(channel, weight=weight, add=index > 0)
            return pyramid.invert(out=aligned_empty(*shape))[None]
        residuals = aligned_empty(len(channels), *shape)
        for channel, residual in zip(channels, residuals, strict=True):
            pyramid.shrink_details(channel)  # Steps 1 to 3.
            pyramid.invert(out=residual)  # Step 4.
        return residuals


class Denoiser(Protocol):
    """Every residual comes from a call of one of these, such as `Wavelet`."""

    def __call__(self, channels: Sequence[Channel], weights: np.ndarray | None = None) -> np.ndarray:
        """The float32 C×H×W residuals of some channels; or with `weights`, their weighted sum as 1×H×W."""


class Filtered(NamedTuple):
    """A photo's channels I and their C×H×W residuals W, as the fingerprint's estimate needs them."""

    channels: list[Channel]
    residuals: np.ndarray

    @classmethod
    def of(cls, pixels: np.ndarray, denoiser: Denoiser) -> "Filtered":
        """Filter H×W or H×W×3 pixels."""
        channels = to_channels(pixels)
        return cls(channels, denoiser(channels))


@dataclass(frozen=True, eq=False)
class Denoised:
    """Some `pixels` as the tests need them: their `luminance` and its `residual`, both H×W.

    The residual is `rough` before the clean-up.
    """

    pixels: np.ndarray
    luminance: np.ndarray
    rough: np.ndarray
    residual: np.ndarray

    @classmethod
    def of(cls, pixels: np.ndarray, denoiser: Denoiser) -> "Denoised":
        """Denoise H×W or H×W×3 pixels."""
        rough = rough_residual(pixels, denoiser)
        return cls(pixels, pixel_luminance(pixels), rough, clean_residual(rough))


def rough_residual(pixels: np.ndarray, denoiser: Denoiser) -> np.ndarray:
    """The luminance of the channels' residuals, float32 H×W, from H×W or H×W×3 pixels."""
    channels = to_channels(pixels)
    return denoiser(channels, luminance_weights(len(channels)))[0]


def residual(pixels: np.ndarray, denoiser: Denoiser = Wavelet()) -> np.ndarray:
    """The cleaned luminance residual of H×W or H×W×3 pixels, as float32 H×W on the 0 to 255 scale."""
    plane = rough_residual(pixels, denoiser)
    return clean_residual(plane, out=plane)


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
    """`clean` for a plane from the denoiser, which needs no checking. It may be `out` too."""
    spectrum, variance = without_lines(plane)
    out = aligned_empty(*plane.shape) if out is None else out
    if variance < NOTHING:
        out.fill(0)
        return out
    return shrink_spectrum(spectrum, variance, WINDOWS, out)
