"""Exact dot products of 8-bit rows with the packed 4-bit rows of `rounding.py`."""

from typing import Any

import numpy as np

from sensorprint.kernels.jit import Rows, helper, kernel
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.rounding import HALF
from sensorprint.kernels.vectors.dots import (
    WIDTH,
    add_products,
    carried,
    filled,
    high_nibbles,
    load,
    low_nibbles,
    no_sums,
    partial,
    total,
)
from sensorprint.kernels.vectors.operations import prefetch, store
from sensorprint.kernels.vectors.simd import ZERO_CODE, load_bytes

SPAN = 256
"""Products that may be summed in 16 lanes of 16 bits: 256/16 · 15 · 128 < 2¹⁵. Rows hold whole spans."""

PANEL = 256
"""The most 8-bit rows that are copied side by side at a time."""

# So many values of one row, and of each of many, stay in the cache. Their products can be summed in 32 bits.
_CACHED, _PIECE = 2**15, 2**12
_ZEROS = np.full(2 * HALF, ZERO_CODE, np.int8)


@helper
def _values(row: np.ndarray, x: int) -> Any:
    """The values from `x` on that meet one half of each byte in a vector of packed ones."""
    return filled(load_bytes(row, (x,)), load_bytes(row, (x + 2 * (WIDTH - HALF),)))


@helper
def _add_four(sums: Any, codes: Any, values: Any) -> tuple[Any, ...]:
    return (
        add_products(sums[0], codes[0], values),
        add_products(sums[1], codes[1], values),
        add_products(sums[2], codes[2], values),
        add_products(sums[3], codes[3], values),
    )


@helper
def _partials(sums: Any) -> tuple[Any, ...]:
    return partial(sums[0]), partial(sums[1]), partial(sums[2]), partial(sums[3])


@helper
def _carry(sums: Any, parts: Any) -> tuple[Any, ...]:
    return (
        carried(sums[0], parts[0]),
        carried(sums[1], parts[1]),
        carried(sums[2], parts[2]),
        carried(sums[3], parts[3]),
    )


@helper
def _flush(sums: Any, excess: int, out: np.ndarray, i: int, j: int) -> None:
    """`excess` is what the same values give with zeros, whose code is not 0."""
    out[i, j] += total(sums[0]) - excess
    out[i, j + 1] += total(sums[1]) - excess
    out[i, j + 2] += total(sums[2]) - excess
    out[i, j + 3] += total(sums[3]) - excess


@helper
def _excess(values: np.ndarray, first: int, last: int) -> int:
    sums, zeros = no_sums(), load(_ZEROS, (0,))
    for span in range(first, last, SPAN):
        part = partial(sums)
        for x in range(0, SPAN, WIDTH):
            part = add_products(part, zeros, load(values, (span + x,)))
        sums = carried(sums, part)
    return total(sums)


@helper
def _four_rows(b: np.ndarray, j: int) -> tuple[np.ndarray, ...]:
    """The last row stands in for any beyond it."""
    last = len(b) - 1
    return b[j], b[min(j + 1, last)], b[min(j + 2, last)], b[min(j + 3, last)]


@kernel
def _streamed(a: Rows, b: Rows, out: np.ndarray) -> None:
    """For few rows of `a`, where memory sets the pace: read four rows of `b` side by side, in place."""
    for first in range(0, a.shape[1], _CACHED):
        last = min(first + _CACHED, a.shape[1])
        for i in range(len(a)):
            row = a[i]
            excess = _excess(row, first, last)
            for j in range(0, len(b), 4):
                rows, sums = _four_rows(b, j), (no_sums(), no_sums(), no_sums(), no_sums())
                for span in range(first, last, SPAN):
                    parts = _partials(sums)
                    for x in range(0, SPAN // 2, WIDTH):
                        at = (span // 2 + x,)
                        p, q, r, s = (
                            load(rows[0], at),
                            load(rows[1], at),
                            load(rows[2], at),
                            load(rows[3], at),
                        )
                        low = low_nibbles(p), low_nibbles(q), low_nibbles(r), low_nibbles(s)
                        parts = _add_four(parts, low, _values(row, span + 2 * x))
                        high = high_nibbles(p), high_nibbles(q), high_nibbles(r), high_nibbles(s)
                        parts = _add_four(parts, high, _values(row, span + 2 * x + HALF))
                    sums = _carry(sums, parts)
                _flush(sums, excess, out, i, j)


@kernel
def _tiled(
    a: Rows, b: Rows, out: np.ndarray, panel: np.ndarray, tile: np.ndarray, excess: np.ndarray
) -> None:
    """For many rows, where arithmetic sets the pace: 2×4 sums at a time, from pieces that fit the cache.

    `panel` and `tile` hold those rows of `a` and of `b`, a byte for each value and a vector of each in turn.
    """
    piece = len(tile) // 4
    for first in range(0, a.shape[1], piece):
        length = min(piece, a.shape[1] - first)
        for i in range(len(a)):
            row = a[i]
            excess[i] = _excess(row, first, first + length)
            for x in range(0, length, 2 * WIDTH):
                store(panel, (i // 2, 2 * x + i % 2 * WIDTH), _values(row, first + x))
                store(panel, (i // 2, 2 * x + (2 + i % 2) * WIDTH), _values(row, first + x + HALF))
        for j in range(0, len(b), 4):
            rows = _four_rows(b, j)
            for k in range(4):
                for x in range(0, length, 2 * WIDTH):
                    packed = load(rows[k], ((first + x) // 2,))
                    store(tile, (4 * x + k * WIDTH,), low_nibbles(packed))
                    store(tile, (4 * x + (4 + k) * WIDTH,), high_nibbles(packed))
            following, awaited = (j + 4, first) if j + 4 < len(b) else (0, first + length)
            for i in range(0, len(a), 2):
                upper = lower = (no_sums(), no_sums(), no_sums(), no_sums())
                pair = panel[i // 2]
                for span in range(0, length, SPAN):
                    above, below = _partials(upper), _partials(lower)
                    if i < 8:
                        # The first pairs each ask for one row of the next tile.
                        prefetch(b, (following + i // 2, (awaited + span) // 2))
                        prefetch(b, (following + i // 2, (awaited + span) // 2 + 64))
                    for x in range(span, span + SPAN, WIDTH):
                        codes = (
                            load(tile, (4 * x,)),
                            load(tile, (4 * x + WIDTH,)),
                            load(tile, (4 * x + 2 * WIDTH,)),
                            load(tile, (4 * x + 3 * WIDTH,)),
                        )
                        above = _add_four(above, codes, load(pair, (2 * x,)))
                        below = _add_four(below, codes, load(pair, (2 * x + WIDTH,)))
                    upper, lower = _carry(upper, above), _carry(lower, below)
                _flush(upper, excess[i], out, i, j)
                _flush(lower, excess[i + 1], out, i + 1, j)


def _panel_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    out = np.zeros((len(a) + len(a) % 2, len(b) + -len(b) % 4))
    if len(a) <= 3:
        _streamed(a, b, out)
    else:
        panel, tile = (
            aligned_empty(*shape, dtype=np.int8) for shape in [(len(out) // 2, 2 * _PIECE), (4 * _PIECE,)]
        )
        _tiled(a, b, out, panel, tile, np.zeros(len(out), np.int64))
    return out[: len(a), : len(b)]


def row_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a·bᵀ in float64, for int8 rows `a` and packed rows `b` of as many values. Each row is contiguous."""
    if a.shape[1] % SPAN or a.shape[1] != 2 * b.shape[1] or (a.strides[1], b.strides[1]) != (1, 1):
        raise ValueError(f"Rows of shapes {a.shape} and {b.shape} are not contiguous, whole, equal spans.")
    codes = b.view(np.int8)
    return np.concatenate([_panel_products(a[i : i + PANEL], codes) for i in range(0, len(a), PANEL)])
