"""The reasons for one photo's verdict, in plain words. `detect/verdict.py` has the rule."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sensorprint.attribution.scores import Attribution
from sensorprint.camera.camera import Camera
from sensorprint.detect.extent.mapping import MOSTLY_PLANTED
from sensorprint.detect.records.findings import (
    Doubt,
    Evidence,
    Ground,
    LikelihoodRatio,
    Misfit,
    PlantedShare,
    Reach,
    Verdict,
)
from sensorprint.detect.verdict import near_pfa, near_rho_threshold
from sensorprint.examination.conclusion import Conclusion, Examined
from sensorprint.geometry.placement import Placement, Size
from sensorprint.method import Method
from sensorprint.report.sentences.cameras import LATER_CONTROLS, with_limits
from sensorprint.report.sentences.clips import clip_reasons
from sensorprint.report.sentences.notes import OVERLAID
from sensorprint.results.cameras import Support
from sensorprint.results.examinations import PhotoResult
from sensorprint.roles import ADVISED
from sensorprint.store.index import Entry

BORDERLINE = "This is a borderline result:"
NO_PROOF = "This does not prove that another camera took it."

_WHY_ASIDE: dict[str, str] = {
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
_MISSING_PART = (
    "The fingerprint is missing in a part of this photo, as it is in a piece that was pasted in or strongly "
    "retouched. The verdict speaks only for the rest."
)
_MOST_NAMED = 10

SURE_DETECTION = 0.9

NOT_RUN = "So the test for a planted fingerprint could not be run"
TOO_LITTLE = "Too little of the sensor is left in the photo to test it. Obtain a larger copy."
_ONLY_REGION = (
    "The camera holds only a region of its photos, and nothing outside it was searched. To change that, give "
    "`sensorprint enroll` the same photos again."
)
DRIFT = (
    "Today's decoders give slightly other pixels for some of the camera's originals than at enrolment, so "
    "the figures can differ a little from those under the versions that `sensorprint info --json` lists."
)
_NO_NOISE = "The photo, or the camera's reference photos, hold no noise at all there, so it cannot be tested."


def worded(conclusion: Conclusion, camera: Camera) -> PhotoResult:
    """The result on one photo, with its sentences."""
    result, examined = conclusion
    if examined.clip:
        return replace(result, reasons=tuple(clip_reasons(examined.clip, result.ground)))
    tested = examined.edited_camera or camera
    reasons = [*_reasons(result, examined.evidence, tested), *circumstances(result, examined, camera)]
    if result.verdict == "consistent" and result.lacks_a_part:
        reasons.insert(0, _MISSING_PART)
    why = dict.fromkeys(_WHY_ASIDE, "It is the same picture.") if result.ground == "enrolled" else _WHY_ASIDE
    return replace(
        result,
        reasons=tuple(reasons),
        set_aside=tuple(replace(each, reason=why[each.reason]) for each in result.set_aside),
        view=result.view and replace(result.view, support=with_limits(tested)),
    )


def _reasons(result: PhotoResult, evidence: Evidence, camera: Camera) -> Iterator[str]:
    """What the tests have shown, and what follows from it."""
    if evidence.obstacle:
        return
    linked = [_linked(evidence.linked)] if evidence.linked else []
    grounds = _grounds(result.ground, evidence, camera)
    yield from [*linked, *grounds] if result.ground == "linked" else [*grounds, *linked]
    if evidence.attribution and evidence.attribution.overlaid:
        yield OVERLAID
    if evidence.pooled is None:
        return
    yield from about_extent(evidence, result.verdict)
    yield from _borderline(evidence, result.ground, camera.method)
    if evidence.sharing:
        names = _listed(camera.index.counted, list(evidence.sharing))
        yield f"Set aside for sharing content or noise: {names}."
    if evidence.pooled.extrapolated and result.verdict == "forged":
        yield _extrapolation(camera.support)


def _grounds(ground: Ground, evidence: Evidence, camera: Camera) -> Sequence[str]:
    photos, found, pooled = camera.index.counted, evidence.attribution, evidence.pooled
    fingerprint, p_value = [_fingerprint(found)] if found else [], f"p = {evidence.p_value:.2g}"
    kind = _candidates(photos)
    no_trace = (
        [f"No trace of the {pooled.candidates} {kind} photos tested was found ({p_value})."] if pooled else []
    )
    match ground:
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
            return with_limits(camera).limits
        case "planted":
            taken = (
                f"The photo carries noise taken from the {kind} photos ({p_value}, at most {evidence.pfa:g})."
            )
            missed = not (evidence.matched or (found and found.explained_by))
            faint = ["A fainter trace of it is there, as this noise would bring."] * missed
            return [taken, *fingerprint, *faint, _singled_out(len(evidence.stolen), kind)]
        case "copied":
            return [
                f"{_copied(evidence, _listed(photos, evidence.copied))} Any fingerprint may have come with "
                "that content, and so says nothing of the photo itself."
            ]
        case "unexplained" if evidence.doubt:
            return [*_excess(evidence, camera, p_value), _DOUBTS[evidence.doubt], *fingerprint]
        case "misfit" if evidence.misfit:
            return [*_misfit(evidence.misfit, photos), *fingerprint]
        case "linked":
            return [*fingerprint, *no_trace]
        case "matched" | "partly tested":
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


def _candidates(photos: Sequence[Entry]) -> str:
    return "enrolled" if any(entry.unsorted for entry in photos) else "public"


def _linked(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return (
        f"It shares noise beyond the camera's fingerprint with {', '.join(names[:_MOST_NAMED])}{more}. "
        "Forgeries that were made from the same stolen photos do, and so does a forgery with one of those "
        "photos. Photos that one program has filtered can too, so a link alone accuses no one. This is the "
        "one finding that depends on which other exhibits were examined with it."
    )


def _reach(reach: Reach) -> str:
    forgery = "A forgery strong enough to explain this fingerprint would very likely have been caught"
    if reach.stolen == reach.candidates:
        return (
            f"{forgery}, even if it was made from all {reach.candidates} photos that a forger may have had."
        )
    more = LATER_CONTROLS if reach.controls < ADVISED["private"] // 2 else "A larger region may show more."
    if not reach.stolen:
        return f"No forgery would surely have been caught, so finding no trace says little. {more}"
    return (
        f"{forgery} if it was made from up to {reach.stolen} of the {reach.candidates} photos that a forger "
        f"may have had. One from more of them could have been missed. {more}"
    )


def _excess(evidence: Evidence, camera: Camera, p_value: str) -> Iterator[str]:
    if evidence.excess and evidence.scores:
        scores = evidence.scores.single
        loud = [
            index
            for index in (-scores).argsort(kind="stable").tolist()
            if scores[index] >= camera.method.suspect_t
        ]
        whom = (
            _listed(camera.index.counted, loud) if loud else f"the {_candidates(camera.index.counted)} photos"
        )
        yield f"The photo shares more noise with {whom} than a genuine one does ({p_value})."


def _misfit(misfit: Misfit, photos: Sequence[Entry]) -> Iterator[str]:
    if misfit.toward == "overlay":
        yield (
            "The photo has the fingerprint mostly where an overlay lies on the enrolled photos, and a "
            "planting cannot be tested for there. Enrol those photos' originals."
        )
        return
    if misfit.toward == "outside":
        yield (
            "The photo has the fingerprint mostly outside the region that is tested for a planting, or too "
            "faintly within it. Enrol the photos as a new camera with --crop full, and examine it again."
        )
        return
    names = _listed(photos, misfit.photos, _MOST_NAMED)
    if misfit.toward == "few":
        yield (
            f"The photo shares so much noise with {names} that its fingerprint may have come from there. A "
            "frame taken just before or after can do that, and so can a forgery."
        )
    elif _candidates(photos) != "public":
        yield (
            f"In {misfit.where}, the photo follows some of the enrolled photos more than the others, by "
            f"{misfit.score:.1f} standard deviations. A genuine one follows all alike. A forgery can look "
            "like this, and so can a photo that shares a mark, a lens or a setting with some of them."
        )
        return
    else:
        whom = "public photos" if misfit.toward == "public" else "private and reference photos"
        yield (
            f"In {misfit.where}, the photo follows the {whom} more than a genuine one does, by "
            f"{misfit.score:.1f} standard deviations." + (f" It is closest to {names}." if names else "")
        )
    if misfit.toward == "controls" or any(not photos[index].is_candidate for index in misfit.photos):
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


def _singled_out(count: int, kind: str) -> str:
    if not count:
        return f"No single {kind} photo stands out, as happens when many were used."
    return (
        f"The noise of {count} {kind} photo{'s' * (count != 1)} can be singled out; more may have been used."
    )


def _borderline(evidence: Evidence, ground: Ground, method: Method) -> Iterator[str]:
    for near, what in (
        (near_pfa, "the p-value is close to the false-alarm rate"),
        (near_rho_threshold, "the correlation with the fingerprint is close to its threshold"),
    ):
        if near(evidence, ground, method):
            yield f"{BORDERLINE} {what}, so small details of the method could change the verdict."


def _extrapolation(support: Support) -> str:
    return (
        f"The {len(support.stand_in_scores)} stand-ins can show p-values down to "
        f"{support.smallest_p_value:.2g}. This one is smaller, so it is an extrapolation."
    )


def _listed(photos: Sequence[Entry], indices: Sequence[int], most: int = 5) -> str:
    names = [photos[index].path for index in indices]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def about_extent(evidence: Evidence, verdict: Verdict) -> Iterator[str]:
    """Nothing for a photo that is neither `forged` nor `consistent`."""
    if verdict == "forged" and evidence.piece:
        yield (
            "The trace lies in one part of the photo, as in a piece that was pasted in and given the "
            "fingerprint. The p-value allows for the search for that part."
        )
    elif verdict == "forged" and evidence.planted_share:
        yield _share(evidence.planted_share)
    if verdict == "consistent":
        yield _reach(evidence.reach) if evidence.reach else _caught(evidence.caught)
    if evidence.likelihood_ratio:
        yield _ratio(evidence.likelihood_ratio)


def _share(share: PlantedShare) -> str:
    figure = (
        f"The planted share is {share.estimate:z.2f} (95% interval {share.low:z.2f} to {share.high:z.2f})"
    )
    if share.high < 1:
        return (
            f"{figure}, so the public photos account for only part of its fingerprint. A true photo of this "
            "camera gives that if it was planted as well. So does a forgery made partly from photos that are "
            "not enrolled, or one of a part of the picture; these cannot be told apart."
        )
    if share.low > MOSTLY_PLANTED:
        return (
            f"{figure}, so the public photos can account for all of its fingerprint. That is expected if "
            "another camera took it, but also if this camera's own fingerprint was first removed."
        )
    return f"{figure}. That is too uncertain to tell whether the photo has a fingerprint of its own as well."


def _caught(share: float | None) -> str:
    forgery = "A forgery from these public photos, strong enough to explain this fingerprint,"
    if share is None:
        return "This camera has no trial forgeries that could show whether a forgery would have been caught."
    if share >= SURE_DETECTION:
        return f"{forgery} would very likely have been caught (an estimated {min(share, 0.99):.0%} would)."
    return (
        f"{forgery} could have been missed (an estimated {share:.0%} would be caught), so "
        "finding no trace says little."
    )


def _ratio(ratio: LikelihoodRatio) -> str:
    stories = ["was planted from these public photos", "was taken by this camera"]
    first, second = stories if ratio.value >= 1 else stories[::-1]
    times = round(max(ratio.value, 1 / ratio.value), 0 if ratio.bounded else 1)
    bound = " The camera's photos support no larger figure." if ratio.bounded else ""
    return f"Its pooled score is {times:g} times as likely if the photo {first} as if it {second}.{bound}"


def circumstances(result: PhotoResult, examined: Examined, camera: Camera) -> Iterator[str]:
    """The sentences that follow those on the tests."""
    evidence, placement = examined.evidence, result.placement
    whole = result.size is not None and camera.geometry.is_whole(result.size)
    if (missed := examined.missed) and not (whole and (evidence.planted or evidence.obstacle)):
        yield (
            "A search over turns, mirrors, scales and offsets found no place for the photo on the sensor: "
            f"its best PCE was {missed.score:z.0f}, and it needs {missed.threshold:.0f}. {NOT_RUN}"
            f"{' at any other placement' if whole else ''}."
        )
        yield from [] if camera.holds_whole_frames else [_ONLY_REGION]
    if examined.error:
        yield examined.error
    elif evidence.obstacle == "enrolled":
        entry = next(each for each in camera.index.photos if each.sha256 == result.sha256)
        yield (
            f"This file is byte for byte the enrolled {entry.given} photo {entry.path}, and a photo cannot "
            "be tested against itself. To test it, first withdraw it from the camera."
        )
    elif evidence.obstacle:
        yield TOO_LITTLE if evidence.obstacle == "too small" else _NO_NOISE
    if placement and result.size and (result.view or placement.mirrored):
        yield f"The search found that the photo was {edits(placement, camera.geometry.frame, result.size)}."
    if (view := result.view) and examined.edited_camera:
        (width, height), saved = view.size, f", and saved as JPEG {view.quality}" if view.quality else ""
        yield f"{width}×{height} of its pixels were tested against the camera's photos, edited alike{saved}."
        yield from [DRIFT] if examined.edited_camera.cautions.drifted else []


def edits(placement: Placement, frame: Size, file: Size) -> str:
    """What was done to a frame, to put it at this placement in a `file`."""
    done = []
    if abs(placement.angle) >= 0.05:
        done.append(
            f"rotated by {abs(placement.angle):.1f}° {'' if placement.angle > 0 else 'anti'}clockwise"
        )
    if (covered := round(placement.share_of(frame), 6)) < 1:
        done.append(f"cropped to {min(covered, 0.999):.1%} of the frame")
    if placement.scale != 1:
        done.append(f"resized by {placement.scale:.4g}")
    if placement.mirrored:
        done.append("mirrored")
    if placement.box[2:] != file:
        done.append(
            "set into a larger picture, where it fills {2}×{3} pixels from ({0}, {1})".format(*placement.box)
        )
    return " and ".join(filter(None, [", ".join(done[:-1]), *done[-1:]])) or "shifted"
