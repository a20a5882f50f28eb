"""The rule that turns the evidence on a photo into its verdict. `camera/reasons.py` puts it into words."""

from collections.abc import Callable
from itertools import takewhile
from typing import Literal, NamedTuple

from sensorprint.attribution.scores import PCE_DECISIVE, PCE_FLOOR
from sensorprint.detect.echo.laws import normal_score
from sensorprint.detect.results import Evidence, Verdict

# Below this p-value from the model alone, at the usual false-alarm rate, a photo that the stand-ins excuse
# is not cleared either.
DISPUTED_P = 1e-9
USUAL_PFA = 0.001
# How far storage in 4 bits can move the deciding normal score, and ρ's threshold as a share of itself.
BORDERLINE_SCORE = 0.75
BORDERLINE_RHO = 0.02

Ground = Literal[
    "uncalibrated",
    "noiseless",
    "crowded",
    "unrecognisable",
    "planted",
    "copied",
    "stray",
    "patterned",
    "disputed",
    "shared warp",
    "sibling",
    "matched",
    "unmatched",
]


class Row(NamedTuple):
    """One ground for a verdict, and when it applies."""

    ground: Ground
    verdict: Verdict
    applies: Callable[[Evidence], bool]


RULE = (
    Row("uncalibrated", "inconclusive", lambda found: not found.calibrated),
    Row("noiseless", "inconclusive", lambda found: not found.has_noise),
    Row("crowded", "inconclusive", lambda found: found.pooled is None),
    Row("unrecognisable", "inconclusive", lambda found: not found.recognisable),
    Row("planted", "forged", lambda found: found.p_value <= found.pfa),
    Row("copied", "inconclusive", lambda found: bool(found.copied)),
    Row("stray", "inconclusive", lambda found: bool(found.strayed)),
    Row("patterned", "inconclusive", lambda found: bool(found.patterned)),
    Row("disputed", "inconclusive", lambda found: found.model_p_value <= DISPUTED_P * found.pfa / USUAL_PFA),
    Row("shared warp", "inconclusive", lambda found: found.shares_warp),
    Row("sibling", "inconclusive", lambda found: bool(found.attribution.explained_by)),
    Row("matched", "consistent", lambda found: found.attribution.matched),
    Row("unmatched", "no_match", lambda found: True),
)


def decide(evidence: Evidence) -> Row:
    """The first row of the rule that applies."""
    return next(row for row in RULE if row.applies(evidence))


def near_pfa(evidence: Evidence) -> bool:
    """Whether the rule gets as far as the p-value, and that could as well lie on the other side of `pfa`."""
    if decide(evidence) in takewhile(lambda row: row.ground != "planted", RULE):
        return False
    return bool(abs(normal_score(evidence.p_value) - normal_score(evidence.pfa)) <= BORDERLINE_SCORE)


def near_rho_threshold(evidence: Evidence) -> bool:
    """Whether ρ decides the verdict, and could as well lie on the other side of its threshold."""
    found = evidence.attribution
    decides = decide(evidence).ground in ("matched", "unmatched")
    if found.rho_threshold is None or found.warp_search or not decides:
        return False
    close = abs(found.rho - found.rho_threshold) <= BORDERLINE_RHO * abs(found.rho_threshold)
    return close and PCE_FLOOR <= found.pce < PCE_DECISIVE
