"""Samples of any layout and depth to the two forms that the rest of the package takes."""

import numpy as np

from sensorprint.photos.decoded import Decoded, Refusal, check_size, in_strips
from sensorprint.photos.transparency import shown_colours

_COMMON_DEPTHS = (8, 10, 12, 14, 16)
# Resampling and sharpening overshoot the scale of floating-point values a little.
_OVERSHOOT = 1.25


def to_pixels(decoded: Decoded) -> tuple[np.ndarray, int, list[str]]:
    """Contiguous uint8 or full-scale uint16 pixels, H×W or H×W×3; the bits in use; notes on what was done.

    The denoiser's σ is a fixed share of full scale, so 12-bit values left as they are would look black.
    """
    samples = decoded.samples
    notes: list[str] = []
    if samples.ndim not in (2, 3) or (samples.ndim == 3 and not 1 <= samples.shape[2] <= 4):
        raise Refusal(f"the shape {samples.shape} is not a photo's. Pass H×W or H×W×3, channels last.")
    if samples.size == 0:
        raise Refusal(f"the shape {samples.shape} holds no pixels. Pass a whole photo.")
    check_size(samples.shape[1], samples.shape[0])
    if samples.dtype.kind not in "buif":
        raise Refusal(f"values of type {samples.dtype} are not pixels. Pass uint8, uint16 or floats.")
    if samples.shape[2:] in ((2,), (4,)):
        samples = shown_colours(samples, _opaque(samples, decoded.bits), notes)
    if samples.shape[2:] == (1,):
        samples = samples[..., 0]

    if samples.dtype == np.uint8 and decoded.bits in (None, 8):
        return np.ascontiguousarray(samples), 8, notes
    if samples.dtype == np.bool_:
        return np.ascontiguousarray(samples * np.uint8(255)), 1, notes
    low, high = samples.min(), samples.max()
    if samples.dtype.kind == "f":
        pixels, bits = _from_floats(samples, float(low), float(high), notes)
    elif low < 0 or high > 65535:
        raise Refusal(f"its values run from {low} to {high}. Save it with 8 or 16 unsigned bits a sample.")
    else:
        pixels, bits = _from_integers(samples.astype(np.uint16, copy=False), int(high), decoded.bits, notes)
    return np.ascontiguousarray(pixels), bits, notes


def _opaque(samples: np.ndarray, declared: int | None) -> float:
    """The full value of the last channel, found as that of the colours is."""
    if samples.dtype.kind in "bf":
        return 255 if samples[..., -1].max() > _OVERSHOOT else 1
    used = int(samples.max()).bit_length()
    depths = (declared or 8, *_COMMON_DEPTHS)
    return (1 << next((depth for depth in depths if used <= depth), used)) - 1


def _from_floats(samples: np.ndarray, low: float, high: float, notes: list[str]) -> tuple[np.ndarray, int]:
    if not np.isfinite([low, high]).all():
        raise Refusal("some of its values are NaN or infinite. Replace them, or use the original photo.")
    white = 1 if 0 < high <= _OVERSHOOT else 255
    if high > _OVERSHOOT * white or low < -0.25 * white:
        raise Refusal(f"its values run from {low:.4g} to {high:.4g}. Scale them to 0 to 255, or 0 to 1.")
    if white == 1:
        notes.append("Its floating-point values were taken to run from 0 to 1.")
    gain = np.float32(65535 / white)
    return in_strips(
        lambda strip: np.rint(np.clip(strip.astype(np.float32) * gain, 0, 65535)), samples, "u2"
    ), 16


def _from_integers(
    samples: np.ndarray, high: int, declared: int | None, notes: list[str]
) -> tuple[np.ndarray, int]:
    bits = declared if declared and high.bit_length() <= declared <= 16 else _bits_in_use(samples, high)
    if bits == 16:
        return samples, 16
    if bits != declared:
        notes.append(f"No value exceeds {high}, so the samples were taken as {bits}-bit and scaled to match.")
    if bits == 8:
        return samples.astype(np.uint8), 8
    return np.rint(np.linspace(0, 65535, 2**bits)).astype(np.uint16)[samples], bits


def _bits_in_use(samples: np.ndarray, high: int) -> int:
    bits = next(depth for depth in _COMMON_DEPTHS if high < 2**depth)
    # Steps of 256 or 257 are 8-bit values that were scaled up already: the photo is dark, not shallow.
    # In other doubtful cases scaling is the safer error, since a photo left too dark loses most of its PCE.
    if 8 < bits < 16 and np.gcd.reduce(np.flatnonzero(np.bincount(samples[::7].ravel()))) >= 256:
        return 16
    return bits
