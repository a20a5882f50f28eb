"""How strongly each pixel of a photo speaks for a faint pattern multiplied into it."""

import numpy as np

from sensorprint.noise.cleanup import remove_line_means
from sensorprint.noise.jit import kernel, read_only
from sensorprint.noise.planes import checked_planes

# JPEG's own colour axes (ITU-T T.871) and 8×8 cosine transform: what it removes is then easy to discount.
OPPONENT = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
COSINES = (np.cos(np.outer(np.arange(8), 2 * np.arange(8) + 1) * np.pi / 16) / 2).astype(np.float32)
COSINES[0] /= np.sqrt(2)
# Variances below these may be what JPEG left of a larger one. It quantises chroma about twice as coarsely.
VARIANCE_FLOORS = np.array([9, 36, 36], np.float32)
OWN_SHARE = 0.25


def noise_score(planes: np.ndarray) -> np.ndarray:
    """g = J ⊙ C⁻¹J for C×H×W planes J: the gradient of their log-likelihood under a change J(1 + K).

    C is diagonal in the 8×8 cosine transform of luminance and two chroma channels. A coefficient's variance
    is a floor, plus a quarter of its own square and three quarters of the mean square of the 3×3
    frequencies around it. Block means, and margins that fill no block, get no weight. Last, row and column
    means are removed as in the clean-up.
    """
    planes = checked_planes(planes)
    mixing = OPPONENT if len(planes) == 3 else np.ones((1, 1), np.float32)
    score = np.zeros_like(planes)
    _score(read_only(planes), mixing, COSINES, np.ascontiguousarray(COSINES.T), VARIANCE_FLOORS, score)
    for plane in score:
        remove_line_means(plane)
    return score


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
def _score(
    planes: np.ndarray,
    mixing: np.ndarray,
    forward: np.ndarray,
    inverse: np.ndarray,
    floors: np.ndarray,
    score: np.ndarray,
) -> None:
    channels, height, width = planes.shape
    blocks = width // 8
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
                for j in range(8):
                    for b in range(blocks):
                        strip[i, j, b] = row[8 * b + j]
            _transform(forward, strip, scratch)
            _transform(forward, scratch, strip)
            _divide_by_variance(strip, floors[axis], scratch)
            _transform(inverse, strip, scratch)
            _transform(inverse, scratch, strip)
            for i in range(8):
                for j in range(8):
                    for b in range(blocks):
                        row[8 * b + j] = strip[i, j, b]
                for channel in range(channels):
                    weight = mixing[axis, channel]
                    for x in range(blocks * 8):
                        score[channel, top + i, x] += weight * row[x] * planes[channel, top + i, x]
