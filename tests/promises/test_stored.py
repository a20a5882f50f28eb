"""The camera and the fingerprint files that a release wrote must serve every later one."""

import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from sensorprint import enroll, examine, info, match, read_fingerprint
from sensorprint.camera.camera import open_camera
from sensorprint.method import METHOD
from sensorprint.store.index import FORMAT_VERSION
from tests.case import PFA, contents, later_method

FROZEN = Path(__file__).parent / "frozen-1"


@pytest.fixture
def camera(tmp_path):
    return shutil.copytree(FROZEN / "camera", tmp_path / "camera")


def check_verdicts(camera):
    photos = [FROZEN / f"{name}.png" for name in ("genuine", "foreign", "forged")]
    results = examine(camera, photos, pfa=PFA).results
    assert [result.verdict for result in results] == ["consistent", "no_match", "forged"]
    assert [photo.path for photo in results[2].stolen] == ["public/0.png"]


def test_a_camera_of_format_2_gives_its_verdicts_and_can_be_extended(tmp_path):
    camera = shutil.copytree(FROZEN.with_name("frozen-2") / "camera", tmp_path / "camera")
    assert info(camera, verify=True).damage == ()
    check_verdicts(camera)
    assert enroll(camera, reference=FROZEN / "more.png").camera.counts["reference"] == 4
    check_verdicts(camera)


def test_it_opens_and_verifies():
    described = info(FROZEN / "camera", verify=True)
    assert (described.format_version, described.damage, described.region) == (1, (), (0, 0, 64, 64))
    assert described.counts == {"reference": 3, "private": 8, "public": 10}


def state(folder):
    """Every name, byte and time of change. Permissions do not bind root, so these are the evidence."""
    return contents(folder), {path: path.stat().st_mtime_ns for path in (folder, *folder.rglob("*"))}


@pytest.mark.parametrize("later", [0, 1])
def test_it_is_verified_examined_and_matched_without_a_write(camera, monkeypatch, later):
    later_method(monkeypatch, later)
    before = state(camera)
    assert info(camera, verify=True).damage == ()
    check_verdicts(camera)
    assert match(FROZEN / "genuine.png", camera).results[0].matched
    assert state(camera) == before


@pytest.mark.parametrize("suffix", ["npz", "mat", "npy"])
def test_a_fingerprint_file_opens_whole(suffix):
    found = read_fingerprint(FROZEN / f"fingerprint.{suffix}")
    assert np.array_equal(found.values, np.load(FROZEN / "fingerprint.npy"))
    if suffix != "npy":
        assert (found.geometry.frame, found.geometry.region, found.count) == ((64, 64), (0, 0, 64, 64), 3)
    results = match(
        [FROZEN / "genuine.png", FROZEN / "foreign.png"], FROZEN / f"fingerprint.{suffix}"
    ).results
    assert [result.matched for result in results] == [True, False]


def test_it_can_be_extended(camera):
    assert enroll(camera, reference=FROZEN / "more.png").camera.counts["reference"] == 4
    check_verdicts(camera)


def test_renewing_it_keeps_its_pictures(camera):
    stored = open_camera(FROZEN / "camera", METHOD)
    assert enroll(camera, repair=True).camera.format_version == FORMAT_VERSION
    renewed = open_camera(camera, METHOD)
    assert renewed.index.sha256 == stored.index.sha256
    for index, name in product(range(len(stored.index.counted)), ("pixels", "thumbnail")):
        assert np.array_equal(
            *(each.index.counted[index].array(each.storage, name) for each in (renewed, stored))
        )
    check_verdicts(camera)
