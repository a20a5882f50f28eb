"""The one rule that turns the evidence on a photo into its verdict."""

from collections.abc import Callable
from typing import NamedTuple

from sensorprint.detect.echo.statistics import normal_score
from sensorprint.detect.records.findings import Evidence, Ground, Verdict
from sensorprint.method import Method

USUAL_PFA = 0.001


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
    Row("clip", "inconclusive", lambda found: found.obstacle == "clip"),
    Row("unrecognisable", "inconclusive", lambda found: not found.recognisable),
    Row("too few", "inconclusive", lambda found: not found.testable),
    Row("planted", "forged", lambda found: found.planted),
    Row("copied", "inconclusive", lambda found: bool(found.copied)),
    Row("unexplained", "inconclusive", lambda found: found.doubt is not None),
    Row("misfit", "inconclusive", lambda found: found.misfit is not None),
    Row("sibling", "inconclusive", lambda found: bool(found.attribution and found.attribution.explained_by)),
    Row("linked", "inconclusive", lambda found: bool(found.linked)),
    Row("partly tested", "consistent", lambda found: found.matched and found.partly_tested),
    Row("matched", "consistent", lambda found: found.matched),
    Row("unmatched", "no_match", lambda found: True),
)


def decide(evidence: Evidence) -> Row:
    """The first row of the rule that applies."""
    return next(row for row in RULE if row.applies(evidence))


def near_pfa(evidence: Evidence, ground: Ground, method: Method) -> bool:
    """Whether the p-value had a say on this `ground`, and could as well lie on the other side of `pfa`."""
    grounds = [row.ground for row in RULE]
    if grounds.index(ground) < grounds.index("planted") or evidence.pooled is None:
        return False
    return bool(abs(normal_score(evidence.p_value) - normal_score(evidence.pfa)) <= method.borderline_score)


def near_rho_threshold(evidence: Evidence, ground: Ground, method: Method) -> bool:
    """Whether ρ decided on this `ground`, and could as well lie on the other side of its threshold."""
    found, decides = evidence.attribution, ground in ("partly tested", "matched", "unmatched")
    if found is None or found.rho_threshold is None or found.warp_search or not decides:
        return False
    close = abs(found.rho - found.rho_threshold) <= method.borderline_rho * abs(found.rho_threshold)
    return close and method.pce_floor <= found.pce < method.pce_decisive
