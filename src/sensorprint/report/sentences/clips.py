"""What is said only of video clips."""

from collections.abc import Iterator

from sensorprint.detect.records.findings import Ground
from sensorprint.enrolment.clips import FromClips
from sensorprint.examination.matching import Comparisons
from sensorprint.locate.clips.search import Sighting

CLIP_UNTESTED = "Whether the fingerprint was planted was not tested: that test exists only for photos."
_WHY = "may be too dark, too compressed or moved by a stabiliser, or come from another camera."


def over_time(seen: Sighting) -> Iterator[str]:
    """In which frames a fingerprint was found, and in which it is missing."""
    if seen.registered:
        shown = [each for each in seen.over_time if each.pce]
        yield (
            f"Its frames move against the sensor, as under a stabiliser. Of {len(seen.over_time)} frames "
            f"that were searched one by one, {len(shown)} matched, and the figures are those of the best. "
            "The match speaks only for those frames."
        )
    elif seen.during:
        start, end = seen.during
        yield f"It was found only from {start:.1f} to {end:.1f} s, and not in the whole clip. The rest {_WHY}"
    elif gaps := " and ".join(f"from {start:.1f} to {end:.1f} s" for start, end in seen.gaps):
        yield f"It is missing {gaps}. That part {_WHY}"


def clip_reasons(found: Comparisons, ground: Ground) -> Iterator[str]:
    """Those for the verdict of `examine` on a clip."""
    (pair,) = found.pairs
    if pair.obstacle:
        yield pair.obstacle
    if pair.original:
        yield f"One of its frames has nearly the picture of the camera's photo {pair.original.path}."
    if pair.original and pair.original.used:
        yield "The fingerprint was made from that photo, so the clip cannot be tested against it."
    elif seen := pair.sighting:
        scores = seen.location.attribution
        yield f"The camera's fingerprint was {'' if scores.matched else 'not '}found (PCE {scores.pce:z.0f})."
        yield from over_time(seen) if scores.matched else ()
        for sibling in scores.explained_by:
            yield f"It shares noise with the camera, but the sibling {sibling} explains that as well."
    if ground == "unrecognisable":
        yield "This camera shows no fingerprint, even in its own photos."
    if ground == "unmatched":
        yield "This does not prove that another camera filmed it."
    yield CLIP_UNTESTED
    yield from found.decoded


def clip_notes(filmed: FromClips) -> Iterator[str]:
    """What was unusual about the clips that a fingerprint was made from."""
    for clip, first in filmed.repeated.items():
        yield f"{clip.name}: it is a copy of {first.name}, and counts once."
    yield from (f"{clip.name}: {note}" for clip, notes in filmed.remarks.items() for note in notes)
    if not filmed.agree:
        yield (
            "The clips share no clear noise, so this fingerprint may match nothing. They may be "
            "stabilised, too compressed, or of several cameras. Use the camera's photos if there are any."
        )
