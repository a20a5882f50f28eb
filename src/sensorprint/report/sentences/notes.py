"""The notes of `match`, `fingerprint`, `group` and `forge`."""

from collections.abc import Iterator, Sequence

from sensorprint.enrolment.estimate import Estimate
from sensorprint.examination.matching import Compared
from sensorprint.geometry.placement import Size
from sensorprint.photos.inputs import Input
from sensorprint.report.sentences.cameras import NO_FINGERPRINT, overlay_notes
from sensorprint.report.wording import periodic_note

OVERLAID = (
    "A fixed overlay was found: the photo and the fingerprint agree mostly in a few places, as on a stamp or "
    "a text. That is no sensor's pattern, so only the rest was counted."
)
_KINSHIP = {
    "model": "They share a pattern, but far less than one unit would. They may be two units of one model.",
    "untold": "Two units of one model can agree this well. Give a --sibling or an enrolled camera to rule "
    "that out.",
}


def match_notes(compared: Compared) -> Iterator[str]:
    """What was assumed in one comparison, and what limits it."""
    yield from compared.decoded
    if (location := compared.location) is None:
        return
    for sibling in location.attribution.explained_by:
        yield f"The sibling {sibling} explains it as well, so this is no match."
    if location.attribution.overlaid:
        yield OVERLAID
    if compared.kinship:
        yield _KINSHIP[compared.kinship]
    if compared.centred:
        (width, height), (x, y) = compared.centred, location.placement.offset
        yield (
            f"The fingerprint does not say where in the frame it lies. It was taken as the centred "
            f"{width}×{height} region at ({-x}, {-y}); `match --search` tries other places."
        )
    if missed := location.missed:
        yield (
            f"A search over offsets, scales, turns and mirrors found no fingerprint: its best PCE was "
            f"{missed.score:z.0f}, and a search of that size needs {missed.threshold:.0f}."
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
