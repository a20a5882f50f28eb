"""The way of each questioned photo: read, locate, observe, test, conclude. A file is decoded once."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from sensorprint.attribution.scores import MIN_SIDE, Attribution, unusable
from sensorprint.camera.camera import Camera
from sensorprint.camera.originals import Edit, jpeg_quality
from sensorprint.detect.records.findings import Evidence
from sensorprint.enrolment.derived import open_view
from sensorprint.errors import PhotoError
from sensorprint.examination.clips import examine_clip
from sensorprint.examination.conclusion import Conclusion, Examined, Linkable, conclude, with_links
from sensorprint.examination.targets import Target
from sensorprint.examination.testing import Observed, Stack, Tested, Tester
from sensorprint.geometry.marks import Map
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.geometry.region import workable
from sensorprint.locate.edits.search import EDITS
from sensorprint.locate.recognition import Cuts, Location
from sensorprint.photos import Fingerprint, Problem, thumbnail
from sensorprint.photos.inputs import Input
from sensorprint.photos.read import recorded_metadata
from sensorprint.results.examinations import View
from sensorprint.runtime.executor import InTurn, Work, in_shares
from sensorprint.runtime.memory import BATCH_BYTES, BATCH_PHOTOS
from sensorprint.store.cache import caching, current_cache
from sensorprint.store.index import Entry

HINTING_PCE = 9.0
"""Three standard deviations. A resized frame with so much of the fingerprint is worth the forgery test."""

_PREVIEW_SIDE = 720
# For up to so many photos, only the products go to a cluster.
_FEW_PHOTOS = 8


@dataclass(frozen=True)
class Options:
    """What is asked of each photo. `pfa` is the false-alarm rate."""

    pfa: float
    search: bool = False
    thumbnails: bool = False
    maps: bool = False
    links: bool = False


class _Waiting(NamedTuple):
    """A located photo, and what is `known` of it should it not be tested.

    Attributes:
        placement: Where the whole picture lies.
        part: Where the part to test does.
        subject: That part. It is observed at once, unless it has had an `edit` and must wait for its view.
        found: Where the search has found an edited photo.
    """

    known: Examined
    placement: Placement
    part: Placement
    subject: Observed | np.ndarray
    edit: Edit | None = None
    found: Location | None = None


class Examiner:
    """Examines any number of photos against one camera."""

    def __init__(self, camera: Camera, work: Work, options: Options, siblings: Sequence[Target] = ()) -> None:
        self.camera, self.options, self.siblings = camera, options, siblings
        self.geometry, self.work = camera.geometry, work.sized_for(camera.geometry.shape)
        self.tester = Tester(camera, siblings, options.pfa, maps=options.maps, links=options.links)
        self._enrolled = {entry.sha256: entry for entry in camera.index.photos}
        self._searches = options.search and camera.support.quality != "none"

    def conclusions(self, photos: Sequence[Input | Problem]) -> Iterator[Conclusion]:
        """One for each photo, in order. None depends on the others, but for its links."""
        remote = self.work.local is not self.work and len(photos) > _FEW_PHOTOS
        examined = self._on_the_cluster(photos) if remote else self.examined(photos)
        return (
            conclude(each, self.camera)
            for each in (with_links([*examined]) if self.options.links else examined)
        )

    def examined(self, photos: Sequence[Input | Problem]) -> Iterator[Examined]:
        """Each photo with the evidence that it gives alone."""
        planes, batch = self.tester.planes, list[Examined | _Waiting]()
        most = min(len(photos), BATCH_PHOTOS, 1 + BATCH_BYTES // planes.empty_stack(1).nbytes)
        unedited = Stack(planes, most)
        for done, prepared in enumerate(self.work.local.map("Examining photos", self._prepared, photos), 1):
            batch.append(prepared)
            if isinstance(prepared, _Waiting) and isinstance(prepared.subject, Observed):
                unedited.add(prepared.subject)
            held = sum(each.subject.nbytes for each in batch if isinstance(each, _Waiting))
            if held >= BATCH_BYTES or len(batch) >= most or done == len(photos):
                yield from self._tested(batch, unedited)
                batch = []
                unedited.clear()

    def _prepared(self, given: Input | Problem) -> Examined | _Waiting:
        """Read a photo, locate it, and cut out what is to be tested."""
        if isinstance(given, Input) and given.is_clip:
            asked = self.options
            return examine_clip(
                given, self.tester.finder, asked.pfa, search=asked.search, thumbnails=asked.thumbnails
            )
        known, pixels = self._read(given)
        if pixels is None:
            return known
        entry, size = self._enrolled.get(known.sha256 or ""), size_of(pixels)
        if not self.geometry.is_whole(size) and (entry or self.options.search):
            if entry:
                return self._as_enrolled(known, entry)
            if not self._searches:
                return replace(known, evidence=replace(known.evidence, recognisable=False))
            if reason := unusable(pixels):
                return known.stopped("too small" if min(size) < MIN_SIDE else "blank", reason)
        cuts = Cuts(pixels, self.camera.method.denoiser)
        try:
            location = self.tester.finder.locate(cuts, EDITS if self._searches and not entry else None)
        except PhotoError as error:
            return known.stopped("other size", error)
        if (placement := location.placement).box[2:] != size or not self.geometry.is_frame(placement):
            return self._edited(known, pixels, location)
        region = cuts.get(placement, self.geometry.region)
        if reason := unusable(region.pixels):
            return known.stopped("blank", reason)
        known = replace(
            known,
            turn=placement.turn,
            placement=placement if location.attribution.matched or location.edited else None,
            evidence=replace(known.evidence, attribution=location.attribution),
            missed=location.missed,
        )
        if entry:
            return self._as_enrolled(known, entry)
        return _Waiting(
            known, placement, placement.part(self.geometry.region), self.tester.observed(region, location)
        )

    def _read(self, given: Input | Problem) -> tuple[Examined, np.ndarray | None]:
        nothing = Evidence(None, self.options.pfa)
        if isinstance(given, Problem):
            return Examined(path=given.path, sha256=None, evidence=nothing).stopped(
                "unreadable", given.message
            ), None
        try:
            photo = given.read()
        except PhotoError as error:
            known = Examined(path=given.name, sha256=given.sha256_if_readable(), evidence=nothing)
            return known.stopped("unreadable", error), None
        known = Examined(
            path=given.name,
            sha256=photo.sha256,
            size=size_of(photo.pixels),
            metadata=recorded_metadata(photo),
            thumbnail=thumbnail(photo.pixels) if self.options.thumbnails else None,
            preview=thumbnail(photo.pixels, _PREVIEW_SIDE) if self.options.thumbnails else None,
            evidence=nothing,
        )
        return known, photo.pixels

    def _as_enrolled(self, known: Examined, entry: Entry) -> Examined:
        index, known = self.camera.index, known.stopped("enrolled")
        counted = index.counted.index(self._enrolled[index.left_out.get(entry.sha256, entry.sha256)])
        return replace(known, evidence=replace(known.evidence, sharing={counted: "copy"}))

    def _edited(self, known: Examined, pixels: np.ndarray, location: Location) -> Examined | _Waiting:
        """A photo that is no whole frame can be tested only where it has been found, or shows a hint."""
        placement, found, frame = (
            replace(location.placement, warp=None),
            location.attribution,
            self.geometry.frame,
        )
        if missed := location.missed:
            attribution = Attribution(found.rho, None, found.pce, matched=False)
            known = replace(known, evidence=replace(known.evidence, attribution=attribution), missed=missed)
            typical = np.median(self.camera.support.genuine_pce) / math.prod(self.geometry.shape)
            if math.prod(size_of(pixels)) * typical < missed.threshold:
                known = known.stopped("too small")
            if placement.span != (0, 0, *frame) or found.pce < HINTING_PCE:
                return known
        # What siblings share was taken out of the region alone.
        whole = self.camera.holds_whole_frames and not self.siblings
        box = workable(placement, Placement.of_box((0, 0, *frame)) if whole else self.geometry.placement)
        if min(box[2:]) < MIN_SIDE:
            return known if missed else replace(known, placement=placement).stopped("too small")
        part = placement.part(box)
        edit = Edit(part.unposed, jpeg_quality(pixels))
        return _Waiting(known, placement, part, part.picture(pixels), edit, None if missed else location)

    def _tested(self, batch: Sequence[Examined | _Waiting], unedited: Stack) -> list[Examined]:
        """Photos with one edit share a view, and a pass over its planes."""
        by_edit: dict[Edit | None, dict[int, _Waiting]] = defaultdict(dict)
        for position, each in enumerate(batch):
            if isinstance(each, _Waiting):
                by_edit[each.edit][position] = each
        examined = [each.known if isinstance(each, _Waiting) else each for each in batch]
        for edit, photos in by_edit.items():
            waiting = list(photos.values())
            found = (
                self._in_view(edit, waiting)
                if edit
                else self._with_evidence(self.tester, waiting, unedited, self.work)
            )
            for position, each in zip(photos, found, strict=True):
                # A mere hint can expose a forgery, and do nothing else.
                if each.evidence.planted or not (edit and examined[position].missed):
                    examined[position] = each
        return examined

    def _in_view(self, edit: Edit, photos: Sequence[_Waiting]) -> list[Examined]:
        if (view := open_view(self.camera, edit, self.work)) is None:
            return [photo.known.stopped("blank") for photo in photos]
        siblings = [
            Target(name, Fingerprint(edit.placement.render(values, self.geometry.placement), view.geometry))
            for name, values in self.tester.recogniser.others.items()
        ]
        tester = Tester(view, siblings, self.options.pfa, maps=self.options.maps, links=self.options.links)
        described = View(edit.placement.span, edit.placement.size, edit.quality, view.support)

        def observed(photo: _Waiting) -> _Waiting:
            assert isinstance(photo.subject, np.ndarray)
            cuts = Cuts(photo.subject, view.method.denoiser)
            location = tester.recogniser.recognise(cuts, [Placement()])
            if not location.found and (wider := photo.found) and wider.attribution.pce >= wider.threshold:
                location = location.matched_by(
                    wider, math.prod(photo.part.size) / math.prod(photo.placement.size)
                )
            placement = replace(photo.placement, warp=location.placement.warp)
            # Without what it has loaded, a camera is only its index.
            known = replace(
                photo.known,
                turn=placement.turn,
                placement=placement,
                view=described,
                missed=None,
                edited_camera=replace(view),
            )
            region = cuts.get(Placement(), view.geometry.region)
            return photo._replace(known=known, subject=tester.observed(region, location))

        stack, waiting = Stack(tester.planes, len(photos)), []
        for photo in self.work.each(observed, photos):
            stack.add(cast("Observed", photo.subject))
            waiting.append(photo)
        return self._with_evidence(tester, waiting, stack, self.work.local)

    def _on_the_cluster(self, photos: Sequence[Input | Problem]) -> Iterator[Examined]:
        """Each share reads the whole camera, so there are few; but two a worker even out their times."""
        size = min(max(math.ceil(len(photos) / (2 * self.work.workers)), _FEW_PHOTOS), BATCH_PHOTOS)
        job = partial(_share, replace(self.camera), self.options, self.siblings, current_cache().lasting)
        shares = in_shares(photos, size)
        return chain.from_iterable(self.work.map("Examining photos", job, shares))

    def _with_evidence(
        self, tester: Tester, photos: Sequence[_Waiting], stack: Stack, work: Work
    ) -> list[Examined]:
        def examined(job: tuple[_Waiting, Tested]) -> Examined:
            photo, (evidence, marks, warp) = job
            known, sample = replace(photo.known, evidence=evidence), cast("Observed", photo.subject).sample
            if marks is not None and known.size is not None:
                found = Map.of(marks, photo.part.size).in_photo(replace(photo.part, warp=warp), known.size)
                known = replace(known, map=found)
            if sample and evidence.pooled and (evidence.matched or evidence.planted):
                known = replace(known, linkable=Linkable(photo.edit, tester.yardstick, sample))
            return known

        return list(work.each(examined, zip(photos, tester.tested(stack, work), strict=True)))


def _share(
    camera: Camera,
    options: Options,
    siblings: Sequence[Target],
    cache: Path | None,
    photos: Sequence[Input | Problem],
) -> list[Examined]:
    with caching(cache):
        return list(Examiner(camera, Work(InTurn()), options, siblings).examined(photos))
