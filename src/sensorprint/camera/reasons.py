"""A verdict's reasons, in plain words. `detect/verdict.py` has the rule."""

from collections.abc import Iterator, Sequence

from sensorprint.attribution.results import OVERLAID, Attribution
from sensorprint.camera.extent import about_extent
from sensorprint.detect.calibration import SUSPECT_T
from sensorprint.detect.results import Doubt, Evidence, Misfit, Sharing, Support
from sensorprint.detect.verdict import Row, near_pfa, near_rho_threshold
from sensorprint.store.index import Entry, Index

BORDERLINE = "This is a borderline result:"
NO_PROOF = "This does not prove that another camera took it."

_WHY_ASIDE: dict[Sharing, str] = {
    "copy": "The questioned photo is largely a copy of it, or a near-identical frame.",
    "scene": "It shows the same scene.",
    "piece": "Part of it appears in the questioned photo.",
    "background": "The two have some content or a fixed pattern in common.",
    "noise": "The two share noise, but this one is no candidate: it is not public, or lacks the fingerprint.",
}
_LIKE_IT = "Enrol private photos that were taken and edited as it was, and the public photos' originals."
_DOUBTS: dict[Doubt, str] = {
    "no fingerprint": "But a planting would have brought the camera's fingerprint, and that is not there. So "
    f"they share something else, such as a watermark, a grain or an editor's pattern. {_LIKE_IT}",
    "too much": "But the excess is more than a planting of this fingerprint would leave, or as much as a "
    f"mark on the public photos would. They may share a watermark, a grain or an editor's pattern. "
    f"{_LIKE_IT}",
    "too little": "But the excess is too small to account for its fingerprint. Photos taken in the dark, or "
    "with one lens or editor, share such patterns. So would a forgery made mostly from photos that are not "
    "enrolled. Enrol private photos of that kind, and every public photo.",
    "added": "But that rests on one or two photos, and the shared noise is not seen to grow with the light, "
    f"as a planted fingerprint does. A grain or a faint blend would look like this. {_LIKE_IT}",
    "composite": "But it holds pixels of several enrolled photos, and the excess may come from further ones. "
    "Obtain the pictures that it was put together from.",
    "faint": "But the photos that it follows lack the camera's fingerprint. They may be from one other "
    "camera or lens, shifted or turned alike, or taken in the dark. Withdraw what is not this camera's, or "
    "enrol private photos of that kind.",
    "warp": "The photo follows the noise of public photos that are displaced as it is. The camera's own "
    "fingerprint could explain that, and so could a forgery. Enrol private photos that were taken in the "
    "same way.",
    "stand-ins": "The photo follows the public photos' noise far more than the model allows, but so do some "
    "genuine public photos. Check those for edited copies and overlays, or enrol more photos.",
}
_MOST_NAMED = 10


def why_aside(row: Row, cause: Sharing) -> str:
    """Why an enrolled photo was left out of the test."""
    return "It is the same picture." if row.ground == "enrolled" else _WHY_ASIDE[cause]


def reasons_for(row: Row, evidence: Evidence, camera: Index) -> Iterator[str]:
    """What was seen, and what follows from it. An obstacle is told by whatever met it."""
    if evidence.obstacle:
        return
    yield from _grounds(row, evidence, camera)
    if evidence.attribution and evidence.attribution.overlaid:
        yield OVERLAID
    if evidence.pooled is None:
        return
    yield from about_extent(evidence, row.verdict)
    yield from _borderline(evidence, row)
    if evidence.sharing:
        yield f"Set aside for sharing content or noise: {_listed(camera.counted, list(evidence.sharing))}."
    if evidence.pooled.extrapolated and row.verdict == "forged":
        yield _extrapolation(camera.support)


def _grounds(row: Row, evidence: Evidence, camera: Index) -> Sequence[str]:
    photos, found, pooled = camera.counted, evidence.attribution, evidence.pooled
    fingerprint, p_value = [_fingerprint(found)] if found else [], f"p = {evidence.p_value:.2g}"
    no_trace = (
        [f"No trace of the {pooled.candidates} public photos tested was found ({p_value})."] if pooled else []
    )
    match row.ground:
        case "unrecognisable":
            return [
                "This camera shows no fingerprint, even in its own photos, so it cannot be told whether it "
                "took this one.",
                *([f"It shares noise with public photos ({p_value})."] if evidence.excess else no_trace),
            ]
        case "too few" if camera.support.ready:
            return [
                "So many enrolled photos share its scene or its pixels, or are strays, that too few are left "
                "to test it. Enrol photos of other scenes."
            ]
        case "too few":
            return camera.support.limits
        case "planted":
            taken = (
                f"The photo carries noise taken from the public photos ({p_value}, at most {evidence.pfa:g})."
            )
            missed = not (evidence.matched or (found and found.explained_by))
            faint = ["A fainter trace of it is there, as this noise would bring."] * missed
            return [taken, *fingerprint, *faint, _singled_out(len(evidence.stolen))]
        case "copied":
            return [
                f"{_copied(evidence, _listed(photos, evidence.copied))} Any fingerprint may have come with "
                "that content, and so says nothing of the photo itself."
            ]
        case "unexplained" if evidence.doubt:
            return [*_excess(evidence, photos, p_value), _DOUBTS[evidence.doubt], *fingerprint]
        case "misfit" if evidence.misfit:
            return [*_misfit(evidence.misfit, photos), *fingerprint]
        case "matched":
            return [
                *fingerprint,
                *no_trace,
                "It follows the enrolled photos as a genuine one does. This does not prove the photo "
                "genuine.",
            ]
        case "unmatched":
            as_tested = "That holds only if the photo lies on the sensor as it was tested."
            return [*fingerprint, *(f"{each} {as_tested}" for each in no_trace), NO_PROOF]
    return [*fingerprint, *no_trace]


def _excess(evidence: Evidence, photos: Sequence[Entry], p_value: str) -> Iterator[str]:
    if evidence.excess and evidence.scores:
        scores = evidence.scores.single
        loud = [index for index in (-scores).argsort(kind="stable").tolist() if scores[index] >= SUSPECT_T]
        whom = _listed(photos, loud) if loud else "the public photos"
        yield f"The photo shares more noise with {whom} than a genuine one does ({p_value})."


def _misfit(misfit: Misfit, photos: Sequence[Entry]) -> Iterator[str]:
    if misfit.toward == "overlay":
        yield (
            "The photo has the fingerprint mostly where an overlay lies on the enrolled photos, and a "
            "planting cannot be tested for there. Enrol those photos' originals."
        )
        return
    names = _listed(photos, misfit.photos, _MOST_NAMED)
    if misfit.toward == "few":
        yield (
            f"The photo shares so much noise with {names} that its fingerprint may have come from there. A "
            "frame taken just before or after can do that, and so can a forgery."
        )
    else:
        whom = "public photos" if misfit.toward == "public" else "private and reference photos"
        yield (
            f"In {misfit.where}, the photo follows the {whom} more than a genuine one does, by "
            f"{misfit.score:.1f} standard deviations." + (f" It is closest to {names}." if names else "")
        )
    if misfit.toward == "controls" or any(photos[index].role != "public" for index in misfit.photos):
        yield (
            "Private or reference photos may have been published, or have reached a forger otherwise. If so, "
            "enrol them as public, add private photos that nobody else has had, and examine it again."
        )
    elif misfit.toward == "public":
        yield f"A forgery that hides its trace looks like this, and so does a shared mark. {_LIKE_IT}"
    else:
        yield "To settle it, obtain the photo's original file, and the frames around it."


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


def _borderline(evidence: Evidence, row: Row) -> Iterator[str]:
    for near, what in (
        (near_pfa, "the p-value is close to the false-alarm rate"),
        (near_rho_threshold, "the correlation with the fingerprint is close to its threshold"),
    ):
        if near(evidence, row):
            yield f"{BORDERLINE} {what}, so small details of the method could change the verdict."


def _extrapolation(support: Support) -> str:
    return (
        f"The {len(support.stand_in_scores)} stand-ins can show p-values down to "
        f"{support.smallest_p_value:.2g}. This one is smaller, so it is an extrapolation."
    )


def _listed(photos: Sequence[Entry], indices: Sequence[int], most: int = 5) -> str:
    names = [photos[index].path for index in indices]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
