"""The search for edits, put to a clip. The cheapest tries come first, and the first that is sure ends it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import combinations, groupby

import numpy as np

from sensorprint.attribution.scores import Stretch, pce
from sensorprint.geometry.placement import Placement
from sensorprint.locate.clips.judging import ClipJudge, bands, cell_products, cell_score
from sensorprint.locate.clips.shaken import Shaken
from sensorprint.locate.edits.planes import Noise
from sensorprint.locate.edits.search import EDITS, Picture, Search
from sensorprint.locate.recognition import Cuts, Location
from sensorprint.method import METHOD
from sensorprint.noise.denoising import Denoised
from sensorprint.noise.footage import Footage, without_grid

# A stretch lacks the fingerprint under the first PCE, where those that show it mostly reach the second.
_LACKING, _PLAIN = 9.0, 50.0


@dataclass(frozen=True)
class Sighting:
    """Where a clip lies, and what each stretch of it shows there.

    Attributes:
        noise: The plane that the `location` speaks of. It is dropped once only the scores are needed.
        during: The seconds from and to which the fingerprint was found, if the whole clip does not match.
        registered: Whether it was found in single frames, each at a placement of its own.
    """

    location: Location
    noise: np.ndarray | None = field(repr=False)
    over_time: tuple[Stretch, ...] = ()
    during: tuple[float, float] | None = None
    registered: bool = False

    @property
    def gaps(self) -> tuple[tuple[float, float], ...]:
        """The seconds from and to which a clip that matches lacks the fingerprint.

        Where it is faint all along, a stretch without it tells nothing.
        """
        shown = [each.pce for each in self.over_time if each.pce >= _LACKING]
        plain = self.registered or (shown and np.median(shown) >= _PLAIN)

        def lacks(each: Stretch) -> bool:
            if self.during:
                return not self.during[0] <= each.start <= self.during[1]
            return bool(plain) and each.pce < _LACKING

        runs = (list(run) for lacking, run in groupby(self.over_time, lacks) if lacking)
        return tuple((run[0].start, run[-1].end) for run in runs if self.location.attribution.matched)


class _Plane(Picture):
    """Weighted noise in the place of a picture's pixels."""

    def __init__(self, plane: np.ndarray) -> None:
        super().__init__(
            Cuts(plane, METHOD.denoiser, lambda cut, _: Denoised(cut, np.ones_like(cut), cut, cut))
        )

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.pixels, None)


class ClipSearch(Search):
    """Looks for a recogniser's fingerprint in clips. One judge counts all the tries on a clip."""

    def sight(self, footage: Footage, known: Sequence[Placement] = (), *, search: bool = True) -> Sighting:
        """Locate a clip. The camera's other clips of its size are `known` to lie at some placements.

        Without `search` it is tried only there, and where it fills the frame.
        """
        judge, whole = ClipJudge(self._sensor, self.method), _Plane(footage.noise)
        filling = self._filling(whole.noise)
        likely, tried = [*known, *filling], []
        for placement in likely:
            tried.append(self._at(placement, whole, judge))
            if tried[-1].found:
                return self._steady(tried[-1], footage, whole, judge)
        if part := self._in_part(likely, footage, whole, judge):
            return part
        for edit, _ in EDITS if search else ():
            if found := next(self._proposals(edit, whole, judge), None):
                return self._steady(found, footage, whole, judge)
        if search and (shaken := self._registered(footage, known, filling, judge)):
            return shaken
        best = max(tried, key=lambda each: each.attribution.pce)
        return self._steady(replace(best, missed=judge.best if search else None), footage, whole, judge)

    def _filling(self, noise: Noise) -> list[Placement]:
        """Centred, and as large as the frame allows: either way up, in the shape that covers more of it."""
        frame = self._sensor.frame
        scale, turn = min((float(max(Placement(each).turned(noise.size) / frame)), each) for each in (0, 90))
        return [noise.centred(Placement(each), scale, frame / 2) for each in (turn, turn + 180)]

    def _at(self, placement: Placement, picture: Picture, judge: ClipJudge, tries: int = 1) -> Location:
        found = judge.at(placement, picture.noise, tries)
        found = replace(found, edited=not self.recogniser.geometry.is_frame(placement))
        return self._beside_siblings(picture, found) if found.found else found

    def _beside_siblings(self, picture: Picture, found: Location) -> Location:
        """The camera must have its lead in every band in which a sibling shows."""
        for plane in bands(picture.pixels) if self.recogniser.siblings else ():
            if not (found := super()._beside_siblings(_Plane(plane), found)).attribution.matched:
                break
        return found

    def _steady(self, found: Location, footage: Footage, picture: Picture, judge: ClipJudge) -> Sighting:
        if (covered := judge.expected(found.placement, picture.noise)) is None:
            return Sighting(found, picture.pixels)
        part, whole = covered[0], covered[0].picture(picture.pixels)
        expected = max(covered[1], key=lambda each: cell_score(cell_products(whole, each)))
        over_time = (
            Stretch(each.start, each.end, each.frames, pce(part.picture(plane), expected))
            for each, plane in zip(footage.segments, footage.planes, strict=True)
        )
        return Sighting(found, picture.pixels, tuple(over_time))

    def _in_part(
        self, likely: Sequence[Placement], footage: Footage, whole: Picture, judge: ClipJudge
    ) -> Sighting | None:
        """The best run of segments. A short piece drowns in the sum of another camera's clip."""
        if not (runs := list(self._runs(likely, footage, whole.noise, judge))):
            return None
        _, placement, first, last = max(runs, key=lambda each: each[0])
        picture = _Plane(footage.between(first, last))
        if not (found := self._at(placement, picture, judge, len(runs))).found:
            return None
        during = footage.segments[first].start, footage.segments[last - 1].end
        return replace(self._steady(found, footage, picture, judge), during=during)

    def _runs(
        self, likely: Sequence[Placement], footage: Footage, noise: Noise, judge: ClipJudge
    ) -> Iterator[tuple[float, Placement, int, int]]:
        count = len(footage.segments)
        for placement in likely if count > 1 else ():
            if covered := judge.expected(placement, noise):
                planes = (covered[0].picture(plane) for plane in footage.planes)
                products = np.array([[cell_products(plane, each) for each in covered[1]] for plane in planes])
                for first, last in combinations(range(count + 1), 2):
                    if last - first < count:
                        yield max(map(cell_score, products[first:last].sum(axis=0))), placement, first, last

    def _registered(
        self, footage: Footage, known: Sequence[Placement], filling: Sequence[Placement], judge: ClipJudge
    ) -> Sighting | None:
        """The best frame of each segment on its own. The clip matches if one does."""
        ranked = sorted(footage.segments, key=lambda each: -each.worth)
        frames = {segment: _Plane(without_grid(segment.best)) for segment in ranked}
        shaken = Shaken(frames[ranked[0]].noise, self._sensor)

        def framings() -> Iterator[tuple[Placement, int]]:
            yield from ((each, 1) for each in known)
            yield shaken.framing([each.noise for each in frames.values()], filling)

        for framing in framings():
            edit = partial(shaken.peaks, *framing)
            tried = {each: next(self._proposals(edit, frame, judge), None) for each, frame in frames.items()}
            if found := {each: location for each, location in tried.items() if location}:
                scores = {each: location.attribution.pce for each, location in found.items()}
                best = max(scores, key=scores.__getitem__)
                over_time = (
                    Stretch(each.start, each.end, 1, scores.get(each, 0.0)) for each in footage.segments
                )
                return Sighting(found[best], frames[best].pixels, tuple(over_time), registered=True)
        return None
