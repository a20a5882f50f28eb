"""Interpolation that keeps the high frequencies of noise: small displacements, and halving."""

from typing import Any

import numpy as np

from sensorprint.kernels.jit import Input, helper, kernel
from sensorprint.kernels.memory import aligned_empty, pitch
from sensorprint.kernels.vectors import wide
from sensorprint.kernels.vectors.ends import load_part, store_part
from sensorprint.kernels.vectors.operations import prefetch, store
from sensorprint.kernels.vectors.simd import (
    LANES,
    high_halves,
    load,
    low_halves,
    near_evens,
    near_odds,
    transpose,
    zero,
)

KNOT_PITCH = 16
"""Displacements are given at every 16th pixel, and are linear in between."""

_TAPS, _PHASES, _HALVING_TAPS = 8, 64, 12
_FAR = 1e9


def _lanczos(distances: np.ndarray, lobes: int) -> np.ndarray:
    weights = np.sinc(distances) * np.sinc(distances / lobes)
    return (weights / weights.sum(axis=-1, keepdims=True)).astype(np.float32)


_WEIGHTS = _lanczos(np.arange(_TAPS) - 3 - np.arange(_PHASES)[:, None] / _PHASES, 4).ravel()
_STEPS = np.arange(KNOT_PITCH, dtype=np.float32)
_HALVING = _lanczos((np.arange(_HALVING_TAPS) - 5.5) / 2, 3)


@helper
def _taps(line: np.ndarray, weights: np.ndarray, places: np.ndarray, x: int) -> Any:
    return load(weights, (places[0, np.uint64(x)],)) * load(line, (places[1, np.uint64(x)],))


@helper
def _folded(a: Any, b: Any) -> Any:
    """The sums of neighbouring lanes. Two rounds turn four vectors into the totals of their halves."""
    return near_evens(a, b) + near_odds(a, b)


@helper
def _four_pixels(line: np.ndarray, weights: np.ndarray, places: np.ndarray, x: int) -> Any:
    return _folded(
        _folded(_taps(line, weights, places, x), _taps(line, weights, places, x + 1)),
        _folded(_taps(line, weights, places, x + 2), _taps(line, weights, places, x + 3)),
    )


@kernel
def _slide_rows(
    plane: Input,
    knots: np.ndarray,
    weights: np.ndarray,
    extend: bool,
    out: np.ndarray,
    line: np.ndarray,
    places: np.ndarray,
    strip: np.ndarray,
) -> None:
    """out[x, y] = plane[y, x + the displacement there]. Transposing lets one loop serve both axes."""
    height, width = plane.shape
    last = np.float32((width + _TAPS) * _PHASES)
    for k in range(-(-height // KNOT_PITCH)):
        top = k * KNOT_PITCH
        rows = min(KNOT_PITCH, height - top)
        for i in range(rows):
            for x in range(0, width, wide.LANES):
                store_part(line, (_TAPS + x,), load_part(plane, (top + i, x)))
            if extend:
                store(line, (0,), zero() + line[_TAPS])
                store(line, (_TAPS + width,), zero() + line[_TAPS + width - 1])
            down = i / KNOT_PITCH
            for j in range(knots.shape[1] - 1):
                left = knots[k, j] + down * (knots[k + 1, j] - knots[k, j])
                right = knots[k, j + 1] + down * (knots[k + 1, j + 1] - knots[k, j + 1])
                start = np.float32((j * KNOT_PITCH + left + _TAPS - 3) * _PHASES + 0.5)
                step = np.float32((1 + (right - left) / KNOT_PITCH) * _PHASES)
                for x in range(0, KNOT_PITCH, LANES):
                    store(strip, (i, j * KNOT_PITCH + x), load(_STEPS, (x,)) * step + start)
            exact = strip[i]
            for x in range(places.shape[1]):
                place = np.int32(min(max(exact[x], np.float32(0)), last))
                places[0, x], places[1, x] = (
                    (place & (_PHASES - 1)) * _TAPS,
                    np.uint32(place) // np.uint32(_PHASES),
                )
            following = min(top + i + 1, height - 1)
            for x in range(0, width, LANES):
                prefetch(plane, (following, x))
                first, second = (
                    _four_pixels(line, weights, places, x),
                    _four_pixels(line, weights, places, x + 4),
                )
                store(strip, (i, x), low_halves(first, second) + high_halves(first, second))
        tiled = width // LANES * LANES if rows == KNOT_PITCH else 0
        for x in range(0, tiled, LANES):
            for i in range(0, KNOT_PITCH, LANES):
                transpose(strip, (i, x), out, (x, top + i))
        for x in range(tiled, width):
            for i in range(rows):
                out[x, top + i] = strip[i, x]


def knots(length: int) -> np.ndarray:
    """The pixels along a side at which `displace` needs the displacement. The last lies beyond the side."""
    return np.arange(-(-length // KNOT_PITCH) + 1) * float(KNOT_PITCH)


def displace(plane: np.ndarray, across: np.ndarray, down: np.ndarray, *, extend: bool) -> np.ndarray:
    """Read an H×W plane `across` pixels further right, and the result `down` pixels further down.

    Both are given at the `knots`. Beyond the plane lies its edge if `extend`, and otherwise zero.
    """
    for shifts in (across, down.T):
        source = np.ascontiguousarray(plane, np.float32)
        plane = aligned_empty(*source.shape[::-1])
        # The kernel checks no index, and its clamp lets a NaN through, as ∞ − ∞ would be.
        bounded = np.clip(np.nan_to_num(shifts, nan=_FAR), -_FAR, _FAR)
        line, strip = (
            np.zeros(len(plane) + 2 * _TAPS, np.float32),
            aligned_empty(KNOT_PITCH, pitch(len(plane))),
        )
        places = np.empty((2, (shifts.shape[1] - 1) * KNOT_PITCH), np.uint32)
        _slide_rows(
            source, np.ascontiguousarray(bounded, np.float64), _WEIGHTS, extend, plane, line, places, strip
        )
    return plane


@kernel
def _halve(plane: Input, out: np.ndarray, line: np.ndarray) -> None:
    height, width = plane.shape
    margin = _HALVING_TAPS // 2 - 1
    for i in range(len(out)):
        top = 2 * i - margin
        for x in range(0, width, wide.LANES):
            total = wide.zero()
            for y in range(max(top, 0), min(top + _HALVING_TAPS, height)):
                total += _HALVING[y - top] * load_part(plane, (y, x))
            store(line, (margin + x,), total)
        for x in range(0, out.shape[1], wide.LANES):
            first = second = wide.zero()
            for tap in range(_HALVING_TAPS):
                first += _HALVING[tap] * wide.load(line, (2 * x + tap,))
                second += _HALVING[tap] * wide.load(line, (2 * x + tap + wide.LANES,))
            store_part(out, (i, x), wide.evens(first, second))


def halve(plane: np.ndarray) -> np.ndarray:
    """An H×W plane at half its size, by Lanczos's filter, with zero beyond it. An odd side rounds down."""
    out = np.empty((plane.shape[0] // 2, plane.shape[1] // 2), np.float32)
    line = np.zeros(plane.shape[1] + _HALVING_TAPS + 2 * wide.LANES, np.float32)
    _halve(np.ascontiguousarray(plane, np.float32), out, line)
    return out
