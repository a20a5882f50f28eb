"""A camera of an earlier method is examined by the present one, and its folder is left alone."""

import os
import pickle
import tempfile

import numpy as np
import pytest

from sensorprint import CameraError, enroll, examine, match
from sensorprint.detect.content import scenes
from sensorprint.detect.records import description
from sensorprint.store import cache as store_cache
from sensorprint.store.folder import Folder
from tests.case import COUNTS, PFA, contents, count_calls, later_method


@pytest.fixture(autouse=True)
def later(case, monkeypatch):
    """A method that computes other sketches and products than those that are stored."""
    later_method(monkeypatch)
    monkeypatch.setattr(scenes, "SHADOW_LEVEL", 2 * scenes.SHADOW_LEVEL)
    plain = description.noise_score
    monkeypatch.setattr(description, "noise_score", lambda *planes: np.cbrt(plain(*planes)))


def test_it_gives_the_results_of_a_renewed_camera_and_says_so_once(case, camera):
    before = contents(camera)
    found = examine(camera, case.questioned, pfa=PFA)
    assert contents(camera) == before
    (notice,) = found.camera.warnings
    assert "Nothing was written to it" in notice
    assert match(case.questioned, camera).warnings == (notice,)
    enroll(camera)
    assert contents(camera) != before
    renewed = examine(camera, case.questioned, pfa=PFA)
    assert (renewed.results, renewed.camera.warnings) == (found.results, ())


def test_only_what_is_missing_is_derived_and_only_once(case, camera, cache, monkeypatch):
    described = count_calls(monkeypatch, "describe")
    first = case.results(camera)
    assert case.results(camera) == first
    assert len(described) == sum(COUNTS.values())
    cached, own = ({path.name for path in folder.rglob("*.npy")} for folder in (cache, camera))
    assert cached
    assert not cached & own


def zero_planes(path):
    if (array := np.load(path)).dtype == np.uint8 and array.ndim == 2:
        np.save(path, 0 * array)


@pytest.mark.parametrize(
    "harm",
    [lambda path: path.unlink(), lambda path: path.write_bytes(bytes(path.stat().st_size)), zero_planes],
)
def test_a_damaged_cache_is_made_again(case, camera, cache, harm):
    first = case.results(camera)
    for path in cache.rglob("*.npy"):
        harm(path)
    assert case.results(camera) == first


def test_without_a_cache_a_temporary_folder_serves(case, camera, cache):
    cache.parent.mkdir(exist_ok=True)
    cache.touch()
    found = examine(camera, case.questioned, pfa=PFA)
    assert "a temporary folder" in found.camera.warnings[0]
    assert [result.verdict for result in found.results] == ["no_match", "forged", "consistent"]


def test_trimming_never_reaches_beside_a_temporary_folder(case, camera, cache, tmp_path, monkeypatch):
    cache.parent.mkdir(exist_ok=True)
    cache.touch()
    other = tmp_path / "temporary/other/file"
    other.parent.mkdir(parents=True)
    other.write_text("another program's")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setattr(store_cache, "MOST_BYTES", 1)
    case.results(camera)
    assert other.exists()


def test_a_full_cache_is_named_with_the_remedy(case, camera, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Folder, "put", full)
    with pytest.raises(CameraError, match=r"No space left.*SENSORPRINT_CACHE"):
        case.results(camera)


def test_the_cache_keeps_to_its_limit(case, camera, cache, monkeypatch):
    case.results(camera)
    (first,) = (cache / "derived").iterdir()
    later_method(monkeypatch, 2)
    monkeypatch.setattr(store_cache, "MOST_BYTES", 1)
    case.results(camera)
    (second,) = (cache / "derived").iterdir()
    assert second != first


@pytest.mark.parametrize("shared", [True, False])
def test_workers_read_a_renewed_camera_or_are_done_without(case, camera, shared):
    class Workers:
        """Each job travels as it would to a cluster. Unless storage is `shared`, no path exists there."""

        workers, jobs = 2, 0

        def map(self, function, items):
            if function is os.path.exists and not shared:
                return (False for _ in items)
            self.jobs += 1
            return map(pickle.loads(pickle.dumps(function)), items)

    found = examine(camera, case.questioned, pfa=PFA, executor=(workers := Workers()))
    assert found.results == case.results(camera)
    assert (workers.jobs > 0, "workers cannot read" in found.camera.warnings[-1]) == (shared, not shared)
