"""The fingerprint of a set of photos. `enroll` and `fingerprint` both get theirs here."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from sensorprint import noise
from sensorprint.attribution.absence import absent_from_references
from sensorprint.attribution.alignment import Alignment, Sketch, align, aligned, sample, steady
from sensorprint.attribution.consensus import Orientation, Sample, orient, take_sample
from sensorprint.attribution.periodic import remove_periodic
from sensorprint.attribution.results import Periods, as_periods
from sensorprint.attribution.scores import unusable
from sensorprint.attribution.warp_search import has_room_for_a_warp
from sensorprint.camera.sifting import edits, grainy, other_sensors
from sensorprint.errors import PhotoError, UsageError
from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.geometry.region import Crop, Geometry
from sensorprint.noise.overlay import Overlay, Votes
from sensorprint.noise.planes import LUMINANCE
from sensorprint.noise.strips import is_large
from sensorprint.photos import Fingerprint, Problem
from sensorprint.photos.inputs import Input, problem
from sensorprint.runtime.executor import Work

# Sums are large, and a folder may hold any number of sizes.
_SIZES_SUMMED_AT_ONCE = 2
# Up to so many photos, sketching all in the first pass costs less than denoising some again.
_SKETCHED_AT_ONCE = 40
_SUMMING = "Summing aligned photos"


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fingerprint, and what became of each photo.

    Attributes:
        used: The photos in it, each with its placement.
        problems: The photos left out, each with the reason.
        repeated: Photos that count once, each with the one that has the same bytes or the same picture.
        strays: Photos left out for lacking the noise that most of the others clearly share.
        periods: Those of the repeating patterns that were taken out.
        absent: Whether the photos certainly share too little to hold a fingerprint.
        split: The counts of the two commonest sensors, if they are about even.
        covered: The share of the region that a fixed overlay covers. The fingerprint is zero there.
    """

    fingerprint: Fingerprint
    used: dict[Input, Placement]
    problems: list[Problem]
    repeated: dict[Input, Input]
    strays: list[Input]
    periods: Periods
    absent: bool
    split: tuple[int, int] | None
    covered: float


def estimate_from(
    photos: Sequence[Input],
    crop: Crop,
    work: Work,
    *,
    enrolled: bool = False,
    kept: Collection[Input] = (),
    lost: Sequence[Problem] = (),
) -> Estimate:
    """Sum eq. 1 over those of `photos` that have the commonest size.

    Photos that the camera warped are aligned first, strays are left out unless `kept`, and overlays and
    periodic patterns are taken out of the sum. Unless the photos are `enrolled`, they are also turned to
    agree, and edits give way to their originals.

    Raises:
        PhotoError: None could be used. The message has the first causes, those `lost` earlier too.
    """
    survey = _Survey(list(lost))
    look_at = partial(_look, crop=crop, sketched=len(photos) <= _SKETCHED_AT_ONCE)
    looks = work.map("Estimating the fingerprint", look_at, photos)
    for look, photo in zip(looks, photos, strict=True):
        survey.add(photo, look)
    if not survey.samples:
        raise PhotoError(f"No photo could be used. {' '.join(each.message for each in survey.problems[:3])}")

    orientation, used = survey.orient(upright=enrolled)
    agreement = orientation.agreement(work.local.executor)
    # A photo and its edit agree so well that the other photos would look like strays beside them.
    if not enrolled and survey.drop(edits(list(used.items()), agreement.pairs)):
        orientation, used = survey.orient(upright=False)
        agreement = orientation.agreement(work.local.executor)
    geometry, readable = Geometry.choose(orientation.frame, crop), list(survey.samples)
    survey.problems += [
        _other_size(photo, survey.samples[photo].size, geometry.frame)
        for photo in readable
        if photo not in used
    ]

    strays = [readable[index] for index in agreement.doubtful]
    alignment = _alignment(used, survey.sketches, geometry, work, all_agree=agreement.clear and not strays)
    if alignment:
        used = {
            photo: replace(used[photo], warp=warp) for photo, warp in zip(used, alignment.warps, strict=True)
        }
        if alignment.outsiders is not None:
            strays = [photo for index, photo in enumerate(used) if index in alignment.outsiders]
    placed, pairs = list(used.items()), (alignment and alignment.pairs) or agreement.pairs
    sensors = other_sensors(placed, pairs, kept, work)
    foreign = {photo for photo in strays if used[photo].warp is None and photo not in kept} | sensors.others
    strays = [photo for photo in used if photo in foreign]
    used = {photo: placement for photo, placement in placed if photo not in foreign}

    if is_large(geometry.shape):
        raw, votes = _by_channel(used, geometry, work)
    else:
        raw, votes = _mended(survey.totals.get(geometry.frame, _Total()), used, geometry, work)
    overlay = votes.overlay()
    del votes
    if grainy(list(used.items()), agreement.pairs):
        overlay = Overlay(np.ones_like(overlay.cells))
    # The clean-up would spread an overlay, and then spreads the rest into its place.
    values, periods = remove_periodic(noise.clean(overlay.cleared(raw)))
    values = overlay.cleared(values)
    return Estimate(
        Fingerprint(values, geometry, len(used)),
        used,
        survey.problems,
        survey.repeated,
        strays=strays,
        periods=as_periods(periods),
        absent=alignment is not None and absent_from_references(alignment),
        split=sensors.split,
        covered=overlay.share,
    )


def _mended(
    total: "_Total", used: dict[Input, Placement], geometry: Geometry, work: Work
) -> tuple[np.ndarray, Votes]:
    """The first pass took every photo as it lay. If that was wrong for only a few, they are taken out."""
    wrong = [photo for photo in total.photos if used.get(photo) != Placement()]
    # One that is left out must not even leave a rounding error.
    if 3 * len(wrong) > len(total.photos) or any(photo not in used for photo in wrong):
        total, wrong = _Total(), []
    right = set(total.photos) - set(wrong)
    jobs = [(photo, Placement()) for photo in wrong] + [each for each in used.items() if each[0] not in right]
    for done, filtered in enumerate(work.map(_SUMMING, partial(_filter, geometry=geometry), jobs)):
        total.add(filtered, times=-1 if done < len(wrong) else 1)
    assert total.votes is not None
    return noise.luminance(total.sums.raw()), total.votes


def _by_channel(used: dict[Input, Placement], geometry: Geometry, work: Work) -> tuple[np.ndarray, Votes]:
    """The same for a large region, whose six sums would not fit. Each photo is read three times."""
    mixed, votes = np.zeros(geometry.shape, np.float32), Votes(geometry.shape)
    for channel, weight in enumerate(LUMINANCE):
        sums, job = noise.FingerprintSums(), partial(_filter, geometry=geometry, channel=channel)
        for filtered in work.map(f"{_SUMMING}, channel {channel + 1} of 3", job, list(used.items())):
            sums.add_photo(filtered)
            if channel == 1:
                votes.add(filtered.residuals[0])
            del filtered
        mixed += weight * sums.raw()[0]
    return mixed, votes


def _alignment(
    used: dict[Input, Placement],
    known: dict[Input, Sketch],
    geometry: Geometry,
    work: Work,
    *,
    all_agree: bool,
) -> Alignment | None:
    """None if no warp could be found, or if photos that `all_agree` at the centre also seem steady."""
    if len(used) < 2 or not has_room_for_a_warp(geometry.shape):
        return None
    jobs, sketch = list(used.items()), partial(_sketch, geometry=geometry)
    sketches = {n: known[photo] for n, (photo, where) in enumerate(jobs) if photo in known and not where.turn}
    chosen = [index for index in sample(len(jobs)) if index not in sketches]
    sketches |= zip(chosen, work.executor.map(sketch, [jobs[index] for index in chosen]), strict=True)
    if all_agree and steady(sketches[index] for index in sample(len(jobs))):
        return None
    others = [index for index in range(len(jobs)) if index not in sketches]
    found = list(work.map("Aligning photos", sketch, [jobs[index] for index in others]))
    sketches |= dict(zip(others, found, strict=True))
    return align(
        (sketches[index] for index in range(len(jobs))), centre=geometry.centre, executor=work.local.executor
    )


def _sketch(job: tuple[Input, Placement], *, geometry: Geometry) -> Sketch:
    photo, placement = job
    return Sketch.of(placement.cut(photo.read().pixels, geometry.region))


@dataclass(frozen=True, eq=False)
class _Look:
    sha256: str
    sample: Sample
    filtered: noise.Filtered | None
    sketch: Sketch | None = None


def _look(photo: Input, *, crop: Crop, sketched: bool) -> _Look | Problem:
    """A photo filtered as if it were unturned and of the camera's size, and the sample that will tell."""
    try:
        decoded = photo.read()
    except PhotoError as error:
        return problem(photo.name, error)
    if reason := unusable(decoded.pixels):
        return problem(photo.name, reason)
    try:
        geometry = Geometry.choose(size_of(decoded.pixels), crop)
    except UsageError:
        # The crop is at fault only if it does not fit the size that most photos have.
        return _Look(decoded.sha256, take_sample(decoded.pixels), None)
    if is_large(geometry.shape):
        return _Look(decoded.sha256, take_sample(decoded.pixels), None)
    filtered = noise.Filtered.of(region := geometry.cut(decoded.pixels))
    sketch = (
        Sketch.of(region, filtered.residuals) if sketched and has_room_for_a_warp(geometry.shape) else None
    )
    return _Look(
        decoded.sha256, take_sample(decoded.pixels, (geometry, filtered.residuals)), filtered, sketch
    )


def _filter(
    job: tuple[Input, Placement], *, geometry: Geometry, channel: int | None = None
) -> noise.Filtered:
    photo, placement = job
    pixels = placement.cut(photo.read().pixels, geometry.region)
    if channel is not None and pixels.ndim == 3:
        pixels = pixels[..., channel].copy()
    return noise.Filtered.of(pixels) if placement.warp is None else aligned(pixels, placement.warp)


@dataclass
class _Total:
    sums: noise.FingerprintSums = field(default_factory=noise.FingerprintSums)
    photos: list[Input] = field(default_factory=list)
    votes: Votes | None = None

    def add(self, photo: noise.Filtered, times: int = 1) -> None:
        self.sums.add_photo(photo, times=times)
        self.votes = self.votes or Votes(photo.residuals.shape[1:])
        # The green channel is nearly the luminance.
        self.votes.add(photo.residuals[len(photo.residuals) // 2], times)


class _Survey:
    """What the first pass keeps: a sample of each distinct photo, and sums for the first sizes met."""

    def __init__(self, problems: list[Problem]) -> None:
        self.problems = problems
        self.repeated: dict[Input, Input] = {}
        self.samples: dict[Input, Sample] = {}
        self.sketches: dict[Input, Sketch] = {}
        self.totals: dict[Size, _Total] = {}
        self._first: dict[str, Input] = {}

    def add(self, photo: Input, look: _Look | Problem) -> None:
        if isinstance(look, Problem):
            self.problems.append(look)
        elif (first := self._first.setdefault(look.sha256, photo)) is not photo:
            self.repeated[photo] = first
        else:
            self.samples[photo], size = look.sample, look.sample.size
            if look.sketch:
                self.sketches[photo] = look.sketch
            if look.filtered is not None and (
                size in self.totals or len(self.totals) < _SIZES_SUMMED_AT_ONCE
            ):
                total = self.totals.setdefault(size, _Total())
                total.add(look.filtered)
                total.photos.append(photo)

    def orient(self, *, upright: bool) -> tuple[Orientation, dict[Input, Placement]]:
        """How the photos lie, and the placement of each that has the commonest size."""
        found = orient(list(self.samples.values()))
        placed = zip(self.samples, found.placements, strict=True)
        return found, {photo: Placement() if upright else where for photo, where in placed if where}

    def drop(self, copies: dict[Input, Input]) -> bool:
        """Count each of these photos as the one that it maps to. Whether there were any."""
        self.repeated |= copies
        self.samples = {photo: each for photo, each in self.samples.items() if photo not in copies}
        return bool(copies)


def _other_size(photo: Input, size: Size, frame: Size) -> Problem:
    return problem(
        photo.name,
        f"it is {size[0]}×{size[1]}, but the fingerprint is made from the photos of {frame[0]}×{frame[1]}, "
        "so it was left out. Use its uncropped original, or make a separate fingerprint for that size.",
    )
