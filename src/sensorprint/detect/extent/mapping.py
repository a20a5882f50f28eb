"""Where in the region the fingerprint is missing, and where it is planted."""

import numpy as np
import scipy

from sensorprint.attribution.missing import FALSE_MARK_CHANCE, Local, Scene, find_missing
from sensorprint.attribution.windows import outlined, seeds
from sensorprint.detect.description import Probe
from sensorprint.detect.extent.measuring import Meter
from sensorprint.detect.extent.pools import CONTROL, PUBLIC, Heard, Pools
from sensorprint.detect.results import Evidence
from sensorprint.geometry.marks import GRAIN, Mark
from sensorprint.noise.correlation import cross_correlation
from sensorprint.noise.strips import strips

# A phone may have moved a part of its photo by this many pixels. It then peaks this high, off its place.
PART_DRIFT, DRIFTED_PEAK = 32, 6.0
MOSTLY_PLANTED = 0.5


def marks(meter: Meter, probe: Probe, evidence: Evidence, scene: Scene, *, matched: bool) -> np.ndarray:
    """A `Mark` for each square of `GRAIN` pixels of the region."""
    pools, cells, heard = meter.pools, meter.cells, meter.hear(probe, evidence, scored=False)
    public = pools.weights[PUBLIC] / (pools.weights[PUBLIC] + pools.weights[CONTROL])
    found = pools.follows(heard, public, 1 - public)
    reach = np.divide(scene.light, found.spreads, out=np.zeros(cells.shape), where=found.spreads > 0)
    # A spread near zero is that of a blank cell, not of a sensitive one.
    reach = np.minimum(reach, 2 * np.median(reach))
    local = Local(found.scores, reach, scene, heard.energy, cells.side)
    missing = planted = np.full(cells.shape, -1.0)
    testable = local.lit
    if evidence.planted:
        planted = _planted(meter, meter.hear(probe, evidence, scored=True), local.looks, evidence)
    if matched:
        gaps = find_missing(local, lambda part: _displaced(pools, probe, heard, part))
        missing, testable = gaps.missing, gaps.testable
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


def _planted(meter: Meter, heard: Heard, looks: np.ndarray, evidence: Evidence) -> np.ndarray:
    """Positive in the parts that look more planted than the whole region.

    Without any, it is so in the piece that decided, or everywhere if the whole looks planted. Otherwise the
    trace cannot be located.
    """
    balance, side = meter.gauge.scored, meter.cells.side
    scores, reach = balance.planted(meter.pools, heard)
    whole = np.sum(reach * scores) / (np.linalg.norm(reach) + 1e-300)
    plain, share = np.full(scores.shape, -1.0), evidence.planted_share
    if evidence.piece:
        x, y, width, height = (each // side for each in evidence.piece)
        plain[y : y + height, x : x + width] = 1
    elif whole > -scipy.special.ndtri(FALSE_MARK_CHANCE) or (share and share.estimate > MOSTLY_PLANTED):
        plain[:] = 1
    if (best := balance.piece(meter.pools, heard)) is None:
        return plain
    threshold = -scipy.special.ndtri(FALSE_MARK_CHANCE / best.tries)
    if best.score < threshold or best.score**2 - max(whole, 0) ** 2 < threshold**2:
        return plain
    strength = np.sum((reach * scores)[best.cells]) / np.sum(reach[best.cells] ** 2)
    return outlined(scores, strength * reach, seeds(reach * scores, reach**2, side, FALSE_MARK_CHANCE), looks)


def _displaced(pools: Pools, probe: Probe, heard: Heard, part: np.ndarray) -> bool:
    """Whether the cells of a mask hold the fingerprint a little off its place."""
    cells = pools.cells
    weighted = np.zeros(cells.region, np.float32)
    cells.add(weighted, probe.plane(0, cells.region), part * heard.weight / heard.weight.max())
    near, peaks, variance = np.arange(-PART_DRIFT, PART_DRIFT + 1), np.zeros((1, 1), np.float32), 0.0
    for rows, _, _ in strips(*cells.region):
        surface = cross_correlation(weighted[rows], pools.planes[PUBLIC, rows] + pools.planes[CONTROL, rows])
        peaks = peaks + surface.take(near, axis=0, mode="wrap").take(near, axis=1, mode="wrap")
        variance += surface.var()
    return bool(peaks.max() > DRIFTED_PEAK * np.sqrt(variance))
