"""The orthonormal 2-D Fourier transform of a real plane, eight rows or columns at a time.

NumPy's and SciPy's transforms took over half of a residual's time, because their wheels use only the
narrowest vector instructions. NumPy's still serves the sizes that this one does badly or not at all.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from sensorprint.kernels.jit import helper, kernel
from sensorprint.kernels.memory import aligned_empty, pitch
from sensorprint.kernels.vectors.operations import prefetch, store
from sensorprint.kernels.vectors.simd import (
    LANES,
    evens,
    imaginary,
    join,
    load,
    load_complex,
    odds,
    real,
    times_i,
    transpose,
    weave,
)

STRIP = 2 * LANES
"""Rows in one pass: eight travel as real parts and eight as imaginary parts."""

LARGEST_RADIX = 251
"""A prime factor p costs p operations a point. Above this, NumPy's chirp transform is faster."""

COS_72, COS_144 = np.cos(np.radians([72, 144]))
SIN_72, SIN_120, SIN_144 = np.sin(np.radians([72, 120, 144]))

Plan = tuple[np.ndarray, np.ndarray, np.ndarray]


@lru_cache(maxsize=32)
def plan(length: int) -> Plan | None:
    """The radices, the roots of unity (cosine, sine), and the place where each frequency ends up."""
    radices, rest = [], length
    for radix in (4, 2, *range(3, LARGEST_RADIX + 1, 2)):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    if rest > 1 or length < STRIP:
        return None
    # The last pass needs no roots, which saves most with a radix of 4.
    radices.sort(key=lambda radix: radix == 4)
    places = np.arange(length).reshape(radices).transpose().flatten()
    roots = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
    return np.array(radices), roots.view(np.float32).reshape(length, 2), places


@helper
def _put(work: np.ndarray, i: int, z: Any, roots: np.ndarray, turn: int) -> None:
    """Store `z` times a root of unity."""
    # An unsigned index spares the test for a negative one.
    store(work, (i, 0), z * roots[np.uint64(turn), 0] + times_i(z) * roots[np.uint64(turn), 1])


# A butterfly transforms the points i, i + gap, ... in place, and turns its output q by root q · turn.
@helper
def _butterfly_2(work: np.ndarray, i: int, gap: int, roots: np.ndarray, turn: int) -> None:
    a, b = load_complex(work, (i, 0)), load_complex(work, (i + gap, 0))
    store(work, (i, 0), a + b)
    _put(work, i + gap, a - b, roots, turn)


@helper
def _butterfly_3(work: np.ndarray, i: int, gap: int, roots: np.ndarray, turn: int) -> None:
    first, b, c = (
        load_complex(work, (i, 0)),
        load_complex(work, (i + gap, 0)),
        load_complex(work, (i + 2 * gap, 0)),
    )
    store(work, (i, 0), first + (b + c))
    even, odd = first - (b + c) * 0.5, times_i(b - c) * SIN_120
    _put(work, i + gap, even - odd, roots, turn)
    _put(work, i + 2 * gap, even + odd, roots, 2 * turn)


@helper
def _four(work: np.ndarray, i: int, gap: int) -> tuple[Any, Any, Any, Any]:
    a, b = load_complex(work, (i, 0)), load_complex(work, (i + gap, 0))
    c, d = load_complex(work, (i + 2 * gap, 0)), load_complex(work, (i + 3 * gap, 0))
    a, c, b, d = a + c, a - c, b + d, times_i(b - d)
    return a + b, c - d, a - b, c + d


@helper
def _butterfly_4(work: np.ndarray, i: int, gap: int, roots: np.ndarray, turn: int) -> None:
    a, b, c, d = _four(work, i, gap)
    store(work, (i, 0), a)
    _put(work, i + gap, b, roots, turn)
    _put(work, i + 2 * gap, c, roots, 2 * turn)
    _put(work, i + 3 * gap, d, roots, 3 * turn)


@helper
def _butterfly_5(work: np.ndarray, i: int, gap: int, roots: np.ndarray, turn: int) -> None:
    first = load_complex(work, (i, 0))
    a, d = load_complex(work, (i + gap, 0)), load_complex(work, (i + 4 * gap, 0))
    b, c = load_complex(work, (i + 2 * gap, 0)), load_complex(work, (i + 3 * gap, 0))
    a, d, b, c = a + d, times_i(a - d), b + c, times_i(b - c)
    store(work, (i, 0), first + (a + b))
    even, odd = first + a * COS_72 + b * COS_144, d * SIN_72 + c * SIN_144
    _put(work, i + gap, even - odd, roots, turn)
    _put(work, i + 4 * gap, even + odd, roots, 4 * turn)
    even, odd = first + a * COS_144 + b * COS_72, d * SIN_144 - c * SIN_72
    _put(work, i + 2 * gap, even - odd, roots, 2 * turn)
    _put(work, i + 3 * gap, even + odd, roots, 3 * turn)


@helper
def _butterfly_odd(
    work: np.ndarray, i: int, gap: int, radix: int, roots: np.ndarray, turn: int, unit: int
) -> None:
    """A direct transform of `radix` points. Opposite points share their cosine, so they go in pairs."""
    spare = len(roots)
    first = whole = load_complex(work, (i, 0))
    for r in range(1, radix // 2 + 1):
        a, b = load_complex(work, (i + r * gap, 0)), load_complex(work, (i + (radix - r) * gap, 0))
        store(work, (spare + 2 * r, 0), a + b)
        store(work, (spare + 2 * r + 1, 0), a - b)
        whole += a + b
    for q in range(1, radix // 2 + 1):
        angle = q
        a = first + load_complex(work, (spare + 2, 0)) * roots[np.uint64(q * unit), 0]
        b = load_complex(work, (spare + 3, 0)) * roots[np.uint64(q * unit), 1]
        for r in range(2, radix // 2 + 1):
            angle += q if angle + q < radix else q - radix
            a += load_complex(work, (spare + 2 * r, 0)) * roots[np.uint64(angle * unit), 0]
            b += load_complex(work, (spare + 2 * r + 1, 0)) * roots[np.uint64(angle * unit), 1]
        _put(work, i + q * gap, a + times_i(b), roots, q * turn)
        _put(work, i + (radix - q) * gap, a - times_i(b), roots, (radix - q) * turn)
    store(work, (i, 0), whole)


@kernel
def transform(
    work: np.ndarray, radices: np.ndarray, roots: np.ndarray, ahead: np.ndarray, step: int, count: int
) -> None:
    """Eight complex transforms down `work`, in place, by decimation in frequency.

    Meanwhile `count` cache lines of `ahead`, `step` values apart, are fetched for the next call.
    """
    at, last = 0, step * max(count - 1, 0)
    length = span = len(roots)
    for radix in radices:
        gap, stride = span // radix, length // span
        if span == radix == 4:
            for start in range(0, length, 4):
                for q, z in enumerate(_four(work, start, 1)):
                    store(work, (start + q, 0), z)
            return
        for start in range(0, length, span):
            for j in range(gap):
                if radix == 4:
                    prefetch(ahead, (min(at, last),))
                    at += step
                    _butterfly_4(work, start + j, gap, roots, j * stride)
                elif radix == 5:
                    _butterfly_5(work, start + j, gap, roots, j * stride)
                elif radix == 3:
                    _butterfly_3(work, start + j, gap, roots, j * stride)
                elif radix == 2:
                    _butterfly_2(work, start + j, gap, roots, j * stride)
                else:
                    _butterfly_odd(work, start + j, gap, radix, roots, j * stride, stride * gap)
        span = gap


@kernel
def _rows_forward(
    plane: np.ndarray, spectrum: np.ndarray, work: np.ndarray, tile: np.ndarray, across: Plan
) -> None:
    (height, width), (radices, roots, places) = plane.shape, across
    scale = 0.5 / np.sqrt(height * width)
    for strip in range(0, height, STRIP):
        top = min(strip, height - STRIP)  # The last strip overlaps the one before it.
        for x in range(0, width, LANES):
            left = min(x, width - LANES)
            for half in range(0, STRIP, LANES):
                transpose(plane, (top + half, left), work, (left, half))
        transform(work, radices, roots, plane[min(top + STRIP, height - STRIP)], 16, width)
        # Z transforms a + ib, so A = (Z[k] + conj Z[−k]) / 2 and B = (Z[k] − conj Z[−k]) / 2i.
        # `tile` gets Re A + i Re B and Im A + i Im B of four frequencies in turn.
        for first in range(0, (width // 2 + LANES) // LANES * LANES, 4):
            for k in range(first, first + 4):
                z = load_complex(work, (places[k], 0)) * scale
                mirrored = load_complex(work, (places[-k], 0)) * scale
                store(tile, (2 * (k - first), 0), z + mirrored)
                store(tile, (2 * (k - first) + 1, 0), times_i(mirrored - z))
            for half in range(0, STRIP, LANES):
                transpose(tile, (0, half), spectrum, (top + half, 2 * first))


@kernel
def _columns(spectrum: np.ndarray, bins: int, inverse: bool, work: np.ndarray, down: Plan) -> None:
    """Transform the columns in place. The inverse is the same transform, read backwards."""
    radices, roots, places = down
    for x in range(0, 2 * bins, 2 * LANES):
        for y in range(len(spectrum)):
            a, b = load(spectrum, (y, x)), load(spectrum, (y, x + LANES))
            store(work, (y, 0), join(evens(a, b), odds(a, b)))
        transform(work, radices, roots, spectrum[0, x + 2 * LANES :], spectrum.shape[1], len(spectrum))
        for y in range(len(spectrum)):
            z = load_complex(work, (places[-y if inverse else y], 0))
            store(spectrum, (y, x), weave(real(z), imaginary(z)))


@kernel
def _rows_inverse(
    spectrum: np.ndarray, plane: np.ndarray, work: np.ndarray, tile: np.ndarray, across: Plan
) -> None:
    (height, width), (radices, roots, places) = plane.shape, across
    scale = 1 / np.sqrt(height * width)
    for strip in range(0, height, STRIP):
        top = min(strip, height - STRIP)
        for first in range(0, width // 2 + 1, 4):
            for half in range(0, STRIP, LANES):
                transpose(spectrum, (top + half, 2 * first), tile, (0, half))
            for k in range(first, min(first + 4, width // 2 + 1)):
                a = load_complex(tile, (2 * (k - first), 0))
                if k == 0 or 2 * k == width:
                    store(work, (k, 0), a)
                else:
                    b = times_i(load_complex(tile, (2 * (k - first) + 1, 0)))
                    store(work, (width - k, 0), a + b)
                    store(work, (k, 0), a - b)
        transform(work, radices, roots, spectrum[min(top + STRIP, height - STRIP)], 16, spectrum.shape[1])
        for x in range(0, width, LANES):
            left = min(x, width - LANES)
            for j in range(LANES):
                store(tile, (j, 0), load_complex(work, (places[left + j], 0)) * scale)
            for half in range(0, STRIP, LANES):
                transpose(tile, (0, half), plane, (top + half, left))


def work_for(length: int) -> np.ndarray:
    """Room for eight transforms, and for the pairs of one butterfly after them."""
    return aligned_empty(length + LARGEST_RADIX + 1, 2 * LANES)


def forward(plane: np.ndarray) -> np.ndarray:
    """The half spectrum of a contiguous float32 H×W plane.

    It comes as float32 rows with spare columns: `view(np.complex64)[:, : W // 2 + 1]` is NumPy's `rfft2`.
    """
    height, width = plane.shape
    bins = width // 2 + 1
    spectrum = aligned_empty(height, pitch(2 * bins))
    across, down = plan(width), plan(height)
    if across is None or down is None:
        spectrum.fill(0)
        spectrum.view(np.complex64)[:, :bins] = np.fft.rfft2(plane, norm="ortho")
        return spectrum
    work = work_for(max(height, width))
    _rows_forward(plane, spectrum, work, aligned_empty(LANES, STRIP), across)
    _columns(spectrum, bins, False, work, down)
    return spectrum


def inverse(spectrum: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Undo `forward` into `out`, a contiguous float32 H×W plane. This destroys `spectrum`."""
    height, width = out.shape
    rows, across = inverse_columns(spectrum, width), plan(width)
    if across is None or height < STRIP:
        out[:] = np.fft.irfft(rows, width, norm="ortho") / np.float32(np.sqrt(height))
    else:
        _rows_inverse(spectrum, out, work_for(width), aligned_empty(LANES, STRIP), across)
    return out


def inverse_columns(spectrum: np.ndarray, width: int) -> np.ndarray:
    """Undo `forward` down the columns alone, in place and unscaled. Gives the rows' complex half spectra."""
    bins, down = width // 2 + 1, plan(len(spectrum))
    rows = spectrum.view(np.complex64)[:, :bins]
    if down is None:
        rows[:] = np.fft.ifft(rows, axis=0, norm="forward")
    else:
        _columns(spectrum, bins, True, work_for(len(spectrum)), down)
    return rows
