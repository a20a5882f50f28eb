"""How much was planted, where, and how strong the evidence is: on a simulated camera."""

import json

import numpy as np
import pytest

from sensorprint import UsageError, attack, enroll, examine, to_json, write_maps, write_report
from sensorprint.attack import saved
from sensorprint.geometry.marks import Mark
from sensorprint.lab.edits import Edit
from tests.case import Sensor, load, save

SHAPE = (320, 448, 3)
ALICE, EVE = Sensor(SHAPE, seed=11, prnu=0.003), Sensor(SHAPE, seed=12, prnu=0.003)
PUBLIC = [ALICE.photo(number) for number in range(24)]
GENUINE, FOREIGN = ALICE.photo(100), EVE.photo(0)
PIECE = np.zeros(SHAPE[:2], bool)
PIECE[48:176, 240:384] = True


@pytest.fixture(scope="module")
def enrolled(tmp_path_factory):
    camera = tmp_path_factory.mktemp("extent") / "camera"
    private = [ALICE.photo(number) for number in range(50, 66)]
    enroll(camera, reference=[*map(ALICE.flat, range(10))], private=private, public=PUBLIC)
    return camera


@pytest.fixture(scope="module")
def estimate():
    return attack.estimate(PUBLIC)


def with_piece(other):
    return np.where(PIECE[..., None], other, GENUINE)


def f1(mask, truth):
    return 2 * np.sum((mask > 0) & truth) / (np.sum(mask > 0) + truth.sum())


@pytest.mark.parametrize("quality", [None, 90])
def test_the_share_tells_a_forgery_from_a_true_photo_that_was_planted_too(enrolled, estimate, quality):
    photos = attack.plant(FOREIGN, estimate, 1.0), attack.plant(GENUINE, estimate, 0.7), GENUINE, FOREIGN
    forged, both, genuine, foreign = examine(enrolled, [saved(each, quality) for each in photos]).results
    assert [each.verdict for each in (forged, both, genuine)] == ["forged", "forged", "consistent"]
    assert forged.planted_share.low < 1 < forged.planted_share.high
    assert 0 < both.planted_share.low < both.planted_share.high < 1
    assert genuine.planted_share.low < 0 < genuine.planted_share.high < 0.3
    assert "only part of its fingerprint" in " ".join(both.reasons)
    assert "first removed" in " ".join(forged.reasons)
    assert (foreign.planted_share, foreign.likelihood_ratio, foreign.detection_rate) == (None, None, None)
    # As many stand-ins, and as many trial forgeries, bound the ratio.
    assert (forged.likelihood_ratio.value, genuine.likelihood_ratio.value) == (24, 1 / 16)
    assert forged.likelihood_ratio.bounded and genuine.likelihood_ratio.bounded
    assert genuine.detection_rate > 0.9 and forged.detection_rate is None


def test_a_strict_rate_makes_a_consistent_photo_say_that_a_forgery_could_be_missed(enrolled):
    (result,) = examine(enrolled, GENUINE, pfa=1e-60).results
    assert result.detection_rate < 0.1
    assert "could have been missed" in " ".join(result.reasons)


def test_evidence_does_not_fall_as_the_planting_grows(enrolled, estimate):
    results = examine(
        enrolled, [attack.plant(FOREIGN, estimate, alpha) for alpha in (1, 2, 4, 8, 16)]
    ).results
    assert {each.verdict for each in results} == {"forged"}
    scores = np.array([each.pooled.score for each in results])
    assert (scores >= 0.97 * np.maximum.accumulate(scores)).all()


@pytest.mark.parametrize(
    "edit",
    [lambda each: each, np.rot90, lambda each: each[:, ::-1], lambda each: each[16:, 35:]],
    ids=["as it is", "turned", "mirrored", "cropped"],
)
def test_a_pasted_piece_is_missing_at_any_placement(enrolled, edit):
    pasted, untouched = examine(enrolled, [edit(with_piece(FOREIGN)), edit(GENUINE)], maps=True).results
    assert (pasted.verdict, [region.kind for region in pasted.regions]) == ("consistent", ["missing"])
    assert f1(pasted.map.mask(), edit(PIECE)) > 0.85
    assert untouched.regions == ()


@pytest.mark.parametrize("level", [0, 255])
def test_a_dark_or_saturated_part_is_untestable_and_not_missing(enrolled, level):
    (result,) = examine(enrolled, with_piece(np.uint8(level)), maps=True).results
    assert (result.verdict, result.regions) == ("consistent", ())
    assert (result.map.picture()[80:144, 272:352] == Mark.UNTESTABLE).all()
    assert (result.map.picture()[200:] == Mark.NONE).all()


def test_a_planted_piece_decides_with_or_without_maps(enrolled, estimate):
    photo = with_piece(attack.plant(FOREIGN, estimate, 1.0))
    (plain,), (mapped,) = (examine(enrolled, photo, maps=maps).results for maps in (False, True))
    assert (plain.verdict, plain.pooled, plain.regions) == ("forged", mapped.pooled, None)
    assert [region.kind for region in mapped.regions] == ["planted"]
    assert f1(mapped.map.mask(), PIECE) > 0.6


def test_a_piece_of_a_public_photo_is_no_forgery(enrolled):
    (result,) = examine(enrolled, with_piece(PUBLIC[3])).results
    assert result.verdict != "forged" and len(result.set_aside) == 1


def test_masks_json_and_report(enrolled, tmp_path):
    photos = [save(tmp_path / "a/x.png", with_piece(FOREIGN)), save(tmp_path / "b/x.png", FOREIGN)]
    examination = examine(enrolled, photos, maps=True, thumbnails=True)
    for _ in range(2):
        write_maps(examination, tmp_path / "maps")
    pasted, foreign = (load(tmp_path / f"maps/{stem}.mask.png") for stem in ("x", "x-2"))
    assert (pasted.shape, np.unique(pasted).tolist(), foreign.any()) == (SHAPE[:2], [0, 255], False)
    (region,) = json.loads(to_json(examination))["results"][0]["regions"]
    assert region == {"kind": "missing", "box": pytest.approx([240, 48, 144, 128], abs=20)}
    write_report(examination, tmp_path / "report.html")
    assert "The fingerprint is missing in a part" in (tmp_path / "report.html").read_text("utf-8")

    evidence = save(tmp_path / "other/x.mask.png", GENUINE)
    with pytest.raises(UsageError, match="not an earlier mask"):
        write_maps(examination, evidence.parent)
    assert np.array_equal(load(evidence), GENUINE)
    with pytest.raises(UsageError, match="maps=True"):
        write_maps(examine(enrolled, GENUINE), tmp_path / "maps")


def test_a_forgery_that_was_resized_afterwards_is_not_taken_for_a_true_photo(enrolled, estimate):
    (result,) = examine(enrolled, Edit(0.8, 90)(attack.plant(FOREIGN, estimate, 2.0))).results
    assert result.verdict == "forged" and result.planted_share.high >= 1
    assert "only part of its fingerprint" not in " ".join(result.reasons)
