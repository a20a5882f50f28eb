"""A verdict's reasons, in plain words. `detect/verdict.py` has the rule."""

from collections.abc import Iterator, Sequence

from sensorprint.attribution.results import Attribution
from sensorprint.camera.extent import about_extent
from sensorprint.detect.results import Evidence, Finding, SetAside, Sharing, Stolen, Support
from sensorprint.detect.verdict import Ground, decide, near_pfa, near_rho_threshold
from sensorprint.store.index import Entry, Index

BORDERLINE = "This is a borderline result:"
NO_PROOF = "This does not prove that another camera took it."

_WHY_ASIDE: dict[Sharing, str] = {
    "copy": "The questioned photo is largely a copy of it, or a near-identical frame.",
    "scene": "It shows the same scene.",
    "piece": "Part of it appears in the questioned photo.",
    "background": "The two have some content or a fixed pattern in common.",
    "pattern": "The two share noise, but too little to account for a fingerprint.",
    "stray": "The two share noise, but this one lacks the camera's fingerprint.",
}


def conclude(evidence: Evidence, camera: Index) -> Finding:
    """The verdict on a photo with its reasons, naming the enrolled photos that it concerns."""
    row, photos, points = decide(evidence), camera.counted, evidence.triangle
    reasons = list(_grounds(row.ground, evidence, camera))
    set_aside = tuple(
        SetAside(photos[index].path, index, photos[index].role, _WHY_ASIDE[cause])
        for index, cause in evidence.sharing.items()
    )
    stolen = None
    if evidence.pooled is not None and points is not None:
        stolen = tuple(
            Stolen(photos[index].path, index, float(points.z[index]), p_value)
            for index, p_value in evidence.stolen.items()
        )
        if row.verdict != "inconclusive":
            reasons += about_extent(evidence, row.verdict)
        reasons += _borderline(evidence)
        if set_aside:
            reasons.append(
                f"Set aside for sharing content or a pattern: {_listed(photos, list(evidence.sharing))}."
            )
        if evidence.pooled.extrapolated and row.verdict == "forged":
            reasons.append(_extrapolation(camera.support))
    return Finding(
        row.verdict,
        tuple(reasons),
        evidence.attribution,
        evidence.pooled,
        stolen,
        set_aside,
        points,
        evidence.planted_share,
        evidence.likelihood_ratio,
        evidence.caught,
    )


def _grounds(ground: Ground, evidence: Evidence, camera: Index) -> Sequence[str]:
    fingerprint, p_value = _fingerprint(evidence.attribution), f"p = {evidence.p_value:.2g}"
    candidates = evidence.pooled.candidates if evidence.pooled else 0
    no_trace = f"No trace of the {candidates} public photos tested was found ({p_value})."
    sentences: dict[Ground, Sequence[str]] = {
        "uncalibrated": camera.support.limits,
        "noiseless": ["The region holds no noise at all, so it cannot be tested."],
        "crowded": ["So many enrolled photos show the same scene, or are strays, that too few are left."],
        "planted": [
            f"The photo carries noise taken from the public photos ({p_value}, at most {evidence.pfa:g}).",
            fingerprint,
            _singled_out(len(evidence.stolen)),
        ],
        "copied": [
            f"{_copied(evidence, _listed(camera.counted, evidence.copied))} Its fingerprint may have come "
            "with that content, so it says nothing of its own."
        ],
        "stray": [
            f"The photo shares noise with {_listed(camera.counted, evidence.strayed)}, where next to none of "
            "this camera's fingerprint was found. They may be from one other camera or lens, shifted or "
            "turned alike, or taken in the dark. Withdraw what is not this camera's, or enrol private photos "
            "of that kind.",
            fingerprint,
        ],
        "patterned": [
            f"The photo shares noise with {_listed(camera.counted, evidence.patterned)} that no reference or "
            "private photo has, but too little to account for a fingerprint. Photos taken in the dark, or "
            "with one lens or editor, share such patterns. So would a forgery made mostly from photos that "
            "are not enrolled. Enrol private photos of that kind, and every public photo.",
            fingerprint,
        ],
        "disputed": [
            "The photo follows the public photos' noise far more than the model allows, but so do some "
            "genuine public photos. Check those for edited copies, or enrol more photos.",
            fingerprint,
        ],
        "shared warp": [
            "The photo follows the noise of public photos that are displaced as it is. The camera's own "
            "fingerprint could explain that, and so could a forgery. Enrol private photos that were taken in "
            "the same way.",
            fingerprint,
        ],
        "unrecognisable": [
            "This camera shows no fingerprint, even in its own photos, so it cannot be told whether it took "
            "this one.",
            no_trace
            if evidence.p_value > evidence.pfa
            else f"It shares noise with public photos ({p_value}).",
        ],
        "sibling": [fingerprint, no_trace],
        "matched": [fingerprint, no_trace, "This does not prove the photo genuine."],
        "unmatched": [
            fingerprint,
            f"{no_trace} That holds only if the photo lies on the sensor as it was tested.",
            NO_PROOF,
        ],
    }
    return sentences[ground]


def _copied(evidence: Evidence, names: str) -> str:
    if "copy" in evidence.sharing.values():
        return f"The photo is wholly or partly a copy, or a near-identical frame, of {names}."
    return f"Part of the photo is also in {names}: a copied piece, or a mark such as a watermark."


def _fingerprint(found: Attribution) -> str:
    if found.explained_by:
        return (
            f"The photo shares noise with the camera, but {' and '.join(found.explained_by)}, given as "
            "another unit of its model, explains that as well. So it does not show which unit took the photo."
        )
    if search := found.warp_search:
        return (
            f"The camera's fingerprint was found, slightly displaced (PCE {found.pce:z.0f}). The search for "
            f"the displacement scored {search.score:.0f}, where it needs {search.threshold:.0f}."
        )
    return f"The camera's fingerprint was {'' if found.matched else 'not '}found (PCE {found.pce:z.0f})."


def _singled_out(count: int) -> str:
    if not count:
        return "No single public photo stands out, as happens when many were used."
    return (
        f"The noise of {count} public photo{'s' * (count != 1)} can be singled out; more may have been used."
    )


def _borderline(evidence: Evidence) -> Iterator[str]:
    for near, what in (
        (near_pfa, "the p-value is close to the false-alarm rate"),
        (near_rho_threshold, "the correlation with the fingerprint is close to its threshold"),
    ):
        if near(evidence):
            yield f"{BORDERLINE} {what}, so small details of the method could change the verdict."


def _extrapolation(support: Support) -> str:
    return (
        f"The {len(support.stand_in_scores)} stand-ins can show p-values down to "
        f"{support.smallest_p_value:.2g}. This one is smaller, so it is an extrapolation."
    )


def _listed(photos: Sequence[Entry], indices: Sequence[int]) -> str:
    names = [photos[index].path for index in indices]
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
