"""The camera that format version 1 wrote must serve every later release."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from sensorprint.camera import enroll, examine, info
from sensorprint.camera.store import open_camera
from tests.camera.case import PFA

FROZEN = Path(__file__).parent / "frozen-1"


@pytest.fixture
def camera(tmp_path):
    return shutil.copytree(FROZEN / "camera", tmp_path / "camera")


def check_verdicts(camera):
    photos = [FROZEN / f"{name}.png" for name in ("genuine", "foreign", "forged")]
    results = examine(camera, photos, pfa=PFA).results
    assert [result.verdict for result in results] == ["consistent", "no_match", "forged"]
    assert [photo.path for photo in results[2].stolen] == ["public/0.png"]


def test_it_opens_and_verifies():
    described = info(FROZEN / "camera", verify=True)
    assert (described.format_version, described.damage, described.region) == (1, (), (0, 0, 64, 64))
    assert described.counts == {"reference": 3, "private": 8, "public": 10}


def test_it_gives_the_right_verdicts_and_can_be_extended(camera):
    # This does nothing, unless a later method has to renew the arrays.
    enroll(camera)
    check_verdicts(camera)
    assert enroll(camera, reference=FROZEN / "more.png").camera.counts["reference"] == 4
    check_verdicts(camera)


def test_its_arrays_are_what_this_release_computes(camera):
    """If this fails, the stored arrays have changed their meaning: raise `index.METHOD`."""

    def arrays():
        opened = open_camera(camera)
        blobs = {label: blob for blob, label in opened.index.blobs() if "calibration" not in label}
        return {label: opened.blobs.get(blob, label).astype(float) for label, blob in blobs.items()}

    enroll(camera)
    stored, index = arrays(), open_camera(camera).index
    for blob in [*index.arrays.values(), *(entry.arrays["planes"] for entry in index.photos)]:
        (camera / blob.name).unlink()
    enroll(camera, repair=True)
    for label, computed in arrays().items():
        assert computed.shape == stored[label].shape, label
        # Another processor may round a few values to the neighbouring 8-bit step.
        assert np.linalg.norm(computed - stored[label]) <= 0.01 * np.linalg.norm(computed), label
    scores = info(camera).support.stand_in_scores
    assert scores == pytest.approx(index.support.stand_in_scores, abs=0.05)
