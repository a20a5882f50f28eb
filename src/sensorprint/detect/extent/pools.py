"""The fingerprint as each group of enrolled photos shows it, and how a photo follows each, cell by cell."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sensorprint.detect.records.enrolled import Enrolled
from sensorprint.noise.cells import Cells, Grid
from sensorprint.noise.correlation import robust_spread
from sensorprint.roles import CONTROLS, Role

# A cell is credited with this share of its photo's mean energy besides its own, so blank ones count little.
ENERGY_FLOOR = 0.3
BRIGHTEST_LIGHT = 245.0
_POOLS: tuple[tuple[Role, ...], ...] = (("public",), CONTROLS, ("reference",))
PUBLIC, CONTROL, REFERENCE = range(len(_POOLS))
_GRAIN = 2.0**-26


@dataclass(frozen=True, eq=False)
class Projection:
    """One photo's residual W projected onto every pool, in each cell.

    Attributes:
        light, energy: The mean luminance, and Σ W².
        weight: Light over energy, which is what the cell's fingerprint is worth.
        shared: Σ W·K for each pool K.
        thinned: By what factor each pool's noise has grown, where photos were left out of it.
        control: The pool that the public one is compared with.
    """

    light: np.ndarray
    energy: np.ndarray
    weight: np.ndarray
    shared: np.ndarray
    thinned: np.ndarray
    control: int = CONTROL


def members(enrolled: Enrolled) -> np.ndarray:
    """For each pool a mask of its photos. A stray is in none."""
    return np.array([enrolled.having(*roles) for roles in _POOLS]) & ~enrolled.strays


def weighed(
    cells: Cells, residual: np.ndarray, light: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A `Projection`'s light, energy and weight, from a residual and the `light` of its sketch."""
    light, energy = Grid(cells.region).spread_out(light, cells), cells.products(residual, residual)
    weight = np.where(light < BRIGHTEST_LIGHT, light, 0) / (energy + ENERGY_FLOOR * energy.mean() + 1e-30)
    return light, energy, weight


def pooled(
    cells: Cells, photos: Iterable[tuple[np.ndarray, np.ndarray, float]]
) -> tuple[np.ndarray, np.ndarray]:
    """Eq. X1's two sums, Σ wW for each pixel and Σ wL for each cell, over (residual, light, step).

    Each term is a whole number of grains. So the sums are exact, whatever the photos' order and grouping.
    """
    total, weights = np.zeros(cells.region), np.zeros(cells.shape)
    for residual, light, step in photos:
        if step > 0:
            light, _, weight = weighed(cells, residual, light)
            cells.add(total, residual, _in_grains(weight / step))
            weights += _in_grains(weight * light / step**2)
    return total, weights


def _in_grains(values: np.ndarray) -> np.ndarray:
    return np.rint(values / _GRAIN) * _GRAIN


@dataclass(frozen=True, eq=False)
class Pools:
    """The estimates from the public photos, the controls and the reference photos; and the Σ wL of each."""

    planes: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, cells: Cells, sums: Iterable[tuple[np.ndarray, np.ndarray]]) -> "Pools":
        """From each one's `pooled` sums, which are held one at a time."""
        planes, weights = (
            np.zeros((len(_POOLS), *cells.region), np.float32),
            np.empty((len(_POOLS), *cells.shape)),
        )
        rows = zip(planes, weights, strict=True)
        for total, summed in sums:
            plane, weight = next(rows)
            weight[:] = summed + 0.02 * summed.mean() + 1e-30
            cells.add(plane, total, 1 / weight)
            del total
        return cls(planes, weights)

    @property
    def cells(self) -> Cells:
        return Cells(self.planes.shape[1:])

    @cached_property
    def _energies(self) -> np.ndarray:
        """For each pool, its Σ K² and its Σ K·K_P in each cell."""
        public = self.planes[PUBLIC]
        return np.array(
            [[self.cells.products(each, other) for other in (each, public)] for each in self.planes]
        )

    def project(self, residual: np.ndarray, light: np.ndarray, *, scored: bool = False) -> Projection:
        """Project an int8 H×W residual, or if `scored` a noise score. `light` is that of its sketch."""
        shared = np.stack([self.cells.products(residual, plane) for plane in self.planes])
        light, energy, weight = weighed(self.cells, residual, light)
        return Projection(
            light, energy, 1.0 * (weight > 0) if scored else weight, shared, np.ones(shared.shape)
        )

    def without(
        self,
        photo: Projection,
        residual: np.ndarray,
        enrolled: Enrolled,
        aside: np.ndarray,
        stolen: np.ndarray | None = None,
    ) -> Projection:
        """As if the photos of the mask `aside` had not been pooled, and the `stolen` ones were public."""
        pools = members(enrolled)
        wanted = pools & ~aside
        if stolen is not None:
            wanted[:, stolen & wanted.any(axis=0)] = (np.arange(len(pools)) == PUBLIC)[:, None]
        if not (changes := wanted.astype(int) - pools).any():
            return photo
        weights = self.weights / photo.thinned
        sums = photo.shared * weights
        for index in np.flatnonzero(changes.any(axis=0)).tolist():
            if (step := float(enrolled.sketches.residual_step[index])) > 0:
                other, signs = enrolled.residual_of(index), changes[:, index, None, None]
                light, _, weight = weighed(self.cells, other, enrolled.sketches.light[index])
                sums += signs * (weight / step * self.cells.products(residual, other))
                weights += signs * (weight * light / step**2)
        return replace(photo, shared=sums / weights, thinned=self.weights / weights)

    def follows(
        self, photo: Projection, public: np.ndarray | float, control: np.ndarray | float
    ) -> "Following":
        """How the photo follows `public`·K_P + `control`·K_C."""
        sums = public * photo.shared[PUBLIC] + control * photo.shared[photo.control]
        first, (second, both) = self._energies[PUBLIC, 0], self._energies[photo.control]
        energy = np.maximum(public**2 * first + 2 * public * control * both + control**2 * second, 0)
        thinned = np.maximum(photo.thinned[PUBLIC], photo.thinned[photo.control])
        white = np.sqrt(photo.energy * energy * thinned) / self.cells.side
        scores = np.divide(sums, white, out=np.zeros(sums.shape), where=white > 0)
        # Neighbouring pixels correlate. Steps from cell to cell show by how much, whatever the photo carries.
        steps = np.diff(scores, axis=1)[(white[:, 1:] > 0) & (white[:, :-1] > 0)]
        wider = max(float(robust_spread(steps)) / np.sqrt(2), 1.0) if steps.size else 1.0
        return Following(sums, white * wider, scores / wider)


@dataclass(frozen=True, eq=False)
class Following:
    """Each cell's product with a pattern; its spread by chance; and the first in units of the second."""

    sums: np.ndarray
    spreads: np.ndarray
    scores: np.ndarray

    def total(self, weight: np.ndarray) -> tuple[float, float]:
        """The weighted sum over the region, and its standard error."""
        return float(np.sum(weight * self.sums)), float(np.sqrt(np.sum((weight * self.spreads) ** 2)))
