"""`fingerprint`: a fingerprint from photos, without a camera folder."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from sensorprint.attribution.results import Periods, periodic_note
from sensorprint.camera.enrolling.support import NO_FINGERPRINT, overlay_notes
from sensorprint.camera.fingerprinting import estimate_from
from sensorprint.camera.sifting import split_message
from sensorprint.errors import PhotoError, naming
from sensorprint.geometry.placement import Size
from sensorprint.geometry.region import parse_crop
from sensorprint.noise.strips import takes_turns
from sensorprint.photos import Fingerprint, Problem
from sensorprint.photos.inputs import Input, Photos, gather, gather_some
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress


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
        periods: For each repeating pattern that was taken out, the one or two (x, y) by which it repeats.
    """

    fingerprint: Fingerprint
    used: tuple[str, ...]
    problems: tuple[Problem, ...]
    skipped: tuple[str, ...]
    turns: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    periods: Periods = ()


def fingerprint(
    photos: Photos,
    *,
    crop: str | Size | None = None,
    keep: Photos = (),
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Fingerprinting:
    """Estimate a camera's fingerprint from its photos (Barni et al. 2018, eq. 1). Flat, bright ones are best.

    Args:
        photos: Files, folders, or H×W or H×W×3 arrays. Photos that differ in size from most are left out.
        crop: "WxH", (width, height) or "full"; by default a centred region of about 4 megapixels at most.
        keep: Those of the photos that are the camera's own whatever their pixels show.

    Raises:
        PhotoError: No photo could be used, the photos split about evenly between two sensors, or a grain
            hides the fingerprint.
    """
    size, inputs = parse_crop(crop), gather_some(photos)
    work, kept = Work.of(executor, progress), _among(inputs.photos, keep)
    if size:
        with suppress(PhotoError, IndexError):
            work = work.sparing(takes_turns(inputs.photos[0].read().pixels.shape if size == "full" else size))
    estimate = estimate_from(inputs.photos, size, work, kept=kept, lost=inputs.problems)
    if estimate.split:
        raise PhotoError(split_message(estimate.split))
    if estimate.covered == 1:
        raise PhotoError(" ".join(overlay_notes(estimate.covered)))
    repeats = (
        f"{photo.name}: it is a copy of {first.name}, and counts once."
        for photo, first in estimate.repeated.items()
    )
    doubts = (
        f"{photo.name}: it shows too little of the noise that most of the photos share, so it was left "
        "out. It may be another camera's, or mirrored, zoomed or too dark. --keep overrules this."
        for photo in estimate.strays
    )
    patterns = [periodic_note(estimate.periods)] if estimate.periods else []
    return Fingerprinting(
        estimate.fingerprint,
        tuple(photo.name for photo in estimate.used),
        tuple(estimate.problems),
        inputs.skipped,
        {photo.name: placement.turn for photo, placement in estimate.used.items() if placement.turn},
        (*repeats, *doubts, *patterns, *overlay_notes(estimate.covered), *[NO_FINGERPRINT] * estimate.absent),
        estimate.periods,
    )


def _among(photos: Sequence[Input], keep: Photos) -> set[Input]:
    """Those of `photos` with the content of one to `keep`."""
    named = gather(keep)
    if named.problems:
        raise PhotoError(named.problems[0].message)
    wanted, found = {photo.identify()[0]: photo for photo in named.photos}, {}
    for photo in photos if wanted else ():
        with suppress(PhotoError):
            found[photo] = photo.identify()[0]
    for sha256 in wanted.keys() - found.values():
        raise PhotoError(
            naming(wanted[sha256].name, "it is to be kept, but is not among the photos. Add it.")
        )
    return {photo for photo, sha256 in found.items() if sha256 in wanted}
