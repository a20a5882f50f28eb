"""Does a photo carry a fingerprint, as it lies or under a warp, and could a sibling explain that?

`enroll`, `examine` and `match` all ask here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorprint.attribution.placing import Cut, Cuts, find_placement
from sensorprint.attribution.results import Attribution, SiblingScore, WarpScore
from sensorprint.attribution.scores import PCE_FLOOR, attribute_residual
from sensorprint.attribution.siblings import Siblings
from sensorprint.attribution.warp_search import WarpedPhoto, WarpFinding, WarpSearch, has_room_for_a_warp
from sensorprint.geometry.placement import Placement
from sensorprint.geometry.region import Geometry


@dataclass(frozen=True)
class Recognition:
    """The scores of a photo at its placement. Unless the fingerprint was found, that is only presumed."""

    placement: Placement
    attribution: Attribution


class Recogniser:
    """The H×W fingerprint of `geometry`'s region, prepared once for any number of photos.

    Args:
        siblings: The fingerprints of other units of the model, by name, on the same region.
        control: As for `Siblings`.
    """

    def __init__(
        self,
        fingerprint: np.ndarray,
        geometry: Geometry,
        *,
        rho_threshold: float | None = None,
        siblings: Mapping[str, np.ndarray] | None = None,
        control: np.ndarray | None = None,
    ) -> None:
        self.geometry, self.rho_threshold, self.others = geometry, rho_threshold, siblings or {}
        self.siblings = Siblings(fingerprint, list(siblings.values()), control=control) if siblings else None
        self.fingerprint = self.siblings.fingerprint if self.siblings else fingerprint
        self.kinships = dict(zip(self.others, self.siblings.kinships if self.siblings else (), strict=True))
        self._warps = WarpSearch(self.fingerprint, centre=geometry.centre)

    def recognise(self, cuts: Cuts, among: Sequence[Placement] | None = None) -> Recognition:
        """Attribute a photo that lies at one `among` these placements; by default, a turn of a whole frame.

        A photo that matches as it lies is spared the search for a warp. A mirrored one gets it only if
        something of the fingerprint shows without.

        Raises:
            PhotoError: The photo does not have the frame's size under any turn.
        """
        placements = among or self.geometry.placements(cuts.pixels)
        # An unturned photo's region is needed in any case, and mostly settles the matter.
        placement, certain = placements[0], True
        first = None if placement.turn else self._attribute(cuts, placement)
        if first is None or first.pce < PCE_FLOOR:
            placement, certain = find_placement(cuts, self.geometry, self.fingerprint, placements)
        found = first if first and placement == placements[0] else self._attribute(cuts, placement)
        recognition = Recognition(placement, found)
        if not found.matched:
            likely = [placement] if certain else [each for each in placements if not each.mirrored]
            recognition = self.under_a_warp(cuts, likely) or recognition
        return self._beside_siblings(cuts, recognition)

    def _attribute(self, cuts: Cuts, placement: Placement) -> Attribution:
        cut = cuts.get(placement, self.geometry.region)
        return attribute_residual(
            cut.residual, cut.luminance, self.fingerprint, rho_threshold=self.rho_threshold
        )

    def place(self, cuts: Cuts, *, warps: bool = True) -> Placement:
        """The turn of a whole frame, at the least cost: a warp is sought only if nothing else tells."""
        placement, certain = find_placement(cuts, self.geometry, self.fingerprint)
        if certain or not warps:
            return placement
        warped = self.under_a_warp(cuts, self.geometry.placements(cuts.pixels))
        return replace(warped.placement, warp=None) if warped else placement

    def under_a_warp(self, cuts: Cuts, placements: Sequence[Placement]) -> Recognition | None:
        """The first of these placements at which a warp brings out the fingerprint, if there is one."""
        if not has_room_for_a_warp(self.fingerprint.shape):
            return None
        # Placements of one pose lie within the search's reach of each other.
        for pose in dict.fromkeys(placement.pose for placement in placements):
            placement = next(each for each in placements if each.pose == pose)
            if found := self._searched(cuts.get(placement, self.geometry.region), placement):
                return found
        return None

    def _searched(self, cut: Cut, placement: Placement) -> Recognition | None:
        if self not in cut.searches:
            finding = self._warps.find(WarpedPhoto(cut.residual, cut.luminance))
            cut.searches[self] = finding.warp, self._warped(cut, finding) if finding.matched else None
        warp, found = cut.searches[self]
        return Recognition(replace(placement, warp=warp), found) if found else None

    def _warped(self, cut: Cut, finding: WarpFinding) -> Attribution | None:
        """ρ and PCE keep their meaning: the fingerprint is brought to the photo's own pixels.

        None if the search has only found an overlay.
        """
        found = attribute_residual(
            cut.residual,
            cut.luminance,
            finding.warp.onto_photo(self.fingerprint),
            rho_threshold=self.rho_threshold,
        )
        if found.overlaid and not found.matched:
            return None
        return replace(found, matched=True, warp_search=WarpScore(finding.score, finding.threshold))

    def _beside_siblings(self, cuts: Cuts, recognition: Recognition) -> Recognition:
        if self.siblings is None:
            return recognition
        found, warp = recognition.attribution, recognition.placement.warp
        cut = cuts.get(recognition.placement, self.geometry.region)
        planes = (
            plane if warp is None else warp.onto_sensor(plane) for plane in (cut.residual, cut.luminance)
        )
        scores = tuple(
            SiblingScore(name, each.score * abs(each.score), each.lead, each.explains)
            for name, each in zip(self.others, self.siblings.compare(*planes), strict=True)
        )
        matched = found.matched and not any(score.explains for score in scores)
        return replace(recognition, attribution=replace(found, matched=matched, siblings=scores))
