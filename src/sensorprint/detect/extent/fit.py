"""Does a photo follow the public photos and the controls in the proportion that genuine photos do?

Some of the camera's own photos show that proportion when they are left out. The question is asked in both
directions: of the whole region, of three bands of its noise, and of its four quarters. The reference photos
get a comparison of their own, since very little of their noise makes a match.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from sensorprint.detect.extent.pools import PUBLIC, REFERENCE, Pools, Projection
from sensorprint.detect.extent.windows import Summit, summit
from sensorprint.detect.records.findings import WHOLE, Misfit
from sensorprint.method import Method

# A fingerprint must stand out by this many standard deviations for anything to be measured against it.
CLEAR_FINGERPRINT = 3.0
LEAST_BALANCE_ERROR = 0.04
# The pools differ in light and texture, so in one place a genuine photo may follow either this much more.
LOCAL_IMBALANCE = 0.15
# No few cells may carry a window, as a hot pixel or a speck of dust would.
CELL_CLIP = 4.0

REFERENCES = "the comparison with the reference photos alone"
BANDS = ("the coarse noise", "the middle band of the noise", "the finest noise")
QUARTERS = tuple(f"the {row} {column} quarter" for row in ("top", "bottom") for column in ("left", "right"))
# A photo does not fit if the public photos bear out its match by less than this share, and that is off by so
# many standard deviations.
LEAST_CONFIRMED, UNCONFIRMED_SIGMAS = 0.5, 2.3
# Genuine photos differ in their lean by at least this angle, in radians, whatever a few of them show.
LEAST_LEAN_ERROR = 0.04
# What the public photos share with each other may account for at most this much of the excess that a planting
# gives.
MOST_ALLOWED = 0.15
_STRIP_ROWS = 256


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


class Yield(NamedTuple):
    """What a camera's public photos give a forger.

    Attributes:
        own: The excess that comes with each unit of fingerprint that is taken from them; None if unknown.
        mark: If they are marked, the excess of a photo with that mark, as a multiple of a forgery's.
    """

    own: float | None
    mark: float | None = None


@dataclass(frozen=True)
class Balance:
    """A genuine photo follows the public pool `ratio` times as much as the controls', give or take `error`.

    `piece_spread` is that of its windows' scores, in the search for a planted piece.
    """

    ratio: float
    error: float
    piece_spread: float = 1.0

    @classmethod
    def fit(cls, pools: Pools, genuine: list[Projection]) -> "Balance":
        """From some `genuine` photos, each projected without itself and its scene."""
        even = cls(1.0, 1.0)
        total = combined([even.excess(pools, photo) for photo in genuine])
        if not total.clear:
            return even
        ratio = max(1 + total.ratio, 0.0)
        each = [one for photo in genuine if (one := cls(ratio, 0).excess(pools, photo)).clear]
        beyond = scatter(
            np.array([one.ratio for one in each]), np.array([one.error(0, ratio) for one in each])
        )
        return cls(ratio, float(np.linalg.norm([beyond, total.error(0, ratio), LEAST_BALANCE_ERROR * ratio])))

    def widened(self, pools: Pools, genuine: list[Projection]) -> "Balance":
        """With the `piece_spread` that some `genuine` photos' noise scores show."""
        summits = [best for photo in genuine if (best := self.piece(pools, photo))]
        if not summits:
            return self
        # However heavy the real tail, a score that a genuine photo reached must not look rare.
        rare = -scipy.special.ndtri(0.25 / sum(best.tries for best in summits))
        highest = max(best.score for best in summits) * self.piece_spread
        return replace(self, piece_spread=max(1.0, float(highest / rare)))

    def excess(self, pools: Pools, photo: Projection) -> Excess:
        """The excess of a photo over the whole region."""
        return Excess(
            *pools.follows(photo, 1.0, -self.ratio).total(photo.weight),
            *pools.follows(photo, 0.0, 1.0).total(photo.weight),
        )

    def planted(self, pools: Pools, photo: Projection) -> tuple[np.ndarray, np.ndarray]:
        """For a noise score: each cell's excess in standard deviations, and its weight in a window."""
        found = pools.follows(photo, 1.0, -self.ratio * (1 + LOCAL_IMBALANCE))
        return np.clip(found.scores, -CELL_CLIP, CELL_CLIP) / self.piece_spread, photo.weight * found.spreads

    def piece(self, pools: Pools, photo: Projection) -> Summit | None:
        """Eq. X4: the window that looks most planted."""
        scores, reach = self.planted(pools, photo)
        return summit(reach * scores, reach**2, pools.cells.side)


def scatter(deviations: np.ndarray, errors: np.ndarray) -> float:
    """The spread of some deviations beyond their own `errors`. Precise ones count more."""
    if not len(deviations):
        return 0.0
    weights = 1 / (errors**2 + np.median(errors) ** 2 + 1e-30) ** 2
    return float(np.sqrt(max(np.average(deviations**2 - errors**2, weights=weights), 0)))


def combined(each: list[Excess]) -> Excess:
    """The excesses of several photos, as that of one."""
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


def bands(residual: np.ndarray) -> np.ndarray:
    """An int8 H×W plane as three that add up to a multiple of it: the coarse, the middle and the finest."""
    gain = np.int16(max(127 // max(int(residual.max()), -int(residual.min()), 1), 1))
    found = np.empty((3, *residual.shape), np.int8)
    for top in range(0, len(residual), _STRIP_ROWS):
        strip = np.asarray(residual[top : top + _STRIP_ROWS] * gain, np.int16)
        once = _smoothed(strip, 1)
        twice = _smoothed(once, 2)
        for band, values in zip(found, (twice, once - twice, strip - once), strict=True):
            band[top : top + _STRIP_ROWS] = values.clip(-127, 127)
    return found


def _smoothed(plane: np.ndarray, step: int) -> np.ndarray:
    """The weights 1, 2 and 1 in both directions, `step` pixels apart."""
    padded = np.pad(plane, step)
    rows = padded[: -2 * step] + 2 * padded[step:-step] + padded[2 * step :]
    return (rows[:, : -2 * step] + 2 * rows[:, step:-step] + rows[:, 2 * step :] + 8) >> 4


def aspects(whole: Projection, in_bands: Sequence[Projection]) -> dict[str, Projection]:
    """Each way to look at one photo, by its name."""
    found = {WHOLE: whole, REFERENCES: replace(whole, control=REFERENCE)}
    found |= {name: replace(each, weight=whole.weight) for name, each in zip(BANDS, in_bands, strict=True)}
    lower, right = (
        index >= side // 2
        for index, side in zip(np.indices(whole.weight.shape), whole.weight.shape, strict=True)
    )
    for number, name in enumerate(QUARTERS):
        found[name] = replace(whole, weight=whole.weight * (2 * lower + right == number))
    return found


class Lean(NamedTuple):
    """Eq. F1: the `angle` whose tangent is how much a photo follows the public pool, over the controls'."""

    angle: float
    error: float

    @classmethod
    def fit(cls, pools: Pools, genuine: Sequence[Projection]) -> "Lean":
        """That of some genuine photos, and their scatter. If they show no fingerprint, any lean fits."""
        controls, public = _totals(pools, genuine)
        usual = cls(math.atan2(public, controls), 0.0)
        across, chance, along = np.array([usual._parts(pools, each) for each in genuine]).reshape(-1, 3).T
        across, along = (each[chance > 0] / chance[chance > 0] for each in (across, along))
        if along.sum() <= CLEAR_FINGERPRINT * math.sqrt(len(along)):
            return cls(math.pi / 4, 1.0)
        clear = along > CLEAR_FINGERPRINT
        beyond = scatter(across[clear] / along[clear], 1 / along[clear])
        return cls(usual.angle, math.hypot(beyond, math.sqrt(len(along)) / along.sum(), LEAST_LEAN_ERROR))

    def score(self, pools: Pools, photo: Projection) -> float:
        """Eq. F2: by how many standard deviations a photo leans further toward the public photos."""
        across, chance, along = self._parts(pools, photo)
        return across / (math.hypot(chance, self.error * along) + 1e-300)

    def _parts(self, pools: Pools, photo: Projection) -> tuple[float, float, float]:
        """How it follows the pools across this direction, with the error of that; and along it."""
        cosine, sine = math.cos(self.angle), math.sin(self.angle)
        controls, public = _sums(photo).tolist()
        return *pools.follows(photo, cosine, -sine).total(photo.weight), sine * public + cosine * controls


def _sums(photo: Projection) -> np.ndarray:
    return np.sum(photo.shared[[photo.control, PUBLIC]] * photo.weight, axis=(1, 2))


def _totals(pools: Pools, photos: Sequence[Projection]) -> tuple[float, float]:
    """How much they follow the controls' pool and the public one, each photo in units of its own noise."""
    totals = np.zeros(2)
    for photo in photos:
        if (chance := pools.follows(photo, 0.0, 1.0).total(photo.weight)[1]) > 0:
            totals += _sums(photo) / chance
    return float(totals[0]), float(totals[1])


@dataclass(frozen=True)
class Fit:
    """How a camera's genuine photos follow its two pools.

    Attributes:
        leans: For each aspect the least lean and the greatest: those of private and of public photos.
        stolen: What its public photos give a forger.
        marked: Whether they share more with each other than a forger would take from them, and more than
            their fingerprint. A grain that a site lays over every photo does that.
    """

    leans: dict[str, tuple[Lean, Lean]]
    stolen: Yield
    marked: bool

    @classmethod
    def of(
        cls,
        pools: Pools,
        private: Sequence[dict[str, Projection]],
        public: Sequence[dict[str, Projection]],
        selves: Sequence[Projection],
    ) -> "Fit":
        """From the `aspects` of some photos of each role, each projected without itself and its scene.

        `selves` are the public ones projected with themselves. Each is then a perfect forgery from one photo.
        """
        controls, others = _totals(pools, [each[WHOLE] for each in public])
        own = _totals(pools, selves)[1] - others
        clear = own > 0 and controls > CLEAR_FINGERPRINT * math.sqrt(len(public))
        found = {
            name: sorted(Lean.fit(pools, [each[name] for each in role]) for role in (private, public))
            for name in (WHOLE, REFERENCES, *BANDS, *QUARTERS)
        }
        usual = max(math.tan(found[WHOLE][0].angle), 0) * controls
        marked = own > 0 and others - usual > max(own, usual)
        stolen = Yield(own / controls if clear else None, (others - usual) / own if marked else None)
        return cls(
            {name: (low, _bounded(high, low, stolen)) for name, (low, high) in found.items()}, stolen, marked
        )

    def misfit(
        self, pools: Pools, photo: dict[str, Projection], method: Method, matched: str
    ) -> Misfit | None:
        """The comparison in which the `aspects` of a photo are furthest off, if that is too far.

        `matched` names the aspect whose controls made the fingerprint that the photo matched.
        """
        worst = max(self._comparisons(pools, photo), key=lambda each: each.score)
        if worst.score >= method.misfit_sigmas:
            return worst
        # The public photos must bear the match out.
        low, seen = self.leans[matched][0], photo[matched]
        (references, public), score = _sums(seen), -low.score(pools, seen)
        unconfirmed = public < LEAST_CONFIRMED * math.tan(low.angle) * references
        return Misfit("controls", matched, score) if unconfirmed and score >= UNCONFIRMED_SIGMAS else None

    def _comparisons(self, pools: Pools, photo: dict[str, Projection]) -> Iterator[Misfit]:
        for name, (low, high) in self.leans.items():
            yield Misfit("public", name, high.score(pools, photo[name]))
            yield Misfit("controls", name, -low.score(pools, photo[name]))


def _bounded(high: Lean, low: Lean, stolen: Yield) -> Lean:
    """A lean that is as great as a forgery's clears nobody, even if the public photos have it too."""
    if stolen.own is None or abs(low.angle) >= math.pi / 2:
        return high
    return min(high, Lean(math.atan(math.tan(low.angle) + MOST_ALLOWED * stolen.own), low.error))
