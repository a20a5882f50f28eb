"""Planes in 8 bits a value, and in the 4 that a camera keeps.

Their products are exact integers, so a correlation is the same alone or in a batch, on any machine.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.planes import Channel, factors
from sensorprint.kernels.products import SPAN
from sensorprint.kernels.rounding import (
    LARGEST_NIBBLE,
    byte_sum,
    round_to_bytes,
    round_to_nibbles,
    sampled_sizes,
    split_nibbles,
    sums_of_sizes,
)

NIBBLE_STEP = 0.37
"""The step, over the root mean square, that rounds a normal law best. It loses 1.3% of the energy."""

# A large plane's step is judged by one run of its values in thirteen.
_MANY, _RUN, _SAMPLED = 2**21, 500, 13
_AT_ONCE, _UNMIXED, _NOTHING = 1024, np.empty((0, 0), np.float32), np.empty(0, np.float32)


class Packed(NamedTuple):
    """P planes as uint8 `rows`; what each one's `steps` are worth; and their `norms`, in steps."""

    rows: np.ndarray
    steps: np.ndarray
    norms: np.ndarray

    @property
    def norm(self) -> float:
        """That of all the planes together, in their own units."""
        return float(np.linalg.norm(self.steps * self.norms))

    @property
    def unit_steps(self) -> tuple[float, ...]:
        """The steps that would give them a norm of 1."""
        return tuple((self.steps / np.float64(self.norm or 1)).tolist())


def row_length(values: int) -> int:
    """The length of a row for so many values. Zeros fill it up, and it packs into half as many bytes."""
    return values + -values % SPAN


def padded(rows: np.ndarray) -> np.ndarray:
    """P×n int8 rows at the `row_length`."""
    missing = row_length(rows.shape[1]) - rows.shape[1]
    return np.pad(rows, ((0, 0), (0, missing))) if missing else rows


def energy(values: np.ndarray) -> int:
    """Σx² of int8 values."""
    return byte_sum(values.ravel(), True)


def pack(planes: np.ndarray, *, alike: bool = False) -> Packed:
    """Round each of P finite float32 planes to 15 levels. With `alike`, they all get the same step."""
    flat = np.ascontiguousarray(planes, np.float32).reshape(len(planes), -1)
    return _rounded(flat, _steps(flat.reshape(1, -1)) * len(flat) if alike else _steps(flat))


def pack_remixed(
    planes: np.ndarray, matrix: np.ndarray, times: Sequence[Channel] = (), leaving: np.ndarray = _NOTHING
) -> Packed:
    """`pack(remix(planes, matrix, times))`, without the floats' trip through the memory.

    The planes stay as they are, but for `leaving`: see `remix_run`.
    """
    return _rounded(planes, _steps(planes, matrix, times), matrix, times, leaving=leaving)


def pack_multiples(plane: np.ndarray, multiples: np.ndarray) -> Packed:
    """`pack` of one plane times each of some numbers. They all round alike, but for the sign."""
    (row,), (step,), (norm,) = pack(plane[None])
    # Each half of a byte goes from its code c to 16 − c.
    rows = [
        row if each > 0 else np.uint8(0x10) - row if each else np.full_like(row, 0x88) for each in multiples
    ]
    return Packed(np.stack(rows), step * np.abs(multiples), norm * (multiples != 0))


def _rounded(
    planes: np.ndarray,
    steps: Sequence[float],
    matrix: np.ndarray = _UNMIXED,
    times: Sequence[Channel] = (),
    *,
    leaving: np.ndarray = _NOTHING,
) -> Packed:
    worth, energies = np.array(steps, np.float32), np.zeros(len(planes), np.int64)
    scales = np.divide(1, worth, out=np.zeros_like(worth), where=worth > 0)
    rows = np.empty((len(planes), row_length(planes[0].size) // 2), np.uint8)
    red, green, blue = factors(planes, times)
    flat, run = planes.reshape(len(planes), -1), np.empty(_AT_ONCE, np.int8)
    round_to_nibbles(
        flat,
        red,
        green,
        blue,
        matrix,
        leaving,
        scales,
        np.float32(LARGEST_NIBBLE),
        rows.view(np.int8),
        energies,
        run,
        aligned_empty(3, _AT_ONCE),
    )
    return Packed(rows, worth, np.sqrt(energies))


def unpack(rows: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Packed rows as int8, in steps. `out` must be contiguous."""
    shape = *rows.shape[:-1], 2 * rows.shape[-1]
    values = np.empty(shape, np.int8) if out is None else out.reshape(shape)
    split_nibbles(rows.ravel().view(np.int8), values.reshape(-1))
    return values


def without(rows: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Packed rows with zeros where a mask of one plane is set. A zero has the code 8."""
    codes = pack(mask[None]).rows ^ np.uint8(0x88)
    cleared = np.uint8(0xF0) * (codes > 0x0F) | np.uint8(0x0F) * (codes & 0x0F > 0)
    return rows & ~cleared | np.uint8(0x88) & cleared


def _steps(planes: np.ndarray, matrix: np.ndarray = _UNMIXED, times: Sequence[Channel] = ()) -> list[float]:
    flat, steps = planes.reshape(len(planes), -1), [0.0] * len(planes)
    red, green, blue = factors(planes, times)
    # A sample may happen to be blank.
    for run, stride in [(_RUN, _RUN * _SAMPLED)] * (flat.shape[1] >= _MANY) + [(_AT_ONCE, _AT_ONCE)]:
        if not all(steps):
            sums = np.zeros((len(planes), 3))
            sampled_sizes(flat, red, green, blue, matrix, stride, sums, aligned_empty(3, run))
            steps = [step or _step_of(*each) for step, each in zip(steps, sums.tolist(), strict=True)]
    return steps


def _step_of(sizes: float, squares: float, count: float) -> float:
    """From Σ|x| and Σx². Heavier tails need a longer step, and show in the rms over the mean size."""
    if squares <= 1e-30 * count:
        return 0.0
    heaviness = math.sqrt(squares * count * 2 / math.pi) / sizes
    return NIBBLE_STEP * math.sqrt(squares / count) * min(heaviness, 1.5) ** 2


STEPS_PER_RMS = 24
"""Rounding then adds 0.015% to the energy, and only values beyond 5.3 times the rms are clipped."""

# So many products of bytes sum exactly in float32, in any order.
_EXACT_RUN = 1024


def quantise(array: np.ndarray) -> tuple[np.ndarray, float]:
    """`array` as int8 of the same shape, and the value of one step: a 24th of its root mean square.

    Values are rounded, and clipped to ±127 steps. An array of zeros gives zeros and a step of 0.
    """
    array = np.asarray(array, np.float32)
    values = array.ravel()
    step = math.sqrt(sums_of_sizes(values)[1] / max(array.size, 1)) / STEPS_PER_RMS
    if not math.isfinite(step):
        raise UsageError("The array holds NaN or infinity, so it cannot be stored in 8 bits.")
    if step < np.finfo(np.float32).tiny:
        return np.zeros(array.shape, np.int8), 0.0
    out = np.empty(array.shape, np.int8)
    round_to_bytes(values, np.float32(1 / step), np.float32(127), out.reshape(-1))
    return out, step


def exact_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The exact dot product of each row of `a` (int8, q×n) with each row of `b` (int8, m×n): float64 q×m."""
    a, b = np.asarray(a), np.asarray(b)
    if any(x.dtype != np.int8 or x.ndim != 2 for x in (a, b)) or a.shape[1] != b.shape[1]:
        raise UsageError(
            f"Products need two int8 matrices with rows of one length; these are {a.dtype}, {a.shape} "
            f"and {b.dtype}, {b.shape}."
        )
    products = np.zeros((len(a), len(b)))
    for start in range(0, a.shape[1], _EXACT_RUN):
        left, right = (rows[:, start : start + _EXACT_RUN].astype(np.float32) for rows in (a, b))
        products += left @ right.T
    return products
