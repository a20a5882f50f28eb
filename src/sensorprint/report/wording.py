"""What each verdict means, and the limits of a case, in words for a reader who is no statistician."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sensorprint.report.text import count, dimensions, one_in, probability, size

if TYPE_CHECKING:
    from sensorprint.attribution.scores import Periods, Sibling
    from sensorprint.detect.records.findings import Verdict
    from sensorprint.geometry.marks import Region
    from sensorprint.results.cameras import CameraInfo
    from sensorprint.results.examinations import Examination, PhotoResult


@dataclass(frozen=True)
class Meaning:
    """A verdict's name in prose, a sign that tells it apart without colour, and what follows from it.

    The `finding` says it of one exhibit, with a place for the camera's name.
    """

    title: str
    sign: str
    means: str
    does_not: str
    finding: str


# In the order in which a reader should meet them.
MEANINGS: dict[Verdict, Meaning] = {
    "forged": Meaning(
        "Forged",
        "▲",
        "The photo carries noise taken from the camera's photos, with the fingerprint that this noise "
        "would bring. That is the trace left when someone copies the camera's fingerprint into a photo.",
        "It does not say who did this, or when, or whether the scene itself was altered.",
        "It carries noise from photos of {}, as it would if the fingerprint had been planted.",
    ),
    "inconclusive": Meaning(
        "Inconclusive",
        "◆",
        "The test does not apply, or neither a genuine photo nor a planted fingerprint explains what was "
        "seen.",
        "It is evidence neither for nor against a forgery.",
        "It cannot be told whether {} took it. Section 1 gives the reasons.",
    ),
    "error": Meaning(
        "Error",
        "×",
        "The file could not be read; or it does not fit the sensor, and no search was made. "
        "It was not tested.",
        "It says nothing about where the photo came from.",
        "It could not be read, or could not be tested against {}.",
    ),
    "consistent": Meaning(
        "Consistent",
        "●",
        "The photo carries the camera's fingerprint, and follows the enrolled photos as a genuine one does.",
        "It does not prove the photo genuine: a forger may have used other photos, or left too faint a "
        "trace. Nor does it say who held the camera.",
        "The fingerprint of {} was found, and no sign that it was planted.",
    ),
    "no_match": Meaning(
        "No match",
        "○",
        "The camera's fingerprint was not found in the photo.",
        "It does not prove that another camera took it: darkness, compression, resizing or editing can "
        "hide a fingerprint.",
        "The fingerprint of {} was not found.",
    ),
}

GROUPS = (
    "A group's photos share one sensor's noise. One camera can give several groups: for each lens, zoom and "
    "picture size. A photo that stands alone may still be from a group's camera. A planted fingerprint joins "
    "a group too; only `examine` tests for that."
)
P_VALUE = (
    "A p-value says how often a genuine photo of this camera would look at least this suspicious. "
    "It is not the probability that the photo is genuine or that anyone is innocent, and it is not a "
    "likelihood ratio."
)

MISSING_PART = "the fingerprint is missing in a part"
PARTLY_TESTED = "a forgery from many of the camera's photos was not ruled out"
MAPS = (
    "A missing part lacks the fingerprint that the rest of the photo has, as a piece pasted from elsewhere "
    "does; strong local retouching can do that too. A planted part carries the public photos' noise. An "
    "unmarked part is not proven untouched, and the map changes no verdict."
)
LIKELIHOOD_RATIO = (
    "The likelihood ratio weighs “planted from these public photos” against “taken by this camera”, and no "
    "other story. It says how much the finding should move a belief, not how likely either story is."
)

SHARED_PATTERNS = (
    "No other unit of the camera's model was compared, so a pattern that such units share was not ruled out. "
    "Some recent phones have one, and a photo from one unit can then match another (Iuliani, Fontani and "
    "Piva 2021). Patterns that repeat over the frame were sought and taken out; any other shows only against "
    "another unit (--sibling)."
)

# The report cites them by number. The first two are on matching, and the others on planting.
REFERENCES = (
    "M. Chen, J. Fridrich, M. Goljan and J. Lukáš, “Determining image origin and integrity using sensor "
    "noise”, IEEE Transactions on Information Forensics and Security, 2008.",
    "M. Iuliani, M. Fontani and A. Piva, 2021. Patterns that recent phones share across units.",
    "M. Goljan, J. Fridrich and M. Chen, IEEE Transactions on Information Forensics and Security, 2011, "
    "doi:10.1109/TIFS.2010.2099220. The triangle test; its predicted correlation is computed here as two "
    "independent open implementations have it.",
    "M. Barni, H. Santoyo García and B. Tondi, “An improved statistic for the pooled triangle test against "
    "PRNU-copy attack”, 2018, arXiv:1805.02899. The pooled statistics V and L.",
)


def periodic_note(periods: Periods) -> str:
    """Says what was taken out of a fingerprint."""
    repeats = (" and ".join(f"({x}, {y})" for x, y in lattice) for lattice in periods)
    return (
        f"A pattern that repeats every {', and one every '.join(repeats)} pixels was taken out of the "
        "fingerprint, since other units of the model may share it."
    )


def region(found: Region) -> str:
    """One region of a map."""
    x, y, width, height = found.box
    return f"The fingerprint is {found.kind} in a part of {width}×{height} pixels at ({x}, {y})."


def caveat(result: PhotoResult) -> str | None:
    """What must be said wherever this photo's verdict is shown, if anything."""
    found = [MISSING_PART] * result.lacks_a_part + [PARTLY_TESTED] * (result.ground == "partly tested")
    return " and ".join(found) if result.verdict == "consistent" and found else None


def headline(result: PhotoResult) -> str:
    """The verdict, with its caveat."""
    return f"{result.verdict}, but {but}" if (but := caveat(result)) else result.verdict


def caveats(results: Iterable[PhotoResult], verdict: Verdict) -> str:
    """What must be said beside the count of photos with this verdict. It is empty if nothing must."""
    found = [but for result in results if result.verdict == verdict and (but := caveat(result))]
    missing, partly = (sum(part in each for each in found) for part in (MISSING_PART, PARTLY_TESTED))
    sentences = [f"In {missing:,} of them {MISSING_PART}, as it is in a piece that was pasted in."] * (
        missing > 0
    )
    return " ".join(sentences + [f"For {partly:,} of them {PARTLY_TESTED}."] * (partly > 0))


def by_urgency(results: Iterable[PhotoResult]) -> list[PhotoResult]:
    """Forged and inconclusive photos first; within a verdict those with a caveat, and then by name."""
    order = list(MEANINGS)
    return sorted(results, key=lambda result: (order.index(result.verdict), not caveat(result), result.path))


def tally(results: Iterable[PhotoResult]) -> dict[Verdict, int]:
    """How many photos got each verdict that occurs."""
    counts = Counter(result.verdict for result in results)
    return {verdict: counts[verdict] for verdict in MEANINGS if counts[verdict]}


def camera_facts(camera: CameraInfo) -> dict[str, str]:
    """What a camera holds and can support, by heading."""
    support = camera.support
    x, y, width, height = camera.region
    strength: str = support.quality
    if support.quality == "none":
        strength += "; this camera cannot be recognised"
    elif support.pass_rate is not None:
        strength += f"; found in {support.pass_rate:.0%} of the private and public photos"
    readiness = "ready" if support.ready else "not ready"
    if support.ready and support.smallest_p_value is not None:
        readiness += f"; p-values below {probability(support.smallest_p_value)} are extrapolated"
    return {
        "Camera": camera.path,
        **({"Label": camera.label} if camera.label else {}),
        "Photos": ", ".join(f"{number:,} {role}" for role, number in camera.counts.items()),
        "Region": f"{width}×{height} at ({x}, {y}) in a frame of {dimensions(camera.frame)}",
        "Fingerprint": strength,
        **({"Pattern": periodic_note(support.periods)} if support.periods else {}),
        "Forgery test": readiness,
        "On disk": f"{size(camera.disk_bytes)}, format {camera.format_version}",
        "SHA-256": camera.sha256,
        **({"Method": camera.method_digest} if camera.method_digest else {}),
    }


def camera_limits(camera: CameraInfo) -> list[str]:
    """Every warning about an enrolment, once."""
    return list(dict.fromkeys([*camera.warnings, *camera.support.limits]))


def _candidates(camera: CameraInfo) -> str:
    public, unsorted = camera.counts.get("public", 0), camera.counts.get("unsorted", 0)
    return count(public + unsorted, "public or unsorted photo" if unsorted else "public photo")


def case_limits(examination: Examination) -> list[str]:
    """What a reader must know before relying on these verdicts."""
    camera, pfa = examination.camera, examination.pfa
    limits = camera_limits(camera)
    if kept := [photo.path for photo in camera.photos if photo.kept]:
        limits.append(
            f"The examiner has vouched for {count(len(kept), 'photo')} as the camera's own and no stray, "
            f"whatever the pixels show: {', '.join(sorted(kept))}."
        )
    pooled = [result.pooled for result in examination.results if result.pooled is not None]
    extrapolated = sum(test.extrapolated for test in pooled)
    if extrapolated and camera.support.smallest_p_value is not None:
        limits.append(
            f"The p-value of {count(extrapolated, 'photo')} (marked †) is an extrapolation. The camera's "
            f"genuine photos can confirm p-values down to {probability(camera.support.smallest_p_value)}; "
            "anything smaller rests on a statistical model. Read it as “beyond what those photos "
            "show”, not as an exact figure."
        )
    if len(pooled) > 1:
        chance = f"{100 * -math.expm1(len(pooled) * math.log1p(-pfa)):.2g}"
        limits.append(
            f"The false-alarm rate of {one_in(pfa)} holds for each photo, not for the batch. If all "
            f"{len(pooled):,} tested photos were genuine, the chance of calling at least one of them forged "
            f"could reach about {float(chance):g}%."
        )
    if any(result.verdict == "forged" for result in examination.results):
        limits.append(
            "The list of stolen photos may be incomplete, or empty: the more photos a forger uses, the "
            "fainter the trace of each. The verdict rests on all public photos together, not on that list."
        )
    if any(result.likelihood_ratio for result in examination.results):
        limits.append(LIKELIHOOD_RATIO)
    return [
        *limits,
        f"The test knows only the {_candidates(camera)} enrolled. A "
        "forgery made from photos that the forger had and the examiner lacks leaves no trace here, and can "
        "come out as consistent.",
        "The roles are taken on trust: that this camera took every enrolled photo, and that no forger had "
        "the reference or private ones.",
        *([periodic_note(camera.support.periods)] if camera.support.periods else []),
        *examination.warnings,
        _siblings(examination.siblings) if examination.siblings else SHARED_PATTERNS,
    ]


def _siblings(siblings: Sequence[Sibling]) -> str:
    described = (
        f"{each.path} ({'shares a pattern with it' if each.shares else 'shares no pattern with it'}; covers "
        f"{each.coverage:.0%} of the region)"
        for each in siblings
    )
    return (
        f"The camera was compared with {count(len(siblings), 'other unit')} of its model: "
        f"{', '.join(described)}. What they share was taken out. A pattern that their photos lack, such as "
        "one of another shooting mode, was not ruled out."
    )
