"""A photo reduced to what the tests need, so that comparing two photos is a few dot products."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sensorprint import noise
from sensorprint.attribution.placing import Cut
from sensorprint.attribution.results import Attribution
from sensorprint.attribution.scores import attribute_residual
from sensorprint.detect.grid import CELLS_PER_BLOCK_SIDE, WINDOW, Grid, Numbers, tiles
from sensorprint.detect.summary import Summary, summary_of
from sensorprint.geometry.warp import Warp
from sensorprint.noise.blocks import cell_means
from sensorprint.noise.planes import LUMINANCE
from sensorprint.noise.score import noise_score
from sensorprint.noise.wavelet import plane_residuals

# Added before the logarithm, so that noise in the shadows does not pass for contrast.
SHADOW_LEVEL = 8.0


@dataclass(frozen=True, eq=False)
class Sketch:
    """The small facts of one enrolled photo; or of m photos, with a leading axis of m in each field.

    Attributes:
        residual_norm, trace_norm: The norms of the 8-bit planes.
        trace_step: What one step of the 8-bit trace is worth.
        light: Blocks × 16: the mean luminance of 4×4 parts of each block.
        detail: Windows × 64: the local contrast of the denoised scene, in windows of 8×8 cells.
    """

    residual_norm: Numbers
    trace_norm: Numbers
    trace_step: Numbers
    light: np.ndarray
    detail: np.ndarray

    @staticmethod
    def shapes(grid: Grid) -> dict[str, tuple[int, ...]]:
        """The shapes of the fields that hold more than one number."""
        blocks = grid.blocks[0] * grid.blocks[1]
        return {"light": (blocks, CELLS_PER_BLOCK_SIDE**2), "detail": (grid.windows, WINDOW**2)}


@dataclass(frozen=True, eq=False)
class Description:
    """An enrolled photo, whatever the fingerprint.

    `planes` is int8, (1 + channels) × pixels: the cleaned residual, then the trace W·I of each channel,
    which is what the photo would add to a forger's estimate.
    """

    planes: np.ndarray
    sketch: Sketch


@dataclass(frozen=True, eq=False)
class Probe:
    """A photo under examination. Its fields are an enrolled photo's, with the noise score for the trace."""

    planes: np.ndarray
    residual_norm: float
    score_norm: float
    light: np.ndarray
    detail: np.ndarray
    summary: Summary

    def without_planes(self) -> "Probe":
        """What is still needed once the planes' products are known."""
        return replace(self, planes=np.empty((len(self.planes), 0), np.int8))


def describe(pixels: np.ndarray, *, channels: int) -> Description:
    """Describe the region of an enrolled photo. `channels` is 1 for a monochrome camera, else 3."""
    planes = _planes(pixels, channels)
    residuals = plane_residuals(planes)
    luminance, rough = noise.luminance(planes), noise.luminance(residuals)
    scene = _light(luminance), scene_detail(luminance, rough)
    residuals *= planes
    trace, step = noise.quantise(residuals)
    stacked = _stack(noise.quantise(noise.clean(rough))[0], trace, channels, spread=np.ones(3))
    return Description(stacked, Sketch(_norm(stacked[:1]), _norm(stacked[1:]), np.float32(step), *scene))


def summarise(pixels: np.ndarray, description: Description, fingerprint: np.ndarray) -> Summary:
    """What a described photo shares with the fingerprint."""
    residual = description.planes[0].reshape(fingerprint.shape).astype(np.float32)
    luminance = noise.luminance(noise.to_planes(pixels))
    summary = summary_of(
        residual, luminance, fingerprint, attribute_residual(residual, luminance, fingerprint)
    )
    shared = noise.exact_products(noise.quantise(fingerprint)[0].reshape(1, -1), description.planes[1:])
    return replace(summary, trace_with_fingerprint=shared.sum() * description.sketch.trace_step)


def as_probe(pixels: np.ndarray, description: Description) -> tuple[np.ndarray, float]:
    """The planes and the score's norm that an enrolled photo would have as a `Probe`."""
    channels = len(description.planes) - 1
    residual = description.planes[0].reshape(pixels.shape[:2])
    stacked = _probe_planes(residual, noise_score(_planes(pixels, channels), residual), channels)
    return stacked, _norm(stacked[1:])


def question(
    cut: Cut, fingerprint: np.ndarray, found: Attribution, *, channels: int, warp: Warp | None = None
) -> Probe:
    """The region of a questioned photo that scored `found`, ready to be multiplied with the stored planes.

    With a `warp`, its noise is brought onto the sensor. The noise is read first, on the photo's own JPEG
    grid.
    """
    residual, luminance = cut.residual, cut.luminance
    score = noise_score(_planes(cut.pixels, channels), noise.quantise(residual)[0])
    if warp is not None:
        residual, score = warp.onto_sensor(residual), warp.onto_sensor(score)
        luminance = warp.onto_sensor(luminance, extend=True)
    stacked = _probe_planes(noise.quantise(residual)[0], score, channels)
    norms, scene = (
        (_norm(stacked[:1]), _norm(stacked[1:])),
        (_light(luminance), scene_detail(cut.luminance, cut.rough)),
    )
    return Probe(stacked, *norms, *scene, summary_of(residual, luminance, fingerprint, found))


def _planes(pixels: np.ndarray, channels: int) -> np.ndarray:
    planes = noise.to_planes(pixels)
    return noise.luminance(planes)[None] if len(planes) > channels else planes


def _stack(residual: np.ndarray, others: np.ndarray, channels: int, *, spread: np.ndarray) -> np.ndarray:
    """Join 8-bit planes. A grey photo of a colour camera is shared out over the channels by `spread`."""
    if len(others) < channels:
        others = np.rint(others * spread.astype(np.float32)[:, None, None]).astype(np.int8)
    return np.concatenate([residual.reshape(1, -1), others.reshape(channels, -1)])


def _probe_planes(residual: np.ndarray, score: np.ndarray, channels: int) -> np.ndarray:
    return _stack(residual, noise.quantise(score)[0], channels, spread=LUMINANCE / LUMINANCE.max())


def _norm(planes: np.ndarray) -> float:
    """Rounded as it is stored, so that a norm is the same whether it was just computed or read back."""
    row = planes.reshape(1, -1)
    return float(np.float32(np.sqrt(noise.exact_products(row, row)[0, 0])))


def _light(luminance: np.ndarray) -> np.ndarray:
    side = Grid(luminance.shape).block // CELLS_PER_BLOCK_SIDE
    return tiles(cell_means(luminance, side), CELLS_PER_BLOCK_SIDE).astype(np.float32)


def scene_detail(luminance: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """A `Sketch`'s `detail`, from a region's luminance and its residual before the clean-up."""
    cell = Grid(luminance.shape).cell
    # Without its residual, which a forger plants, and as a logarithm, which brightening only shifts.
    denoised = cell_means(luminance, cell) - cell_means(residual, cell)
    scene = np.log(np.maximum(denoised, 0).astype(np.float64) + SHADOW_LEVEL)
    # Odd reflection continues a gradient beyond the border, so that shading leaves no detail there.
    padded = np.pad(scene, 2, mode="reflect", reflect_type="odd")
    return tiles(scene - sliding_window_view(padded, (5, 5)).mean(axis=(2, 3)), WINDOW).astype(np.float32)
