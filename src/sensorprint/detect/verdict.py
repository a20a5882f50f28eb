"""The rule that turns the evidence on a photo into its verdict. `camera/reasons.py` puts it into words."""

from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

from sensorprint.attribution.scores import PCE_DECISIVE, PCE_FLOOR
from sensorprint.detect.echo.laws import normal_score
from sensorprint.detect.results import Evidence, Ground, Verdict

USUAL_PFA = 0.001
# How far storage in 4 bits can move the deciding normal score, and ρ's threshold as a share of itself.
BORDERLINE_SCORE = 0.75
BORDERLINE_RHO = 0.02


class Row(NamedTuple):
    """One ground for a verdict, and when it applies."""

    ground: Ground
    verdict: Verdict
    applies: Callable[[Evidence], bool]


RULE = (
    Row("unreadable", "error", lambda found: found.obstacle == "unreadable"),
    Row("other size", "error", lambda found: found.obstacle == "other size"),
    Row("enrolled", "inconclusive", lambda found: found.obstacle == "enrolled"),
    Row("blank", "inconclusive", lambda found: found.obstacle == "blank"),
    Row("too small", "inconclusive", lambda found: found.obstacle == "too small"),
    Row("unrecognisable", "inconclusive", lambda found: not found.recognisable),
    Row("too few", "inconclusive", lambda found: not found.testable),
    Row("planted", "forged", lambda found: found.planted),
    Row("copied", "inconclusive", lambda found: bool(found.copied)),
    Row("unexplained", "inconclusive", lambda found: found.doubt is not None),
    Row("misfit", "inconclusive", lambda found: found.misfit is not None),
    Row("sibling", "inconclusive", lambda found: bool(found.attribution and found.attribution.explained_by)),
    Row("matched", "consistent", lambda found: found.matched),
    Row("unmatched", "no_match", lambda found: True),
)


def decide(evidence: Evidence) -> Row:
    """The first row of the rule that applies."""
    return next(row for row in RULE if row.applies(evidence))


def near_pfa(evidence: Evidence, row: Row) -> bool:
    """Whether the p-value had a say in this `row`, and could as well lie on the other side of `pfa`."""
    if row in takewhile(lambda each: each.ground != "planted", RULE) or evidence.pooled is None:
        return False
    return bool(abs(normal_score(evidence.p_value) - normal_score(evidence.pfa)) <= BORDERLINE_SCORE)


def near_rho_threshold(evidence: Evidence, row: Row) -> bool:
    """Whether ρ decided on this `row`, and could as well lie on the other side of its threshold."""
    found, decides = evidence.attribution, row.ground in ("matched", "unmatched")
    if found is None or found.rho_threshold is None or found.warp_search or not decides:
        return False
    close = abs(found.rho - found.rho_threshold) <= BORDERLINE_RHO * abs(found.rho_threshold)
    return close and PCE_FLOOR <= found.pce < PCE_DECISIVE
