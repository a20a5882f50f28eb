"""What others do to a camera or a cache while it is read, and what a refusal or a late kill leaves."""

import os
import shutil
import signal
import stat
from contextlib import chdir

import pytest

from sensorprint import CameraError, SensorprintError, enroll, examine, info
from sensorprint.store import cache as store_cache
from sensorprint.store import transaction
from sensorprint.store.cache import Cache
from tests.case import ALICE, EVE, PFA, contents, later_method, load, save
from tests.promises.test_stored import FROZEN
from tests.store.interruptions import in_another_process, room_for

pytestmark = pytest.mark.slow


def once(action):
    """A progress callback that acts at the first report."""
    waiting = [action]
    return lambda *_: waiting and waiting.pop()()


@pytest.mark.parametrize("later", [0, 1])
def test_a_withdrawal_during_an_examination_is_not_taken_for_damage(case, camera, monkeypatch, later):
    later_method(monkeypatch, later)
    withdrawal = once(
        lambda: enroll(camera, withdraw=case.files("private")[:1] + case.files("reference")[:1])
    )
    with pytest.raises(CameraError, match=r"changed by an enrolment.*not damaged.*again"):
        examine(camera, case.questioned, progress=withdrawal)
    assert info(camera, verify=True).damage == ()


def test_nor_is_one_during_a_verification(camera):
    with pytest.raises(CameraError, match="changed by an enrolment"):
        info(camera, verify=True, progress=once(lambda: enroll(camera, withdraw=["p0.png", "r0.png"])))


def test_a_full_cache_does_not_lose_the_renewed_camera_to_its_views(case, camera, cache, monkeypatch):
    genuine = load(case.questioned / "genuine.png")
    photos = [genuine[:, 8:], genuine[8:]]
    expected = examine(camera, photos, pfa=PFA).results
    assert all(result.view for result in expected)
    later_method(monkeypatch)
    monkeypatch.setattr(store_cache, "MOST_BYTES", 1)
    assert examine(camera, photos, pfa=PFA).results == expected
    assert len(list((cache / "derived").iterdir())) == 2


def test_trimming_spares_another_calls_entries_and_the_users_own_files(tmp_path, monkeypatch):
    monkeypatch.setattr(store_cache, "MOST_BYTES", 1)
    (own := tmp_path / "derived/mine/notes.npy").parent.mkdir(parents=True)
    own.write_text("mine")
    with Cache(tmp_path) as second:
        with Cache(tmp_path) as first:
            (array := first.entry("0" * 64, passing=True) / "array.npy").write_text("in use")
            second.entry("1" * 64, passing=True)
            assert array.exists()
        second.trim()
    assert (array.exists(), own.exists()) == (False, True)


def test_a_disk_that_fills_up_under_a_view_is_named_and_harms_nothing(case, camera):
    photo, before = load(case.questioned / "genuine.png")[:, 8:], contents(camera)
    with room_for(9), pytest.raises(CameraError, match=r"No space left.*unharmed.*--cache"):
        examine(camera, photo)
    assert contents(camera) == before
    assert examine(camera, photo, pfa=PFA).results[0].verdict == "consistent"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_after_a_kill_just_behind_the_new_index_the_same_command_withdraws_no_other_photo(
    case, camera, tmp_path
):
    """Once the photo is out, its name fits only another one, in another folder."""

    def withdraw_and_die():
        write = transaction.write_index
        transaction.write_index = lambda *args: (write(*args), os.kill(os.getpid(), signal.SIGKILL))
        enroll(camera, withdraw="p0.png")

    with chdir(tmp_path):
        enroll(camera, public=save(tmp_path / "p0.png", ALICE.photo(30)))
        assert in_another_process(withdraw_and_die) == -signal.SIGKILL
        assert case.results(camera) == case.results(case.camera)
        assert enroll(camera, withdraw="p0.png").problems == ()
    assert contents(camera) == contents(case.camera)


TWO_SENSORS = [sensor.flat(number) for sensor in (ALICE, EVE) for number in range(20, 28)]


@pytest.mark.parametrize(
    "given", [{"public": ALICE.photo(0)}, {"reference": TWO_SENSORS}, {"move": {"x": "a"}}]
)
def test_a_refused_enrolment_leaves_no_folder_and_no_file(tmp_path, given):
    for camera in (tmp_path / "new/folders/camera", tmp_path):
        with pytest.raises(SensorprintError):
            enroll(camera, **given)
        assert list(tmp_path.iterdir()) == []


def test_a_refused_change_leaves_the_camera_as_it_was(case, camera):
    with pytest.raises(CameraError, match="was not changed"):
        enroll(camera, reference=[*TWO_SENSORS[:4], *TWO_SENSORS[8:]])
    assert contents(camera) == contents(case.camera)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
def test_cameras_and_caches_are_the_owners_alone(case, tmp_path):
    (given := tmp_path / "given").mkdir()
    released = shutil.copytree(FROZEN / "camera", tmp_path / "released")
    for path in (given, released, *released.rglob("*")):
        path.chmod(0o755)
    umask = os.umask(0)
    try:
        enroll(tmp_path / "new/camera", **case.roles)
        enroll(given, reference=case.roles["reference"])
        examine(released, FROZEN / "genuine.png", cache=tmp_path / "cache")
        assert stat.S_IMODE(released.stat().st_mode) == 0o755
        enroll(released)
    finally:
        os.umask(umask)
    assert list((tmp_path / "cache").rglob("*.npy"))
    assert [path for path in tmp_path.rglob("*") if path.stat().st_mode & 0o077] == []
