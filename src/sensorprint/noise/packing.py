"""Planes in 4 bits a value, as a camera keeps them. Their products with 8-bit planes are exact integers."""

import math
from typing import NamedTuple

import numpy as np

from sensorprint.kernels.products import SPAN, row_products
from sensorprint.kernels.rounding import (
    LARGEST_NIBBLE,
    byte_sum,
    join_nibbles,
    round_to_bytes,
    split_nibbles,
    sums_of_sizes,
)

__all__ = ["Packed", "energy", "pack", "padded", "row_length", "row_products", "unpack"]

NIBBLE_STEP = 0.37
"""The step, over the root mean square, that rounds a normal law best. It loses 1.3% of the energy."""

# A large plane's step is judged by one run of its values in thirteen.
_MANY, _RUN, _SAMPLED = 2**21, 500, 13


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
    steps = np.array([_step(flat.ravel())] * len(flat) if alike else [*map(_step, flat)], np.float32)
    values, norms = np.zeros(row_length(flat.shape[1]), np.int8), np.zeros(len(flat))
    rows = np.empty((len(flat), len(values) // 2), np.uint8)
    for index, (plane, step) in enumerate(zip(flat, steps, strict=True)):
        round_to_bytes(plane, np.float32(1 / step if step else 0), np.float32(LARGEST_NIBBLE), values)
        join_nibbles(values, rows[index].view(np.int8))
        norms[index] = math.sqrt(energy(values))
    return Packed(rows, steps, norms)


def unpack(rows: np.ndarray) -> np.ndarray:
    """Packed rows as int8, in steps."""
    values = np.empty((*rows.shape[:-1], 2 * rows.shape[-1]), np.int8)
    split_nibbles(rows.ravel().view(np.int8), values.reshape(-1))
    return values


def _step(values: np.ndarray) -> float:
    """Heavier tails need a longer step. They show in the root mean square over the mean size."""
    runs = values[: len(values) // _RUN * _RUN].reshape(-1, _RUN)
    for sample in [runs[::_SAMPLED].ravel()] * (len(values) >= _MANY) + [values]:
        sizes, squares = sums_of_sizes(sample)
        if squares >= 1e-30 * len(sample):
            heaviness = math.sqrt(squares * len(sample) * 2 / math.pi) / sizes
            return NIBBLE_STEP * math.sqrt(squares / len(sample)) * min(heaviness, 1.5) ** 2
    return 0.0
