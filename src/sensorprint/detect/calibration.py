"""Examine the stand-ins as if they were questioned, and keep what that shows."""

from dataclasses import replace
from functools import partial

import numpy as np

from sensorprint.attribution.agreement import Each
from sensorprint.detect.content.scenes import scenes_among
from sensorprint.detect.echo.model import EchoModel, fit_model
from sensorprint.detect.echo.statistics import EchoScores, normal_score
from sensorprint.detect.echo.tails import Tails
from sensorprint.detect.evidence import echo_test_past_content, echo_tests_without
from sensorprint.detect.records.enrolled import FEWEST_CANDIDATES, Calibration, Enrolled
from sensorprint.roles import MINIMUM

# Private stand-ins cannot show what photos of the public ones' period share, so this much is allowed for.
UNSEEN_GAP = 0.5


def has_photos_enough(enrolled: Enrolled, stand_ins: np.ndarray) -> bool:
    """Whether a calibration on the photos with these indices is worth trying."""
    filled = all(enrolled.having(role).sum() >= least for role, least in MINIMUM.items())
    return filled and not enrolled.strays[stand_ins].all()


def calibrate(
    enrolled: Enrolled,
    stand_ins: np.ndarray,
    echoes: np.ndarray,
    each: Each = map,
) -> Calibration | None:
    """Calibrate on the S photos with the indices `stand_ins`, from their S×m echoes of the enrolled photos.

    They are checked for shared content exactly as questioned photos are, and strays stand in for nobody.
    With too few photos there is no calibration.
    """
    if not has_photos_enough(enrolled, stand_ins):
        return None
    own_rows, weak = ~enrolled.strays[stand_ins], enrolled.faint
    stand_ins, echoes = stand_ins[own_rows], echoes[own_rows]
    aside = scenes_among(enrolled.sketches.detail, stand_ins.tolist())
    aside[np.arange(len(stand_ins)), stand_ins] = True
    # What faint photos share accuses nobody, so it need not widen the tails, if enough is left without it.
    if weak[enrolled.candidates].mean() <= 0.5:
        aside |= np.outer(weak[stand_ins], weak)
    gain = enrolled.sketches.trace_norm.astype(np.float64) + 1e-30
    fingerprinted = enrolled.summaries.trace_with_fingerprint / gain

    def fit(rows: np.ndarray) -> EchoModel:
        model = fit_model(echoes[rows], ~aside[rows], enrolled.roles, gain, fingerprinted)
        return model if enrolled.having("public")[stand_ins].any() else replace(model, gap=UNSEEN_GAP)

    def tested(model: EchoModel, row: int) -> tuple[EchoScores | None, np.ndarray]:
        shares = enrolled.beside(partial(enrolled.pixels_of, stand_ins[row])).shares_content
        return echo_test_past_content(enrolled, model, echoes[row], aside[row], shares)

    # Each stand-in is scored by a model that has not seen it, as a questioned photo will be.
    scored, folds = [], np.arange(len(stand_ins)) % enrolled.method.folds
    for fold in np.unique(folds):
        model, rows = fit(folds != fold), np.flatnonzero(folds == fold).tolist()
        found = dict(zip(rows, echo_tests_without(enrolled, model, echoes[rows], aside[rows]), strict=True))
        # Only a look at the pixels is slow enough to be worth sharing out.
        loud = [
            row
            for row, scores in found.items()
            if scores and scores.single.max() >= enrolled.method.suspect_t
        ]
        for row, again in zip(loud, each(partial(tested, model), loud), strict=True):
            found[row], aside[row] = again
        scored += [scores for row, scores in found.items() if scores and echoes[row].any()]
    if len(scored) < FEWEST_CANDIDATES:
        return None
    tails = Tails.fit(scored)
    own = normal_score(np.array([tails.p_value(scores) for scores in scored]))
    return Calibration(fit(np.ones(len(stand_ins), bool)), tails, tuple(own.tolist()))
