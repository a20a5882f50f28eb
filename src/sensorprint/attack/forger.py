"""The one forger, behind `forge` and every experiment."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from math import inf, nan

import numpy as np

from sensorprint.attack.aim import Aim, AttributionTest, check_aim
from sensorprint.attack.estimation import Attack
from sensorprint.attack.planting import check_quality, launder, plant, saved
from sensorprint.attack.strength import Planted, alpha_for_psnr, check_psnr, smallest_alpha
from sensorprint.errors import UsageError
from sensorprint.noise.strips import is_large, make_room
from sensorprint.runtime.memory import parked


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
        if self.psnr is not None:
            check_psnr(self.psnr)
        check_aim(self.aim)
        check_quality(self.quality)

    def prepared(self, pixels: np.ndarray, own: np.ndarray | None = None) -> np.ndarray:
        """The photo to plant in: laundered if need be, by its camera's `own` estimate or by denoising."""
        if not self.launder:
            return pixels
        laundered = launder(pixels, own)
        if pixels.dtype == np.uint16:
            laundered *= 257
            laundered = np.rint(laundered, out=laundered).astype(np.uint16)
        make_room(pixels.shape)
        return parked(laundered) if is_large(pixels.shape) else laundered

    def plant(
        self,
        prepared: np.ndarray,
        estimate: np.ndarray,
        test: AttributionTest | None,
        *,
        start: float = 0.5,
        unplanted: float | None = None,
    ) -> Planted | None:
        """One forgery. It is None where no strength fulfils the aim, and has α = 0 where none is needed.

        `start` and `unplanted` are as for `smallest_alpha`. A given strength needs no `test`.
        """
        alpha = self.alpha if self.psnr is None else alpha_for_psnr(prepared, estimate, self.psnr)
        if alpha is not None:
            return Planted(saved(plant(prepared, estimate, alpha), self.quality), float(alpha), nan)
        if test is None:
            raise UsageError("A forger needs a strength, a PSNR, or an attribution test to pass.")
        score, bar = partial(test.score, aim=self.aim), test.bar(self.aim)
        return smallest_alpha(
            prepared, estimate, score, bar, quality=self.quality, start=start, unplanted=unplanted
        )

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
                found = self.plant(prepared, estimate, test, start=start, unplanted=unplanted)
                if found is not None and found.alpha > 0:
                    last = found.alpha
                    factor = last / usual.setdefault(index, last / factor)
                yield photo, index, found

    def again(self, pixels: np.ndarray, estimate: np.ndarray, alpha: float) -> np.ndarray:
        """The pixels of a forgery whose strength is known."""
        return saved(plant(self.prepared(pixels), estimate, alpha), self.quality)
