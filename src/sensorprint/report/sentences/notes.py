"""The notes of `fingerprint`, `group` and `forge`."""

from collections.abc import Iterator, Sequence

from sensorprint.enrolment.estimate import Estimate
from sensorprint.geometry.placement import Size
from sensorprint.photos.inputs import Input
from sensorprint.report.sentences.cameras import NO_FINGERPRINT, overlay_notes
from sensorprint.report.wording import periodic_note

OVERLAID = (
    "A fixed overlay was found: the photo and the fingerprint agree mostly in a few places, as on a stamp or "
    "a text. That is no sensor's pattern, so only the rest was counted."
)


def fingerprint_notes(estimate: Estimate, photos: Sequence[Input]) -> Iterator[str]:
    """What became of the `photos` that a fingerprint was estimated from, and what was found in it."""
    findings = estimate.findings
    for photo, first in estimate.repeated.items():
        yield f"{photo.name}: it is a copy of {first.name}, and counts once."
    for position in findings.strays:
        yield (
            f"{photos[position].name}: it shows too little of the noise that most of the photos share, so it "
            "was left out. It may be another camera's, or mirrored, zoomed or too dark. --keep overrules "
            "this."
        )
    if findings.periods:
        yield periodic_note(findings.periods)
    yield from overlay_notes(findings.covered)
    if findings.absent:
        yield NO_FINGERPRINT


def overlaid_photos(paths: Sequence[str]) -> str:
    """Names the photos of an album on which an overlay was found."""
    more = f" and {len(paths) - 3} more" if len(paths) > 3 else ""
    return (
        "A fixed overlay was found, such as a stamp, a text, a grain or the edges of one fixed scene, on "
        f"{', '.join(paths[:3])}{more}. It is no fingerprint, so they were sorted by what is left."
    )


def forgery_notes(cut_to: Size | None, alpha: float, psnr: float | None) -> Iterator[str]:
    """What was unusual in making one forgery."""
    if cut_to:
        yield "It was cut from the centre to the victim's frame of {}×{}.".format(*cut_to)
    if alpha == 0:
        yield "It passes attribution as it is, so nothing was planted."
    elif psnr is None:
        yield "Rounding erased all that was planted. Give a larger alpha."
