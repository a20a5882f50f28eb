"""Photos of another camera among the enrolled ones: they give no match, and accuse nobody."""

import shutil

import numpy as np
import pytest

from sensorprint import CameraError, PhotoError, SimulatedCamera, enroll, examine, fingerprint, info, match
from sensorprint.enrolment import sifting
from sensorprint.report.wording import case_limits
from tests.attribution.units import Unit, irregular
from tests.case import ALICE, COUNTS, EVE, PFA, Sensor, later_method, load, save

pytestmark = pytest.mark.slow


def cameras(shape):
    return [SimulatedCamera(shape, seed=seed, channels=1, prnu=0.03) for seed in (1, 2)]


@pytest.mark.parametrize("shape", [(128, 160), (320, 400)])
@pytest.mark.parametrize("count", [1, 5])
def test_strays_stay_out_of_a_fingerprint(shape, count):
    own, other = cameras(shape)
    clean = [own.flat(index) for index in range(15)]
    made = fingerprint([*clean, *(other.flat(index) for index in range(count))])
    assert [note.partition(":")[0] for note in made.notes] == [f"array {15 + n}" for n in range(count)]
    assert len(made.used) == 15
    np.testing.assert_array_equal(made.fingerprint.values, fingerprint(clean).fingerprint.values)
    assert [each.matched for each in match([own.flat(50), other.flat(50)], made).results] == [True, False]


def test_a_burst_does_not_turn_the_other_photos_into_strays():
    own, _ = cameras((128, 160))
    rng, scene = np.random.default_rng(0), own.photo(0)
    burst = [np.clip(scene + rng.normal(0, 1, scene.shape), 0, 255) for _ in range(5)]
    assert fingerprint([*burst, *(own.photo(index) for index in range(1, 11))]).notes == ()


def test_a_quarter_of_real_references_from_another_camera(shared):
    def photos(camera, role, count):
        return sorted((shared / "photos" / camera / role).iterdir())[:count]

    strays = photos("caliterra", "reference", 5)
    made = fingerprint([*photos("seneca", "reference", 15), *strays])
    assert [note.partition(": ")[0] for note in made.notes] == list(map(str, strays))
    results = match([*photos("seneca", "genuine", 3), *photos("caliterra", "genuine", 3)], made).results
    assert [each.matched for each in results] == [True] * 3 + [False] * 3


def test_a_quarter_of_references_from_another_unit_of_the_model():
    pattern = 0.0007 * irregular((640, 800))
    own, other = Unit(pattern, 1), Unit(pattern, 2)
    made = fingerprint([*map(own.flat, range(12)), *map(other.flat, range(4))])
    assert made.used == tuple(f"array {number}" for number in range(12))


def test_an_even_split_is_refused_unless_it_is_vouched_for(tmp_path):
    own, other = cameras((128, 160))
    ours, theirs = [*map(own.flat, range(8))], [*map(other.flat, range(7))]
    with pytest.raises(PhotoError, match=r"8 share one sensor's noise, and 7 .*sensorprint group"):
        fingerprint(ours + theirs)
    with pytest.raises(CameraError, match="sensorprint group"):
        enroll(tmp_path / "camera", reference=ours + theirs)
    with pytest.raises(CameraError):
        info(tmp_path / "camera")
    assert len(fingerprint(ours + theirs, keep=ours + theirs).used) == 15
    assert enroll(tmp_path / "camera", reference=ours + theirs, keep=ours + theirs).camera.warnings == ()


def test_a_camera_that_was_stored_with_an_even_split_opens_with_a_warning(tmp_path, monkeypatch):
    own, other = cameras((128, 160))
    with monkeypatch.context() as lenient:
        lenient.setattr(sifting, "FEWEST_RIVALS", 100)
        enroll(tmp_path / "camera", reference=[*map(own.flat, range(8)), *map(other.flat, range(7))])
    later_method(monkeypatch)
    assert [each.matched for each in match([own.flat(50), other.flat(50)], tmp_path / "camera").results] == [
        True,
        False,
    ]
    assert "split about evenly" in enroll(tmp_path / "camera").camera.warnings[0]


def test_two_series_from_a_tripod_are_one_camera():
    own, _ = cameras((128, 160))
    rng = np.random.default_rng(0)
    series = [np.clip(own.photo(n // 5) + rng.normal(0, 6, (128, 160)), 0, 255) for n in range(10)]
    assert not any("left out" in note for note in fingerprint(series).notes)


@pytest.mark.parametrize("role", ["reference", "private", "public"])
def test_a_stray_is_kept_in_the_camera_and_can_be_overruled(camera, tmp_path, role):
    stray = save(tmp_path / "stray.png", EVE.photo(7))
    before = enroll(camera, **{role: stray}).camera
    assert [photo.path for photo in before.photos if photo.stray] == [str(stray)]
    after = enroll(camera, keep="stray.png").camera
    assert [(photo.path, photo.stray) for photo in after.photos if photo.kept] == [(str(stray), False)]
    assert (after.warnings, after.sha256 != before.sha256) == ((), True)
    assert enroll(camera, public=save(tmp_path / "more.png", EVE.photo(8))).camera.warnings[1:] == ()
    assert any(photo.kept for photo in info(camera).photos) == 1


def test_only_a_photo_that_was_given_can_be_kept():
    own, other = cameras((128, 160))
    with pytest.raises(PhotoError, match="not among the photos"):
        fingerprint([own.flat(0), own.flat(1)], keep=other.flat(0))


@pytest.mark.parametrize("edit", ["0-edited.jpg", "renamed.jpg"])
def test_the_cameras_original_counts_and_not_its_larger_edit(shared, tmp_path, edit):
    album = tmp_path / "album"
    album.mkdir()
    for path in (shared / "faults/takeout").iterdir():
        shutil.copyfile(path, album / path.name.replace("0-edited.jpg", edit))
    originals = [str(album / f"{number}.jpg") for number in range(3)]
    assert list(fingerprint(album).used) == originals
    assert sorted(enroll(tmp_path / "camera", reference=album).added) == originals


@pytest.mark.parametrize("own", [2, 6])
def test_friends_photos_accuse_nobody_even_as_the_majority(tmp_path, own):
    friends = [Sensor(ALICE.shape, seed) for seed in range(10, 26)]
    enroll(
        tmp_path / "camera",
        reference=[*map(ALICE.flat, range(8))],
        private=[*map(ALICE.photo, range(9))],
        public=[*map(ALICE.photo, range(9, 9 + own)), *(friend.photo(0) for friend in friends)],
    )
    results = examine(tmp_path / "camera", [friend.photo(1) for friend in friends], pfa=0.02).results
    assert {result.verdict for result in results} <= {"inconclusive", "no_match"}
    said = [" ".join([*result.reasons, *(photo.reason for photo in result.set_aside)]) for result in results]
    assert sum("lack the camera's fingerprint" in each or "lacks the fingerprint" in each for each in said)


def test_a_busy_photo_of_the_camera_is_no_stray(camera):
    """The denoiser takes its fingerprint for detail."""
    detail = np.random.default_rng(0).normal(0, 40, (*ALICE.shape[:2], 1))
    busy = np.clip(ALICE.photo(40) + detail, 0, 255).astype(np.uint8)
    assert not match(busy, camera).results[0].matched
    assert not any(photo.stray for photo in enroll(camera, public=busy).camera.photos)


def test_a_second_camera_cannot_enter_a_weak_fingerprint_unremarked(shared, tmp_path):
    def crops(folder, start, stop):
        return [
            load(path)[256:768, 512:1024]
            for path in sorted((shared / "photos" / folder).iterdir())[start:stop]
        ]

    camera, theirs = tmp_path / "camera", crops("lewis", 0, 21)[::3]
    before = enroll(camera, **{role: crops(f"seneca/{role}", 0, 12) for role in COUNTS}).camera
    with pytest.raises(CameraError, match="of the new photos for the fingerprint lack the one that it has"):
        enroll(camera, reference=theirs)
    assert info(camera) == before
    assert len(enroll(camera, reference=crops("seneca/reference", 12, 19)).added) == 7


def test_a_photo_that_was_vouched_for_and_one_that_was_left_out_are_named(camera, case):
    original = case.files("private")[0]
    copy = save(camera.with_name("copy.jpg"), load(original), quality=98)
    (left_out,) = enroll(camera, public=copy, keep=case.files("public")[3]).camera.left_out
    assert (left_out.path, left_out.role, left_out.copy_of) == (str(original), "private", str(copy))
    limits = case_limits(examine(camera, case.questioned / "genuine.png", pfa=PFA))
    assert [each.endswith("p3.png.") for each in limits if "vouched" in each] == [True]
