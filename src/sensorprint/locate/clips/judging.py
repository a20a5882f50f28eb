"""Judge a clip's noise at a placement, in each of a few bands."""

import math
from dataclasses import replace

import numpy as np
import scipy

from sensorprint.attribution.scores import Attribution, SearchScore, attribute, search_threshold
from sensorprint.geometry.placement import Placement
from sensorprint.locate.edits.judging import Judge
from sensorprint.locate.edits.planes import Noise
from sensorprint.locate.recognition import Location
from sensorprint.noise.cells import Cells

BLURS = (0.0, 1.0, 2.0)
"""In pixels. The fewer bits a codec has, the coarser the detail in which a fingerprint survives."""


def bands(plane: np.ndarray) -> list[np.ndarray]:
    """A plane under each of the `BLURS`."""
    return [scipy.ndimage.gaussian_filter(plane, blur, truncate=3) if blur else plane for blur in BLURS]


def cell_products(noise: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return Cells(noise.shape).products(noise, expected)


def cell_score(products: np.ndarray) -> float:
    """The cells' sum over their own scatter, on the scale of a PCE.

    Unlike a PCE it is not inflated where both planes are loud in the same places, as two clips of one encoder
    are; and it never exceeds the number of cells that agree.
    """
    total, squares = float(products.sum()), float(np.square(products).sum())
    return total * abs(total) / squares if squares > 0 else 0.0


class ClipJudge(Judge):
    """A PCE counts only as far as the `cell_score`, unless that too is beyond all the tries so far."""

    def at(self, placement: Placement, noise: Noise, tries: int = 1) -> Location:
        """The scores at a placement that is not refined, and that was the best of so many `tries`."""
        self._tries += len(BLURS) * tries
        scores, threshold = self._attribution(placement, noise), search_threshold(self._tries, self.method)
        self.best = SearchScore(max(self.best.score, scores.pce), threshold)
        return Location(placement, replace(scores, matched=scores.pce >= threshold), threshold)

    def expected(self, placement: Placement, noise: Noise) -> tuple[Placement, list[np.ndarray]] | None:
        """The part of a frame that the fingerprint covers, and the fingerprint's `bands` there."""
        part = self._part(placement, noise)
        return (part, bands(self.sensor.rendered(self.sensor.weighted, part))) if part else None

    def _attribution(self, placement: Placement, noise: Noise) -> Attribution:
        if (covered := self.expected(placement, noise)) is None:
            return Attribution(0.0, None, 0.0, False)
        plane = covered[0].picture(noise.residual)
        score, expected = max(
            ((cell_score(cell_products(plane, each)), each) for each in covered[1]), key=lambda each: each[0]
        )
        found = attribute(plane, expected, self.method)
        beyond_chance = score >= scipy.special.ndtri(self.method.false_match_chance / self._tries) ** 2
        return found if beyond_chance else replace(found, pce=min(found.pce, score))

    def _snapped(self, found: Placement, proposed: Placement, noise: Noise) -> Placement:
        """A stabiliser turns a frame by any angle."""
        return super()._snapped(found, proposed, noise) if math.isclose(found.angle, 0) else found
