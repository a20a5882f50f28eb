"""What the kernels must compute, in plain NumPy, SciPy and PyWavelets, and in double precision."""

import warnings

import numpy as np
import pywt
from scipy import ndimage

WEIGHTS = np.array([0.29893602, 0.58704307, 0.11402090])


def to_planes(pixels):
    scale = 255 / 65535 if pixels.dtype == np.uint16 else 1
    return np.moveaxis(np.atleast_3d(pixels), 2, 0).astype(float) * scale


def luminance(planes):
    return planes[0] if len(planes) == 1 else np.tensordot(WEIGHTS, planes, 1)


def gain(band, variance):
    means = [ndimage.uniform_filter(np.abs(band) ** 2, size, mode="constant") for size in (3, 5, 7, 9)]
    return variance / np.maximum(np.min(means, axis=0), variance)


def wavelet_residual(planes):
    residuals = []
    for plane in planes:
        with warnings.catch_warnings():
            # A tiny plane is all border, which is the point of testing it.
            warnings.filterwarnings("ignore", "Level value of 4 is too high")
            coarse, *levels = pywt.wavedec2(plane.astype(float), "db4", mode="symmetric", level=4)
        shrunk = [tuple(band * gain(band, 3**2) for band in level) for level in levels]
        whole = pywt.waverec2([np.zeros_like(coarse), *shrunk], "db4", mode="symmetric")
        residuals.append(whole[: plane.shape[0], : plane.shape[1]])
    return np.array(residuals)


def clean(plane):
    plane = plane.astype(float)
    for lattice in (plane[i::2, j::2] for i in (0, 1) for j in (0, 1)):
        if lattice.size:
            lattice -= lattice.mean(axis=0, keepdims=True)
            lattice -= lattice.mean(axis=1, keepdims=True)
    if not plane.any():
        return plane
    spectrum = np.fft.fft2(plane, norm="ortho")
    return np.fft.ifft2(spectrum * gain(spectrum, plane.var(ddof=1)), norm="ortho").real


def residual(pixels):
    return clean(luminance(wavelet_residual(to_planes(pixels))))


def raw_fingerprint(photos, *, skip_saturated=True):
    numerator = denominator = 0
    for planes in map(to_planes, photos):
        used = planes * (planes <= 250) if skip_saturated else planes
        numerator = numerator + wavelet_residual(planes) * used
        denominator = denominator + used**2
    return numerator / np.where(denominator > 0, denominator, np.inf)


def scene(height, width, channels=3, seed=0):
    """uint8 pixels with flat parts, edges and texture, so that gains run from near 0 to 1."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:height, :width]
    blocks = rng.uniform(20, 235, (height // 23 + 1, width // 19 + 1, channels))[y // 23, x // 19]
    spread = rng.choice([1, 3, 12], (height // 29 + 1, width // 31 + 1, 1))[y // 29, x // 31]
    pixels = np.clip(np.rint(blocks + spread * rng.normal(size=blocks.shape)), 0, 255).astype(np.uint8)
    return pixels if channels == 3 else pixels[:, :, 0]
