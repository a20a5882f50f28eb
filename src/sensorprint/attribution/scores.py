"""Does a photo carry a fingerprint? The correlation ρ, the PCE, and the rule that joins them.

The echo test's noise score plays no part here. It raises a true PCE a little, but in simulation that of
another unit with a shared pattern far more.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from sensorprint.method import Method
from sensorprint.noise.cells import Cells
from sensorprint.noise.correlation import correlation, cross_correlation_rows

Periods = tuple[tuple[tuple[int, ...], ...], ...]
"""For each pattern that repeats over the frame, the one or two (x, y) by which it does."""

MIN_SIDE = 64
PEAK_RADIUS = 5
# Without this share of its tiles at either end, a sensor's peak keeps about the first share of its height,
# and an overlay's at most the second. One that keeps less than the third is taken for a mixture of the two.
BEST_TILES, USUAL_SPREAD, OVERLAY_SPREAD, LEAST_SPREAD = 0.1, 0.75, 0.25, 0.35


@dataclass(frozen=True)
class SearchScore:
    """What a search reached, on the scale of a PCE, and the threshold that pays for it."""

    score: float
    threshold: float


@dataclass(frozen=True)
class Stretch:
    """The PCE of so many `frames` of a clip alone, from `start` to `end` in seconds."""

    start: float
    end: float
    frames: int
    pce: float


@dataclass(frozen=True)
class SiblingScore:
    """A photo against another unit of the camera's model.

    Attributes:
        pce: How clearly the photo carries the sibling's fingerprint, on the scale of a PCE.
        lead: By how many standard deviations it carries more of the camera's than a shared pattern would
            give.
        explains: Whether the sibling explains the photo as well as the camera does.
    """

    path: str
    pce: float
    lead: float
    explains: bool


@dataclass(frozen=True)
class Attribution:
    """Whether a photo carries a fingerprint.

    `rho_threshold` is the correlation that 90% of the camera's genuine photos pass, or None for a
    fingerprint that came without genuine photos. `warp_search` is None unless the fingerprint was found under
    a warp, and ρ and PCE are then those under it. A photo that a sibling explains is not `matched`. If it is
    `overlaid`, most of its peak came from a few places, such as a stamp, and the scores are those of the
    rest.
    """

    rho: float
    rho_threshold: float | None
    pce: float
    matched: bool
    warp_search: SearchScore | None = None
    siblings: tuple[SiblingScore, ...] = ()
    overlaid: bool = False

    @property
    def explained_by(self) -> list[str]:
        """The siblings that explain the photo as well."""
        return [sibling.path for sibling in self.siblings if sibling.explains]


@dataclass(frozen=True)
class Sibling:
    """Another unit of the camera's model, as its fingerprint relates to the camera's where both are known.

    Attributes:
        coverage: The share of the camera's region that it covers.
        correlation: Of the two fingerprints.
        shares: Whether that is more than chance.
        same_unit: The two cannot be told apart: they are one unit, or share more than either has to itself.
    """

    path: str
    coverage: float
    correlation: float
    shares: bool
    same_unit: bool


def pce(residual: np.ndarray, expected: np.ndarray) -> float:
    """The signed square of the cross-correlation at zero shift, over its mean square outside 11×11."""
    near = np.arange(-PEAK_RADIUS, PEAK_RADIUS + 1)
    rows, columns = (np.unique(near % side) for side in np.shape(residual))
    surface, energy = cross_correlation_rows(residual, expected, rows)
    peak = float(surface[0, 0])
    surface[:, columns] = 0
    chance = (energy + float(np.sum(surface**2))) / max(np.size(residual) - rows.size * columns.size, 1)
    return peak * abs(peak) / chance if chance > 0 else 0.0


def spread_share(residual: np.ndarray, expected: np.ndarray) -> float:
    """The share of a peak that is spread over the frame, as a sensor's pattern is; mostly exactly 1.

    A match must hold without its best tiles. The worst go too, so that chance gains and loses nothing.
    """
    tiles = Cells(residual.shape).products(*(np.asarray(each, np.float32) for each in (residual, expected)))
    tiles = np.sort(tiles[tiles != 0])
    cut = int(BEST_TILES * len(tiles))
    if tiles.sum() <= 0 or (kept := tiles[cut : len(tiles) - cut].sum() / tiles.sum()) >= LEAST_SPREAD:
        return 1.0
    return float(max(kept - OVERLAY_SPREAD, 0) / (USUAL_SPREAD - OVERLAY_SPREAD))


def search_threshold(tries: float, method: Method) -> float:
    """The PCE that the best of so many places passes by chance no more often than the method allows.

    PCE is the square of a standard normal score, and the chances of the tries add up at most.
    """
    return max(
        method.pce_decisive, float(scipy.special.ndtri(method.false_match_chance / max(tries, 1)) ** 2)
    )


def rho_threshold(genuine_rhos: ArrayLike, method: Method) -> float:
    """The ρ that 90% of genuine photos pass (Barni et al. 2018, section IV)."""
    return float(np.quantile(np.asarray(genuine_rhos, dtype=np.float64), 1 - method.genuine_pass_rate))


def matches(rho: float, pce: float, threshold: float | None, method: Method) -> bool:
    """A photo matches if PCE ≥ 60, or if ρ passes the camera's `threshold` and PCE ≥ 25."""
    passes = threshold is not None and rho >= threshold and pce >= method.pce_floor
    return bool(pce >= method.pce_decisive or passes)


def attribute(
    residual: np.ndarray, expected: np.ndarray, method: Method, rho_threshold: float | None = None
) -> Attribution:
    """Attribute a photo from its residual W, and from the J·K̂ that the fingerprint would have put there."""
    rho, peak = correlation(residual, expected), pce(residual, expected)
    kept = spread_share(residual, expected) if peak >= method.pce_floor else 1.0
    rho, peak = kept * rho, kept**2 * peak
    return Attribution(rho, rho_threshold, peak, matches(rho, peak, rho_threshold, method), overlaid=kept < 1)


def unusable(pixels: np.ndarray) -> str | None:
    """Say why no sensor noise can be read from a photo, or return None if some can."""
    height, width = pixels.shape[:2]
    if min(height, width) < MIN_SIDE:
        return f"The photo is only {width}×{height} pixels; at least {MIN_SIDE}×{MIN_SIDE} are needed."
    rows = np.ascontiguousarray(np.atleast_3d(pixels)[:: max(1, height // 48)].transpose(2, 0, 1))
    level = 257 if pixels.dtype == np.uint16 else 1
    if (rows.min(axis=0) >= 250 * level).mean() > 0.98:
        return "The photo is saturated almost everywhere, and saturated pixels carry no fingerprint."
    if (rows.max(axis=0) <= 2 * level).mean() > 0.98:
        return "The photo is blank (black almost everywhere), and unlit pixels carry no fingerprint."
    if (rows[..., 1:] != rows[..., :-1]).any(axis=0).mean() < 0.01:
        return "The photo is blank: almost no pixel differs from its neighbour, so it holds no sensor noise."
    return None
