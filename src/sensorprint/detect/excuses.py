"""An accusation stands only if it does not rest on photos that could not have given a fingerprint."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint.detect.calibration import SUSPECT_T, Calibration, echo_test_past_content
from sensorprint.detect.content.causes import Kinship
from sensorprint.detect.echo.statistics import EchoScores
from sensorprint.detect.results import Sharing
from sensorprint.detect.strays import faint, faint_together, strays


class Tested(NamedTuple):
    """The echo test's result, or None if too few photos are left, and the mask of all that were set aside.

    `content` masks those of them whose pixels are in the photo. `excused` are those that would have accused
    it, with the cause.
    """

    scores: EchoScores | None
    aside: np.ndarray
    content: np.ndarray
    excused: dict[int, Sharing]


def echo_test_past_patterns(
    calibration: Calibration,
    kinship: Kinship,
    echoes: np.ndarray,
    scenes: np.ndarray,
    shares: Callable[[int], bool],
    pfa: float,
) -> Tested:
    """Run `echo_test_past_content`. If that accuses, run it again without the candidates that may not."""
    panel = kinship.panel
    test = partial(echo_test_past_content, panel, calibration.model, echoes, shares=shares)
    public = panel.having("public")
    before = scenes | strays(panel) & ~public
    first, aside = test(before)
    content = aside & ~before
    if first is None or calibration.tails.p_value(first) > pfa:
        return Tested(first, aside, content, {})
    scores = first
    excused: dict[int, Sharing] = {}
    for cause, suspects in _suspects(kinship, public & ~aside, first.single >= SUSPECT_T):
        rest, without = test(aside | suspects)
        if rest is None and cause == "pattern":
            continue
        loud = suspects & (first.single >= SUSPECT_T)
        excused |= dict.fromkeys(np.flatnonzero(loud).tolist(), cause)
        if rest is None or calibration.tails.p_value(rest) > pfa:
            # Many can accuse together though none is loud.
            excused = excused or dict.fromkeys(np.flatnonzero(suspects).tolist(), cause)
            return Tested(rest, without, content | without & ~aside & ~suspects, excused)
        if cause == "stray":
            scores, aside, content = rest, without, content | without & ~aside & ~suspects
    return Tested(scores, aside, content, {index: cause for index, cause in excused.items() if aside[index]})


def _suspects(
    kinship: Kinship, candidates: np.ndarray, loud: np.ndarray
) -> Iterator[tuple[Sharing, np.ndarray]]:
    """Masks of candidates, each with what they may share with the photo instead of stolen noise."""
    weak = candidates & faint(kinship.panel)
    if weak.any():
        yield "stray", weak
    if not (loud := loud & ~weak).any():
        return
    if faint_together(kinship.panel, loud):
        yield "stray", loud
    elif kinship.too_little_to_plant(loud):
        yield "pattern", loud
