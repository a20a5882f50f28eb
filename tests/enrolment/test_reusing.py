"""A camera that keeps its trials and sums must still equal one that was enrolled at once."""

import shutil

import pytest

from sensorprint import enroll
from sensorprint.camera.camera import open_camera
from sensorprint.enrolment import reuse, sums, trials
from sensorprint.method import METHOD
from tests.case import ALICE, contents, count_calls, save

pytestmark = pytest.mark.slow


@pytest.fixture
def grown(case, tmp_path, monkeypatch):
    """A camera that is taken for a large one, the same with two photos more, and those."""
    monkeypatch.setattr(reuse, "_KEPT_SHARE", 1)
    more = [save(tmp_path / f"{number}.png", ALICE.photo(number)) for number in (21, 22)]
    enroll(tmp_path / "small", **case.roles)
    enroll(tmp_path / "large", **case.roles | {"public": [case.roles["public"], *more]})
    return tmp_path / "small", tmp_path / "large", more


def test_only_new_photos_are_pooled(grown, monkeypatch):
    small, large, more = grown
    pooled = count_calls(monkeypatch, "_pool", sums)
    enroll(small, public=more)
    assert sum(len(photos) for _, photos in pooled) == 2
    assert contents(small) == contents(large)


def test_a_withdrawal_leaves_no_trace(grown):
    small, large, more = grown
    enroll(large, withdraw=more)
    assert contents(large) == contents(small)


def test_trials_are_kept_while_their_photos_stay(grown, case, tmp_path, monkeypatch):
    small, _, more = grown
    forged = count_calls(monkeypatch, "_forge", trials)
    twin = shutil.copytree(small, tmp_path / "twin")
    enroll(small, keep=case.files("public")[0])
    assert forged == []
    enroll(twin, public=more)
    assert forged


@pytest.mark.parametrize("name", ["trial 3 score", "trials", "products", "pool sums"])
def test_damaged_work_is_done_again(grown, name):
    small, large, more = grown
    camera = open_camera(small, METHOD)
    path = camera.storage.path(camera.index.arrays[name])
    path.write_bytes(path.read_bytes()[:-8] + b"damaged!")
    enroll(small, public=more)
    assert contents(small) == contents(large)
