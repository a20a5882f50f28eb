"""Where in the region the fingerprint is missing, as in a pasted piece, and where it is planted.

As in Chen et al. 2008, the local correlation is predicted from brightness and texture. The predictor is
fitted to the photo itself, so it follows whatever compression that has had. The correlation is that of the
noise score with the fingerprint of all enrolled photos.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from sensorprint.detect.extent.measuring import PoolTest
from sensorprint.detect.extent.pools import BRIGHTEST_LIGHT, CONTROL, PUBLIC
from sensorprint.detect.extent.windows import SMALLEST_WINDOW, Borders, outlined, parts, seeds
from sensorprint.detect.records.findings import Evidence
from sensorprint.geometry.marks import GRAIN, Mark
from sensorprint.noise.cells import Cells, Overlay, cell_means, strips
from sensorprint.noise.correlation import cross_correlation
from sensorprint.noise.denoising import Denoised

FALSE_MARK_CHANCE = 0.01
# The predictor errs, so a window must lie significantly below this share of it, and any part near 0.
PREDICTED_SHARE, MISSING_SHARE = 0.7, 0.2
# In a single cell it errs by this share, so a few cells cannot earn a mark however strong the fingerprint.
CELL_ERROR = 0.3
# An outline alone earns no mark for less than this share of the region. An object's own rim would earn one.
LEAST_OUTLINED = 0.01
# The correlation grows with this power of the light, since the noise grows too.
LIGHT_POWER = 0.6
# The spread that each trait's effect on the logarithm of the correlation is taken to have.
TRAIT_EFFECT = 0.1
# The busiest cell is credited with this share of the fingerprint that the flattest passes.
BUSY_SHARE = 0.6
DARKEST_LIGHT = 20.0
# So much of a cell must be brighter than that, and not clipped.
EXPOSED_SHARE = 0.6
# Below this share of the typical expected score, a cell can show nothing.
TESTABLE_SHARE = 0.2
_ROUNDS = 8

# A phone may have moved a part of its photo by this many pixels. It then peaks this high, off its place.
PART_DRIFT, DRIFTED_PEAK = 32, 6.0
MOSTLY_PLANTED = 0.5


@dataclass(frozen=True, eq=False)
class Scene:
    """Each cell's mean `light`, what the denoiser has `passed` there, and whether it is `exposed` well."""

    light: np.ndarray
    passed: np.ndarray
    exposed: np.ndarray

    @classmethod
    def of(cls, photo: Denoised, overlay: Overlay) -> "Scene":
        """That of a photo's region. What lies under an overlay counts as not exposed."""
        luminance, cells = photo.luminance, Cells(photo.luminance.shape)
        exposed = ((luminance > DARKEST_LIGHT) & (luminance < BRIGHTEST_LIGHT)).astype(np.float32)
        light, share = (cell_means(plane, cells.side) for plane in (luminance, exposed))
        if overlay:
            share *= cell_means(overlay.pixels(luminance.shape), cells.side) == 0
        return cls(light, cells.passed(luminance, photo.rough), share > EXPOSED_SHARE)


@dataclass(frozen=True, eq=False)
class Local:
    """A photo's correlation with a fingerprint in each cell of `side` pixels, and the cell's traits.

    Attributes:
        scores: In standard deviations of chance.
        known: The weight that the enrolled photos have given the fingerprint there.
        energy: That of the residual.
    """

    scores: np.ndarray
    known: np.ndarray
    scene: Scene
    energy: np.ndarray
    side: int

    @property
    def lit(self) -> np.ndarray:
        return self.scene.exposed & (self.energy > 0)

    @cached_property
    def looks(self) -> np.ndarray:
        """Brightness, noise and texture along a last axis, each with a mean of 0 and a spread of 1."""
        energy = self.energy + 0.01 * self.energy.mean() + 1e-30
        traits = np.log(self.scene.light + DARKEST_LIGHT), np.log(energy), self.scene.passed
        return _standard(np.stack(traits, axis=-1))

    @cached_property
    def borders(self) -> Borders:
        return Borders.of(self.looks)


@dataclass(frozen=True, eq=False)
class Gaps:
    """Masks of the cells in which the fingerprint is `missing`, and of those that could show that."""

    missing: np.ndarray
    testable: np.ndarray


def find_missing(local: Local, displaced: Callable[[np.ndarray], bool]) -> Gaps:
    """`displaced` tells whether the cells of a mask hold the fingerprint a few pixels off its place."""
    # A piece with a texture of its own would bend a free predictor to itself. So suspects are found with the
    # plain one, and then judged by one that is fitted without them.
    suspect = _union(_gaps(local, plain_prediction(local, local.lit), 1.0, 0.0), local)
    others = local.lit & ~suspect
    expected = prediction(local, others if others.sum() > suspect.sum() else local.lit)
    typical = np.median(expected[local.lit]) if local.lit.any() else 0
    testable = local.lit & (scipy.ndimage.uniform_filter(expected, 3) > TESTABLE_SHARE * typical)
    # Any cell could have begun a false part.
    profit, missing = np.log(expected.size / FALSE_MARK_CHANCE), np.zeros(expected.shape, bool)
    for part in _gaps(local, expected, PREDICTED_SHARE, profit):
        if displaced(part):
            testable &= ~part
        else:
            missing |= part
    return Gaps(missing, testable)


def _gaps(local: Local, expected: np.ndarray, share: float, profit: float) -> list[np.ndarray]:
    """Masks of the parts that hold next to nothing of the expected.

    One that has an edge must pay for its outline, with `profit` nats to spare. One that blends in must hold a
    window that lies significantly below this `share` of the expected.
    """
    scores = local.scores
    evidence = expected * (expected / 2 - scores) / (1 + (CELL_ERROR * expected) ** 2)
    fewest = max((SMALLEST_WINDOW // local.side) ** 2, round(LEAST_OUTLINED * scores.size))
    found = [*local.borders.paying(evidence, profit, fewest)]
    rest = expected * ~_union(found, local)
    seeded = seeds(rest * (share * rest - scores), rest**2, local.side, FALSE_MARK_CHANCE) & (rest > 0)
    if seeded.any():
        found += parts(outlined(rest - scores, rest, seeded, local.looks) > 0, seeded)
    return [part for part in found if expected[part] @ (scores - MISSING_SHARE * expected)[part] < 0]


def _union(masks: list[np.ndarray], local: Local) -> np.ndarray:
    return np.any([np.zeros(local.scores.shape, bool), *masks], axis=0)


def plain_prediction(local: Local, fitted: np.ndarray) -> np.ndarray:
    """Each cell's expected score, at the strength that fits the mask `fitted`.

    It follows the light, the texture, and how well the fingerprint is known there.
    """
    scene, known = local.scene, np.sqrt(local.known / (local.known + np.median(local.known)))
    base = local.lit * known * scene.light**LIGHT_POWER * (BUSY_SHARE + (1 - BUSY_SHARE) * scene.passed)
    return base * max(np.sum((base * local.scores)[fitted]) / (np.sum(base[fitted] ** 2) + 1e-300), 0)


def prediction(local: Local, fitted: np.ndarray) -> np.ndarray:
    """The plain prediction times exp(traits·β), with β fitted to the mask `fitted`."""
    if not (base := plain_prediction(local, fitted)).any():
        return base
    traits = _traits(local)
    prior = np.diag([1.0] + [TRAIT_EFFECT**-2] * (traits.shape[-1] - 1))
    effects, known = np.zeros(len(prior)), traits[fitted]
    for _ in range(_ROUNDS):
        expected = base[fitted] * np.exp(known @ effects)
        slopes = known * expected[:, None]
        gradient = slopes.T @ (local.scores[fitted] - expected) - prior @ effects
        effects += np.clip(np.linalg.solve(slopes.T @ slopes + prior, gradient), -0.3, 0.3)
    return base * np.exp(traits @ effects)


def _traits(local: Local) -> np.ndarray:
    """A constant, the looks and their squares, and the distance from the middle."""
    rows, columns = (np.linspace(-side, side, side) for side in local.scores.shape)
    distance = _standard(np.hypot(rows[:, None], columns)[..., None])
    return np.concatenate([np.ones_like(distance), local.looks, (local.looks**2 - 1) / 2, distance], axis=-1)


def _standard(traits: np.ndarray) -> np.ndarray:
    return np.clip((traits - traits.mean(axis=(0, 1))) / (traits.std(axis=(0, 1)) + 1e-9), -3, 3)


def marks(test: PoolTest, evidence: Evidence, scene: Scene) -> np.ndarray:
    """A `Mark` for each square of `GRAIN` pixels of the region."""
    pools, cells = test.pools, test.pools.cells
    known = pools.weights[PUBLIC] + pools.weights[CONTROL]
    found = pools.follows(test.score, pools.weights[PUBLIC] / known, pools.weights[CONTROL] / known)
    local = Local(found.scores, known, scene, test.residual.energy * (found.spreads > 0), cells.side)
    missing = planted = np.full(cells.shape, -1.0)
    testable = local.lit
    if evidence.planted:
        planted = _planted(test, local.looks, evidence)
    # A warped photo that was tested as it lies shows no fingerprint there.
    if evidence.matched and test.photo is test.on_sensor:
        gaps = find_missing(local, lambda part: _displaced(test, part))
        missing, testable = scipy.ndimage.gaussian_filter(gaps.missing - 0.5, 0.7), gaps.testable
    fields = missing, planted, scipy.ndimage.uniform_filter(testable - 0.5, 3)
    missing, planted, seen = (_positive(field, cells.side // GRAIN) for field in fields)
    kinds = np.select([~seen, planted, missing], [Mark.UNTESTABLE, Mark.PLANTED, Mark.MISSING], Mark.NONE)
    rim = [(0, -(-side // GRAIN) - have) for side, have in zip(cells.region, kinds.shape, strict=True)]
    return np.pad(kinds.astype(np.uint8), rim, "edge")


def _positive(field: np.ndarray, zoom: int) -> np.ndarray:
    """Where a field is positive, on a finer grid. Most fields have one sign, and need no interpolation."""
    if field.min() > 0 or field.max() <= 0:
        return np.full(np.multiply(field.shape, zoom), field.max() > 0)
    return scipy.ndimage.zoom(field, zoom, order=1, mode="nearest", grid_mode=True) > 0


def _planted(test: PoolTest, looks: np.ndarray, evidence: Evidence) -> np.ndarray:
    """Positive in the parts that look more planted than the whole region.

    Without any, it is so in the piece that decided, or everywhere if the whole looks planted. Otherwise the
    trace cannot be located.
    """
    balance, side = test.baseline.scored, test.pools.cells.side
    scores, reach = balance.planted(test.pools, test.score)
    whole = np.sum(reach * scores) / (np.linalg.norm(reach) + 1e-300)
    plain, share = np.full(scores.shape, -1.0), evidence.planted_share
    if evidence.piece:
        x, y, width, height = (each // side for each in evidence.piece)
        plain[y : y + height, x : x + width] = 1
    elif whole > -scipy.special.ndtri(FALSE_MARK_CHANCE) or (share and share.estimate > MOSTLY_PLANTED):
        plain[:] = 1
    if (best := balance.piece(test.pools, test.score)) is None:
        return plain
    threshold = -scipy.special.ndtri(FALSE_MARK_CHANCE / best.tries)
    if best.score < threshold or best.score**2 - max(whole, 0) ** 2 < threshold**2:
        return plain
    strength = np.sum((reach * scores)[best.cells]) / np.sum(reach[best.cells] ** 2)
    return outlined(scores, strength * reach, seeds(reach * scores, reach**2, side, FALSE_MARK_CHANCE), looks)


def _displaced(test: PoolTest, part: np.ndarray) -> bool:
    """Whether the cells of a mask hold the fingerprint a little off its place."""
    pools, cells, weight = test.pools, test.pools.cells, test.residual.weight
    weighted = np.zeros(cells.region, np.float32)
    cells.add(weighted, test.photo.plane(0), part * weight / weight.max())
    near, peaks, variance = np.arange(-PART_DRIFT, PART_DRIFT + 1), np.zeros((1, 1), np.float32), 0.0
    for rows, _, _ in strips(*cells.region):
        surface = cross_correlation(weighted[rows], pools.planes[PUBLIC, rows] + pools.planes[CONTROL, rows])
        peaks = peaks + surface.take(near, axis=0, mode="wrap").take(near, axis=1, mode="wrap")
        variance += surface.var()
    return bool(peaks.max() > DRIFTED_PEAK * np.sqrt(variance))
