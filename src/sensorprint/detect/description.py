"""A photo reduced to what the tests need, so that comparing two photos is a few dot products."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sensorprint import noise
from sensorprint.attribution.placing import Cut
from sensorprint.attribution.results import Attribution
from sensorprint.detect.grid import CELLS_PER_BLOCK_SIDE, WINDOW, Grid, Numbers, tiles
from sensorprint.detect.summary import Overlap, Summary
from sensorprint.geometry.warp import Warp
from sensorprint.noise.blocks import Means, cell_means
from sensorprint.noise.cells import Cells
from sensorprint.noise.cleanup import clean_residual
from sensorprint.noise.compression import measure_compression
from sensorprint.noise.fingerprint import SATURATED
from sensorprint.noise.overlay import Overlay
from sensorprint.noise.packing import Packed, energy, pack, pack_multiples, pack_remixed, padded
from sensorprint.noise.planes import COLOUR_AXES, LUMINANCE, axes_of_grey, on_colour_axes
from sensorprint.noise.score import noise_score
from sensorprint.noise.strips import is_large
from sensorprint.noise.trace import Traced

# Added before the logarithm, so that noise in the shadows does not pass for contrast.
SHADOW_LEVEL = 8.0


@dataclass(frozen=True, eq=False)
class Sketch:
    """The small facts of one enrolled photo; or of m photos, with a leading axis of m in each field.

    Attributes:
        residual_norm, residual_step: The norm of the packed residual, in steps, and what a step is worth.
        trace_norm, trace_steps: The norm of the packed trace, and what a step of each of 3 planes is worth.
        visibility: How clearly the photo would show a fingerprint, by its light, texture and noise.
        light: Blocks × 16: the mean luminance of 4×4 parts of each block.
        detail: Windows × 64: the local contrast of the denoised scene, in windows of 8×8 cells.
    """

    residual_norm: Numbers
    residual_step: Numbers
    trace_norm: Numbers
    trace_steps: np.ndarray
    visibility: Numbers
    light: np.ndarray
    detail: np.ndarray

    @staticmethod
    def shapes(grid: Grid) -> dict[str, tuple[int, ...]]:
        """The shapes of the fields that hold more than one number."""
        light = grid.blocks[0] * grid.blocks[1], CELLS_PER_BLOCK_SIDE**2
        return {"trace_steps": (3,), "light": light, "detail": (grid.windows, WINDOW**2)}


@dataclass(frozen=True, eq=False)
class Description:
    """An enrolled photo.

    `planes` are packed: the cleaned residual, then the trace W·I on each colour axis, which is what the photo
    would add to a forger's estimate. A stand-in also has its noise `score`.
    """

    planes: np.ndarray
    sketch: Sketch
    summary: Summary
    score: Packed | None


@dataclass(frozen=True, eq=False)
class Probe:
    """A photo under examination. Its fields are an enrolled photo's, with the noise score for the trace.

    `planes` are in 8 bits. `quality` is that of its last saving as JPEG, as its pixels show it.
    """

    planes: np.ndarray
    residual_norm: float
    score_norm: float
    light: np.ndarray
    detail: np.ndarray
    summary: Summary
    quality: float = 100.0

    def plane(self, index: int, shape: tuple[int, int]) -> np.ndarray:
        """One of the planes, as H×W."""
        return self.planes[index, : shape[0] * shape[1]].reshape(shape)

    def within(self, shape: tuple[int, int], part: tuple[slice, slice]) -> "Probe":
        """Only a `part` of the region of H×W. Its correlations are about those within that part."""
        planes = np.zeros_like(self.planes)
        whole, kept = (each[:, : shape[0] * shape[1]].reshape(-1, *shape) for each in (self.planes, planes))
        kept[:, *part] = whole[:, *part]
        share = kept[0][part].size / kept[0].size
        return replace(
            self, planes=planes, residual_norm=_norm(planes[:1]) * share**0.5, score_norm=_norm(planes[1:])
        )


@dataclass(frozen=True, eq=False)
class Denoised:
    """An enrolled photo's region, for a camera of 1 or 3 `channels`.

    Unless it is large, its channels are `traced` at once.
    """

    cut: Cut
    channels: int
    traced: Traced | None = None

    @classmethod
    def of(cls, pixels: np.ndarray, channels: int, *, traced: bool = True) -> "Denoised":
        """Not being `traced` spares time, and changes the rounding of a colour photo's residual."""
        if is_large(pixels.shape) or not traced:
            return cls(Cut.of(pixels), channels)
        mixed = channels == 1 and pixels.ndim == 3
        found = Traced.of(noise.pixel_luminance(pixels) if mixed else pixels, channels)
        return cls(Cut(pixels, clean_residual(found.rough), (found.luminance, found.rough)), channels, found)

    def score(self) -> Packed:
        """The noise score that it would have if it were questioned."""
        score = noise_score(_pixels(self.cut, self.channels), self.cut.residual)
        if len(score) == 3:
            return pack_remixed(score, COLOUR_AXES)
        return pack_multiples(score[0], axes_of_grey(self.channels, LUMINANCE))

    def trace(self, fingerprint: np.ndarray) -> tuple[Packed, float]:
        """Its trace, and the product of that trace's brightness with a fingerprint."""
        found = self.traced or Traced.of(_pixels(self.cut, self.channels), self.channels)
        return found.trace, Cells(fingerprint.shape).products(found.brightness, fingerprint).sum()


def describe(photo: Denoised, fingerprint: np.ndarray, summary: Summary, *, scored: bool) -> Description:
    """Describe an enrolled photo, and complete its `summary`."""
    score = photo.score() if scored else None
    cut, (trace, with_fingerprint) = photo.cut, photo.trace(fingerprint)
    residual, rough, luminance = pack(cut.residual[None]), cut.rough, cut.luminance
    means = Means(luminance)
    sketch = Sketch(
        residual.norms[0],
        residual.steps[0],
        trace.norm,
        np.append(trace.steps, np.zeros(3 - photo.channels)),
        _visibility(cut.residual, luminance, rough, means),
        sketch_light(means),
        scene_detail(means, rough),
    )
    summary = replace(summary, trace_with_fingerprint=with_fingerprint)
    return Description(np.concatenate([residual.rows, trace.rows]), sketch, summary, score)


def question(
    cut: Cut,
    fingerprint: np.ndarray,
    found: Attribution,
    *,
    channels: int,
    overlay: Overlay,
    warp: Warp | None = None,
) -> Probe:
    """The region of a questioned photo that scored `found`, ready to be multiplied with the stored planes.

    With a `warp`, its noise is brought onto the sensor. The noise is read first, on the photo's own JPEG
    grid. What lies under the camera's `overlay` is left out.
    """
    compression = measure_compression(_pixels(cut, channels))
    score = noise_score(_pixels(cut, channels), cut.residual, compression)
    score = on_colour_axes(score, channels, spread=LUMINANCE)
    if warp is not None:
        for index in range(channels):
            score[index] = warp.onto_sensor(score[index])
    # The floats go at once, to make room.
    score = overlay.cleared(noise.quantise(score)[0]).reshape(channels, -1)
    detail, residual, luminance = scene_detail(Means(cut.luminance), cut.rough), cut.residual, cut.luminance
    if warp is not None:
        residual, luminance = warp.onto_sensor(residual), warp.onto_sensor(luminance, extend=True)
    rounded = overlay.cleared(noise.quantise(residual)[0]).reshape(1, -1)
    return Probe(
        padded(np.concatenate([rounded, score])),
        _norm(rounded),
        _norm(score),
        sketch_light(Means(luminance)),
        detail,
        Overlap.of(residual, luminance, fingerprint).summary(found),
        compression.last_quality,
    )


def _pixels(cut: Cut, channels: int) -> np.ndarray:
    return cut.luminance if channels == 1 and cut.pixels.ndim == 3 else cut.pixels


def _norm(planes: np.ndarray) -> float:
    return energy(planes) ** 0.5


def _visibility(residual: np.ndarray, luminance: np.ndarray, rough: np.ndarray, means: Means) -> float:
    """A fingerprint's peak grows with the light and with what the denoiser passes; chance, with ‖W‖."""
    cells = Cells(residual.shape)
    light = means(cells.side)
    lit = np.where(light < SATURATED, light, 0) ** 2
    chance = np.sqrt(np.sum(lit * cells.products(residual, residual)))
    return float(np.sum(lit * cells.passed(luminance, rough)) / (chance + 1e-30))


def sketch_light(luminance: Means) -> np.ndarray:
    """A `Sketch`'s `light`."""
    side = Grid(luminance.shape).block // CELLS_PER_BLOCK_SIDE
    return tiles(luminance(side), CELLS_PER_BLOCK_SIDE).astype(np.float32)


def scene_detail(luminance: Means, residual: np.ndarray | None) -> np.ndarray:
    """A `Sketch`'s `detail`, from a region's luminance and any residual of it before the clean-up."""
    cell = Grid(luminance.shape).cell
    # Without its residual, which a forger plants, and as a logarithm, which brightening only shifts.
    denoised = luminance(cell) - (0 if residual is None else cell_means(residual, cell))
    scene = np.log(np.maximum(denoised, 0).astype(np.float64) + SHADOW_LEVEL)
    # Odd reflection continues a gradient beyond the border, so that shading leaves no detail there.
    padded = np.pad(scene, 2, mode="reflect", reflect_type="odd")
    return tiles(scene - sliding_window_view(padded, (5, 5)).mean(axis=(2, 3)), WINDOW).astype(np.float32)
