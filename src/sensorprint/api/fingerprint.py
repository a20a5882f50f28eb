"""`fingerprint`: a fingerprint from photos, without a camera folder."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from sensorprint.enrolment.estimate import estimate_from
from sensorprint.enrolment.sifting import split_error
from sensorprint.errors import PhotoError, naming
from sensorprint.geometry.placement import Size
from sensorprint.geometry.region import parse_crop
from sensorprint.method import METHOD
from sensorprint.photos.inputs import Input, Photos, gather, gather_some
from sensorprint.report.sentences.cameras import overlay_notes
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
        crop: "WxH", (width, height) or "full"; by default the whole frame, up to 25 megapixels.
        keep: Those of the photos that are the camera's own whatever their pixels show.
        label: The camera's name in the case, for results and reports.

    Raises:
        PhotoError: No photo could be used, the photos split about evenly between two sensors, or a grain
            hides the fingerprint.
    """
    size, inputs = parse_crop(crop) or "widest", gather_some(photos)
    work, kept = Work.of(executor, progress), _among(inputs.photos, keep)
    with suppress(PhotoError, IndexError):
        work = work.sized_for(inputs.photos[0].read().pixels.shape if isinstance(size, str) else size)
    estimate = estimate_from(inputs.photos, size, METHOD, work, kept=kept, lost=inputs.problems)
    findings = estimate.findings
    if findings.split:
        raise PhotoError(split_error(findings.split))
    if findings.covered == 1:
        raise PhotoError(" ".join(overlay_notes(findings.covered)))
    return Fingerprinting(
        replace(estimate.fingerprint, label=label or None),
        tuple(photo.name for photo in estimate.used),
        tuple(estimate.problems),
        inputs.skipped,
        {photo.name: placement.turn for photo, placement in estimate.used.items() if placement.turn},
        tuple(fingerprint_notes(estimate, inputs.photos)),
        findings.periods,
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
