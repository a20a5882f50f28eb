"""The weighing of coefficients in JPEG's 8×8 cosine transform (ITU-T T.81)."""

from typing import Any

import numpy as np

from sensorprint.kernels.jit import Input, helper, kernel
from sensorprint.kernels.memory import aligned_empty, aligned_zeros, pitch
from sensorprint.kernels.patterns import centre_row
from sensorprint.kernels.planes import in_bytes, read_row
from sensorprint.kernels.vectors.ends import load_part, store_part
from sensorprint.kernels.vectors.operations import prefetch, store
from sensorprint.kernels.vectors.simd import beside_left, beside_right, load, transposed
from sensorprint.kernels.vectors.wide import LANES

COSINES = (np.cos(np.outer(np.arange(8), 2 * np.arange(8) + 1) * np.pi / 16) / 2).astype(np.float32)
COSINES[0] /= np.sqrt(2)
_ROOT, _COS, _SIN = np.float32(0.5**0.5), np.float32(np.cos(np.pi / 8)), np.float32(np.sin(np.pi / 8))
_FACTORS = np.append(8**-0.5, 0.25 / np.cos(np.arange(1, 8) * np.pi / 16))
_SCALES = np.outer(_FACTORS, _FACTORS).astype(np.float32)
# So many columns of eight rows stay in the nearest cache.
_RUN = 128
_FIRST_LANE = np.eye(8, dtype=np.float32)[0]


@kernel
def _blend(
    fine: np.ndarray,
    coarse: Input,
    weights: Input,
    samples: Input,
    step: int,
    column_sums: np.ndarray,
    light: np.ndarray,
) -> None:
    width = coarse.shape[1]
    for y in range(len(coarse)):
        for channel in range(len(fine)):
            read_row(samples, step, y, channel, width, light)
            row, fine_weight, coarse_weight = fine[channel, y], weights[0], weights[1 + channel]
            for x in range(0, width, LANES):
                both = fine_weight * load_part(row, (x,)) + coarse_weight * load_part(coarse, (y, x))
                store_part(row, (x,), both * load_part(light, (x,)))
            centre_row(row, column_sums[channel, y % 2])


def blend(
    fine: np.ndarray, coarse: np.ndarray, weights: np.ndarray, samples: np.ndarray, column_sums: np.ndarray
) -> None:
    """Replace each `fine` plane by its channel of the `samples`, times its weighted sum with `coarse`.

    The float32 `weights` are that of the fine planes, and then that of `coarse` in each channel. Each row is
    then centred, and added to its plane's `column_sums`, as `remove_column_means` needs them.
    """
    _blend(fine, coarse, weights, *in_bytes(samples), column_sums, aligned_empty(pitch(coarse.shape[1])))


# A tile is one block, as a tuple of eight vectors.
@helper
def _down(tile: Any) -> Any:
    """Transform each column, up to `_SCALES`, as Arai, Agui and Nakajima (1988) do it."""
    x0, x1, x2, x3, x4, x5, x6, x7 = tile
    s0, s1, s2, s3, d0, d1, d2, d3 = x0 + x7, x1 + x6, x2 + x5, x3 + x4, x0 - x7, x1 - x6, x2 - x5, x3 - x4
    outer, inner, bend = s0 + s3, s1 + s2, s0 - s3
    both, a, b, c = bend + (s1 - s2), d3 + d2, d2 + d1, d1 + d0
    p, q, u, v = a * _COS + c * -_SIN, a * _SIN + c * _COS, d0 + b * _ROOT, d0 + b * -_ROOT
    return outer + inner, u + q, bend + both * _ROOT, v - p, outer - inner, v + p, bend + both * -_ROOT, u - q


@helper
def _up(tile: Any) -> Any:
    """The transpose of `_down`'s matrix, which undoes it up to the same scales."""
    x0, x1, x2, x3, x4, x5, x6, x7 = tile
    u, q, v, p = x1 + x7, x1 - x7, x5 + x3, x5 - x3
    d3, b, c = p * _COS + q * _SIN, (u - v) * _ROOT, q * _COS - p * _SIN
    d0, d1, d2 = u + v + c, b + c, d3 + b
    outer, inner, both = x0 + x4, x0 - x4, (x2 - x6) * _ROOT
    bend = x2 + x6 + both
    s0, s1, s2, s3 = outer + bend, inner + both, inner - both, outer - bend
    return s0 + d0, s1 + d1, s2 + d2, s3 + d3, s3 - d3, s2 - d2, s1 - d1, s0 - d0


@helper
def _read(rows: np.ndarray, x: int) -> Any:
    a, b, c, d = load(rows, (0, x)), load(rows, (1, x)), load(rows, (2, x)), load(rows, (3, x))
    return a, b, c, d, load(rows, (4, x)), load(rows, (5, x)), load(rows, (6, x)), load(rows, (7, x))


@helper
def _with_neighbours(row: Any) -> Any:
    return beside_left(row) + row + beside_right(row)


@helper
def _divide_by_variance(rows: np.ndarray, x: int, floor: np.float32, own_share: float) -> None:
    own, shared = np.float32(own_share), np.float32((1 - own_share) / 9)
    # The mean gets no weight, and lends its neighbours the mean of their own squares.
    corner, first, second = load(_FIRST_LANE, (0,)), load(rows, (0, x)), load(rows, (1, x))
    row = first - first * corner
    above = energy = row * row + (beside_right(first * first) + second * second) * corner * 0.5
    for u in range(8):
        following = load(rows, (min(u + 1, 7), x))
        below = following * following
        store(rows, (u, x), row / (floor + own * energy + shared * _with_neighbours(above + energy + below)))
        row, above, energy = following, energy, below


@helper
def _mix(
    planes: np.ndarray, left: int, m: np.ndarray, out: np.ndarray, top: int, at: int, count: int
) -> None:
    """`count` columns of eight rows of one or three planes, times a matrix."""
    if len(planes) == 1:
        for i in range(8):
            for x in range(0, count, 8):
                store(out, (0, top + i, at + x), load(planes, (0, i, left + x)) * m[0, 0])
        return
    rows = (m[0, 0], m[0, 1], m[0, 2]), (m[1, 0], m[1, 1], m[1, 2]), (m[2, 0], m[2, 1], m[2, 2])
    for i in range(8):
        for x in range(0, count, 8):
            a, b, c = (
                load(planes, (0, i, left + x)),
                load(planes, (1, i, left + x)),
                load(planes, (2, i, left + x)),
            )
            for k in range(3):
                store(out, (k, top + i, at + x), a * rows[k][0] + b * rows[k][1] + c * rows[k][2])


@kernel
def _weigh(
    samples: Input,
    step: int,
    mixing: np.ndarray,
    unmixing: np.ndarray,
    floors: Input,
    own_share: float,
    gains: np.ndarray,
    out: np.ndarray,
    band: np.ndarray,
    run: np.ndarray,
    energies: np.ndarray,
) -> None:
    """Eight rows at a time are read into `band`, so the photo is never held in floats.

    Each step goes through all the blocks of a `run`, so that the processor can work on several at once.
    """
    channels, height, width = out.shape
    for top in range(0, height - 7, 8):
        for channel in range(channels):
            for i in range(8):
                read_row(samples, step, top + i, channel, width, band[channel, i])
        for left in range(0, width - 7, _RUN):
            count = min(_RUN, width // 8 * 8 - left)
            _mix(band, left, mixing, run, 0, 0, count)
            for axis in range(channels):
                rows, floor = run[axis], floors[axis]
                for x in range(0, count, 8):
                    for i in range(4):
                        prefetch(out, (axis, top + i + x % 16 // 2, left + x))
                    tile = _down(transposed(_down(_read(rows, x))))
                    for u in range(8):
                        store(rows, (u, x), tile[u] * load(_SCALES, (u, 0)))
                for x in range(0, count if floor > 0 else 0, 8):
                    _divide_by_variance(rows, x, floor, own_share)
                for u in range(8):
                    gain, energy = load(gains, (u, 0)), load(energies, (top // 8, 8 * u))
                    for x in range(0, count, 8):
                        row = load(rows, (u, x)) * gain
                        energy += row * row
                        store(rows, (u, x), row * load(_SCALES, (u, 0)))
                    store(energies, (top // 8, 8 * u), energy)
                for x in range(0, count, 8):
                    tile = _up(transposed(_up(_read(rows, x))))
                    for i in range(8):
                        store(rows, (i, x), tile[i])
            _mix(run, 0, unmixing, out, top, left, count)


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
    band, run = aligned_empty(channels, 8, pitch(width)), aligned_empty(channels, 8, _RUN)
    energies = aligned_zeros(height // 8, 64)
    out[:, height // 8 * 8 :] = out[:, :, width // 8 * 8 :] = 0
    # A tile's coefficients lie transposed.
    _weigh(
        *in_bytes(samples),
        mixing,
        mixing.T.copy(),
        floors,
        own_share,
        gains.T.copy(),
        out,
        band,
        run,
        energies,
    )
    return float(energies.sum(dtype=np.float64))
