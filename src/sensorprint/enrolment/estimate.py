"""The fingerprint of a set of photos. `enroll` and `fingerprint` both get theirs here."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint.attribution.agreement import Pairs, absent_from_references, strays_among
from sensorprint.attribution.copies import details, picture_hash
from sensorprint.attribution.periodic import remove_periodic
from sensorprint.attribution.scores import Periods, unusable
from sensorprint.enrolment.sifting import Placed, edits, grainy, other_sensors
from sensorprint.errors import PhotoError, UsageError
from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.geometry.region import Crop, Geometry
from sensorprint.locate.alignment import align, aligned, coarse_noise, sample, steady
from sensorprint.locate.consensus import Sample, orient, take_sample
from sensorprint.locate.warp_search import has_room_for_a_warp
from sensorprint.method import Method
from sensorprint.noise.cells import Overlay
from sensorprint.noise.denoising import Filtered, clean
from sensorprint.noise.fingerprint import FingerprintSums
from sensorprint.noise.overlay import Votes
from sensorprint.noise.planes import luminance, pixel_luminance
from sensorprint.photos import Fingerprint, Problem
from sensorprint.photos.exchange import Source
from sensorprint.photos.inputs import Input, problem
from sensorprint.runtime.executor import Work

# Sums are large, and a folder may hold any number of sizes.
_SIZES_SUMMED_AT_ONCE = 2
# Up to so many photos, keeping the coarse noise of all in the first pass costs less than denoising some
# again. So it does for any number, once one is known to be warped.
_KEPT_AT_ONCE = 40


@dataclass(frozen=True)
class Findings:
    """What summing some photos has shown.

    Attributes:
        strays: The positions among them of those that lack the noise which most of the others clearly share.
        periods: Those of the repeating patterns that were taken out.
        absent: Whether the photos certainly share too little to hold a fingerprint.
        split: The counts of the two commonest sensors, if they are about even.
        covered: The share of the region that a fixed overlay covers. The fingerprint is zero there.
    """

    strays: tuple[int, ...]
    periods: Periods
    absent: bool
    split: tuple[int, int] | None
    covered: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fingerprint, and what became of each photo.

    Attributes:
        used: The photos in it, each with its placement.
        problems: The photos that could not be used, each with the reason.
        repeated: Photos that count once, each with the one that has the same bytes or the same picture.
    """

    fingerprint: Fingerprint
    findings: Findings
    used: dict[Input, Placement]
    problems: list[Problem]
    repeated: dict[Input, Input]


def estimate_from(
    photos: Sequence[Input],
    crop: Crop,
    method: Method,
    work: Work,
    *,
    enrolled: bool = False,
    warped: bool = False,
    kept: Collection[Input] = (),
    lost: Sequence[Problem] = (),
) -> Estimate:
    """Sum eq. 1 over those of `photos` that have the commonest size.

    Photos that the camera warped are aligned first, strays are left out unless `kept`, and overlays and
    periodic patterns are taken out of the sum. Unless the photos are `enrolled`, they are also turned to
    agree, edits give way to their originals, and each gets a picture hash. Knowing that some are `warped`
    only saves time.

    Raises:
        PhotoError: None could be used. The message has the first causes, those `lost` earlier too.
    """
    read = partial(_read, crop, method, coarse=warped or len(photos) <= _KEPT_AT_ONCE, hashed=not enrolled)
    first = _FirstPass(photos, read, method, work, list(lost))
    frame, used, pairs = first.oriented(upright=enrolled)
    # A photo and its edit agree so well that the other photos would look like strays beside them.
    if not enrolled and (copies := edits(list(used.items()), pairs, method)):
        first.repeated |= copies
        frame, used, pairs = first.oriented(upright=False)
    geometry, problems = Geometry.choose(frame, crop), first.problems + first.other_sizes(frame)

    strays, aligned_pairs = strays_among(pairs.scores, pairs.samples), None
    if planes := _coarse_unless_steady(used, first.coarse, geometry, method, work, all_agree=strays == ()):
        warps, aligned_pairs = align(planes, geometry, method, work.each)
        used = {photo: replace(used[photo], warp=warp) for photo, warp in zip(used, warps, strict=True)}
        if (still := strays_among(aligned_pairs.scores, aligned_pairs.samples)) is not None:
            strays = still
    placed = list(used.items())
    foreign, split = other_sensors(placed, aligned_pairs or pairs, kept, method, work)
    foreign |= {
        photo for photo, where in (placed[n] for n in strays or ()) if not where.warp and photo not in kept
    }
    used = {photo: placement for photo, placement in placed if photo not in foreign}

    raw, overlay = first.sums.pop(frame, _Sum()).mended(used, geometry, method, work)
    if grainy(list(used.items()), pairs):
        overlay = Overlay(np.ones_like(overlay.cells))
    # The clean-up would spread an overlay, and then spreads the rest into its place.
    values, periods = remove_periodic(clean(overlay.cleared(raw)))
    absent = aligned_pairs is not None and absent_from_references(aligned_pairs, method)
    left_out = tuple(position for position, photo in enumerate(photos) if photo in foreign)
    findings = Findings(left_out, periods, absent, split, overlay.share)
    fingerprint = Fingerprint(overlay.cleared(values), geometry, len(used), first.sources(used))
    return Estimate(fingerprint, findings, used, problems, first.repeated)


def _coarse_unless_steady(
    used: dict[Input, Placement],
    known: dict[Input, np.ndarray],
    geometry: Geometry,
    method: Method,
    work: Work,
    *,
    all_agree: bool,
) -> list[np.ndarray]:
    """Each photo's coarse noise. None without room for a warp, or if they `all_agree` and seem steady."""
    if len(used) < 2 or not has_room_for_a_warp(geometry.shape):
        return []
    planes = {photo: known[photo] for photo, where in used.items() if photo in known and not where.turn}

    def of(photos: Sequence[Input]) -> list[np.ndarray]:
        new = [photo for photo in photos if photo not in planes]
        found = work.map(
            "Aligning photos", partial(_coarse, geometry, method), [(photo, used[photo]) for photo in new]
        )
        planes.update(zip(new, found, strict=True))
        return [planes[photo] for photo in photos]

    photos = list(used)
    return [] if all_agree and steady(of([photos[index] for index in sample(len(photos))])) else of(photos)


def _coarse(geometry: Geometry, method: Method, job: Placed) -> np.ndarray:
    region = job[1].cut(job[0].read().pixels, geometry.region)
    return coarse_noise(region, Filtered.of(region, method.denoiser).residuals)


def _filtered(geometry: Geometry, method: Method, job: Placed) -> Filtered:
    region, warp = job[1].cut(job[0].read().pixels, geometry.region), job[1].warp
    return aligned(region, warp, method.denoiser) if warp else Filtered.of(region, method.denoiser)


class _Sum:
    """The sums of eq. 1 and the votes for an overlay, over some `photos` as they lie."""

    def __init__(self) -> None:
        self.sums, self.votes, self.photos = FingerprintSums(), Votes(), list[Input]()

    def add(self, photo: Filtered, times: int = 1) -> None:
        self.sums.add_photo(photo, times=times)
        # The green channel is nearly the luminance.
        self.votes.add(photo.residuals[len(photo.residuals) // 2], times)

    def mended(
        self, used: dict[Input, Placement], geometry: Geometry, method: Method, work: Work
    ) -> tuple[np.ndarray, Overlay]:
        """Eq. 1's luminance for the `used` photos, and their overlay. Few that lay wrongly are taken out."""
        wrong = [photo for photo in self.photos if used.get(photo) != Placement()]
        # One that is left out must not even leave a rounding error.
        if 3 * len(wrong) > len(self.photos) or any(photo not in used for photo in wrong):
            self.sums, self.votes, self.photos, wrong = FingerprintSums(), Votes(), [], []
        right = set(self.photos) - set(wrong)
        jobs = [(photo, Placement()) for photo in wrong] + [
            each for each in used.items() if each[0] not in right
        ]
        for done, filtered in enumerate(
            work.map("Summing aligned photos", partial(_filtered, geometry, method), jobs)
        ):
            self.add(filtered, times=-1 if done < len(wrong) else 1)
            del filtered
        return luminance(self.sums.raw()), self.votes.overlay()


class _Read(NamedTuple):
    """A photo's sample; and, as if it were unturned and of the camera's size, its region's noise."""

    sha256: str
    sample: Sample
    details: np.ndarray | None
    filtered: Filtered | None = None
    coarse: np.ndarray | None = None


def _read(crop: Crop, method: Method, photo: Input, *, coarse: bool, hashed: bool) -> _Read | Problem:
    try:
        decoded = photo.read()
    except PhotoError as error:
        return problem(photo.name, error)
    if reason := unusable(decoded.pixels):
        return problem(photo.name, reason)
    picture = details(pixel_luminance(decoded.pixels)) if hashed else None
    found = _Read(decoded.sha256, take_sample(decoded.pixels, method.denoiser), picture)
    # The crop is at fault only if it does not fit the size that most photos have.
    with suppress(UsageError):
        region = Geometry.choose(size_of(decoded.pixels), crop).cut(decoded.pixels)
        filtered, wanted = (
            Filtered.of(region, method.denoiser),
            coarse and has_room_for_a_warp(region.shape),
        )
        found = found._replace(
            filtered=filtered, coarse=coarse_noise(region, filtered.residuals) if wanted else None
        )
    return found


class _FirstPass:
    """Reads each photo once. It keeps a sample of each distinct one, and sums for the first sizes met."""

    def __init__(
        self,
        photos: Sequence[Input],
        read: Callable[[Input], _Read | Problem],
        method: Method,
        work: Work,
        problems: list[Problem],
    ) -> None:
        self.method, self.work, self.problems = method, work, problems
        self.repeated: dict[Input, Input] = {}
        self.coarse: dict[Input, np.ndarray] = {}
        self.sums: dict[Size, _Sum] = {}
        self._samples: dict[Input, Sample] = {}
        self._first: dict[str, Input] = {}
        self._pictures: dict[Input, tuple[str, np.ndarray | None]] = {}
        found = work.map("Estimating the fingerprint", read, photos)
        for photo in photos:
            self._add(photo, next(found))
        # This lets it report its last step, and end.
        next(found, None)
        if not self._samples:
            raise PhotoError(f"No photo could be used. {' '.join(each.message for each in problems[:3])}")

    def _add(self, photo: Input, read: _Read | Problem) -> None:
        if isinstance(read, Problem):
            self.problems.append(read)
        elif (first := self._first.setdefault(read.sha256, photo)) is not photo:
            self.repeated[photo] = first
        else:
            self._samples[photo], size = read.sample, read.sample.size
            self._pictures[photo] = read.sha256, read.details
            if read.coarse is not None:
                self.coarse[photo] = read.coarse
            if read.filtered and (size in self.sums or len(self.sums) < _SIZES_SUMMED_AT_ONCE):
                self.sums.setdefault(size, _Sum()).add(read.filtered)
                self.sums[size].photos.append(photo)

    def oriented(self, *, upright: bool) -> tuple[Size, dict[Input, Placement], Pairs]:
        """The commonest frame, the placement of each distinct photo that has it, and how well those agree."""
        self._samples = {photo: each for photo, each in self._samples.items() if photo not in self.repeated}
        found = orient(list(self._samples.values()), self.method)
        placed = zip(self._samples, found.placements, strict=True)
        used = {photo: Placement() if upright else where for photo, where in placed if where}
        return found.frame, used, found.pairs(self.work.each)

    def sources(self, used: dict[Input, Placement]) -> tuple[Source, ...]:
        """What tells the `used` photos and their copies."""
        found = ((photo.name, placement, *self._pictures[photo]) for photo, placement in used.items())
        return tuple(
            Source(name, sha256, b"" if each is None else picture_hash(placement.upright(each), sha256))
            for name, placement, sha256, each in found
        )

    def other_sizes(self, frame: Size) -> list[Problem]:
        """A problem for each photo that lacks this frame."""
        return [
            problem(
                photo.name,
                "it is {}×{}, but the fingerprint is made from the photos of {}×{}, so it was left out. Use "
                "its uncropped original, or make a separate fingerprint for that size.".format(
                    *each.size, *frame
                ),
            )
            for photo, each in self._samples.items()
            if sorted(each.size) != sorted(frame)
        ]
