"""Sums in one pass over the memory: of a fingerprint's terms, of a correlation, and over blocks."""

import numpy as np

from sensorprint.kernels.jit import Input, helper, kernel
from sensorprint.kernels.planes import Channel
from sensorprint.kernels.vectors.ends import load_channel, load_part, store_part
from sensorprint.kernels.vectors.operations import rounded_product, up_to
from sensorprint.kernels.vectors.wide import LANES

_ABSENT = np.empty(0, np.float32)


@kernel
def _add_terms(
    samples: Input,
    step: int,
    residual: Input,
    mask: Input,
    products: np.ndarray,
    squares: np.ndarray,
    limit: np.float32,
    weight: np.float32,
) -> None:
    for i in range(0, len(residual), LANES):
        values = up_to(load_channel(samples, (step * i,), step), limit)
        if len(mask):
            values = values * load_part(mask, (i,))
        product = rounded_product(values, load_part(residual, (i,))) * weight
        store_part(products, (i,), product + load_part(products, (i,)))
        if len(squares):
            square = rounded_product(values, values) * weight
            store_part(squares, (i,), square + load_part(squares, (i,)))


def add_terms(
    channel: Channel,
    residual: np.ndarray,
    products: np.ndarray,
    squares: np.ndarray | None = None,
    *,
    limit: float,
    mask: np.ndarray | None = None,
    weight: float = 1,
) -> None:
    """Add W·I to `products` and I² to `squares`, times `weight`, where I is at most `limit` and `mask` is 1.

    All are H×W, and the two sums are contiguous float32.
    """
    shapes = {plane.shape for plane in (channel, residual, products, squares, mask) if plane is not None}
    if len(shapes) > 1:
        raise ValueError(f"Planes of shapes {sorted(shapes)} cannot be summed.")
    _add_terms(
        channel.flat,
        channel.step,
        np.ascontiguousarray(residual, np.float32).reshape(-1),
        _ABSENT if mask is None else np.ascontiguousarray(mask, np.float32).reshape(-1),
        products.reshape(-1),
        _ABSENT if squares is None else squares.reshape(-1),
        np.float32(limit),
        np.float32(weight),
    )


@helper
def _scaled(values: np.ndarray, times: np.ndarray, i: int) -> np.float64:
    return np.float64(values[i] * times[i] if len(times) else values[i])


@kernel
def moments(first: Input, second: Input, times: Input) -> tuple[float, float, float, float, float]:
    """Σx, Σy, Σx², Σy² and Σxy of two flat arrays, each less its first value.

    Unless `times` is empty, it multiplies the second.
    """
    # Measured from the first values, a constant sums to exactly zero and a large mean costs no digits.
    first_origin, second_origin = np.float64(first[0]), _scaled(second, times, 0)
    a = b = aa = bb = ab = 0.0
    for i in range(len(first)):
        x, y = first[i] - first_origin, _scaled(second, times, i) - second_origin
        a, b, aa, bb, ab = a + x, b + y, aa + x * x, bb + y * y, ab + x * y
    return a, b, aa, bb, ab


@kernel
def sum_of_squares(values: Input) -> float:
    """Σx² of a flat array, whose squares may be too large for float32."""
    total = 0.0
    for i in range(len(values)):
        total += np.float64(values[i]) * np.float64(values[i])
    return total


@kernel
def add_block_moments(
    residual: Input,
    luminance: Input,
    fingerprint: Input,
    rows: Input,
    columns: Input,
    sums: np.ndarray,
) -> None:
    """Add each block's W, E, W², E², W·E, I², K̂, K̂² and W·K̂ to `sums`, where E = I·K̂."""
    for r in range(len(rows) - 1):
        for y in range(rows[r], rows[r + 1]):
            for c in range(len(columns) - 1):
                left, right = columns[c], columns[c + 1]
                ws, lights, ks = residual[y, left:right], luminance[y, left:right], fingerprint[y, left:right]
                w = e = ww = ee = we = ii = k = kk = wk = np.float32(0)
                for x in range(len(ws)):
                    expected = lights[x] * ks[x]
                    w += ws[x]
                    e += expected
                    ww += ws[x] * ws[x]
                    ee += expected * expected
                    we += ws[x] * expected
                    ii += lights[x] * lights[x]
                    k += ks[x]
                    kk += ks[x] * ks[x]
                    wk += ws[x] * ks[x]
                for index, value in enumerate((w, e, ww, ee, we, ii, k, kk, wk)):
                    sums[index, r, c] += value
