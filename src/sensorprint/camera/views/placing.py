"""Search for one photo's placement, and say what follows if there is none."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sensorprint.attribution.results import Attribution
from sensorprint.attribution.scores import MIN_SIDE, unusable
from sensorprint.attribution.search import Located, Search
from sensorprint.camera.enrolling.edits import Edit, jpeg_quality
from sensorprint.camera.results import Examined
from sensorprint.camera.views import reasons
from sensorprint.detect.results import Evidence
from sensorprint.errors import PhotoError
from sensorprint.geometry.placement import Box, Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.geometry.window import Window
from sensorprint.photos import Photo
from sensorprint.photos.inputs import Input


@dataclass(frozen=True, eq=False)
class Placed:
    """A photo, what is `known` of it as it lies, and a placement. `box` is the part of it to test.

    A whole frame that was only mirrored has no `edit`, and needs no view. A placement that was only `hinted`
    at can expose a forgery; short of that, `known` stands. One that is `borrowed` is another photo's.
    """

    photo: Input
    known: Examined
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

    def __call__(self, job: tuple[Input, Examined]) -> Placed | Examined:
        photo, known = job
        try:
            pixels = photo.read().pixels
        except PhotoError as error:
            return known.stopped("unreadable", str(error))
        whole = self.geometry.is_whole(size_of(pixels))
        if reason := unusable(pixels):
            small = min(pixels.shape[:2]) < MIN_SIDE
            return known if whole else known.stopped("too small" if small else "blank", reason)
        found = self.search.find(pixels, confirm=False)
        if found.matched or found.likely:
            placement = replace(found.placement, warp=None)
            if whole and placement == placement.pose:
                box = (0, 0, *self.geometry.frame)
                return Placed(photo, known, placement, box, None) if placement.mirrored else known
            too_small = replace(known, placement=placement).stopped("too small", reasons.TOO_LITTLE)
            return self._edited(job, pixels, placement) or too_small
        known = self._unplaced(known, found, whole=whole)
        hinted = None if whole or found.hint is None else self._edited((photo, known), pixels, found.hint)
        return replace(hinted, hinted=True) if hinted else known

    def _edited(self, job: tuple[Input, Examined], pixels: np.ndarray, placement: Placement) -> Placed | None:
        """None if too little of the photo lies within reach."""
        window = Window.of_photo(placement, size_of(pixels), self.geometry.frame)
        box = window.workable(self.reach, placement)
        if min(box[2:]) < MIN_SIDE:
            return None
        return Placed(*job, placement, box, Edit(window.part(box), jpeg_quality(pixels)))

    def _unplaced(self, known: Examined, found: Located, *, whole: bool) -> Examined:
        said = (reasons.not_found(found, tested_as_it_lies=whole), *[reasons.ONLY_REGION] * self.partial)
        if whole:
            settled = known.evidence.planted or known.evidence.obstacle
            return known if settled else replace(known, notes=(*known.notes, *said))
        evidence = Evidence(Attribution(found.rho, None, found.pce, False), known.evidence.pfa)
        known = replace(known, evidence=evidence, notes=said)
        if math.prod(known.size or ()) * self.pce_per_pixel < found.threshold:
            return known.stopped("too small", *said, reasons.TOO_LITTLE)
        return known
