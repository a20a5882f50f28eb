import hashlib
import pickle
import shutil

import numpy as np
import pytest

from sensorprint import enroll, examine, info
from sensorprint.camera.camera import open_camera
from sensorprint.enrolment import references, reuse
from sensorprint.errors import CameraError, UsageError
from sensorprint.method import METHOD
from tests.case import (
    ALICE,
    COUNTS,
    EVE,
    SHAPE,
    Sensor,
    contents,
    count_calls,
    count_reads,
    later_method,
    load,
    numbers,
    save,
)


def names(paths):
    return sorted(str(getattr(path, "path", path)).rsplit("/", 1)[-1] for path in paths)


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_each_photo_is_recorded_with_its_hash_role_and_versions(case):
    described = info(case.camera)
    assert described.counts == COUNTS
    assert (described.frame, described.region) == ((128, 96), (0, 0, 128, 96))
    expected = sorted((sha256(path), str(path), role) for role in COUNTS for path in case.files(role))
    assert [(photo.sha256, photo.path, photo.role) for photo in described.photos] == expected
    assert described.photos[0].versions["numpy"] == np.__version__
    assert described.photos[0].metadata["format"] == "PNG"
    assert described.disk_bytes == sum(p.stat().st_size for p in case.camera.rglob("*") if p.is_file())
    assert described.support.ready
    assert described.warnings == ()


def test_order_and_splitting_change_no_byte(case, tmp_path):
    camera = tmp_path / "camera"
    reference, private, public = (case.files(role)[::-1] for role in COUNTS)
    first = enroll(camera, reference=reference[:2])
    assert not first.camera.support.ready
    assert "private" in " ".join(first.camera.support.limits)
    enroll(camera, public=public[:4], private=private[:3])
    enroll(camera, reference=reference[2:], private=private[3:])
    enroll(camera, public=public[4:7])
    enroll(camera, public=public[7:])
    assert contents(camera) == contents(case.camera)


def test_a_rerun_decodes_and_writes_nothing(case, camera, monkeypatch):
    reads = count_reads(monkeypatch)
    before = {path: path.stat().st_mtime_ns for path in camera.rglob("*.json")}
    result = enroll(camera, **case.roles)
    assert (reads, result.added, len(result.unchanged)) == ([], (), sum(COUNTS.values()))
    assert before == {path: path.stat().st_mtime_ns for path in camera.rglob("*.json")}


def test_a_new_public_photo_costs_only_its_own_work(case, camera, monkeypatch):
    work = [count_reads(monkeypatch), count_calls(monkeypatch, "describe")]
    estimates = count_calls(monkeypatch, "estimate_from", references)
    streams = count_calls(monkeypatch, "stream_products", reuse)
    enroll(camera, public=[case.root / "public", save(camera.parent / "new.png", ALICE.photo(21))])
    assert [len(calls) for calls in work] == [1, 1]
    assert estimates == []
    # The new photo against the stand-ins and trial forgeries; then it and the trials against the others.
    assert [(len(probes), len(enrolled)) for probes, enrolled, *_ in streams] == [(1, 11 + 16), (1 + 16, 23)]
    enroll(camera, reference=ALICE.flat(9))
    # That of the region, and the whole one.
    assert len(estimates) == 2


def test_jobs_and_their_results_survive_pickling_and_being_run_twice(case, tmp_path, monkeypatch):
    class Distant:
        def map(self, function, items):
            for item in items:
                job, argument = pickle.loads(pickle.dumps((function, item)))
                with monkeypatch.context() as elsewhere:
                    elsewhere.chdir(tmp_path)
                    job(argument)
                    result = job(argument)
                yield pickle.loads(pickle.dumps(result))

    monkeypatch.chdir(case.root)
    result = enroll(tmp_path / "camera", **{role: role for role in COUNTS}, executor=Distant())
    assert "public/p0.png" in result.added
    assert numbers(tmp_path / "camera") == numbers(case.camera)


def test_arrays_give_the_numbers_of_their_files(case, tmp_path):
    arrays = {role: [load(path) for path in case.files(role)] for role in COUNTS}
    arrays["private"] = np.stack(arrays["private"])
    result = enroll(tmp_path / "camera", **arrays)
    assert len(set(result.added)) == sum(COUNTS.values())
    ours, theirs = (open_camera(path, METHOD).fingerprint for path in (tmp_path / "camera", case.camera))
    np.testing.assert_allclose(ours.values, theirs.values, atol=1e-6)
    assert enroll(tmp_path / "camera", withdraw=arrays["public"][0]).camera.counts["public"] == 9


def test_turned_photos_are_stored_upright(case, tmp_path):
    turns = {"r0.png": 180, "r1.png": 90, "s0.png": 270, "s1.png": 180, "p0.png": 90}
    for role in COUNTS:
        for path in case.files(role):
            save(tmp_path / role / path.name, np.rot90(load(path), -turns.get(path.name, 0) // 90))
    result = enroll(tmp_path / "camera", **{role: tmp_path / role for role in COUNTS}, crop="96x64")
    assert result.camera.region == (16, 16, 96, 64)
    camera = open_camera(tmp_path / "camera", METHOD)
    for index, photo in enumerate(result.camera.photos):
        (name,) = names([photo])
        assert photo.turn == turns.get(name, 0)
        assert np.array_equal(
            camera.reader.region(camera.index.counted[index]),
            load(case.root / photo.role / name)[16:80, 16:112],
        )
    later = enroll(tmp_path / "camera", reference=np.rot90(ALICE.flat(9), 2)).camera.photos
    assert [photo.turn for photo in later if photo.path.startswith("array")] == [180]


@pytest.mark.parametrize("role", ["reference", "public"])
def test_bad_files_are_named_and_the_rest_is_enrolled(case, tmp_path, role):
    folder = shutil.copytree(case.root / role, tmp_path / role)
    save(folder / "blank.png", np.full((*SHAPE, 3), 128, np.uint8))
    save(folder / "small.png", EVE.photo(30)[:80, :100])
    (folder / "cut.png").write_bytes(case.files("public")[0].read_bytes()[:999])
    (folder / "Thumbs.db").write_bytes(b"junk")
    (tmp_path / "empty").mkdir()
    given = [folder, tmp_path / "absent.png", tmp_path / "empty", np.zeros((3, 3, 7))]
    result = enroll(tmp_path / "camera", **{**case.roles, role: given})
    messages = {names([fault])[0]: fault.message for fault in result.problems}
    assert sorted(messages) == ["absent.png", "blank.png", "cut.png", "empty", f"{role} array", "small.png"]
    assert all(fault.message.count(f"{fault.path}: ") == 1 for fault in result.problems)
    assert "100×80" in messages["small.png"]
    assert "128×96" in messages["small.png"]
    assert names(result.skipped) == ["Thumbs.db"]
    assert numbers(tmp_path / "camera") == numbers(case.camera)


def test_a_file_that_changes_meanwhile_is_not_enrolled_under_its_old_hash(camera, tmp_path):
    path = save(tmp_path / "new.png", ALICE.photo(30))

    def replace_it(stage, done, total):
        save(path, ALICE.photo(31))

    result = enroll(camera, public=path, progress=replace_it)
    assert result.added == ()
    assert "changed while" in result.problems[0].message


def test_one_file_in_two_roles_is_refused(case, camera, tmp_path):
    path = save(tmp_path / "twice.png", ALICE.photo(30))
    result = enroll(camera, private=[path, case.files("public")[0]], public=path)
    assert names(result.problems) == ["p0.png", "twice.png"]
    assert all("two roles" in fault.message for fault in result.problems)
    assert contents(camera) == contents(case.camera)


def test_copies_count_once_and_come_back_when_the_original_goes(case, camera, tmp_path):
    original = case.files("public")[0]
    same = shutil.copy(original, tmp_path / "same.png")
    saved_again = save(tmp_path / "again.jpg", load(original), quality=95)
    result = enroll(camera, public=[same, saved_again, original])
    assert names(result.duplicates) == ["again.jpg", "same.png"]
    assert all(str(original) in copy.message for copy in result.duplicates)
    assert (result.added, result.camera.sha256) == ((), info(case.camera).sha256)
    assert case.results(camera) == case.results(case.camera)
    assert examine(camera, saved_again).results[0].verdict == "inconclusive"
    assert "again.jpg" in names(enroll(camera, withdraw=original).camera.photos)


@pytest.mark.parametrize("role", ["reference", "private"])
def test_a_public_copy_makes_a_photo_public(case, camera, tmp_path, role):
    original, *others = case.files(role)
    posted = save(tmp_path / "posted.jpg", load(original), quality=95)
    result = enroll(camera, public=posted)
    assert names(result.duplicates) == [original.name]
    roles = {**case.roles, "public": [posted, case.root / "public"]}
    at_once, without = tmp_path / "at once", tmp_path / "without"
    enroll(at_once, **roles)
    enroll(without, **{**roles, role: others})
    assert contents(camera) == contents(at_once)
    assert case.results(camera) == case.results(without)


@pytest.mark.parametrize("role", COUNTS)
def test_a_stranger_gets_a_warning_until_it_is_withdrawn(camera, tmp_path, role):
    stranger = save(tmp_path / "stranger.png", EVE.photo(7))
    (warning,) = enroll(camera, **{role: stranger}).camera.warnings
    assert warning.startswith(f"{stranger}: this {role} photo")
    assert enroll(camera, withdraw=stranger).camera.warnings == ()


def test_withdrawal_needs_no_original_and_leaves_no_trace(case, camera, tmp_path):
    extra = [save(tmp_path / f"gone/x{number}.png", ALICE.photo(30 + number)) for number in range(6)]
    enroll(camera, reference=extra[:2], private=extra[2:4], public=extra[4:])
    renamed, digest = extra[3].rename(tmp_path / "renamed.png"), sha256(extra[2])
    shutil.rmtree(tmp_path / "gone")
    result = enroll(camera, withdraw=[extra[0], "x1.png", digest[:10].upper(), renamed, "absent.png", ""])
    assert names(result.withdrawn) == ["x0.png", "x1.png", "x2.png", "x3.png"]
    assert names(result.problems) == ["", "absent.png"]
    assert names(enroll(camera, withdraw=tmp_path / "gone").withdrawn) == ["x4.png", "x5.png"]
    assert contents(camera) == contents(case.camera)


def test_a_name_that_two_photos_share_withdraws_neither(camera, tmp_path):
    enroll(camera, public=save(tmp_path / "other/p0.png", ALICE.photo(30)))
    result = enroll(camera, withdraw="p0.png")
    assert result.withdrawn == ()
    assert "SHA-256" in result.problems[0].message


def test_moves_equal_enrolling_in_the_new_roles(case, camera, tmp_path, monkeypatch):
    reference, private, public = map(case.files, COUNTS)
    enroll(
        tmp_path / "direct",
        reference=[*reference[1:], private[0]],
        private=[*private[1:], public[0]],
        public=[*public[1:], reference[0]],
    )
    reads = count_reads(monkeypatch)
    move = {"reference": private[0], "private": public[0].name, "public": [sha256(reference[0])]}
    result = enroll(camera, **case.roles, move=move)
    assert (names(result.moved), result.problems, reads) == (["p0.png", "r0.png", "s0.png"], (), [])
    assert contents(camera) == contents(tmp_path / "direct")
    assert enroll(camera, move=move).moved == ()


def test_withdrawal_overrules_a_role_given_in_the_same_call(case, camera):
    for _ in range(2):
        result = enroll(camera, **case.roles, withdraw=case.files("public")[0])
        assert (result.camera.counts["public"], result.problems) == (9, ())


def test_a_colour_reference_photo_makes_a_monochrome_camera_a_colour_one(tmp_path):
    grey = Sensor(SHAPE, seed=3)
    photos = {"reference": [grey.flat(0), grey.flat(1)], "public": [grey.photo(0), grey.photo(1)]}
    colour = np.dstack([grey.flat(2), grey.flat(3), grey.flat(4)])
    enroll(tmp_path / "steps", **photos)
    assert open_camera(tmp_path / "steps", METHOD).index.channels == 1
    enroll(tmp_path / "steps", reference=colour)
    enroll(tmp_path / "at once", reference=[colour, *photos["reference"]], public=photos["public"])
    assert open_camera(tmp_path / "steps", METHOD).index.channels == 3
    assert contents(tmp_path / "steps") == contents(tmp_path / "at once")


def test_a_later_method_renews_a_camera_from_its_stored_pixels(case, camera, monkeypatch):
    later_method(monkeypatch)
    assert "another method" in info(camera).warnings[0]
    descriptions = count_calls(monkeypatch, "describe")
    assert enroll(camera).camera.warnings == ()
    assert len(descriptions) == sum(COUNTS.values())
    assert numbers(camera) == numbers(case.camera)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"public": ALICE.photo(0)}, CameraError, "no usable reference photo"),
        ({"reference": "absent.png"}, CameraError, "absent.png: no such file"),
        ({"reference": np.zeros(SHAPE, np.uint8)}, CameraError, "blank"),
        ({"reference": ALICE.flat(0), "crop": "500x500"}, UsageError, "does not fit"),
        ({"reference": ALICE.flat(0), "crop": "40x40"}, UsageError, "too small"),
        ({"reference": [ALICE.flat(0), 7]}, UsageError, "not as int"),
    ],
)
def test_a_refused_first_enrolment_leaves_nothing(tmp_path, options, error, words):
    with pytest.raises(error, match=words):
        enroll(tmp_path / "camera", **options)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"crop": "64x64"}, CameraError, "128×96, which cannot change"),
        ({"withdraw": [f"r{number}.png" for number in range(4)]}, CameraError, "no usable reference"),
        ({"withdraw": "p0.png", "move": {"private": "p0.png"}}, UsageError, "two changes"),
        ({"move": {"secret": "p0.png"}}, UsageError, "The roles are"),
    ],
)
def test_a_refused_change_changes_nothing(case, camera, options, error, words):
    with pytest.raises(error, match=words):
        enroll(camera, **options)
    assert contents(camera) == contents(case.camera)
