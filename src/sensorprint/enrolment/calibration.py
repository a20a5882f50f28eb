"""What the enrolled photos show together: an overlay, the pools, the stand-ins' scores and the baseline."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any, Literal, NamedTuple

import msgspec
import numpy as np

from sensorprint.attribution.agreement import absent_from_genuine
from sensorprint.attribution.scores import matches, rho_threshold
from sensorprint.camera.camera import Cautions, Reader
from sensorprint.detect.calibration import calibrate, has_photos_enough
from sensorprint.detect.echo.statistics import echo_tests
from sensorprint.detect.extent.baseline import Baseline, TrialScores
from sensorprint.detect.extent.fit import Balance, Excess, Fit, aspects, bands
from sensorprint.detect.extent.pools import CONTROL, PUBLIC, Pools, Projection, members
from sensorprint.detect.records.enrolled import Calibration, Enrolled
from sensorprint.detect.records.findings import WHOLE
from sensorprint.enrolment.estimate import Findings
from sensorprint.enrolment.photos import Measurer
from sensorprint.enrolment.reuse import Against, keeps_work, scored_products
from sensorprint.enrolment.sums import PoolSums, pool_sums, sum_arrays
from sensorprint.enrolment.trials import Trial, forge_trials, trial_arrays
from sensorprint.noise.cells import Cells, Overlay
from sensorprint.noise.overlay import Votes
from sensorprint.noise.packing import unpack
from sensorprint.results.cameras import Support
from sensorprint.roles import MINIMUM, OUTSIDE_FINGERPRINT, ROLES, Role
from sensorprint.runtime.executor import Work
from sensorprint.store.encoding import json_array
from sensorprint.store.index import Entry
from sensorprint.store.layout import SCORE
from sensorprint.store.storage import put_all

MOST_VOTERS = 32
# So many genuine photos of each role are projected onto the pools, each without itself and its scene.
MOST_LEFT_OUT: dict[Role, int] = {"private": 12, "public": 24}
NOTABLE_GAP = 0.1
NOTABLE_SPREAD = 1.5


class Calibrated(NamedTuple):
    """The `fields` of the index that depend on all the photos, and the stand-ins whose scores are kept."""

    fields: dict[str, Any]
    scored: list[Entry]
    enrolled: Enrolled


def calibrate_camera(
    against: Against, entries: Sequence[Entry], sketches: np.ndarray, work: Work
) -> Calibrated:
    """For the counted `entries`, with the stack of their sketches."""
    reader, storage = against.measurer, against.measurer.storage
    summaries = np.stack([against.summaries[entry.sha256] for entry in entries])
    enrolled = reader.enrolled(entries, sketches, summaries)
    overlay = _overlay(reader, entries, enrolled, work)
    chosen = _stand_ins(enrolled, "public")
    keeps, trials, pools = keeps_work(chosen, entries), list[Trial](), None
    arrays = against.arrays | put_all(
        storage, {"sketches": sketches, "summaries": summaries, "overlay": overlay.cells}
    )

    if has_photos_enough(enrolled, chosen):
        sums: Iterable[PoolSums] = pool_sums(reader, entries, enrolled, against.pools, work)
        if keeps:
            arrays |= put_all(storage, sum_arrays(sums := list(sums)))
        pools = _Genuine(
            reader,
            enrolled,
            Pools.of(Cells(reader.geometry.shape), (each[1:] for each in sums)),
            overlay,
            work,
        )
        chosen = _stand_ins(enrolled, pools.role)
        trials = [] if pools.fit.marked else forge_trials(reader, entries, enrolled, against.trials, work)

    products, stand_ins = scored_products(against, entries, chosen.tolist(), trials, overlay, work)
    own, forged = np.split(enrolled.echoes(1.0, products), [len(chosen)])
    calibration = calibrate(enrolled, chosen, own, work.each)
    if calibration and pools:
        scored = {entry.sha256: entry for entry in stand_ins}
        baseline = pools.baseline(
            [scored.get(entry.sha256, entry) for entry in entries], calibration, trials, forged
        )
        arrays |= put_all(
            storage,
            {
                "pools": pools.pools.planes,
                "pool weights": pools.pools.weights,
                "baseline": json_array(baseline),
            },
        )
    arrays |= trial_arrays(storage, trials) if keeps else {}
    arrays["products"] = storage.put(products if keeps else products[: len(chosen)])

    references, findings = np.flatnonzero(enrolled.having("reference")), against.findings
    others = np.flatnonzero(enrolled.strays & ~enrolled.having("reference"))
    marked = bool(calibration and pools and pools.fit.marked)
    fields = {
        "stand_ins": tuple(chosen.tolist()),
        "strays": tuple(sorted([*others.tolist(), *references[list(findings.strays)].tolist()])),
        "arrays": arrays,
        "calibration": put_all(storage, _arrays_of(calibration)) if calibration else {},
        "support": msgspec.to_builtins(
            _support(enrolled, calibration, findings, math.prod(reader.geometry.shape))
        ),
        "cautions": msgspec.to_builtins(_cautions(calibration, findings, overlay, marked)),
    }
    return Calibrated(fields, stand_ins if keeps else [], enrolled)


def _overlay(reader: Reader, entries: Sequence[Entry], enrolled: Enrolled, work: Work) -> Overlay:
    """What lies on the photos of any role."""

    def within(photos: list[int]) -> Overlay:
        votes = Votes()
        for index in photos[:MOST_VOTERS]:
            # The trace, since the residual's clean-up spreads a repeated text over the whole region.
            votes.add(reader.plane(entries[index], 1))
        return votes.overlay(fringe=False)

    return reduce(or_, work.each(within, filter(None, map(enrolled.trusted, ROLES))))


def _stand_ins(enrolled: Enrolled, role: Role) -> np.ndarray:
    """The first photos of a role. They are in the order of their SHA-256, so this is a fair draw."""
    return np.flatnonzero(enrolled.having(role))[: enrolled.method.most_stand_ins]


def _arrays_of(calibration: Calibration) -> dict[str, np.ndarray]:
    model = {name: np.asarray(value) for name, value in vars(calibration.model).items()}
    return model | {"tails": json_array(calibration.tails)}


class _Genuine:
    """How the camera's own photos follow the `pools`, each projected without itself and its scene.

    Marked public photos are unlike a genuine one, and a trial forgery would take their mark along. So the
    `role` that stands in for a questioned photo is then the private one.
    """

    def __init__(
        self, reader: Measurer, enrolled: Enrolled, pools: Pools, overlay: Overlay, work: Work
    ) -> None:
        self.reader, self.enrolled, self.pools, self.overlay, self.work = (
            reader,
            enrolled,
            pools,
            overlay,
            work,
        )
        private, public = (list(work.each(self._aspects, self._some(role))) for role in OUTSIDE_FINGERPRINT)
        self.fit = Fit.of(pools, [each for each, _ in private], *zip(*public, strict=True))
        self.role: Role = "private" if self.fit.marked else "public"
        usual = private if self.fit.marked else public + private
        self.balance = Balance.fit(pools, [each[WHOLE] for each, _ in usual])

    def baseline(
        self, entries: Sequence[Entry], calibration: Calibration, trials: Sequence[Trial], echoes: np.ndarray
    ) -> Baseline:
        """With what their noise scores show, and what the trial forgeries with these `echoes` do."""
        scores = list(self.work.each(lambda index: self._score(index, entries[index]), self._some(self.role)))
        of_scores = Balance.fit(self.pools, scores).widened(self.pools, scores)
        controls, candidates = members(self.enrolled)[[CONTROL, PUBLIC]]
        tested = echo_tests(calibration.model, echoes, controls, candidates) if trials else []
        found = map(
            TrialScores, (each.quality for each in trials), list(self.work.each(self._excess, trials)), tested
        )
        return Baseline.of(self.fit, self.balance, of_scores, list(found))

    def _some(self, role: Role) -> list[int]:
        return self.enrolled.trusted(role)[: MOST_LEFT_OUT[role]]

    def _aspects(self, index: int) -> tuple[dict[str, Projection], Projection]:
        """The photo's aspects; and its projection with itself left in."""
        residual = self.overlay.cleared(self.enrolled.residual_of(index))
        (whole, with_itself), *in_bands = (
            self._projected(index, plane) for plane in (residual, *bands(residual))
        )
        return aspects(whole, [without for without, _ in in_bands]), with_itself

    def _score(self, index: int, entry: Entry) -> Projection:
        entry, shape = (
            entry if SCORE in entry.arrays else self.reader.with_score(entry),
            self.reader.geometry.shape,
        )
        plane = unpack(entry.array(self.reader.storage, SCORE)[0])[: math.prod(shape)].reshape(shape)
        return self._projected(index, self.overlay.cleared(plane), scored=True)[0]

    def _projected(
        self, index: int, plane: np.ndarray, *, scored: bool = False
    ) -> tuple[Projection, Projection]:
        """A plane of this photo without its scene: once without the photo itself too, and once with it."""
        sketches, itself = self.enrolled.sketches, np.arange(len(self.enrolled.roles)) == index
        scene = self.enrolled.same_scene(sketches.detail[index]) & ~itself
        with_itself = self.pools.without(
            self.pools.project(plane, sketches.light[index], scored=scored), plane, self.enrolled, scene
        )
        return self.pools.without(with_itself, plane, self.enrolled, itself), with_itself

    def _excess(self, trial: Trial) -> Excess:
        residual, light = (trial.array(self.reader.storage, name) for name in ("residual", "light"))
        return self.balance.excess(self.pools, self.pools.project(self.overlay.cleared(residual), light))


def _support(enrolled: Enrolled, calibration: Calibration | None, findings: Findings, pixels: int) -> Support:
    """What a camera can support whose region has so many `pixels`. Without a calibration it is not ready."""
    method, genuine = enrolled.method, enrolled.having(*OUTSIDE_FINGERPRINT) & ~enrolled.strays
    rhos, pces = enrolled.summaries.rho[genuine].tolist(), enrolled.summaries.pce[genuine].tolist()
    threshold = rho_threshold(rhos, method) if len(rhos) >= MINIMUM["private"] else None
    matched = [matches(rho, pce, threshold, method) for rho, pce in zip(rhos, pces, strict=True)]
    pass_rate = float(np.mean(matched)) if matched else None
    quality: Literal["unknown", "none", "weak", "fair", "good"] = "unknown"
    if pass_rate is not None:
        quality = (
            "good"
            if np.quantile(pces, 0.1) >= method.pce_decisive
            else "fair"
            if pass_rate >= 0.7
            else "weak"
        )
    absent = findings.absent
    # Photos that were not summed tell more, once there are enough of them.
    if threshold is not None:
        absent = absent_from_genuine(
            pces, method, pixels=pixels, references=int(enrolled.having("reference").sum())
        )
    return Support(
        ready=calibration is not None,
        quality="none" if absent or findings.covered == 1 else quality,
        rho_threshold=threshold,
        pass_rate=pass_rate,
        smallest_p_value=calibration.smallest_p_value if calibration else None,
        genuine_rho=tuple(rhos),
        genuine_pce=tuple(pces),
        stand_in_scores=calibration.scores if calibration else (),
        periods=findings.periods,
    )


def _cautions(
    calibration: Calibration | None, findings: Findings, overlay: Overlay, marked: bool
) -> Cautions:
    cautions = Cautions(max(findings.covered, overlay.share), marked, findings.split)
    if calibration is None:
        return cautions
    spread = max(calibration.tails.broad.spread, calibration.tails.sharp.spread)
    return replace(cautions, gap=calibration.model.gap >= NOTABLE_GAP, wide_tails=spread >= NOTABLE_SPREAD)
