"""The reasons for the answer of `match` on one exhibit, and the notes on each of its comparisons."""

from collections.abc import Iterator, Sequence

from sensorprint.examination.library import Member
from sensorprint.examination.matching import Compared, Comparisons
from sensorprint.report.match_wording import UNTESTED
from sensorprint.report.sentences.clips import CLIP_UNTESTED, over_time
from sensorprint.report.sentences.notes import OVERLAID
from sensorprint.report.sentences.reasons import edits
from sensorprint.report.text import count

_KINSHIP = {
    "model": "They share a pattern, but far less than one unit would. They may be two units of one model.",
    "untold": "Two units of one model can agree this well. Give a --sibling or an enrolled camera to rule "
    "that out.",
}


def answer_reasons(compared: Comparisons, library: Sequence[Member]) -> Iterator[str]:
    """What was found, and what that does not show."""
    (answer, named), by_name = compared.answer, {each.name: each for each in library}
    if compared.error:
        yield compared.error
        return
    for pair in named if answer == "copy" else ():
        yield _copy(compared, pair, _called(by_name[pair.against]))
    for pair in compared.pairs:
        if pair.matched and not pair.original:
            yield from _found(compared, pair, by_name[pair.against])
    if answer == "several":
        yield (
            "These may be one unit, or share a pattern, as two units of one model can. One fingerprint may "
            "also have been planted over another. Give each as a --sibling of the other to tell them apart."
        )
    is_clip = any(pair.sighting for pair in compared.pairs)
    if answer in ("match", "several") and is_clip:
        yield CLIP_UNTESTED
    elif answer in ("match", "several") and compared.size:
        yield from dict.fromkeys(_planting(by_name[pair.against]) for pair in named)
    if answer == "none":
        yield from _nothing(compared)
    if answer == "none" and is_clip and any(each.screened for each in library):
        yield (
            "A library's fingerprints are tried only where a steady clip fills the frame, or where that "
            "camera's clips are known to lie. Give likely cameras an --against of their own."
        )
    yield from compared.decoded if is_clip else ()


def _called(member: Member) -> str:
    return f"{member.record.label} ({member.name})" if member.record.label else member.name


def _copy(compared: Comparisons, pair: Compared, camera: str) -> str:
    assert pair.original is not None
    same = pair.original.sha256 == compared.sha256
    what = "is, byte for byte," if same else "is a copy, or a near-identical frame, of"
    if not pair.original.used:
        return f"It {what} {pair.original.path}, a photo of {camera}."
    return (
        f"It {what} {pair.original.path}, from which the fingerprint of {camera} was made. So it cannot be "
        "tested against that fingerprint, and this is no match of the sensor."
    )


def _found(compared: Comparisons, pair: Compared, member: Member) -> Iterator[str]:
    assert pair.location is not None
    found, placement = pair.location.attribution, pair.location.placement
    yield f"The fingerprint of {_called(member)} was found (PCE {found.pce:z.0f})."
    if pair.location.edited and compared.size:
        yield f"The picture was {edits(placement, member.frame, compared.size)}."
    if pair.sighting:
        yield from over_time(pair.sighting)
    if found.overlaid:
        yield OVERLAID
    if pair.kinship:
        yield _KINSHIP[pair.kinship]
    if not member.record.sources and compared.size:
        yield "This fingerprint does not list its photos, so it is not known whether this one is among them."


def _planting(member: Member) -> str:
    if member.camera and member.camera.support.ready:
        return f"{UNTESTED} `sensorprint examine` tests that, against the camera {member.name}."
    return (
        f"{UNTESTED} That takes the camera's own photos, the published ones among them: enrol those with "
        "`sensorprint enroll`, and run `sensorprint examine`."
    )


def _nothing(compared: Comparisons) -> Iterator[str]:
    tested = [pair.location for pair in compared.pairs if pair.location]
    if tested:
        which = "The fingerprint was not" if len(compared.pairs) == 1 else "None of the fingerprints was"
        yield f"{which} found. This does not prove that another camera took it."
    yield from dict.fromkeys(pair.obstacle for pair in compared.pairs if pair.obstacle)
    for pair in compared.pairs:
        for sibling in pair.location.attribution.explained_by if pair.location else ():
            yield f"It shares noise with {pair.against}, but the sibling {sibling} explains that as well."
        if pair.kinship:
            yield _KINSHIP[pair.kinship]
    if compared.dismissed:
        yield (
            f"A first screening dismissed {count(compared.dismissed, 'fingerprint')}. It takes the picture "
            "for a whole frame. If it may be cropped or straightened, give likely cameras an --against of "
            "their own."
        )


def match_notes(compared: Comparisons, pair: Compared) -> Iterator[str]:
    """What was assumed in one comparison, and what limits it."""
    yield from compared.decoded
    if pair.obstacle:
        yield pair.obstacle
    if pair.original:
        yield _copy(compared, pair, pair.against)
    if (location := pair.location) is None:
        return
    for sibling in location.attribution.explained_by:
        yield f"The sibling {sibling} explains it as well, so this is no match."
    if location.attribution.overlaid:
        yield OVERLAID
    if pair.kinship:
        yield _KINSHIP[pair.kinship]
    if pair.centred:
        (width, height), (x, y) = pair.centred, location.placement.offset
        yield (
            f"The fingerprint does not say where in the frame it lies. It was taken as the centred "
            f"{width}×{height} region at ({-x}, {-y})."
        )
    if pair.as_frame:
        yield "It was tried only as a whole frame of this camera. Give the camera alone to search further."
    if missed := location.missed:
        yield (
            f"A search over offsets, scales, turns and mirrors found no fingerprint: its best PCE was "
            f"{missed.score:z.0f}, and a search of that size needs {missed.threshold:.0f}."
        )
