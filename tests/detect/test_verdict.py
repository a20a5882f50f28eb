from dataclasses import replace
from types import SimpleNamespace
from typing import get_args

import pytest

from sensorprint.attribution import scores
from sensorprint.attribution.results import SiblingScore
from sensorprint.camera.camera import open_camera
from sensorprint.camera.reasons import conclude
from sensorprint.detect.results import Evidence, Pooled, Statistic
from sensorprint.detect.verdict import RULE, Ground, decide, near_pfa, near_rho_threshold

CLEAR, ABSENT = scores.decide(0.05, 900, 0.03), scores.decide(0, 1, 0.03)
EXPLAINED = replace(CLEAR, matched=False, siblings=(SiblingScore("other.npz", 800, 0, True),))


def pooled(p_value):
    return Pooled(p_value, 0, False, 10, Statistic(0, 1), Statistic(0, 1))


# Each row of the rule, from the last to the first, with what makes it apply and words of its reason.
ROWS = [
    ("unmatched", "no_match", {}, "does not prove that another camera"),
    ("matched", "consistent", {"attribution": CLEAR}, "does not prove the photo genuine"),
    ("sibling", "inconclusive", {"attribution": EXPLAINED}, "other.npz, given as another unit"),
    ("shared warp", "inconclusive", {"shares_warp": True}, "displaced as it is"),
    ("disputed", "inconclusive", {"model_p_value": 1e-9}, "but so do some genuine"),
    ("patterned", "inconclusive", {"sharing": {3: "pattern"}}, "too little to account for"),
    ("stray", "inconclusive", {"sharing": {3: "stray"}}, "one other camera or lens"),
    ("copied", "inconclusive", {"sharing": {3: "piece"}}, "a copied piece"),
    ("planted", "forged", {"pooled": pooled(0.001)}, "carries noise taken from"),
    ("unrecognisable", "inconclusive", {"recognisable": False}, "shows no fingerprint"),
    ("crowded", "inconclusive", {"pooled": None}, "too few are left"),
    ("noiseless", "inconclusive", {"has_noise": False}, "no noise at all"),
    ("uncalibrated", "inconclusive", {"calibrated": False}, "Only 4 reference photos"),
]
POINTS = SimpleNamespace(z=())
PLAIN = Evidence(ABSENT, 0.001, pooled=pooled(0.5))


def test_the_table_above_is_the_whole_rule():
    assert [row[:2] for row in reversed(ROWS)] == [row[:2] for row in RULE]
    assert {row.ground for row in RULE} == set(get_args(Ground))


def test_each_row_applies_alone_and_overrules_all_after_it(case):
    index, together = open_camera(case.camera).index, PLAIN
    for ground, verdict, change, words in ROWS:
        together = replace(together, **change)
        for evidence in (replace(PLAIN, **change), together):
            assert decide(evidence)[:2] == (ground, verdict)
            finding = conclude(evidence, index)
            assert finding.verdict == verdict
            assert words in " ".join(finding.reasons)


@pytest.mark.parametrize(
    "change",
    [{"sharing": {3: "scene", 4: "background"}}, {"model_p_value": 2e-9}, {"pooled": pooled(0.0011)}],
)
def test_what_falls_just_short_of_a_row_changes_nothing(change):
    assert decide(replace(PLAIN, **change)).ground == "unmatched"


@pytest.mark.parametrize(
    ("p_value", "pfa", "cautioned"),
    [(0.0009, 0.001, True), (0.002, 0.001, True), (1e-4, 0.001, True), (3e-5, 0.001, False),
     (0.007, 0.001, True), (0.015, 0.001, False), (0.04, 0.03, True), (0.001, 0.03, False),
     (1e-300, 0.001, False), (1.0, 0.001, False)],
)  # fmt: skip
def test_a_p_value_near_the_false_alarm_rate_is_borderline(p_value, pfa, cautioned):
    assert near_pfa(Evidence(CLEAR, pfa, pooled=pooled(p_value))) == cautioned


@pytest.mark.parametrize(
    ("rho", "pce", "threshold", "p_value", "cautioned"),
    [(0.0299, 40, 0.03, 0.5, True), (0.0303, 40, 0.03, 0.5, True), (0.028, 40, 0.03, 0.5, False),
     (0.03, 60, 0.03, 0.5, False), (0.03, 20, 0.03, 0.5, False), (0.03, 40, None, 0.5, False),
     (0.03, 40, 0.03, 1e-9, False)],
)  # fmt: skip
def test_rho_near_its_threshold_is_borderline_only_where_it_decides(rho, pce, threshold, p_value, cautioned):
    evidence = Evidence(scores.decide(rho, pce, threshold), 0.001, pooled=pooled(p_value))
    assert near_rho_threshold(evidence) == cautioned


@pytest.mark.parametrize(("ground", "change"), [(row[0], row[2]) for row in ROWS])
def test_a_result_is_borderline_exactly_if_a_slightly_other_p_value_would_change_it(case, ground, change):
    index = open_camera(case.camera).index
    sides = [replace(PLAIN, **{"pooled": pooled(p_value), **change}) for p_value in (0.0011, 0.0009)]
    findings = [conclude(replace(each, triangle=POINTS), index) for each in sides]
    moves = findings[0].verdict != findings[1].verdict or ground == "planted"
    assert [any("borderline" in reason for reason in each.reasons) for each in findings] == [moves] * 2
