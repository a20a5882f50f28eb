"""Rounding to 8 bits, and dot products of such rows in integers."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from sensorprint.kernels.jit import helper, kernel
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.vectors.operations import store
from sensorprint.kernels.vectors.simd import add_products, load_shorts, no_sums, total

STEP = 16
"""Products in one instruction."""

RUN = 65536
"""Products that may be summed in 32 bits: 65536 · 128² < 2³¹."""

PANEL = 256
"""The most rows of the smaller matrix that are held widened at a time."""


@kernel
def sum_of_squares(values: np.ndarray) -> float:
    energy = 0.0
    for i in range(len(values)):
        energy += np.float64(values[i]) ** 2
    return energy


@kernel
def round_to_bytes(values: np.ndarray, scale: np.float32, out: np.ndarray) -> None:
    """Put `values` times `scale` into `out`, rounded and clipped to ±127."""
    for i in range(len(values)):
        out[i] = np.int32(np.rint(min(max(values[i] * scale, np.float32(-127)), np.float32(127))))


@helper
def _add_four(sums: Any, x: Any, rows: Any) -> tuple[Any, ...]:
    return (
        add_products(sums[0], x, rows[0]),
        add_products(sums[1], x, rows[1]),
        add_products(sums[2], x, rows[2]),
        add_products(sums[3], x, rows[3]),
    )


@helper
def _flush(sums: Any, out: np.ndarray, i: int, j: int) -> None:
    out[i, j] += total(sums[0])
    out[i, j + 1] += total(sums[1])
    out[i, j + 2] += total(sums[2])
    out[i, j + 3] += total(sums[3])


@kernel
def _streamed(
    a: np.ndarray, b: np.ndarray, a_rows: np.ndarray, b_rows: np.ndarray, n: int, out: np.ndarray
) -> None:
    """For few rows of `a`, where memory sets the pace: read four rows of `b` side by side, in place."""
    for first in range(0, n, RUN):
        for j in range(0, len(b_rows), 4):
            p, q, r, s = b_rows[j], b_rows[j + 1], b_rows[j + 2], b_rows[j + 3]
            for i in range(len(a_rows)):
                row, sums = a_rows[i], (no_sums(), no_sums(), no_sums(), no_sums())
                for x in range(first, min(first + RUN, n), STEP):
                    four = (
                        load_shorts(b, (p + x,)),
                        load_shorts(b, (q + x,)),
                        load_shorts(b, (r + x,)),
                        load_shorts(b, (s + x,)),
                    )
                    sums = _add_four(sums, load_shorts(a, (row + x,)), four)
                _flush(sums, out, i, j)


@helper
def _widen(source: np.ndarray, rows: np.ndarray, first: int, length: int, out: np.ndarray) -> None:
    """Copy `length` values of some rows to `out` in 16 bits, the rows interleaved in runs of STEP."""
    for x in range(0, length, STEP):
        for k in range(len(rows)):
            store(out, (len(rows) * x + k * STEP,), load_shorts(source, (rows[k] + first + x,)))


@kernel
def _tiled(
    a: np.ndarray,
    b: np.ndarray,
    a_rows: np.ndarray,
    b_rows: np.ndarray,
    n: int,
    out: np.ndarray,
    panel: np.ndarray,
    tile: np.ndarray,
) -> None:
    """For many rows, where arithmetic sets the pace: 2×4 sums at a time, from pieces that fit the cache."""
    piece = len(tile) // 4
    for first in range(0, n, piece):
        length = min(piece, n - first)
        for i in range(0, len(a_rows), 2):
            _widen(a, a_rows[i : i + 2], first, length, panel[i // 2])
        for j in range(0, len(b_rows), 4):
            _widen(b, b_rows[j : j + 4], first, length, tile)
            for i in range(0, len(a_rows), 2):
                upper = lower = (no_sums(), no_sums(), no_sums(), no_sums())
                for x in range(0, length, STEP):
                    four = (
                        load_shorts(tile, (4 * x,)),
                        load_shorts(tile, (4 * x + STEP,)),
                        load_shorts(tile, (4 * x + 2 * STEP,)),
                        load_shorts(tile, (4 * x + 3 * STEP,)),
                    )
                    upper = _add_four(upper, load_shorts(panel, (i // 2, 2 * x)), four)
                    lower = _add_four(lower, load_shorts(panel, (i // 2, 2 * x + STEP)), four)
                _flush(upper, out, i, j)
                _flush(lower, out, i + 1, j)


def _flat(matrix: np.ndarray, multiple: int) -> tuple[np.ndarray, np.ndarray]:
    """The memory that a matrix spans, and each row's start in it. The last repeats, up to a multiple."""
    (rows, n), stride = matrix.shape, matrix.strides[0]
    starts = np.minimum(np.arange(rows + -rows % multiple), rows - 1) * stride
    lowest = matrix[0 if stride >= 0 else -1]
    return as_strided(lowest, ((rows - 1) * abs(stride) + n,), (1,), writeable=False), starts - starts.min()


def _whole_steps(a: np.ndarray, b: np.ndarray, n: int) -> np.ndarray:
    """The products over the first `n` columns, a multiple of STEP."""
    few = len(a) <= 4
    (left, a_rows), (right, b_rows) = _flat(a, 1 if few else 2), _flat(b, 4)
    out = np.zeros((len(a_rows), len(b_rows)))
    if few:
        _streamed(left, right, a_rows, b_rows, n, out)
    else:
        # Longer pieces read memory better, but the panel should stay in the second-level cache.
        piece = 8192 if len(a) <= 24 else 2048
        panel, tile = (
            aligned_empty(*shape, dtype=np.int16) for shape in [(len(a_rows) // 2, 2 * piece), (4 * piece,)]
        )
        _tiled(left, right, a_rows, b_rows, n, out, panel, tile)
    return out[: len(a), : len(b)]


def row_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a·bᵀ in float64, for int8 matrices with rows of one length."""
    if len(a) > len(b):
        return np.ascontiguousarray(row_products(b, a).T)
    a, b = (x if x.strides[1] == 1 else np.ascontiguousarray(x) for x in (a, b))
    n = a.shape[1] // STEP * STEP
    out = np.zeros((len(a), len(b)))
    if n < a.shape[1]:
        out += np.einsum("ik,jk->ij", a[:, n:].astype(np.int32), b[:, n:].astype(np.int32))
    for i in range(0, len(a) if n else 0, PANEL):
        out[i : i + PANEL] += _whole_steps(a[i : i + PANEL], b, n)
    return out
