"""The enrolled photos as the tests see them, and which of them lack the fingerprint."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from sensorprint.detect.content.pieces import PixelComparison, PixelsOf
from sensorprint.detect.content.scenes import same_scenes
from sensorprint.detect.echo.model import EchoModel
from sensorprint.detect.echo.tails import Tails
from sensorprint.detect.records.observation import Part, Summary
from sensorprint.method import Method
from sensorprint.noise.cells import CELLS_PER_BLOCK_SIDE, WINDOW, Grid, Numbers, dots
from sensorprint.roles import OUTSIDE_FINGERPRINT, Role

FEWEST_CANDIDATES = 3
# These are in √PCE, which chance spreads by 1. Another camera's photo stays below the first 999 times in
# 1,000. Its lack tells something where the second is typical, and names it where the third is expected of it.
STRANGER_PEAK, TELLING_PEAK, EXPECTED_PEAK = 3.2, 6.3, 9.0
# Units of one model share up to this much of a peak.
SHARED_PEAK = 0.15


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
class Enrolled:
    """m enrolled photos in a fixed order, and the `method` that measured them.

    An observation's `products` with them are m × (1 + channels): that of the residuals, then those of its
    noise score with their traces.

    Attributes:
        kept: A mask of the photos that the examiner has vouched for.
        candidates: A mask of those that a forger may have had. All others are controls.
        unknown: A mask of the candidates that are not known to be public. They do the work of any role.
        pixels_of, residual_of: Read the region, or the int8 H×W residual, of the photo with an index.
    """

    method: Method
    roles: np.ndarray
    sketches: Sketch
    summaries: Summary
    kept: np.ndarray
    candidates: np.ndarray
    unknown: np.ndarray
    pixels_of: PixelsOf
    residual_of: PixelsOf

    def having(self, *roles: Role) -> np.ndarray:
        """A mask of the photos in these roles."""
        return np.any([self.roles == role for role in roles], axis=0)

    def trusted(self, role: Role) -> list[int]:
        """The indices of a role's photos, without its strays."""
        return np.flatnonzero(self.having(role) & ~self.strays).tolist()

    @cached_property
    def block_light(self) -> np.ndarray:
        """The mean luminance of each photo's blocks."""
        return self.sketches.light.mean(axis=-1)

    @cached_property
    def _scene_energies(self) -> np.ndarray:
        return dots(self.sketches.detail, self.sketches.detail)

    def same_scene(self, detail: np.ndarray) -> np.ndarray:
        """A mask of the photos that show the scene with this detail."""
        return same_scenes(detail, self.sketches.detail, self._scene_energies)

    def beside(self, picture: Callable[[], np.ndarray], part: Part = np.s_[:, :]) -> PixelComparison:
        """For a closer look at a `part` of some region's pixels, beside those of these photos."""
        return PixelComparison(
            cache(lambda: picture()[part]), lambda index: self.pixels_of(index)[part], self.method.denoiser
        )

    def correlations(self, residual_norm: float, products: np.ndarray) -> np.ndarray:
        """c = corr(W_I, W_J) for each photo. Cleaned residuals have zero mean."""
        return products[:, 0] / np.maximum(self.sketches.residual_norm.astype(np.float64) * residual_norm, 1)

    def echoes(self, score_norm: Numbers, products: np.ndarray) -> np.ndarray:
        """Eq. E1: e = ⟨g, T⟩/(‖g‖·‖T‖) for each photo, from a score's `products` with their traces."""
        norms = np.asarray(score_norm, np.float64)[..., None] * self.sketches.trace_norm
        steps = self.sketches.trace_steps[:, : products.shape[-1]]
        return np.sum(products * steps, axis=-1) / (norms + 1e-30)

    @cached_property
    def faint(self) -> np.ndarray:
        """A mask of the photos with next to no fingerprint, where others clearly have it."""
        return self._short_of(np.full(len(self.roles), self._clearest), TELLING_PEAK)

    @cached_property
    def strays(self) -> np.ndarray:
        """A mask of the faint photos that are bright and smooth enough to show a fingerprint."""
        return self.lacking(EXPECTED_PEAK)

    def lacking(self, least: float) -> np.ndarray:
        """A mask of the photos with next to no fingerprint, of which a peak of at `least` is expected."""
        visibility = self.sketches.visibility.astype(np.float64)
        shown = np.minimum(visibility / (self._usual(visibility) + 1e-30), 1)
        return self._short_of(self._usual(self._peaks) * shown, least)

    @cached_property
    def idle(self) -> np.ndarray:
        """A mask of the photos that take no part in the echo test: stray controls, and faint candidates.

        Those are of no use to a forger, so they may accuse nobody. But if nearly all candidates are faint,
        they stay, since there would be no test without them.
        """
        public = self.candidates
        weak = public & self.faint
        return self.strays & ~public | weak & (np.sum(public & ~weak) >= FEWEST_CANDIDATES)

    def faint_together(self, photos: np.ndarray) -> bool:
        """Whether the photos of this mask lack the fingerprint as a whole, though no single one shows it."""
        pooled = self._peaks[photos].sum() / np.sqrt(photos.sum())
        telling = self._clearest * np.sqrt(photos.sum()) >= TELLING_PEAK
        return bool(telling and pooled < STRANGER_PEAK and not self.kept[photos].any())

    def _short_of(self, expected: np.ndarray, least: float) -> np.ndarray:
        return (
            (expected >= least)
            & (self._peaks < np.maximum(STRANGER_PEAK, SHARED_PEAK * expected))
            & ~self.kept
        )

    @property
    def _peaks(self) -> np.ndarray:
        return np.sign(self.summaries.pce) * np.sqrt(np.abs(self.summaries.pce))

    @property
    def _clearest(self) -> float:
        """The usual peak, or the private photos' if higher: most public ones may be other people's."""
        private = self._peaks[self.having("private")]
        return max(self._usual(self._peaks), float(np.median(private)) if len(private) else 0.0)

    def _usual(self, values: np.ndarray) -> float:
        """The median without the reference photos, which are part of the fingerprint and so unlike others."""
        outside = self.having(*OUTSIDE_FINGERPRINT)
        return float(np.median(values[outside])) if outside.any() else 0.0


@dataclass(frozen=True, eq=False)
class Calibration:
    """What an enrolment knows of genuine photos. `scores` are the stand-ins' own, on a normal scale."""

    model: EchoModel
    tails: Tails
    scores: tuple[float, ...]

    @property
    def smallest_p_value(self) -> float:
        """The smallest that the stand-ins can show directly."""
        return 1 / (len(self.scores) + 1)
