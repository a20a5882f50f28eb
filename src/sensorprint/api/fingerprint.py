"""`fingerprint`: a fingerprint from photos or clips, without a camera folder."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from sensorprint.enrolment.clips import FromClips, of_clips, with_clips
from sensorprint.enrolment.estimate import estimate_from
from sensorprint.enrolment.sifting import split_error
from sensorprint.errors import PhotoError, naming
from sensorprint.geometry.placement import Size
from sensorprint.geometry.region import Crop, parse_crop
from sensorprint.method import METHOD
from sensorprint.photos.inputs import Input, Inputs, Photos, Problem, gather, gather_some, problem
from sensorprint.report.sentences.cameras import overlay_notes
from sensorprint.report.sentences.clips import clip_notes
from sensorprint.report.sentences.notes import fingerprint_notes
from sensorprint.results.cameras import Fingerprinting
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress


def fingerprint(
    photos: Photos,
    *,
    crop: str | Size | None = None,
    keep: Photos = (),
    label: str | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Fingerprinting:
    """Estimate a camera's fingerprint from its photos (Barni et al. 2018, eq. 1). Flat, bright ones are best.

    Args:
        photos: Files, folders, or H×W or H×W×3 arrays. Photos that differ in size from most are left out.
            Video clips are added to the photos' fingerprint where it is found in them, or make one alone.
        crop: "WxH", (width, height) or "full"; by default the whole frame, up to 25 megapixels.
        keep: Those of the photos that are the camera's own whatever their pixels show.
        label: The camera's name in the case, for results and reports.

    Raises:
        PhotoError: No photo could be used, the photos split about evenly between two sensors, or a grain
            hides the fingerprint.
    """
    size, inputs = parse_crop(crop) or "widest", gather_some(photos, clips=True)
    work, kept = Work.of(executor, progress), _among(inputs.photos, keep)
    clips = [each for each in inputs.photos if each.is_clip]
    stills = [each for each in inputs.photos if each not in clips]
    if clips and len(unread := list(takewhile(bool, map(_unreadable, stills)))) == len(stills):
        filmed, problems = (
            of_clips(clips, size, METHOD, work, kept),
            (*inputs.problems, *filter(None, unread)),
        )
        found = _joined(Fingerprinting(filmed.fingerprint, (), problems, inputs.skipped), filmed)
    else:
        found = _of_photos(stills, inputs, size, kept, work)
        found = _joined(found, with_clips(found.fingerprint, clips, METHOD, work)) if clips else found
    return replace(found, fingerprint=replace(found.fingerprint, label=label or None))


def _unreadable(photo: Input) -> Problem | None:
    try:
        photo.read()
    except PhotoError as error:
        return problem(photo.name, error)
    return None


def _joined(found: Fingerprinting, filmed: FromClips) -> Fingerprinting:
    return replace(
        found,
        fingerprint=filmed.fingerprint,
        used=(*found.used, *(clip.name for clip in filmed.remarks)),
        problems=(*found.problems, *filmed.problems),
        notes=(*found.notes, *clip_notes(filmed)),
    )


def _of_photos(
    photos: list[Input], inputs: Inputs, size: Crop, kept: set[Input], work: Work
) -> Fingerprinting:
    with suppress(PhotoError, IndexError):
        work = work.sized_for(size if isinstance(size, tuple) else photos[0].read().pixels.shape)
    estimate = estimate_from(photos, size, METHOD, work, kept=kept, lost=inputs.problems)
    findings = estimate.findings
    if findings.split:
        raise PhotoError(split_error(findings.split))
    if findings.covered == 1:
        raise PhotoError(" ".join(overlay_notes(findings.covered)))
    return Fingerprinting(
        estimate.fingerprint,
        tuple(photo.name for photo in estimate.used),
        tuple(estimate.problems),
        inputs.skipped,
        {photo.name: placement.turn for photo, placement in estimate.used.items() if placement.turn},
        tuple(fingerprint_notes(estimate, photos)),
        findings.periods,
    )


def _among(photos: Sequence[Input], keep: Photos) -> set[Input]:
    """Those of `photos` with the content of one to `keep`."""
    named = gather(keep, clips=True)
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
