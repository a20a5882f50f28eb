"""The fingerprint estimate K̂ = Σ WᵢIᵢ / Σ Iᵢ² (Barni et al. 2018, eq. 1)."""

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.kernels.memory import aligned_zeros
from sensorprint.kernels.sums import add_terms
from sensorprint.noise.denoising import Filtered, clean
from sensorprint.noise.planes import luminance, luminance_weights

SATURATED = 250.0
"""Values above this are left out. JPEG spreads a clipped 255 over the few levels below it."""

_NO_LIMIT = float(np.finfo(np.float32).max)

DARK = 1e-6
"""A sum of squares below that of one 16-bit level: nothing to divide by."""

Terms = tuple[np.ndarray, np.ndarray]


class FingerprintSums:
    """The running sums of eq. 1. A grey photo among colour ones counts in all three channels."""

    def __init__(self) -> None:
        self.count = 0
        self._sums: list[np.ndarray] = []

    def add(self, terms: Terms) -> None:
        """Add the `terms` of other sums, which stay unchanged."""
        for total, term in zip(self._admit(terms[0].shape), terms, strict=True):
            total += term

    def add_photo(
        self, photo: Filtered, *, skip_saturated: bool = True, mask: np.ndarray | None = None, times: int = 1
    ) -> None:
        """Add a photo's W·I and I². With an H×W `mask` of 0 and 1, it counts only where that is 1.

        With `skip_saturated` a clipped value does not count, since it holds no fingerprint. Adding a photo −1
        `times` takes it out again, but for rounding.
        """
        limit = SATURATED if skip_saturated else _NO_LIMIT
        for index, (products, squares) in enumerate(
            zip(*self._admit(photo.residuals.shape, times), strict=True)
        ):
            own = index % len(photo.channels)
            add_terms(
                photo.channels[own],
                photo.residuals[own],
                products,
                squares,
                limit=limit,
                mask=mask,
                weight=times,
            )

    def _admit(self, shape: tuple[int, ...], times: int = 1) -> list[np.ndarray]:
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
        self.count += times
        return self._sums

    @property
    def terms(self) -> Terms:
        """Σ W·I and Σ I², each float32 C×H×W. They are not copies."""
        if not self._sums:
            raise UsageError("A fingerprint needs at least one photo, and none was given.")
        return self._sums[0], self._sums[1]

    def raw(self) -> np.ndarray:
        """Eq. 1 for each channel, float32 C×H×W; zero where no photo had light."""
        numerator, denominator = self.terms
        return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > DARK)

    def cleaned(self) -> np.ndarray:
        """Alice's fingerprint: the cleaned luminance of eq. 1, float32 H×W."""
        return clean(luminance(self.raw()))


def weighted_luminance(photo: Filtered) -> np.ndarray:
    """The luminance of eq. 1's W·I, without clipped values."""
    out = aligned_zeros(*photo.residuals.shape[1:])
    for channel, residual, weight in zip(*photo, luminance_weights(len(photo.channels)), strict=True):
        add_terms(channel, residual, out, limit=SATURATED, weight=weight)
    return out
