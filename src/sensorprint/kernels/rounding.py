"""Floats to 8 bits, and to and from 4 bits.

Four-bit values run from −7 to 7, and are kept as codes from 1 to 15. Each 32 bytes hold 64 of them: the first
32 in the low halves, and the others in the high halves. So one shift and one mask give two whole vectors.
"""

import numpy as np

from sensorprint.kernels.jit import helper, kernel
from sensorprint.kernels.planes import remix_run
from sensorprint.kernels.simd import decoded, high_nibbles, joined, load_bytes, low_nibbles, store

HALF, LARGEST_NIBBLE = 32, 7
_RUN = 4096


@kernel
def sums_of_sizes(values: np.ndarray) -> tuple[float, float]:
    """Σ|x| and Σx²."""
    sizes = squares = 0.0
    for first in range(0, len(values), _RUN):
        run = values[first : first + _RUN]
        size = square = np.float32(0)
        for i in range(len(run)):
            size += abs(run[i])
            square += run[i] * run[i]
        sizes, squares = sizes + float(size), squares + float(square)
    return sizes, squares


@kernel
def sampled_sizes(
    planes: np.ndarray,
    red: np.ndarray,
    green: np.ndarray,
    blue: np.ndarray,
    matrix: np.ndarray,
    stride: int,
    sums: np.ndarray,
    mixed: np.ndarray,
) -> None:
    """Add Σ|x|, Σx² and the count to each flat plane's `sums`, for a run at every `stride` values.

    Unless the `matrix` is empty, `remix_run` comes first. A run is as long as the rows of `mixed`.
    """
    for start in range(0, planes.shape[1], stride):
        stop = min(start + mixed.shape[1], planes.shape[1])
        if len(matrix):
            remix_run(planes, start, stop, red, green, blue, matrix, mixed[0, :0], mixed)
        for k in range(len(planes)):
            size, square = sums_of_sizes(mixed[k, : stop - start] if len(matrix) else planes[k, start:stop])
            sums[k, 0] += size
            sums[k, 1] += square
            sums[k, 2] += stop - start


@kernel
def byte_sum(values: np.ndarray, squared: bool) -> int:
    """Σx or Σx² of int8 values."""
    total = 0
    for first in range(0, len(values), _RUN):
        run, part = values[first : first + _RUN], np.int32(0)
        for i in range(len(run)):
            part = np.int32(part + (run[i] * run[i] if squared else run[i]))
        total += int(part)
    return total


@kernel
def round_to_bytes(values: np.ndarray, scale: np.float32, largest: np.float32, out: np.ndarray) -> None:
    """Put `values` times `scale` into `out`, rounded and clipped to ±`largest`."""
    for i in range(len(values)):
        out[i] = np.int32(np.rint(min(max(values[i] * scale, -largest), largest)))


@helper
def _join_nibbles(values: np.ndarray, out: np.ndarray) -> None:
    """Pack int8 values from −7 to 7 into half as many int8."""
    for x in range(0, len(out), HALF):
        store(out, (x,), joined(load_bytes(values, (2 * x,)), load_bytes(values, (2 * x + HALF,))))


@kernel
def round_to_nibbles(
    planes: np.ndarray,
    red: np.ndarray,
    green: np.ndarray,
    blue: np.ndarray,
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
    for start in range(0, 2 * rows.shape[1], len(run)):
        stop = max(min(start + len(run), planes.shape[1]), start)
        if len(matrix):
            remix_run(planes, start, stop, red, green, blue, matrix, leaving, mixed)
        run[stop - start :] = 0
        for k in range(len(planes)):
            values = mixed[k, : stop - start] if len(matrix) else planes[k, start:stop]
            round_to_bytes(values, scales[k], largest, run)
            _join_nibbles(run, rows[k, start // 2 : (start + len(run)) // 2])
            energies[k] += byte_sum(run, True)


@kernel
def split_nibbles(packed: np.ndarray, out: np.ndarray) -> None:
    """The inverse of `_join_nibbles`."""
    for x in range(0, len(packed), HALF):
        both = load_bytes(packed, (x,))
        store(out, (2 * x,), decoded(low_nibbles(both)))
        store(out, (2 * x + HALF,), decoded(high_nibbles(both)))
