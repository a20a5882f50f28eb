"""The one search for where an edited photo lies on the sensor.

Each kind of edit offers proposals, the likeliest and cheapest kind first, and counts its tries in their
thresholds. The first proposal that matches is taken.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain, islice

import numpy as np

from sensorprint.attribution.scores import Attribution, SearchScore, SiblingScore
from sensorprint.geometry.placement import TURNS, Placement, poses, size_of, whole_frame_scale
from sensorprint.locate.crops import cropped
from sensorprint.locate.recognition import Cuts, Location, Recogniser
from sensorprint.locate.sweep import Sensor

# Above this scale, a photo of the frame's shape may as well have lost a few rows or columns.
_NEARLY_WHOLE = 0.97


class Search:
    """Looks for a recogniser's fingerprint in any number of photos.

    With `tentative`, a resized frame needs only the method's lower PCE, since a later test will check its ρ.
    """

    def __init__(self, recogniser: Recogniser, *, tentative: bool = False) -> None:
        self.recogniser, self.method, self.frame = recogniser, recogniser.method, recogniser.geometry.frame
        self._sensor = Sensor.of(recogniser.fingerprint, recogniser.geometry)
        self._for_edit = lru_cache(maxsize=2)(
            partial(recogniser.for_edit, rho_threshold=0.0 if tentative else None)
        )

    def find(self, pixels: np.ndarray) -> Location:
        """Locate H×W or H×W×3 pixels. If no proposal matches, the first stands, and has `missed`."""
        tried = []
        for proposal in chain(self._resized(pixels), self._cropped(pixels)):
            if proposal and proposal.found:
                return replace(proposal, edited=True)
            tried += [proposal] if proposal else []
        nowhere = Placement().sized(size_of(pixels), self.frame)
        tried = tried or [Location(nowhere, Attribution(0.0, None, 0.0, False), self.method.pce_decisive)]
        return replace(tried[0], missed=SearchScore(tried[-1].attribution.pce, tried[-1].threshold))

    def as_whole_frame(self, pixels: np.ndarray, *, mirrors: bool = True) -> Location | None:
        """The likeliest pose and warp of a photo, if it has the shape of a whole frame that was resized."""
        stored = size_of(pixels)
        for size, turns in ((stored, (0, 180)), (stored[::-1], (90, 270))):
            scale = whole_frame_scale(size, self.frame)
            if scale and (recogniser := self._for_edit(Placement(scale=scale).sized(size, self.frame))):
                # A frame that was only turned is every caller's first try.
                among = [
                    each
                    for each in poses(TURNS if size == size[::-1] else turns)
                    if (mirrors if each.mirrored else scale != 1)
                ]
                found = recogniser.recognise(Cuts(pixels, self.method.denoiser), among)
                return replace(
                    found, placement=replace(found.placement, scale=scale).sized(stored, self.frame)
                )
        return None

    def _resized(self, pixels: np.ndarray) -> Iterator[Location]:
        """A whole frame that was resized or mirrored, unless a slight crop explains the photo better."""
        if (whole := self.as_whole_frame(pixels)) is None:
            return
        if whole.found and _NEARLY_WHOLE < whole.placement.scale < 1:
            peak = whole.attribution.pce
            rivals = islice(self._cropped(pixels), 1 if peak >= self.method.pce_decisive else None)
            yield from (each for each in rivals if each and each.attribution.pce >= peak)
        yield whole

    def _cropped(self, pixels: np.ndarray) -> Iterator[Location | None]:
        """A crop at any scale. If it is found, the siblings are compared with it there."""
        for found in cropped(pixels, self._sensor, self.method):
            if found and found.found and self.recogniser.siblings:
                found = self._beside_siblings(pixels, found)
            yield found

    def _beside_siblings(self, pixels: np.ndarray, found: Location) -> Location:
        if recogniser := self._for_edit(found.placement):
            cut = Cuts(pixels, self.method.denoiser).get(found.placement.pose, recogniser.geometry.region)
            return recogniser.beside_siblings(cut, found)
        # So few pixels can show no lead.
        unled = tuple(SiblingScore(name, 0.0, 0.0, explains=True) for name in self.recogniser.others)
        return replace(found, attribution=replace(found.attribution, matched=False, siblings=unled))
