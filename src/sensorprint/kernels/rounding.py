"""Floats to 8 bits, and to and from 4 bits.

Four-bit values run from −7 to 7, and are kept as codes from 1 to 15. Each 32 bytes hold 64 of them: the first
32 in the low halves, and the others in the high halves. So one shift and one mask give two whole vectors.
"""

import numpy as np

from sensorprint.kernels.jit import Input, kernel
from sensorprint.kernels.planes import Channel, flattened, remix_run
from sensorprint.kernels.vectors.ends import load_part, store_part
from sensorprint.kernels.vectors.operations import maximum, minimum, store
from sensorprint.kernels.vectors.simd import decoded, high_nibbles, joined, load_bytes, low_nibbles
from sensorprint.kernels.vectors.wide import LANES, as_bytes, rounded, total, zero

HALF, LARGEST_NIBBLE = 32, 7
_RUN = 4096
_NOTHING = np.empty(0, np.float32)


@kernel
def sums_of_sizes(values: Input) -> tuple[float, float]:
    """Σ|x| and Σx² of a row of float32."""
    sizes = squares = 0.0
    for first in range(0, len(values), _RUN):
        size = square = zero()
        for i in range(first, min(first + _RUN, len(values)), LANES):
            x = load_part(values, (i,))
            size, square = size + maximum(x, zero() - x), square + x * x
        sizes, squares = sizes + total(size), squares + total(square)
    return sizes, squares


@kernel
def byte_sum(values: Input, squared: bool) -> int:
    """Σx or Σx² of int8 values."""
    whole = 0
    for first in range(0, len(values), _RUN):
        run, part = values[first : first + _RUN], np.int32(0)
        for i in range(len(run)):
            part = np.int32(part + (run[i] * run[i] if squared else run[i]))
        whole += int(part)
    return whole


@kernel
def round_to_bytes(values: Input, scale: np.float32, largest: np.float32, out: np.ndarray) -> float:
    """Put `values` times `scale` into `out`, rounded and clipped to ±`largest`, and fill it up with zeros.

    Returns their Σx², which is exact below 2²⁴.
    """
    squares = zero()
    for i in range(0, len(out), LANES):
        steps = rounded(minimum(maximum(load_part(values, (i,)) * scale, -largest), largest))
        store_part(out, (i,), as_bytes(steps))
        squares += steps * steps
    return total(squares)


@kernel
def _measure_or_pack(
    planes: np.ndarray,
    red: Input,
    green: Input,
    blue: Input,
    step: int,
    matrix: Input,
    leaving: Input,
    mixed: np.ndarray,
    stride: int,
    sums: np.ndarray,
    scales: Input,
    largest: np.float32,
    rows: np.ndarray,
    run: np.ndarray,
) -> None:
    """`round_to_nibbles` if there are `scales`, and otherwise `sampled_sizes`. They share the remixing."""
    for start in range(0, planes.shape[1], stride):
        count = min(mixed.shape[1], planes.shape[1] - start)
        if len(matrix):
            remix_run(planes, red, green, blue, step, matrix, leaving, start, mixed)
        source, first = (mixed, 0) if len(matrix) else (planes, start)
        for k in range(len(planes)):
            values = source[k, first : first + count]
            if len(scales):
                sums[k, 1] += round_to_bytes(values, scales[k], largest, run)
                for x in range(0, min(len(run), 2 * rows.shape[1] - start), 2 * HALF):
                    both = joined(load_bytes(run, (x,)), load_bytes(run, (x + HALF,)))
                    store(rows, (k, (start + x) // 2), both)
            else:
                size, square = sums_of_sizes(values)
                sums[k, 0] += size
                sums[k, 1] += square
                sums[k, 2] += count


def sampled_sizes(
    planes: np.ndarray,
    red: Channel,
    green: Channel,
    blue: Channel,
    matrix: np.ndarray,
    stride: int,
    sums: np.ndarray,
    mixed: np.ndarray,
) -> None:
    """Add Σ|x|, Σx² and the count to each flat plane's `sums`, for a run at every `stride` values.

    Unless the `matrix` is empty, `remix_run` comes first. A run is as long as the rows of `mixed`.
    """
    remixing, no_rows = (*flattened(red, green, blue), matrix, _NOTHING, mixed), np.empty((1, 0), np.int8)
    _measure_or_pack(planes, *remixing, stride, sums, _NOTHING, np.float32(0), no_rows, no_rows[0])


def round_to_nibbles(
    planes: np.ndarray,
    red: Channel,
    green: Channel,
    blue: Channel,
    matrix: np.ndarray,
    leaving: np.ndarray,
    scales: np.ndarray,
    largest: np.float32,
    rows: np.ndarray,
    energies: np.ndarray,
    run: np.ndarray,
    mixed: np.ndarray,
) -> None:
    """Pack flat planes, times their `scales`, into `rows`, and add up their squares. Zeros fill the rows.

    Unless the `matrix` is empty, `remix_run` comes first. All is done a `run` at a time, within the cache.
    """
    remixing, sums = (*flattened(red, green, blue), matrix, leaving, mixed), np.zeros((len(planes), 3))
    _measure_or_pack(planes, *remixing, len(run), sums, scales, largest, rows, run)
    energies += sums[:, 1].astype(np.int64)


@kernel
def split_nibbles(packed: Input, out: np.ndarray) -> None:
    """Unpack 4-bit values into twice as many int8."""
    for x in range(0, len(packed), HALF):
        both = load_bytes(packed, (x,))
        store(out, (2 * x,), decoded(low_nibbles(both)))
        store(out, (2 * x + HALF,), decoded(high_nibbles(both)))
