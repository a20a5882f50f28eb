"""How strongly each pixel of a photo speaks for a faint pattern multiplied into it."""

import numpy as np

from sensorprint.noise.cleanup import remove_line_means
from sensorprint.noise.compression import COSINES, OPPONENT, measure_compression
from sensorprint.noise.jit import kernel, read_only
from sensorprint.noise.planes import checked_planes

# The least variance that a coefficient of luminance and of each chroma channel is credited with.
VARIANCE_FLOORS = np.array([1, 2, 2], np.float32)
OWN_SHARE = 0.25
# A frequency that JPEG quantised with this step gets half the weight.
HALVING_STEP = 5.0
# As the faint variance rises above JPEG's 1/12, the fine part's share goes from the least to the most.
FAINT_VARIANCES = (0.088, 0.1)
FINE_SHARES = (0.2, 0.85)
_INVERSE = np.ascontiguousarray(COSINES.T)


def noise_score(planes: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """g = J ⊙ C⁻¹J: the gradient of the log-likelihood of C×H×W planes J under a change J·(1 + K).

    C⁻¹J is a blend of two estimates in JPEG's 8×8 cosine transform, each scaled to unit energy:

    - fine, for pixels as the forger left them: each coefficient of luminance and chroma over its variance,
      which is a floor, a quarter of its own square, and three quarters of the mean square of the 3×3
      frequencies around it;
    - coarse, for pixels that JPEG has quantised since: the H×W `residual`, with each frequency weighted by
      1/(1 + (step/5)²).

    Margins that fill no block get no weight. Row and column means are removed as in the clean-up.
    """
    planes = read_only(checked_planes(planes))
    mixing = OPPONENT if len(planes) == 3 else np.ones((1, 1), np.float32)
    compression = measure_compression(planes)
    share = np.interp(compression.faint_variance, FAINT_VARIANCES, FINE_SHARES)
    survival = (1 / (1 + (compression.steps / HALVING_STEP) ** 2)).astype(np.float32)

    score, coarse = np.zeros(planes.shape, np.float32), np.zeros((1, *residual.shape), np.float32)
    fine_energy = _weigh(planes, mixing, VARIANCE_FLOORS, np.ones_like(survival), score)
    source = read_only(np.ascontiguousarray(residual, np.float32)[None])
    coarse_energy = _weigh(source, np.ones((1, 1), np.float32), np.zeros(1, np.float32), survival, coarse)
    # Below this a part holds only the rounding errors of a blank photo.
    fine_weight, coarse_weight = (
        weight * np.sqrt(residual.size / energy) if energy > 1e-6 * residual.size else 0.0
        for weight, energy in ((share, fine_energy), (1 - share, coarse_energy))
    )
    for channel, plane in enumerate(score):
        weights = np.float32(fine_weight), np.float32(coarse_weight * mixing[0, channel])
        _blend(plane, coarse[0], *weights, planes[channel])
        remove_line_means(plane)
    return score


@kernel
def _blend(
    fine: np.ndarray,
    coarse: np.ndarray,
    fine_weight: np.float32,
    coarse_weight: np.float32,
    light: np.ndarray,
) -> None:
    for y in range(fine.shape[0]):
        for x in range(fine.shape[1]):
            fine[y, x] = (fine_weight * fine[y, x] + coarse_weight * coarse[y, x]) * light[y, x]


# A strip of blocks is held as [row in block, column in block, block], so that every loop runs along blocks.
@kernel
def _transform(matrix: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    """Apply `matrix` along the first axis and swap the first two. Twice over, this is the 2-D transform."""
    for j in range(8):
        for i in range(8):
            m0, m1, m2, m3 = matrix[i, 0], matrix[i, 1], matrix[i, 2], matrix[i, 3]
            m4, m5, m6, m7 = matrix[i, 4], matrix[i, 5], matrix[i, 6], matrix[i, 7]
            for b in range(source.shape[2]):
                low = (
                    m0 * source[0, j, b] + m1 * source[1, j, b] + m2 * source[2, j, b] + m3 * source[3, j, b]
                )
                high = (
                    m4 * source[4, j, b] + m5 * source[5, j, b] + m6 * source[6, j, b] + m7 * source[7, j, b]
                )
                target[j, i, b] = low + high


@kernel
def _divide_by_variance(strip: np.ndarray, floor: np.float32, energy: np.ndarray) -> None:
    blocks = strip.shape[2]
    for u in range(8):
        for v in range(8):
            for b in range(blocks):
                energy[u, v, b] = strip[u, v, b] * strip[u, v, b]
    for b in range(blocks):
        strip[0, 0, b] = 0
        energy[0, 0, b] = np.float32(0.5) * (energy[0, 1, b] + energy[1, 0, b])
    own, shared = np.float32(OWN_SHARE), np.float32((1 - OWN_SHARE) / 9)
    for u in range(8):
        above, below = max(u - 1, 0), min(u + 1, 7)
        for v in range(8):
            left, right = max(v - 1, 0), min(v + 1, 7)
            for b in range(blocks):
                around = energy[above, left, b] + energy[above, v, b] + energy[above, right, b]
                around += energy[u, left, b] + energy[u, v, b] + energy[u, right, b]
                around += energy[below, left, b] + energy[below, v, b] + energy[below, right, b]
                strip[u, v, b] /= floor + own * energy[u, v, b] + shared * around


@kernel
def _apply_gains(strip: np.ndarray, gains: np.ndarray) -> float:
    energy = np.float32(0)
    for u in range(8):
        for v in range(8):
            gain = gains[u, v]
            for b in range(strip.shape[2]):
                strip[u, v, b] *= gain
                energy += strip[u, v, b] * strip[u, v, b]
    return float(energy)


@kernel
def _weigh(
    planes: np.ndarray, mixing: np.ndarray, floors: np.ndarray, gains: np.ndarray, out: np.ndarray
) -> float:
    """Transform, divide by the variance where the floor is positive, apply `gains`, and add back to `out`.

    Returns the energy of the weighted coefficients.
    """
    channels, height, width = planes.shape
    blocks, energy = width // 8, 0.0
    strip, scratch = np.empty((8, 8, blocks), np.float32), np.empty((8, 8, blocks), np.float32)
    row = np.empty(blocks * 8, np.float32)
    for top in range(0, height - 7, 8):
        for axis in range(channels):
            for i in range(8):
                for x in range(blocks * 8):
                    row[x] = 0
                for channel in range(channels):
                    weight = mixing[axis, channel]
                    for x in range(blocks * 8):
                        row[x] += weight * planes[channel, top + i, x]
                for b in range(blocks):
                    for j in range(8):
                        strip[i, j, b] = row[8 * b + j]
            _transform(COSINES, strip, scratch)
            _transform(COSINES, scratch, strip)
            if floors[axis] > 0:
                _divide_by_variance(strip, floors[axis], scratch)
            energy += _apply_gains(strip, gains)
            _transform(_INVERSE, strip, scratch)
            _transform(_INVERSE, scratch, strip)
            for i in range(8):
                for b in range(blocks):
                    for j in range(8):
                        row[8 * b + j] = strip[i, j, b]
                for channel in range(channels):
                    weight = mixing[axis, channel]
                    for x in range(blocks * 8):
                        out[channel, top + i, x] += weight * row[x]
    return energy
