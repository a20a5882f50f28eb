"""Search for one photo's placement, and say what follows if there is none."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sensorprint.attribution.results import Attribution
from sensorprint.attribution.scores import MIN_SIDE, unusable
from sensorprint.attribution.search import Located, Search
from sensorprint.camera.enrolling.edits import Edit, jpeg_quality
from sensorprint.camera.reasons import NO_PROOF
from sensorprint.camera.results import PhotoResult
from sensorprint.camera.views import reasons
from sensorprint.errors import PhotoError
from sensorprint.geometry.placement import Box, Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.geometry.window import Window
from sensorprint.photos import Photo
from sensorprint.photos.inputs import Input


@dataclass(frozen=True, eq=False)
class Placed:
    """A photo, its result as it lies, and a placement. `box` is the part of its upright pixels to test.

    A whole frame that was only mirrored has no `edit`, and needs no view. A placement that was only `hinted`
    at can expose a forgery; short of that, `result` stands. One that is `borrowed` is another photo's.
    """

    photo: Input
    result: PhotoResult
    placement: Placement
    box: Box
    edit: Edit | None
    hinted: bool = False
    borrowed: bool = False

    def cut(self) -> Input:
        """The pixels to test, as a photo of their own."""
        return Input(self.photo.name, partial(_upright, self))


def _upright(placed: Placed) -> Photo:
    photo = placed.photo.read()
    if placed.borrowed and placed.edit and jpeg_quality(photo.pixels) != placed.edit.quality:
        raise PhotoError("it was saved at another quality.")
    return replace(photo, pixels=placed.placement.pose.cut(photo.pixels, placed.box))


def untestable(result: PhotoResult, geometry: Geometry, reason: str) -> PhotoResult:
    """For a photo that no search can help. A whole frame has had its test as it lies."""
    whole = result.size is not None and geometry.is_whole(result.size)
    return result if whole else replace(result, verdict="inconclusive", reasons=(reason,))


@dataclass(frozen=True, eq=False)
class Placer:
    """A job for each photo that did not match as it lies.

    Attributes:
        reach: What can be tested of the sensor. It is `partial` if the camera holds no more than its region.
        pce_per_pixel: What a pixel of the camera's own photos typically gives.
    """

    search: Search
    geometry: Geometry
    reach: Window
    partial: bool
    pce_per_pixel: float

    def __call__(self, job: tuple[Input, PhotoResult]) -> Placed | PhotoResult:
        photo, result = job
        try:
            pixels = photo.read().pixels
        except PhotoError as error:
            return replace(result, verdict="error", reasons=(str(error),))
        if reason := unusable(pixels):
            return untestable(result, self.geometry, reason)
        found, whole = self.search.find(pixels, confirm=False), self.geometry.is_whole(size_of(pixels))
        if found.matched or found.likely:
            placement = replace(found.placement, warp=None)
            if whole and placement == placement.pose:
                box = (0, 0, *self.geometry.frame)
                return Placed(photo, result, placement, box, None) if placement.mirrored else result
            too_little = replace(
                result, verdict="inconclusive", reasons=(reasons.TOO_LITTLE,), placement=placement
            )
            return self._edited(job, pixels, placement) or too_little
        result = self._unplaced(result, found, whole=whole)
        hinted = None if whole or found.hint is None else self._edited((photo, result), pixels, found.hint)
        return replace(hinted, hinted=True) if hinted else result

    def _edited(
        self, job: tuple[Input, PhotoResult], pixels: np.ndarray, placement: Placement
    ) -> Placed | None:
        """None if too little of the photo lies within reach."""
        window = Window.of_photo(placement, size_of(pixels), self.geometry.frame)
        box = window.workable(self.reach, placement)
        if min(box[2:]) < MIN_SIDE:
            return None
        return Placed(*job, placement, box, Edit(window.part(box), jpeg_quality(pixels)))

    def _unplaced(self, result: PhotoResult, found: Located, *, whole: bool) -> PhotoResult:
        said = [reasons.not_found(found, tested_as_it_lies=whole), *[reasons.ONLY_REGION] * self.partial]
        if whole:
            return (
                replace(result, reasons=(*result.reasons, *said)) if result.verdict == "no_match" else result
            )
        result = replace(result, attribution=Attribution(found.rho, None, found.pce, False))
        if math.prod(result.size or ()) * self.pce_per_pixel < found.threshold:
            return replace(result, verdict="inconclusive", reasons=(*said, reasons.TOO_LITTLE))
        return replace(result, verdict="no_match", reasons=(*said, NO_PROOF))
