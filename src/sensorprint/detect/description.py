"""A photo reduced to what the tests need, so that comparing two photos is a few dot products."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sensorprint import noise
from sensorprint.attribution.scores import attribute_residual
from sensorprint.detect import grid
from sensorprint.detect.grid import Grid, tiles
from sensorprint.noise.blocks import block_moments, cell_means
from sensorprint.noise.correlation import correlation
from sensorprint.noise.planes import LUMINANCE
from sensorprint.noise.score import noise_score
from sensorprint.noise.wavelet import plane_residuals

# Added before the logarithm, so that noise in the shadows does not pass for contrast.
DARK = 8.0


@dataclass(frozen=True, eq=False)
class Description:
    """An enrolled photo, whatever the fingerprint.

    `planes` is int8, (1 + channels) × pixels: the cleaned residual, then the trace W·I of each channel,
    which is what the photo would add to a forger's estimate. `grid.Grid` gives the layout of `sketch`.
    """

    planes: np.ndarray
    sketch: np.ndarray


@dataclass(frozen=True, eq=False)
class Probe:
    """A photo under examination.

    `planes` holds its cleaned residual, then its noise score in each channel. `traits` holds that score's
    norm.
    """

    planes: np.ndarray
    sketch: np.ndarray
    summary: np.ndarray
    traits: np.ndarray

    def light(self) -> "Probe":
        """The same without its planes, for use once their products are known."""
        return replace(self, planes=np.empty((len(self.planes), 0), np.int8))


def describe(pixels: np.ndarray, *, channels: int) -> Description:
    """Describe the region of an enrolled photo. `channels` is 1 for a monochrome camera, else 3."""
    planes = _planes(pixels, channels)
    residuals = plane_residuals(planes)
    luminance, rough = noise.luminance(planes), noise.luminance(residuals)
    sketch = _sketch(luminance, rough)
    residuals *= planes
    trace, step = noise.quantise(residuals)
    stacked = _stack(noise.quantise(noise.clean(rough))[0], trace, channels, spread=np.ones(3))
    sketch[[grid.RESIDUAL_NORM, grid.TRACE_NORM, grid.TRACE_STEP]] = (
        _norm(stacked[:1]),
        _norm(stacked[1:]),
        step,
    )
    return Description(stacked, sketch)


def summarise(pixels: np.ndarray, description: Description, fingerprint: np.ndarray) -> np.ndarray:
    """What a described photo shares with the fingerprint. `grid` gives the layout."""
    residual = description.planes[0].reshape(fingerprint.shape).astype(np.float32)
    summary = _summary(residual, noise.luminance(noise.to_planes(pixels)), fingerprint)
    shared = noise.exact_products(noise.quantise(fingerprint)[0].reshape(1, -1), description.planes[1:])
    summary[grid.TRACE_WITH_FINGERPRINT] = shared.sum() * description.sketch[grid.TRACE_STEP]
    return summary


def as_probe(pixels: np.ndarray, description: Description) -> tuple[np.ndarray, np.ndarray]:
    """The planes and traits that an enrolled photo would have as a `Probe`."""
    channels = len(description.planes) - 1
    stacked = _probe_planes(description.planes[0], _planes(pixels, channels), channels)
    return stacked, np.array([_norm(stacked[1:])], np.float32)


def question(pixels: np.ndarray, fingerprint: np.ndarray, *, channels: int) -> Probe:
    """The region of a questioned photo, made ready for `products`."""
    planes = _planes(pixels, channels)
    luminance, rough = noise.luminance(planes), noise.luminance(plane_residuals(planes))
    sketch, residual = _sketch(luminance, rough), noise.clean(rough)
    stacked = _probe_planes(noise.quantise(residual)[0], planes, channels)
    sketch[grid.RESIDUAL_NORM] = _norm(stacked[:1])
    summary = _summary(residual, luminance, fingerprint)
    return Probe(stacked, sketch, summary, np.array([_norm(stacked[1:])], np.float32))


def products(probe_planes: np.ndarray, enrolled_planes: np.ndarray) -> np.ndarray:
    """Exact dot products, plane by plane: q×P×n and m×P×n give q×m×P."""
    pairs = zip(probe_planes.swapaxes(0, 1), enrolled_planes.swapaxes(0, 1), strict=True)
    return np.stack([noise.exact_products(first, second) for first, second in pairs], axis=-1)


def _planes(pixels: np.ndarray, channels: int) -> np.ndarray:
    planes = noise.to_planes(pixels)
    return noise.luminance(planes)[None] if len(planes) > channels else planes


def _stack(residual: np.ndarray, others: np.ndarray, channels: int, *, spread: np.ndarray) -> np.ndarray:
    """Join 8-bit planes. A grey photo of a colour camera is shared out over the channels by `spread`."""
    if len(others) < channels:
        others = np.rint(others * spread.astype(np.float32)[:, None, None]).astype(np.int8)
    return np.concatenate([residual.reshape(1, -1), others.reshape(channels, -1)])


def _probe_planes(residual: np.ndarray, planes: np.ndarray, channels: int) -> np.ndarray:
    score = noise_score(planes, residual.reshape(planes.shape[1:]))
    return _stack(residual, noise.quantise(score)[0], channels, spread=LUMINANCE / LUMINANCE.max())


def _norm(planes: np.ndarray) -> float:
    row = planes.reshape(1, -1)
    return float(np.sqrt(noise.exact_products(row, row)[0, 0]))


def _sketch(luminance: np.ndarray, residual: np.ndarray) -> np.ndarray:
    layout = Grid(luminance.shape)
    light = tiles(cell_means(luminance, layout.block // grid.CELLS_PER_BLOCK_SIDE), grid.CELLS_PER_BLOCK_SIDE)
    # Without its residual, which a forger plants, and as a logarithm, which brightening only shifts.
    denoised = cell_means(luminance, layout.cell) - cell_means(residual, layout.cell)
    scene = np.log(np.maximum(denoised, 0).astype(np.float64) + DARK)
    # Odd reflection continues a gradient beyond the border, so that shading leaves no detail there.
    around = sliding_window_view(np.pad(scene, 2, mode="reflect", reflect_type="odd"), (5, 5)).mean(
        axis=(2, 3)
    )
    parts = [np.zeros(grid.SKETCH_HEAD), light.ravel(), tiles(scene - around, grid.WINDOW).ravel()]
    return np.concatenate(parts).astype(np.float32)


def _summary(residual: np.ndarray, luminance: np.ndarray, fingerprint: np.ndarray) -> np.ndarray:
    attribution = attribute_residual(residual, luminance, fingerprint)
    head = [attribution.rho, attribution.pce, correlation(residual, fingerprint), 0.0]
    return np.concatenate([head, _attenuation(residual, luminance, fingerprint).ravel()]).astype(np.float32)


def _attenuation(residual: np.ndarray, luminance: np.ndarray, fingerprint: np.ndarray) -> np.ndarray:
    """a_b = ‖W_b‖ · corr(W_b, I_b K̂_b) / (rms(I_b) · ‖K̂_b‖), and 0 in a blank block.

    The residual may be in any unit: a photo's scale cancels in the mutual-content factor.
    """
    layout = Grid(residual.shape)
    rows, columns = layout.edges(0), layout.edges(1)
    count = np.outer(np.diff(rows), np.diff(columns))
    w, e, ww, ee, we, ii, kk = block_moments(residual, luminance, fingerprint, rows, columns)
    scale = np.maximum(ww - w * w / count, 0) * np.maximum(ee - e * e / count, 0) * (ii / count) * kk
    return np.divide(
        np.sqrt(ww) * (we - w * e / count), np.sqrt(scale), out=np.zeros(w.shape), where=scale > 0
    )
