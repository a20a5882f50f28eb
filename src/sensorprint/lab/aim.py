"""What a forger who knows the attribution test must reach to pass it."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from sensorprint import noise
from sensorprint.attribution import scores as attribution
from sensorprint.errors import UsageError

Aim = Literal["rho", "match"]
"""rho: the paper's threshold on ρ. match: the weakest forgery that `examine` calls matched."""


def check_aim(aim: str) -> None:
    """Refuse an unknown aim."""
    if aim not in get_args(Aim):
        raise UsageError(f"There is no aim {aim!r}. Choose rho or match.")


@dataclass(frozen=True, eq=False)
class AttributionTest:
    """A camera's cleaned H×W fingerprint and its threshold on ρ."""

    fingerprint: np.ndarray
    threshold: float | None

    def rho(self, pixels: np.ndarray) -> float:
        """ρ of a photo's region."""
        luminance = noise.luminance(noise.to_planes(pixels))
        return attribution.rho(noise.residual(pixels), luminance, self.fingerprint)

    def margin(self, pixels: np.ndarray, aim: Aim) -> float:
        """A score that grows about in step with α, and is 1 or more where the photo is matched.

        With the aim "rho" the photo must pass the threshold on ρ as well.
        """
        found = attribution.attribute(pixels, self.fingerprint, rho_threshold=self.threshold)
        peak = float(np.sign(found.pce) * np.sqrt(abs(found.pce)))
        decisive, floor = peak / attribution.PCE_DECISIVE**0.5, peak / attribution.PCE_FLOOR**0.5
        if self.threshold is None:
            return decisive
        both = min(found.rho / self.threshold, floor) if self.threshold > 0 else floor
        return both if aim == "rho" else max(both, decisive)
