"""The fingerprint estimate K̂ = Σ WᵢIᵢ / Σ Iᵢ² (Barni et al. 2018, eq. 1)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.noise.cleanup import clean
from sensorprint.noise.jit import aligned_zeros, kernel, read_only
from sensorprint.noise.planes import LUMINANCE, Channel, luminance, to_channels, to_planes
from sensorprint.noise.vectors import rounded_product, store, up_to
from sensorprint.noise.wavelet import channel_residuals, plane_residuals
from sensorprint.noise.wide import LANES, load, load_channel

SATURATED = 250.0
"""Values above this are left out. JPEG spreads a clipped 255 over the few levels below it."""

DARK = 1e-6
"""A sum of squares below that of one 16-bit level: nothing to divide by."""

Terms = tuple[np.ndarray, np.ndarray]


@kernel
def _weigh(noise: np.ndarray, values: np.ndarray, limit: np.float32) -> None:
    for i in range(len(values)):
        value = values[i] if values[i] <= limit else np.float32(0)
        noise[i] *= value
        values[i] = value * value


def fingerprint_terms(pixels: np.ndarray, *, skip_saturated: bool = True) -> Terms:
    """One photo's share of eq. 1: W·I and I², each float32 C×H×W.

    With `skip_saturated`, both are zero wherever a channel is clipped, since it holds no fingerprint there.
    """
    planes = to_planes(pixels)
    noise = plane_residuals(planes)
    limit = np.float32(SATURATED if skip_saturated else np.finfo(np.float32).max)
    _weigh(noise.reshape(-1), planes.reshape(-1), limit)
    return noise, planes


@dataclass(frozen=True, eq=False)
class Filtered:
    """A photo's channels I and their C×H×W residuals W, which can be summed without storing the terms."""

    channels: list[Channel]
    residuals: np.ndarray

    @classmethod
    def of(cls, pixels: np.ndarray) -> "Filtered":
        """Filter H×W or H×W×3 pixels."""
        channels = to_channels(pixels)
        return cls(channels, channel_residuals(channels))


@kernel
def _add_weighted(
    samples: np.ndarray, first: int, residual: np.ndarray, weight: np.float32, out: np.ndarray
) -> None:
    step = 3 if samples.itemsize == 1 else 1
    for i in range(len(out)):
        values, noise, sums = samples[i, first:], residual[i], out[i]
        for j in range(len(sums)):
            value = np.float32(values[step * j])
            sums[j] += weight * noise[j] * (value if value <= np.float32(SATURATED) else np.float32(0))


def weighted_luminance(pixels: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """The luminance of `fingerprint_terms`' W·I, for pixels whose C×H×W residuals are known."""
    channels, out = to_channels(pixels), aligned_zeros(*residuals.shape[1:])
    weights = LUMINANCE if len(channels) == 3 else np.ones(1, np.float32)
    for (samples, first), residual, weight in zip(channels, residuals, weights, strict=True):
        _add_weighted(read_only(samples), first, read_only(np.ascontiguousarray(residual)), weight, out)
    return out


@kernel
def _accumulate(
    samples: np.ndarray, step: int, residual: np.ndarray, numerator: np.ndarray, denominator: np.ndarray
) -> None:
    for i in range(0, len(residual), LANES):
        values = up_to(load_channel(samples, (step * i,)), SATURATED)
        store(numerator, (i,), load(numerator, (i,)) + rounded_product(values, load(residual, (i,))))
        store(denominator, (i,), load(denominator, (i,)) + rounded_product(values, values))


def _add_channel(
    channel: Channel, residual: np.ndarray, numerator: np.ndarray, denominator: np.ndarray
) -> None:
    """Add W·I and I² to the sums. The three arrays are flat."""
    step, samples = channel.samples.size // len(residual), channel.samples.reshape(-1)[channel.first :]
    # Loading colour pixels reads two pixels beyond them.
    whole = max(len(residual) - 2, 0) // LANES * LANES
    _accumulate(read_only(samples), step, read_only(residual[:whole]), numerator, denominator)
    rest = samples[step * whole :: step].astype(np.float32)
    rest[rest > SATURATED] = 0
    numerator[whole:] += rest * residual[whole:]
    denominator[whole:] += rest * rest


class FingerprintSums:
    """The running sums of eq. 1. A grey photo among colour ones counts in all three channels."""

    def __init__(self) -> None:
        self.count = 0
        self._sums: list[np.ndarray] = []

    def add(self, terms: Terms) -> None:
        """Add one result of `fingerprint_terms`, which stays unchanged."""
        for total, term in zip(self._admit(terms[0].shape), terms, strict=True):
            total += term

    def add_photo(self, photo: Filtered) -> None:
        """Add a photo's terms without its saturated pixels, in one pass over the memory."""
        numerator, denominator = self._admit(photo.residuals.shape)
        for place, sums in enumerate(zip(numerator, denominator, strict=True)):
            own = place % len(photo.channels)
            _add_channel(photo.channels[own], *(plane.reshape(-1) for plane in (photo.residuals[own], *sums)))

    def _admit(self, shape: tuple[int, ...]) -> list[np.ndarray]:
        """Count a photo of C×H×W, and return the two sums, with room for its channels."""
        if not self._sums:
            self._sums = [aligned_zeros(*shape), aligned_zeros(*shape)]
        (_, height, width), (channels, *size) = self._sums[0].shape, shape
        if size != [height, width]:
            raise UsageError(
                f"A photo of {size[1]}×{size[0]} cannot join a fingerprint of {width}×{height}. "
                "Give photos of one size."
            )
        if channels > len(self._sums[0]):
            self._sums = [np.repeat(total, channels, axis=0) for total in self._sums]
        self.count += 1
        return self._sums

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
        sums.add_photo(Filtered.of(pixels))
    return sums.cleaned()
