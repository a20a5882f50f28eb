"""From one photo's products with the enrolled photos to everything that its verdict rests on."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sensorprint.attribution.results import Attribution
from sensorprint.detect.calibration import FEWEST_CANDIDATES, Calibration
from sensorprint.detect.content.causes import Kinship
from sensorprint.detect.description import Probe
from sensorprint.detect.echo.laws import normal_score
from sensorprint.detect.echo.tails import model_p_value
from sensorprint.detect.excuses import echo_test_past_patterns
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import Evidence, Pooled, Triangle
from sensorprint.detect.triangle.pooled import published
from sensorprint.detect.triangle.prediction import predicted_correlations, triangle
from sensorprint.roles import CONTROLS

# A candidate with the photo's own warp may echo it this many times as loudly as the loudest control does.
SAME_WARP_ALLOWANCE = 2.0


def weigh(
    panel: Panel,
    calibration: Calibration | None,
    probe: Probe,
    products: np.ndarray,
    *,
    attribution: Attribution,
    pfa: float,
    shares: Callable[[int], bool],
    tries: int = 1,
) -> Evidence:
    """Run both tests on a questioned photo. `shares` says whether an enrolled photo's content is in it.

    If the photo is tested at several placements, the p-values pay for that many `tries` (Bonferroni).
    """
    has_noise = probe.score_norm > 0 and probe.residual_norm > 0
    evidence = Evidence(attribution, pfa, calibrated=calibration is not None, has_noise=has_noise)
    if not has_noise:
        return evidence
    scenes, correlations = panel.same_scene(probe.detail), panel.correlations(probe.residual_norm, products)
    if calibration is None:
        return replace(evidence, triangle=_published_test(panel, probe, correlations, scenes))

    echoes = panel.echoes(probe.score_norm, products[:, 1:])
    evidence = replace(
        evidence,
        loudest_control=float(echoes[panel.having(*CONTROLS) & ~scenes].max(initial=0)),
        loudest_candidate=float(echoes[panel.having("public")].max(initial=0)),
    )
    kinship = Kinship(panel, correlations, probe.summary.pce)
    scores, aside, content, excused = echo_test_past_patterns(
        calibration, kinship, echoes, scenes, shares, pfa / tries
    )
    sharing = kinship.causes(scenes, content, excused)
    points = _published_test(panel, probe, correlations, aside)
    if scores is None or points is None:
        return replace(evidence, sharing=sharing)

    p_value, candidates = min(tries * calibration.tails.p_value(scores), 1.0), int(points.public.sum())
    extrapolated = p_value < tries * calibration.smallest_p_value
    own = calibration.tails.adjusted(scores, tries * candidates)
    loudest_first = np.argsort(-scores.single, kind="stable")
    singled_out = points.public & (own <= pfa) & (p_value <= pfa)
    return replace(
        evidence,
        sharing=sharing,
        pooled=Pooled(p_value, float(normal_score(p_value)), extrapolated, candidates, *published(points)),
        model_p_value=model_p_value(scores),
        stolen={int(index): float(own[index]) for index in loudest_first if singled_out[index]},
        triangle=points,
        scores=scores,
        aside=aside,
    )


def under_a_warp(on_sensor: Evidence, as_it_lies: Evidence) -> Evidence:
    """One warped photo's evidence, from its two tests.

    As it lies, it shares the fingerprint with any candidate that has its warp, and perhaps with no control.
    On the sensor, the controls show how loud that can be. So only a louder echo can accuse it.
    """
    if as_it_lies.loudest_candidate <= SAME_WARP_ALLOWANCE * on_sensor.loudest_control:
        return replace(on_sensor, shares_warp=as_it_lies.p_value <= as_it_lies.pfa)
    tried = (on_sensor, as_it_lies)
    best = min(tried, key=lambda evidence: (evidence.pooled is None, evidence.p_value))
    copies = {
        index: each.sharing[index] for each in tried for index in each.copied + each.patterned + each.strayed
    }
    return replace(best, sharing=dict(sorted({**best.sharing, **copies}.items())))


def _published_test(panel: Panel, probe: Probe, true: np.ndarray, aside: np.ndarray) -> Triangle | None:
    private, public = panel.having("private") & ~aside, panel.having("public") & ~aside
    if min(private.sum(), public.sum()) < FEWEST_CANDIDATES:
        return None
    return triangle(predicted_correlations(panel, probe), true, private, public)
