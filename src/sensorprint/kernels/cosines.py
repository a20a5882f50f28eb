"""The weighing of coefficients in JPEG's 8×8 cosine transform (ITU-T T.81)."""

from typing import Any

import numpy as np

from sensorprint.kernels.jit import helper, kernel
from sensorprint.kernels.memory import aligned_empty, pitch
from sensorprint.kernels.planes import read_row
from sensorprint.kernels.simd import beside_left, beside_right, load, store, transpose, zero

COSINES = (np.cos(np.outer(np.arange(8), 2 * np.arange(8) + 1) * np.pi / 16) / 2).astype(np.float32)
COSINES[0] /= np.sqrt(2)
_FIRST_LANE = np.eye(8, dtype=np.float32)[0]


@kernel
def _blend(
    fine: np.ndarray, coarse: np.ndarray, weights: np.ndarray, samples: np.ndarray, light: np.ndarray
) -> None:
    for y in range(len(coarse)):
        for channel in range(len(fine)):
            read_row(samples, y, channel, len(light), light)
            row, other = fine[channel][y], coarse[y]
            fine_weight, coarse_weight = weights[0], weights[1 + channel]
            for x in range(len(light)):
                row[x] = (fine_weight * row[x] + coarse_weight * other[x]) * light[x]


def blend(fine: np.ndarray, coarse: np.ndarray, weights: np.ndarray, samples: np.ndarray) -> None:
    """Replace each `fine` plane by its channel of the `samples`, times its weighted sum with `coarse`.

    The float32 `weights` are that of the fine planes, and then that of `coarse` in each channel.
    """
    _blend(fine, coarse, weights, samples, aligned_empty(coarse.shape[1]))


# A tile holds one block, a vector to a row. Even cosines are symmetric about the middle; odd ones, opposite.
@helper
def _down(tile: np.ndarray) -> None:
    """Transform each column."""
    a, b, c, d = load(tile, (0, 0)), load(tile, (1, 0)), load(tile, (2, 0)), load(tile, (3, 0))
    e, f, g, h = load(tile, (7, 0)), load(tile, (6, 0)), load(tile, (5, 0)), load(tile, (4, 0))
    for u in range(0, 8, 2):
        even, odd = COSINES[u], COSINES[u + 1]
        store(tile, (u, 0), (a + e) * even[0] + (b + f) * even[1] + (c + g) * even[2] + (d + h) * even[3])
        store(tile, (u + 1, 0), (a - e) * odd[0] + (b - f) * odd[1] + (c - g) * odd[2] + (d - h) * odd[3])


@helper
def _up(tile: np.ndarray) -> None:
    """Undo `_down`."""
    a, b, c, d = load(tile, (0, 0)), load(tile, (2, 0)), load(tile, (4, 0)), load(tile, (6, 0))
    e, f, g, h = load(tile, (1, 0)), load(tile, (3, 0)), load(tile, (5, 0)), load(tile, (7, 0))
    for i in range(4):
        even = a * COSINES[0, i] + b * COSINES[2, i] + c * COSINES[4, i] + d * COSINES[6, i]
        odd = e * COSINES[1, i] + f * COSINES[3, i] + g * COSINES[5, i] + h * COSINES[7, i]
        store(tile, (i, 0), even + odd)
        store(tile, (7 - i, 0), even - odd)


@helper
def _with_neighbours(row: Any) -> Any:
    return beside_left(row) + row + beside_right(row)


@helper
def _divide_by_variance(tile: np.ndarray, floor: np.float32, own_share: float) -> None:
    own, shared = np.float32(own_share), np.float32((1 - own_share) / 9)
    # The mean gets no weight, and lends its neighbours the mean of their own squares.
    corner, first, second = load(_FIRST_LANE, (0,)), load(tile, (0, 0)), load(tile, (1, 0))
    row = first - first * corner
    energy = row * row + (beside_right(first * first) + second * second) * corner * 0.5
    above = here = _with_neighbours(energy)
    for u in range(8):
        following = load(tile, (min(u + 1, 7), 0))
        below = _with_neighbours(following * following)
        store(tile, (u, 0), row / (floor + own * energy + shared * (above + here + below)))
        row, energy, above, here = following, following * following, here, below


@helper
def _mixed_in(planes: np.ndarray, left: int, weights: np.ndarray, out: np.ndarray, out_left: int) -> None:
    for i in range(8):
        row = load(planes, (0, i, left)) * weights[0]
        if len(planes) == 3:
            row += load(planes, (1, i, left)) * weights[1] + load(planes, (2, i, left)) * weights[2]
        store(out, (i, out_left), row)


@kernel
def _weigh(
    samples: np.ndarray,
    mixing: np.ndarray,
    floors: np.ndarray,
    own_share: float,
    gains: np.ndarray,
    out: np.ndarray,
    band: np.ndarray,
    tiles: np.ndarray,
    energies: np.ndarray,
) -> None:
    """Eight rows at a time are read into `band`, so the photo is never held in floats."""
    channels, height, width = out.shape
    for top in range(0, height - 7, 8):
        for channel in range(channels):
            for i in range(8):
                read_row(samples, top + i, channel, width, band[channel, i])
        energy = zero()
        for left in range(0, width - 7, 8):
            for axis in range(channels):
                tile = tiles[axis]
                _mixed_in(band, left, mixing[axis], tile, 0)
                _down(tile)
                transpose(tile, (0, 0), tile, (0, 0))
                _down(tile)
            for axis in range(channels):
                tile = tiles[axis]
                if floors[axis] > 0:
                    _divide_by_variance(tile, floors[axis], own_share)
                for u in range(8):
                    row = load(tile, (u, 0)) * load(gains, (u, 0))
                    energy += row * row
                    store(tile, (u, 0), row)
            for axis in range(channels):
                tile = tiles[axis]
                _up(tile)
                transpose(tile, (0, 0), tile, (0, 0))
                _up(tile)
            for channel in range(channels):
                _mixed_in(tiles, 0, mixing[:, channel], out[channel, top : top + 8], left)
        store(energies, (top // 8, 0), energy)


def weigh_cosines(
    samples: np.ndarray,
    mixing: np.ndarray,
    floors: np.ndarray,
    own_share: float,
    gains: np.ndarray,
    out: np.ndarray,
) -> float:
    """Mix the `samples`, transform, divide by the variance where the floor is positive, apply `gains`, undo.

    The variance is the floor, `own_share` of a coefficient's square, and the rest from the 3×3 around it.
    The planes go `out`, with 0 beyond the whole blocks. Returns the energy of the weighted coefficients.
    """
    channels, height, width = out.shape
    band, tiles = aligned_empty(channels, 8, pitch(width)), aligned_empty(channels, 8, 8)
    energies = aligned_empty(height // 8, 8)
    out[:, height // 8 * 8 :] = out[:, :, width // 8 * 8 :] = 0
    # A tile's coefficients lie transposed.
    _weigh(samples, mixing, floors, own_share, gains.T.copy(), out, band, tiles, energies)
    return float(energies.sum(dtype=np.float64))
