"""Windows cannot fork: a worker starts empty, and gets only what can be pickled."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import imagecodecs
import pytest

import sensorprint

pytestmark = pytest.mark.slow


def test_a_worker_that_spawns_gives_the_same_camera_and_findings(album):
    Path("more/0.jxl").write_bytes(imagecodecs.jpegxl_encode(sensorprint.read_photo("more/0.png").pixels))
    roles = {role: role for role in ("reference", "private", "public")}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert sensorprint.enroll("new", **roles, executor=pool).problems == ()
        spawned = sensorprint.match(["more", "foreign"], against="new", executor=pool)
        forging = sensorprint.forge("foreign", stolen="public", output="out", alpha=1, executor=pool)
    assert sensorprint.info("new").sha256 == sensorprint.info("camera").sha256
    local = sensorprint.match(["more", "foreign"], against="camera")
    assert [result.matched for result in local.results] == [True, True, True, False]
    assert [result.pce for result in spawned.results] == [result.pce for result in local.results]
    assert [forgery.error for forgery in forging.results] == [None]
