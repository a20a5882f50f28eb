"""The clean-up of a residual or fingerprint."""

import numpy as np

from sensorprint.noise.planes import luminance, to_planes
from sensorprint.noise.wavelet import shrink_gains, wavelet_residual


def clean(plane: np.ndarray) -> np.ndarray:
    """Remove from an H×W plane the row, column and periodic patterns that cameras share."""
    from scipy import fft

    plane = np.array(plane, np.float32, order="C")
    h, w = plane.shape
    for i in range(min(2, h)):
        for j in range(min(2, w)):
            lattice = plane[i::2, j::2]
            lattice -= lattice.mean(axis=1, keepdims=True)
            lattice -= lattice.mean(axis=0, keepdims=True)
    variance = np.float32(np.einsum("ij,ij->i", plane, plane).sum(dtype=np.float64) / max(h * w - 1, 1))
    if variance == 0:
        return plane
    spectrum = fft.rfft2(plane, norm="ortho")
    n = spectrum.shape[1]
    energy = np.zeros((h + 8, n + 8), np.float32)
    energy[4:-4, 4:-4] = spectrum.real**2 + spectrum.imag**2
    for j in range(n, min(n + 4, w)):
        energy[4:-4, 4 + j] = np.roll(energy[4:-4, 4 + w - j][::-1], 1)
    gains = np.ones((h, n), np.float32)
    shrink_gains(energy, variance, gains)
    spectrum *= gains
    return fft.irfft2(spectrum, (h, w), norm="ortho", overwrite_x=True)


def residual(pixels: np.ndarray) -> np.ndarray:
    """The cleaned luminance residual of H×W or H×W×3 pixels, as float32 H×W."""
    return clean(luminance(wavelet_residual(to_planes(pixels))))
