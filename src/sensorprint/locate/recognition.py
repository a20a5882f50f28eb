"""Does a whole frame carry a fingerprint: in which pose, under which warp, and could a sibling explain it?

`enroll`, `examine` and `match` all ask here.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorprint.attribution.scores import MIN_SIDE, Attribution, SearchScore, attribute, pce, unusable
from sensorprint.attribution.siblings import Siblings
from sensorprint.geometry.placement import Box, Placement, size_of
from sensorprint.geometry.region import Geometry, workable
from sensorprint.locate.warp_search import WarpSearch, has_room_for_a_warp
from sensorprint.method import Method
from sensorprint.noise.correlation import correlation
from sensorprint.noise.denoising import Denoised, Denoiser
from sensorprint.noise.weighting import weighted_fingerprint, weighted_residual

PATCH_SIDES = (256, 640)
# Chance correlations spread by at least 1/√pixels, and a decisive one is five times that spread.
WORTH_A_LOOK = 1.5
# Weighting has been seen to raise a PCE about fourfold at most.
WORTH_WEIGHTING = 12.0
_OFF_CENTRE = 1 / 32


@dataclass(frozen=True)
class Location:
    """A photo's likeliest placement, and its scores there. Unless the fingerprint was `found`, it is a guess.

    Attributes:
        threshold: The PCE that suffices for a match after all the tries that led here.
        edited: Whether the search for edits found it.
        missed: If that search has failed, what its best try reached and needed.
        beyond: If it took more of the frame and more photos to find it: the scores of the region alone, and
            the region's share of what matched.
    """

    placement: Placement
    attribution: Attribution
    threshold: float
    edited: bool = False
    missed: SearchScore | None = None
    beyond: tuple[Attribution, float] | None = None

    @property
    def found(self) -> bool:
        """Whether the placement is known: the photo matches there, or would but for a sibling."""
        return self.attribution.matched or bool(self.attribution.explained_by)

    def matched_by(self, wider: "Location", share: float) -> "Location":
        """This region, which is that `share` of what a `wider` fingerprint has matched."""
        beyond = self.attribution, min(share, 1.0)
        return replace(self, attribution=wider.attribution, threshold=wider.threshold, beyond=beyond)


class Cuts:
    """A photo's `pixels`, and each box of the frame that has been cut from them, denoised only once."""

    def __init__(
        self,
        pixels: np.ndarray,
        denoiser: Denoiser,
        denoise: Callable[[np.ndarray, Denoiser], Denoised] = Denoised.of,
    ) -> None:
        self.pixels, self.denoiser, self._denoise = pixels, denoiser, denoise
        self.known: dict[tuple[Placement, Box], Denoised] = {}

    def get(self, placement: Placement, box: Box) -> Denoised:
        """The photo's own pixels in a box of the frame, at a placement. A warp is not undone."""
        key = replace(placement.pose, offset=placement.offset), box
        if key not in self.known:
            self.known[key] = self._denoise(placement.cut(self.pixels, box), self.denoiser)
        return self.known[key]

    def glance(self, placement: Placement, box: Box) -> Denoised:
        """As `get`; but a whole photo that was denoised upside down is only turned over.

        That loses a little of the finest detail, since the wavelet is not symmetric.
        """
        other = self.known.get((replace(placement.pose, turn=(placement.turn + 180) % 360), box))
        if (
            (placement.pose, box) in self.known
            or not other
            or box[2:] != placement.turned(size_of(self.pixels))
        ):
            return self.get(placement, box)
        planes = other.pixels, other.luminance, other.rough, other.residual
        return Denoised(*(each[::-1, ::-1] for each in planes))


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
        method: Method,
        *,
        rho_threshold: float | None = None,
        siblings: Mapping[str, np.ndarray] | None = None,
        control: np.ndarray | None = None,
    ) -> None:
        self.geometry, self.method, self.rho_threshold = geometry, method, rho_threshold
        self._own, self.others = fingerprint, siblings or {}
        self.siblings = Siblings(fingerprint, siblings, method, control=control) if siblings else None
        self.fingerprint = self.siblings.fingerprint if self.siblings else fingerprint
        self.relations = self.siblings.relations if self.siblings else ()
        self._warps = WarpSearch(self.fingerprint, method, centre=geometry.centre)

    def for_edit(self, placement: Placement, rho_threshold: float | None = None) -> "Recogniser | None":
        """One whose frame is the upright picture at `placement`. None if the region covers too little."""
        region = self.geometry.placement
        if min((box := workable(placement.unposed, region))[2:]) < MIN_SIDE:
            return None
        own, *others = (
            placement.part(box).render(each, region) for each in (self._own, *self.others.values())
        )
        siblings = dict(zip(self.others, others, strict=True))
        return Recogniser(
            own, Geometry(placement.size, box), self.method, rho_threshold=rho_threshold, siblings=siblings
        )

    def recognise(self, cuts: Cuts, among: Sequence[Placement] = (), *, warps: bool = True) -> Location:
        """Attribute a photo that lies at one `among` these placements; by default, a turn of a whole frame.

        Only a photo that does not match as it lies is searched for a warp. A mirrored one is searched only if
        something of the fingerprint shows without.

        Raises:
            PhotoError: The photo does not have the frame's size under any turn.
        """
        among = among or self.geometry.placements(cuts.pixels)
        # An unturned photo's region is needed in any case, and mostly settles the matter.
        first = None if among[0].turn else self.at(cuts, among[0])
        placement, clear = among[0], True
        if first is None or first.attribution.pce < self.method.pce_floor:
            placement, clear = self._likeliest(cuts, among)
        found = first if first and placement == among[0] else self.at(cuts, placement)
        # A further try would only find what is left of an overlay.
        warps = warps and not found.attribution.overlaid
        if warps and not found.attribution.matched and found.attribution.pce >= WORTH_WEIGHTING:
            found = self._weighted(cuts.get(placement, self.geometry.region), found)
        if warps and not found.attribution.matched:
            likely = [placement] if clear else [each for each in among if not each.mirrored]
            found = self._warped(cuts, likely) or found
        found = self.beside_siblings(cuts.get(found.placement, self.geometry.region), found)
        return replace(found, placement=found.placement.sized(size_of(cuts.pixels), self.geometry.frame))

    def beside_siblings(self, cut: Denoised, found: Location) -> Location:
        """What was `found` in a photo whose region is `cut`, once the siblings have had their say."""
        if self.siblings is None:
            return found
        warp = found.placement.warp
        residual, light = (warp.onto_sensor(each) if warp else each for each in (cut.residual, cut.luminance))
        return replace(found, attribution=self.siblings.compare(residual, light, found.attribution))

    def at(self, cuts: Cuts, placement: Placement) -> Location:
        """ρ and PCE keep their meaning under a warp: the fingerprint is brought to the photo's own pixels."""
        cut, warp = cuts.get(placement, self.geometry.region), placement.warp
        expected = cut.luminance * (warp.onto_photo(self.fingerprint) if warp else self.fingerprint)
        found = attribute(cut.residual, expected, self.method, self.rho_threshold)
        return Location(placement, found, self.method.pce_decisive)

    def _weighted(self, cut: Denoised, found: Location) -> Location:
        """The PCE with each pixel weighted by what it can show, if that is decisive. ρ stays as it is."""
        planes = weighted_residual(cut.residual, cut.luminance), weighted_fingerprint(self.fingerprint)
        if not (scores := attribute(*planes, self.method)).matched:
            return found
        return replace(
            found, attribution=replace(scores, rho=found.attribution.rho, rho_threshold=self.rho_threshold)
        )

    def _warped(self, cuts: Cuts, among: Sequence[Placement]) -> Location | None:
        """The first of these placements at which a warp brings out the fingerprint, if there is one."""
        # Placements of one pose lie within the search's reach of each other.
        poses = dict.fromkeys(each.pose for each in among if has_room_for_a_warp(self.fingerprint.shape))
        for placement in (next(each for each in among if each.pose == pose) for pose in poses):
            warp, search = self._warps.find(cuts.glance(placement, self.geometry.region))
            if search.score >= search.threshold:
                found = self.at(cuts, replace(placement, warp=warp))
                # Otherwise the search has only found an overlay.
                if found.attribution.matched or not found.attribution.overlaid:
                    attribution = replace(found.attribution, matched=True, warp_search=search)
                    return Location(found.placement, attribution, search.threshold)
        return None

    def _likeliest(self, cuts: Cuts, among: Sequence[Placement]) -> tuple[Placement, bool]:
        """The likeliest placement, and whether its PCE is clear.

        Small central patches are tried first, and settle most photos of the camera. Without a clear PCE, a
        photo that may be unturned is taken to be so.
        """
        x, y, width, height = self.geometry.region
        for side in (*(side for side in PATCH_SIDES if 3 * side**2 < width * height), max(width, height)):
            left, top, across, down = Geometry.choose(
                (width, height), (min(side, width), min(side, height))
            ).region
            box, patch = (
                (x + left, y + top, across, down),
                self.fingerprint[top : top + down, left : left + across],
            )
            peaks = []
            for placement in among:
                peaks.append(_peak(cuts, placement, box, patch))
                if peaks[-1] >= self.method.pce_floor:
                    return placement, True
        return among[int(np.argmax(peaks)) if among[0].turn else 0], False


def _peak(cuts: Cuts, placement: Placement, box: Box, fingerprint: np.ndarray) -> float:
    """The PCE in a box; 0 where a quick look shows that it is far from clear."""
    if _rough_rho(cuts, placement, box, fingerprint) * np.sqrt(fingerprint.size) < WORTH_A_LOOK:
        return 0.0
    cut = cuts.get(placement, box)
    return pce(cut.residual, cut.luminance * fingerprint)


def _rough_rho(cuts: Cuts, placement: Placement, box: Box, fingerprint: np.ndarray) -> float:
    """ρ in a box. If the opposite turn has been denoised, that is turned over instead of denoising again."""
    (x, y, width, height), frame = box, placement.turned(size_of(cuts.pixels))
    # Upside down, the cut of the opposite turn lies so far right of the box, and so far below it.
    right, down = frame[0] - 2 * x - width, frame[1] - 2 * y - height
    centred = 0 <= right <= _OFF_CENTRE * width and 0 <= down <= _OFF_CENTRE * height
    cut = cuts.known.get((replace(placement.pose, turn=(placement.turn + 180) % 360), box))
    if cut and centred and not any(placement.offset):
        # Good enough for a look, but weaker: the wavelet is not symmetric.
        residual, light = (each[down:, right:][::-1, ::-1] for each in (cut.residual, cut.luminance))
        return correlation(residual, light, times=fingerprint[down:, right:])
    cut = cuts.get(placement, box)
    return correlation(cut.residual, cut.luminance, times=fingerprint)


def locate(
    cuts: Cuts,
    recogniser: Recogniser,
    widest: Callable[[], Recogniser],
    search: Callable[[], Location] | None,
    among: Sequence[Placement] = (),
) -> Location:
    """Where a photo lies: as a whole frame, or at one `among` these placements; or else after some edit.

    The `widest` recogniser is asked for only if the first fails. `search` does what `Search.find` does.

    Raises:
        PhotoError: There is no `search`, and the photo does not have the frame's size.
    """
    geometry, size, unedited = recogniser.geometry, size_of(cuts.pixels), None

    def recognised(placements: Sequence[Placement]) -> Location:
        found = recogniser.recognise(cuts, placements)
        if found.found or (wider := widest()) is recogniser:
            return found
        if not (whole := wider.recognise(cuts, placements)).found:
            return found
        (x, y, width, height), (left, top, *larger) = geometry.region, wider.geometry.region
        warp = whole.placement.warp and whole.placement.warp.within((x - left, y - top, width, height))
        own = recogniser.at(cuts, replace(whole.placement, warp=warp))
        return own.matched_by(whole, width * height / math.prod(larger))

    if search is None or among or geometry.is_whole(size):
        unedited = recognised(among)
        if search is None or unedited.found or unusable(cuts.pixels):
            return unedited
    edited = search()
    if edited.found and edited.placement.box[2:] == size and geometry.is_frame(edited.placement):
        return replace(recognised([edited.placement.pose]), edited=True)
    return edited if edited.found or unedited is None else replace(unedited, missed=edited.missed)
