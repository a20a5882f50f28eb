"""Attribution alone: each exhibit against some fingerprints, and the one answer that follows."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import scipy

from sensorprint.attribution.copies import details, original_of
from sensorprint.attribution.scores import attribute, unusable
from sensorprint.attribution.siblings import Siblings
from sensorprint.errors import CameraError, PhotoError
from sensorprint.examination.library import Member
from sensorprint.examination.targets import Named, Target, load_target
from sensorprint.geometry.placement import TURNS, Placement, Size, poses
from sensorprint.locate.clips.search import Sighting
from sensorprint.locate.edits.search import MOST_SEARCHES, Picture
from sensorprint.locate.recognition import Cuts, Location
from sensorprint.noise.planes import pixel_luminance
from sensorprint.photos import file_sha256, thumbnail
from sensorprint.photos.exchange import Source
from sensorprint.photos.inputs import Input
from sensorprint.photos.read import recorded_metadata
from sensorprint.results.matches import Answer
from sensorprint.runtime.executor import Work

_POSES = poses(TURNS)


@dataclass(frozen=True)
class Compared:
    """One exhibit against one fingerprint. It has a `location`, unless an `obstacle` kept the two apart.

    Attributes:
        original: The camera's photo of which the exhibit is a copy.
        centred: The size of a bare fingerprint, if it was taken for the centre of the photo.
        as_frame: Whether the search ended with whole frames, since another camera matched or a library was
            screened.
        kinship: For two fingerprints that agree without a sibling to check it: "model" if they share far less
            than one unit would, and "untold" if there was nothing to tell that by.
        sighting: For a clip, how it was found and what it shows over time.
    """

    against: str
    location: Location | None = None
    obstacle: str | None = None
    original: Source | None = None
    centred: Size | None = None
    as_frame: bool = False
    kinship: Literal["model", "untold"] | None = None
    sighting: Sighting | None = None

    @property
    def matched(self) -> bool:
        """A photo's own noise is in a fingerprint that was made from it, so finding that says nothing."""
        found = self.location is not None and self.location.attribution.matched
        return found and not (self.original and self.original.used)


@dataclass(frozen=True)
class Comparisons:
    """One exhibit against each fingerprint, but for those that a screening `dismissed`.

    Attributes:
        error: Why it could not be read.
        decoded: The decoder's notes on it.
        size: That of a photo; a fingerprint has none.
    """

    path: str
    pairs: tuple[Compared, ...]
    error: str | None = None
    sha256: str | None = None
    size: Size | None = None
    decoded: tuple[str, ...] = ()
    dismissed: int = 0
    metadata: Mapping[str, Any] = field(default_factory=dict)
    thumbnail: bytes | None = None

    @classmethod
    def unread(cls, path: str, library: Sequence[Member], error: object) -> "Comparisons":
        """Those of a file that cannot be read. A library's fingerprints get no row for it."""
        named = [each for each in library if not each.screened] or library[:1]
        return cls(path, tuple(Compared(each.name) for each in named), str(error))

    @property
    def answer(self) -> tuple[Answer, list[Compared]]:
        """The answer, and the pairs that it speaks of."""
        if self.error:
            return "error", []
        if copied := [each for each in self.pairs if each.original]:
            return "copy", copied
        matched = [each for each in self.pairs if each.matched]
        return "several" if len(matched) > 1 else "match" if matched else "none", matched


def false_match_rate(library: Sequence[Member]) -> float:
    """A bound for one exhibit against all these, if chance correlations are normally distributed.

    The chances of all searches add up at most. A camera's threshold on ρ admits a lower PCE, in each pose.
    """
    method = library[0].method
    lenient = sum(bool(each.camera and each.camera.support.rho_threshold is not None) for each in library)
    low_pce = len(_POSES) * float(scipy.special.ndtr(-(method.pce_floor**0.5)))
    return len(library) * MOST_SEARCHES * method.false_match_chance + lenient * low_pce


def compare_photo(
    library: Sequence[Member], job: tuple[Input, list[int] | None], *, search: bool, thumbnails: bool
) -> Comparisons:
    """One photo against each member. Of the screened ones, a shortlist may leave only some to be tested."""
    photo, shortlist = job
    try:
        read = photo.read()
    except PhotoError as error:
        return replace(Comparisons.unread(photo.name, library, error), sha256=photo.sha256_if_readable())
    screened = [each for each in library if each.screened]
    dismissed = set() if shortlist is None else set(screened) - {screened[index] for index in shortlist}
    exhibit = _Exhibit(Picture(Cuts(read.pixels, library[0].method.denoiser)), read.sha256)
    members = [each for each in library if each not in dismissed]
    pairs = [exhibit.as_frame(each, search=search) for each in members]
    # A whole frame of one camera is no crop of another's. But an array's frame is not known.
    placed = any(pair.location and pair.location.found for pair in pairs)
    exhibit.file.cuts.known.clear()
    for number, each in enumerate(members if search else ()):
        if not (each.screened and dismissed) and not (placed and each.record.geometry):
            pairs[number] = exhibit.further(each, pairs[number])
    pairs = [*map(exhibit.with_original, members, pairs)]
    known = Comparisons(
        photo.name, tuple(pairs), None, read.sha256, exhibit.file.size, read.notes, len(dismissed)
    )
    return replace(
        known, metadata=recorded_metadata(read), thumbnail=thumbnail(read.pixels) if thumbnails else None
    )


class _Exhibit:
    def __init__(self, file: Picture, sha256: str) -> None:
        self.file, self.sha256, self.unusable = file, sha256, unusable(file.pixels)
        self._details: list[np.ndarray] = []

    def as_frame(self, member: Member, *, search: bool) -> Compared:
        """Take it for a whole frame.

        With `search`, that may have been resized, or set into a larger picture.
        """
        if self.unusable:
            return Compared(member.name, obstacle=self.unusable)
        finder, file = member.finder(), self.file
        geometry, bare = finder.recogniser.geometry, member.record.geometry is None
        among = geometry.centred_in(file.pixels) if bare and not geometry.is_whole(file.size) else []
        try:
            found = finder.locate(file.cuts, () if search else None, among, file)
            if (
                not search
                and not found.found
                and (reason := unusable(file.cuts.get(found.placement, geometry.region).pixels))
            ):
                raise PhotoError(f"The region that the fingerprint covers cannot be used. {reason}")
        except PhotoError as error:
            return Compared(member.name, obstacle=str(error))
        centred = geometry.frame if among and not found.edited else None
        return Compared(
            member.name, replace(found, missed=None), centred=centred, as_frame=search and not found.found
        )

    def further(self, member: Member, pair: Compared) -> Compared:
        """Search for every other edit, unless it has been found."""
        if pair.location is None or pair.location.found:
            return pair
        found = member.finder().further(self.file, pair.location)
        return Compared(member.name, found, centred=None if found.edited else pair.centred)

    def with_original(self, member: Member, pair: Compared) -> Compared:
        return replace(pair, original=self._original(member, pair.location))

    def _original(self, member: Member, found: Location | None) -> Source | None:
        """By its bytes; or else by its picture, as a whole frame or where it was found."""
        if same := member.record.source_with(self.sha256):
            return same
        if self.unusable or not (hashed := [each for each in member.record.sources if each.picture_hash]):
            return None
        if not self._details:
            wholes = [details(pixel_luminance(each.pixels)) for each in self.file.boxes]
            self._details = [pose.upright(each) for each in wholes for pose in _POSES]
        tried = self._details
        if found and found.found and found.edited:
            light = pixel_luminance(found.placement.picture(self.file.pixels))
            tried = [*tried, details(light, found.placement, member.frame)]
        index = original_of(tried, [each.picture_hash for each in hashed])
        return None if index is None else hashed[index]


def compare_fingerprint(item: Named, label: str, library: Sequence[Member], work: Work) -> Comparisons:
    """A fingerprint or a camera against each member. It is named by `label` unless it has a path."""
    name = os.fspath(item) if isinstance(item, str | os.PathLike) else label
    try:
        questioned = load_target(item, name, library[0].method, work)
    except (PhotoError, CameraError) as error:
        return Comparisons.unread(name, library, error)
    camera, is_file = questioned.camera, name != label and os.path.isfile(name)  # noqa: PTH113
    sha256 = camera.index.sha256 if camera else file_sha256(name) if is_file else None
    return Comparisons(name, tuple(_fingerprints(questioned, member) for member in library), sha256=sha256)


def _fingerprints(questioned: Target, member: Member) -> Compared:
    """Are two fingerprints one unit's, where both are known?"""
    finder = member.finder()
    target, recogniser, method = finder.target, finder.recogniser, member.method
    try:
        if not target.fits(questioned):
            sizes = ["{}×{}".format(*each.geometry.frame) for each in (questioned, target)]
            raise PhotoError(
                f"Its frame is {sizes[0]}, but that of {target.name} is {sizes[1]}, so they cannot be "
                "compared. Match one camera's photos against the other."
            )
        values = target.on_region(questioned, method)
    except PhotoError as error:
        return Compared(member.name, obstacle=str(error))
    found = attribute(values, recogniser.fingerprint, method)
    kinship: Literal["model", "untold"] | None = None
    if found.matched and recogniser.siblings:
        found = recogniser.siblings.compare(values, np.ones_like(values), found)
    elif found.matched:
        # Fingerprints are so much cleaner than photos that even a faint pattern of the model gives a peak.
        first, other = (target, questioned) if target.camera else (questioned, target)
        control, others = first.control(), {other.name: first.on_region(other, method)}
        if not Siblings(first.fingerprint.values, others, method, control=control).relations[0].same_unit:
            kinship = "untold" if control is None else "model"
            found = replace(found, matched=control is None)
    return Compared(member.name, Location(Placement(), found, method.pce_decisive), kinship=kinship)
