import numpy as np
import pytest

from sensorprint import attack, enroll, examine, fingerprint, forge, match
from sensorprint.locate.edits.planes import _residuals_added
from sensorprint.method import METHOD
from sensorprint.noise import cells
from sensorprint.noise.cells import strips
from sensorprint.noise.denoising import residual
from sensorprint.noise.planes import pixel_luminance
from sensorprint.noise.score import noise_score
from sensorprint.runtime import executor, memory
from sensorprint.runtime.executor import Threads
from tests.case import PFA, Sensor, load

PHOTOS = [Sensor((1001, 70, 3), seed=1).photo(number) for number in range(3)]


def all_large(monkeypatch):
    monkeypatch.setattr(cells, "_WHOLE_PIXELS", 0)
    for module in (executor, memory):
        monkeypatch.setattr(module, "PIXELS_SIDE_BY_SIDE", 0)


@pytest.mark.parametrize(
    "compute",
    [
        lambda: _residuals_added(pixel_luminance(PHOTOS[0]), METHOD.denoiser),
        lambda: 100 * attack.estimate(PHOTOS),
        lambda: 100 * attack.estimate(PHOTOS, attack="dispersed"),
        lambda: attack.psnr(*PHOTOS[:2]),
        lambda: noise_score(PHOTOS[0], residual(PHOTOS[0])) / 100,
        lambda: 100 * fingerprint(PHOTOS, crop="full").fingerprint.values,
    ],
)
def test_strips_give_what_the_whole_photo_does(monkeypatch, compute):
    whole = compute()
    all_large(monkeypatch)
    monkeypatch.setattr(cells, "_STRIP_PIXELS", 70 * 250)
    assert len(strips(1001, 70)) == 4
    np.testing.assert_allclose(compute(), whole, atol=0.01)


@pytest.mark.parametrize("name", ["copy", "low-variance"])
def test_a_large_photo_is_laundered_and_forged_as_a_small_one(monkeypatch, tmp_path, name):
    eve, alice = (Sensor((600, 64, 3), seed) for seed in (1, 2))

    def forged(folder):
        stolen, own = ([each.photo(n) for n in range(3)] for each in (alice, eve))
        made = forge(eve.photo(9), stolen=stolen, own=own, attack=name, alpha=1, output=tmp_path / folder)
        return load(made.results[0].path).astype(int)

    whole = forged("whole")
    all_large(monkeypatch)
    monkeypatch.setattr(cells, "_STRIP_PIXELS", 64 * 200)
    assert np.abs(forged("strips") - whole).mean() < 0.005


def test_large_regions_take_turns_on_this_machine(case, monkeypatch):
    class Refusing(Threads):
        def map(self, function, items):
            raise AssertionError("Several at once.")

    plain = case.results(case.camera)
    all_large(monkeypatch)
    assert examine(case.camera, case.questioned, pfa=PFA, executor=Refusing()).results == plain
    assert len(match(case.questioned, case.camera, executor=Refusing()).results) == 3
    assert len(fingerprint(case.roles["reference"], crop="full", executor=Refusing()).used) == 4


def test_a_region_enrolled_in_strips_gives_the_same_findings(case, monkeypatch, tmp_path):
    plain = case.results(case.camera)
    all_large(monkeypatch)
    monkeypatch.setattr(cells, "_STRIP_PIXELS", 1)
    enroll(tmp_path / "camera", **case.roles)
    found = case.results(tmp_path / "camera")
    assert [each.verdict for each in found] == ["no_match", "forged", "consistent"]
    for ours, whole in zip(found[1:], plain[1:], strict=True):
        assert ours.attribution.pce == pytest.approx(whole.attribution.pce, rel=1e-3)
        assert ours.pooled.score == pytest.approx(whole.pooled.score, rel=0.01, abs=0.02)
    assert {photo.path for photo in found[1].stolen} == {photo.path for photo in plain[1].stolen} != set()
