"""One photo against the pools: which story fits, a planted piece, and the strength of the evidence."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from sensorprint.detect.echo.groups import Masks, group_test
from sensorprint.detect.echo.statistics import SMALLEST_P, normal_score
from sensorprint.detect.echo.tails import PIECE_SHARE
from sensorprint.detect.extent.baseline import Baseline
from sensorprint.detect.extent.fit import LEAST_CONFIRMED, REFERENCES, aspects, bands
from sensorprint.detect.extent.planting import doubt_by_size
from sensorprint.detect.extent.pools import PUBLIC, Pools, Projection
from sensorprint.detect.records.enrolled import Calibration, Enrolled
from sensorprint.detect.records.findings import WHOLE, Doubt, Evidence, Misfit, Reach, Triangle
from sensorprint.detect.records.observation import Observation, Part
from sensorprint.noise.correlation import robust_spread
from sensorprint.roles import CONTROLS

# A piece costs a second pass over the camera, so one whose p-value is above this counts as none.
PIECE_WORTH_A_LOOK = 0.05
# A control is named if it stands this many standard deviations above the public photos; the closest few are.
NAMED_SIGMAS, FEWEST_NAMED = 3.0, 3
# So many sizes of theft are tried.
_THEFTS = 9


class Piece(NamedTuple):
    """The window that looks most planted, in `cells` and `pixels`, with a p-value for the search."""

    cells: Part
    pixels: Part
    p_value: float


class PoolTest:
    """One photo projected onto a camera's pools, without the enrolled photos that were set aside.

    A loud group of unsorted photos counts as public, whichever pools they were drawn for.
    `photo` is the observation that gave the evidence. For a warped one it may differ from that `on_sensor`.
    Each public method is one step, and returns the evidence with what it adds.
    """

    def __init__(
        self,
        enrolled: Enrolled,
        pools: Pools,
        baseline: Baseline,
        photo: Observation,
        on_sensor: Observation,
        evidence: Evidence,
    ) -> None:
        assert evidence.aside is not None and evidence.scores is not None
        self.enrolled, self.pools, self.baseline, self.aside = enrolled, pools, baseline, evidence.aside
        self.group = evidence.scores.group if evidence.excess else None
        self.photo, self.on_sensor = photo, on_sensor
        self.residual = self._project(photo.plane(0), photo)
        self.score = self._project(photo.plane(1), photo, scored=True)
        self._residual_on_sensor = (
            self.residual if on_sensor is photo else self._project(on_sensor.plane(0), on_sensor)
        )

    def _project(self, plane: np.ndarray, photo: Observation, *, scored: bool = False) -> Projection:
        whole = self.pools.project(plane, photo.light, scored=scored)
        return self.pools.without(whole, plane, self.enrolled, self.aside, self.group)

    def with_doubt(self, evidence: Evidence) -> Evidence:
        """Is an excess of the size that a planting would leave?"""
        return replace(evidence, doubt=self._doubt(evidence)) if evidence.planted else evidence

    def _doubt(self, evidence: Evidence, where: np.ndarray | float = 1.0) -> Doubt | None:
        """Only on the sensor can the fingerprint be measured, wherever the excess was seen."""
        assert evidence.attribution is not None and evidence.scores is not None
        balance, stolen = self.baseline.balance, self.baseline.fit.stolen
        if stolen.own and self.group is not None:
            # In a larger pool, each photo's own noise is a smaller part.
            stolen = stolen._replace(own=stolen.own * float(np.median(self.residual.thinned[PUBLIC])))
        found, other = (
            balance.excess(self.pools, replace(each, weight=each.weight * where))
            for each in (self.residual, self._residual_on_sensor)
        )
        fingerprint = other.fingerprint * found.fingerprint_error / (other.fingerprint_error + 1e-300)
        found = replace(found, fingerprint=fingerprint)
        return doubt_by_size(found, evidence.attribution, stolen, balance.error, self.enrolled.method)

    def piece(self, evidence: Evidence) -> Piece | None:
        """A window worth the whole test, if the excess is none or too little for the fingerprint."""
        if evidence.excess and evidence.doubt != "too little":
            return None
        if (best := self.baseline.scored.piece(self.pools, self.score)) is None:
            return None
        p_value = max(float(scipy.special.ndtr(-best.score)) * best.tries / PIECE_SHARE, SMALLEST_P)
        if p_value >= (PIECE_WORTH_A_LOOK if evidence.excess else min(evidence.p_value, PIECE_WORTH_A_LOOK)):
            return None
        side = self.pools.cells.side
        rows, columns = (slice(each.start * side, each.stop * side) for each in best.cells)
        return Piece(best.cells, (rows, columns), p_value)

    def with_piece(
        self, evidence: Evidence, piece: Piece, within: Evidence, calibration: Calibration
    ) -> Evidence:
        """Was only this piece planted? It counts only as far as the test `within` it accuses it."""
        p_value = min(max(piece.p_value, within.p_value), evidence.p_value)
        if within.copied or not (within.planted if evidence.excess else p_value < evidence.p_value):
            return evidence
        assert evidence.pooled is not None
        (rows, columns), extrapolated = piece.pixels, p_value < calibration.smallest_p_value
        found = replace(
            evidence,
            pooled=replace(
                evidence.pooled,
                p_value=p_value,
                score=float(normal_score(p_value)),
                extrapolated=extrapolated,
            ),
            piece=(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start),
        )
        if not found.excess:
            return found
        inside = np.zeros(self.pools.cells.shape)
        inside[piece.cells] = 1
        return replace(found, stolen=within.stolen, doubt=within.doubt or self._doubt(found, inside))

    def with_misfit(self, evidence: Evidence, covered: float, share: float | None) -> Evidence:
        """Does a matching photo follow the pools as a genuine one does?

        A match must hold where a planting can be tested for. An overlay has `covered` some of the region;
        and if it took the camera's whole fingerprint to match, the region is only that `share` of what did.
        """
        if evidence.attribution is None or not evidence.matched or evidence.planted or evidence.misfit:
            return evidence
        whole, photo = self._residual_on_sensor, self.on_sensor
        if covered or share:
            expected = np.sqrt(max(evidence.attribution.pce, 0) * (1 - covered) * (share or 1))
            found, error = self.pools.follows(whole, 0.0, 1.0).total(whole.weight)
            if found <= LEAST_CONFIRMED * expected * error:
                short = expected - found / (error + 1e-300)
                return replace(evidence, misfit=Misfit("outside" if share else "overlay", WHOLE, short))
        seen = aspects(whole, [self._project(band, photo) for band in bands(photo.plane(0))])
        misfit = self.baseline.fit.misfit(
            self.pools, seen, self.enrolled.method, WHOLE if share else REFERENCES
        )
        if misfit and misfit.toward == "controls" and evidence.triangle:
            misfit = replace(misfit, photos=self._closest_controls(misfit, evidence.triangle))
        return replace(evidence, misfit=misfit)

    def _closest_controls(self, misfit: Misfit, points: Triangle) -> tuple[int, ...]:
        """If the controls were stolen, only the public photos can say what is usual."""
        beyond = points.correlation - np.median(points.correlation[points.public])
        suspects = self.enrolled.having(*(["reference"] if misfit.where == REFERENCES else CONTROLS))
        closest = [index for index in np.argsort(-beyond).tolist() if suspects[index]]
        standing_out = np.sum(beyond[closest] >= NAMED_SIGMAS * robust_spread(beyond[points.public]))
        return tuple(closest[: max(standing_out, FEWEST_NAMED)])

    def with_strength(self, evidence: Evidence, calibration: Calibration) -> Evidence:
        """How much was planted, how strong is the evidence, and would a forgery have been caught?"""
        scores, baseline, quality = evidence.scores, self.baseline, self.photo.quality
        if not (evidence.planted or evidence.matched) or scores is None or evidence.pooled is None:
            return evidence
        if scores.group is not None:
            return (
                evidence if evidence.excess else replace(evidence, reach=self._reach(evidence, calibration))
            )
        return replace(
            evidence,
            planted_share=baseline.share(baseline.balance.excess(self.pools, self.residual), quality),
            likelihood_ratio=baseline.likelihood_ratio(calibration, scores, quality, evidence.pooled.score),
            caught=baseline.caught(calibration, scores, quality, evidence.pfa),
        )

    def _reach(self, evidence: Evidence, calibration: Calibration) -> Reach:
        """Add to the photo's own echoes what a weak trial forgery would, from more and more stolen photos."""
        enrolled, model, scores = self.enrolled, calibration.model, evidence.scores
        assert scores is not None and evidence.echoes is not None
        left = ~self.aside & ~enrolled.idle
        masks = Masks(
            left & ~enrolled.candidates,
            left & enrolled.candidates,
            left & enrolled.candidates & ~enrolled.unknown,
        )
        candidates, reached = np.flatnonzero(masks.candidates), 0
        # The trials spread their excess over the public pool. A forger spreads it over what was stolen.
        excess = (
            self.baseline.lift(scores, self.photo.quality) * len(enrolled.trusted("public")) * scores.spread
        )
        for count in np.unique(np.geomspace(1, masks.largest, _THEFTS).round().astype(int)).tolist():
            echoes = evidence.echoes.copy()
            echoes[candidates[:count]] += (excess / count * model.gain * model.scale)[candidates[:count]]
            if calibration.tails.p_value(group_test(model, echoes, masks)) > evidence.pfa:
                break
            reached = count
        return Reach(reached, len(candidates), int(masks.controls.sum()))
