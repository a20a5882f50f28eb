"""Pool the enrolled photos, hear some of them as witnesses, and forge a few photos on trial."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial

import numpy as np

from sensorprint import attack, noise
from sensorprint.camera.arrays import read_pools, residual_reader, stored_planes
from sensorprint.camera.enrolling.preparing import Basis, stand_in
from sensorprint.camera.enrolling.stand_ins import Score, score_products
from sensorprint.camera.originals import read_region
from sensorprint.detect.calibration import Calibration
from sensorprint.detect.content.scenes import scenes_among
from sensorprint.detect.description import Denoised, sketch_light
from sensorprint.detect.echo.statistics import echo_test
from sensorprint.detect.extent.balance import PRIVATE_WITNESSES, PUBLIC_WITNESSES, Balance, Excess
from sensorprint.detect.extent.gauge import TRIAL_QUALITIES, Gauge, Trial
from sensorprint.detect.extent.pools import CONTROL, PUBLIC, Heard, Pools, members, pooled
from sensorprint.detect.grid import Grid
from sensorprint.detect.panel import Panel
from sensorprint.executor import Work
from sensorprint.noise.cells import Cells
from sensorprint.roles import ROLES, Role
from sensorprint.store.index import SCORE, Entry
from sensorprint.store.packing import json_array
from sensorprint.store.planes import StoredPlanes
from sensorprint.store.shelf import Blob

TRIAL_STOLEN = (32, 16, 8, 4)
"""Each count of stolen photos is planted in a private photo of its own, and saved at each quality."""
# The planted noise has at most this share of one photo's, or else this strength.
TRIAL_NOISE, TRIAL_ALPHA = 0.5, 1.5
_SHARE = 64


def gauge_arrays(
    basis: Basis, entries: Sequence[Entry], panel: Panel, calibration: Calibration, work: Work
) -> dict[str, Blob]:
    """The camera's "pools", their "pool weights" and its "gauge"."""
    pool_of, shelf = members(panel), basis.shelf
    pools = Pools.of(
        [_pooled(basis, entries, panel, np.flatnonzero(pool_of == pool), work) for pool in (PUBLIC, CONTROL)]
    )
    arrays = {"pools": shelf.put(pools.planes), "pool weights": shelf.put(pools.weights)}
    own = {role: np.flatnonzero(panel.having(role) & (pool_of >= 0)).tolist() for role in ROLES}

    balance, scored = _balances(basis, entries, panel, pools, own, work.local)
    trials = _trials(_Forger(basis, arrays, balance), entries, panel, calibration, own, work)
    return arrays | {"gauge": shelf.put(json_array(asdict(Gauge.fit(balance, scored, trials))))}


def _balances(
    basis: Basis, entries: Sequence[Entry], panel: Panel, pools: Pools, own: dict[Role, list[int]], work: Work
) -> tuple[Balance, Balance]:
    """That of the witnesses' residuals, and that of the public ones' noise scores."""
    witnesses = own["public"][:PUBLIC_WITNESSES] + own["private"][:PRIVATE_WITNESSES]
    scenes, pool_of = scenes_among(panel.sketches.detail, witnesses), members(panel)
    residual_of = residual_reader(basis.shelf, entries, basis.geometry, basis.channels)

    def hear(row: int, plane: np.ndarray, *, scored: bool) -> Heard:
        aside = {
            each: pool_of[each] for each in sorted({witnesses[row], *np.flatnonzero(scenes[row]).tolist()})
        }
        heard = pools.hear(plane, panel.sketches.light[witnesses[row]], scored=scored)
        return pools.without(heard, plane, panel, aside, residual_of)

    def both(row: int) -> tuple[Heard, Heard | None]:
        entry, residual = entries[witnesses[row]], hear(row, residual_of(witnesses[row]), scored=False)
        if entry.role != "public":
            return residual, None
        entry = entry if SCORE in entry.arrays else stand_in(basis, entry)
        stored = StoredPlanes.of(basis.shelf, [entry], basis.channels, pools.planes[0].size, SCORE)
        return residual, hear(row, stored.plane(0, 0).reshape(basis.geometry.shape), scored=True)

    heard = list(work.map("Hearing witnesses", both, range(len(witnesses))))
    scores = [score for _, score in heard if score]
    return Balance.fit(pools, [residual for residual, _ in heard]), Balance.fit(pools, scores).widened(
        pools, scores
    )


@dataclass(frozen=True, eq=False)
class _Photos:
    """Some enrolled photos, with no more of their sketches than a job needs."""

    entries: list[Entry]
    light: np.ndarray
    steps: np.ndarray

    @classmethod
    def of(
        cls, entries: Sequence[Entry], panel: Panel, indices: Sequence[int], steps: np.ndarray
    ) -> "_Photos":
        return cls([entries[index] for index in indices], panel.sketches.light[indices], steps[indices])


def _pooled(
    basis: Basis, entries: Sequence[Entry], panel: Panel, indices: np.ndarray, work: Work
) -> tuple[np.ndarray, np.ndarray]:
    shares = np.array_split(indices, max(2, -(-len(indices) // _SHARE)))
    jobs = [_Photos.of(entries, panel, share.tolist(), panel.sketches.residual_step) for share in shares]
    total, weights = pooled(Cells(basis.geometry.shape), ())
    for some, their_weights in work.map("Pooling photos", partial(_pool, basis), jobs):
        total += some
        weights += their_weights
    return total, weights


def _pool(basis: Basis, photos: _Photos) -> tuple[np.ndarray, np.ndarray]:
    residuals = map(
        residual_reader(basis.shelf, photos.entries, basis.geometry, basis.channels),
        range(len(photos.entries)),
    )
    return pooled(
        Cells(basis.geometry.shape), zip(residuals, photos.light, photos.steps.tolist(), strict=True)
    )


def _trials(
    forger: "_Forger",
    entries: Sequence[Entry],
    panel: Panel,
    calibration: Calibration,
    own: dict[Role, list[int]],
    work: Work,
) -> list[Trial]:
    if not (own["public"] and own["private"]):
        return []
    jobs = []
    for number, count in enumerate(TRIAL_STOLEN):
        stolen = np.roll(own["public"], -sum(TRIAL_STOLEN[:number]))[:count].tolist()
        host = entries[own["private"][-1 - number % len(own["private"])]]
        jobs.append((host, _Photos.of(entries, panel, stolen, panel.sketches.trace_steps[:, 0])))
    made = [each for some in work.map("Making trial forgeries", forger, jobs) for each in some]
    products = score_products(
        forger.basis,
        [score for _, _, score in made],
        entries,
        work.executor,
        lambda done: work.progress("Examining trial forgeries", done, len(entries)),
    )
    pool_of = members(panel)
    return [
        Trial(quality, excess, echo_test(calibration.model, echoes, pool_of == CONTROL, pool_of == PUBLIC))
        for (quality, excess, _), echoes in zip(made, panel.echoes(1.0, products), strict=True)
    ]


@dataclass(frozen=True, eq=False)
class _Forger:
    """Plants some photos' traces in a host. Mirrored, one of the camera's photos lacks its fingerprint."""

    basis: Basis
    arrays: dict[str, Blob]
    balance: Balance

    @cached_property
    def _pools(self) -> Pools:
        return read_pools(self.basis.shelf, self.arrays)

    def __call__(self, job: tuple[Entry, _Photos]) -> list[tuple[int, Excess, Score]]:
        (host, stolen), basis = job, self.basis
        grey = noise.luminance(noise.to_planes(read_region(basis.shelf, basis.geometry, host)))[:, ::-1]
        alpha = min(TRIAL_ALPHA, TRIAL_NOISE * len(stolen.entries) ** 0.5)
        planted, made = attack.plant(np.rint(grey), self._estimate(stolen), alpha), []
        for quality in TRIAL_QUALITIES:
            pixels = attack.saved(planted, None if quality == 100 else quality)
            photo = Denoised.of(pixels, basis.channels)
            score, cut = photo.score(), photo.cut
            heard = self._pools.hear(noise.quantise(cut.residual)[0], sketch_light(cut.luminance))
            stored = Score(basis.shelf.put(score.rows), "a trial forgery", score.unit_steps)
            made.append((quality, self.balance.excess(self._pools, heard), stored))
        return made

    def _estimate(self, stolen: _Photos) -> np.ndarray:
        """Eq. 1 in brightness alone, with each cell's mean light for I."""
        basis, cells = self.basis, self._pools.cells
        planes = stored_planes(basis.shelf, stolen.entries, basis.geometry, basis.channels)
        squares = np.sum([Grid(cells.region).spread_out(light, cells) ** 2 for light in stolen.light], axis=0)
        estimate = np.zeros(cells.region, np.float32)
        for index, step in enumerate(stolen.steps):
            weights = step / basis.channels**0.5 / (squares + len(stolen.steps))
            cells.add(estimate, planes.plane(index, 1).reshape(cells.region), weights)
        return estimate
