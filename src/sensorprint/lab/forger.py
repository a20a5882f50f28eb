"""The experiments' forger, who knows the attribution test and plants just enough to pass it."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial

import numpy as np

from sensorprint.attack import Attack, Planted, launder, plant, saved, smallest_alpha
from sensorprint.attack.planting import check_quality
from sensorprint.lab.aim import Aim, AttributionTest, check_aim


@dataclass(frozen=True)
class Forger:
    """How photos are forged. `launder` denoises them first; a `quality` saves them as JPEG afterwards."""

    attack: Attack = field(default_factory=Attack)
    _: KW_ONLY
    launder: bool = False
    quality: int | None = None
    aim: Aim = "rho"

    def __post_init__(self) -> None:
        check_quality(self.quality)
        check_aim(self.aim)

    def forge(
        self, photos: Sequence[np.ndarray], estimates: Sequence[np.ndarray], test: AttributionTest
    ) -> Iterator[tuple[int, int, Planted | None]]:
        """Yield (photo's index, estimate's index, weakest forgery) for every pair, photo by photo.

        The forgery is None where no strength passes, and has α = 0 where the photo passes unplanted.
        """
        by_rho = self.aim == "rho" and test.threshold is not None
        score = test.rho if by_rho else partial(test.margin, aim=self.aim)
        threshold = float(test.threshold or 0) if by_rho else 1.0
        # α is about a factor of the photo times one of the estimate, so earlier searches start later ones.
        usual: dict[int, float] = {}
        for photo, pixels in enumerate(photos):
            base = launder(pixels) if self.launder else pixels
            unplanted = score(saved(plant(base, estimates[0], 0), self.quality))
            factor, last = 1.0, 0.5
            for index, estimate in enumerate(estimates):
                start = usual[index] * factor if index in usual else last
                found = smallest_alpha(
                    base, estimate, score, threshold, quality=self.quality, start=start, unplanted=unplanted
                )
                if found is not None and found.alpha > 0:
                    last = found.alpha
                    factor = last / usual.setdefault(index, last / factor)
                yield photo, index, found

    def again(self, pixels: np.ndarray, estimate: np.ndarray, alpha: float) -> np.ndarray:
        """The pixels of a forgery whose strength is known."""
        return saved(plant(launder(pixels) if self.launder else pixels, estimate, alpha), self.quality)
