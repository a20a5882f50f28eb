"""Interpolation that keeps the high frequencies of noise: small displacements, and halving."""

import numpy as np

from sensorprint.kernels.jit import kernel

KNOT_PITCH = 16
"""Displacements are given at every 16th pixel, and are linear in between."""

_TAPS, _PHASES, _HALVING_TAPS = 8, 64, 12
_FAR = 1e9


def _lanczos(distances: np.ndarray, lobes: int) -> np.ndarray:
    weights = np.sinc(distances) * np.sinc(distances / lobes)
    return (weights / weights.sum(axis=-1, keepdims=True)).astype(np.float32)


_WEIGHTS = _lanczos(np.arange(_TAPS) - 3 - np.arange(_PHASES)[:, None] / _PHASES, 4)
_HALVING = _lanczos((np.arange(_HALVING_TAPS) - 5.5) / 2, 3)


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
            for x in range(width):
                line[_TAPS + x] = plane[top + i, x]
            if extend:
                line[:_TAPS], line[_TAPS + width :] = plane[top + i, 0], plane[top + i, width - 1]
            down = i / KNOT_PITCH
            for j in range(knots.shape[1] - 1):
                left = knots[k, j] + down * (knots[k + 1, j] - knots[k, j])
                right = knots[k, j + 1] + down * (knots[k + 1, j + 1] - knots[k, j + 1])
                start = np.float32((j * KNOT_PITCH + left + _TAPS - 3) * _PHASES + 0.5)
                step = np.float32((1 + (right - left) / KNOT_PITCH) * _PHASES)
                for x in range(KNOT_PITCH):
                    place = min(max(start + step * np.float32(x), np.float32(0)), last)
                    places[j * KNOT_PITCH + x] = np.int32(place)
            for x in range(width):
                # Unsigned indices spare the test for a negative one, which would keep the sum scalar.
                first, phase = np.uint64(places[x] // _PHASES), np.uint64(places[x] % _PHASES)
                total = np.float32(0)
                for tap in range(_TAPS):
                    total += weights[phase, tap] * line[first + np.uint64(tap)]
                strip[i, x] = total
        for x in range(width):
            for i in range(rows):
                out[x, np.uint64(top + i)] = strip[i, x]


def knots(length: int) -> np.ndarray:
    """The pixels along a side at which `displace` needs the displacement. The last lies beyond the side."""
    return np.arange(-(-length // KNOT_PITCH) + 1) * float(KNOT_PITCH)


def displace(plane: np.ndarray, across: np.ndarray, down: np.ndarray, *, extend: bool) -> np.ndarray:
    """Read an H×W plane `across` pixels further right, and the result `down` pixels further down.

    Both are given at the `knots`. Beyond the plane lies its edge if `extend`, and otherwise zero.
    """
    for shifts in (across, down.T):
        source = np.ascontiguousarray(plane, np.float32)
        plane = np.empty(source.shape[::-1], np.float32)
        # The kernel checks no index, and its clamp lets a NaN through, as ∞ − ∞ would be.
        bounded = np.clip(np.nan_to_num(shifts, nan=_FAR), -_FAR, _FAR)
        line, strip = (
            np.zeros(len(plane) + 2 * _TAPS, np.float32),
            np.empty((KNOT_PITCH, len(plane)), np.float32),
        )
        places = np.empty(shifts.shape[1] * KNOT_PITCH, np.uint32)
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
