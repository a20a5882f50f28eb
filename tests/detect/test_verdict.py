import re
from dataclasses import replace
from pathlib import Path
from typing import get_args

import pytest

import sensorprint
from sensorprint.attribution.scores import Attribution, SiblingScore, matches
from sensorprint.camera.camera import open_camera
from sensorprint.detect.records.findings import (
    WHOLE,
    Doubt,
    Evidence,
    Ground,
    LikelihoodRatio,
    Misfit,
    PlantedShare,
    Pooled,
    Reach,
    Statistic,
)
from sensorprint.detect.verdict import RULE, decide, near_pfa, near_rho_threshold
from sensorprint.examination.conclusion import Examined, conclude
from sensorprint.method import METHOD
from sensorprint.report.sentences.reasons import worded


def attribution(rho, pce, threshold):
    return Attribution(rho, threshold, pce, matches(rho, pce, threshold, METHOD))


CLEAR, ABSENT = attribution(0.05, 900, 0.03), attribution(0, 1, 0.03)
EXPLAINED = replace(CLEAR, matched=False, siblings=(SiblingScore("other.npz", 800, 0, True),))


def pooled(p_value):
    return Pooled(p_value, 0, False, 10, Statistic(0, 1), Statistic(0, 1))


@pytest.fixture(scope="module")
def opened(case):
    return open_camera(case.camera, METHOD)


def concluded(evidence, opened):
    return worded(
        conclude(Examined(path="", sha256=None, evidence=evidence, error="A note."), opened), opened
    )


# Each row of the rule, from the last to the first, with what makes it apply and words of its reason.
ROWS = [
    ("unmatched", "no_match", {}, "does not prove that another camera"),
    ("matched", "consistent", {"attribution": CLEAR}, "does not prove the photo genuine"),
    (
        "partly tested",
        "consistent",
        {"reach": Reach(5, 10, 0), "attribution": CLEAR},
        "up to 5 of the 10 photos",
    ),
    ("linked", "inconclusive", {"linked": ("b.jpg",)}, "beyond the camera's fingerprint with b.jpg"),
    ("sibling", "inconclusive", {"attribution": EXPLAINED}, "other.npz, given as another unit"),
    ("misfit", "inconclusive", {"misfit": Misfit("controls", WHOLE, 5)}, "may have been published"),
    ("unexplained", "inconclusive", {"doubt": "warp"}, "displaced as it is"),
    ("copied", "inconclusive", {"sharing": {3: "piece"}}, "a copied piece"),
    ("planted", "forged", {"pooled": pooled(0.001), "doubt": None}, "carries noise taken from"),
    ("too few", "inconclusive", {"testable": False}, "too few are left"),
    ("unrecognisable", "inconclusive", {"recognisable": False}, "shows no fingerprint"),
    *(
        (name, "inconclusive", {"obstacle": name}, "A note.")
        for name in ("clip", "too small", "blank", "enrolled")
    ),
    *((name, "error", {"obstacle": name}, "A note.") for name in ("other size", "unreadable")),
]
PLAIN = Evidence(ABSENT, 0.001, pooled=pooled(0.5))


def test_the_table_above_is_the_whole_rule():
    assert [row[:2] for row in reversed(ROWS)] == [row[:2] for row in RULE]
    assert {row.ground for row in RULE} == set(get_args(Ground))


def test_the_manual_shows_the_whole_rule():
    page = (Path(__file__).parents[2] / "docs/method.md").read_text("utf-8")
    shown = re.findall(r"^\| `([a-z ]+)` \| .* \| `(\w+)` \|$", page, re.MULTILINE)
    assert shown == [row[:2] for row in RULE]


def test_one_place_consults_the_rule_and_makes_a_result():
    source = Path(sensorprint.__file__).parent
    using = re.compile(r"detect\.verdict import .*\bdecide\b|(?<!class )\bPhotoResult\(")
    found = [path.name for path in source.rglob("*.py") if using.search(path.read_text("utf-8"))]
    assert found == ["conclusion.py"]


def test_each_row_applies_alone_and_overrules_all_after_it(opened):
    together = PLAIN
    for ground, verdict, change, words in ROWS:
        together = replace(together, **change)
        for evidence in (replace(PLAIN, **change), together):
            result = concluded(evidence, opened)
            assert (result.ground, result.verdict) == (ground, verdict)
            assert words in " ".join(result.reasons)


@pytest.mark.parametrize(
    "change", [{"sharing": {3: "scene", 4: "background", 5: "noise"}}, {"pooled": pooled(0.0011)}]
)
def test_what_falls_just_short_of_a_row_changes_nothing(change):
    assert decide(replace(PLAIN, **change)).ground == "unmatched"


@pytest.mark.parametrize("doubt", get_args(Doubt))
def test_an_excess_that_no_planting_explains_accuses_nobody(opened, doubt):
    figures = {"planted_share": PlantedShare(9, 8, 10), "likelihood_ratio": LikelihoodRatio(10, True)}
    evidence = Evidence(CLEAR, 0.001, pooled=pooled(1e-20), stolen={3: 1e-9}, doubt=doubt, **figures)
    result = concluded(evidence, opened)
    assert (result.verdict, result.ground) == ("inconclusive", "unexplained")
    assert not (result.stolen or result.planted_share or result.likelihood_ratio)
    assert not re.search("No trace|noise taken from", " ".join(result.reasons))


@pytest.mark.parametrize(
    ("low", "high", "ratio", "kept"),
    [(-0.1, 0.1, 1 / 16, True), (-0.2, -0.1, 1 / 16, False), (0.3, 0.9, 1 / 16, False), (0.3, 0.9, 3, True)],
)
def test_no_ratio_favours_genuine_beside_a_share_that_genuine_photos_lack(opened, low, high, ratio, kept):
    share, ratio = PlantedShare((low + high) / 2, low, high), LikelihoodRatio(ratio, False)
    result = concluded(replace(PLAIN, attribution=CLEAR, planted_share=share, likelihood_ratio=ratio), opened)
    assert (
        (result.likelihood_ratio is not None) == kept == any("as likely" in each for each in result.reasons)
    )


@pytest.mark.parametrize(
    ("p_value", "pfa", "cautioned"),
    [(0.0009, 0.001, True), (0.002, 0.001, True), (1e-4, 0.001, True), (3e-5, 0.001, False),
     (0.007, 0.001, True), (0.015, 0.001, False), (0.04, 0.03, True), (0.001, 0.03, False),
     (1e-300, 0.001, False), (1.0, 0.001, False)],
)  # fmt: skip
def test_a_p_value_near_the_false_alarm_rate_is_borderline(p_value, pfa, cautioned):
    evidence = Evidence(CLEAR, pfa, pooled=pooled(p_value))
    assert near_pfa(evidence, decide(evidence).ground, METHOD) == cautioned


@pytest.mark.parametrize(
    ("rho", "pce", "threshold", "p_value", "cautioned"),
    [(0.0299, 40, 0.03, 0.5, True), (0.0303, 40, 0.03, 0.5, True), (0.028, 40, 0.03, 0.5, False),
     (0.03, 60, 0.03, 0.5, False), (0.03, 20, 0.03, 0.5, False), (0.03, 40, None, 0.5, False),
     (0.03, 40, 0.03, 1e-9, False)],
)  # fmt: skip
def test_rho_near_its_threshold_is_borderline_only_where_it_decides(rho, pce, threshold, p_value, cautioned):
    evidence = Evidence(attribution(rho, pce, threshold), 0.001, pooled=pooled(p_value))
    assert near_rho_threshold(evidence, decide(evidence).ground, METHOD) == cautioned


@pytest.mark.parametrize(("ground", "change"), [(row[0], row[2]) for row in ROWS])
def test_a_result_is_borderline_exactly_if_a_slightly_other_p_value_would_change_it(opened, ground, change):
    sides = [replace(PLAIN, **{"pooled": pooled(p_value), **change}) for p_value in (0.0011, 0.0009)]
    findings = [concluded(each, opened) for each in sides]
    moves = findings[0].verdict != findings[1].verdict or ground in ("planted", "unexplained")
    assert [any("borderline" in reason for reason in each.reasons) for each in findings] == [moves] * 2
