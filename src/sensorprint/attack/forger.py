"""The one forger, behind `forge` and every experiment, and the attribution test that it must pass."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from math import inf, nan
from typing import Literal, get_args

import numpy as np

from sensorprint.attack.estimation import Attack
from sensorprint.attack.planting import check_quality, launder, plant, saved
from sensorprint.attack.strength import Planted, alpha_for_psnr, smallest_alpha
from sensorprint.attribution.scores import attribute
from sensorprint.errors import UsageError
from sensorprint.geometry.placement import Box, Placement, size_of
from sensorprint.method import METHOD, Method
from sensorprint.noise.correlation import correlation
from sensorprint.noise.denoising import residual
from sensorprint.noise.planes import pixel_luminance

Aim = Literal["paper", "rho", "match"]
"""paper: the threshold on ρ alone, as in Barni et al. 2018. match: the weakest forgery that `examine` calls
matched. rho: both. They part in small regions, where a photo can pass that threshold with a PCE of 2."""


@dataclass(frozen=True, eq=False)
class AttributionTest:
    """A camera's cleaned H×W fingerprint and its threshold on ρ.

    The fingerprint covers `region` of photos that lie at `placement`; by default all of them.
    """

    fingerprint: np.ndarray
    threshold: float | None
    region: Box | None = None
    placement: Placement = field(default_factory=Placement)
    method: Method = METHOD

    def cut(self, pixels: np.ndarray) -> np.ndarray:
        """The part of a photo that the fingerprint covers."""
        return self.placement.cut(pixels, self.region or (0, 0, *size_of(self.fingerprint)))

    def rho(self, pixels: np.ndarray) -> float:
        """The photo's correlation ρ with the fingerprint."""
        return correlation(*self._planes(pixels))

    def _planes(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        region = self.cut(pixels)
        return residual(region, self.method.denoiser), pixel_luminance(region) * self.fingerprint

    def bar(self, aim: Aim) -> float:
        """The `score` that fulfils the aim."""
        return self.threshold if aim == "paper" and self.threshold is not None else 1.0

    def score(self, pixels: np.ndarray, aim: Aim) -> float:
        """A number that grows about in step with α. Without a threshold on ρ, every aim is a match."""
        if aim == "paper" and self.threshold is not None:
            return self.rho(pixels)
        found = attribute(*self._planes(pixels), self.method)
        peak = float(np.sign(found.pce) * np.sqrt(abs(found.pce)))
        decisive, floor = peak / self.method.pce_decisive**0.5, peak / self.method.pce_floor**0.5
        if self.threshold is None:
            return decisive
        both = min(found.rho / self.threshold, floor) if self.threshold > 0 else floor
        return both if aim == "rho" else max(both, decisive)


@dataclass(frozen=True)
class Forger:
    """How photos are forged.

    Attributes:
        launder: First suppress the photo's own fingerprint.
        quality: Save as JPEG of this quality afterwards.
        aim: Plant just enough for this, after rounding and saving; unless one of the next two is given.
        alpha, psnr: Plant at this strength, or at this PSNR in dB before any JPEG.
    """

    attack: Attack = field(default_factory=Attack)
    _: KW_ONLY
    launder: bool = False
    quality: int | None = None
    aim: Aim = "paper"
    alpha: float | None = None
    psnr: float | None = None

    def __post_init__(self) -> None:
        if self.alpha is not None and not 0 < self.alpha < inf:
            raise UsageError(
                f"The strength alpha must be a number above 0, not {self.alpha}. The natural one is 1."
            )
        if self.psnr is not None and not 0 < self.psnr < 200:
            raise UsageError(
                f"A PSNR must be between 0 and 200 dB, not {self.psnr}. Usual values are 48 to 58."
            )
        if self.aim not in get_args(Aim):
            raise UsageError(f"There is no aim {self.aim!r}. Choose {', '.join(get_args(Aim))}.")
        check_quality(self.quality)

    def prepared(self, pixels: np.ndarray, own: np.ndarray | None = None) -> np.ndarray:
        """The photo to plant in: laundered if need be, by its camera's `own` estimate or by denoising."""
        if not self.launder:
            return pixels
        laundered = launder(pixels, own)
        if pixels.dtype == np.uint16:
            laundered *= 257
            laundered = np.rint(laundered, out=laundered).astype(np.uint16)
        return laundered

    def forge_one(
        self, prepared: np.ndarray, estimate: np.ndarray, test: AttributionTest | None, **hints: float
    ) -> Planted | None:
        """Make a forgery. It is None where no strength fulfils the aim, and has α = 0 where none is needed.

        The `hints` are `start` and `unplanted` of `smallest_alpha`. A given strength needs no `test`.
        """
        alpha = self.alpha if self.psnr is None else alpha_for_psnr(prepared, estimate, self.psnr)
        if alpha is not None:
            return Planted(saved(plant(prepared, estimate, alpha), self.quality), float(alpha), nan)
        if test is None:
            raise UsageError("A forger needs a strength, a PSNR, or an attribution test to pass.")
        score, bar = partial(test.score, aim=self.aim), test.bar(self.aim)
        return smallest_alpha(prepared, estimate, score, bar, quality=self.quality, **hints)

    def forge(
        self, photos: Sequence[np.ndarray], estimates: Sequence[np.ndarray], test: AttributionTest
    ) -> Iterator[tuple[int, int, Planted | None]]:
        """Yield (photo's index, estimate's index, forgery) for every pair, photo by photo."""
        # α is about a factor of the photo times one of the estimate, so earlier searches start later ones.
        usual: dict[int, float] = {}
        for photo, pixels in enumerate(photos):
            prepared = self.prepared(pixels)
            unplanted = test.score(saved(plant(prepared, estimates[0], 0), self.quality), self.aim)
            factor, last = 1.0, 0.5
            for index, estimate in enumerate(estimates):
                start = usual[index] * factor if index in usual else last
                found = self.forge_one(prepared, estimate, test, start=start, unplanted=unplanted)
                if found is not None and found.alpha > 0:
                    last = found.alpha
                    factor = last / usual.setdefault(index, last / factor)
                yield photo, index, found
