"""Arrays as the kernels like them."""

import ctypes
import math

import numpy as np


def aligned_zeros(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """Like `np.zeros`, but starting on a cache line."""
    array = aligned_empty(*shape, dtype=dtype)
    array.fill(0)
    return array


def aligned_empty(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """Like `np.empty`, but starting on a cache line: a vector that straddles two costs double."""
    memory = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + 64, np.uint8)
    # NumPy's own `ctypes.data` takes several times as long.
    return np.ndarray(shape, dtype, memory, -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % 64)


def pitch(width: int) -> int:
    """A row length of at least `width` floats: an odd number of cache lines, so rows share no cache set."""
    return 16 * (-(-width // 16) | 1)
