"""From one photo's products with the enrolled photos to its evidence, and to what it shares with which."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sensorprint.attribution.scores import Attribution
from sensorprint.detect.echo.groups import Masks, group_test
from sensorprint.detect.echo.model import CONTROL_OUTLIER, EchoModel
from sensorprint.detect.echo.statistics import EchoScores, echo_tests, normal_score
from sensorprint.detect.echo.tails import model_p_value
from sensorprint.detect.extent.planting import doubt_by_source
from sensorprint.detect.records.enrolled import FEWEST_CANDIDATES, Calibration, Enrolled
from sensorprint.detect.records.findings import WHOLE, Evidence, Misfit, Pooled, Sharing, Triangle
from sensorprint.detect.records.observation import Observation, Part
from sensorprint.detect.triangle import predicted_correlations, published, triangle
from sensorprint.roles import CONTROLS, MINIMUM

# A photo whose residual follows another's this closely, beyond their kind, is largely that photo.
COPY_CORRELATION = 0.25
# Enrolled photos that can have brought less of a photo's fingerprint than this did not put it there.
LEAST_BROUGHT = 0.2
# If their noise alone can have brought this much, the fingerprint is no evidence of the photo's own.
MOSTLY_BROUGHT = 0.5
# √PCE is known to within this, two of its standard errors.
PEAK_ERROR = 2.0

# A candidate with the photo's own warp may echo it this many times as loudly as the loudest control does.
SAME_WARP_ALLOWANCE = 2.0
# If the model alone gives a p-value under this share of the false-alarm rate, the stand-ins cannot clear it.
# Nor can they if one candidate is this loud, which few controls would not make so rare.
DISPUTED_SHARE, DISPUTED_T = 1e-6, 12.0
# A forgery has many loud candidates, so only the loudest few get a look at their pixels.
MOST_SUSPECTS = 5
FEWEST_UNSORTED = 10


@dataclass(frozen=True, eq=False)
class SharedNoise:
    """A questioned photo's PCE, and its residual's `correlations` with those of the enrolled m photos."""

    enrolled: Enrolled
    correlations: np.ndarray
    pce: float

    def beyond(self, kind: np.ndarray) -> np.ndarray:
        """Eq. C1: c′ = (c − c₀)/(1 − c₀), where c₀ is the median correlation with the mask `kind`."""
        usual = np.clip(np.median(self.correlations[kind]), 0, 0.8)
        return (self.correlations - usual) / (1 - usual)

    def brought(self, photos: np.ndarray, shared: np.ndarray) -> float:
        """Eq. C2: at most this share of the fingerprint came with the `shared` noise of the mask `photos`.

        Whoever takes the share c′ of a photo's noise gets the share c′ of its fingerprint, and no more.
        """
        theirs = np.sqrt(np.maximum(self.enrolled.summaries.pce, 0)) + PEAK_ERROR
        mine = max(np.sqrt(max(self.pce, 0)) - PEAK_ERROR, 1)
        # A photo that shows little fingerprint as it lies may hold a full one under a warp.
        return float(shared[photos] @ np.maximum(theirs[photos] / mine, 1))

    def causes(self, scenes: np.ndarray, content: np.ndarray, noisy: np.ndarray) -> dict[int, Sharing]:
        """Why each photo was set aside, from the masks of what the three checks that can do so found."""
        own = self._owns(content | scenes & (self.correlations >= COPY_CORRELATION))
        part: Sharing = "piece" if self.brought(content, own) >= LEAST_BROUGHT else "background"

        def cause(index: int) -> Sharing:
            if own[index] >= COPY_CORRELATION:
                return "copy"
            return "scene" if scenes[index] else part if content[index] else "noise"

        return {index: cause(index) for index in np.flatnonzero(scenes | content | noisy).tolist()}

    def sources(self, loud: np.ndarray) -> Misfit | None:
        """The photos of the mask `loud`, if they could have brought much of the fingerprint.

        This holds whether or not they were set aside, so none takes the evidence away with it.
        """
        own = self._owns(loud)
        if (brought := self.brought(loud, own)) < MOSTLY_BROUGHT:
            return None
        closest_first = np.argsort(-own, kind="stable")
        return Misfit("few", WHOLE, brought, tuple(closest_first[own[closest_first] > 0].tolist()))

    def _owns(self, photos: np.ndarray) -> np.ndarray:
        own = np.zeros(len(photos))
        for index in np.flatnonzero(photos):
            own[index] = self._own(index)
        return own

    def _own(self, index: np.intp) -> float:
        """c′ against a photo's kind: the controls, or the others that show its scene if they are closer."""
        others = np.arange(len(self.correlations)) != index
        alike = self.enrolled.same_scene(self.enrolled.sketches.detail[index])
        # A single other one makes no kind: it may be the next frame of a burst.
        kinds = [
            kind & others for kind in (self.enrolled.having(*CONTROLS), alike) if np.sum(kind & others) > 1
        ]
        return float(min(self.beyond(kind)[index] for kind in kinds))


def echo_test_past_content(
    enrolled: Enrolled, model: EchoModel, echoes: np.ndarray, aside: np.ndarray, shares: Callable[[int], bool]
) -> tuple[EchoScores | None, np.ndarray]:
    """Run the echo test without the photos in `aside`, and without loud ones for which `shares` is true.

    Returns the result, or None if too few photos are left, and the mask of all that were set aside.
    """
    aside = aside.copy()
    while scores := echo_tests_without(enrolled, model, echoes[None], aside[None])[0]:
        loudest = np.argsort(-scores.single, kind="stable")[:MOST_SUSPECTS].tolist()
        sharing = [
            index for index in loudest if scores.single[index] >= enrolled.method.suspect_t and shares(index)
        ]
        if not sharing:
            return scores, aside
        aside[sharing] = True
    return None, aside


def echo_tests_without(
    enrolled: Enrolled, model: EchoModel, echoes: np.ndarray, aside: np.ndarray
) -> list[EchoScores | None]:
    """For each row of echoes its test without the photos set aside, or None if too few are left."""
    left = ~aside & ~enrolled.idle
    public, controls = left & enrolled.candidates, left & ~enrolled.candidates
    if enrolled.unknown.any():
        masks = map(Masks, controls, public, public & ~enrolled.unknown)
        return [
            group_test(model, row, each)
            if some.sum() >= FEWEST_UNSORTED and each.candidates.sum() >= FEWEST_CANDIDATES
            else None
            for row, each, some in zip(echoes, masks, left, strict=True)
        ]
    private = left & enrolled.having("private")
    enough = (public.sum(axis=1) >= FEWEST_CANDIDATES) & (private.sum(axis=1) >= MINIMUM["private"] // 2)
    found = iter(echo_tests(model, echoes[enough], controls[enough], public[enough]) if enough.any() else ())
    return [next(found) if each else None for each in enough]


def weigh(
    enrolled: Enrolled,
    calibration: Calibration | None,
    photo: Observation,
    products: np.ndarray,
    *,
    attribution: Attribution,
    pfa: float,
    tries: int = 1,
    part: Part = np.s_[:, :],
) -> Evidence:
    """Run the published test and the echo test on a questioned photo.

    If the photo is tested at several placements, the p-values pay for that many `tries` (Bonferroni). If
    it was observed only within a `part`, its pixels are looked at only there.
    """
    if not (photo.score_norm > 0 and photo.residual_norm > 0):
        return Evidence(attribution, pfa, obstacle="blank")
    scenes, correlations = (
        enrolled.same_scene(photo.detail),
        enrolled.correlations(photo.residual_norm, products),
    )
    points = _published_test(enrolled, photo, correlations, scenes)
    untested = Evidence(attribution, pfa, testable=False, triangle=points)
    if calibration is None:
        return untested

    echoes, look = enrolled.echoes(photo.score_norm, products[:, 1:]), enrolled.beside(photo.picture, part)
    shared = SharedNoise(enrolled, correlations, photo.summary.pce)
    scores, aside = echo_test_past_content(enrolled, calibration.model, echoes, scenes, look.shares_content)
    candidates, content = enrolled.candidates & ~aside & ~enrolled.idle, aside & ~scenes
    loud = scores.every >= CONTROL_OUTLIER if scores else np.zeros_like(aside)
    sharing = shared.causes(scenes, content, loud & ~candidates)
    if scores is None or points is None:
        return replace(untested, sharing=sharing)

    p_value, count = min(tries * calibration.tails.p_value(scores), 1.0), int(candidates.sum())
    extrapolated = p_value < tries * calibration.smallest_p_value
    tested = enrolled.candidates if scores.group is None else scores.group
    evidence = Evidence(
        attribution,
        pfa,
        sharing=sharing,
        pooled=Pooled(p_value, float(normal_score(p_value)), extrapolated, count, *published(points)),
        misfit=shared.sources(loud) if attribution.matched else None,
        triangle=points,
        loudest_control=float(echoes[~tested & ~scenes].max(initial=0)),
        loudest_candidate=float(echoes[enrolled.candidates].max(initial=0)),
        scores=scores,
        aside=aside,
        echoes=echoes,
    )
    if not evidence.excess:
        disputed = model_p_value(scores) <= DISPUTED_SHARE * pfa or scores.single.max() >= DISPUTED_T
        return replace(evidence, doubt="stand-ins" if disputed else None)
    return replace(
        evidence,
        stolen=_singled_out(scores, calibration.tails.adjusted(scores, tries * count), candidates, pfa),
        doubt=doubt_by_source(enrolled, scores.single, content, look),
    )


def _singled_out(scores: EchoScores, own: np.ndarray, candidates: np.ndarray, pfa: float) -> dict[int, float]:
    loudest_first = np.argsort(-scores.single, kind="stable").tolist()
    return {index: float(own[index]) for index in loudest_first if candidates[index] and own[index] <= pfa}


def under_a_warp(on_sensor: Evidence, as_it_lies: Evidence) -> tuple[Evidence, int]:
    """One warped photo's evidence from its two tests, and which of the two decides: 0 or 1.

    As it lies, it shares the fingerprint with any candidate that has its warp, and perhaps with no control.
    On the sensor, the controls show how loud that can be. So only a louder echo can accuse it.
    """
    if as_it_lies.loudest_candidate <= SAME_WARP_ALLOWANCE * on_sensor.loudest_control:
        unsure = as_it_lies.excess and not on_sensor.excess
        return replace(on_sensor, doubt="warp") if unsure else on_sensor, 0
    tried = (on_sensor, as_it_lies)
    best = min((0, 1), key=lambda n: (tried[n].pooled is None, not tried[n].planted, tried[n].p_value))
    copies = {index: each.sharing[index] for each in tried for index in each.copied}
    sharing = dict(sorted({**tried[best].sharing, **copies}.items()))
    return replace(tried[best], sharing=sharing, misfit=on_sensor.misfit or as_it_lies.misfit), best


def _published_test(
    enrolled: Enrolled, photo: Observation, true: np.ndarray, scenes: np.ndarray
) -> Triangle | None:
    """The published test leaves out only photos of the same scene, and so owes nothing to the echo test."""
    private, public = enrolled.having("private") & ~scenes, enrolled.having("public") & ~scenes
    if min(private.sum(), public.sum()) < FEWEST_CANDIDATES:
        return None
    return triangle(predicted_correlations(enrolled, photo), true, private, public)
