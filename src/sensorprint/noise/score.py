"""How strongly each pixel of a photo speaks for a faint pattern multiplied into it."""

import numpy as np

from sensorprint.kernels.cosines import blend, weigh_cosines
from sensorprint.kernels.memory import aligned_empty, aligned_zeros
from sensorprint.kernels.patterns import remove_column_means
from sensorprint.noise.compression import OPPONENT, Compression, measure_compression
from sensorprint.noise.planes import checked_pixels, to_samples
from sensorprint.noise.strips import make_room, strips

# The least variance that a coefficient of luminance and of each chroma channel is credited with.
VARIANCE_FLOORS = np.array([1, 2, 2], np.float32)
OWN_SHARE = 0.25
# A frequency that JPEG quantised with this step gets half the weight.
HALVING_STEP = 5.0
# The fine part's share straight after JPEG, and in pixels that were changed since.
FINE_SHARES = (0.2, 0.85)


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
    survival = (1 / (1 + (compression.steps / HALVING_STEP) ** 2)).astype(np.float32)

    make_room(pixels.shape)
    score, coarse = aligned_empty(channels, height, width), aligned_empty(1, height, width)
    parts, fine_energy = [strip.rows for strip in strips(height, width)], 0.0
    for rows in parts:
        samples = to_samples(pixels[rows])
        fine_energy += weigh_cosines(
            samples, mixing, VARIANCE_FLOORS, OWN_SHARE, np.ones_like(survival), score[:, rows]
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
    make_room(pixels.shape)
    return score
