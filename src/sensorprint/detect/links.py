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
from sensorprint.detect.evidence import COPY_CORRELATION
from sensorprint.detect.extent.mapping import Scene
from sensorprint.geometry.region import shrunk
from sensorprint.kernels.products import row_products
from sensorprint.noise.cells import Cells, cell_means, dots
from sensorprint.noise.correlation import correlation, robust_spread
from sensorprint.noise.light import Dependence, Shared
from sensorprint.noise.packing import pack, unpack

LEAST_BAR = 8.0
"""In standard deviations. The blocks of a strong JPEG compression have lifted genuine pairs to over 6."""
# The bar lies this much above the highest pair of enrolled photos.
MARGIN = 1.25
# The prediction may be out by this share of itself, as it is for photos that were compressed or lit alike.
PREDICTION_ERROR = 0.2
# An even photo and its copy have no scene in common. But their light differs by at most so many levels.
SAME_LIGHT = 2.0
# Shared noise that grows with the light by less than this share of what a planting does was added. A grain
# gives about 0. A strong planting gives far less than 1, since the denoiser takes it for detail.
MOST_ADDED = 0.15
MOST_LINKS = 40

_PIXELS, _TILES, _CELL, _AT_ONCE = 2**20, 6, 8, 64


@dataclass(frozen=True, eq=False)
class Sample:
    """The middle of a photo's residual, in tiles of `shape`.

    Attributes:
        rows, steps, norms: Each tile in 4 bits, as `Packed` has them.
        follows: Each tile's correlation with the fingerprint, in standard deviations of chance.
        light, passed: For the tiles' cells, as a `Scene` has them.
        detail: That of the photo's scene.
    """

    shape: tuple[int, int]
    rows: np.ndarray
    steps: np.ndarray
    norms: np.ndarray
    follows: np.ndarray
    light: np.ndarray
    passed: np.ndarray
    detail: np.ndarray

    @classmethod
    def of(cls, residual: np.ndarray, scene: Scene, detail: np.ndarray, fingerprint: np.ndarray) -> "Sample":
        """From an H×W residual, its `scene`, and the `detail` of its sketch."""
        noise, pattern = (_tiles(each).astype(np.float32) for each in (residual, fingerprint))
        flat, other, packed = noise.reshape(len(noise), -1), pattern.reshape(len(noise), -1), pack(noise)
        follows = dots(flat, other) * np.sqrt(flat.shape[1] / (dots(flat, flat) * dots(other, other) + 1e-30))
        # Which of the region's cells lies at the middle of each of the tiles' cells.
        cells, ((top, left), shape) = Cells(residual.shape), _middle(residual.shape)
        rows, columns = (
            np.minimum((start + np.arange(_CELL // 2, _TILES * side, _CELL)) // cells.side, count - 1)
            for start, side, count in zip((top, left), shape, cells.shape, strict=True)
        )
        light, passed = (
            np.vstack([*_parted(each[np.ix_(rows, columns)])]).astype(np.float16)
            for each in (scene.light, scene.passed * scene.exposed)
        )
        return cls(shape, *packed, follows, light, passed, detail)

    @property
    def plane(self) -> np.ndarray:
        """The tiles, one below the other."""
        return (unpack(self.rows)[:, : math.prod(self.shape)] * self.steps[:, None]).reshape(
            -1, self.shape[1]
        )


def _middle(shape: tuple[int, ...]) -> tuple[tuple[int, int], tuple[int, int]]:
    """The first row and column of a region's tiles, and the shape of one."""
    width, height = (side // (_TILES * _CELL) * _CELL for side in shrunk((shape[1], shape[0]), _PIXELS))
    return ((shape[0] - _TILES * height) // 2, (shape[1] - _TILES * width) // 2), (height, width)


def _tiles(plane: np.ndarray) -> np.ndarray:
    (top, left), (height, width) = _middle(plane.shape)
    return _parted(plane[top : top + _TILES * height, left : left + _TILES * width])


def _parted(plane: np.ndarray) -> np.ndarray:
    height, width = (side // _TILES for side in plane.shape)
    return plane.reshape(_TILES, height, _TILES, width).swapaxes(1, 2).reshape(-1, height, width)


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

    def links(self, photos: Sequence[Sample]) -> list[tuple[int, int, float]]:
        """The indices of each two that are linked, with their score.

        A grain is added, and a planting is multiplied into the light. Two evenly lit photos cannot show
        which, so each pair is judged together with the other pairs of its two photos.
        """
        pairs, growth = [], np.zeros((len(photos), 2))
        for first, second, score in self._high(photos):
            if found := _growth(photos[first], photos[second]):
                pairs.append((first, second, score))
                growth[[first, second]] += found[0] * found[1], found[1]
        return [pair for pair in pairs if np.sum(growth[[*pair[:2]]] @ (1, -MOST_ADDED)) >= 0]

    def _high(self, photos: Sequence[Sample]) -> Iterator[tuple[int, int, float]]:
        """The pairs whose score (eq. L1) reaches the bar."""
        for start in range(0, len(photos), _AT_ONCE):
            shared, both = _products(photos[start : start + _AT_ONCE], photos[start:])
            error = np.hypot(self.spread, PREDICTION_ERROR * self.slope * _middle_mean(both))
            scores = np.triu((_middle_mean(shared - self.slope * both) - self.centre) / error, 1)
            for first, row in enumerate(scores, start):
                closest = np.argsort(-row, kind="stable")[: min(np.sum(row >= self.bar), MOST_LINKS)]
                yield from ((first, start + second, float(row[second])) for second in closest.tolist())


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


def _growth(first: Sample, second: Sample) -> tuple[float, float] | None:
    """How what the two share grows with the light, from 0 to 1, and how much their light can tell of that.

    None if they show one scene, or are one photo.
    """
    energies = dots(second.detail, second.detail)[None]
    if likeness(first.detail[None], second.detail[None], energies) >= LIKENESS_BOUNDS[0]:
        return None
    one, other = first.plane, second.plane
    lights = first.light.astype(np.float32), second.light.astype(np.float32)
    if correlation(one, other) >= COPY_CORRELATION and np.std(np.subtract(*lights)) <= SAME_LIGHT:
        return None
    passed = np.sqrt(first.passed.astype(np.float32) * second.passed)
    light, smooth = (
        np.multiply(*lights),
        passed >= max(float(np.median(passed)), 1e-3),
    )
    if not smooth.any():
        return 1.0, 0.0
    exponent, _ = Dependence.of([Shared(cell_means(one * other, _CELL), smooth, passed, passed * light)])
    return exponent, float(light[smooth].var() / light[smooth].mean() ** 2)
