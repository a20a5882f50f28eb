"""From one photo's products with the enrolled photos to everything that its verdict rests on."""

from dataclasses import replace

import numpy as np

from sensorprint.attribution.results import Attribution
from sensorprint.detect.calibration import Calibration, echo_test_past_content
from sensorprint.detect.content.causes import Kinship
from sensorprint.detect.content.pieces import Look
from sensorprint.detect.description import Probe
from sensorprint.detect.echo.laws import normal_score
from sensorprint.detect.echo.model import CONTROL_OUTLIER
from sensorprint.detect.echo.statistics import EchoScores
from sensorprint.detect.echo.tails import model_p_value
from sensorprint.detect.panel import FEWEST_CANDIDATES, Panel
from sensorprint.detect.planting import doubt_by_source
from sensorprint.detect.results import Evidence, Pooled, Triangle
from sensorprint.detect.strays import idle
from sensorprint.detect.triangle.pooled import published
from sensorprint.detect.triangle.prediction import predicted_correlations, triangle
from sensorprint.roles import CONTROLS

# A candidate with the photo's own warp may echo it this many times as loudly as the loudest control does.
SAME_WARP_ALLOWANCE = 2.0
# If the model alone gives a p-value under this share of the false-alarm rate, the stand-ins cannot clear it.
DISPUTED_SHARE = 1e-6


def weigh(
    panel: Panel,
    calibration: Calibration | None,
    probe: Probe,
    products: np.ndarray,
    *,
    attribution: Attribution,
    pfa: float,
    look: Look,
    tries: int = 1,
) -> Evidence:
    """Run the published test and the echo test on a questioned photo.

    If the photo is tested at several placements, the p-values pay for that many `tries` (Bonferroni).
    """
    if not (probe.score_norm > 0 and probe.residual_norm > 0):
        return Evidence(attribution, pfa, obstacle="blank")
    scenes, correlations = panel.same_scene(probe.detail), panel.correlations(probe.residual_norm, products)
    points = _published_test(panel, probe, correlations, scenes)
    untested = Evidence(attribution, pfa, testable=False, triangle=points)
    if calibration is None:
        return untested

    echoes, kinship = (
        panel.echoes(probe.score_norm, products[:, 1:]),
        Kinship(panel, correlations, probe.summary.pce),
    )
    scores, aside = echo_test_past_content(panel, calibration.model, echoes, scenes, look.shares_content)
    candidates, content = panel.having("public") & ~aside & ~idle(panel), aside & ~scenes
    loud = scores.every >= CONTROL_OUTLIER if scores else np.zeros_like(aside)
    sharing = kinship.causes(scenes, content, loud & ~candidates)
    if scores is None or points is None:
        return replace(untested, sharing=sharing)

    p_value, count = min(tries * calibration.tails.p_value(scores), 1.0), int(candidates.sum())
    extrapolated = p_value < tries * calibration.smallest_p_value
    evidence = Evidence(
        attribution,
        pfa,
        sharing=sharing,
        pooled=Pooled(p_value, float(normal_score(p_value)), extrapolated, count, *published(points)),
        misfit=kinship.sources(loud) if attribution.matched else None,
        triangle=points,
        loudest_control=float(echoes[panel.having(*CONTROLS) & ~scenes].max(initial=0)),
        loudest_candidate=float(echoes[panel.having("public")].max(initial=0)),
        scores=scores,
        aside=aside,
    )
    if not evidence.excess:
        return replace(evidence, doubt="stand-ins" if model_p_value(scores) <= DISPUTED_SHARE * pfa else None)
    return replace(
        evidence,
        stolen=_singled_out(scores, calibration.tails.adjusted(scores, tries * count), candidates, pfa),
        doubt=doubt_by_source(panel, scores.single, content, look),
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


def _published_test(panel: Panel, probe: Probe, true: np.ndarray, scenes: np.ndarray) -> Triangle | None:
    """It leaves out only the photos of the same scene, and so owes nothing to the echo test."""
    private, public = panel.having("private") & ~scenes, panel.having("public") & ~scenes
    if min(private.sum(), public.sum()) < FEWEST_CANDIDATES:
        return None
    return triangle(predicted_correlations(panel, probe), true, private, public)
