"""Arrays to noise residuals and fingerprints. The compiled loops behind them are in `kernels/`."""

from sensorprint.noise.cleanup import clean, residual
from sensorprint.noise.fingerprint import Filtered, FingerprintSums
from sensorprint.noise.planes import luminance, pixel_luminance, to_planes
from sensorprint.noise.products import exact_products, quantise
from sensorprint.noise.wavelet import wavelet_residual

__all__ = [
    "Filtered",
    "FingerprintSums",
    "clean",
    "exact_products",
    "luminance",
    "pixel_luminance",
    "quantise",
    "residual",
    "to_planes",
    "wavelet_residual",
]
