"""Residuals in 8 bits, and their exact dot products."""

import numpy as np


def quantise(array: np.ndarray) -> tuple[np.ndarray, float]:
    """`array` as int8 of the same shape, and the value of one step: a 24th of its root mean square."""
    array = np.asarray(array, np.float32)
    flat = array.reshape(-1)
    step = float(np.sqrt(np.einsum("i,i->", flat, flat, dtype=np.float64) / max(flat.size, 1))) / 24
    if step == 0:
        return np.zeros(array.shape, np.int8), 0.0
    return np.clip(np.rint(array * np.float32(1 / step)), -127, 127).astype(np.int8), step


def exact_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The exact dot product of each row of `a` (int8, q×n) with each row of `b` (int8, m×n): float64 q×m."""
    out = np.zeros((len(a), len(b)))
    for start in range(0, a.shape[1], 1024):
        left = a[:, start : start + 1024].astype(np.float32)
        out += left @ b[:, start : start + 1024].astype(np.float32).T
    return out
