"""Kills, full disks, second writers and folders that are not cameras."""

import os
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

from sensorprint import enroll, examine, info
from sensorprint.enrolment import references
from sensorprint.errors import CameraError
from sensorprint.store import transaction
from sensorprint.store.layout import is_camera
from tests.case import ALICE, COUNTS, contents, count_calls, count_reads, load
from tests.store.interruptions import before_file_operations, in_another_process, kill_at, room_for

pytestmark = pytest.mark.slow


def state(camera):
    """The SHA-256 of the enrolment that a folder verifiably holds, or None if it holds none yet."""
    if not (camera / "sensorprint-camera.spare.json").exists():
        with pytest.raises(CameraError, match=r"command again|not a camera|no camera"):
            info(camera)
        return None
    described = info(camera, verify=True)
    assert all("(the index) is missing" in fault for fault in described.damage)
    return described.sha256


@pytest.fixture(scope="module")
def earlier(case, tmp_path_factory):
    """A camera that becomes the case's through additions, a move and a withdrawal; and that change."""
    camera = tmp_path_factory.mktemp("earlier")
    reference, private, public = map(case.files, COUNTS)
    extra = ALICE.photo(30)
    enroll(camera, reference=reference[1:], private=[*private, public[0]], public=[extra, *public[3:]])
    return camera, {**case.roles, "move": {"public": public[0]}, "withdraw": extra}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
@pytest.mark.parametrize("extending", [False, True])
def test_after_kills_at_random_moments_a_rerun_equals_an_unbroken_enrolment(
    case, earlier, tmp_path, extending
):
    start, change = earlier if extending else (None, case.roles)
    camera = tmp_path / "camera"

    def begin():
        shutil.rmtree(camera, ignore_errors=True)
        if start:
            shutil.copytree(start, camera)

    begin()
    steps = []
    with before_file_operations(steps.append):
        enroll(camera, **change)
    rng = np.random.default_rng(5)
    # Most operations store photos, so some kills are aimed at the last few, which publish the result.
    for moment in [*rng.integers(0, len(steps), 7), *rng.integers(len(steps) - 45, len(steps), 3)]:
        begin()
        kill_at(moment, lambda: enroll(camera, **change))
        assert state(camera) in (start and info(start).sha256, info(case.camera).sha256)
        enroll(camera, **change)
        assert contents(camera) == contents(case.camera)


@pytest.mark.parametrize("room", [0, 1, 5, 20, -3, -2, -1])
def test_a_full_disk_loses_nothing(case, earlier, tmp_path, monkeypatch, room):
    start, change = earlier
    renames = count_calls(monkeypatch, "replace", Path)
    enroll(shutil.copytree(start, tmp_path / "unbroken"), **change)
    camera = shutil.copytree(start, tmp_path / "camera")
    with room_for(room % len(renames)), pytest.raises(CameraError, match=r"No space left.*Make room"):
        enroll(camera, **change)
    assert state(camera) == info(start).sha256
    assert "unfinished" in examine(camera, case.questioned).camera.warnings[-1]
    assert enroll(camera, **change).camera.warnings == ()
    assert contents(camera) == contents(case.camera)


def test_a_write_that_the_system_cuts_short_leaves_no_partial_file(case, tmp_path):
    resource = pytest.importorskip("resource")

    def enroll_within_a_size_limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))
        with pytest.raises(CameraError, match="Make room"):
            enroll(tmp_path, **case.roles)

    assert in_another_process(enroll_within_a_size_limit) == 0
    assert list(tmp_path.rglob("*.partial")) == []
    assert state(tmp_path) is None
    enroll(tmp_path, **case.roles)
    assert contents(tmp_path) == contents(case.camera)


@pytest.mark.parametrize("torn", [False, True])
def test_a_rerun_repeats_only_the_photos_that_are_not_whole(case, tmp_path, monkeypatch, torn):
    def interrupt(stage, done, total):
        if stage == "Looking for duplicates":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        enroll(tmp_path, **case.roles, progress=interrupt)
    if torn:
        # A power cut can leave a file of the right size that holds only zeros.
        pixels = load(case.files("public")[0])
        (path,) = (path for path in (tmp_path / "arrays").iterdir() if np.array_equal(np.load(path), pixels))
        path.write_bytes(bytes(path.stat().st_size))
    work = [
        count_reads(monkeypatch),
        count_calls(monkeypatch, "describe"),
        count_calls(monkeypatch, "estimate_from", references),
    ]
    enroll(tmp_path, **case.roles)
    # The one estimate is the whole fingerprint's, which had not been begun.
    assert [len(calls) for calls in work] == [torn, torn, 1]
    assert contents(tmp_path) == contents(case.camera)
    enroll(tmp_path, reference=ALICE.flat(9))
    assert all(work)


def test_every_array_is_on_the_disk_before_the_index_names_it(case, tmp_path, monkeypatch):
    synced, write_index = count_calls(monkeypatch, "sync_to_disk", transaction), transaction.write_index
    unsynced = []

    def check_and_write(camera, index):
        unsynced.append({camera / blob.name for blob, _ in index.blobs()} - {p for (p,) in synced})
        write_index(camera, index)

    monkeypatch.setattr(transaction, "write_index", check_and_write)
    enroll(tmp_path, **case.roles)
    assert unsynced == [set()]


def test_a_second_writer_is_refused_and_a_reader_is_not(case, camera):
    seen, expected = [], case.results(camera)

    def intrude():
        with pytest.raises(CameraError, match="Another process"):
            enroll(camera, withdraw="p0.png")
        seen.append(case.results(camera))

    def meanwhile(stage, done, total):
        if stage == "Looking for duplicates":
            other = threading.Thread(target=intrude)
            other.start()
            other.join()

    assert enroll(camera, public=ALICE.photo(30), progress=meanwhile).camera.counts["public"] == 11
    assert seen == [expected]


@pytest.mark.parametrize("name", ["notes.txt", "arrays/mine.npy", ".hidden"])
def test_a_folder_that_is_not_a_camera_is_left_alone(case, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    for target in (tmp_path, tmp_path / name):
        with pytest.raises(CameraError, match="not a camera"):
            enroll(target, **case.roles)
        with pytest.raises(CameraError, match="not a camera"):
            info(target)
        assert not is_camera(target)
    assert sorted(tmp_path.rglob("*")) == before


def test_a_users_own_files_in_a_camera_are_kept(camera):
    own = [camera / "notes.partial", camera / "arrays/mine.npy"]
    for path in own:
        path.write_text("mine")
    enroll(camera, withdraw="p0.png")
    assert all(path.exists() for path in own)


@pytest.mark.parametrize("change", [{"withdraw": "p0.png"}, {"move": {"public": "s0.png"}}])
def test_a_published_array_is_never_written_again(camera, change):
    before = {path.name: path.stat().st_ino for path in (camera / "arrays").iterdir()}
    enroll(camera, **change)
    after = {path.name: path.stat().st_ino for path in (camera / "arrays").iterdir()}
    kept = before.keys() & after.keys()
    assert len(kept) > 80
    assert {name: after[name] for name in kept} == {name: before[name] for name in kept}
