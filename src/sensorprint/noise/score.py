"""How strongly each pixel of a photo speaks for a faint pattern multiplied into it.

That depends on what JPEG has done to the pixels, which is read from them: a header may be gone or untrue.
"""

from dataclasses import dataclass

import numpy as np

from sensorprint.kernels.cosines import COSINES, blend, weigh_cosines
from sensorprint.kernels.memory import aligned_empty, aligned_zeros
from sensorprint.kernels.patterns import remove_column_means
from sensorprint.noise.cells import strips
from sensorprint.noise.planes import checked_pixels, to_planes, to_samples

# JPEG's own colour axes (ITU-T T.871).
OPPONENT = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)

SAMPLED_BLOCKS = 40
# Rounding pixels leaves noise of variance 1/12 on each coefficient, so a quantised zero stays below this.
ZERO = 1.5
LARGEST_STEP = 64.0
# As the faint variance rises above JPEG's 1/12 through this range, it shows a change since the compression.
FAINT_VARIANCES = (0.088, 0.1)
# So does the share of unreachable colours. Three in four of the colours next to a reachable one are not.
UNREACHABLE_SHARES = (0.001, 0.005)
_TRANSFORM = np.kron(COSINES, COSINES).astype(np.float64)
_HIGH = np.add.outer(np.arange(8), np.arange(8)) >= 7
# The luminance steps of quality 50 (ITU-T T.81, table K.1), which most programs scale as libjpeg does.
_STANDARD_STEPS = np.array(
    [
        [16, 11, 10, 16, 24, 40, 51, 61],
        [12, 12, 14, 19, 26, 58, 60, 55],
        [14, 13, 16, 24, 40, 57, 69, 56],
        [14, 17, 22, 29, 51, 87, 80, 62],
        [18, 22, 37, 56, 68, 109, 103, 77],
        [24, 35, 55, 64, 81, 104, 113, 92],
        [49, 64, 78, 87, 103, 121, 120, 101],
        [72, 92, 95, 98, 112, 100, 103, 99],
    ]
)
# Rounding makes the smallest survivors this much smaller than their step.
_SHORTFALL = 0.35
_NEVER_QUANTISED = 0.4

# The least variance that a coefficient of luminance and of each chroma channel is credited with.
VARIANCE_FLOORS = np.array([1, 2, 2], np.float32)
# Where a JPEG was changed only slightly, the change is nearly all that its finest detail holds. So these
# floors apply up to the first faint variance, and the usual ones from the second.
LOW_FLOORS, SLIGHT_CHANGE = np.array([0.3, 0.15, 0.15], np.float32), (0.13, 0.25)
OWN_SHARE = 0.25
# A frequency that JPEG quantised with this step gets half the weight.
HALVING_STEP = 5.0
# The fine part's share straight after JPEG, and in pixels that were changed since.
FINE_SHARES = (0.2, 0.85)


@dataclass(frozen=True, eq=False)
class Compression:
    """`steps` is 8×8: for each luminance frequency, about the smallest size that survived.

    `faint_variance` is that of the high frequencies near zero. It is 1/12 straight after JPEG, and more if
    the photo was never compressed or has been changed since. `unreachable` is the share of the pixels whose
    colour no JPEG decodes to. It shows a change that is too slight for the variance, as in a dark photo.
    """

    steps: np.ndarray
    faint_variance: float
    unreachable: float = 0.0

    @property
    def quality(self) -> float:
        """About the JPEG quality with these steps: near 100 if the pixels show no compression."""
        seen = self.steps < LARGEST_STEP
        if self.faint_variance > _NEVER_QUANTISED or not seen.any():
            return 100.0
        factor = float(np.median((self.steps[seen] + _SHORTFALL) / _STANDARD_STEPS[seen]))
        return 100 - 50 * factor if factor <= 1 else 50 / factor

    @property
    def since(self) -> float:
        """From 0 to 1: how sure it is that the pixels were changed after their last compression."""
        signs = (self.faint_variance, FAINT_VARIANCES), (self.unreachable, UNREACHABLE_SHARES)
        return max(float(np.interp(value, span, (0, 1))) for value, span in signs)

    @property
    def last_quality(self) -> float:
        """That of the last saving. A compression that came before a planting has taken nothing from it."""
        return self.quality + self.since * (100 - self.quality)


def measure_compression(pixels: np.ndarray) -> Compression:
    """Measure H×W or H×W×3 pixels, on up to 40×40 blocks spread over them."""
    pixels = np.atleast_3d(pixels)
    rows, columns, channels = pixels.shape[0] // 8, pixels.shape[1] // 8, pixels.shape[2]
    blocks = pixels[: rows * 8, : columns * 8].reshape(rows, 8, columns, 8, channels)
    sample = blocks[:: rows // (SAMPLED_BLOCKS + 1) + 1, :, :: columns // (SAMPLED_BLOCKS + 1) + 1]
    sample = sample.swapaxes(1, 2).reshape(-1, 64, channels)
    sample = to_planes(sample) if sample.size else np.empty((channels, 0, 64))
    # Clipping spreads energy over every frequency, and would hide the zeros.
    sample = sample[:, ((sample > 0) & (sample < 255)).all(axis=(0, 2))]
    count = sample.shape[1]
    if count == 0:
        return Compression(np.full((8, 8), ZERO, np.float32), 1 / 12)
    # Rounded, this is the very luminance that the decoder had.
    luminance = np.rint(np.einsum("c,cbp->bp", OPPONENT[0], sample) if channels == 3 else sample[0])
    sizes = np.abs(_TRANSFORM @ luminance.T).astype(np.float32)
    sizes[0] = 0
    high = sizes[_HIGH.ravel()]
    faint = high[high < ZERO]
    # The lowest tenth of the survivors, after the one block in 200 that rounding alone may lift.
    survivors = np.sort(np.where(sizes > ZERO, np.minimum(sizes, LARGEST_STEP), LARGEST_STEP), axis=1)
    rank = (0.1 * np.sum(survivors < LARGEST_STEP, axis=1) + 0.005 * count).astype(int)
    steps = survivors[np.arange(64), rank].reshape(8, 8).astype(np.float32)
    return Compression(steps, float(np.mean(faint**2)) if faint.size else ZERO**2, _unreachable(sample))


def _unreachable(sample: np.ndarray) -> float:
    """Of some unclipped pixels, the share that is not the rounded colour of any whole Y, Cb and Cr."""
    if len(sample) == 1:
        return 0.0
    colours = sample.reshape(3, -1).astype(np.float64)
    decoded = np.linalg.inv(OPPONENT) @ np.rint(OPPONENT @ colours)
    # A decoder's own arithmetic is a little inexact.
    return float(np.mean(np.abs(decoded - colours).max(axis=0) > 0.51))


def noise_score(
    pixels: np.ndarray, residual: np.ndarray, compression: Compression | None = None
) -> np.ndarray:
    """g = J ⊙ C⁻¹J, as C×H×W: the gradient of the log-likelihood of pixels J under a change J·(1 + K).

    C⁻¹J is a blend of two estimates in JPEG's 8×8 cosine transform, each scaled to unit energy:

    - fine, for pixels as the forger left them: each coefficient of luminance and chroma over its variance,
      which is a floor, a quarter of its own square, and three quarters of the mean square of the 3×3
      frequencies around it;
    - coarse, for pixels that JPEG has quantised since: the H×W `residual`, with each frequency weighted by
      1/(1 + (step/5)²).

    Margins that fill no block get no weight. Row and column means are removed as in the clean-up.
    """
    height, width, channels = checked_pixels(pixels).shape
    mixing = OPPONENT if channels == 3 else np.ones((1, 1), np.float32)
    compression = compression or measure_compression(pixels)
    share = np.interp(compression.since, (0, 1), FINE_SHARES)
    slight = compression.since * np.interp(compression.faint_variance, SLIGHT_CHANGE, (1, 0))
    floors = (VARIANCE_FLOORS + slight * (LOW_FLOORS - VARIANCE_FLOORS)).astype(np.float32)
    survival = (1 / (1 + (compression.steps / HALVING_STEP) ** 2)).astype(np.float32)

    score, coarse = aligned_empty(channels, height, width), aligned_empty(1, height, width)
    parts, fine_energy = [strip.rows for strip in strips(height, width)], 0.0
    for rows in parts:
        samples = to_samples(pixels[rows])
        fine_energy += weigh_cosines(
            samples, mixing, floors, OWN_SHARE, np.ones_like(survival), score[:, rows]
        )
    source = np.ascontiguousarray(residual, np.float32)[None]
    unmixed, no_variance = np.ones((1, 1), np.float32), np.zeros(1, np.float32)
    coarse_energy = weigh_cosines(source, unmixed, no_variance, 0.0, survival, coarse)
    # Below this a part holds only the rounding errors of a blank photo.
    fine_weight, coarse_weight = (
        weight * np.sqrt(residual.size / energy) if energy > 1e-6 * residual.size else 0.0
        for weight, energy in ((share, fine_energy), (1 - share, coarse_energy))
    )
    weights = np.array([fine_weight, *(coarse_weight * part for part in mixing[0])], np.float32)
    sums = aligned_zeros(channels, 2, width)
    for rows in parts:
        samples = to_samples(pixels[rows]) if parts[1:] else samples
        blend(score[:, rows], coarse[0, rows], weights, samples, sums)
    for plane, column_sums in zip(score, sums, strict=True):
        remove_column_means(plane, column_sums)
    return score
