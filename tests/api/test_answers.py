"""`match` for a whole case: one answer for each exhibit, copies, and libraries."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw

from sensorprint import (
    Fingerprint,
    attack,
    enroll,
    examine,
    fingerprint,
    info,
    match,
    read_fingerprint,
    to_json,
    write_fingerprint,
)
from sensorprint.attribution.copies import details, picture_hash
from sensorprint.errors import PhotoError
from sensorprint.examination.library import MOST_SEARCHED
from tests.api.test_match import Pickling
from tests.case import ALICE, PFA, Sensor, load, save
from tests.locate.test_edits import HEIGHT, OTHER, OWN, WIDTH, jpeg, screenshot, straightened

BOX = (0, 203, 330, 248)
THIRD = Sensor((200, 320, 3), seed=3, prnu=0.012)


def smaller(pixels, scale=0.75):
    image = Image.fromarray(np.ascontiguousarray(pixels))
    return jpeg(
        image.resize((round(image.width * scale), round(image.height * scale)), Image.Resampling.LANCZOS), 85
    )


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    root = tmp_path_factory.mktemp("lab")
    for name, sensor in {"own": OWN, "deep/third": THIRD}.items():
        photos = [save(root / f"photos/{sensor.seed}-{n}.png", sensor.photo(10 + n)) for n in range(6)]
        (root / "library/deep").mkdir(parents=True, exist_ok=True)
        write_fingerprint(
            root / f"library/{name}.npz", fingerprint(photos, label=f"Phone {sensor.seed}").fingerprint
        )
    (root / "library/notes.txt").write_text("no fingerprint")
    return root


def test_each_exhibit_gets_one_answer(lab):
    exhibits = [
        OWN.photo(0),
        screenshot(OWN.photo(1), BOX),
        smaller(THIRD.photo(0)),
        OTHER.photo(0),
        smaller(OWN.photo(12)),
    ]
    document = json.loads(to_json(match([*exhibits, lab / "gone.jpg"], lab / "library")))
    own, third = str(lab / "library/own.npz"), str(lab / "library/deep/third.npz")
    assert [(each["answer"], each["cameras"]) for each in document["exhibits"]] == [
        ("match", [own]),
        ("match", [own]),
        ("match", [third]),
        ("none", []),
        ("copy", [own]),
        ("error", []),
    ]
    assert (
        "Phone 1" in document["exhibits"][0]["reasons"][0]
        and "not tested" in document["exhibits"][0]["reasons"][-1]
    )
    assert [each["placement"]["box"] for each in document["results"][2:4] if each["matched"]] == [list(BOX)]
    assert document["false_match_rate"] == pytest.approx(2 * match(exhibits[0], own).false_match_rate)


def test_two_fingerprints_of_one_unit_are_several(lab):
    again = fingerprint([OWN.flat(n) for n in range(3)])
    (exhibit,) = match(OWN.photo(0), [lab / "library/own.npz", again]).exhibits
    assert (exhibit.answer, len(exhibit.cameras)) == ("several", 2)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".npy"])
def test_a_photo_of_the_fingerprint_is_a_copy_and_never_a_match(lab, tmp_path, suffix):
    write_fingerprint(path := tmp_path / f"own{suffix}", read_fingerprint(lab / "library/own.npz"))
    original = lab / "photos/1-2.png"
    pixels = load(original)
    edits = [
        smaller(np.rot90(pixels), 0.5),
        screenshot(pixels, BOX),
        pixels[30:250, 50:],
        straightened(pixels, 3),
    ]
    for exhibit in match([original, *edits], path).exhibits:
        (result,) = exhibit.results
        assert (exhibit.answer, result.matched, result.copy_of) == ("copy", False, str(original))
        assert str(original) in exhibit.reasons[0]
    assert (info(path).label, len(info(path).photos)) == ("Phone 1", 6)


def test_a_flat_photo_is_no_copy_of_the_other_flat_ones():
    assert match(OWN.flat(9), fingerprint([OWN.flat(n) for n in range(4)])).exhibits[0].answer == "match"


def test_a_cameras_photos_are_copies_and_only_the_public_ones_can_match(case):
    exhibits = match([case.files(role)[0] for role in case.roles], case.camera).exhibits
    assert [(each.answer, each.results[0].matched) for each in exhibits] == [
        ("copy", False),
        ("copy", False),
        ("copy", True),
    ]


def test_a_picture_hash_shows_no_picture():
    rows, columns = np.indices((512, 512))
    scene = np.float32(255) * (np.hypot(rows - 300, columns - 200) < 130)
    scene[:100] = OWN.photo(0)[:100, :256, 0].repeat(2, axis=1)
    bits = np.unpackbits(np.frombuffer(picture_hash(details(scene), "ab"), np.uint8)).reshape(64, 64)
    small = scene.reshape(64, 8, 64, 8).mean(axis=(1, 3))
    for first, second in ((bits, small), (bits[1:], bits[:-1]), (bits[:, 1:], bits[:, :-1])):
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.1


@pytest.fixture(scope="module")
def library(lab, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("library"), np.random.default_rng(7)
    for number in range(2 * MOST_SEARCHED):
        write_fingerprint(folder / f"{number:02}.npz", Fingerprint(rng.normal(0, 0.01, (HEIGHT, WIDTH))))
    write_fingerprint(folder / "own.npz", read_fingerprint(lab / "library/own.npz"))
    np.save(folder / "other.npy", fingerprint([OTHER.flat(n) for n in range(3)]).fingerprint.values)
    return folder


def test_a_library_is_screened_and_the_few_that_are_left_are_tested(library):
    stranger = Sensor((HEIGHT, WIDTH, 3), seed=9).photo(0)
    found = match(
        [np.rot90(OWN.photo(0)), screenshot(OWN.photo(1), BOX), smaller(OTHER.photo(5)), stranger], library
    )
    named = [[each.removeprefix(f"{library}")[1:] for each in exhibit.cameras] for exhibit in found.exhibits]
    assert named == [["own.npz"], ["own.npz"], ["other.npy"], []]
    assert all(2 <= len(each.results) <= 3 for each in found.exhibits)
    assert "screening dismissed" in found.exhibits[3].reasons[-1]


def test_a_cluster_screens_as_one_machine_does(library):
    photos = [OWN.photo(0), smaller(OTHER.photo(5))]
    assert match(photos, library, executor=Pickling()) == match(photos, library)


def test_a_crop_is_searched_for_in_all_of_a_library(library):
    (exhibit,) = match(OWN.photo(0)[:100, :200], library).exhibits
    assert (exhibit.cameras, len(exhibit.results)) == ((str(library / "own.npz"),), 2 * MOST_SEARCHED + 2)


def test_a_screening_plane_cannot_go_stale(library, tmp_path):
    for path in library.glob("[0-9]*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    with np.load(library / "07.npz") as stored:
        np.savez(
            tmp_path / "07.npz", **{**stored, "fingerprint": read_fingerprint(library / "own.npz").values}
        )
    assert match(OWN.photo(0), tmp_path).exhibits[0].cameras == (str(tmp_path / "07.npz"),)


def test_a_folder_without_a_fingerprint_or_with_a_broken_one_is_refused(lab, tmp_path):
    with pytest.raises(PhotoError, match="holds no camera or fingerprint"):
        match(OWN.photo(0), lab / "photos")
    (tmp_path / "cut.npz").write_bytes((lab / "library/own.npz").read_bytes()[:5000])
    with pytest.raises(PhotoError, match=r"cut\.npz"):
        match(OWN.photo(0), tmp_path)


def test_a_label_stays_until_another_is_given(camera):
    assert enroll(camera, label="Exhibit 4").camera.label == "Exhibit 4"
    enroll(camera, public=ALICE.photo(77))
    assert info(camera).label == match(ALICE.photo(78), camera).cameras[0].label == "Exhibit 4"
    assert enroll(camera, label="").camera.label is None


@pytest.fixture(scope="module")
def enrolled(tmp_path_factory):
    """A camera that tests only a third of its frame."""
    camera, photos = (
        tmp_path_factory.mktemp("whole") / "camera",
        [OWN.photo(n, contrast=12) for n in range(20, 60)],
    )
    enroll(
        camera,
        reference=[OWN.flat(n) for n in range(4)],
        private=photos[:16],
        public=photos[16:],
        crop="192x192",
    )
    return camera, attack.estimate(photos[16:19])


def test_a_fingerprint_that_was_planted_around_the_region_clears_nothing(enrolled):
    camera, stolen = enrolled
    forged = attack.plant(OTHER.photo(0), stolen, 1.0)
    forged[48:240, 96:288] = OTHER.photo(0)[48:240, 96:288]
    (result,) = examine(camera, forged, pfa=PFA).results
    assert (result.attribution.matched, result.verdict, result.ground) == (True, "inconclusive", "misfit")
    assert "outside the region" in result.reasons[0]


def test_screenshots_and_straightened_photos_are_tested_for_planting(enrolled):
    camera, stolen = enrolled
    photos = [OWN.photo(0), attack.plant(OTHER.photo(0), stolen, 1.0)]
    results = examine(
        camera,
        [
            edit(each)
            for each in photos
            for edit in (lambda p: screenshot(p, BOX), lambda p: straightened(p, -4))
        ],
        pfa=PFA,
        maps=True,
    ).results
    assert [each.verdict for each in results] == ["consistent", "consistent", "forged", "forged"]
    assert all(len(each.stolen) == 3 for each in results[2:])
    x, y, width, height = results[2].map.box
    assert BOX[1] <= y < y + height <= BOX[1] + BOX[3] and width > 250 > x


def test_a_public_screenshot_is_enrolled_as_a_copy(enrolled, tmp_path):
    roles = {"reference": [OWN.flat(n) for n in range(4)], "public": screenshot(OWN.photo(3), BOX)}
    assert enroll(tmp_path / "camera", **roles).problems == ()
    assert match(OWN.photo(3), tmp_path / "camera").exhibits[0].answer == "copy"


@pytest.fixture(scope="module")
def batch(case, tmp_path_factory):
    folder, forged = tmp_path_factory.mktemp("batch"), load(case.questioned / "forged.png")
    edited = [
        ALICE.photo(40)[5:, 9:],
        ALICE.photo(41)[5:, 9:],
        forged[5:, 9:],
        straightened(ALICE.photo(42), 2),
    ]
    paths = [
        *sorted(case.questioned.iterdir())[1:],
        *(save(folder / f"{n}.png", each) for n, each in enumerate(edited)),
    ]
    return paths, outcomes(case.camera, paths)


def outcomes(camera, paths):
    results, exhibits = examine(camera, paths, pfa=PFA).results, match(paths, camera).exhibits
    return {
        result.path: (replace(result, view=None), exhibit)
        for result, exhibit in zip(results, exhibits, strict=True)
    }


@settings(max_examples=4)
@given(order=st.permutations(range(6)), split=st.integers(1, 5))
def test_a_result_does_not_depend_on_its_batch(case, batch, order, split):
    paths, expected = batch
    shuffled = [paths[n] for n in order]
    assert outcomes(case.camera, shuffled[:split]) | outcomes(case.camera, shuffled[split:]) == expected


def test_a_camera_with_few_photos_never_clears_a_loud_forgery(tmp_path):
    photos = [OWN.photo(n) for n in range(20, 40)]
    enroll(tmp_path, reference=[OWN.flat(n) for n in range(4)], private=photos[:9], public=photos[9:])
    forged = attack.plant(OTHER.photo(0), attack.estimate(photos[9:12]), 1.0)
    edited = [screenshot(forged, BOX), jpeg(Image.fromarray(forged[20:, 20:]), 92)]
    assert {each.verdict for each in examine(tmp_path, edited, pfa=PFA).results} <= {"forged", "inconclusive"}


def test_screenshots_that_share_an_apps_frame_with_the_fingerprints_do_not_match():
    def shot(pixels):
        canvas = Image.fromarray(screenshot(pixels, (0, 380, 330, 248), colour="black"))
        for y in range(30, 250, 22):
            ImageDraw.Draw(canvas).text((8, y), "the same words in every screenshot", "white", font_size=19)
        return jpeg(canvas)

    made = fingerprint([shot(OWN.photo(n)) for n in range(10)])
    assert not made.fingerprint.values[30:250].any()
    exhibits = match([shot(OWN.photo(11)), *(shot(OTHER.photo(n)) for n in range(2))], made).exhibits
    assert [each.answer for each in exhibits] == ["match", "none", "none"]
