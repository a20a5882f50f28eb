"""What a forger who knows the attribution test must reach to pass it."""

from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from sensorprint import noise
from sensorprint.attribution import scores
from sensorprint.errors import UsageError
from sensorprint.geometry.placement import Box, Placement, size_of

Aim = Literal["paper", "rho", "match"]
"""paper: the threshold on ρ alone, as in Barni et al. 2018. match: the weakest forgery that `examine` calls
matched. rho: both. They part in small regions, where a photo can pass that threshold with a PCE of 2."""


def check_aim(aim: str) -> None:
    """Refuse an unknown aim."""
    if aim not in get_args(Aim):
        raise UsageError(f"There is no aim {aim!r}. Choose {', '.join(get_args(Aim))}.")


@dataclass(frozen=True, eq=False)
class AttributionTest:
    """A camera's cleaned H×W fingerprint and its threshold on ρ.

    The fingerprint covers `region` of photos that lie at `placement`; by default all of them.
    """

    fingerprint: np.ndarray
    threshold: float | None
    region: Box | None = None
    placement: Placement = field(default_factory=Placement)

    def _cut(self, pixels: np.ndarray) -> np.ndarray:
        return self.placement.cut(pixels, self.region or (0, 0, *size_of(self.fingerprint)))

    def rho(self, pixels: np.ndarray) -> float:
        """ρ of a photo."""
        region = self._cut(pixels)
        return scores.rho(noise.residual(region), noise.pixel_luminance(region), self.fingerprint)

    def bar(self, aim: Aim) -> float:
        """The `score` that fulfils the aim."""
        return self.threshold if aim == "paper" and self.threshold is not None else 1.0

    def score(self, pixels: np.ndarray, aim: Aim) -> float:
        """A number that grows about in step with α. Without a threshold on ρ, every aim is a match."""
        if aim == "paper" and self.threshold is not None:
            return self.rho(pixels)
        found = scores.attribute(self._cut(pixels), self.fingerprint)
        peak = float(np.sign(found.pce) * np.sqrt(abs(found.pce)))
        decisive, floor = peak / scores.PCE_DECISIVE**0.5, peak / scores.PCE_FLOOR**0.5
        if self.threshold is None:
            return decisive
        both = min(found.rho / self.threshold, floor) if self.threshold > 0 else floor
        return both if aim == "rho" else max(both, decisive)
