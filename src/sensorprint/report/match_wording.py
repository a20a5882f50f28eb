"""What each answer of `match` means, and the limits of a matching, for a reader who is no statistician."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from sensorprint.report.text import count, dimensions, one_in
from sensorprint.report.wording import MEANINGS, Meaning

if TYPE_CHECKING:
    from sensorprint.results.cameras import FingerprintInfo
    from sensorprint.results.matches import Answer, Attributed, Match, Matching

# In the order in which a reader should meet them.
ANSWERS: dict[Answer, Meaning] = {
    "match": Meaning(
        "Match",
        "■",
        "One camera's fingerprint was found in the picture.",
        "It does not say who held the camera, or when, or that the scene is unaltered. Some models share a "
        "pattern across units, which only a comparison with other units rules out.",
        "The fingerprint of {} was found.",
    ),
    "several": Meaning(
        "Several",
        "◆",
        "More than one camera's fingerprint was found.",
        "It does not say which took the picture: they may be one unit or share a pattern, or one "
        "fingerprint may be planted.",
        "The fingerprints of {} were found.",
    ),
    "copy": Meaning(
        "Copy",
        "=",
        "It is, or is a copy of, one of the photos that were given as that camera's own.",
        "It is no independent evidence of the camera: it rests on that photo being the camera's.",
        "It is, or is a copy of, a photo that was given as taken by {}.",
    ),
    "none": Meaning(
        "None",
        "○",
        "No camera's fingerprint was found.",
        MEANINGS["no_match"].does_not,
        "No camera's fingerprint was found.",
    ),
    "error": Meaning(
        "Error", "×", "The file could not be read.", MEANINGS["error"].does_not, "It could not be read."
    ),
}

UNTESTED = "Whether it was planted was not tested."
PLANTING = (
    "A planted fingerprint matches too. To test for one takes the camera's own photos, both unpublished "
    "ones and all that a forger could have had."
)
_UNITS = (
    "Some recent phones share a pattern across units, and a photo from one can then match another (Iuliani, "
    "Fontani and Piva 2021). Only a comparison with other units of the model rules that out (--sibling)."
)


def false_matches(matching: Matching) -> str:
    """The false-match rate of the whole search. It is empty if there is none to state."""
    tested = sum(each.answer != "error" for each in matching.exhibits)
    if not (tested and (rate := matching.false_match_rate)):
        return ""
    batch = f", and {_at_most(tested * rate)} that any of {tested:,} such pictures does" * (tested > 1)
    return (
        f"Over the whole search ({count(len(matching.cameras), 'camera')}, every placement), the chance that "
        f"a picture from an unrelated camera matches is calculated to be at most {_at_most(rate)}{batch}."
    )


def _at_most(rate: float) -> str:
    """A bound, with its odds rounded down to two digits so that it stays one."""
    odds = max(1 / rate, 1)
    step = 10 ** (math.floor(math.log10(odds)) - 1)
    return one_in(1 / (odds // step * step))


def limits(matching: Matching) -> Iterator[str]:
    """What a reader must know before relying on these answers."""
    yield from matching.warnings
    yield "It is taken on trust that each fingerprint was made from the camera that it is named after."
    yield (
        "The false-match rate takes chance correlations to be normally distributed. It does not cover a "
        "pattern that two cameras share, a grain that an editor added, or a planted fingerprint."
    )
    yield _UNITS
    if not matching.search:
        yield "No search was made, so a screenshot, or a cropped or resized picture, could not be matched."
    if screened := sum(each.screened for each in matching.cameras):
        yield (
            f"A library of {count(screened, 'fingerprint')} was screened, and only the likeliest were tested "
            "in full. The screening can lose a faint match, and that of a cropped or straightened picture."
        )


def named_results(exhibit: Attributed) -> list[Match]:
    """The comparisons that an exhibit's answer speaks of."""
    return [each for each in exhibit.results if each.against in exhibit.cameras]


def remark(exhibit: Attributed) -> str:
    """A few words on how the answer came about."""
    if exhibit.answer == "none":
        return _why_none(exhibit)
    return " | ".join(", ".join(_remarks(each, exhibit)) for each in named_results(exhibit))


def _why_none(exhibit: Attributed) -> str:
    if siblings := [
        sibling.path for each in exhibit.results for sibling in each.siblings if sibling.explains
    ]:
        return f"explained by the sibling {siblings[0]}"
    if any(each.pce is not None for each in exhibit.results):
        return ""
    return "could not be compared" if exhibit.results else "all dismissed by the screening"


def _remarks(result: Match, exhibit: Attributed) -> Iterator[str]:
    if result.copy_of:
        yield f"of {result.copy_of}"
        return
    yield f"PCE {result.pce:z.0f}"
    if (placement := result.placement) is None:
        return
    sound, frames = (exhibit.metadata.get(key) for key in ("sound_frames", "frames"))
    edits = {
        "only in a part of the clip": result.gaps,
        f"{sound} of {frames} frames sound": sound != frames,
        "within a larger picture": placement.box[2:] != exhibit.size,
        "at ({:z.0f}, {:z.0f}) on the sensor".format(*placement.offset): any(result.offset or ()),
        f"scale {placement.scale:.3g}": placement.scale != 1,
        f"rotated {placement.angle:.1f}°": abs(placement.angle) >= 0.05,
        f"turned {placement.turn}°": placement.turn,
        "mirrored": placement.mirrored,
        f"displaced by up to {placement.displacement:.1f} pixels": placement.warp,
    }
    yield from (edit for edit, done in edits.items() if done)


def fingerprint_facts(info: FingerprintInfo) -> dict[str, str]:
    """What is known of a fingerprint, by heading."""
    facts = {
        "Fingerprint": info.path,
        "Label": info.label,
        "Frame": dimensions(info.frame) if info.frame else "not recorded",
        "Region": dimensions(info.size) + (" at ({}, {})".format(*info.region) if info.region else ""),
        "SHA-256": info.sha256,
        "Photos": "not recorded" if info.count is None else f"{info.count:,}",
    }
    return {heading: fact for heading, fact in facts.items() if fact}
