"""Does a photo follow the public photos and the controls in the proportion that genuine photos do?

That is asked in both directions: of the whole region, of three bands of its noise, and of its four quarters.
The reference photos get a comparison of their own, since very little of their noise makes a match.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sensorprint.detect.extent.balance import CLEAR_FINGERPRINT, scatter
from sensorprint.detect.extent.pools import PUBLIC, REFERENCE, Heard, Pools
from sensorprint.detect.planting import Yield
from sensorprint.detect.results import WHOLE, Misfit

REFERENCES = "the comparison with the reference photos alone"
BANDS = ("the coarse noise", "the middle band of the noise", "the finest noise")
QUARTERS = tuple(f"the {row} {column} quarter" for row in ("top", "bottom") for column in ("left", "right"))
# A photo is a misfit if any comparison is off by so many standard deviations. Of genuine photos, the 18
# comparisons together then lose at most 1.25%.
MISFIT_SIGMAS = 3.2
# So is one whose match the public photos bear out by less than this share, if that is off by the second
# figure.
LEAST_CONFIRMED, UNCONFIRMED_SIGMAS = 0.5, 2.3
# Genuine photos differ in their lean by at least this angle, in radians, whatever a few of them show.
LEAST_LEAN_ERROR = 0.04
# What the public photos share with each other excuses at most this much of the excess that a planting gives.
MOST_EXCUSED = 0.15
_STRIP_ROWS = 256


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


def aspects(whole: Heard, in_bands: Sequence[Heard]) -> dict[str, Heard]:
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
    def fit(cls, pools: Pools, witnesses: Sequence[Heard]) -> "Lean":
        """That of some genuine photos, and their scatter. If they show no fingerprint, any lean fits."""
        controls, public = _totals(pools, witnesses)
        usual = cls(math.atan2(public, controls), 0.0)
        across, chance, along = np.array([usual._parts(pools, each) for each in witnesses]).reshape(-1, 3).T
        across, along = (each[chance > 0] / chance[chance > 0] for each in (across, along))
        if along.sum() <= CLEAR_FINGERPRINT * math.sqrt(len(along)):
            return cls(math.pi / 4, 1.0)
        clear = along > CLEAR_FINGERPRINT
        beyond = scatter(across[clear] / along[clear], 1 / along[clear])
        return cls(usual.angle, math.hypot(beyond, math.sqrt(len(along)) / along.sum(), LEAST_LEAN_ERROR))

    def score(self, pools: Pools, heard: Heard) -> float:
        """Eq. F2: by how many standard deviations a photo leans further toward the public photos."""
        across, chance, along = self._parts(pools, heard)
        return across / (math.hypot(chance, self.error * along) + 1e-300)

    def _parts(self, pools: Pools, heard: Heard) -> tuple[float, float, float]:
        """How it follows the pools across this direction, with the error of that; and along it."""
        cosine, sine = math.cos(self.angle), math.sin(self.angle)
        controls, public = _sums(heard).tolist()
        return *pools.follows(heard, cosine, -sine).total(heard.weight), sine * public + cosine * controls


def _sums(heard: Heard) -> np.ndarray:
    return np.sum(heard.shared[[heard.control, PUBLIC]] * heard.weight, axis=(1, 2))


def _totals(pools: Pools, photos: Sequence[Heard]) -> tuple[float, float]:
    """How much they follow the controls' pool and the public one, each photo in units of its own noise."""
    totals = np.zeros(2)
    for heard in photos:
        if (chance := pools.follows(heard, 0.0, 1.0).total(heard.weight)[1]) > 0:
            totals += _sums(heard) / chance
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
    def from_fields(cls, fields: dict[str, Any]) -> "Fit":
        """The inverse of `dataclasses.asdict`."""
        leans = {name: (Lean(*low), Lean(*high)) for name, (low, high) in fields["leans"].items()}
        return cls(leans, Yield(*fields["stolen"]), fields["marked"])

    @classmethod
    def of(
        cls,
        pools: Pools,
        private: Sequence[dict[str, Heard]],
        public: Sequence[dict[str, Heard]],
        selves: Sequence[Heard],
    ) -> "Fit":
        """From the `aspects` of some photos of each role, each heard without itself and its scene.

        `selves` are the public ones heard with themselves. Each is then a perfect forgery from one photo.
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

    def misfit(self, pools: Pools, photo: dict[str, Heard]) -> Misfit | None:
        """The comparison in which the `aspects` of a photo are furthest off, if that is too far."""
        worst = max(self._comparisons(pools, photo), key=lambda each: each.score)
        if worst.score >= MISFIT_SIGMAS:
            return worst
        # The match came from the reference photos. The public ones must bear it out.
        low, heard = self.leans[REFERENCES][0], photo[REFERENCES]
        (references, public), score = _sums(heard), -low.score(pools, heard)
        unconfirmed = public < LEAST_CONFIRMED * math.tan(low.angle) * references
        return Misfit("controls", REFERENCES, score) if unconfirmed and score >= UNCONFIRMED_SIGMAS else None

    def _comparisons(self, pools: Pools, photo: dict[str, Heard]) -> Iterator[Misfit]:
        for name, (low, high) in self.leans.items():
            yield Misfit("public", name, high.score(pools, photo[name]))
            yield Misfit("controls", name, -low.score(pools, photo[name]))


def _bounded(high: Lean, low: Lean, stolen: Yield) -> Lean:
    """A lean that is as great as a forgery's clears nobody, even if the public photos have it too."""
    if stolen.own is None or abs(low.angle) >= math.pi / 2:
        return high
    return min(high, Lean(math.atan(math.tan(low.angle) + MOST_EXCUSED * stolen.own), low.error))
