"""The wavelet noise residual."""

import numpy as np

from sensorprint.noise.jit import kernel
from sensorprint.noise.planes import checked_planes

f32 = np.float32
A0, A1, A2, A3, A4, A5, A6, A7 = np.array(
    [0.2303778133088965, 0.7148465705529157, 0.6308807679298589, -0.027983769416859854,
     -0.18703481171909309, 0.030841381835560764, 0.0328830116668852, -0.010597401785069032], f32)  # fmt: skip


@kernel
def _mirror(i: int, n: int) -> int:
    i %= 2 * n
    return i if i < n else 2 * n - 1 - i


@kernel
def _split(row: np.ndarray, w: int, low: np.ndarray, high: np.ndarray, e: np.ndarray, o: np.ndarray) -> None:
    for j in range(6):
        row[j] = row[6 + _mirror(j - 6, w)]
    for j in range(w, w + 8):
        row[6 + j] = row[6 + _mirror(j, w)]
    for k in range(len(low) + 3):
        e[k] = row[2 * k]
        o[k] = row[2 * k + 1]
    for k in range(len(low)):
        a, b, c, d, p, q, r, s = e[k], o[k], e[k + 1], o[k + 1], e[k + 2], o[k + 2], e[k + 3], o[k + 3]
        low[k] = A0 * a + A1 * b + A2 * c + A3 * d + A4 * p + A5 * q + A6 * r + A7 * s
        high[k] = A7 * a - A6 * b + A5 * c - A4 * d + A3 * p - A2 * q + A1 * r - A0 * s


@kernel
def _analyse(x: np.ndarray, offset: float, bands: np.ndarray) -> None:
    h, w = x.shape
    lo, hi = np.empty(w + 16, f32), np.empty(w + 16, f32)
    e, o = np.empty(w + 16, f32), np.empty(w + 16, f32)
    for k in range(bands.shape[1]):
        i = 2 * k - 6
        r0, r1, r2, r3 = x[_mirror(i, h)], x[_mirror(i + 1, h)], x[_mirror(i + 2, h)], x[_mirror(i + 3, h)]
        r4, r5 = x[_mirror(i + 4, h)], x[_mirror(i + 5, h)]
        r6, r7 = x[_mirror(i + 6, h)], x[_mirror(i + 7, h)]
        for j in range(w):
            a, b, c, d = r0[j] - offset, r1[j] - offset, r2[j] - offset, r3[j] - offset
            p, q, r, s = r4[j] - offset, r5[j] - offset, r6[j] - offset, r7[j] - offset
            lo[j + 6] = A0 * a + A1 * b + A2 * c + A3 * d + A4 * p + A5 * q + A6 * r + A7 * s
            hi[j + 6] = A7 * a - A6 * b + A5 * c - A4 * d + A3 * p - A2 * q + A1 * r - A0 * s
        _split(lo, w, bands[0, k], bands[1, k], e, o)
        _split(hi, w, bands[2, k], bands[3, k], e, o)


@kernel
def shrink_gains(energy: np.ndarray, variance: float, out: np.ndarray) -> None:
    """Multiply `out` (H×W) by the gain of `energy`, which has a border of 4 all round."""
    h, w = out.shape
    n = w + 8
    v3, v5, v7, v9 = np.empty(n, f32), np.empty(n, f32), np.empty(n, f32), np.empty(n, f32)
    for i in range(h):
        for j in range(n):
            v3[j] = energy[i + 3, j] + energy[i + 4, j] + energy[i + 5, j]
        for j in range(n):
            v5[j] = v3[j] + energy[i + 2, j] + energy[i + 6, j]
        for j in range(n):
            v7[j] = v5[j] + energy[i + 1, j] + energy[i + 7, j]
        for j in range(n):
            v9[j] = v7[j] + energy[i, j] + energy[i + 8, j]
        row = out[i]
        for j in range(w):
            m3 = v3[j + 3] + v3[j + 4] + v3[j + 5]
            m5 = v5[j + 2] + v5[j + 3] + v5[j + 4] + v5[j + 5] + v5[j + 6]
            m7 = v7[j + 1] + v7[j + 2] + v7[j + 3] + v7[j + 4] + v7[j + 5] + v7[j + 6] + v7[j + 7]
            m9 = v9[j] + v9[j + 1] + v9[j + 2] + v9[j + 3] + v9[j + 4]
            m9 += v9[j + 5] + v9[j + 6] + v9[j + 7] + v9[j + 8]
            m = min(min(m3 * f32(1 / 9), m5 * f32(1 / 25)), min(m7 * f32(1 / 49), m9 * f32(1 / 81)))
            row[j] *= variance / max(m, variance)


@kernel
def _merge(lo: np.ndarray, hi: np.ndarray, even: np.ndarray, odd: np.ndarray) -> None:
    for m in range(len(lo) - 3):
        a, b, c, d, p, q, r, s = (
            lo[m],
            lo[m + 1],
            lo[m + 2],
            lo[m + 3],
            hi[m],
            hi[m + 1],
            hi[m + 2],
            hi[m + 3],
        )
        even[2 * m] = A6 * a + A4 * b + A2 * c + A0 * d + A1 * p + A3 * q + A5 * r + A7 * s
        even[2 * m + 1] = A7 * a + A5 * b + A3 * c + A1 * d - A0 * p - A2 * q - A4 * r - A6 * s


@kernel
def _synthesise(bands: np.ndarray, out: np.ndarray) -> None:
    h, w = out.shape
    lo, hi = np.empty((4, w + 2), f32), np.empty((4, w + 2), f32)
    for k in range(bands.shape[1]):
        _merge(bands[0, k], bands[1, k], lo[k % 4], lo[0])
        _merge(bands[2, k], bands[3, k], hi[k % 4], lo[0])
        m = k - 3
        if m < 0:
            continue
        a, b, c, d = lo[m % 4], lo[(m + 1) % 4], lo[(m + 2) % 4], lo[(m + 3) % 4]
        p, q, r, s = hi[m % 4], hi[(m + 1) % 4], hi[(m + 2) % 4], hi[(m + 3) % 4]
        row = out[2 * m]
        for j in range(w):
            row[j] = (
                A6 * a[j] + A4 * b[j] + A2 * c[j] + A0 * d[j] + A1 * p[j] + A3 * q[j] + A5 * r[j] + A7 * s[j]
            )
        if 2 * m + 1 < h:
            row = out[2 * m + 1]
            for j in range(w):
                row[j] = (
                    A7 * a[j]
                    + A5 * b[j]
                    + A3 * c[j]
                    + A1 * d[j]
                    - A0 * p[j]
                    - A2 * q[j]
                    - A4 * r[j]
                    - A6 * s[j]
                )


@kernel
def _energy(band: np.ndarray, energy: np.ndarray) -> None:
    for i in range(band.shape[0]):
        for j in range(band.shape[1]):
            energy[i + 4, j + 4] = band[i, j] * band[i, j]


def _denoise(plane: np.ndarray, offset: np.float32, levels: int, out: np.ndarray) -> None:
    h, w = (plane.shape[0] + 7) // 2, (plane.shape[1] + 7) // 2
    bands = np.empty((4, h, w), f32)
    _analyse(plane, offset, bands)
    energy = np.zeros((h + 8, w + 8), f32)
    for band in bands[1:]:
        _energy(band, energy)
        shrink_gains(energy, f32(9), band)
    if levels > 1:
        _denoise(bands[0], f32(0), levels - 1, bands[0])
    else:
        bands[0] = 0
    _synthesise(bands, out)


def wavelet_residual(planes: np.ndarray) -> np.ndarray:
    """The noise residual W = I − F(I) of C×H×W planes on 0 to 255, as float32 C×H×W."""
    planes = checked_planes(planes)
    out = np.empty_like(planes)
    for plane, target in zip(planes, out, strict=True):
        _denoise(plane, plane[0, 0], 4, target)
    return out
