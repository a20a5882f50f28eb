import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from sensorprint import enroll, examine
from sensorprint.enrolment.plan import plan
from sensorprint.enrolment.steps import Builder
from sensorprint.errors import CameraError, UsageError
from sensorprint.examination import steps, testing
from sensorprint.examination.steps import Examiner, Options
from sensorprint.method import METHOD
from sensorprint.noise.denoising import Wavelet
from sensorprint.photos.inputs import gather
from sensorprint.roles import MINIMUM
from sensorprint.runtime.executor import InTurn, Work
from sensorprint.store.cache import caching
from sensorprint.store.storage import Memory
from tests.case import ALICE, PFA, SHAPE, contents, count_calls, count_reads, load, save


def test_the_three_verdicts_and_the_stolen_photos(case):
    found = examine(case.camera, case.questioned, pfa=PFA, thumbnails=True)
    assert [result.verdict for result in found.results] == ["no_match", "forged", "consistent"]
    stolen = found.results[1].stolen
    assert sorted(photo.path for photo in stolen) == [str(path) for path in case.files("public")[:2]]
    assert all(found.camera.photos[photo.index].path == photo.path for photo in stolen)
    assert {photo.index for photo in stolen} <= found.thumbnails.keys()
    for picture in [*found.thumbnails.values(), *(result.thumbnail for result in found.results)]:
        assert Image.open(io.BytesIO(picture)).size == SHAPE[::-1]


def test_a_verdict_on_the_threshold_says_that_it_is_borderline(case):
    photo = case.questioned / "genuine.png"
    (clear,) = examine(case.camera, photo, pfa=1e-6).results
    assert not any("borderline" in reason for reason in clear.reasons)
    # No planting explains a genuine photo's excess, even at a rate that counts it as one.
    for factor, verdict in ((0.99, "consistent"), (1.0, "inconclusive")):
        (close,) = examine(case.camera, photo, pfa=clear.pooled.p_value * factor).results
        assert close.verdict == verdict
        assert any("borderline" in reason for reason in close.reasons)


def test_batches_and_order_change_no_number(case, monkeypatch):
    together = case.results(case.camera)
    monkeypatch.setattr(steps, "BATCH_BYTES", 2 * 4 * SHAPE[0] * SHAPE[1])
    passes = count_calls(monkeypatch, "stream_products", testing)
    assert examine(case.camera, case.files("questioned")[::-1], pfa=PFA).results == together[::-1]
    assert [len(probes) for probes, *_ in passes] == [2, 1]


def test_bad_files_get_results_in_their_place(case, tmp_path):
    (tmp_path / "empty.jpg").touch()
    given = [
        tmp_path / "absent.png",
        case.questioned / "forged.png",
        tmp_path / "empty.jpg",
        save(tmp_path / "small.png", ALICE.photo(30)[:70]),
        save(tmp_path / "white.png", np.full(SHAPE, 255, np.uint8)),
        np.full(SHAPE, np.nan),
        load(case.questioned / "genuine.png"),
    ]
    results = examine(case.camera, given, pfa=PFA, search=False).results
    assert [result.path for result in results] == [*map(str, given[:5]), "array", "array"]
    verdicts = ["error", "forged", "error", "error", "inconclusive", "error", "consistent"]
    assert [result.verdict for result in results] == verdicts
    assert [result.sha256 is None for result in results] == [True, False, False, False, False, True, False]
    assert "--search" in results[3].reasons[0]
    searched = examine(case.camera, given, pfa=PFA).results
    assert [result.verdict for result in searched] == [*verdicts[:3], "consistent", *verdicts[4:]]
    assert all(result.reasons for result in results)
    assert examine(case.camera, given[0]).results == results[:1]
    assert examine(case.camera, []).results == ()


@pytest.mark.parametrize("turn", [90, 180, 270])
def test_a_turned_photo_gives_the_same_numbers(case, turn):
    pixels = load(case.questioned / "forged.png")
    upright, turned = examine(case.camera, [pixels, np.rot90(pixels, -turn // 90)], pfa=PFA).results
    assert (upright.turn, turned.turn) == (0, turn)
    assert turned.verdict == "forged"
    assert (turned.attribution, turned.pooled) == (upright.attribution, upright.pooled)


@pytest.mark.parametrize("role", ["reference", "private", "public"])
def test_an_enrolled_file_is_inconclusive(case, role):
    path = case.files(role)[0]
    (result,) = examine(case.camera, path).results
    assert (result.verdict, result.pooled, result.attribution.matched) == ("inconclusive", None, True)
    assert [(photo.path, photo.role) for photo in result.set_aside] == [(str(path), role)]


def test_a_moved_read_only_camera_is_used_and_not_written(case, camera, tmp_path, monkeypatch):
    moved = camera.rename(tmp_path / "caméra [1] ?")
    paths = [moved, *moved.rglob("*")]
    for path in paths:
        path.chmod(0o555)
    # Permissions do not bind root, so the times of change are the evidence.
    before = [path.stat().st_mtime_ns for path in paths]
    reads = count_reads(monkeypatch)
    results = case.results(moved)
    assert {path.parent for (path,) in reads} == {case.questioned}
    assert results == case.results(case.camera)
    assert before == [path.stat().st_mtime_ns for path in paths]
    assert contents(moved) == contents(case.camera)
    for path in paths:
        path.chmod(0o755)


def test_too_few_photos_are_counted_by_role(case, tmp_path):
    enroll(tmp_path, reference=case.root / "reference", public=case.files("public")[:2])
    least = MINIMUM
    words = rf"{least['private']} more private photos.* {least['public'] - 2} more public photo"
    with pytest.raises(CameraError, match=words):
        examine(tmp_path, case.questioned)


@pytest.mark.parametrize("pfa", [0, 1, -0.1, float("nan"), "0.1"])
def test_an_impossible_false_alarm_rate_is_refused(case, pfa):
    with pytest.raises(UsageError, match="between 0 and 1"):
        examine(case.camera, case.questioned, pfa=pfa)


def test_every_residual_comes_from_the_methods_denoiser(case, tmp_path, monkeypatch):
    class Own(Wavelet):
        __call__ = Wavelet.__call__

    method, work = replace(METHOD, denoiser=Own(sigma=2)), Work(InTurn())
    monkeypatch.setattr(Wavelet, "__call__", lambda *_: pytest.fail("The usual denoiser was called."))
    changes = plan((), {role: gather(folder) for role, folder in case.roles.items()}, work)
    camera = Builder("own", Memory(), None, changes, method, work).build()
    small = np.asarray(Image.open(case.questioned / "genuine.png").resize((112, 84)))
    photos = gather([case.questioned, small]).found
    with caching():
        found = list(Examiner(camera, work, Options(PFA, search=True, maps=True)).conclusions(photos))
    assert [each.result.verdict for each in found[:3]] == ["no_match", "forged", "consistent"]
    assert found[3].result.view and replace(camera, method=METHOD).outdated


def test_each_file_is_decoded_once(case, tmp_path, monkeypatch):
    """The forgery gets a closer look, the stranger a search, and the small copy a view."""
    small = save(tmp_path / "small.png", Image.open(case.questioned / "genuine.png").resize((112, 84)))
    reads = count_reads(monkeypatch)
    results = examine(case.camera, [case.questioned, small], pfa=PFA, thumbnails=True, maps=True).results
    assert results[1].stolen and results[3].view
    assert sorted(path.name for path, *_ in reads) == sorted(Path(each.path).name for each in results)
