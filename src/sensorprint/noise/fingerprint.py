"""The fingerprint estimate K̂ = Σ WᵢIᵢ / Σ Iᵢ² (Barni et al. 2018, eq. 1)."""

from collections.abc import Iterable

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.noise.cleanup import clean
from sensorprint.noise.jit import kernel, read_only
from sensorprint.noise.planes import checked_pixels, luminance, to_planes
from sensorprint.noise.wavelet import byte_residuals, channel_residuals

SATURATED = 250.0
"""Values above this are left out. JPEG spreads a clipped 255 over the few levels below it."""

DARK = 1e-6
"""A sum of squares below that of one 16-bit level: nothing to divide by."""

_PIECE = 8192

Terms = tuple[np.ndarray, np.ndarray]


@kernel
def _weigh(noise: np.ndarray, values: np.ndarray, limit: np.float32) -> None:
    for i in range(len(values)):
        value = values[i] if values[i] <= limit else np.float32(0)
        noise[i] *= value
        values[i] = value * value


@kernel
def _weigh_bytes(noise: np.ndarray, samples: np.ndarray, limit: np.uint8, squares: np.ndarray) -> None:
    # A piece at a time, and with the channels apart, so that both loops vectorise.
    apart = np.empty((3, _PIECE), np.uint8)
    for start in range(0, noise.shape[1], _PIECE):
        piece = samples[3 * start : 3 * (start + _PIECE)]
        for i in range(len(piece) // 3):
            apart[0, i], apart[1, i], apart[2, i] = piece[3 * i], piece[3 * i + 1], piece[3 * i + 2]
        for channel in range(3):
            plane, target = noise[channel, start : start + _PIECE], squares[channel, start : start + _PIECE]
            for i in range(len(plane)):
                value = apart[channel, i] if apart[channel, i] <= limit else np.uint8(0)
                plane[i] *= np.float32(value)
                target[i] = np.uint16(value) * np.uint16(value)


@kernel
def _add_squares(total: np.ndarray, squares: np.ndarray) -> None:
    for i in range(len(total)):
        total[i] += np.float32(squares[i])


def fingerprint_terms(pixels: np.ndarray, *, skip_saturated: bool = True) -> Terms:
    """One photo's share of eq. 1: W·I and I², each C×H×W.

    Both are float32, but I² of 8-bit colour pixels is uint16: moving memory costs more than the arithmetic.
    With `skip_saturated`, both are zero wherever a channel is clipped, since it holds no fingerprint there.
    """
    pixels = checked_pixels(pixels)
    if pixels.dtype == np.uint8 and pixels.shape[2] == 3:
        pixels = np.ascontiguousarray(pixels)
        noise = byte_residuals(pixels)
        squares = np.empty(noise.shape, np.uint16)
        highest = np.uint8(SATURATED if skip_saturated else 255)
        _weigh_bytes(noise.reshape(3, -1), read_only(pixels.ravel()), highest, squares.reshape(3, -1))
        return noise, squares
    planes = to_planes(pixels)
    noise = channel_residuals(planes)
    limit = np.float32(SATURATED if skip_saturated else np.finfo(np.float32).max)
    _weigh(noise.reshape(-1), planes.reshape(-1), limit)
    return noise, planes


class FingerprintSums:
    """The running sums of eq. 1. A grey photo among colour ones counts in all three channels."""

    def __init__(self) -> None:
        self.count = 0
        self._sums: list[np.ndarray] = []

    def add(self, terms: Terms) -> None:
        """Add one result of `fingerprint_terms`, which stays unchanged."""
        if not self._sums:
            self._sums = [np.zeros(term.shape, np.float32) for term in terms]
        (_, height, width), (channels, *size) = self._sums[0].shape, terms[0].shape
        if size != [height, width]:
            raise UsageError(
                f"A photo of {size[1]}×{size[0]} cannot join a fingerprint of {width}×{height}. "
                "Give photos of one size."
            )
        if channels > len(self._sums[0]):
            self._sums = [np.repeat(total, channels, axis=0) for total in self._sums]
        for total, term in zip(self._sums, terms, strict=True):
            if term.dtype == np.uint16:
                _add_squares(total.reshape(-1), read_only(term.ravel()))
            else:
                total += term
        self.count += 1

    def raw(self) -> np.ndarray:
        """Eq. 1 for each channel, float32 C×H×W; zero where no photo had light."""
        if not self._sums:
            raise UsageError("A fingerprint needs at least one photo, and none was given.")
        numerator, denominator = self._sums
        return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > DARK)

    def cleaned(self) -> np.ndarray:
        """Alice's fingerprint: the cleaned luminance of eq. 1, float32 H×W."""
        return clean(luminance(self.raw()))


def estimate_fingerprint(photos: Iterable[np.ndarray]) -> np.ndarray:
    """Alice's fingerprint, float32 H×W, from pixel arrays of one size, taken one at a time."""
    sums = FingerprintSums()
    for pixels in photos:
        sums.add(fingerprint_terms(pixels))
    return sums.cleaned()
