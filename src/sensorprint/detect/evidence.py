"""From one photo's products with the enrolled photos to everything that its verdict rests on."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sensorprint.attribution.results import Attribution
from sensorprint.detect.calibration import FEWEST_CANDIDATES, Calibration, echo_test_past_content
from sensorprint.detect.description import Probe
from sensorprint.detect.echo.laws import normal_score
from sensorprint.detect.echo.tails import model_p_value
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import Evidence, Pooled, Sharing, Triangle
from sensorprint.detect.triangle.pooled import published
from sensorprint.detect.triangle.prediction import predicted_correlations, triangle

# A photo whose residual follows another's this closely is largely that photo.
COPY_CORRELATION = 0.25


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

    echoes = panel.echoes(probe.score_norm, products)
    scores, aside = echo_test_past_content(panel, calibration.model, echoes, scenes, shares)
    sharing = {int(index): _sharing(correlations[index], scenes[index]) for index in np.flatnonzero(aside)}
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
    )


def strongest(tried: Sequence[Evidence]) -> Evidence:
    """Of one photo's evidence at each placement, that with the least p-value. A copy at any is a copy."""
    best = min(tried, key=lambda evidence: (evidence.pooled is None, evidence.p_value))
    copies = {index: evidence.sharing[index] for evidence in tried for index in evidence.copied}
    return replace(best, sharing=dict(sorted({**best.sharing, **copies}.items())))


def _sharing(correlation: float, same_scene: bool) -> Sharing:
    return "copy" if correlation >= COPY_CORRELATION else "scene" if same_scene else "piece"


def _published_test(panel: Panel, probe: Probe, true: np.ndarray, aside: np.ndarray) -> Triangle | None:
    private, public = panel.having("private") & ~aside, panel.having("public") & ~aside
    if min(private.sum(), public.sum()) < FEWEST_CANDIDATES:
        return None
    return triangle(predicted_correlations(panel, probe), true, private, public)
