"""Interpolation that keeps the high frequencies of noise: small displacements, and halving."""

from typing import Any

import numpy as np

from sensorprint.kernels.jit import helper, kernel
from sensorprint.kernels.memory import aligned_empty, pitch
from sensorprint.kernels.simd import (
    LANES,
    high_halves,
    load,
    low_halves,
    near_evens,
    near_odds,
    prefetch,
    store,
    transpose,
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
    plane: np.ndarray,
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
            source, inner = plane[top + i], line[_TAPS:]
            for x in range(width):
                inner[x] = source[x]
            if extend:
                line[:_TAPS], line[_TAPS + width :] = plane[top + i, 0], plane[top + i, width - 1]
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
def _halve(plane: np.ndarray, weights: np.ndarray, out: np.ndarray, line: np.ndarray) -> None:
    height, width = plane.shape
    margin = _HALVING_TAPS // 2 - 1
    inner = line[margin : margin + width]
    for i in range(len(out)):
        inner[:] = 0
        for y in range(max(2 * i - margin, 0), min(2 * i - margin + _HALVING_TAPS, height)):
            row, weight = plane[y], weights[y - 2 * i + margin]
            for x in range(width):
                inner[x] += weight * row[x]
        halved = out[i]
        for x in range(len(halved)):
            total = np.float32(0)
            for tap in range(_HALVING_TAPS):
                total += weights[tap] * line[2 * x + tap]
            halved[x] = total


def halve(plane: np.ndarray) -> np.ndarray:
    """An H×W plane at half its size, by Lanczos's filter, with zero beyond it. An odd side rounds down."""
    out = np.empty((plane.shape[0] // 2, plane.shape[1] // 2), np.float32)
    line = np.zeros(plane.shape[1] + _HALVING_TAPS, np.float32)
    _halve(np.ascontiguousarray(plane, np.float32), _HALVING, out, line)
    return out
