"""A questioned photo reduced to what the tests need, so that comparing it with another is a few products."""

from dataclasses import dataclass, replace

import numpy as np

from sensorprint.attribution.scores import Attribution
from sensorprint.detect.content.scenes import scene_detail
from sensorprint.geometry.warp import Warp
from sensorprint.noise.cells import CELLS_PER_BLOCK_SIDE, Grid, Means, Numbers, Overlay, block_moments, tiles
from sensorprint.noise.correlation import pearson
from sensorprint.noise.denoising import Denoised
from sensorprint.noise.packing import energy, padded, quantise
from sensorprint.noise.planes import LUMINANCE, on_colour_axes, pixel_luminance
from sensorprint.noise.score import measure_compression, noise_score


@dataclass(frozen=True, eq=False)
class Summary:
    """One photo against the fingerprint K̂; or m photos, with a leading axis of m in each field.

    Attributes:
        rho, pce: The attribution scores; under its warp, for a photo that has one.
        residual_with_fingerprint: corr(W, K̂).
        trace_with_fingerprint: The product of an enrolled photo's trace with K̂; 0 for a questioned one.
        attenuation: The factor a_b of each block.
    """

    rho: Numbers
    pce: Numbers
    residual_with_fingerprint: Numbers
    trace_with_fingerprint: Numbers
    attenuation: np.ndarray

    @classmethod
    def of(
        cls, residual: np.ndarray, luminance: np.ndarray, fingerprint: np.ndarray, found: Attribution
    ) -> "Summary":
        """From the H×W residual and luminance of a photo that scored `found`.

        a_b = ‖W_b‖ · corr(W_b, I_b K̂_b) / (rms(I_b) · ‖K̂_b‖), and 0 in a blank block. The residual may be in
        any unit: a photo's scale cancels in the mutual-content factor.
        """
        rows, columns = map(Grid(residual.shape).edges, (0, 1))
        w, e, ww, ee, we, ii, k, kk, wk = block_moments(residual, luminance, fingerprint, rows, columns)
        count = np.outer(np.diff(rows), np.diff(columns))
        scale = np.maximum(ww - w * w / count, 0) * np.maximum(ee - e * e / count, 0) * (ii / count) * kk
        a = np.divide(
            np.sqrt(ww) * (we - w * e / count), np.sqrt(scale), out=np.zeros(w.shape), where=scale > 0
        )
        shared = pearson(residual.size, *(float(each.sum()) for each in (w, k, ww, kk, wk)))
        return cls(found.rho, found.pce, shared, 0.0, a.ravel().astype(np.float32))

    @staticmethod
    def shapes(grid: Grid) -> dict[str, tuple[int, ...]]:
        """The shapes of the fields that hold more than one number."""
        return {"attenuation": (grid.blocks[0] * grid.blocks[1],)}


Part = tuple[slice, slice]
"""Some rows and columns of a region."""


@dataclass(frozen=True, eq=False)
class Observation:
    """The region of a questioned photo, on the sensor's pixels.

    Attributes:
        planes: In 8 bits: the residual, then the noise score on each colour axis.
        light, detail: As in an enrolled photo's `Sketch`.
        quality: That of its last saving as JPEG, as its pixels show it.
        pixels: The region as it lies in the photo, for a closer look. It is still under the `warp`, if any.
    """

    planes: np.ndarray
    residual_norm: float
    score_norm: float
    light: np.ndarray
    detail: np.ndarray
    summary: Summary
    quality: float
    pixels: np.ndarray
    warp: Warp | None

    @classmethod
    def of(
        cls,
        photo: Denoised,
        found: Attribution,
        warp: Warp | None,
        *,
        fingerprint: np.ndarray,
        channels: int,
        overlay: Overlay,
    ) -> "Observation":
        """Observe a region that scored `found`, for a camera of 1 or 3 `channels`.

        With a `warp`, its noise is brought onto the sensor. The noise is read first, on the photo's own JPEG
        grid. What lies under the camera's `overlay` is left out.
        """
        compression = measure_compression(pixels := for_channels(photo, channels))
        score = on_colour_axes(noise_score(pixels, photo.residual, compression), channels, spread=LUMINANCE)
        residual, luminance = photo.residual, photo.luminance
        if warp is not None:
            residual, luminance = warp.onto_sensor(residual), warp.onto_sensor(luminance, extend=True)
            for index in range(channels):
                score[index] = warp.onto_sensor(score[index])
        score = overlay.cleared(quantise(score)[0]).reshape(channels, -1)
        rounded = overlay.cleared(quantise(residual)[0]).reshape(1, -1)
        return cls(
            padded(np.concatenate([rounded, score])),
            _norm(rounded),
            _norm(score),
            sketch_light(Means(luminance)),
            scene_detail(Means(photo.luminance), photo.rough),
            Summary.of(residual, luminance, fingerprint, found),
            compression.last_quality,
            photo.pixels,
            warp,
        )

    def plane(self, index: int) -> np.ndarray:
        """One of the planes, as H×W."""
        height, width = self.pixels.shape[:2]
        return self.planes[index, : height * width].reshape(height, width)

    def picture(self) -> np.ndarray:
        """Its pixels on the sensor's. Under a warp, only their luminance."""
        return self.warp.onto_sensor(pixel_luminance(self.pixels), extend=True) if self.warp else self.pixels

    def within(self, part: Part) -> "Observation":
        """Only a `part` of the region. Its correlations are about those within that part."""
        kept = replace(self, planes=np.zeros_like(self.planes))
        for index in range(len(self.planes)):
            kept.plane(index)[part] = self.plane(index)[part]
        share = self.plane(0)[part].size / self.plane(0).size
        return replace(
            kept, residual_norm=_norm(kept.planes[:1]) * share**0.5, score_norm=_norm(kept.planes[1:])
        )


def for_channels(photo: Denoised, channels: int) -> np.ndarray:
    """The photo's pixels; but only their luminance for a camera of one channel."""
    return photo.luminance if channels == 1 and photo.pixels.ndim == 3 else photo.pixels


def _norm(planes: np.ndarray) -> float:
    return energy(planes) ** 0.5


def sketch_light(luminance: Means) -> np.ndarray:
    """The mean luminance of 4×4 parts of each block, as blocks × 16."""
    side = Grid(luminance.shape).block // CELLS_PER_BLOCK_SIDE
    return tiles(luminance(side), CELLS_PER_BLOCK_SIDE).astype(np.float32)
