"""The one search for where an edited photo lies on the sensor.

Each kind of edit offers proposals, the likeliest and cheapest kind first, and their tries are counted in the
thresholds. The first proposal that matches is taken.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from sensorprint.attribution.scores import Attribution, SiblingScore
from sensorprint.geometry.placement import TURNS, Box, Placement, Size, poses, size_of, whole_frame_scale
from sensorprint.locate.edits.boxes import boxes
from sensorprint.locate.edits.judging import SNAPPED_SHARE, Judge
from sensorprint.locate.edits.planes import SEARCHED_PIXELS, Noise, Peak, Sensor
from sensorprint.locate.edits.polar import turned_or_zoomed
from sensorprint.locate.edits.sweep import any_scale, filling, holding, unscaled
from sensorprint.locate.recognition import Cuts, Location, Recogniser

Edit = Callable[[Noise, Sensor], Iterator[Peak]]
Edits = Sequence[tuple[Edit, int]]

EDITS: Edits = (
    (filling, 3),
    (turned_or_zoomed, 1),
    (holding, 3),
    (unscaled, 1),
    (any_scale, 1),
)
"""The kinds of edit in their order, each with how many of a file's boxes it is tried in."""

MOST_SEARCHES = 50
"""For one photo and one camera, at most so many peaks and warps are judged, each at the method's chance."""

# Above this scale, a photo of the frame's shape may as well have lost a few rows or columns.
_NEARLY_WHOLE = 0.97


class Picture:
    """A file's `pixels`, or a `box` of them; and the work on them, which serves every camera."""

    def __init__(self, cuts: Cuts, corner: tuple[int, int] = (0, 0)) -> None:
        self.cuts, self.pixels, self.size = cuts, cuts.pixels, size_of(cuts.pixels)
        self.box: Box = (*corner, *self.size)

    @cached_property
    def _boxes(self) -> "list[Picture | None]":
        # Not itself, for such a cycle would keep its planes in memory.
        return [
            Picture(Cuts(self.pixels[y : y + height, x : x + width], self.cuts.denoiser), (x, y))
            if (width, height) != self.size
            else None
            for x, y, width, height in boxes(self.pixels)
        ]

    @property
    def boxes(self) -> "list[Picture]":
        """What may be the picture itself, the likeliest first. The whole file is among them."""
        return [each or self for each in self._boxes]

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.pixels, self.cuts.denoiser)

    def in_file(self, found: Location) -> Location:
        """What was found in these pixels, with their box."""
        return replace(found, placement=replace(found.placement, box=self.box), edited=True)


def frame_poses(stored: Size, frame: Size) -> tuple[float, list[Placement]] | None:
    """The scale and the poses under which a picture of this size can be a whole frame, the mirrored last."""
    for size, turns in ((stored, (0, 180)), (stored[::-1], (90, 270))):
        if scale := whole_frame_scale(size, frame):
            return scale, poses(TURNS if size == size[::-1] else turns)
    return None


class Search:
    """Looks for a recogniser's fingerprint in any number of edited photos.

    With `tentative`, a resized frame needs only the method's lower PCE, since a later test will check its ρ.
    """

    def __init__(self, recogniser: Recogniser, *, tentative: bool = False) -> None:
        self.recogniser, self.method, self.frame = recogniser, recogniser.method, recogniser.geometry.frame
        self._sensor = Sensor(recogniser.fingerprint, recogniser.geometry)
        self._for_edit = lru_cache(maxsize=2)(
            partial(recogniser.for_edit, rho_threshold=0.0 if tentative else None)
        )

    def find(self, file: Picture, edits: Edits = EDITS) -> Location:
        """Locate a photo. If no proposal matches, the best whole frame stands, and has `missed`."""
        wholes = []
        for picture in file.boxes:
            if whole := self.as_whole_frame(picture):
                if whole.found:
                    return self._or_better(whole, picture, is_box=picture is not file)
                wholes.append(whole)
        nothing = Attribution(0.0, None, 0.0, False)
        nowhere = Location(Placement().sized(file.size, self.frame), nothing, self.method.pce_decisive)
        best = max(wholes, key=lambda each: each.attribution.pce, default=nowhere)
        return self.further(file, replace(best, edited=False), edits)

    def further(self, file: Picture, tried: Location, edits: Edits = EDITS) -> Location:
        """Go on with a photo that is no whole frame. If no proposal matches, what was `tried` stands."""
        judge = Judge(self._sensor, self.method)
        for edit, count in edits:
            for picture in file.boxes[:count]:
                if found := next(self._proposals(edit, picture, judge), None):
                    return found
        return replace(tried, missed=replace(judge.best, score=max(judge.best.score, tried.attribution.pce)))

    def as_whole_frame(self, picture: Picture, *, mirrors: bool = True) -> Location | None:
        """The likeliest pose and warp of a picture, if it has the shape of a whole frame that was resized."""
        if not (fitting := frame_poses(picture.size, self.frame)):
            return None
        scale, among = fitting
        # A file that is a frame which was only turned is every caller's first try.
        tried = scale == 1 and picture.box[:2] == (0, 0)
        among = [each for each in among if (mirrors if each.mirrored else not tried)]
        upright = Placement(scale=scale).sized(fitting[1][0].turned(picture.size), self.frame)
        if not (among and (recogniser := self._for_edit(upright))):
            return None
        found = recogniser.recognise(picture.cuts, among)
        placement = replace(found.placement, scale=scale).sized(picture.size, self.frame)
        return picture.in_file(replace(found, placement=placement))

    def _or_better(self, whole: Location, picture: Picture, *, is_box: bool) -> Location:
        """A slight crop or rotation may explain a picture better, and a box may be a pixel out."""
        judge = Judge(self._sensor, self.method)
        doubtful = [unscaled] * (_NEARLY_WHOLE < whole.placement.scale < 1) + [filling] * is_box
        rivals = [next(self._proposals(edit, picture, judge, most=1), whole) for edit in doubtful]
        if whole.placement.warp:
            turned = next(self._proposals(turned_or_zoomed, picture, judge, most=1), whole)
            # A rotation has fewer terms than a warp, and so is preferred to one that fits as well.
            if turned.placement.angle and turned.attribution.pce >= SNAPPED_SHARE**2 * whole.attribution.pce:
                return turned
        return max([whole, *rivals], key=lambda each: each.attribution.pce)

    def _proposals(self, edit: Edit, picture: Picture, judge: Judge, most: int = 0) -> Iterator[Location]:
        """Those of an edit's peaks, or of the first `most` of them, at which the fingerprint is found."""
        noise, sensor = picture.noise, self._sensor
        both_large = min(noise.luminance.size, np.prod(sensor.size)) > SEARCHED_PIXELS
        for count, peak in enumerate(edit(noise, sensor.middle if both_large else sensor), 1):
            if (found := judge(peak, noise)) and found.found:
                yield picture.in_file(self._beside_siblings(picture, found))
            if count == most:
                return

    def _beside_siblings(self, picture: Picture, found: Location) -> Location:
        if not self.recogniser.siblings:
            return found
        if recogniser := self._for_edit(found.placement):
            cut = picture.cuts.get(found.placement.pose, recogniser.geometry.region)
            return recogniser.beside_siblings(cut, found)
        # So few pixels can show no lead.
        unled = tuple(SiblingScore(name, 0.0, 0.0, explains=True) for name in self.recogniser.others)
        return replace(found, attribution=replace(found.attribution, matched=False, siblings=unled))
