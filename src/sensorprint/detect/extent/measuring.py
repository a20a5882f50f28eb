"""One photo against the pools: which story fits, a planted piece, and the strength of the evidence."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from sensorprint.attribution.windows import Summit
from sensorprint.detect.calibration import Calibration
from sensorprint.detect.description import Probe
from sensorprint.detect.echo.laws import SMALLEST_P, normal_score
from sensorprint.detect.echo.tails import PIECE_SHARE
from sensorprint.detect.extent.fit import LEAST_CONFIRMED, REFERENCES, aspects, bands
from sensorprint.detect.extent.gauge import Gauge
from sensorprint.detect.extent.pools import Heard, Pools, ResidualOf
from sensorprint.detect.panel import Panel
from sensorprint.detect.planting import doubt_by_size
from sensorprint.detect.results import WHOLE, Doubt, Evidence, Misfit
from sensorprint.detect.spread import robust_spread
from sensorprint.noise.cells import Cells
from sensorprint.roles import CONTROLS

# A piece costs a second pass over the camera, so one whose p-value is above this counts as none.
PIECE_WORTH_A_LOOK = 0.05
# A control is named if it stands this many standard deviations above the public photos; the closest few are.
NAMED_SIGMAS, FEWEST_NAMED = 3.0, 3

Part = tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class Meter:
    """All that a camera needs for these measures. An overlay has `covered` this share of its region."""

    panel: Panel
    calibration: Calibration
    region: tuple[int, int]
    read_pools: Callable[[], Pools]
    gauge: Gauge
    residual_of: ResidualOf
    covered: float

    @property
    def pools(self) -> Pools:
        return self.read_pools()

    @property
    def cells(self) -> Cells:
        return Cells(self.region)

    def hear(self, probe: Probe, evidence: Evidence, *, scored: bool) -> Heard:
        """Its residual, or the brightness of its noise score, without the photos that were set aside."""
        return self._hear(probe.plane(int(scored), self.region), probe, evidence, scored=scored)

    def _hear(self, plane: np.ndarray, probe: Probe, evidence: Evidence, *, scored: bool = False) -> Heard:
        pools = self.pools
        heard = pools.hear(plane, probe.light, scored=scored)
        if evidence.aside is None:
            return heard
        return pools.without(heard, plane, self.panel, evidence.aside, self.residual_of)

    def measured(
        self, evidence: Evidence, probe: Probe, on_sensor: Probe, test_within: Callable[[Part], Evidence]
    ) -> Evidence:
        """The evidence once both stories have been tried: a planting, whole or in a piece, and a true photo.

        `probe` gave the evidence. For a warped photo it may be another than that `on_sensor`.
        """
        heard = self.hear(probe, evidence, scored=False)
        lying = heard if on_sensor is probe else self.hear(on_sensor, evidence, scored=False)
        if evidence.planted:
            evidence = replace(evidence, doubt=self._doubt(evidence, heard, lying))
        if not evidence.excess or evidence.doubt == "too little":
            evidence = self._with_piece(evidence, probe, (heard, lying), test_within)
        if evidence.matched and not evidence.planted and not evidence.misfit:
            evidence = replace(evidence, misfit=self._misfit(evidence, on_sensor, lying))
        return self._with_strength(evidence, heard, probe.quality)

    def _doubt(self, evidence: Evidence, heard: Heard, on_sensor: Heard) -> Doubt | None:
        """The excess is that of `heard`. Only on the sensor can the fingerprint be measured."""
        assert evidence.attribution is not None
        balance = self.gauge.balance
        found, other = (balance.excess(self.pools, each) for each in (heard, on_sensor))
        fingerprint = other.fingerprint * found.fingerprint_error / (other.fingerprint_error + 1e-300)
        found = replace(found, fingerprint=fingerprint)
        return doubt_by_size(found, evidence.attribution, self.gauge.fit.stolen, balance.error)

    def _misfit(self, evidence: Evidence, probe: Probe, heard: Heard) -> Misfit | None:
        if self.covered and evidence.attribution:
            expected = np.sqrt(max(evidence.attribution.pce, 0) * (1 - self.covered))
            found, error = self.pools.follows(heard, 0.0, 1.0).total(heard.weight)
            if found <= LEAST_CONFIRMED * expected * error:
                return Misfit("overlay", WHOLE, expected - found / (error + 1e-300))
        in_bands = [self._hear(band, probe, evidence) for band in bands(probe.plane(0, self.region))]
        misfit = self.gauge.fit.misfit(self.pools, aspects(heard, in_bands))
        if misfit is None or misfit.toward != "controls" or evidence.triangle is None:
            return misfit
        # If the controls were stolen, only the public photos can say what is usual.
        correlations, public = evidence.triangle.correlation, evidence.triangle.public
        beyond = correlations - np.median(correlations[public])
        suspects = self.panel.having(*(["reference"] if misfit.where == REFERENCES else CONTROLS))
        closest = [index for index in np.argsort(-beyond).tolist() if suspects[index]]
        standing_out = np.sum(beyond[closest] >= NAMED_SIGMAS * robust_spread(beyond[public]))
        return replace(misfit, photos=tuple(closest[: max(standing_out, FEWEST_NAMED)]))

    def _with_piece(
        self,
        evidence: Evidence,
        probe: Probe,
        residuals: tuple[Heard, Heard],
        test_within: Callable[[Part], Evidence],
    ) -> Evidence:
        """The evidence once a planted piece has been looked for, and the search has been paid for.

        A piece counts only as far as the whole test, run within it, accuses it too. It can also explain an
        excess that is too little for the whole fingerprint.
        """
        if (best := self.gauge.scored.piece(self.pools, self.hear(probe, evidence, scored=True))) is None:
            return evidence
        p_value = max(float(scipy.special.ndtr(-best.score)) * best.tries / PIECE_SHARE, SMALLEST_P)
        if p_value >= (PIECE_WORTH_A_LOOK if evidence.excess else min(evidence.p_value, PIECE_WORTH_A_LOOK)):
            return evidence
        within = test_within(part := self._part(best))
        p_value = min(max(p_value, within.p_value), evidence.p_value)
        if within.copied or not (within.planted if evidence.excess else p_value < evidence.p_value):
            return evidence
        found = self._decided_by(part, p_value, evidence)
        if not found.excess:
            return found
        inside = np.zeros(self.cells.shape)
        inside[best.cells] = 1
        pieces = (replace(each, weight=each.weight * inside) for each in residuals)
        return replace(found, stolen=within.stolen, doubt=within.doubt or self._doubt(found, *pieces))

    def _part(self, best: Summit) -> Part:
        side = self.cells.side
        rows, columns = (slice(each.start * side, each.stop * side) for each in best.cells)
        return rows, columns

    def _decided_by(self, part: Part, p_value: float, evidence: Evidence) -> Evidence:
        assert evidence.pooled is not None
        (rows, columns), extrapolated = part, p_value < self.calibration.smallest_p_value
        score = float(normal_score(p_value))
        return replace(
            evidence,
            pooled=replace(evidence.pooled, p_value=p_value, score=score, extrapolated=extrapolated),
            piece=(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start),
        )

    def _with_strength(self, evidence: Evidence, heard: Heard, quality: float) -> Evidence:
        scores, gauge = evidence.scores, self.gauge
        if not (evidence.planted or evidence.matched) or scores is None or evidence.pooled is None:
            return evidence
        return replace(
            evidence,
            planted_share=gauge.share(gauge.balance.excess(self.pools, heard), quality),
            likelihood_ratio=gauge.likelihood_ratio(self.calibration, scores, quality, evidence.pooled.score),
            caught=gauge.caught(self.calibration, scores, quality, evidence.pfa),
        )
