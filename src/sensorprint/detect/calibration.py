"""Examine the stand-ins as if they were questioned, and keep what that shows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sensorprint.detect.content.pieces import Look, PixelsOf
from sensorprint.detect.content.scenes import scenes_among
from sensorprint.detect.echo.laws import normal_score
from sensorprint.detect.echo.model import EchoModel, fit_model
from sensorprint.detect.echo.statistics import EchoScores, echo_tests
from sensorprint.detect.echo.tails import Tails
from sensorprint.detect.panel import FEWEST_CANDIDATES, Panel
from sensorprint.detect.strays import faint, idle, strays
from sensorprint.roles import CONTROLS, MINIMUM
from sensorprint.runtime.executor import Executor, InTurn

FOLDS = 5
# A candidate this loud is worth a look at the pixels. A forgery has many, so only the loudest get one.
SUSPECT_T = 4.5
MOST_SUSPECTS = 5
# Private stand-ins cannot show what photos of the public ones' period share, so this much is allowed for.
UNSEEN_GAP = 0.5


@dataclass(frozen=True, eq=False)
class Calibration:
    """What an enrolment knows of genuine photos. `scores` are the stand-ins' own, on a normal scale."""

    model: EchoModel
    tails: Tails
    scores: tuple[float, ...]

    @property
    def smallest_p_value(self) -> float:
        """The smallest that the stand-ins can show directly."""
        return 1 / (len(self.scores) + 1)


def echo_test_past_content(
    panel: Panel, model: EchoModel, echoes: np.ndarray, aside: np.ndarray, shares: Callable[[int], bool]
) -> tuple[EchoScores | None, np.ndarray]:
    """Run the echo test without the photos in `aside`, and without loud ones for which `shares` is true.

    Returns the result, or None if too few photos are left, and the mask of all that were set aside.
    """
    aside = aside.copy()
    while scores := _tested(panel, model, echoes[None], aside[None])[0]:
        loudest = np.argsort(-scores.single, kind="stable")[:MOST_SUSPECTS].tolist()
        sharing = [index for index in loudest if scores.single[index] >= SUSPECT_T and shares(index)]
        if not sharing:
            return scores, aside
        aside[sharing] = True
    return None, aside


def _tested(panel: Panel, model: EchoModel, echoes: np.ndarray, aside: np.ndarray) -> list[EchoScores | None]:
    """For each row of echoes its test without the photos set aside, or None if too few are left."""
    left = ~aside & ~idle(panel)
    public, private, controls = (left & panel.having(*roles) for roles in (["public"], ["private"], CONTROLS))
    enough = (public.sum(axis=1) >= FEWEST_CANDIDATES) & (private.sum(axis=1) >= MINIMUM["private"] // 2)
    found = iter(echo_tests(model, echoes[enough], controls[enough], public[enough]) if enough.any() else ())
    return [next(found) if each else None for each in enough]


def has_photos_enough(panel: Panel, stand_ins: np.ndarray) -> bool:
    """Whether a calibration on the photos with these indices is worth trying."""
    filled = all(panel.roles.count(role) >= least for role, least in MINIMUM.items())
    return filled and not strays(panel)[stand_ins].all()


def calibrate(
    panel: Panel,
    stand_ins: np.ndarray,
    echoes: np.ndarray,
    pixels_of: PixelsOf,
    executor: Executor | None = None,
) -> Calibration | None:
    """Calibrate on the S photos with the indices `stand_ins`, from their S×m echoes of the panel.

    They are checked for shared content exactly as questioned photos are, and strays stand in for nobody.
    With too few photos there is no calibration. The `executor`, which reads the pixels, must be local.
    """
    if not has_photos_enough(panel, stand_ins):
        return None
    own_rows, weak = ~strays(panel)[stand_ins], faint(panel)
    stand_ins, echoes = stand_ins[own_rows], echoes[own_rows]
    aside = scenes_among(panel.sketches.detail, stand_ins.tolist())
    aside[np.arange(len(stand_ins)), stand_ins] = True
    # What faint photos share accuses nobody, so it need not widen the tails, if enough is left without it.
    if weak[panel.having("public")].mean() <= 0.5:
        aside |= np.outer(weak[stand_ins], weak)
    gain = panel.sketches.trace_norm.astype(np.float64) + 1e-30
    fingerprinted = panel.summaries.trace_with_fingerprint / gain

    def fit(rows: np.ndarray) -> EchoModel:
        model = fit_model(echoes[rows], ~aside[rows], panel.role_array, gain, fingerprinted)
        return model if panel.having("public")[stand_ins].any() else replace(model, gap=UNSEEN_GAP)

    def tested(model: EchoModel, row: int) -> tuple[EchoScores | None, np.ndarray]:
        shares = Look(partial(pixels_of, stand_ins[row]), pixels_of).shares_content
        return echo_test_past_content(panel, model, echoes[row], aside[row], shares)

    # Each stand-in is scored by a model that has not seen it, as a questioned photo will be.
    scored, folds = [], np.arange(len(stand_ins)) % FOLDS
    for fold in np.unique(folds):
        model, rows = fit(folds != fold), np.flatnonzero(folds == fold).tolist()
        found = dict(zip(rows, _tested(panel, model, echoes[rows], aside[rows]), strict=True))
        # Only a look at the pixels is slow enough to be worth sharing out.
        loud = [row for row, scores in found.items() if scores and scores.single.max() >= SUSPECT_T]
        for row, again in zip(loud, (executor or InTurn()).map(partial(tested, model), loud), strict=True):
            found[row], aside[row] = again
        scored += [scores for row, scores in found.items() if scores and echoes[row].any()]
    if len(scored) < FEWEST_CANDIDATES:
        return None
    tails = Tails.fit(scored)
    own = normal_score(np.array([tails.p_value(scores) for scores in scored]))
    return Calibration(fit(np.ones(len(stand_ins), bool)), tails, tuple(own.tolist()))
