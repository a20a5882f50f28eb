"""A camera of format 1 becomes one of the present format, whatever interrupts that."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sensorprint import CameraError, enroll, examine, info
from sensorprint.camera.camera import open_camera
from sensorprint.camera.originals import read_region
from sensorprint.method import METHOD
from sensorprint.store.index import FORMAT_VERSION, write_index
from sensorprint.store.layout import ORIGINAL, PIXELS
from tests.case import PFA, contents, count_calls
from tests.examination.circulated import FORGED, GENUINE, ROLES
from tests.promises.test_stored import FROZEN, check_verdicts
from tests.store.interruptions import before_file_operations, kill_at, room_for

pytestmark = pytest.mark.slow


def fresh(folder):
    shutil.rmtree(folder, ignore_errors=True)
    return shutil.copytree(FROZEN / "camera", folder)


def check_whole_and_finish(camera, migrated):
    assert info(camera, verify=True).damage == ()
    check_verdicts(camera)
    assert enroll(camera).camera.format_version == FORMAT_VERSION
    assert contents(camera) == contents(migrated)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_kills_at_twenty_random_moments(tmp_path):
    # The first enrolment of a process also reads the source and the kernels' cache.
    enroll(fresh(tmp_path / "unbroken"))
    steps, migrated = [], fresh(tmp_path / "unbroken")
    with before_file_operations(steps.append):
        enroll(migrated)
    for moment in np.random.default_rng(6).choice(len(steps), 20, replace=False):
        camera = fresh(tmp_path / "camera")
        kill_at(moment, lambda camera=camera: enroll(camera))
        check_whole_and_finish(camera, migrated)


@pytest.mark.parametrize("room", [0, 7, -2, -1])
def test_a_full_disk(tmp_path, monkeypatch, room):
    migrated, camera = fresh(tmp_path / "unbroken"), fresh(tmp_path / "camera")
    renames = count_calls(monkeypatch, "replace", Path)
    enroll(migrated)
    with room_for(room % len(renames)), pytest.raises(CameraError, match="Make room"):
        enroll(camera)
    check_whole_and_finish(camera, migrated)


def test_views_stay_within_the_region_until_the_photos_are_given_again(tmp_path):
    camera = tmp_path / "camera"
    enroll(camera, **ROLES, crop=(128, 96))
    whole, opened, photos = contents(camera), open_camera(camera, METHOD), []
    index = opened.index
    for entry in index.photos:
        arrays = {
            **entry.arrays,
            PIXELS: opened.storage.put(read_region(opened.storage, index.geometry, entry)),
        }
        (camera / arrays.pop(ORIGINAL).name).unlink()
        photos.append(replace(entry, arrays=arrays))
    write_index(camera, replace(index, photos=tuple(photos), method_digest=None))

    before, questioned = contents(camera), [FORGED[:, 16:], GENUINE[:, :64]]
    forged, outside = examine(camera, questioned, pfa=PFA).results
    assert (forged.verdict, forged.view.span) == ("forged", (64, 48, 192, 144))
    assert outside.pooled is None and "the same photos again" in " ".join(outside.reasons)
    assert contents(camera) == before

    enroll(camera, **ROLES)
    assert contents(camera) == whole
    assert [each.verdict for each in examine(camera, questioned, pfa=PFA).results] == ["forged", "consistent"]
