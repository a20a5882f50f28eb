"""Warps, shared patterns and cameras without a fingerprint, through the public calls."""

import json
from dataclasses import replace

import numpy as np
import pytest

import sensorprint
from sensorprint import (
    Fingerprint,
    PhotoError,
    SimulatedCamera,
    attack,
    enroll,
    examine,
    fingerprint,
    match,
)
from sensorprint.cli import main
from sensorprint.geometry.warp import Warp
from sensorprint.noise.correlation import correlation
from sensorprint.photos import write_fingerprint, write_photo
from tests.attribution.units import Unit, growing, irregular, repeating
from tests.noise.plain import attributed, plain_fingerprint

pytestmark = pytest.mark.slow

SHAPE = (320, 400)
PHONE, OTHER = (SimulatedCamera(SHAPE, seed=seed, channels=1, prnu=0.04) for seed in (1, 2))
LENS = Warp(SHAPE[::-1], shift=(3.5, -2), linear=(2, 1, -1, 2))
SHAKE = Warp(SHAPE[::-1], shift=(-3.5, 2), linear=(-2, -1, 1, -2))


def warped(pixels, seed):
    return Warp.drawn(np.random.default_rng(seed), SHAPE[::-1], 6).draw(pixels)


def roles(unit):
    return {
        "reference": [unit.flat(index) for index in range(12)],
        "private": [unit.photo(2 * index) for index in range(16)],
        "public": [unit.photo(2 * index + 1) for index in range(16)],
    }


@pytest.fixture(scope="module")
def phone(tmp_path_factory):
    """A third of its photos are warped: by chance, or, among the public ones, by one lens."""
    folder, photos = tmp_path_factory.mktemp("phone") / "camera", roles(PHONE)
    for role in ("reference", "private"):
        photos[role][::3] = [warped(pixels, seed) for seed, pixels in enumerate(photos[role][::3])]
    photos["public"][:5] = map(LENS.draw, photos["public"][:5])
    photos["private"][-1] = np.rot90(warped(photos["private"][-1], 9), 2)
    photos["private"][1:3] = map(LENS.draw, photos["private"][1:3])
    enroll(folder, **photos)
    return folder, photos


def test_warped_photos_are_enrolled_as_the_cameras_own(phone):
    described = sensorprint.info(phone[0])
    assert (described.warnings, described.support.pass_rate) == ((), 1)
    assert sorted(photo.turn for photo in described.photos)[-2:] == [0, 180]


def test_aligned_reference_photos_give_a_better_fingerprint(phone):
    references = phone[1]["reference"]
    ideal = plain_fingerprint(roles(PHONE)["reference"])
    assert correlation(plain_fingerprint(references), ideal) < 0.9
    assert correlation(fingerprint(references).fingerprint.values, ideal) > 0.96


def test_a_warped_photo_is_placed_and_tested(phone):
    folder, photos = phone
    forged = attack.plant(OTHER.photo(0), attack.estimate(photos["public"][8:12]), 1)
    from_lens = attack.plant(OTHER.photo(1), attack.estimate(photos["public"][:4]), 1)
    genuine = PHONE.photo(40)
    questioned = [genuine, np.rot90(SHAKE.draw(genuine), 2), LENS.draw(forged), from_lens, OTHER.photo(2)]
    examination = examine(folder, questioned, pfa=0.01)
    results = json.loads(sensorprint.to_json(examination))["results"]
    assert [each["verdict"] for each in results] == [
        "consistent",
        "consistent",
        "forged",
        "forged",
        "no_match",
    ]
    assert (results[0]["placement"]["matrix"], results[0]["placement"]["warp"]) == (np.eye(3).tolist(), 0)
    assert [each["placement"]["warp"] for each in results[1:4]] == pytest.approx([LENS.largest] * 3, abs=0.6)
    assert (results[1]["placement"]["turn"], results[4]["placement"]) == (180, None)
    assert [len(each["stolen"]) for each in results[2:4]] == [4, 4]
    search = results[1]["attribution"]["warp_search"]
    assert search["score"] >= search["threshold"] > 60
    matches = match(questioned, folder).results
    assert [each.placement for each in matches] == [each.placement for each in examination.results]


def test_a_genuine_photo_with_the_warp_of_public_ones_is_no_forgery(phone):
    results = examine(phone[0], [LENS.draw(PHONE.photo(n)) for n in range(40, 44)], pfa=0.01).results
    assert {each.verdict for each in results} <= {"consistent", "inconclusive"}


def test_a_warped_copy_of_a_public_photo_is_no_forgery(phone):
    folder, photos = phone
    (result,) = examine(folder, LENS.draw(photos["public"][9]), pfa=0.01).results
    assert (result.verdict, len(result.set_aside)) == ("inconclusive", 1)


def test_real_iphone_photos_match_however_they_lie_and_no_other_cameras_do(shared):
    photos = shared / "photos"
    made = fingerprint(photos / "iphone11/reference")
    steady, moved = (match(photos / "iphone11" / kind, made).results for kind in ("steady", "warped"))
    assert [each.matched for each in (*steady, *moved)] == [True] * 10
    assert [each.placement.warp for each in steady] == [None] * 3
    assert all(1 < each.placement.warp.largest < 30 for each in moved)
    # The other cameras' photos are smaller, so the fingerprint is cut to their size.
    others = [
        path
        for name in ("lewis", "seneca/genuine", "caliterra/genuine")
        for path in sorted((photos / name).iterdir())[::12]
    ]
    strangers = match(others, made.fingerprint.values[256:1280, 256:1792]).results
    assert [(each.error, each.matched) for each in strangers] == [(None, False)] * 6


def test_a_camera_without_a_fingerprint_says_so_and_clears_nobody(tmp_path, capsys):
    blank = SimulatedCamera((1024, 1280), seed=1, channels=1, prnu=0, dark=0)
    photos = roles(blank) | {"reference": [blank.flat(index) for index in range(30)]}
    support = enroll(tmp_path / "camera", **photos).camera.support
    assert support.quality == "none"
    assert any("cannot be recognised" in limit for limit in support.limits)
    assert main(["info", str(tmp_path / "camera")]) == 0
    assert "this camera cannot be recognised" in capsys.readouterr().out
    assert examine(tmp_path / "camera", blank.photo(40)).results[0].verdict == "inconclusive"
    assert "cannot be recognised" in match(blank.photo(40), tmp_path / "camera").warnings[0]


def test_a_periodic_pattern_is_taken_out_of_a_camera_and_of_a_file(tmp_path):
    pattern = 0.002 * growing(repeating((640, 800), (32, 0), (0, 32)))
    own, other = Unit(pattern, 1), Unit(pattern, 2)
    photos = [other.flat(0), *map(other.photo, range(4))]
    write_fingerprint(tmp_path / "old.npz", Fingerprint(own.fingerprint()))
    assert attributed(other.flat(0), own.fingerprint()).matched

    period = (((32, 0), (0, 32)),)
    assert enroll(tmp_path / "camera", **roles(own)).camera.support.periods == period
    assert fingerprint(roles(own)["reference"]).periods == period
    matching = match(photos, [tmp_path / "old.npz", tmp_path / "camera"])
    assert not any(each.matched for each in matching.results)
    assert np.median([each.pce for each in matching.results]) < 4
    assert "repeats every (32, 0) and (0, 32) pixels" in matching.warnings[0]
    document = json.loads(sensorprint.to_json(examine(tmp_path / "camera", photos[0])))
    assert document["camera"]["periods"] == [[[32, 0], [0, 32]]]
    assert "was not ruled out" in document["limits"][-1]


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    """Three units that share a pattern which does not repeat: one enrolled, and one as a file."""
    folder, pattern = tmp_path_factory.mktemp("family"), 0.0006 * irregular((640, 800))
    units = [Unit(pattern, seed) for seed in (1, 2, 3)]
    enroll(folder / "camera", **roles(units[0]))
    write_fingerprint(folder / "sibling.npz", fingerprint([units[1].flat(n) for n in range(20)]).fingerprint)
    for number, unit in enumerate(units):
        write_photo(folder / f"questioned/{number}.png", unit.flat(50))
    return folder, units


def test_a_sibling_rules_out_every_other_unit(family, capsys):
    camera, sibling, questioned = (str(family[0] / name) for name in ("camera", "sibling.npz", "questioned"))

    def run(*words):
        assert main([*words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert [each["verdict"] for each in run("examine", camera, questioned)["results"]] == ["consistent"] * 3
    document = run("examine", camera, questioned, "--sibling", sibling)
    assert [each["verdict"] for each in document["results"]] == ["consistent", "inconclusive", "inconclusive"]
    assert sibling in document["results"][2]["reasons"][0]
    assert [(each["path"], each["shares"], each["same_unit"]) for each in document["siblings"]] == [
        (sibling, True, False)
    ]
    assert "1 other unit" in document["limits"][-1]
    for more in (["--no-search"], []):
        results = run("match", questioned, "--against", camera, "--sibling", sibling, *more)["results"]
        assert [each["matched"] for each in results] == [True, False, False]


def test_a_search_does_not_match_a_cropped_photo_of_a_third_unit(family):
    folder, units = family
    crop = units[2].flat(51)[40:600, 30:750]
    assert match(crop, folder / "camera", search=True).results[0].matched
    (result,) = match(crop, folder / "camera", search=True, siblings=folder / "sibling.npz").results
    assert not result.matched
    assert "explains it as well" in result.notes[0]


def test_a_sibling_that_was_enrolled_upside_down_serves_as_well(family):
    folder, units = family
    sibling = sensorprint.read_fingerprint(folder / "sibling.npz")
    turned = replace(sibling, values=sibling.values[::-1, ::-1])
    assert not match(units[2].flat(50), folder / "camera", siblings=turned).results[0].matched


def test_the_camera_as_its_own_sibling_is_named(family):
    folder, units = family
    found = examine(folder / "camera", units[0].flat(50), siblings=folder / "camera")
    assert found.results[0].verdict == "inconclusive"
    assert "may be one unit" in found.warnings[0]


def test_a_sibling_of_another_frame_is_refused_by_name(family, phone):
    for call in (
        lambda **more: examine(phone[0], [], **more),
        lambda **more: match(PHONE.photo(0), phone[0], **more),
    ):
        with pytest.raises(PhotoError, match=r"sibling\.npz: its frame is 800×640.*400×320"):
            call(siblings=family[0] / "sibling.npz")
