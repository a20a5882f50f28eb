"""Examine photos as they lie; search for those that do not match so; and examine each where it was found."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from sensorprint.attribution.results import Attribution
from sensorprint.attribution.scores import MIN_SIDE, unusable
from sensorprint.attribution.search import Located, Search
from sensorprint.camera.camera import Camera
from sensorprint.camera.derived import derived_folder
from sensorprint.camera.enrolling.edits import Edit, jpeg_quality
from sensorprint.camera.enrolling.originals import wide_fingerprint
from sensorprint.camera.enrolling.summing import references_among
from sensorprint.camera.enrolling.support import NO_FINGERPRINT
from sensorprint.camera.examining import Examiner
from sensorprint.camera.reasons import NO_PROOF
from sensorprint.camera.results import PhotoResult, View
from sensorprint.camera.targets import Target
from sensorprint.camera.views import reasons
from sensorprint.camera.views.building import open_view
from sensorprint.errors import PhotoError
from sensorprint.executor import InTurn
from sensorprint.geometry.placement import Box, Placement, size_of
from sensorprint.geometry.window import Window
from sensorprint.photos import Fingerprint, Photo, Problem
from sensorprint.photos.inputs import Input
from sensorprint.store.folder import Folder
from sensorprint.store.index import Entry

# Larger photos are searched one at a time, to spare memory.
_MOST_PIXELS_AT_ONCE = 2**24


@dataclass(frozen=True, eq=False)
class _Placed:
    """A photo whose placement was found. `box` is the part of its upright pixels to test.

    A whole frame that was only mirrored has no `edit`, and needs no view. A placement that was only `hinted`
    at can expose a forgery; short of that, `result` stands.
    """

    photo: Input
    result: PhotoResult
    placement: Placement
    box: Box
    edit: Edit | None
    hinted: bool = False


class SearchingExaminer:
    """An `Examiner` that also finds and tests photos that were cropped, resized or mirrored."""

    def __init__(self, examiner: Examiner) -> None:
        self.examiner, self.camera, self.work = examiner, examiner.camera, examiner.work
        self.geometry, self.siblings = self.camera.geometry, examiner.recogniser.others
        # What siblings share was taken out of the region alone.
        self.reach = Window.of_box(self.geometry.region if self.siblings else self.camera.index.reach)

    def results(self, photos: Sequence[Input | Problem]) -> list[PhotoResult]:
        """One result for each, in order."""
        results = list(self.examiner.results(photos))
        jobs = {
            position: (replace(photo, sha256=result.sha256), result)
            for position, (photo, result) in enumerate(zip(photos, results, strict=True))
            if isinstance(photo, Input) and self._unsettled(result)
        }
        if not jobs:
            return results
        edits: dict[Edit | None, dict[int, _Placed]] = defaultdict(dict)
        large = any(math.prod(result.size or ()) > _MOST_PIXELS_AT_ONCE for _, result in jobs.values())
        found = (replace(self.work, executor=InTurn()) if large else self.work).map(
            "Searching for placements", partial(self._place, self._search()), list(jobs.values())
        )
        for outcome, position in zip(found, jobs, strict=True):
            if isinstance(outcome, _Placed):
                edits[outcome.edit][position] = outcome
            else:
                results[position] = outcome
        for edit, placed in edits.items():
            for position, result in zip(placed, self._in_view(edit, list(placed.values())), strict=True):
                results[position] = result
        return results

    def _unsettled(self, result: PhotoResult) -> bool:
        explained = result.attribution is not None and result.attribution.explained_by
        known = result.placement or explained or result.sha256 in self.examiner.enrolled
        return result.size is not None and not known

    def _search(self) -> Search:
        if self.reach != Window.of_box(self.geometry.region):
            references = references_among(self.camera.index.counted)
            with derived_folder(self.camera, "wide") as entry:
                (shelf := Folder(entry)).begin()
                if wide := wide_fingerprint(
                    references, self.camera.shelf, self.geometry, self.work, into=shelf
                ):
                    return Search(shelf.get(wide[0], "fingerprint"), wide[1])
        return Search(self.examiner.recogniser.fingerprint, self.geometry)

    def _place(self, search: Search, job: tuple[Input, PhotoResult]) -> _Placed | PhotoResult:
        photo, result = job
        try:
            pixels = photo.read().pixels
        except PhotoError as error:
            return replace(result, verdict="error", reasons=(str(error),))
        whole_frame = sorted(size_of(pixels)) == sorted(self.geometry.frame)
        blind = self.camera.index.support.quality == "none"
        if reason := NO_FINGERPRINT if blind else unusable(pixels):
            return result if whole_frame else replace(result, verdict="inconclusive", reasons=(reason,))
        found = search.find(pixels)
        placement = replace(found.placement, warp=None)
        if hinted := not (found.matched or found.likely):
            result = self._unplaced(result, found, whole_frame=whole_frame)
            if found.hint is None or whole_frame:
                return result
            placement = found.hint
        window = Window.of_photo(placement, size_of(pixels), self.geometry.frame)
        box = window.workable(self.reach, placement)
        if whole_frame and placement == placement.pose:
            return (
                _Placed(photo, result, placement, (0, 0, *window.size), None)
                if placement.mirrored
                else result
            )
        if min(box[2:]) < MIN_SIDE:
            return replace(result, verdict="inconclusive", reasons=(reasons.TOO_LITTLE,), placement=placement)
        return _Placed(photo, result, placement, box, Edit(window.part(box), jpeg_quality(pixels)), hinted)

    def _unplaced(self, result: PhotoResult, found: Located, *, whole_frame: bool) -> PhotoResult:
        said = [reasons.not_found(found, tested_as_it_lies=whole_frame)]
        if self.camera.index.reach[2:] != self.geometry.frame:
            said.append(reasons.ONLY_REGION)
        if whole_frame:
            return (
                replace(result, reasons=(*result.reasons, *said)) if result.verdict == "no_match" else result
            )
        result = replace(result, attribution=Attribution(found.rho, None, found.pce, False))
        if math.prod(result.size or ()) * self._pce_per_pixel < found.threshold:
            return replace(result, verdict="inconclusive", reasons=(*said, reasons.TOO_LITTLE))
        return replace(result, verdict="no_match", reasons=(*said, NO_PROOF))

    @cached_property
    def _pce_per_pixel(self) -> float:
        """What a pixel of the camera's own photos typically gives."""
        return float(np.median(self.camera.index.support.genuine_pce)) / math.prod(self.geometry.shape)

    def _in_view(self, edit: Edit | None, placed: list[_Placed]) -> Iterator[PhotoResult]:
        region = Window.of_box(self.geometry.region)
        cuts = [Input(each.photo.name, partial(_upright, each)) for each in placed]
        if edit is None:
            yield from map(partial(self._reported, self.camera, None), placed, self.examiner.results(cuts))
            return
        if (view := open_view(self.camera, edit, self.work)) is None:
            blank = (
                "The camera's reference photos are blank where this photo lies, so it cannot be tested.",
            )
            yield from (replace(each.result, verdict="inconclusive", reasons=blank) for each in placed)
            return
        siblings = [
            Target(name, Fingerprint(edit.window.render(values, region), view.geometry))
            for name, values in self.siblings.items()
        ]
        examiner = Examiner(view, self.work, pfa=self.examiner.pfa, siblings=siblings)
        described = View(edit.window.span, edit.window.size, edit.quality, view.index.support)
        yield from map(partial(self._reported, view, described), placed, examiner.results(cuts))

    def _reported(
        self, tested: Camera, view: View | None, placed: _Placed, found: PhotoResult
    ) -> PhotoResult:
        """A result on a cut of the photo against `tested`, as one on the file against the camera."""
        first, placement, frame = placed.result, placed.placement, self.geometry.frame
        if found.verdict == "error":
            return replace(first, verdict="error", reasons=found.reasons)
        if placed.hinted and found.verdict != "forged":
            return first
        left, top, right, bottom = Window.of_photo(placement, first.size or frame, frame).span
        said = [reasons.edited(placement, (right - left) * (bottom - top) / math.prod(frame))]
        said += [reasons.tested_in(view), *tested.index.warnings] if view else []
        return replace(
            _renumbered(found, tested.index.counted, self.camera.index.counted),
            reasons=(*found.reasons, *said),
            turn=placement.turn,
            placement=replace(placement, warp=found.placement.warp if found.placement else None),
            size=first.size,
            view=view,
            thumbnail=first.thumbnail,
        )


def _upright(placed: _Placed) -> Photo:
    photo = placed.photo.read()
    return replace(photo, pixels=placed.placement.pose.cut(photo.pixels, placed.box))


def _renumbered(result: PhotoResult, among: Sequence[Entry], enrolled: Sequence[Entry]) -> PhotoResult:
    """A result whose indices count `among` some of the `enrolled` photos, with indices among all of those."""
    positions = {entry.sha256: position for position, entry in enumerate(enrolled)}
    indices = [positions[entry.sha256] for entry in among]

    def spread(values: np.ndarray) -> np.ndarray:
        wider = np.zeros(len(enrolled), values.dtype)
        wider[indices] = values
        return wider

    points = result.triangle
    if points is not None:
        arrays: dict[str, Any] = {name: spread(each) for name, each in vars(points).items() if name != "line"}
        points = replace(points, **arrays)
    return replace(
        result,
        triangle=points,
        stolen=result.stolen and tuple(replace(each, index=indices[each.index]) for each in result.stolen),
        set_aside=tuple(replace(each, index=indices[each.index]) for each in result.set_aside),
    )
