"""One clip against each of some fingerprints, or against the camera that is examined."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sensorprint.attribution.copies import original_of
from sensorprint.detect.records.findings import Evidence
from sensorprint.enrolment.footage import Filmed, read_clip
from sensorprint.errors import PhotoError
from sensorprint.examination.conclusion import Examined
from sensorprint.examination.library import Member
from sensorprint.examination.matching import Compared, Comparisons
from sensorprint.examination.targets import Finder
from sensorprint.geometry.placement import Placement, Size
from sensorprint.locate.recognition import Location
from sensorprint.photos import thumbnail
from sensorprint.photos.exchange import Source
from sensorprint.photos.inputs import Input
from sensorprint.runtime.memory import room_for


def compare_clip(library: Sequence[Member], given: Input, *, search: bool, thumbnails: bool) -> Comparisons:
    """A clip is too faint for a screening. So a library's members all get the first tries, but no search."""
    try:
        clip = read_clip(given, library[0].method)
    except PhotoError as error:
        return replace(Comparisons.unread(given.name, library, error), sha256=given.sha256_if_readable())
    exhibit = _Exhibit(clip)
    pairs = tuple(exhibit.against(each, search=search and not each.screened) for each in library)
    picture = thumbnail(clip.pictures[len(clip.pictures) // 2]) if thumbnails and clip.pictures else None
    return Comparisons(given.name, pairs, None, clip.sha256, clip.size, clip.notes, 0, clip.metadata, picture)


def examine_clip(given: Input, finder: Finder, pfa: float, *, search: bool, thumbnails: bool) -> Examined:
    """A clip is only attributed. So if it has the fingerprint of the finder's camera, that is an obstacle."""
    camera = finder.target.camera
    assert camera is not None
    member = Member(camera.name, camera, camera.record, finder.method, held=finder)
    found = compare_clip([member], given, search=search, thumbnails=thumbnails)
    known = Examined(path=given.name, sha256=found.sha256, evidence=Evidence(None, pfa))
    if found.error:
        return known.stopped("unreadable", found.error)
    known = replace(known, size=found.size, metadata=found.metadata, thumbnail=found.thumbnail, clip=found)
    (pair,) = found.pairs
    if (seen := pair.sighting) is None:
        return known.stopped("blank")
    scores, placement = seen.location.attribution, seen.location.placement
    recognisable = camera.support.quality != "none"
    evidence = Evidence(scores, pfa, "clip" if scores.matched or pair.original else None, recognisable)
    known = replace(known, evidence=evidence, over_time=seen.over_time)
    return replace(known, placement=placement, turn=placement.turn) if scores.matched else known


class _Exhibit:
    def __init__(self, clip: Filmed) -> None:
        self.clip = clip
        self._details: dict[tuple[Placement, Size], list[np.ndarray]] = {}

    def against(self, member: Member, *, search: bool) -> Compared:
        clip = self.clip
        if clip.footage is None:
            return Compared(member.name, obstacle=clip.unusable)
        known = [each.placement for each in member.record.framings if each.size == clip.size][:1]
        same = member.record.source_with(clip.sha256)
        try:
            with room_for(clip.footage.noise.shape):
                seen = member.finder().clips.sight(clip.footage, known, search=search and not same)
        except PhotoError as error:
            return Compared(member.name, obstacle=str(error))
        original = same or self._original(member, seen.location)
        return Compared(member.name, seen.location, original=original, sighting=replace(seen, noise=None))

    def _original(self, member: Member, location: Location) -> Source | None:
        """The photo or clip whose picture one of the frames has, as a Live Photo's clip has its still's."""
        hashed = [each for each in member.record.sources if each.picture_hash]
        if not hashed or (member.screened and not location.found):
            return None
        if (key := (location.placement, member.frame)) not in self._details:
            self._details[key] = self.clip.details(*key)
        tried = self._details[key]
        if not location.found:
            tried = [*tried, *(each[::-1, ::-1] for each in tried)]
        index = original_of(tried, [each.picture_hash for each in hashed])
        return None if index is None else hashed[index]
