"""Eq. 1 and nothing more: no photo is turned, aligned or left out, and no pattern is taken out."""

import numpy as np

from sensorprint.attribution.scores import attribute
from sensorprint.kernels.planes import Channel
from sensorprint.method import METHOD
from sensorprint.noise.denoising import Filtered, residual
from sensorprint.noise.fingerprint import FingerprintSums
from sensorprint.noise.planes import pixel_luminance


def summed(photos, **options):
    sums = FingerprintSums()
    for pixels in photos:
        sums.add_photo(filtered(pixels), **options)
    return sums


def plain_fingerprint(photos):
    return summed(photos).cleaned()


def filtered(pixels):
    return Filtered.of(pixels, METHOD.denoiser)


def wavelet_residual(planes, denoiser=METHOD.denoiser):
    """The residuals of C×H×W planes."""
    return denoiser([Channel(np.ascontiguousarray(plane, np.float32)) for plane in planes])


def attributed(pixels, fingerprint):
    return attribute(residual(pixels), pixel_luminance(pixels) * fingerprint, METHOD)
