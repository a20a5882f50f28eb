"""An enrolled photo reduced to what a camera keeps of it."""

from dataclasses import dataclass, replace

import numpy as np

from sensorprint.attribution.scores import Attribution
from sensorprint.detect.content.scenes import scene_detail
from sensorprint.detect.records.enrolled import Sketch
from sensorprint.detect.records.observation import Summary, for_channels, sketch_light
from sensorprint.noise.cells import Cells, Means
from sensorprint.noise.denoising import Denoised, Denoiser, Filtered, clean_residual
from sensorprint.noise.fingerprint import SATURATED
from sensorprint.noise.packing import Packed, pack, pack_multiples, pack_remixed
from sensorprint.noise.planes import COLOUR_AXES, LUMINANCE, axes_of_grey, pixel_luminance
from sensorprint.noise.score import noise_score


@dataclass(frozen=True, eq=False)
class Traced(Denoised):
    """A denoised region with its `trace` W·I, which is what it would add to a forger's estimate.

    The trace lies on the camera's colour axes. `brightness` is its first plane, unrounded.
    """

    trace: Packed
    brightness: np.ndarray


def traced(pixels: np.ndarray, denoiser: Denoiser, *, channels: int) -> Traced:
    """Denoise a region for a camera of 1 or 3 `channels`."""
    photo = Filtered.of(pixel_luminance(pixels) if channels == 1 and pixels.ndim == 3 else pixels, denoiser)
    if len(photo.residuals) == 3:
        # One pass packs the trace, and leaves these three in the residuals' place.
        trace = pack_remixed(photo.residuals, COLOUR_AXES, photo.channels, leaving=LUMINANCE)
        brightness, rough, light = photo.residuals
    else:
        (rough,), light, axes = photo.residuals, photo.channels[0].samples, axes_of_grey(channels, np.ones(3))
        trace, brightness = pack_multiples(rough * light, axes), rough * light * axes[0]
    return Traced(pixels, light, rough, clean_residual(rough), trace, brightness)


def packed_score(photo: Denoised, channels: int) -> Packed:
    """The noise score that a photo would have if it were questioned."""
    score = noise_score(for_channels(photo, channels), photo.residual)
    if len(score) == 3:
        return pack_remixed(score, COLOUR_AXES)
    return pack_multiples(score[0], axes_of_grey(channels, LUMINANCE))


def describe(photo: Traced) -> tuple[np.ndarray, Sketch]:
    """The photo's packed planes, which are its residual and then its trace; and its sketch."""
    residual, trace, means = pack(photo.residual[None]), photo.trace, Means(photo.luminance)
    sketch = Sketch(
        residual.norms[0],
        residual.steps[0],
        trace.norm,
        np.append(trace.steps, np.zeros(3 - len(trace.steps))),
        _visibility(photo, means),
        sketch_light(means),
        scene_detail(means, photo.rough),
    )
    return np.concatenate([residual.rows, trace.rows]), sketch


def summarise(photo: Traced, fingerprint: np.ndarray, found: Attribution) -> Summary:
    """What a photo that scored `found` shares with the fingerprint.

    Only those scores follow a warp. The trace stays as it lies, since a forger stacks it so.
    """
    shared = Cells(fingerprint.shape).products(photo.brightness, fingerprint).sum()
    return replace(
        Summary.of(photo.residual, photo.luminance, fingerprint, found), trace_with_fingerprint=shared
    )


def _visibility(photo: Denoised, means: Means) -> float:
    """A fingerprint's peak grows with the light and with what the denoiser passes; chance, with ‖W‖."""
    cells = Cells(photo.residual.shape)
    light = means(cells.side)
    lit = np.where(light < SATURATED, light, 0) ** 2
    chance = np.sqrt(np.sum(lit * cells.products(photo.residual, photo.residual)))
    return float(np.sum(lit * cells.passed(photo.luminance, photo.rough)) / (chance + 1e-30))
