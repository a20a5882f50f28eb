"""Do two exhibits share noise beyond the fingerprint? Forgeries that were made from one estimate do.

This is the triangle test between exhibits: how much each follows the fingerprint predicts their correlation.
Pairs of enrolled photos give the slope of that prediction, and how far chance and nearness in time go beyond.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sensorprint.detect.content.scenes import LIKENESS_BOUNDS, likeness
from sensorprint.detect.extent.planting import LIGHT_SIGMAS
from sensorprint.geometry.region import shrunk
from sensorprint.kernels.products import row_products
from sensorprint.noise.cells import Cells, Grid, cell_means, dots
from sensorprint.noise.correlation import robust_spread
from sensorprint.noise.light import Dependence, Shared
from sensorprint.noise.packing import pack, unpack

LEAST_BAR = 6.0
"""In standard deviations. Normal chance passes it in one pair of a thousand million."""
# The bar lies this much above the highest pair of enrolled photos.
MARGIN = 1.25
# The prediction may be out by this share of itself, as it is for photos that were compressed or lit alike.
PREDICTION_ERROR = 0.2
# Residuals that correlate this well are one photo's.
SAME_PHOTO = 0.5
MOST_LINKS = 40

_PIXELS, _TILES, _CELL, _AT_ONCE = 2**20, 6, 8, 64


@dataclass(frozen=True, eq=False)
class Sample:
    """The middle of a photo's residual, in tiles of `shape`.

    Attributes:
        rows, steps, norms: Each tile in 4 bits, as `Packed` has them.
        follows: Each tile's correlation with the fingerprint, in standard deviations of chance.
        light: The luminance of the tiles' cells.
        detail: That of the photo's scene.
    """

    shape: tuple[int, int]
    rows: np.ndarray
    steps: np.ndarray
    norms: np.ndarray
    follows: np.ndarray
    light: np.ndarray
    detail: np.ndarray

    @classmethod
    def of(
        cls, residual: np.ndarray, light: np.ndarray, detail: np.ndarray, fingerprint: np.ndarray
    ) -> "Sample":
        """From an H×W residual, and the `light` and `detail` of its sketch."""
        noise, pattern = (_tiles(each).astype(np.float32) for each in (residual, fingerprint))
        flat, other, packed = noise.reshape(len(noise), -1), pattern.reshape(len(noise), -1), pack(noise)
        follows = dots(flat, other) * np.sqrt(flat.shape[1] / (dots(flat, flat) * dots(other, other) + 1e-30))
        cells = Cells(residual.shape)
        lit = (
            Grid(cells.region)
            .spread_out(light, cells)
            .astype(np.uint8)
            .repeat(cells.side, 0)
            .repeat(cells.side, 1)
        )
        lit = np.pad(
            lit, [(0, want - have) for want, have in zip(residual.shape, lit.shape, strict=True)], "edge"
        )
        lit = np.vstack([*_tiles(lit)[:, _CELL // 2 :: _CELL, _CELL // 2 :: _CELL]])
        return cls(noise.shape[1:], *packed, follows, lit, detail)

    @property
    def plane(self) -> np.ndarray:
        """The tiles, one below the other."""
        return (unpack(self.rows)[:, : math.prod(self.shape)] * self.steps[:, None]).reshape(
            -1, self.shape[1]
        )


def _tiles(plane: np.ndarray) -> np.ndarray:
    width, height = (side // (_TILES * _CELL) * _CELL for side in shrunk(plane.shape[::-1], _PIXELS))
    top, left = (
        (whole - _TILES * side) // 2 for whole, side in zip(plane.shape, (height, width), strict=True)
    )
    middle = plane[top : top + _TILES * height, left : left + _TILES * width]
    return middle.reshape(_TILES, height, _TILES, width).swapaxes(1, 2).reshape(-1, height, width)


class Yardstick(NamedTuple):
    """What pairs of genuine photos give: the `slope` of the prediction, and the rest's `centre` and `spread`.

    A link must reach the `bar`, in such spreads.
    """

    slope: float
    centre: float = 0.0
    spread: float = 1.0
    bar: float = LEAST_BAR

    @classmethod
    def of(cls, photos: Sequence[Sample]) -> "Yardstick":
        """From some enrolled photos that are not in the fingerprint, with neighbours in time among them."""
        pairs = np.triu(np.ones((len(photos),) * 2, bool), 1)
        shared, both = (each[pairs] for each in _products(photos, photos))
        # Tiles that one scene or an overlay raises must not tilt the line.
        found = cls(
            max(float(np.median(_middle_mean(shared)) / (np.median(_middle_mean(both)) + 1e-30)), 0.0)
        )
        beyond = _middle_mean(shared - found.slope * both)
        centre = float(np.median(beyond))
        found = found._replace(centre=centre, spread=max(float(robust_spread(beyond - centre)), 1.0))
        highest = max(
            (score for _, _, score in found._replace(bar=LEAST_BAR / MARGIN).links(photos)), default=0
        )
        return found._replace(bar=max(LEAST_BAR, MARGIN * highest))

    def links(self, photos: Sequence[Sample]) -> Iterator[tuple[int, int, float]]:
        """The indices of each two that are linked, with their score (eq. L1)."""
        for start in range(0, len(photos), _AT_ONCE):
            shared, both = _products(photos[start : start + _AT_ONCE], photos[start:])
            error = np.hypot(self.spread, PREDICTION_ERROR * self.slope * _middle_mean(both))
            scores = np.triu((_middle_mean(shared - self.slope * both) - self.centre) / error, 1)
            for first, row in enumerate(scores, start):
                for second in np.argsort(-row, kind="stable")[
                    : min(np.sum(row >= self.bar), MOST_LINKS)
                ].tolist():
                    if not _told_apart(photos[first], photos[start + second]):
                        yield first, start + second, float(row[second])


def _products(some: Sequence[Sample], others: Sequence[Sample]) -> tuple[np.ndarray, np.ndarray]:
    """For each pair and tile: the correlation in standard deviations, and the product of the `follows`."""
    shared = np.empty((len(some), len(others), _TILES**2), np.float32)
    for tile in range(_TILES**2):
        left, right = (np.stack([each.rows[tile] for each in side]) for side in (some, others))
        shared[..., tile] = row_products(unpack(left), right)
    norms, other_norms = (np.array([each.norms for each in side]) for side in (some, others))
    shared *= math.prod(some[0].shape) ** 0.5 / (norms[:, None] * other_norms + 1e-30)
    follows, other_follows = (np.array([each.follows for each in side]) for side in (some, others))
    return shared, follows[:, None] * other_follows


def _middle_mean(tiles: np.ndarray) -> np.ndarray:
    """The tiles' scores as one, without the highest and lowest quarter.

    So no stamp or shared piece counts.
    """
    return np.sort(tiles)[..., _TILES**2 // 4 : -(_TILES**2 // 4)].mean(axis=-1) * _TILES


def _told_apart(first: Sample, second: Sample) -> bool:
    """Whether the two show one scene, are one photo, or share noise that was added, as a grain is."""
    if (
        likeness(first.detail[None], second.detail[None], dots(second.detail, second.detail)[None])
        >= LIKENESS_BOUNDS[0]
    ):
        return True
    one, other = first.plane, second.plane
    product, own, theirs = (cell_means(a * b, _CELL) for a, b in ((one, other), (one, one), (other, other)))
    if product.sum() >= SAME_PHOTO * math.sqrt(own.sum() * theirs.sum()):
        return True
    weight = 1 / ((own + 0.1 * own.mean()) * (theirs + 0.1 * theirs.mean()))
    lit = first.light.astype(np.float32) * second.light
    exponent, error = Dependence.of([Shared(product, weight, np.ones_like(lit), lit)])
    return exponent <= min(0.5, 1 - LIGHT_SIGMAS * error)
