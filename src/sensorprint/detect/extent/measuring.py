"""One examined photo against the pools: a planted piece, the planted share and the likelihood ratio."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
import scipy

from sensorprint.attribution.windows import Summit, summit
from sensorprint.detect.calibration import Calibration
from sensorprint.detect.description import Probe
from sensorprint.detect.echo.laws import SMALLEST_P, normal_score
from sensorprint.detect.echo.tails import PIECE_SHARE
from sensorprint.detect.extent.balance import CELL_CLIP
from sensorprint.detect.extent.gauge import Gauge
from sensorprint.detect.extent.pools import Heard, Pools, ResidualOf, members
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import Evidence
from sensorprint.detect.verdict import decide
from sensorprint.noise.cells import Cells

# A piece costs a second pass over the camera, so one whose p-value is above this counts as none.
PIECE_WORTH_A_LOOK = 0.05
# A piece from a few photos follows them this many times as much as the rest of the region does.
PIECE_CONTRAST = 2.0
# Those photos may follow each other by at most this share of how the piece follows them.
MOST_AMONG_STOLEN = 0.5
_MOST_COMPARED, _MOST_VALUES = 12, 2**22

Part = tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class Meter:
    """All that a camera needs for these measures."""

    panel: Panel
    calibration: Calibration
    region: tuple[int, int]
    read_pools: Callable[[], Pools]
    gauge: Gauge
    residual_of: ResidualOf

    @property
    def pools(self) -> Pools:
        return self.read_pools()

    @property
    def cells(self) -> Cells:
        return Cells(self.region)

    @cached_property
    def _members(self) -> np.ndarray:
        return members(self.panel)

    def hear(self, probe: Probe, evidence: Evidence, *, scored: bool) -> Heard:
        """Its residual, or the brightness of its noise score, without the photos that were set aside."""
        residual, pools = probe.plane(int(scored), self.region), self.pools
        heard = pools.hear(residual, probe.light, scored=scored)
        if evidence.aside is None or not evidence.aside.any():
            return heard
        aside = {index: self._members[index] for index in np.flatnonzero(evidence.aside).tolist()}
        return pools.without(heard, residual, self.panel, aside, self.residual_of)

    def with_piece(
        self, evidence: Evidence, probe: Probe, test_within: Callable[[Part], Evidence]
    ) -> Evidence:
        """The evidence once a planted piece has been looked for, and the search has been paid for.

        A piece counts only as far as the whole test, run within it, accuses it too. That rules out shared
        content, strays and patterns, which the pools cannot tell from stolen noise.
        """
        ground = decide(evidence).ground
        if ground == "patterned":
            return self._piece_from_few(evidence, probe, test_within) or evidence
        if ground not in ("matched", "unmatched", "sibling"):
            return evidence
        if (best := self.gauge.scored.piece(self.pools, self.hear(probe, evidence, scored=True))) is None:
            return evidence
        p_value = max(float(scipy.special.ndtr(-best.score)) * best.tries / PIECE_SHARE, SMALLEST_P)
        if p_value >= min(evidence.p_value, PIECE_WORTH_A_LOOK):
            return evidence
        within = test_within(part := self._part(best))
        p_value = max(p_value, within.p_value)
        if p_value >= evidence.p_value or within.copied or within.patterned or within.strayed:
            return evidence
        stolen = within.stolen if p_value <= evidence.pfa else {}
        return self._decided_by(part, p_value, replace(evidence, stolen=stolen))

    def _piece_from_few(
        self, evidence: Evidence, probe: Probe, test_within: Callable[[Part], Evidence]
    ) -> Evidence | None:
        """A few candidates accuse, with too little noise for the whole fingerprint. Is it a part's?

        A pattern would lie all over the region, or be in these photos as much as in the questioned one. With
        a single photo that cannot be seen.
        """
        if len(evidence.patterned) < 2:
            return None
        cells = self.cells
        own = probe.plane(0, cells.region)
        compared, total = evidence.patterned[:_MOST_COMPARED], np.zeros(self.region, np.float32)
        for index in compared:
            total += self.residual_of(index)
        white = np.sqrt(cells.products(own, own) * cells.products(total, total)) / cells.side
        scores = cells.products(own, total) / (white + 1e-30)
        usual = np.median(scores)
        best = summit(np.clip(scores - usual, -CELL_CLIP, CELL_CLIP), np.ones(scores.shape), cells.side)
        if best is None or np.median(scores[best.cells]) < max(PIECE_CONTRAST * usual, usual + 1):
            return None
        part = self._part(best)
        step = 1 + own[part].size // _MOST_VALUES
        planes = chain([own], map(self.residual_of, compared))
        correlations = np.corrcoef([plane[part][::step].flatten() for plane in planes])
        among = correlations[1:, 1:][np.triu_indices(len(compared), 1)]
        if not among.max() < MOST_AMONG_STOLEN * np.median(correlations[0, 1:]):
            return None
        within = test_within(part)
        p_value = within.p_value * best.tries
        if p_value > evidence.pfa or within.copied or within.patterned or within.strayed:
            return None
        return self._decided_by(part, p_value, within)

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

    def with_strength(self, evidence: Evidence, probe: Probe, edited: bool) -> Evidence:
        """Only a photo that is `forged` or `consistent` fits either story.

        The trials are planted last. A photo that was `edited` after its planting keeps less of the trace.
        """
        verdict, scores, gauge = decide(evidence).verdict, evidence.scores, self.gauge
        if verdict not in ("forged", "consistent") or scores is None or evidence.pooled is None:
            return evidence
        heard, quality = self.hear(probe, evidence, scored=False), probe.quality
        share = gauge.share(gauge.balance.excess(self.pools, heard), quality)
        if share and edited and verdict == "forged":
            share = replace(share, high=max(share.high, 1.0))
        return replace(
            evidence,
            planted_share=share,
            likelihood_ratio=gauge.likelihood_ratio(self.calibration, scores, quality, evidence.pooled.score),
            caught=gauge.caught(self.calibration, scores, quality, evidence.pfa)
            if verdict == "consistent"
            else None,
        )
