"""The weighing of coefficients in JPEG's 8×8 cosine transform (ITU-T T.81)."""

import numpy as np

from sensorprint.kernels.jit import kernel
from sensorprint.kernels.memory import aligned_empty

COSINES = (np.cos(np.outer(np.arange(8), 2 * np.arange(8) + 1) * np.pi / 16) / 2).astype(np.float32)
COSINES[0] /= np.sqrt(2)
_INVERSE = np.ascontiguousarray(COSINES.T)


@kernel
def blend(
    fine: np.ndarray,
    coarse: np.ndarray,
    fine_weight: np.float32,
    coarse_weight: np.float32,
    light: np.ndarray,
) -> None:
    """Replace `fine` by `light` times the weighted sum of `fine` and `coarse`."""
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
def _divide_by_variance(strip: np.ndarray, floor: np.float32, own_share: float, energy: np.ndarray) -> None:
    blocks = strip.shape[2]
    for u in range(8):
        for v in range(8):
            for b in range(blocks):
                energy[u, v, b] = strip[u, v, b] * strip[u, v, b]
    for b in range(blocks):
        strip[0, 0, b] = 0
        energy[0, 0, b] = np.float32(0.5) * (energy[0, 1, b] + energy[1, 0, b])
    own, shared = np.float32(own_share), np.float32((1 - own_share) / 9)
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


def weigh_cosines(
    planes: np.ndarray,
    mixing: np.ndarray,
    floors: np.ndarray,
    own_share: float,
    gains: np.ndarray,
    out: np.ndarray,
) -> float:
    """Transform, divide by the variance where the floor is positive, apply `gains`, and add back to `out`.

    The variance is the floor, `own_share` of a coefficient's square, and the rest from the 3×3 around it.
    Returns the energy of the weighted coefficients.
    """
    blocks = planes.shape[2] // 8
    strip, scratch = aligned_empty(2, 8, 8, blocks)
    return _weigh(planes, mixing, floors, own_share, gains, out, strip, scratch, aligned_empty(8 * blocks))


@kernel
def _weigh(
    planes: np.ndarray,
    mixing: np.ndarray,
    floors: np.ndarray,
    own_share: float,
    gains: np.ndarray,
    out: np.ndarray,
    strip: np.ndarray,
    scratch: np.ndarray,
    row: np.ndarray,
) -> float:
    channels, height, width = planes.shape
    blocks, energy = width // 8, 0.0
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
                _divide_by_variance(strip, floors[axis], own_share, scratch)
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
