"""The db4 wavelet transform with symmetric borders, and the Wiener shrinkage of its details.

Rows stream through small rings that stay in the cache: each is filtered along its length, then down the
columns, then shrunk. Only the shrunk bands go to main memory. Buffers have spare columns, so that loops
can run in whole vectors; what lands there never reaches a result.
"""

from typing import Any

import numpy as np

from sensorprint.kernels.jit import Input, helper, kernel
from sensorprint.kernels.memory import aligned_empty, aligned_zeros, pitch
from sensorprint.kernels.planes import Channel, in_bytes
from sensorprint.kernels.shrinkage import MARGIN, REACH, RING, check_windows, gains, least_energies
from sensorprint.kernels.vectors.ends import COLOUR_STEP, FLOAT_STEP, load_channel, store_part
from sensorprint.kernels.vectors.operations import prefetch, store
from sensorprint.kernels.vectors.wide import LANES, evens, load, odds, weave, zero

# Coefficient k of a band is the sum over t of FILTER[t] · x[2k + t − 6], as in PyWavelets.
TAPS = 8
LOW = np.array(
    [0.2303778133088965, 0.7148465705529157, 0.6308807679298589, -0.027983769416859854,
     -0.18703481171909309, 0.030841381835560764, 0.0328830116668852, -0.010597401785069032],
    np.float32,
)  # fmt: skip
HIGH = LOW[::-1] * np.array([1, -1] * 4, np.float32)


@helper
def _mirror(i: int, length: int) -> int:
    """The index that a symmetric border gives to position `i`."""
    while i < 0 or i >= length:
        i = -1 - i if i < 0 else 2 * length - 1 - i
    return i


@helper
def _read(
    image: np.ndarray, step: int, i: int, width: int, channel: int, offset: np.float32, phases: np.ndarray
) -> None:
    """Put pixel x of row `i`, less `offset`, at `phases[x % 2, LANES + x // 2]`, borders included."""
    for x in range(0, width, 2 * LANES):
        a = load_channel(image, (i, step * x + channel), step)
        b = load_channel(image, (i, step * (x + LANES) + channel), step)
        store(phases, (0, LANES + (x >> 1)), evens(a, b) - offset)
        store(phases, (1, LANES + (x >> 1)), odds(a, b) - offset)
    for beyond in range(2 - TAPS, TAPS - 1):
        x = beyond if beyond < 0 else width + beyond
        source = _mirror(x, width)
        phases[x & 1, np.uint64(LANES + (x >> 1))] = phases[source & 1, np.uint64(LANES + (source >> 1))]


@helper
def _tapped(f: Any, t: int, x: Any, low: Any, high: Any) -> tuple[Any, Any]:
    """Both sums with the terms of tap `t`. HIGH is LOW backwards, with every other sign turned."""
    return low + x * f[t], high - x * f[TAPS - 1 - t] if t % 2 else high + x * f[TAPS - 1 - t]


@helper
def _along(f: Any, phases: np.ndarray, k: int) -> tuple[Any, Any]:
    """A vector each of low-pass and of high-pass coefficients of a row, from number `k` on."""
    x = load(phases, (0, LANES - 3 + k))
    low, high = x * f[0], x * f[TAPS - 1]
    for t in range(1, TAPS):
        low, high = _tapped(f, t, load(phases, (t % 2, LANES - 3 + k + t // 2)), low, high)
    return low, high


@helper
def _down(f: Any, halves: np.ndarray, top: int, j: int) -> tuple[Any, Any]:
    """The low-pass and the high-pass coefficient of LANES columns, from row `top` of the ring down."""
    x = load(halves, (top % TAPS, j))
    low, high = x * f[0], x * f[TAPS - 1]
    for t in range(1, TAPS):
        low, high = _tapped(f, t, load(halves, ((top + t) % TAPS, j)), low, high)
    return low, high


@kernel
def _analyse(
    image: Input,
    step: int,
    width: int,
    channel: int,
    offset: np.float32,
    variance: np.float32,
    weight: np.float32,
    add: bool,
    coarse: np.ndarray,
    details: np.ndarray,
    taps: np.ndarray,
    phases: np.ndarray,
    halves: np.ndarray,
    bands: np.ndarray,
    squares: np.ndarray,
) -> None:
    """One level of one channel: the approximation to `coarse`, and the three shrunk bands to `details`."""
    # As constants, the taps would be fetched again for each vector.
    f = taps[0], taps[1], taps[2], taps[3], taps[4], taps[5], taps[6], taps[7]
    least = phases[2]
    height, band_height, band_width = len(image), len(coarse), (width + TAPS - 1) // 2
    for i in range(-2 * REACH, 2 * (band_height + REACH)):
        k = i // 2
        if k < band_height:
            # With a constant step, each branch is compiled without the other's loads.
            if step == FLOAT_STEP:
                _read(image, FLOAT_STEP, _mirror(i, height), width, channel, offset, phases)
            else:
                _read(image, COLOUR_STEP, _mirror(i, height), width, channel, offset, phases)
            following = _mirror(i + 1, height)
            for j in range(0, band_width, LANES):
                prefetch(image, (following, 2 * j * step))
                prefetch(image, (following, (2 * j + LANES) * step))
                low, high = _along(f, phases, j)
                store(halves, (i % TAPS, 2 * j), low)
                store(halves, (i % TAPS, 2 * j + LANES), high)
        if i % 2 == 0:
            continue
        slot, inside = k % RING, 0 <= k < band_height
        if inside:
            for j in range(0, band_width, LANES):
                prefetch(coarse, (k + 1, j))
                low, high = _down(f, halves, i + 1, 2 * j)
                store(coarse, (k, j), low)
                across, both = _down(f, halves, i + 1, 2 * j + LANES)
                for band, values in enumerate((high, across, both)):
                    prefetch(details, (band, k - REACH, j))
                    store(bands, (band, k % (REACH + 1), j), values)
                    store(squares, (band, slot, j), values * values)
        for band in range(len(details)):
            for j in range(band_width if inside else 0, band_width + MARGIN, LANES):
                store(squares, (band, slot, j), zero())
            if k >= REACH:
                done = k - REACH
                least_energies(squares[band], done, band_width, least)
                for j in range(0, band_width, LANES):
                    gain = gains(load(least, (j,)), variance)
                    shrunk = load(bands, (band, done % (REACH + 1), j)) * weight * gain
                    store(
                        details, (band, done, j), shrunk + load(details, (band, done, j)) if add else shrunk
                    )


@helper
def _merge(bands: np.ndarray, low: int, i: int, j: int, down: int, along: int) -> tuple[Any, Any]:
    """Undo the filters: the even and the odd samples from band `low` and the next, from (i, j) on."""
    a, d = load(bands, (low, i, j)), load(bands, (low + 1, i, j))
    even, odd = a * LOW[6] + d * HIGH[6], a * LOW[7] + d * HIGH[7]
    for t in range(1, TAPS // 2):
        y, x = i + t * down, j + t * along
        a, d = load(bands, (low, y, x)), load(bands, (low + 1, y, x))
        even = even + a * LOW[6 - 2 * t] + d * HIGH[6 - 2 * t]
        odd = odd + a * LOW[7 - 2 * t] + d * HIGH[7 - 2 * t]
    return even, odd


@kernel
def _synthesise(bands: np.ndarray, width: int, out: np.ndarray, rows: np.ndarray) -> None:
    """Invert one level's four bands into the first `width` columns of `out`."""
    for i in range(len(out)):
        pair, parity = i >> 1, i & 1
        for half in range(0 if parity else 2):
            for j in range(0, (width + TAPS - 1) // 2, LANES):
                even, odd = _merge(bands, 2 * half, pair, j, 1, 0)
                store(rows, (half, 0, j), even)
                store(rows, (half, 1, j), odd)
        for k in range(0, (width + 1) // 2, LANES):
            prefetch(out, (i + 1, 2 * k))
            # Each row asks for half of what the next pair of rows will read.
            prefetch(bands, (2 * parity, pair + TAPS // 2, k))
            prefetch(bands, (2 * parity + 1, pair + TAPS // 2, k))
            even, odd = _merge(rows, 0, parity, k, 0, 1)
            store_part(out, (i, 2 * k), weave(even, odd))


class Pyramid:
    """The bands of one plane at every level, and the scratch rows that make them."""

    def __init__(
        self, height: int, width: int, *, levels: int, variance: float, windows: tuple[int, ...]
    ) -> None:
        check_windows(windows)
        self.variance, self.levels = np.float32(variance), []
        for _ in range(levels):
            height, band_width = (height + TAPS - 1) // 2, (width + TAPS - 1) // 2
            self.levels.append((width, aligned_empty(4, height, pitch(band_width))))
            width = band_width
        length = pitch(max(self.levels[0][1].shape[2], TAPS) + 2 * MARGIN)
        phases, halves = aligned_zeros(3, length), aligned_zeros(TAPS, pitch(2 * length))
        self.scratch = LOW, phases, halves, *aligned_zeros(2, 3, RING, length)
        self.rows = aligned_zeros(2, 2, length)

    def shrink_details(self, source: Channel, *, weight: float = 1, add: bool = False) -> None:
        """Set the bands to `weight` times the shrunk details of `source`, or add that to them."""
        image, channel = source
        # The filters ignore a constant, but their rounding does not: this keeps a blank photo exactly zero.
        offset, gain = np.float32(image[0, channel]), (self.variance, np.float32(weight))
        for width, bands in self.levels:
            _analyse(*in_bytes(image), width, channel, offset, *gain, add, bands[0], bands[1:], *self.scratch)
            image, channel, offset = bands[0], 0, np.float32(0)

    def invert(self, out: np.ndarray) -> np.ndarray:
        """Drop the approximation and invert the transform into `out`."""
        self.levels[-1][1][0].fill(0)
        for level, (width, bands) in reversed(list(enumerate(self.levels))):
            _synthesise(bands, width, self.levels[level - 1][1][0] if level else out, self.rows)
        return out
