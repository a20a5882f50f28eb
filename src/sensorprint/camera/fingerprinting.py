"""A fingerprint from photos, without a camera folder."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial

from sensorprint import noise
from sensorprint.attribution.orientation import Orientation, Sample, orient, take_sample
from sensorprint.attribution.scores import unusable
from sensorprint.camera.matching_inputs import Input, Source, gather
from sensorprint.errors import PhotoError, UsageError
from sensorprint.executor import Executor, Progress, Threads, no_progress
from sensorprint.geometry.region import Crop, Size, size_of
from sensorprint.photos import Fingerprint, Geometry, Problem, parse_crop

# Sums are large, and a folder may hold any number of sizes.
_SIZES_SUMMED_AT_ONCE = 2


@dataclass(frozen=True)
class Fingerprinting:
    """A fingerprint, and what became of each file.

    Attributes:
        fingerprint: The estimate, with its geometry.
        used: The photos in it.
        problems: The photos left out, each with the reason.
        skipped: Files in the folders that are no photos.
        turns: For each used photo that an editor had rotated, the angle in degrees clockwise.
        notes: Warnings, such as photos that do not seem to come from the same sensor.
    """

    fingerprint: Fingerprint
    used: tuple[str, ...]
    problems: tuple[Problem, ...]
    skipped: tuple[str, ...]
    turns: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def fingerprint(
    photos: Source | Iterable[Source],
    *,
    crop: str | Size | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Fingerprinting:
    """Estimate a camera's fingerprint from its photos (Barni et al. 2018, eq. 1). Flat, bright ones are best.

    Args:
        photos: Files, folders, or H×W or H×W×3 arrays. Photos that differ in size from most are left out.
        crop: "WxH", (width, height) or "full"; by default a centred region of about 4 megapixels at most.

    Raises:
        PhotoError: No photo could be used.
    """
    size = parse_crop(crop)
    executor = executor or Threads()
    inputs, skipped, problems = gather(photos)
    survey = _Survey(problems)
    for done, outcome in enumerate(executor.map(partial(_measure, crop=size), inputs), 1):
        survey.add(inputs[done - 1], outcome)
        progress("Estimating the fingerprint", done, len(inputs))
    if not survey.inputs:
        raise PhotoError(f"No photo could be used. {' '.join(problem.message for problem in problems[:3])}")

    orientation = orient(survey.samples)
    geometry = Geometry.choose(orientation.frame, size)
    problems += _other_sizes(survey, orientation)
    pairs = zip(survey.inputs, orientation.turns, strict=True)
    used = [(photo, turn) for photo, turn in pairs if turn is not None]

    # The first pass took every photo as unturned. It stands unless that was wrong for a photo in its sums.
    sums, summed = survey.sums.get(geometry.frame, (noise.FingerprintSums(), set()))
    if any(turn and photo in summed for photo, turn in used):
        sums, summed = noise.FingerprintSums(), set()
    remaining = [(photo, turn) for photo, turn in used if photo not in summed]
    for done, filtered in enumerate(executor.map(partial(_turned, geometry=geometry), remaining), 1):
        sums.add_photo(filtered)
        progress("Turning photos back", done, len(remaining))

    doubts = (
        f"{survey.inputs[index].name}: it shows none of the noise that the other photos share. It was used; "
        "check that it comes from this camera, and is not mirrored or zoomed."
        for index in orientation.doubtful
    )
    return Fingerprinting(
        Fingerprint(sums.cleaned(), geometry, sums.count),
        tuple(photo.name for photo, _ in used),
        tuple(problems),
        skipped,
        {photo.name: turn for photo, turn in used if turn},
        (*survey.notes, *doubts),
    )


@dataclass(frozen=True, eq=False)
class _Measured:
    sha256: str
    sample: Sample
    filtered: noise.Filtered | None


def _measure(photo: Input, *, crop: Crop) -> _Measured | Problem:
    """A photo filtered as if it were unturned and of the camera's size, and the sample that will tell."""
    try:
        decoded = photo.read()
    except PhotoError as error:
        return Problem(photo.name, str(error))
    if reason := unusable(decoded.pixels):
        return Problem(photo.name, f"{photo.name}: {reason}")
    try:
        geometry = Geometry.choose(size_of(decoded.pixels), crop)
    except UsageError:
        # The crop is at fault only if it does not fit the size that most photos have.
        return _Measured(decoded.sha256, take_sample(decoded.pixels), None)
    filtered = noise.Filtered.of(geometry.cut(decoded.pixels))
    return _Measured(decoded.sha256, take_sample(decoded.pixels, (geometry, filtered.residuals)), filtered)


def _turned(job: tuple[Input, int], *, geometry: Geometry) -> noise.Filtered:
    photo, turn = job
    return noise.Filtered.of(geometry.cut(photo.read().pixels, turn))


class _Survey:
    """What the first pass keeps: a sample of each distinct photo, and sums for the first sizes met."""

    def __init__(self, problems: list[Problem]) -> None:
        self.problems = problems
        self.notes: list[str] = []
        self.inputs: list[Input] = []
        self.samples: list[Sample] = []
        self.sums: dict[Size, tuple[noise.FingerprintSums, set[Input]]] = {}
        self._names: dict[str, str] = {}

    def add(self, photo: Input, outcome: _Measured | Problem) -> None:
        if isinstance(outcome, Problem):
            self.problems.append(outcome)
            return
        if outcome.sha256 in self._names:
            self.notes.append(
                f"{photo.name}: it is a copy of {self._names[outcome.sha256]}, and counts once."
            )
            return
        self._names[outcome.sha256] = photo.name
        self.inputs.append(photo)
        self.samples.append(outcome.sample)
        size = outcome.sample.size
        if outcome.filtered is not None and (size in self.sums or len(self.sums) < _SIZES_SUMMED_AT_ONCE):
            sums, summed = self.sums.setdefault(size, (noise.FingerprintSums(), set()))
            sums.add_photo(outcome.filtered)
            summed.add(photo)


def _other_sizes(survey: _Survey, orientation: Orientation) -> list[Problem]:
    width, height = orientation.frame
    return [
        Problem(
            photo.name,
            f"{photo.name}: it is {sample.size[0]}×{sample.size[1]}, but the fingerprint is made from the "
            f"photos of {width}×{height}, so it was left out. Use its uncropped original, or make a "
            "separate fingerprint for that size.",
        )
        for photo, sample, turn in zip(survey.inputs, survey.samples, orientation.turns, strict=True)
        if turn is None
    ]
