"""Exact dot products of 8-bit rows with the packed 4-bit rows of `rounding.py`."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from sensorprint.kernels.jit import helper, kernel
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.rounding import HALF, byte_sum
from sensorprint.kernels.simd import (
    ZERO_CODE,
    add_products,
    add_shorts,
    high_nibbles,
    load_bytes,
    low_nibbles,
    no_shorts,
    no_sums,
    store,
    total,
)

SPAN = 256
"""Products that may be summed in 16 lanes of 16 bits: 256/16 · 15 · 128 < 2¹⁵. Rows hold whole spans."""

RUN = 2**18
"""Products that may be summed in 32 bits: 2¹⁸ · 15 · 128 < 2³¹."""

PANEL = 256
"""The most 8-bit rows that are copied side by side at a time."""


@helper
def _add_four(sums: Any, codes: Any, values: Any) -> tuple[Any, ...]:
    return (
        add_products(sums[0], codes[0], values),
        add_products(sums[1], codes[1], values),
        add_products(sums[2], codes[2], values),
        add_products(sums[3], codes[3], values),
    )


@helper
def _widened(sums: Any, shorts: Any) -> tuple[Any, ...]:
    return (
        add_shorts(sums[0], shorts[0]),
        add_shorts(sums[1], shorts[1]),
        add_shorts(sums[2], shorts[2]),
        add_shorts(sums[3], shorts[3]),
    )


@helper
def _flush(sums: Any, out: np.ndarray, i: int, j: int) -> None:
    out[i, j] += total(sums[0])
    out[i, j + 1] += total(sums[1])
    out[i, j + 2] += total(sums[2])
    out[i, j + 3] += total(sums[3])


@helper
def _four(source: np.ndarray, starts: Any, x: int) -> tuple[Any, ...]:
    # An unsigned index spares the test for a negative one.
    return (
        load_bytes(source, (np.uint64(starts[0] + x),)),
        load_bytes(source, (np.uint64(starts[1] + x),)),
        load_bytes(source, (np.uint64(starts[2] + x),)),
        load_bytes(source, (np.uint64(starts[3] + x),)),
    )


@kernel
def _streamed(
    a: np.ndarray, b: np.ndarray, a_rows: np.ndarray, b_rows: np.ndarray, n: int, out: np.ndarray
) -> None:
    """For few rows of `a`, where memory sets the pace: read four rows of `b` side by side, in place."""
    for first in range(0, n, RUN):
        for j in range(0, len(b_rows), 4):
            starts = b_rows[j], b_rows[j + 1], b_rows[j + 2], b_rows[j + 3]
            for i in range(len(a_rows)):
                row, sums = a_rows[i], (no_sums(), no_sums(), no_sums(), no_sums())
                for span in range(first, min(first + RUN, n), SPAN):
                    shorts = (no_shorts(), no_shorts(), no_shorts(), no_shorts())
                    for x in range(0, SPAN // 2, HALF):
                        p, q, r, s = _four(b, starts, span // 2 + x)
                        low = low_nibbles(p), low_nibbles(q), low_nibbles(r), low_nibbles(s)
                        shorts = _add_four(shorts, low, load_bytes(a, (row + span + 2 * x,)))
                        high = high_nibbles(p), high_nibbles(q), high_nibbles(r), high_nibbles(s)
                        shorts = _add_four(shorts, high, load_bytes(a, (row + span + 2 * x + HALF,)))
                    sums = _widened(sums, shorts)
                _flush(sums, out, i, j)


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
    """For many rows, where arithmetic sets the pace: 2×4 sums at a time, from pieces that fit the cache.

    `panel` and `tile` hold those rows of `a` and of `b`, a byte for each value and a vector of each in turn.
    """
    piece = len(tile) // 4
    for first in range(0, n, piece):
        length = min(piece, n - first)
        for i in range(len(a_rows)):
            for x in range(0, length, HALF):
                store(panel, (i // 2, 2 * x + i % 2 * HALF), load_bytes(a, (a_rows[i] + first + x,)))
        for j in range(0, len(b_rows), 4):
            for x in range(0, length, 2 * HALF):
                for k in range(4):
                    packed = load_bytes(b, (b_rows[j + k] + (first + x) // 2,))
                    store(tile, (4 * x + k * HALF,), low_nibbles(packed))
                    store(tile, (4 * x + (4 + k) * HALF,), high_nibbles(packed))
            for i in range(0, len(a_rows), 2):
                upper = lower = (no_sums(), no_sums(), no_sums(), no_sums())
                for span in range(0, length, SPAN):
                    above = below = (no_shorts(), no_shorts(), no_shorts(), no_shorts())
                    for x in range(span, span + SPAN, HALF):
                        codes = _four(tile, (0, HALF, 2 * HALF, 3 * HALF), 4 * x)
                        above = _add_four(above, codes, load_bytes(panel, (i // 2, 2 * x)))
                        below = _add_four(below, codes, load_bytes(panel, (i // 2, 2 * x + HALF)))
                    upper, lower = _widened(upper, above), _widened(lower, below)
                _flush(upper, out, i, j)
                _flush(lower, out, i + 1, j)


@kernel
def _decode(a: np.ndarray, a_rows: np.ndarray, n: int, out: np.ndarray) -> None:
    """Products with codes to products with the values that they stand for."""
    for i in range(len(a_rows)):
        excess = ZERO_CODE * byte_sum(a[a_rows[i] : a_rows[i] + n], False)
        for j in range(out.shape[1]):
            out[i, j] -= excess


def _flat(matrix: np.ndarray, multiple: int) -> tuple[np.ndarray, np.ndarray]:
    """The memory that a matrix spans, and each row's start in it. The last repeats, up to a multiple."""
    (rows, n), stride = matrix.shape, matrix.strides[0]
    starts = np.minimum(np.arange(rows + -rows % multiple), rows - 1) * stride
    lowest = matrix[0 if stride >= 0 else -1].view(np.int8)
    return as_strided(lowest, ((rows - 1) * abs(stride) + n,), (1,), writeable=False), starts - starts.min()


def _panel_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    few, n = len(a) <= 3, a.shape[1]
    (left, a_rows), (right, b_rows) = _flat(a, 1 if few else 2), _flat(b, 4)
    out = np.zeros((len(a_rows), len(b_rows)))
    if few:
        _streamed(left, right, a_rows, b_rows, n, out)
    else:
        # Longer pieces read memory better, but the panel should stay in the second-level cache.
        piece = 4096 if len(a) <= 100 else 2048
        panel, tile = (
            aligned_empty(*shape, dtype=np.int8) for shape in [(len(a_rows) // 2, 2 * piece), (4 * piece,)]
        )
        _tiled(left, right, a_rows, b_rows, n, out, panel, tile)
    _decode(left, a_rows, n, out)
    return out[: len(a), : len(b)]


def row_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a·bᵀ in float64, for int8 rows `a` and packed rows `b` of as many values. Each row is contiguous."""
    if a.shape[1] % SPAN or a.shape[1] != 2 * b.shape[1] or (a.strides[1], b.strides[1]) != (1, 1):
        raise ValueError(f"Rows of shapes {a.shape} and {b.shape} are not contiguous, whole, equal spans.")
    return np.concatenate([_panel_products(a[i : i + PANEL], b) for i in range(0, len(a), PANEL)])
