"""Photos that were cropped, resized or mirrored get the whole test."""

import json
import shutil

import numpy as np
import pytest

from sensorprint import attack, enroll, examine, fingerprint, info, to_json, write_report
from sensorprint.attack import saved
from sensorprint.camera import originals
from sensorprint.enrolment import derived
from sensorprint.errors import CameraError, PhotoError
from sensorprint.geometry.placement import Placement
from sensorprint.lab.edits import Edit
from sensorprint.report.sentences.reasons import DRIFT
from tests.case import PFA, contents, count_calls, save
from tests.examination.circulated import (
    ALICE,
    COPIES,
    EVE,
    FOREIGN,
    FORGED,
    FORGED_SMALL,
    GENUINE,
    PUBLISHED,
    ROLES,
    unsized,
)

EDITS = {
    "a column less": (lambda pixels: pixels[:, 1:], Placement(offset=(1, 0))),
    "a corner": (lambda pixels: pixels[61:, 83:], Placement(offset=(83, 61))),
    "resized": (PUBLISHED, Placement(scale=0.75)),
    "mirrored": (lambda pixels: pixels[:, ::-1], Placement(mirrored=True)),
    "zoomed": (Edit(4 / 3, kept=0.75, place=0.5), Placement(0, 4 / 3, (32, 24))),
    "all at once": (
        lambda pixels: np.rot90(Edit(0.875, kept=0.875, place=0.25, mirrored=True)(pixels)),
        Placement(270, 0.875, (8, 6), mirrored=True),
    ),
}


def stolen_from(result, camera):
    photos = info(camera).photos
    assert all(photos[photo.index].path == photo.path for photo in result.stolen)
    return {photo.path for photo in result.stolen}


@pytest.mark.parametrize("name", EDITS)
def test_each_edit_keeps_its_verdict_and_its_stolen_photos(enrolled, name):
    (edit, placement), before = EDITS[name], contents(enrolled)
    photos = [FORGED, *map(edit, (FORGED, GENUINE, FOREIGN))]
    plain, forged, genuine, foreign = examine(enrolled, photos, pfa=PFA).results
    assert [each.verdict for each in (forged, genuine, foreign)] == ["forged", "consistent", "no_match"]
    assert [unsized(each.placement) for each in (forged, genuine, foreign)] == [placement, placement, None]
    assert stolen_from(forged, enrolled) == stolen_from(plain, enrolled) != set()
    assert (forged.view is None) == (name == "mirrored")
    assert "could not be run" in " ".join(foreign.reasons)
    assert contents(enrolled) == before


def test_a_fingerprint_that_was_planted_from_small_copies_is_found(enrolled):
    (result,) = examine(enrolled, FORGED_SMALL, pfa=PFA).results
    assert (result.verdict, len(result.stolen), result.view.span) == ("forged", 2, (0, 0, 256, 192))


def test_a_planting_too_weak_to_match_is_still_exposed(enrolled):
    weak = attack.plant(PUBLISHED(FOREIGN), attack.estimate(COPIES[:2]), 0.25)
    (result,) = examine(enrolled, weak, pfa=PFA).results
    assert (result.verdict, result.attribution.matched, result.placement.scale) == ("forged", False, 0.75)
    assert result.attribution.pce < 40


def test_without_a_search_only_whole_frames_are_tested(enrolled):
    results = examine(enrolled, [GENUINE[:, 1:], GENUINE[:, ::-1]], search=False).results
    assert [result.verdict for result in results] == ["error", "no_match"]
    assert "only if the photo lies on the sensor as it was tested" in results[1].reasons[1]


@pytest.mark.parametrize("pixels", [GENUINE[:40, :50], np.zeros((100, 90), np.uint8)])
def test_too_little_of_the_sensor_is_inconclusive(enrolled, pixels):
    (result,) = examine(enrolled, pixels).results
    assert (result.verdict, result.pooled) == ("inconclusive", None)


def test_a_photo_too_small_to_show_a_weak_fingerprint_is_inconclusive(tmp_path):
    enroll(tmp_path, **{role: [saved(pixels, 65) for pixels in ROLES[role]] for role in ROLES})
    small, large = examine(tmp_path, [FOREIGN[:66, :70], FOREIGN[1:]]).results
    assert (small.verdict, large.verdict) == ("inconclusive", "no_match")


@pytest.mark.parametrize("role", ["private", "public"])
def test_a_resized_copy_of_an_enrolled_photo_is_not_called_forged(enrolled, role):
    (result,) = examine(enrolled, PUBLISHED(ROLES[role][3]), pfa=PFA).results
    assert (result.verdict, [photo.role for photo in result.set_aside]) == ("inconclusive", [role])


def test_photos_of_one_edit_share_a_view_which_is_kept(enrolled, monkeypatch):
    built = count_calls(monkeypatch, "_view", derived)
    photos = [PUBLISHED(ALICE.photo(number)) for number in (30, 31)]
    first = examine(enrolled, photos).results
    assert examine(enrolled, photos).results == first
    assert examine(enrolled, photos[1]).results[0].pooled == first[1].pooled
    assert len(built) == 1


def test_a_damaged_view_is_made_again(enrolled, cache):
    first = examine(enrolled, PUBLISHED(GENUINE)).results
    for path in cache.rglob("*.npy"):
        path.write_bytes(path.read_bytes()[:-1])
    assert examine(enrolled, PUBLISHED(GENUINE)).results == first


@pytest.mark.parametrize("quality", [None, 50, 70, 85, 95])
def test_the_quality_is_read_from_the_pixels(quality):
    assert originals.jpeg_quality(saved(GENUINE, quality)) == quality


def test_the_controls_are_compressed_as_the_photo_was(enrolled):
    results = examine(enrolled, [Edit(0.75, quality)(GENUINE) for quality in (None, 90)]).results
    assert [result.view.quality for result in results] == [None, 90]
    assert results[1].attribution.rho_threshold < 0.9 * results[0].attribution.rho_threshold


def test_with_a_sibling_only_the_region_is_tested_and_the_unit_itself_explains_it(enrolled):
    other, same = (fingerprint([each.flat(n) for n in range(10, 16)]) for each in (EVE, ALICE))
    (result,) = examine(enrolled, GENUINE[:, 1:], siblings=other).results
    assert (result.verdict, len(result.attribution.siblings)) == ("consistent", 1)
    assert result.view.span == (65, 48, 177, 144)
    assert examine(enrolled, GENUINE[:, 1:], siblings=same).results[0].verdict != "consistent"


def test_the_json_and_the_report_say_where_it_lies(enrolled, tmp_path):
    examination = examine(enrolled, EDITS["all at once"][0](FORGED), pfa=PFA)
    (result,) = json.loads(to_json(examination))["results"]
    assert result["placement"] == {
        "turn": 270,
        "mirrored": True,
        "scale": 0.875,
        "offset": [8, 6],
        "warp": 0,
    } | {
        "angle": 0,
        "box": [0, 0, 147, 196],
        "matrix": [[0, round(8 / 7, 9), 8], [round(8 / 7, 9), 0, 6], [0, 0, 1]],
    }
    assert (result["size"], result["view"]["size"]) == ([147, 196], [192, 144])
    assert "cropped to 76.6% of the frame, resized by 0.875 and mirrored" in " ".join(result["reasons"])
    write_report(examination, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert '<polygon class="photo" points="8.0,6.0 8.0,174.0 232.0,174.0 232.0,6.0"/>' in page


@pytest.fixture
def from_files(tmp_path):
    """A camera that was enrolled from files, which are gone."""
    for role, photos in ROLES.items():
        for number, pixels in enumerate(photos):
            save(tmp_path / "files" / role / f"{number}.png", pixels)
    enroll(tmp_path / "camera", **{role: tmp_path / "files" / role for role in ROLES}, crop=(128, 96))
    shutil.rmtree(tmp_path / "files")
    return tmp_path / "camera"


def test_a_decoder_that_has_changed_is_reported(from_files, monkeypatch):
    def reasons():
        (result,) = examine(from_files, PUBLISHED(GENUINE)).results
        assert result.verdict == "consistent"
        return result.reasons

    def decode(name, content, decode=originals.decode_photo):
        photo = decode(name, content)
        photo.pixels[96, 128] ^= 1
        return photo

    monkeypatch.setitem(originals.versions(), "pillow", "99")
    assert DRIFT not in reasons()
    monkeypatch.setitem(originals.versions(), "pillow", "100")
    monkeypatch.setattr(originals, "decode_photo", decode)
    assert DRIFT in reasons()


def test_a_decoder_that_is_missing_is_an_error_with_a_remedy(from_files, monkeypatch):
    def refuse(name, content):
        raise PhotoError(f"{name}: no decoder.")

    monkeypatch.setattr(originals, "decode_photo", refuse)
    with pytest.raises(CameraError, match=r"\.png: no decoder.*Install the decoders"):
        examine(from_files, PUBLISHED(GENUINE))


def test_photos_that_were_edited_alike_share_one_view_and_others_get_their_own(enrolled, monkeypatch):
    views = count_calls(monkeypatch, "_view", derived)
    alike = [ALICE.photo(number)[16:, 24:] for number in range(30, 35)]
    found = examine(enrolled, alike, pfa=PFA).results
    assert ([each.placement.offset for each in found], len(views)) == ([(24, 16)] * 5, 1)
    mixed = examine(enrolled, [*alike, GENUINE[15:-1, 24:], FOREIGN[16:, 24:]], pfa=PFA).results
    assert [each.placement and each.placement.offset for each in mixed] == [(24, 16)] * 5 + [(24, 15), None]
    assert mixed[:5] == found
