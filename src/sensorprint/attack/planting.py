"""Planting a fingerprint estimate in a photo (Barni et al. 2018, eq. 2), saving it, and laundering."""

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.kernels.planes import Channel
from sensorprint.noise.cells import strips
from sensorprint.noise.denoising import Wavelet
from sensorprint.noise.planes import checked_pixels, luminance, to_planes


def plant(pixels: np.ndarray, estimate: np.ndarray, alpha: float) -> np.ndarray:
    """J′ = round(J·(1 + αK̂_E)), clipped (eq. 2), in the shape of `pixels`.

    `estimate` is C×H×W. The result is uint16 for uint16 pixels, and otherwise uint8.
    """
    if not 0 <= alpha < np.inf:
        raise UsageError(f"The strength alpha must be a number of 0 or more, not {alpha}.")
    channels = checked_pixels(pixels)
    estimate = _fitted(estimate, channels)
    forged = np.empty(channels.shape, np.uint16 if _is_deep(channels) else np.uint8)
    strength, white = np.float32(min(alpha, 1e20)), np.iinfo(forged.dtype).max
    for rows in _bands(channels):
        for channel, pattern in enumerate(estimate[:, rows]):
            values = pattern * strength
            values += 1
            values *= channels[rows, :, channel]
            forged[rows, :, channel] = np.rint(values, out=values).clip(0, white, out=values)
    return forged.reshape(np.shape(pixels))


def psnr(original: np.ndarray, changed: np.ndarray) -> float:
    """The peak signal-to-noise ratio in dB of two photos of one size; infinite where they are equal."""
    total = 0.0
    for rows in _bands(original):
        difference = (to_planes(original[rows]) - to_planes(changed[rows])).reshape(-1, np.shape(original)[1])
        total += np.einsum("ij,ij->i", difference, difference).sum(dtype=np.float64)
    error = total / max(np.size(original), np.size(changed))
    return float(10 * np.log10(255**2 / error)) if error > 0 else np.inf


def check_quality(quality: int | None) -> None:
    """Refuse a JPEG quality outside 1 to 100."""
    if quality is not None and quality not in range(1, 101):
        raise UsageError(f"A JPEG quality is a whole number from 1 to 100, not {quality}.")


def saved(pixels: np.ndarray, quality: int | None) -> np.ndarray:
    """What a reader gets once `pixels` are saved: without loss, or as a 4:2:0 JPEG of this `quality`."""
    if quality is None:
        return pixels
    from imagecodecs import jpeg8_encode
    from simplejpeg import decode_jpeg

    check_quality(quality)
    channels = checked_pixels(pixels)
    if channels.dtype != np.uint8:
        channels = np.rint(channels / (257 if _is_deep(channels) else 1)).clip(0, 255).astype(np.uint8)
    colours, chroma = ("GRAY", None) if channels.shape[2] == 1 else ("RGB", "420")
    # It writes the same bytes as Pillow, and lets other threads run meanwhile.
    file = jpeg8_encode(channels.ravel().reshape(channels.shape), level=int(quality), subsampling=chroma)
    return decode_jpeg(file, colours, fastdct=False, fastupsample=False).reshape(np.shape(pixels))


def launder(pixels: np.ndarray, own: np.ndarray | None = None) -> np.ndarray:
    """Suppress the fingerprint of the camera that really took the photo. Returns float32 on 0 to 255.

    With `own`, that camera's estimate (C×H×W), just so much of it is taken out that the residual no
    longer correlates with it. Without, the whole residual goes, and all other fine noise with it.
    """
    channels = checked_pixels(pixels)
    laundered = np.empty(channels.shape, np.float32)
    own = None if own is None else _fitted(own, channels)
    amount = 0.0 if own is None else _amount(channels, own)
    for rows, padded, inner in strips(*channels.shape[:2]):
        planes = to_planes(channels[padded])
        planes -= _residuals(planes) if own is None else np.float32(amount) * (planes * own[:, padded])
        laundered[rows] = planes[:, inner].clip(0, 255).transpose(1, 2, 0)
    return laundered.reshape(np.shape(pixels))


def _residuals(planes: np.ndarray) -> np.ndarray:
    """The forger always has the wavelet filter, whatever denoiser the examiner uses."""
    return Wavelet()([Channel(plane) for plane in planes])


def _amount(pixels: np.ndarray, own: np.ndarray) -> float:
    """How much of a fingerprint must go. The correlation is nearly linear in that, so two points tell."""
    before = after = 0.0
    for _, padded, inner in strips(*pixels.shape[:2]):
        planes = to_planes(pixels[padded])
        pattern = planes * own[:, padded]
        before += np.sum((_residuals(planes) * pattern)[:, inner], dtype=np.float64)
        planes -= pattern
        after += np.sum((_residuals(planes) * pattern)[:, inner], dtype=np.float64)
    return before / (before - after) if before > max(after, 0) else 0.0


def _bands(pixels: np.ndarray) -> list[slice]:
    """A few rows at a time stay in the processor's cache, which halves the cost of a search for α."""
    rows = max(1, 2**15 // np.shape(pixels)[1])
    return [slice(top, top + rows) for top in range(0, len(pixels), rows)]


def _is_deep(pixels: np.ndarray) -> bool:
    return pixels.dtype.kind == "u" and pixels.dtype.itemsize == 2


def _fitted(estimate: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """`estimate` with one plane for each channel of the H×W×C `pixels`."""
    estimate = np.asarray(estimate)
    estimate = estimate if estimate.dtype == np.float16 else estimate.astype(np.float32, copy=False)
    estimate = estimate[None] if estimate.ndim == 2 else estimate
    height, width, channels = pixels.shape
    if estimate.shape not in ((1, height, width), (3, height, width)):
        raise UsageError(
            f"A photo of {width}×{height} needs an estimate of shape (1 or 3, {height}, {width}), "
            f"not {estimate.shape}. Cut both to one size."
        )
    if not all(np.isfinite(plane).all() for plane in estimate):
        raise UsageError("The fingerprint estimate holds NaN or infinity. Give finite values.")
    if len(estimate) > channels:
        return luminance(estimate)[None]
    return np.broadcast_to(estimate, (channels, height, width))
