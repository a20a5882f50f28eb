"""From one photo's products with the enrolled photos to a verdict, with its reasons in plain words."""

from collections.abc import Callable

import numpy as np

from sensorprint.attribution import scores as attribution
from sensorprint.detect import calibration, content, echo, echo_fit, grid, pooled, stand_ins
from sensorprint.detect.calibration import Calibration, listen_past_content
from sensorprint.detect.description import Probe
from sensorprint.detect.panel import MOST_STAND_INS, Panel
from sensorprint.detect.prediction import correlations, triangle
from sensorprint.detect.results import Attribution, Finding, Pooled, SetAside, Stolen, Verdict
from sensorprint.errors import UsageError
from sensorprint.noise import score

# A photo whose residual follows another's this closely is largely that photo.
COPY_CORRELATION = 0.25
# Below this p-value from the model alone, a photo that the stand-ins excuse is not cleared either.
DISPUTED_P = 1e-9
# How far 8-bit storage can move the deciding normal score, and ρ's threshold as a share of itself.
BORDERLINE_SCORE = 1 / 3
BORDERLINE_RHO = 0.02
BORDERLINE = "This is a borderline result:"

SETTINGS = {
    "wavelet": "db4, 4 levels, sigma 3",
    "pce_decisive": attribution.PCE_DECISIVE,
    "pce_floor": attribution.PCE_FLOOR,
    "genuine_pass_rate": attribution.GENUINE_PASS_RATE,
    "block": grid.BLOCK,
    "variance_floors": score.VARIANCE_FLOORS.tolist(),
    "own_variance_share": score.OWN_SHARE,
    "halving_step": score.HALVING_STEP,
    "faint_variances": list(score.FAINT_VARIANCES),
    "fine_shares": list(score.FINE_SHARES),
    "echo_clip": echo.CLIP,
    "echo_knee": echo.KNEE,
    "control_outlier": echo.CONTROL_OUTLIER,
    "gap_share": echo.GAP_SHARE,
    "scale_prior": echo_fit.SCALE_PRIOR,
    "most_factors": echo_fit.MOST_FACTORS,
    "factor_allowance": echo_fit.FACTOR_ALLOWANCE,
    "broad_share": stand_ins.BROAD_SHARE,
    "model_weight": stand_ins.MODEL_WEIGHT,
    "most_stand_ins": MOST_STAND_INS,
    "folds": calibration.FOLDS,
    "suspect_t": calibration.SUSPECT_T,
    "most_suspects": calibration.MOST_SUSPECTS,
    "likeness_bounds": list(content.LIKENESS_BOUNDS),
    "scene_denoising": content.DENOISING,
    "scene_z": content.SCENE_Z,
    "bare_noise": content.BARE_NOISE,
    "copy_correlation": COPY_CORRELATION,
    "disputed_p": DISPUTED_P,
    "borderline_score": BORDERLINE_SCORE,
    "borderline_rho": BORDERLINE_RHO,
    "null_draws": pooled.NULL_DRAWS,
    "null_seed": pooled.NULL_SEED,
}


def judge(
    panel: Panel,
    calibration: Calibration,
    probe: Probe,
    products: np.ndarray,
    *,
    pfa: float,
    pixels: np.ndarray | Callable[[], np.ndarray] | None = None,
    pixels_of: content.PixelsOf | None = None,
    quick: bool = False,
) -> Finding:
    """Judge a questioned photo from its m×P `products`.

    `pixels` gives its region and `pixels_of` an enrolled photo's. They are read only to see whether a loud
    candidate shares content. `quick` skips the p-values of V and L.
    """
    if not 0 < pfa < 1:
        raise UsageError(f"The false-alarm rate must lie between 0 and 1, not {pfa}. The usual one is 0.001.")
    support, model, tails = calibration.support, calibration.model, calibration.tails
    found = attribution.decide(probe.summary[grid.RHO], probe.summary[grid.PCE], support.rho_threshold)
    if model is None or tails is None:
        return Finding("inconclusive", support.limits, found)
    if probe.traits[0] == 0 or probe.sketch[grid.RESIDUAL_NORM] == 0:
        return Finding("inconclusive", ("The region holds no noise at all, so it cannot be tested.",), found)

    shares = None
    if pixels is not None and pixels_of is not None:
        shares = content.content_check(pixels if callable(pixels) else lambda: pixels, pixels_of)
    scenes = panel.same_scene(probe.sketch)
    heard, aside = listen_past_content(panel, model, panel.echoes(probe.traits, products), scenes, shares)
    copies = aside & (correlations(panel, probe, products) >= COPY_CORRELATION)
    set_aside = tuple(
        SetAside(panel.names[i], int(i), panel.roles[i], _why_aside(copies[i], scenes[i]))
        for i in np.flatnonzero(aside)
    )
    if heard is None:
        reason = "So many enrolled photos show the same scene that too few are left to test against."
        return Finding("inconclusive", (reason,), found, set_aside=set_aside)

    points = triangle(panel, probe, products, aside=aside)
    p_value, candidates = tails.p_value(heard), int(points.public.sum())
    result = Pooled(
        p_value,
        float(echo.normal_score(p_value)),
        p_value < (support.smallest_p_value or 1),
        candidates,
        *pooled.published(points, quick=quick),
    )
    adjusted = tails.adjusted(heard, candidates)
    named = [
        int(i) for i in np.argsort(-heard.single, kind="stable") if points.public[i] and adjusted[i] <= pfa
    ]
    stolen = tuple(
        Stolen(panel.names[i], i, float(points.z[i]), float(adjusted[i])) for i in named if p_value <= pfa
    )
    disputed = stand_ins.model_p_value(heard) <= DISPUTED_P * pfa / 0.001
    copied = [panel.names[i] for i in np.flatnonzero(copies | (aside & ~scenes))]
    verdict, reasons = _conclude(found, result, pfa, len(stolen), copied, disputed)
    if verdict != "inconclusive":
        reasons += borderline(found, p_value, pfa)
    if set_aside:
        reasons.append(
            f"Set aside for showing the same content: {_listed([each.path for each in set_aside])}."
        )
    if result.extrapolated and verdict == "forged":
        reasons.append(
            f"The {len(support.stand_in_scores)} stand-ins can show p-values down to "
            f"{support.smallest_p_value:.2g}. This one is smaller, so it is an extrapolation."
        )
    return Finding(verdict, tuple(reasons), found, result, stolen, set_aside, points)


def borderline(found: Attribution, p_value: float, pfa: float) -> list[str]:
    """A caution for each threshold that the photo lies so near that it could as well be on the other side."""
    close = []
    if abs(echo.normal_score(p_value) - echo.normal_score(pfa)) <= BORDERLINE_SCORE:
        close.append("the p-value is close to the false-alarm rate")
    threshold = found.rho_threshold
    rho_decides = p_value > pfa and attribution.PCE_FLOOR <= found.pce < attribution.PCE_DECISIVE
    if (
        rho_decides
        and threshold is not None
        and abs(found.rho - threshold) <= BORDERLINE_RHO * abs(threshold)
    ):
        close.append("the correlation with the fingerprint is close to its threshold")
    return [
        f"{BORDERLINE} {what}, so small details of the method could change the verdict." for what in close
    ]


def _why_aside(copy: bool, scene: bool) -> str:
    if copy:
        return "The questioned photo is largely a copy of it, or a near-identical frame."
    return "It shows the same scene." if scene else "Part of it appears in the questioned photo."


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _conclude(
    found: Attribution, result: Pooled, pfa: float, named: int, copied: list[str], disputed: bool
) -> tuple[Verdict, list[str]]:
    fingerprint = (
        f"The camera's fingerprint was {'' if found.matched else 'not '}found (PCE {found.pce:z.0f})."
    )
    if result.p_value <= pfa:
        return "forged", [
            f"The photo carries noise taken from the public photos "
            f"(p = {result.p_value:.2g}, at most {pfa:g}).",
            fingerprint,
            f"The noise of {named} public photo{'s' * (named != 1)} can be singled out; "
            "more may have been used."
            if named
            else "No single public photo stands out, as happens when many were used.",
        ]
    if copied:
        return "inconclusive", [
            f"The photo is wholly or partly a copy, or a near-identical frame, of {_listed(copied)}. "
            "Its fingerprint may have come with that content, so it says nothing of its own."
        ]
    if disputed:
        return "inconclusive", [
            "The photo follows the public photos' noise far more than the model allows, but so do some "
            "genuine public photos. Check those for edited copies, or enrol more photos.",
            fingerprint,
        ]
    trace = f"No trace of the {result.candidates} public photos tested was found (p = {result.p_value:.2g})."
    if found.matched:
        return "consistent", [fingerprint, trace, "This does not prove the photo genuine."]
    return "no_match", [fingerprint, trace, "This does not prove that another camera took it."]
