"""One examined photo against the pools: a planted piece, the planted share and the likelihood ratio."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from sensorprint.detect.calibration import Calibration
from sensorprint.detect.description import Probe
from sensorprint.detect.echo.laws import SMALLEST_P, normal_score
from sensorprint.detect.echo.tails import PIECE_SHARE
from sensorprint.detect.extent.gauge import Gauge
from sensorprint.detect.extent.pools import Heard, Pools, ResidualOf, members
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import Evidence
from sensorprint.detect.verdict import decide

# A piece costs a second pass over the camera, so one whose p-value is above this counts as none.
PIECE_WORTH_A_LOOK = 0.05

Part = tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class Meter:
    """All that a camera needs for these measures."""

    panel: Panel
    calibration: Calibration
    pools: Pools
    gauge: Gauge
    residual_of: ResidualOf

    @cached_property
    def _members(self) -> np.ndarray:
        return members(self.panel)

    def hear(self, probe: Probe, evidence: Evidence, *, scored: bool) -> Heard:
        """Its residual, or the brightness of its noise score, without the photos that were set aside."""
        residual = probe.plane(int(scored), self.pools.cells.region)
        heard = self.pools.hear(residual, probe.light, scored=scored)
        if evidence.aside is None or not evidence.aside.any():
            return heard
        aside = {index: self._members[index] for index in np.flatnonzero(evidence.aside).tolist()}
        return self.pools.without(heard, residual, self.panel, aside, self.residual_of)

    def with_piece(
        self, evidence: Evidence, probe: Probe, test_within: Callable[[Part], Evidence]
    ) -> Evidence:
        """The evidence once a planted piece has been looked for, and the search has been paid for.

        A piece counts only as far as the whole test, run within it, accuses it too. That rules out shared
        content, strays and patterns, which the pools cannot tell from stolen noise.
        """
        open_to_it = decide(evidence).ground in ("matched", "unmatched", "sibling")
        if not open_to_it or evidence.pooled is None:
            return evidence
        if (best := self.gauge.scored.piece(self.pools, self.hear(probe, evidence, scored=True))) is None:
            return evidence
        p_value = max(float(special.ndtr(-best.score)) * best.tries / PIECE_SHARE, SMALLEST_P)
        if p_value >= min(evidence.p_value, PIECE_WORTH_A_LOOK):
            return evidence
        rows, columns = (
            slice(each.start * self.pools.cells.side, each.stop * self.pools.cells.side)
            for each in best.cells
        )
        within = test_within((rows, columns))
        p_value = max(p_value, within.p_value)
        if p_value >= evidence.p_value or within.copied or within.patterned or within.strayed:
            return evidence
        extrapolated = p_value < self.calibration.smallest_p_value
        return replace(
            evidence,
            pooled=replace(
                evidence.pooled,
                p_value=p_value,
                score=float(normal_score(p_value)),
                extrapolated=extrapolated,
            ),
            piece=(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start),
            stolen=within.stolen if p_value <= evidence.pfa else {},
        )

    def with_strength(self, evidence: Evidence, probe: Probe) -> Evidence:
        """Only a photo that is `forged` or `consistent` fits either story."""
        verdict, scores, gauge = decide(evidence).verdict, evidence.scores, self.gauge
        if verdict not in ("forged", "consistent") or scores is None or evidence.pooled is None:
            return evidence
        heard, quality = self.hear(probe, evidence, scored=False), probe.quality
        return replace(
            evidence,
            planted_share=gauge.share(gauge.balance.excess(self.pools, heard), quality),
            likelihood_ratio=gauge.likelihood_ratio(self.calibration, scores, quality, evidence.pooled.score),
            caught=gauge.caught(self.calibration, scores, quality, evidence.pfa)
            if verdict == "consistent"
            else None,
        )
