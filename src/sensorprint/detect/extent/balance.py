"""How genuine photos follow the two pools, as some of the camera's own show it when they are left out."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from sensorprint.attribution.windows import Summit, summit
from sensorprint.detect.extent.pools import Heard, Pools

PUBLIC_WITNESSES, PRIVATE_WITNESSES = 24, 12
# A fingerprint must stand out by this many standard deviations for anything to be measured against it.
CLEAR_FINGERPRINT = 3.0
LEAST_BALANCE_ERROR = 0.04
# The pools differ in light and texture, so in one place a genuine photo may follow either this much more.
LOCAL_IMBALANCE = 0.15
# No few cells may carry a window, as a hot pixel or a speck of dust would.
CELL_CLIP = 4.0


@dataclass(frozen=True)
class Excess:
    """Eq. X2: how much more a photo follows the public pool than its fingerprint explains, with errors."""

    excess: float
    excess_error: float
    fingerprint: float
    fingerprint_error: float

    @property
    def clear(self) -> bool:
        return self.fingerprint > CLEAR_FINGERPRINT * self.fingerprint_error

    @property
    def ratio(self) -> float:
        return self.excess / self.fingerprint

    def error(self, ratio: float, balance: float) -> float:
        """That of the ratio, by chance alone, were it truly `ratio`. The controls' noise is in both terms."""
        more = ratio * (ratio + 2 * balance) * self.fingerprint_error**2
        return float(np.sqrt(self.excess_error**2 + max(more, 0))) / self.fingerprint


@dataclass(frozen=True)
class Balance:
    """A genuine photo follows the public pool `ratio` times as much as the controls', give or take `error`.

    `piece_spread` is that of its windows' scores, in the search for a planted piece.
    """

    ratio: float
    error: float
    piece_spread: float = 1.0

    @classmethod
    def fit(cls, pools: Pools, witnesses: list[Heard]) -> "Balance":
        """Each witness was heard without itself and its scene."""
        even = cls(1.0, 1.0)
        total = combined([even.excess(pools, heard) for heard in witnesses])
        if not total.clear:
            return even
        ratio = max(1 + total.ratio, 0.0)
        each = [one for heard in witnesses if (one := cls(ratio, 0).excess(pools, heard)).clear]
        beyond = scatter(
            np.array([one.ratio for one in each]), np.array([one.error(0, ratio) for one in each])
        )
        return cls(ratio, float(np.linalg.norm([beyond, total.error(0, ratio), LEAST_BALANCE_ERROR * ratio])))

    def widened(self, pools: Pools, witnesses: list[Heard]) -> "Balance":
        """With the `piece_spread` that some witnesses' noise scores show."""
        summits = [best for heard in witnesses if (best := self.piece(pools, heard))]
        if not summits:
            return self
        # However heavy the real tail, a score that a witness reached must not look rare.
        rare = -scipy.special.ndtri(0.25 / sum(best.tries for best in summits))
        highest = max(best.score for best in summits) * self.piece_spread
        return replace(self, piece_spread=max(1.0, float(highest / rare)))

    def excess(self, pools: Pools, heard: Heard) -> Excess:
        """Over the whole region."""
        return Excess(
            *pools.follows(heard, 1.0, -self.ratio).total(heard.weight),
            *pools.follows(heard, 0.0, 1.0).total(heard.weight),
        )

    def planted(self, pools: Pools, heard: Heard) -> tuple[np.ndarray, np.ndarray]:
        """For a noise score: each cell's excess in standard deviations, and its weight in a window."""
        found = pools.follows(heard, 1.0, -self.ratio * (1 + LOCAL_IMBALANCE))
        return np.clip(found.scores, -CELL_CLIP, CELL_CLIP) / self.piece_spread, heard.weight * found.spreads

    def piece(self, pools: Pools, heard: Heard) -> Summit | None:
        """Eq. X4: the window that looks most planted."""
        scores, reach = self.planted(pools, heard)
        return summit(reach * scores, reach**2, pools.cells.side)


def scatter(deviations: np.ndarray, errors: np.ndarray) -> float:
    """The spread of some deviations beyond their own `errors`. Precise ones count more."""
    if not len(deviations):
        return 0.0
    weights = 1 / (errors**2 + np.median(errors) ** 2 + 1e-30) ** 2
    return float(np.sqrt(max(np.average(deviations**2 - errors**2, weights=weights), 0)))


def combined(each: list[Excess]) -> Excess:
    """Several photos' as one."""
    excess, excess_error, fingerprint, fingerprint_error = np.array(
        [[*vars(one).values()] for one in each if one.fingerprint_error > 0] or [[0, 1, 0, 1]]
    ).T
    # In units of each photo's own noise.
    weights = 1 / fingerprint_error
    return Excess(
        float(weights @ excess),
        float(np.linalg.norm(weights * excess_error)),
        float(weights @ fingerprint),
        float(np.sqrt(len(weights))),
    )
