"""The noise residual W = I − F(I), where F is a Wiener filter in the wavelet domain. For each channel I:

1. Transform I by LEVELS levels of the db4 wavelet, with symmetric borders.
2. For each detail coefficient c, let m be the least of the mean squares of its band over the square WINDOWS
   around it, with zeros outside the band.
3. Keep c · σ²/max(m, σ²), the part of c that is noise: all of it where the scene is flat, little at an edge.
4. Set the approximation to zero, and transform back.

`tests/noise/twin.py` does the same with PyWavelets, and the tests hold the two equal.
"""

from collections.abc import Sequence

import numpy as np

from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.planes import Channel
from sensorprint.kernels.wavelet import Pyramid
from sensorprint.noise.planes import check_range, checked_planes, luminance_weights, to_channels

LEVELS = 4
SIGMA = 3
"""σ, the standard deviation that the noise is taken to have, on a scale of 0 to 255."""
WINDOWS = (3, 5, 7, 9)


def _pyramid(shape: tuple[int, int]) -> Pyramid:
    return Pyramid(*shape, levels=LEVELS, variance=SIGMA**2, windows=WINDOWS)


def wavelet_residual(planes: np.ndarray) -> np.ndarray:
    """The noise residual W = I − F(I) of C×H×W planes on 0 to 255, as float32 C×H×W."""
    planes = checked_planes(planes)
    check_range(planes)
    return channel_residuals([Channel(plane) for plane in planes])


def channel_residuals(channels: Sequence[Channel]) -> np.ndarray:
    """`wavelet_residual` of channels that came from `to_channels`."""
    shape = channels[0].shape
    pyramid, residuals = _pyramid(shape), aligned_empty(len(channels), *shape)
    for channel, residual in zip(channels, residuals, strict=True):
        pyramid.shrink_details(channel)  # Steps 1 to 3.
        pyramid.invert(out=residual)  # Step 4.
    return residuals


def luminance_residual(pixels: np.ndarray) -> np.ndarray:
    """The luminance of the channels' residuals, float32 H×W, from H×W or H×W×3 pixels.

    The inverse transform is linear, so the channels are mixed before it and it runs only once.
    """
    channels = to_channels(pixels)
    shape = channels[0].shape
    pyramid = _pyramid(shape)
    for index, weight in enumerate(luminance_weights(len(channels))):
        pyramid.shrink_details(channels[index], weight=weight, add=index > 0)
    return pyramid.invert(out=aligned_empty(*shape))
